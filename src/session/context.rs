//! What every part of a session consults, and where each leaves its words for the user.

use super::clock::Clock;
use super::trace::Trace;
use crate::settings::Settings;
use std::time::Instant;

/// What the session's standard input and output are.
#[derive(Clone, Copy, Debug, Default)]
pub struct Surroundings {
    /// Input comes from a terminal in raw mode.
    pub keyboard: bool,
    /// Output goes to a terminal.
    pub screen: bool,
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
pub enum Notice {
    Info(String),
    Warning(String),
}

/// Who has the data stream while the keyboard and the screen do not.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Borrower {
    Transfer,
    Program,
}

pub struct Context {
    pub settings: Settings,
    pub surroundings: Surroundings,
    pub clock: Clock,
    pub trace: Trace,
    pub notices: Vec<Notice>,
    /// Why commands that had to wait were not carried out.
    pub failures: Vec<String>,
}

impl Context {
    pub fn new(settings: Settings, surroundings: Surroundings, now: Instant) -> Self {
        let (clock, trace) = (Clock::new(now), Trace::default());
        Self { settings, surroundings, clock, trace, notices: Vec::new(), failures: Vec::new() }
    }

    pub fn inform(&mut self, text: String) {
        self.notices.push(Notice::Info(text));
    }

    pub fn warn(&mut self, text: String) {
        self.notices.push(Notice::Warning(text));
    }
}
