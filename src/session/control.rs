//! What the user can ask of a connection from the prompt. An error is the message to show.

use super::Session;
use super::sender::Data;
use crate::protocol::linemode::{Mode, slc};
use crate::protocol::nvt::LineEnds;
use crate::protocol::{Command, Message, Opt, SEND, Side, Verb};
use std::time::Duration;

const STATUS_PATIENCE: Duration = Duration::from_secs(2);

type Outcome = Result<(), String>;

impl Session {
    /// Fails if Telnet is switched off.
    pub fn require_telnet(&self) -> Outcome {
        if self.settings.raw {
            Err("?A raw connection speaks no Telnet ('unset raw' to change that).".into())
        } else {
            Ok(())
        }
    }

    /// Sends a command after the input that came before it.
    pub fn send_command(&mut self, command: Command) {
        self.sender.command(command, self.now, &mut self.trace);
    }

    pub fn send_synch(&mut self) {
        self.sender.synch(&mut self.trace);
    }

    /// Sends text as redirected input is sent; it cannot act as the escape character.
    pub fn send_text(&mut self, text: &[u8], secret: bool) {
        self.send_data(text, self.text_ends(), secret);
    }

    /// Sends a whole piece of text, so that a final CR need not wait for a possible LF.
    pub fn send_string(&mut self, text: &[u8], secret: bool) {
        self.send_text(text, secret);
        self.finish_text();
    }

    /// Sends what was held back in case more text followed.
    pub fn finish_text(&mut self) {
        self.sender.finish_text(self.now);
    }

    pub fn send_line_end(&mut self) {
        self.send_data(b"\r", LineEnds::Enter(self.line_end()), false);
    }

    pub(super) fn send_data(&mut self, bytes: &[u8], ends: LineEnds, secret: bool) {
        let data = Data { bytes, ends, telnet: !self.settings.raw, secret };
        let refused = self.sender.data(data, self.now, &mut self.trace);
        if let (Some(first), Some(encoding)) = (refused.first(), self.settings.encoding) {
            let which = if secret {
                "a character".into()
            } else {
                format!("{first:?} (U+{:04X})", u32::from(*first))
            };
            let more =
                if refused.len() > 1 { format!(" and {} more", refused.len() - 1) } else { String::new() };
            self.warn(format!("not sent: {which}{more}, which {} cannot encode", encoding.name()));
        }
    }

    /// Drops the input that waits for its pace; returns how many bytes that was.
    pub fn cancel_paced(&mut self) -> usize {
        self.sender.cancel_paced()
    }

    pub fn negotiate(&mut self, verb: Verb, option: Opt) -> Outcome {
        match (verb, option) {
            (Verb::Will, Opt::ECHO) => return Err("?A client never echoes for the server.".into()),
            (Verb::Do, Opt::LINEMODE) => {
                return Err("?Only the client performs LINEMODE; try 'mode line'.".into());
            }
            (Verb::Do, Opt::TIMING_MARK) => self.send_timing_mark(false),
            (_, Opt::TIMING_MARK) => self.send(Message::Negotiation(verb, option)),
            _ if option.is_extended() && !self.options.is_on_either_side(Opt::EXOPL) => {
                self.extended_requests.push((verb, option));
                Side::BOTH.into_iter().for_each(|side| self.request(side, Opt::EXOPL, true));
            }
            _ => self.request(verb.side(), option, verb.is_positive()),
        }
        Ok(())
    }

    pub(super) fn send_timing_mark(&mut self, discard: bool) {
        self.send(Message::Negotiation(Verb::Do, Opt::TIMING_MARK));
        self.flush.mark_sent(discard, self.now);
    }

    pub fn subnegotiate(&mut self, option: Opt, body: Vec<u8>) -> Outcome {
        if !self.options.is_on_either_side(option) {
            return Err(format!("?Option {option} is not in force; 'send do' or 'send will' asks for it."));
        }
        self.send(Message::Sub(option, body));
        Ok(())
    }

    pub fn query_status(&mut self) -> Outcome {
        if !self.is_on(Side::Remote, Opt::STATUS) {
            return Err("Remote side does not support STATUS option".into());
        }
        self.send(Message::Sub(Opt::STATUS, vec![SEND]));
        (self.status_asked, self.status_due) = (true, Some(self.now + STATUS_PATIENCE));
        Ok(())
    }

    pub fn request_character_mode(&mut self, character: bool) {
        (self.wishes.character, self.wishes.echo) = (character, None);
        self.request(Side::Remote, Opt::SGA, character);
        self.request(Side::Local, Opt::LINEMODE, !character);
        self.request(Side::Remote, Opt::ECHO, character);
    }

    pub fn request_mode_bits(&mut self, bits: Mode, on: bool) -> Outcome {
        let linemode = self
            .linemode
            .as_mut()
            .ok_or("?Need to have LINEMODE option enabled first.\n'mode ?' for help.")?;
        let message = linemode.request_mode(bits, on);
        self.send_some(message);
        self.update_mode();
        Ok(())
    }

    /// Turns local echo on or off, and asks a Telnet server for the opposite.
    pub fn request_local_echo(&mut self, on: bool) {
        self.wishes.echo = Some(on);
        self.wishes.character |= !self.mode.edit;
        if self.speaks_telnet && !self.settings.raw {
            self.request(Side::Remote, Opt::ECHO, !on);
        }
        self.update_mode();
    }

    pub fn request_local_flow(&mut self, on: bool) {
        self.wishes.flow = Some(on);
        self.update_mode();
    }

    /// Exports or imports the special characters, if LINEMODE is on.
    pub fn exchange_keys(&mut self, source: slc::Source) {
        let message = self.linemode.as_mut().and_then(|linemode| linemode.slc.exchange(source));
        self.send_some(message);
        self.update_mode();
    }

    pub fn set_binary(&mut self, side: Side, on: bool) {
        self.request(side, Opt::BINARY, on);
    }

    pub fn send_variable(&mut self, name: &[u8]) -> Result<(), &'static str> {
        let environment = &self.settings.environment;
        if !self.is_on(Side::Local, Opt::NEW_ENVIRON) {
            Err("Telnet ENVIRON option not enabled")
        } else if environment.get(name).is_none() {
            Err("variable not defined")
        } else if environment.exported(name).is_none() {
            Err("variable not exported")
        } else {
            self.send(environment.info(name));
            Ok(())
        }
    }
}
