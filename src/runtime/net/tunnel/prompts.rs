//! Lets a tunnel's program ask the user a question, such as ssh's for a password.
//!
//! The program runs in the background, so the system stops it when it touches the terminal. We then make it
//! the foreground job, and take the terminal back when it has its answer.

use super::foreground::ForegroundGuard;
use super::monitor::TunnelMonitor;
use crate::runtime::net::platform::CAN_DETECT_READERS;
use crate::runtime::process::ProcessGroup;
use rustix::process::{Signal, kill_current_process_group};
use rustix::termios::Termios;
use std::time::{Duration, Instant};

/// No event tells that a question has been answered, so the terminal is polled this often.
const POLL_INTERVAL: Duration = Duration::from_millis(25);

/// The state of a program's questions during one dial.
#[derive(Default)]
pub struct TunnelPrompts {
    /// The time of the last poll. Polling starts with the first question.
    polled_at: Option<Instant>,
    /// The program is stopped, and gets the terminal at the next poll. That leaves the loop a turn in which
    /// to put the terminal in its usual modes.
    waiting: bool,
    foreground: Option<ForegroundGuard>,
    /// Ctrl-Z was pressed. Our job is stopped at the next poll, when the program has had time to tidy up.
    suspending: bool,
    /// The terminal's modes during a question that was suspended, to be set again after `fg`.
    suspended_modes: Option<Termios>,
}

impl TunnelPrompts {
    pub fn is_open(&self) -> bool {
        self.waiting || self.foreground.is_some()
    }

    /// Whether a question is known to be open, so that the dial must go on even if the host has been reached.
    pub fn is_surely_open(&self) -> bool {
        self.waiting
            || self
                .foreground
                .as_ref()
                .is_some_and(|guard| CAN_DETECT_READERS || guard.changed_modes().is_some())
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.polled_at.map(|at| at + POLL_INTERVAL)
    }

    /// Hands the terminal over or takes it back. Returns the time that the user has spent answering since the
    /// last call. Returns `None` after passing Ctrl-C or Ctrl-\ on to our own job, so that the loop handles
    /// that first.
    pub fn serve(&mut self, group: &ProcessGroup, monitor: &TunnelMonitor, now: Instant) -> Option<Duration> {
        let mut state = monitor.state();
        if let Some(signal) = state.interrupt.take()
            && self.foreground.is_some()
        {
            (self.foreground, self.polled_at) = (None, Some(now));
            _ = kill_current_process_group(signal);
            return None;
        }
        let answering = match self.polled_at {
            None if !state.wants_terminal => return Some(Duration::ZERO),
            Some(at) if now < at + POLL_INTERVAL => return Some(Duration::ZERO),
            Some(at) if self.foreground.is_some() => now - at,
            _ => Duration::ZERO,
        };
        if self.suspending {
            self.suspended_modes = self.foreground.take().and_then(|guard| guard.changed_modes());
            _ = kill_current_process_group(Signal::TSTP);
        } else if self.waiting {
            // The program is also stopped if it touches the terminal during a poll; it then keeps its guard.
            self.foreground = self
                .foreground
                .take()
                .filter(ForegroundGuard::group_is_foreground)
                .or_else(|| ForegroundGuard::hand_over(group.id, &mut self.suspended_modes));
            state.wants_terminal = self.foreground.is_none();
        } else if !state.suspended {
            self.foreground.take_if(|guard| !guard.is_needed());
        }
        self.suspending = std::mem::take(&mut state.suspended) && self.foreground.is_some();
        (self.polled_at, self.waiting) = (Some(now), state.wants_terminal);
        // SIGCONT is sent at every poll, because a program that catches SIGTTOU stops itself a little later.
        if !self.waiting && !self.suspending {
            group.signal(Signal::CONT);
        }
        Some(answering)
    }
}
