//! The server's bytes: data goes to the display, messages to the option they concern.

use super::Session;
use super::trace::Direction;
use crate::protocol::{Command, Event, IAC, Message, Opt, SUBNEGOTIATION_LIMIT};

impl Session {
    /// Takes bytes from the server; returns how many. It stops early while replies are backed up.
    pub fn handle_received(&mut self, bytes: &[u8]) -> usize {
        let mut input = bytes;
        if self.settings.raw {
            self.receive_data(std::mem::take(&mut input));
        }
        while let Some(event) = self.decoder.next(&mut input) {
            match event {
                Event::Data(data) => self.receive_data(data),
                // From a service that is not Telnet, this is data that happens to hold a 255.
                Event::Undefined(byte) if !self.speaks_telnet => self.receive_data(&[IAC, byte]),
                Event::Undefined(_) => {}
                Event::Oversized(option) => self.skip_oversized(option),
                Event::Message(message) => {
                    self.receive_message(message);
                    if self.is_saturated() {
                        break;
                    }
                }
            }
        }
        let taken = bytes.len() - input.len();
        self.trace.netdata(Direction::In, &bytes[..taken], false);
        self.trace.termdata(Direction::Out, self.display.uncommitted(), false);
        taken
    }

    /// Says whether TCP's urgent octet lies beyond the bytes about to be received: a Synch (RFC 854).
    pub fn handle_urgent(&mut self, ahead: bool) {
        self.flush.set_urgent(ahead && !self.settings.raw, self.now);
    }

    pub(super) fn finish_receiving(&mut self) {
        if std::mem::take(&mut self.decoder).ends_in_iac() && !self.speaks_telnet {
            self.receive_data(&[IAC]);
        }
    }

    #[inline]
    fn receive_data(&mut self, data: &[u8]) {
        self.last_heard = self.now;
        if self.flush.is_discarding() {
            self.discarded = self.discarded.saturating_add(data.len());
        } else {
            self.discarded = 0;
            self.display.data(data);
        }
    }

    fn skip_oversized(&mut self, option: Opt) {
        if !std::mem::replace(&mut self.warned_oversized, true) {
            let limit = SUBNEGOTIATION_LIMIT / 1024;
            self.warn(format!("dropped a subnegotiation of option {option} that is longer than {limit} KiB"));
        }
    }

    fn receive_message(&mut self, message: Message) {
        self.trace.message(Direction::In, &message);
        if !std::mem::replace(&mut self.speaks_telnet, true) {
            self.request_binary();
        }
        match message {
            Message::Command(command) => self.receive_command(command),
            Message::Negotiation(verb, Opt::TIMING_MARK) => self.receive_timing_mark(verb),
            Message::Negotiation(verb, option) => self.receive_negotiation(verb, option),
            Message::Sub(option, body) => self.receive_subnegotiation(option, &body),
        }
    }

    fn receive_command(&mut self, command: Command) {
        match command {
            Command::Dm => self.flush.data_mark(),
            // RFC 1116 5.8.
            Command::Ao => self.sender.synch(&mut self.trace),
            Command::Ga | Command::Eor => self.display.mark_prompt(),
            _ => {}
        }
    }
}
