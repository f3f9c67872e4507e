//! The command codes of RFC 854, RFC 885 and RFC 1116.

use std::fmt;

pub const IAC: u8 = 255;
pub const SB: u8 = 250;
pub const SE: u8 = 240;

/// The first parameter of the many options that work as question and answer.
pub const IS: u8 = 0;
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

/// Who performs an option.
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

    pub fn is_positive(self) -> bool {
        matches!(self, Self::Will | Self::Do)
    }
}

impl fmt::Display for NegotiationVerb {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&format!("{self:?}").to_uppercase())
    }
}
