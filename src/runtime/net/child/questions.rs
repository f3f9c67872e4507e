//! A child's questions to the user. The child runs in the background, so the system stops it when it touches
//! the terminal. It then gets the terminal until it has its answer.

use super::group::Group;
use super::loan::Loan;
use super::news::{Keys, Newsroom};
use rustix::process::{Signal, kill_current_process_group};
use std::time::{Duration, Instant};

/// No event tells that a question is answered, so it is looked for this often.
const TICK: Duration = Duration::from_millis(25);

#[derive(Default)]
pub struct Questions {
    loan: Option<Loan>,
    /// The last look, while a question is open.
    looked_at: Option<Instant>,
}

impl Questions {
    pub fn is_open(&self) -> bool {
        self.looked_at.is_some()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.looked_at.map(|at| at + TICK)
    }

    pub fn close(&mut self) {
        *self = Self::default();
    }

    /// Returns for how much longer the user has now been answering.
    pub fn attend(&mut self, group: &Group, newsroom: &Newsroom, now: Instant) -> Duration {
        if let Some(keys) = newsroom.news().keys.take() {
            self.pass_on(keys, group);
        }
        let Some(looked_at) = self.looked_at else {
            // The loop gets a turn first, in which to put the terminal back in its usual modes.
            self.looked_at = newsroom.news().wants_terminal.then_some(now);
            return Duration::ZERO;
        };
        let answering = if self.loan.is_some() { now - looked_at } else { Duration::ZERO };
        self.looked_at = Some(now);
        if newsroom.news().wants_terminal {
            self.loan = None;
            self.loan = Loan::make(group.id);
            if self.loan.is_some() {
                newsroom.news().wants_terminal = false;
                group.signal(Signal::CONT);
            }
        } else if !self.loan.as_ref().is_some_and(Loan::is_needed) {
            self.close();
        }
        answering
    }

    /// The user meant the key for the whole job.
    fn pass_on(&mut self, keys: Keys, group: &Group) {
        self.loan = None;
        match keys {
            Keys::End(signal) => _ = kill_current_process_group(signal),
            Keys::Suspend => {
                _ = kill_current_process_group(Signal::TSTP);
                // It stops again at once, to go on with its question when we do.
                group.signal(Signal::CONT);
            }
        }
    }
}
