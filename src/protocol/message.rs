//! Everything in a Telnet stream that is not data, and its form on the wire.

use super::{Command, IAC, Opt, SB, SE, Verb, exopl};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Message {
    Command(Command),
    Negotiation(Verb, Opt),
    /// A subnegotiation; its parameters are not IAC-doubled.
    Sub(Opt, Vec<u8>),
}

impl Message {
    pub fn encode(&self, wire: &mut Vec<u8>) {
        if let Some(body) = exopl::wrap(self) {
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
