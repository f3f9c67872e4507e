//! Which options we offer and accept, the state of those in force, and the messages that this produces.

use super::serial::SerialPortState;
use crate::clock::TimeBase;
use crate::protocol::flow::FlowControl;
use crate::protocol::linemode::{Linemode, slc};
use crate::protocol::{NegotiationVerb, Negotiator, Opt, OptionSide, TelnetMessage, terminal};
use crate::session::context::SessionContext;
use crate::settings::Settings;
use std::time::Instant;

/// What we ask of a known Telnet server, in the classic client's order.
const OPENING_REQUESTS: [(OptionSide, Opt); 9] = [
    (OptionSide::Remote, Opt::SGA),
    (OptionSide::Local, Opt::TERMINAL_TYPE),
    (OptionSide::Local, Opt::NAWS),
    (OptionSide::Local, Opt::TERMINAL_SPEED),
    (OptionSide::Local, Opt::FLOW_CONTROL),
    (OptionSide::Local, Opt::LINEMODE),
    (OptionSide::Local, Opt::NEW_ENVIRON),
    (OptionSide::Remote, Opt::STATUS),
    (OptionSide::Local, Opt::X_DISPLAY),
];

/// The state of every option's negotiation, with the parameters of those that are on.
pub struct NegotiatedOptions {
    negotiator: Negotiator,
    /// Messages for the server, until `Outbound` collects them.
    pub outgoing: Vec<TelnetMessage>,
    /// When an option last came into force.
    pub last_agreement: Instant,
    pub linemode: Option<Linemode>,
    pub flow: FlowControl,
    pub terminal_types: terminal::TerminalTypeCycle,
    pub serial: SerialPortState,
    /// The server's last word on our side of EXOPL was DONT.
    exopl_forbidden: bool,
    /// The user waits for the server's STATUS report.
    pub status_asked: bool,
}

impl std::ops::Deref for NegotiatedOptions {
    type Target = Negotiator;

    fn deref(&self) -> &Negotiator {
        &self.negotiator
    }
}

/// Whether we agree to `option` on `side` when the server proposes it.
pub fn accepts(side: OptionSide, option: Opt, settings: &Settings) -> bool {
    let local = side == OptionSide::Local;
    match option {
        Opt::BINARY | Opt::SGA | Opt::STATUS | Opt::END_OF_RECORD | Opt::CHARSET | Opt::EXOPL => true,
        Opt::ECHO => !local,
        Opt::TERMINAL_TYPE | Opt::NAWS | Opt::TERMINAL_SPEED | Opt::FLOW_CONTROL | Opt::NEW_ENVIRON => local,
        // A forced mode could not obey the server's choice of mode.
        Opt::LINEMODE => local && settings.mode.is_none(),
        Opt::X_DISPLAY => local && settings.environment.exported(b"DISPLAY").is_some(),
        // Agreed even without --serial: ser2net asks once, and leaves a later offer unanswered.
        Opt::COM_PORT => true,
        _ => false,
    }
}

impl NegotiatedOptions {
    pub fn new(now: Instant) -> Self {
        Self {
            negotiator: Negotiator::default(),
            outgoing: Vec::new(),
            last_agreement: now,
            linemode: None,
            flow: FlowControl::default(),
            terminal_types: terminal::TerminalTypeCycle::default(),
            serial: SerialPortState::default(),
            exopl_forbidden: false,
            status_asked: false,
        }
    }

    /// Makes the opening requests.
    pub fn open(&mut self, cx: &SessionContext) {
        for (side, option) in OPENING_REQUESTS {
            if accepts(side, option, &cx.settings) {
                self.request(side, option, true, cx);
            }
        }
    }

    /// Whether we may negotiate extended options (RFC 861, section 2).
    pub fn may_use_exopl(&self) -> bool {
        self.is_on(OptionSide::Local, Opt::EXOPL)
            || (self.is_on(OptionSide::Remote, Opt::EXOPL) && !self.exopl_forbidden)
    }

    /// Asks for `option` to be turned on or off, unless it already is.
    pub fn request(&mut self, side: OptionSide, option: Opt, on: bool, cx: &SessionContext) {
        let was_on = self.is_on(side, option);
        let verb = self.negotiator.request(side, option, on);
        self.apply_transition(side, option, was_on, verb, cx);
    }

    /// Takes the server's verb; `acceptable` decides a request that we did not make.
    pub fn receive(&mut self, verb: NegotiationVerb, option: Opt, acceptable: bool, cx: &mut SessionContext) {
        let side = verb.side().other();
        let (was_on, was_wanted) = (self.is_on(side, option), self.is_wanted(side, option));
        let reply = self.negotiator.receive(verb, option, acceptable);
        self.apply_transition(side, option, was_on, reply, cx);
        match (verb, option) {
            // Some servers ask again when they want the size, as the classic client gives it then.
            (NegotiationVerb::Do, Opt::NAWS) if was_on => self.send_window_size(cx),
            (NegotiationVerb::Do | NegotiationVerb::Dont, Opt::EXOPL) => {
                self.exopl_forbidden = verb == NegotiationVerb::Dont
            }
            (NegotiationVerb::Wont, Opt::LOGOUT) if was_wanted && !was_on => {
                cx.push_info("Remote side refused to log out; 'close' disconnects.".into());
            }
            _ => {}
        }
    }

    /// Queues `verb`, and starts or stops the option if its state differs from `was_on`.
    fn apply_transition(
        &mut self,
        side: OptionSide,
        option: Opt,
        was_on: bool,
        verb: Option<NegotiationVerb>,
        cx: &SessionContext,
    ) {
        self.outgoing.extend(verb.map(|verb| TelnetMessage::Negotiation(verb, option)));
        match (was_on, self.is_on(side, option)) {
            (false, true) => self.turned_on(side, option, cx),
            (true, false) => self.turned_off(side, option),
            _ => {}
        }
    }

    fn turned_on(&mut self, side: OptionSide, option: Opt, cx: &SessionContext) {
        self.last_agreement = cx.clock.now(TimeBase::Real);
        match (side, option) {
            (OptionSide::Local, Opt::NAWS) => self.send_window_size(cx),
            (OptionSide::Local, Opt::FLOW_CONTROL) => self.flow = FlowControl::default(),
            (OptionSide::Local, Opt::COM_PORT) => self.outgoing.extend(self.serial.wanted_settings()),
            (OptionSide::Local, Opt::LINEMODE) => {
                let keys = cx.settings.keys;
                // With no characters of our own there is nothing to export (RFC 1116 5.5).
                let none = keys == slc::SlcKeys::default();
                let source = if none { slc::SlcSource::RemoteDefault } else { cx.settings.slc_source };
                self.outgoing.extend(self.linemode.insert(Linemode::new(keys)).slc.exchange(source));
            }
            _ => {}
        }
    }

    fn turned_off(&mut self, side: OptionSide, option: Opt) {
        match (side, option) {
            (OptionSide::Local, Opt::TERMINAL_TYPE) => {
                self.terminal_types = terminal::TerminalTypeCycle::default()
            }
            (OptionSide::Local, Opt::LINEMODE) => self.linemode = None,
            (OptionSide::Local, Opt::COM_PORT) => self.serial.suspended = false,
            (_, Opt::EXOPL) if !self.is_on_either_side(option) => self.negotiator.reset_extended(),
            _ => {}
        }
    }

    pub fn send_window_size(&mut self, cx: &SessionContext) {
        let (columns, rows) = cx.terminal.size;
        if self.is_on(OptionSide::Local, Opt::NAWS) {
            self.outgoing.push(terminal::window_size(columns, rows));
        }
    }
}
