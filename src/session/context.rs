//! What every part of a session consults, and where each leaves its words for the user.

use super::clock::PausableClock;
use super::trace::Tracer;
use crate::settings::Settings;
use std::time::Instant;

/// What the session's standard input and output are.
#[derive(Clone, Copy, Debug, Default)]
pub struct TerminalInfo {
    /// Input comes from a terminal in raw mode.
    pub stdin_is_tty: bool,
    /// Output goes to a terminal.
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

/// Something to tell the user.
#[derive(Debug, PartialEq)]
pub enum SessionNotice {
    Info(String),
    Warning(String),
}

/// Who has the data stream while the keyboard and the screen do not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PassthroughKind {
    Transfer,
    Program,
}

pub struct SessionContext {
    pub settings: Settings,
    pub terminal: TerminalInfo,
    pub clock: PausableClock,
    pub trace: Tracer,
    pub notices: Vec<SessionNotice>,
    /// Why commands that had to wait were not carried out.
    pub failures: Vec<String>,
}

impl SessionContext {
    pub fn new(settings: Settings, surroundings: TerminalInfo, now: Instant) -> Self {
        let (clock, trace) = (PausableClock::new(now), Tracer::default());
        Self { settings, terminal: surroundings, clock, trace, notices: Vec::new(), failures: Vec::new() }
    }

    pub fn push_info(&mut self, text: String) {
        self.notices.push(SessionNotice::Info(text));
    }

    pub fn push_warning(&mut self, text: String) {
        self.notices.push(SessionNotice::Warning(text));
    }
}
