//! The options that describe the terminal: its type (RFC 1091), size (RFC 1073), speed (RFC 1079) and
//! X display (RFC 1096).

use super::{IS, Opt, TelnetMessage};

/// The answer to a SEND: IS and the value.
pub fn answer(option: Opt, value: &[u8]) -> TelnetMessage {
    TelnetMessage::Sub(option, [&[IS], value].concat())
}

/// The NAWS subnegotiation.
pub fn window_size(columns: u16, rows: u16) -> TelnetMessage {
    TelnetMessage::Sub(Opt::NAWS, [columns.to_be_bytes(), rows.to_be_bytes()].concat())
}

/// The answer that gives the terminal's speeds, in bit/s.
pub fn speed(transmit: u32, receive: u32) -> TelnetMessage {
    answer(Opt::TERMINAL_SPEED, format!("{transmit},{receive}").as_bytes())
}

/// Goes through the list of terminal types, one for each time that the server asks.
#[derive(Default)]
pub struct TerminalTypeCycle {
    next: usize,
}

impl TerminalTypeCycle {
    /// The next of the comma-separated `names`. The last is given twice to mark the end, and then the
    /// list starts again.
    pub fn answer(&mut self, names: &[u8]) -> TelnetMessage {
        let names: Vec<_> = names.split(|&byte| byte == b',').filter(|name| !name.is_empty()).collect();
        let name = names.get(self.next).or(names.last()).copied().unwrap_or(b"UNKNOWN");
        self.next = (self.next + 1) % (names.len() + 1);
        answer(Opt::TERMINAL_TYPE, &name.to_ascii_uppercase())
    }
}
