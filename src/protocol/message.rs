//! Everything in a Telnet stream that is not data, and its form on the wire.

use super::{IAC, NegotiationVerb, Opt, SB, SE, TelnetCommand};

/// A command, a negotiation or a subnegotiation, in either direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum TelnetMessage {
    Command(TelnetCommand),
    Negotiation(NegotiationVerb, Opt),
    /// A subnegotiation; its parameters are not IAC-doubled.
    Sub(Opt, Vec<u8>),
}

impl TelnetMessage {
    /// Appends the message's bytes to `wire`.
    pub fn encode(&self, wire: &mut Vec<u8>) {
        if let Some(body) = self.to_exopl() {
            return Self::Sub(Opt::EXOPL, body).encode(wire);
        }
        match self {
            Self::Command(command) => wire.extend([IAC, *command as u8]),
            Self::Negotiation(verb, option) => wire.extend([IAC, *verb as u8, option.code()]),
            Self::Sub(option, body) => {
                // The option code is no parameter, so EXOPL's 255 is not doubled (RFC 855).
                wire.extend([IAC, SB, option.code()]);
                extend_doubling(wire, body, IAC);
                wire.extend([IAC, SE]);
            }
        }
    }

    /// The parameters of the EXOPL subnegotiation that carries this message, if it is about one of the options 256 to
    /// 511 (RFC 861).
    pub fn to_exopl(&self) -> Option<Vec<u8>> {
        match self {
            Self::Negotiation(verb, option) if option.is_extended() => Some(vec![*verb as u8, option.code()]),
            Self::Sub(option, body) if option.is_extended() => {
                Some([&[SB, option.code()], &body[..], &[SE]].concat())
            }
            _ => None,
        }
    }

    /// The message that the parameters of EXOPL carry.
    pub fn from_exopl(body: &[u8]) -> Option<Self> {
        match body {
            [SB, code, parameters @ .., SE] => Some(Self::Sub(Opt::extended(*code), parameters.to_vec())),
            [verb, code] => Some(Self::Negotiation(NegotiationVerb::from_code(*verb)?, Opt::extended(*code))),
            _ => None,
        }
    }
}

/// Appends `bytes` to `out`, with each `special` written twice.
pub fn extend_doubling(out: &mut Vec<u8>, bytes: &[u8], special: u8) {
    extend_prefixing(out, bytes, special, special);
}

/// Appends `bytes` to `out`, with `prefix` before each `special`.
pub fn extend_prefixing(out: &mut Vec<u8>, bytes: &[u8], special: u8, prefix: u8) {
    let mut start = 0;
    for at in memchr::memchr_iter(special, bytes) {
        out.extend_from_slice(&bytes[start..at]);
        out.push(prefix);
        start = at;
    }
    out.extend_from_slice(&bytes[start..]);
}
