//! The command codes of RFC 854, RFC 885 and RFC 1116.

use std::fmt;

/// "Interpret as command": every command starts with it, and in data it is doubled.
pub const IAC: u8 = 255;
/// Begins a subnegotiation, which holds the parameters of an option.
pub const SB: u8 = 250;
/// Ends a subnegotiation.
pub const SE: u8 = 240;

/// The first parameter of an answer, in the many options that work as question and answer.
pub const IS: u8 = 0;
/// The first parameter of the question.
pub const SEND: u8 = 1;

/// A command of two bytes: IAC and this code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum TelnetCommand {
    Eof = 236,
    Susp,
    Abort,
    Eor,
    Se,
    Nop,
    Dm,
    Brk,
    Ip,
    Ao,
    Ayt,
    Ec,
    El,
    Ga,
}

impl TelnetCommand {
    pub fn from_code(code: u8) -> Option<Self> {
        use TelnetCommand::*;
        let all = [Eof, Susp, Abort, Eor, Se, Nop, Dm, Brk, Ip, Ao, Ayt, Ec, El, Ga];
        all.get(usize::from(code.checked_sub(Eof as u8)?)).copied()
    }
}

impl fmt::Display for TelnetCommand {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Dm => f.write_str("DMARK"),
            _ => f.write_str(&format!("{self:?}").to_uppercase()),
        }
    }
}

/// The end of the connection that performs an option. Each option is negotiated for each end by itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum OptionSide {
    Local,
    Remote,
}

impl OptionSide {
    pub const BOTH: [Self; 2] = [Self::Remote, Self::Local];

    pub fn other(self) -> Self {
        match self {
            Self::Local => Self::Remote,
            Self::Remote => Self::Local,
        }
    }
}

/// One of the four commands that negotiate an option: WILL and WONT for the sender's side, DO and DONT for the
/// receiver's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum NegotiationVerb {
    Will = 251,
    Wont,
    Do,
    Dont,
}

impl NegotiationVerb {
    pub fn from_code(code: u8) -> Option<Self> {
        [Self::Will, Self::Wont, Self::Do, Self::Dont].into_iter().find(|&verb| verb as u8 == code)
    }

    /// The verb by which a sender turns an option on or off for `side`.
    pub fn new(side: OptionSide, on: bool) -> Self {
        match (side, on) {
            (OptionSide::Local, true) => Self::Will,
            (OptionSide::Local, false) => Self::Wont,
            (OptionSide::Remote, true) => Self::Do,
            (OptionSide::Remote, false) => Self::Dont,
        }
    }

    /// The side that the verb speaks of, as its sender sees it.
    pub fn side(self) -> OptionSide {
        match self {
            Self::Will | Self::Wont => OptionSide::Local,
            Self::Do | Self::Dont => OptionSide::Remote,
        }
    }

    /// Whether the verb is for the option (WILL, DO) and not against it.
    pub fn is_positive(self) -> bool {
        matches!(self, Self::Will | Self::Do)
    }
}

impl fmt::Display for NegotiationVerb {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}
