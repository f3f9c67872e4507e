//! Option numbers and their names.

use std::fmt;

/// An option: 0 to 255, or 256 to 511 for the extended list of RFC 861.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Opt(u16);

macro_rules! options {
    ($($number:literal $(: $constant:ident)? = $names:expr,)*) => {
        impl Opt {
            $($(pub const $constant: Opt = Opt($number);)?)*

            /// Each named option. The first name is the one shown, spelled as the classic client spells it.
            pub const NAMES: &[(Opt, &[&str])] = &[$((Opt($number), &$names)),*];
        }
    };
}

options! {
    0: BINARY = ["BINARY"],
    1: ECHO = ["ECHO"],
    2 = ["RCP"],
    3: SGA = ["SUPPRESS GO AHEAD", "SGA"],
    4 = ["NAME"],
    5: STATUS = ["STATUS"],
    6: TIMING_MARK = ["TIMING MARK", "TM"],
    7 = ["RCTE"],
    8 = ["NAOL"],
    9 = ["NAOP"],
    10 = ["NAOCRD"],
    11 = ["NAOHTS"],
    12 = ["NAOHTD"],
    13 = ["NAOFFD"],
    14 = ["NAOVTS"],
    15 = ["NAOVTD"],
    16 = ["NAOLFD"],
    17 = ["EXTEND ASCII"],
    18: LOGOUT = ["LOGOUT"],
    19 = ["BYTE MACRO"],
    20 = ["DATA ENTRY TERMINAL"],
    21 = ["SUPDUP"],
    22 = ["SUPDUP OUTPUT"],
    23 = ["SEND LOCATION"],
    24: TERMINAL_TYPE = ["TERMINAL TYPE", "TTYPE"],
    25: END_OF_RECORD = ["END OF RECORD", "EOR"],
    26 = ["TACACS UID"],
    27 = ["OUTPUT MARKING", "OUTMRK"],
    28 = ["TTYLOC"],
    29 = ["3270 REGIME"],
    30 = ["X.3 PAD"],
    31: NAWS = ["NAWS", "WINDOW SIZE"],
    32: TERMINAL_SPEED = ["TSPEED", "TERMINAL SPEED"],
    33: FLOW_CONTROL = ["LFLOW", "TOGGLE FLOW CONTROL"],
    34: LINEMODE = ["LINEMODE"],
    35: X_DISPLAY = ["XDISPLOC", "X DISPLAY LOCATION"],
    36 = ["OLD-ENVIRON"],
    37 = ["AUTHENTICATION"],
    38 = ["ENCRYPT"],
    39: NEW_ENVIRON = ["NEW-ENVIRON"],
    42: CHARSET = ["CHARSET"],
    44: COM_PORT = ["COM-PORT", "COM PORT OPTION"],
    255: EXOPL = ["EXOPL", "EXTENDED OPTIONS LIST"],
}

impl Opt {
    /// How many options there are, in both lists together.
    pub const COUNT: u16 = 512;
    /// The classic client knows the options up to this one by name.
    pub const LAST_CLASSIC: Opt = Opt::NEW_ENVIRON;

    pub fn new(number: u16) -> Option<Self> {
        (number < Self::COUNT).then_some(Self(number))
    }

    /// The option with this code in the ordinary list, 0 to 255.
    pub fn basic(code: u8) -> Self {
        Self(code.into())
    }

    /// The option with this code in the extended list, 256 to 511.
    pub fn extended(code: u8) -> Self {
        Self(256 + u16::from(code))
    }

    pub fn all() -> impl Iterator<Item = Self> {
        (0..Self::COUNT).map(Self)
    }

    pub fn is_extended(self) -> bool {
        self.0 > 255
    }

    /// The byte that stands for the option within its list.
    pub fn code(self) -> u8 {
        self.0 as u8
    }

    /// The option's number, as an index into a table of [`Self::COUNT`] entries.
    pub fn index(self) -> usize {
        self.0.into()
    }
}

impl fmt::Display for Opt {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match Self::NAMES.iter().find(|(option, _)| option == self) {
            Some((_, names)) => f.write_str(names[0]),
            None => write!(f, "{}", self.0),
        }
    }
}
