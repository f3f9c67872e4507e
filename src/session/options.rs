//! Which options we offer and accept, and what follows from each.

use super::Session;
use crate::protocol::flow::FlowControl;
use crate::protocol::linemode::{Linemode, slc};
use crate::protocol::{IS, Message, Opt, SEND, Side, Verb, charset, exopl, status, terminal};
use crate::text::codec::Encoding;

/// What we ask of a known Telnet server, in the classic client's order.
const OPENING: [(Side, Opt); 9] = [
    (Side::Remote, Opt::SGA),
    (Side::Local, Opt::TERMINAL_TYPE),
    (Side::Local, Opt::NAWS),
    (Side::Local, Opt::TERMINAL_SPEED),
    (Side::Local, Opt::FLOW_CONTROL),
    (Side::Local, Opt::LINEMODE),
    (Side::Local, Opt::NEW_ENVIRON),
    (Side::Remote, Opt::STATUS),
    (Side::Local, Opt::X_DISPLAY),
];

impl Session {
    fn accepts(&self, side: Side, option: Opt) -> bool {
        let local = side == Side::Local;
        match option {
            Opt::BINARY | Opt::SGA | Opt::STATUS | Opt::END_OF_RECORD | Opt::CHARSET | Opt::EXOPL => true,
            Opt::ECHO => !local,
            Opt::TERMINAL_TYPE | Opt::NAWS | Opt::TERMINAL_SPEED | Opt::FLOW_CONTROL | Opt::NEW_ENVIRON => {
                local
            }
            // A forced mode could not obey the server's choice of mode.
            Opt::LINEMODE => local && self.settings.mode.is_none(),
            Opt::X_DISPLAY => local && self.settings.environment.exported(b"DISPLAY").is_some(),
            Opt::COM_PORT => self.serial.is_wanted(),
            _ => false,
        }
    }

    pub(super) fn open_negotiation(&mut self) {
        for (side, option) in OPENING {
            if self.accepts(side, option) {
                self.request(side, option, true);
            }
        }
        self.request_binary();
    }

    /// Asks for the BINARY that the settings want, as soon as Telnet may be spoken.
    pub(super) fn request_binary(&mut self) {
        if !std::mem::replace(&mut self.binary_requested, true) {
            for (side, wanted) in
                [(Side::Remote, self.settings.binary_in), (Side::Local, self.settings.binary_out)]
            {
                if wanted {
                    self.request(side, Opt::BINARY, true);
                }
            }
        }
    }

    pub(super) fn request(&mut self, side: Side, option: Opt, on: bool) {
        let was_on = self.is_on(side, option);
        let verb = self.options.request(side, option, on);
        self.conclude(side, option, was_on, verb);
    }

    pub(super) fn receive_negotiation(&mut self, verb: Verb, option: Opt) {
        let side = verb.side().other();
        let (was_on, was_wanted) = (self.is_on(side, option), self.options.is_wanted(side, option));
        let reply = self.options.receive(verb, option, self.accepts(side, option));
        if option == Opt::ECHO && was_wanted != self.options.is_wanted(side, option) {
            // Above all, an earlier `mode echo` must not show the password that follows.
            self.wishes.echo = None;
        }
        self.conclude(side, option, was_on, reply);
        if was_wanted && !was_on && !verb.is_positive() {
            self.refused(side, option);
        }
    }

    fn conclude(&mut self, side: Side, option: Opt, was_on: bool, verb: Option<Verb>) {
        self.send_some(verb.map(|verb| Message::Negotiation(verb, option)));
        match (was_on, self.is_on(side, option)) {
            (false, true) => self.turned_on(side, option),
            (true, false) => self.turned_off(side, option),
            _ => {}
        }
        self.update_mode();
    }

    fn turned_on(&mut self, side: Side, option: Opt) {
        self.last_heard = self.now;
        match (side, option) {
            (Side::Local, Opt::NAWS) => self.send_window_size(),
            (Side::Local, Opt::TERMINAL_TYPE) => self.terminal_types = terminal::TypeCycle::default(),
            (Side::Local, Opt::FLOW_CONTROL) => self.flow = FlowControl::default(),
            (Side::Local, Opt::COM_PORT) => self.send_port_settings(),
            (Side::Local, Opt::LINEMODE) => {
                // With no characters of our own there is nothing to export (RFC 1116 5.5).
                let none = self.settings.keys == slc::Keys::default();
                let source = if none { slc::Source::RemoteDefault } else { self.settings.slc_source };
                let exchange = self.linemode.insert(Linemode::new(self.settings.keys)).slc.exchange(source);
                self.send_some(exchange);
            }
            (_, Opt::EXOPL) => {
                for (verb, option) in std::mem::take(&mut self.extended_requests) {
                    self.request(verb.side(), option, verb.is_positive());
                }
            }
            _ => {}
        }
    }

    fn turned_off(&mut self, side: Side, option: Opt) {
        match (side, option) {
            (Side::Local, Opt::LINEMODE) => self.linemode = None,
            (Side::Local, Opt::COM_PORT) => self.release_port(),
            (_, Opt::EXOPL) if !self.options.is_on_either_side(option) => self.options.reset_extended(),
            _ => {}
        }
    }

    fn refused(&mut self, side: Side, option: Opt) {
        match (side, option) {
            (Side::Local, Opt::COM_PORT) => self.port_unavailable("refused"),
            (Side::Remote, Opt::LOGOUT) => {
                self.inform("Remote side refused to log out; 'close' disconnects.".into())
            }
            (_, Opt::EXOPL)
                if !self.options.is_wanted(side.other(), option) && !self.extended_requests.is_empty() =>
            {
                self.extended_requests.clear();
                self.inform("Remote side does not support EXOPL option".into());
            }
            _ => {}
        }
    }

    /// TIMING-MARK has no state: each DO is a question of its own (RFC 860).
    pub(super) fn receive_timing_mark(&mut self, verb: Verb) {
        let reply = match verb {
            Verb::Do => Some(Verb::Will),
            Verb::Will => (!self.flush.mark_answered(self.now)).then_some(Verb::Dont),
            Verb::Wont => {
                self.flush.mark_answered(self.now);
                None
            }
            Verb::Dont => None,
        };
        self.send_some(reply.map(|verb| Message::Negotiation(verb, Opt::TIMING_MARK)));
    }

    pub(super) fn send_window_size(&mut self) {
        let (columns, rows) = self.surroundings.size;
        self.send_some(self.is_on(Side::Local, Opt::NAWS).then(|| terminal::window_size(columns, rows)));
    }

    pub(super) fn receive_subnegotiation(&mut self, option: Opt, body: &[u8]) {
        // Most of these options are ours to perform, so only our side of them counts (RFC 855).
        let agreed = match (option, body) {
            (Opt::STATUS, [IS, ..]) => self.is_on(Side::Remote, option),
            (Opt::CHARSET | Opt::EXOPL, _) => self.options.is_on_either_side(option),
            _ => self.is_on(Side::Local, option),
        };
        if agreed {
            let reply = self.answer(option, body);
            self.send_some(reply);
            self.update_mode();
        }
    }

    /// It is taken to be, unless the locale names another character set.
    fn terminal_is_utf8(&self) -> bool {
        let names: [&[u8]; 3] = [b"LC_ALL", b"LC_CTYPE", b"LANG"];
        let locale = names
            .iter()
            .find_map(|name| self.settings.environment.get(name).filter(|value| !value.is_empty()));
        locale
            .and_then(|locale| locale.split(|byte| b".@".contains(byte)).nth(1))
            .is_none_or(Encoding::is_utf8)
    }

    fn answer(&mut self, option: Opt, body: &[u8]) -> Option<Message> {
        let environment = &self.settings.environment;
        match (option, body) {
            (Opt::TERMINAL_TYPE, [SEND, ..]) => {
                return Some(self.terminal_types.answer(environment.get(b"TERM").unwrap_or_default()));
            }
            (Opt::TERMINAL_SPEED, [SEND, ..]) => {
                return Some(terminal::speed(self.surroundings.speed.0, self.surroundings.speed.1));
            }
            (Opt::X_DISPLAY, [SEND, ..]) => {
                return Some(terminal::answer(option, environment.exported(b"DISPLAY")?));
            }
            (Opt::NEW_ENVIRON, [SEND, list @ ..]) => return Some(environment.answer(list)),
            (Opt::STATUS, [SEND, ..]) => {
                return Some(Message::Sub(option, status::encode(&self.status_entries())));
            }
            (Opt::LINEMODE, _) => return self.linemode.as_mut()?.receive(body),
            (Opt::CHARSET, _) => {
                return charset::answer(body, |name| match self.settings.encoding {
                    Some(ours) => Encoding::find(name) == Ok(ours),
                    None => Encoding::is_utf8(name) && self.terminal_is_utf8(),
                });
            }
            (Opt::STATUS, [IS, list @ ..]) => self.receive_status(list),
            (Opt::FLOW_CONTROL, _) => self.flow.receive(body),
            (Opt::COM_PORT, _) => self.receive_port_report(body),
            // No extended option has parameters that mean anything to us; a trace shows them.
            (Opt::EXOPL, _) => {
                if let Some(Message::Negotiation(verb, extended)) = exopl::unwrap(body) {
                    self.receive_negotiation(verb, extended);
                }
            }
            _ => {}
        }
        None
    }
}
