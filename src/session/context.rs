//! The settings, terminal and clock that every part of a session reads, and the messages that they leave for
//! the user.

use super::trace::Tracer;
use crate::clock::PausableClock;
use crate::settings::Settings;
use std::time::Instant;

/// What is known about standard input and output, and about the terminal behind them.
#[derive(Clone, Copy, Debug, Default)]
pub struct TerminalInfo {
    /// Input comes from a terminal, which the runtime has put in raw mode.
    pub stdin_is_tty: bool,
    pub stdout_is_tty: bool,
    /// The terminal takes escape sequences.
    pub ansi: bool,
    /// The terminal is known to wrap its rows anew when its width changes.
    pub reflows: bool,
    /// Columns and rows; zero if unknown.
    pub size: (u16, u16),
    /// Output and input speed.
    pub speed: (u32, u32),
}

/// A message for the user that arose outside any command, such as the server's STATUS report.
#[derive(Debug, PartialEq)]
pub enum SessionNotice {
    Info(String),
    Warning(String),
}

/// Who gets the connection's data in passthrough mode, which bypasses the keyboard, the screen and all text
/// conversion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PassthroughKind {
    /// An XMODEM, YMODEM or ZMODEM transfer.
    Transfer,
    /// A local program started by `attach`.
    Program,
}

/// The state that all parts of a session share.
pub struct SessionContext {
    pub settings: Settings,
    pub terminal: TerminalInfo,
    pub clock: PausableClock,
    pub trace: Tracer,
    pub notices: Vec<SessionNotice>,
    /// An error message for each queued command that could not be carried out.
    pub failures: Vec<String>,
}

impl SessionContext {
    pub fn new(settings: Settings, terminal: TerminalInfo, now: Instant) -> Self {
        let (clock, trace) = (PausableClock::new(now), Tracer::default());
        Self { settings, terminal, clock, trace, notices: Vec::new(), failures: Vec::new() }
    }

    pub fn push_info(&mut self, text: String) {
        self.notices.push(SessionNotice::Info(text));
    }

    pub fn push_warning(&mut self, text: String) {
        self.notices.push(SessionNotice::Warning(text));
    }
}
