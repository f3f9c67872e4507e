//! Splits the server's stream into data and messages (RFC 854, RFC 855). It assigns them no meaning.

use super::{IAC, NegotiationVerb, Opt, SB, SE, TelnetCommand, TelnetMessage};

/// The longest subnegotiation that is kept, in bytes.
pub const SUBNEGOTIATION_LIMIT: usize = 64 * 1024;

/// One thing that the server has sent.
#[derive(Debug, PartialEq)]
pub enum DecodedEvent<'a> {
    /// Bytes for the user, with doubled IACs made single.
    Data(&'a [u8]),
    Message(TelnetMessage),
    /// IAC and a byte that is no command.
    Undefined(u8),
    /// A subnegotiation has outgrown the limit, and will be skipped to its end.
    Oversized(Opt),
}

/// How far the decoder is into a command.
#[derive(Clone, Copy, Default, PartialEq)]
enum DecoderState {
    #[default]
    Data,
    Iac,
    Verb(NegotiationVerb),
    SubOption,
    /// After `IAC SB 255`, where a second 255 may follow.
    Exopl,
    ExoplIac,
    Sub(Opt),
    SubIac(Opt),
}

/// Decodes the server's stream, however it is split into reads.
#[derive(Default)]
pub struct TelnetDecoder {
    state: DecoderState,
    body: Vec<u8>,
    /// The current subnegotiation has outgrown the limit, so its body is not kept.
    oversized: bool,
}

impl TelnetDecoder {
    /// Takes bytes from the front of `input` until they make an event or run out.
    #[inline]
    pub fn next<'a>(&mut self, input: &mut &'a [u8]) -> Option<DecodedEvent<'a>> {
        while let Some((&byte, rest)) = input.split_first() {
            let event = match self.state {
                DecoderState::Data => self.data(input),
                DecoderState::Sub(option) if byte != IAC => {
                    let (run, rest) = input.split_at(memchr::memchr(IAC, input).unwrap_or(input.len()));
                    *input = rest;
                    self.collect(option, run)
                }
                // IAC SE is missing: the subnegotiation ends here, and this byte is a command.
                DecoderState::SubIac(option) if byte != IAC && byte != SE => {
                    self.finish(option, DecoderState::Iac)
                }
                DecoderState::Exopl if byte != IAC && byte != SE => self.enter(DecoderState::Sub(Opt::EXOPL)),
                DecoderState::ExoplIac if byte != SE => self.enter(DecoderState::Sub(Opt::EXOPL)),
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

    /// Whether the input so far has ended outside any command.
    pub fn is_between_events(&self) -> bool {
        self.state == DecoderState::Data
    }

    pub fn is_in_subnegotiation(&self) -> bool {
        !matches!(self.state, DecoderState::Data | DecoderState::Iac | DecoderState::Verb(_))
    }

    /// Gives up an unfinished command, and returns its bytes, as far as they were kept.
    pub fn abandon(&mut self) -> Vec<u8> {
        let Self { state, body, .. } = std::mem::take(self);
        match state {
            DecoderState::Data => body,
            DecoderState::Iac => vec![IAC],
            DecoderState::Verb(verb) => vec![IAC, verb as u8],
            DecoderState::SubOption => vec![IAC, SB],
            DecoderState::Exopl => vec![IAC, SB, IAC],
            DecoderState::ExoplIac => vec![IAC, SB, IAC, IAC],
            DecoderState::Sub(option) => [&[IAC, SB, option.code()], &body[..]].concat(),
            DecoderState::SubIac(option) => [&[IAC, SB, option.code()], &body[..], &[IAC]].concat(),
        }
    }

    #[inline]
    fn data<'a>(&mut self, input: &mut &'a [u8]) -> Option<DecodedEvent<'a>> {
        let plain = memchr::memchr(IAC, input).unwrap_or(input.len());
        // The first half of a run of doubled IACs is the data that the run stands for.
        let run = input[plain..].iter().take_while(|&&byte| byte == IAC).count();
        let data = &input[..plain + run / 2];
        *input = &input[plain + run..];
        if run % 2 == 1 {
            self.state = DecoderState::Iac;
        }
        (!data.is_empty()).then_some(DecodedEvent::Data(data))
    }

    fn step(&mut self, byte: u8) -> Option<DecodedEvent<'static>> {
        match std::mem::take(&mut self.state) {
            DecoderState::Data | DecoderState::Iac => self.command(byte),
            DecoderState::Verb(verb) => {
                Some(DecodedEvent::Message(TelnetMessage::Negotiation(verb, Opt::basic(byte))))
            }
            DecoderState::SubOption if byte == IAC => self.enter(DecoderState::Exopl),
            DecoderState::SubOption => self.enter(DecoderState::Sub(Opt::basic(byte))),
            // `IAC SB IAC SE` names no option: the 255 was not EXOPL's code.
            DecoderState::Exopl if byte == SE => None,
            DecoderState::Exopl => self.enter(DecoderState::ExoplIac),
            DecoderState::ExoplIac => self.finish(Opt::EXOPL, DecoderState::Data),
            DecoderState::Sub(option) => self.enter(DecoderState::SubIac(option)),
            DecoderState::SubIac(option) if byte == SE => self.finish(option, DecoderState::Data),
            DecoderState::SubIac(option) => {
                self.state = DecoderState::Sub(option);
                self.collect(option, &[IAC])
            }
        }
    }

    fn command(&mut self, byte: u8) -> Option<DecodedEvent<'static>> {
        match (byte, NegotiationVerb::from_code(byte), TelnetCommand::from_code(byte)) {
            (IAC, ..) => Some(DecodedEvent::Data(&[IAC])),
            (SB, ..) => self.enter(DecoderState::SubOption),
            (_, Some(verb), _) => self.enter(DecoderState::Verb(verb)),
            (.., Some(command)) => Some(DecodedEvent::Message(TelnetMessage::Command(command))),
            _ => Some(DecodedEvent::Undefined(byte)),
        }
    }

    fn enter(&mut self, state: DecoderState) -> Option<DecodedEvent<'static>> {
        self.state = state;
        None
    }

    fn collect(&mut self, option: Opt, bytes: &[u8]) -> Option<DecodedEvent<'static>> {
        if self.oversized {
            return None;
        }
        if self.body.len() + bytes.len() > SUBNEGOTIATION_LIMIT {
            (self.oversized, self.body) = (true, Vec::new());
            return Some(DecodedEvent::Oversized(option));
        }
        self.body.extend_from_slice(bytes);
        None
    }

    fn finish(&mut self, option: Opt, next: DecoderState) -> Option<DecodedEvent<'static>> {
        self.state = next;
        let body = std::mem::take(&mut self.body);
        (!std::mem::take(&mut self.oversized))
            .then_some(DecodedEvent::Message(TelnetMessage::Sub(option, body)))
    }
}
