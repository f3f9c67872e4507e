//! A child's questions to the user. The child runs in the background, so the system stops it when it touches
//! the terminal. It then gets the terminal until it has its answer.

use super::group::Group;
use super::loan::Loan;
use super::news::Newsroom;
use crate::runtime::net::platform::SEES_READERS;
use rustix::process::{Signal, kill_current_process_group};
use rustix::termios::Termios;
use std::time::{Duration, Instant};

/// No event tells that a question is answered, so it is looked for this often.
const TICK: Duration = Duration::from_millis(25);

#[derive(Default)]
pub struct Questions {
    /// The last look, from the first question on.
    looked_at: Option<Instant>,
    /// The child is stopped, and gets the terminal at the next look. That leaves the loop a turn in which to
    /// put the terminal in its usual modes.
    waiting: bool,
    loan: Option<Loan>,
    /// Ctrl-Z acts at the next look too, when the child has tidied up.
    suspending: bool,
    /// The modes of a question that was suspended.
    modes: Option<Termios>,
}

impl Questions {
    pub fn is_open(&self) -> bool {
        self.waiting || self.loan.is_some()
    }

    /// Whether the question outweighs a sign that the host is reached.
    pub fn is_surely_open(&self) -> bool {
        self.waiting || self.loan.as_ref().is_some_and(|loan| SEES_READERS || loan.other_modes().is_some())
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.looked_at.map(|at| at + TICK)
    }

    /// Returns for how much longer the user has now been answering, or `None` if the loop has a signal to act on
    /// first: a key that reaches the child is meant for the whole job.
    pub fn attend(&mut self, group: &Group, newsroom: &Newsroom, now: Instant) -> Option<Duration> {
        let mut news = newsroom.news();
        if let Some(signal) = news.interrupt.take().filter(|_| self.loan.is_some()) {
            (self.loan, self.looked_at) = (None, Some(now));
            _ = kill_current_process_group(signal);
            return None;
        }
        let answering = match self.looked_at {
            None if !news.wants_terminal => return Some(Duration::ZERO),
            Some(at) if now < at + TICK => return Some(Duration::ZERO),
            Some(at) if self.loan.is_some() => now - at,
            _ => Duration::ZERO,
        };
        if self.suspending {
            self.modes = self.loan.take().and_then(|loan| loan.other_modes());
            _ = kill_current_process_group(Signal::TSTP);
        } else if self.waiting {
            // A child is also stopped if it touches the terminal just while we look at that.
            self.loan =
                self.loan.take().filter(Loan::is_in_force).or_else(|| Loan::make(group.id, &mut self.modes));
            news.wants_terminal = self.loan.is_none();
        } else if !news.suspended {
            self.loan.take_if(|loan| !loan.is_needed());
        }
        self.suspending = std::mem::take(&mut news.suspended) && self.loan.is_some();
        (self.looked_at, self.waiting) = (Some(now), news.wants_terminal);
        // Once is not enough: a program that catches the signal stops itself a little later.
        if !self.waiting && !self.suspending {
            group.signal(Signal::CONT);
        }
        Some(answering)
    }
}
