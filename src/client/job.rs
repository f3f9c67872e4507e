//! Job control: stopping, and coming back in the foreground or the background.

use super::context::ClientContext;
use super::event::{Effect, StopScope, TerminalMode};
use crate::session::Session;
use std::time::{Duration, Instant};

/// No signal tells a running job that it has been brought to the foreground, so a background job looks this
/// often.
const FOREGROUND_POLL_INTERVAL: Duration = Duration::from_millis(100);
/// A stopped process cannot end a serial break, so stopping waits up to this long for one to end.
const BREAK_END_TIMEOUT: Duration = Duration::from_secs(3);

/// Whether the process is running, or is being stopped by job control.
#[derive(Default)]
pub enum JobState {
    #[default]
    Running,
    /// A stop has been asked for, and happens by this time at the latest.
    Stopping(StopScope, Instant),
    Stopped,
}

impl JobState {
    /// Starts to stop the job, for `z` or the suspend key.
    pub fn suspend(&mut self, cx: &ClientContext) {
        *self = Self::Stopping(StopScope::Job, cx.now() + BREAK_END_TIMEOUT);
    }

    /// Starts to stop the process for SIGTSTP. A raw terminal sends no such signal, so in raw mode it came
    /// from `kill`, whose sender can also resume us.
    pub fn handle_stop_request(&mut self, cx: &ClientContext) {
        let how =
            if cx.mode() == TerminalMode::Original { StopScope::Process } else { StopScope::Unconditional };
        *self = Self::Stopping(how, cx.now() + BREAK_END_TIMEOUT);
    }

    pub fn is_running(&self) -> bool {
        matches!(self, Self::Running)
    }

    /// Requests the stop once no break is in progress. The caller must have taken the screen from the
    /// session.
    pub fn advance(&mut self, cx: &mut ClientContext, session: Option<&Session>) {
        let Self::Stopping(how, latest) = *self else { return };
        if latest <= cx.now() || !session.is_some_and(Session::is_sending_break) {
            cx.set_mode(TerminalMode::Original);
            cx.request(Effect::Stop(how));
            *self = Self::Stopped;
        }
    }

    /// Returns whether the terminal has come back to us, so that what is being typed must be drawn again.
    pub fn handle_continued(&mut self, cx: &mut ClientContext, foreground: bool) -> bool {
        let was_away = matches!(self, Self::Stopped) || cx.system.background;
        if matches!(self, Self::Stopped) {
            *self = Self::Running;
        }
        cx.system.background = !foreground;
        if !foreground {
            cx.set_mode(TerminalMode::Original);
        }
        was_away && foreground
    }

    pub fn deadline(&self, cx: &ClientContext) -> Option<Instant> {
        match self {
            Self::Stopping(_, latest) => Some(*latest),
            _ => cx.system.background.then(|| cx.now() + FOREGROUND_POLL_INTERVAL),
        }
    }
}
