//! A child's questions to the user. The child runs in the background, so the system stops it when it touches
//! the terminal. It then gets the terminal until it has its answer.

use super::foreground::ForegroundGuard;
use super::monitor::TunnelMonitor;
use crate::runtime::net::platform::CAN_DETECT_READERS;
use crate::runtime::process::ProcessGroup;
use rustix::process::{Signal, kill_current_process_group};
use rustix::termios::Termios;
use std::time::{Duration, Instant};

/// No event tells that a question is answered, so it is looked for this often.
const POLL_INTERVAL: Duration = Duration::from_millis(25);

#[derive(Default)]
pub struct TunnelPrompts {
    /// The last look, from the first question on.
    polled_at: Option<Instant>,
    /// The child is stopped, and gets the terminal at the next look. That leaves the loop a turn in which to
    /// put the terminal in its usual modes.
    waiting: bool,
    foreground: Option<ForegroundGuard>,
    /// Ctrl-Z acts at the next look too, when the child has tidied up.
    suspending: bool,
    /// The modes of a question that was suspended.
    suspended_modes: Option<Termios>,
}

impl TunnelPrompts {
    pub fn is_open(&self) -> bool {
        self.waiting || self.foreground.is_some()
    }

    /// Whether the question outweighs a sign that the host is reached.
    pub fn is_surely_open(&self) -> bool {
        self.waiting
            || self
                .foreground
                .as_ref()
                .is_some_and(|loan| CAN_DETECT_READERS || loan.changed_modes().is_some())
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.polled_at.map(|at| at + POLL_INTERVAL)
    }

    /// Returns for how much longer the user has now been answering, or `None` if the loop has a signal to act on
    /// first: a key that reaches the child is meant for the whole job.
    pub fn serve(
        &mut self,
        group: &ProcessGroup,
        newsroom: &TunnelMonitor,
        now: Instant,
    ) -> Option<Duration> {
        let mut news = newsroom.state();
        if let Some(signal) = news.interrupt.take().filter(|_| self.foreground.is_some()) {
            (self.foreground, self.polled_at) = (None, Some(now));
            _ = kill_current_process_group(signal);
            return None;
        }
        let answering = match self.polled_at {
            None if !news.wants_terminal => return Some(Duration::ZERO),
            Some(at) if now < at + POLL_INTERVAL => return Some(Duration::ZERO),
            Some(at) if self.foreground.is_some() => now - at,
            _ => Duration::ZERO,
        };
        if self.suspending {
            self.suspended_modes = self.foreground.take().and_then(|loan| loan.changed_modes());
            _ = kill_current_process_group(Signal::TSTP);
        } else if self.waiting {
            // A child is also stopped if it touches the terminal just while we look at that.
            self.foreground = self
                .foreground
                .take()
                .filter(ForegroundGuard::group_is_foreground)
                .or_else(|| ForegroundGuard::hand_over(group.id, &mut self.suspended_modes));
            news.wants_terminal = self.foreground.is_none();
        } else if !news.suspended {
            self.foreground.take_if(|loan| !loan.is_needed());
        }
        self.suspending = std::mem::take(&mut news.suspended) && self.foreground.is_some();
        (self.polled_at, self.waiting) = (Some(now), news.wants_terminal);
        // Once is not enough: a program that catches the signal stops itself a little later.
        if !self.waiting && !self.suspending {
            group.signal(Signal::CONT);
        }
        Some(answering)
    }
}
