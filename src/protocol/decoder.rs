//! Splits the server's stream into data and messages (RFC 854, RFC 855). It assigns them no meaning.

use super::{Command, IAC, Message, Opt, SB, SE, Verb};

/// The longest subnegotiation that is kept, in bytes.
pub const SUBNEGOTIATION_LIMIT: usize = 64 * 1024;

#[derive(Debug, PartialEq)]
pub enum Event<'a> {
    Data(&'a [u8]),
    Message(Message),
    /// IAC and a byte that is no command.
    Undefined(u8),
    /// A subnegotiation has outgrown the limit, and will be skipped to its end.
    Oversized(Opt),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Data,
    Iac,
    Verb(Verb),
    SubOption,
    /// After `IAC SB 255`, where a second 255 may follow.
    Exopl,
    ExoplIac,
    Sub(Opt),
    SubIac(Opt),
}

#[derive(Default)]
pub struct Decoder {
    state: State,
    body: Vec<u8>,
    oversized: bool,
}

impl Decoder {
    /// Takes bytes from the front of `input` until they make an event or run out.
    #[inline]
    pub fn next<'a>(&mut self, input: &mut &'a [u8]) -> Option<Event<'a>> {
        while let Some((&byte, rest)) = input.split_first() {
            let event = match self.state {
                State::Data => self.data(input),
                State::Sub(option) if byte != IAC => {
                    let (run, rest) = input.split_at(memchr::memchr(IAC, input).unwrap_or(input.len()));
                    *input = rest;
                    self.collect(option, run)
                }
                // IAC SE is missing: the subnegotiation ends here, and this byte is a command.
                State::SubIac(option) if byte != IAC && byte != SE => self.finish(option, State::Iac),
                State::Exopl if byte != IAC && byte != SE => self.enter(State::Sub(Opt::EXOPL)),
                State::ExoplIac if byte != SE => self.enter(State::Sub(Opt::EXOPL)),
                _ => {
                    *input = rest;
                    self.step(byte)
                }
            };
            if event.is_some() {
                return event;
            }
        }
        None
    }

    pub fn is_between_events(&self) -> bool {
        self.state == State::Data
    }

    pub fn is_in_subnegotiation(&self) -> bool {
        !matches!(self.state, State::Data | State::Iac | State::Verb(_))
    }

    /// Forgets an unfinished message; returns what it had taken, as far as that was kept.
    pub fn abandon(&mut self) -> Vec<u8> {
        let Self { state, body, .. } = std::mem::take(self);
        match state {
            State::Data => body,
            State::Iac => vec![IAC],
            State::Verb(verb) => vec![IAC, verb as u8],
            State::SubOption => vec![IAC, SB],
            State::Exopl => vec![IAC, SB, IAC],
            State::ExoplIac => vec![IAC, SB, IAC, IAC],
            State::Sub(option) => [&[IAC, SB, option.code()], &body[..]].concat(),
            State::SubIac(option) => [&[IAC, SB, option.code()], &body[..], &[IAC]].concat(),
        }
    }

    #[inline]
    fn data<'a>(&mut self, input: &mut &'a [u8]) -> Option<Event<'a>> {
        let plain = memchr::memchr(IAC, input).unwrap_or(input.len());
        // The first half of a run of doubled IACs is the data that the run stands for.
        let run = input[plain..].iter().take_while(|&&byte| byte == IAC).count();
        let data = &input[..plain + run / 2];
        *input = &input[plain + run..];
        if run % 2 == 1 {
            self.state = State::Iac;
        }
        (!data.is_empty()).then_some(Event::Data(data))
    }

    fn step(&mut self, byte: u8) -> Option<Event<'static>> {
        match std::mem::take(&mut self.state) {
            State::Data | State::Iac => self.command(byte),
            State::Verb(verb) => Some(Event::Message(Message::Negotiation(verb, Opt::basic(byte)))),
            State::SubOption if byte == IAC => self.enter(State::Exopl),
            State::SubOption => self.enter(State::Sub(Opt::basic(byte))),
            // `IAC SB IAC SE` names no option: the 255 was not EXOPL's code.
            State::Exopl if byte == SE => None,
            State::Exopl => self.enter(State::ExoplIac),
            State::ExoplIac => self.finish(Opt::EXOPL, State::Data),
            State::Sub(option) => self.enter(State::SubIac(option)),
            State::SubIac(option) if byte == SE => self.finish(option, State::Data),
            State::SubIac(option) => {
                self.state = State::Sub(option);
                self.collect(option, &[IAC])
            }
        }
    }

    fn command(&mut self, byte: u8) -> Option<Event<'static>> {
        match (byte, Verb::from_code(byte), Command::from_code(byte)) {
            (IAC, ..) => Some(Event::Data(&[IAC])),
            (SB, ..) => self.enter(State::SubOption),
            (_, Some(verb), _) => self.enter(State::Verb(verb)),
            (.., Some(command)) => Some(Event::Message(Message::Command(command))),
            _ => Some(Event::Undefined(byte)),
        }
    }

    fn enter(&mut self, state: State) -> Option<Event<'static>> {
        self.state = state;
        None
    }

    fn collect(&mut self, option: Opt, bytes: &[u8]) -> Option<Event<'static>> {
        if self.oversized {
            return None;
        }
        if self.body.len() + bytes.len() > SUBNEGOTIATION_LIMIT {
            (self.oversized, self.body) = (true, Vec::new());
            return Some(Event::Oversized(option));
        }
        self.body.extend_from_slice(bytes);
        None
    }

    fn finish(&mut self, option: Opt, next: State) -> Option<Event<'static>> {
        self.state = next;
        let body = std::mem::take(&mut self.body);
        (!std::mem::take(&mut self.oversized)).then_some(Event::Message(Message::Sub(option, body)))
    }
}
