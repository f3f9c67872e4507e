//! Applies the server's messages and the user's choices, and keeps the mode that results.

use super::binary::BinaryMode;
use super::fingerprint::ServerFingerprint;
use super::mode::{LoginPhase, ModeOverrides, RequestedMode, SessionMode};
use super::negotiated::{NegotiatedOptions, accepts};
use super::subnegotiation;
use crate::clock::TimeBase;
use crate::protocol::timing_mark::OutputFlush;
use crate::protocol::{NegotiationVerb, Opt, OptionSide, TelnetCommand, TelnetMessage};
use crate::session::context::{PassthroughKind, SessionContext};
use crate::settings::Settings;
use std::time::Instant;

/// Everything that has been negotiated or chosen on one connection, and the resulting mode.
pub struct TelnetOptions {
    pub negotiated: NegotiatedOptions,
    /// The discarding of output after an interrupt or a Synch, timed in `TimeBase::Reading`.
    pub flush: OutputFlush,
    pub fingerprint: ServerFingerprint,
    pub(super) binary: BinaryMode,
    overrides: ModeOverrides,
    mode: SessionMode,
    mode_changed: bool,
    opened_negotiation: bool,
    speaks_telnet: bool,
}

impl TelnetOptions {
    pub fn new(now: Instant) -> Self {
        Self {
            negotiated: NegotiatedOptions::new(now),
            flush: OutputFlush::default(),
            fingerprint: ServerFingerprint::default(),
            binary: BinaryMode::default(),
            overrides: ModeOverrides::default(),
            mode: SessionMode::default(),
            mode_changed: false,
            opened_negotiation: false,
            speaks_telnet: false,
        }
    }

    /// Makes our first requests; returns whether the serial port is among them.
    pub fn open(&mut self, negotiate: bool, cx: &SessionContext) -> bool {
        let port = if cx.settings.raw { None } else { cx.settings.serial };
        if let Some(port) = port {
            port.settings().for_each(|setting| self.negotiated.serial.want(setting));
            self.negotiated.request(OptionSide::Local, Opt::COM_PORT, true, cx);
        }
        if negotiate && !cx.settings.raw {
            log::debug!("opening negotiation, since the port is 23 or was written with a minus sign");
            self.opened_negotiation = true;
            self.negotiated.open(cx);
            self.binary.request(&mut self.negotiated, cx);
        }
        port.is_some()
    }

    /// Whether we sent the opening requests, as we do on port 23.
    pub fn opened_negotiation(&self) -> bool {
        self.opened_negotiation
    }

    /// Whether the server has sent any Telnet command.
    pub fn speaks_telnet(&self) -> bool {
        self.speaks_telnet
    }

    pub fn is_binary(&self, side: OptionSide, settings: &Settings) -> bool {
        self.binary.is_in_use(side, &self.negotiated, settings)
    }

    /// Whether a bare CR travels as CR NUL in the passthrough data of `side`.
    pub fn passthrough_uses_nvt(&self, kind: PassthroughKind, side: OptionSide, settings: &Settings) -> bool {
        match kind {
            _ if settings.raw || !self.speaks_telnet => false,
            PassthroughKind::Transfer => self.binary.is_refused(side, &self.negotiated),
            PassthroughKind::Program => !self.is_binary(side, settings),
        }
    }

    pub fn mode(&self) -> &SessionMode {
        &self.mode
    }

    /// Derives the mode again. Call it after anything that may change the mode.
    pub fn update_mode(&mut self, cx: &SessionContext) {
        let mode = SessionMode::derive(&self.negotiated, &self.overrides, &self.binary, cx);
        let before = std::mem::replace(&mut self.mode, mode);
        if (before.edit, before.echo) != (mode.edit, mode.echo) {
            self.log_mode(&cx.settings);
        }
        self.mode_changed = true;
    }

    fn log_mode(&self, settings: &Settings) {
        let reason = match &self.negotiated.linemode {
            _ if settings.mode.is_some() => "--mode forces it",
            Some(_) => "LINEMODE's EDIT bit decides",
            None if self.mode.edit => "the server has not agreed to both ECHO and SUPPRESS-GO-AHEAD",
            None => "ECHO and SUPPRESS-GO-AHEAD are agreed or requested",
        };
        let mode = if self.mode.edit { "line" } else { "character" };
        let echo = if self.mode.echo { "on" } else { "off" };
        log::debug!("{mode} mode, since {reason}; local echo is {echo}");
    }

    /// Whether `update_mode` has run since the last call.
    pub fn take_mode_change(&mut self) -> bool {
        std::mem::take(&mut self.mode_changed)
    }

    pub fn resize(&mut self, cx: &SessionContext) {
        self.negotiated.send_window_size(cx);
        self.update_mode(cx);
    }

    pub fn override_echo(&mut self, on: bool, cx: &SessionContext) {
        self.overrides.echo = Some(on);
        if !self.mode.edit {
            self.overrides.requested = RequestedMode::Character;
        }
        self.update_mode(cx);
    }

    pub fn clear_echo_override(&mut self, cx: &SessionContext) {
        self.overrides.echo = None;
        self.update_mode(cx);
    }

    pub fn override_flow(&mut self, on: bool, cx: &SessionContext) {
        self.overrides.flow = Some(on);
        self.update_mode(cx);
    }

    pub(super) fn request_character_mode(&mut self, character: bool, cx: &SessionContext) {
        self.overrides.echo = None;
        self.overrides.requested = match (character, self.overrides.phase) {
            (true, _) => RequestedMode::Character,
            (false, LoginPhase::Opening) => RequestedMode::EarlyLine,
            (false, _) => RequestedMode::Any,
        };
        self.negotiated.request(OptionSide::Remote, Opt::SGA, character, cx);
        self.negotiated.request(OptionSide::Local, Opt::LINEMODE, !character, cx);
        self.negotiated.request(OptionSide::Remote, Opt::ECHO, character, cx);
    }

    pub(super) fn begin_transfer(&mut self, cx: &SessionContext) {
        self.binary.begin_transfer();
        if self.speaks_telnet && !cx.settings.raw {
            self.binary.request_for_transfer(&mut self.negotiated, cx);
        }
    }

    /// Notes that the user has sent a line. The server's opening negotiation is over by then, so a later ECHO
    /// is for a password.
    pub fn note_line_sent(&mut self) {
        if self.overrides.phase == LoginPhase::Opening {
            self.overrides.phase = LoginPhase::LineSent;
        }
        if self.overrides.requested != RequestedMode::Character {
            self.overrides.requested = RequestedMode::Any;
        }
    }

    /// Handles a Telnet message from the server. Replies are left in `negotiated.outgoing`.
    pub fn receive(&mut self, message: TelnetMessage, cx: &mut SessionContext) {
        if !std::mem::replace(&mut self.speaks_telnet, true) {
            log::debug!("the server speaks Telnet: it has sent its first command");
            self.binary.request(&mut self.negotiated, cx);
            self.binary.request_for_transfer(&mut self.negotiated, cx);
            self.update_mode(cx);
        }
        if let TelnetMessage::Negotiation(verb, option) = message {
            self.fingerprint.note(verb, option);
        }
        match message {
            TelnetMessage::Command(TelnetCommand::Dm) => return self.flush.data_mark(),
            // RFC 1116 5.8.
            TelnetMessage::Command(TelnetCommand::Ao) => {
                return self.negotiated.outgoing.push(TelnetMessage::Command(TelnetCommand::Dm));
            }
            TelnetMessage::Command(_) => return,
            TelnetMessage::Negotiation(verb, Opt::TIMING_MARK) => self.receive_timing_mark(verb, cx),
            TelnetMessage::Negotiation(verb, option) => self.receive_negotiation(verb, option, cx),
            // No extended option has parameters that mean anything to us; a trace shows them.
            TelnetMessage::Sub(Opt::EXOPL, body) => match TelnetMessage::from_exopl(&body) {
                Some(TelnetMessage::Negotiation(verb, option))
                    if self.negotiated.is_on_either_side(Opt::EXOPL) =>
                {
                    self.receive_negotiation(verb, option, cx);
                }
                _ => {}
            },
            TelnetMessage::Sub(option, body) => {
                subnegotiation::receive(option, &body, &mut self.negotiated, cx)
            }
        }
        self.update_mode(cx);
    }

    fn receive_negotiation(&mut self, verb: NegotiationVerb, option: Opt, cx: &mut SessionContext) {
        // ECHO alone may be for a password, so it is declined only where it comes with SUPPRESS-GO-AHEAD.
        let declined = match (verb, option, self.overrides.requested) {
            _ if self.negotiated.linemode.is_some() => false,
            (NegotiationVerb::Will, Opt::SGA, RequestedMode::EarlyLine | RequestedMode::LineAgainstOffer) => {
                self.overrides.requested = RequestedMode::LineAgainstOffer;
                self.negotiated.request(OptionSide::Remote, Opt::ECHO, false, cx);
                true
            }
            (NegotiationVerb::Will, Opt::ECHO, RequestedMode::LineAgainstOffer) => true,
            _ => false,
        };
        if declined {
            log::debug!("declining the server's {option}, since 'mode line' was asked for");
        }
        let acceptable = !declined && accepts(verb.side().other(), option, &cx.settings);
        self.negotiated.receive(verb, option, acceptable, cx);
        let server_echoes = self.negotiated.is_wanted(OptionSide::Remote, Opt::ECHO);
        if server_echoes != self.mode.server_echoes {
            // The server's change overrides an earlier `mode echo`, which would otherwise show a password.
            self.overrides.echo = None;
            if self.overrides.phase != LoginPhase::Opening {
                self.overrides.phase =
                    if server_echoes { LoginPhase::Password } else { LoginPhase::LineSent };
            }
        }
    }

    /// TIMING-MARK has no state: each DO is a question of its own (RFC 860).
    fn receive_timing_mark(&mut self, verb: NegotiationVerb, cx: &SessionContext) {
        let answers_ours =
            verb.side() == OptionSide::Local && self.flush.mark_answered(cx.clock.now(TimeBase::Reading));
        let reply = match verb {
            NegotiationVerb::Do => NegotiationVerb::Will,
            NegotiationVerb::Will if !answers_ours => NegotiationVerb::Dont,
            _ => return,
        };
        self.negotiated.outgoing.push(TelnetMessage::Negotiation(reply, Opt::TIMING_MARK));
    }

    /// Whether the server has itself set or acknowledged FLUSHIN, and so can be trusted with urgent data.
    pub fn server_takes_synch(&self) -> bool {
        self.negotiated.linemode.as_ref().is_some_and(|linemode| linemode.slc.server_flushes_input())
    }
}
