//! A timer that starts only when a message has been written to the socket.

use super::outbox::Outbox;
use crate::clock::{PausableClock, TimeBase};
use std::time::{Duration, Instant};

/// Times a break or the wait for an answer, leaving out the time that its message spent in the outbox.
pub struct AfterSendTimer {
    base: TimeBase,
    length: Duration,
    /// The place in the stream where the message ends.
    after: u64,
    due: Option<Instant>,
}

impl AfterSendTimer {
    /// Starts once all that is now in `outbox` has been sent.
    pub fn new(base: TimeBase, length: Duration, outbox: &Outbox, clock: &PausableClock) -> Self {
        let mut timer = Self { base, length, after: outbox.end(), due: None };
        timer.note_progress(outbox, clock);
        timer
    }

    /// Starts the timer if the message has now been written.
    pub fn note_progress(&mut self, outbox: &Outbox, clock: &PausableClock) {
        if self.due.is_none() && outbox.has_sent(self.after) {
            self.due = Some(clock.now(self.base) + self.length);
        }
    }

    pub fn deadline(&self, clock: &PausableClock) -> Option<Instant> {
        clock.real_deadline(self.base, self.due)
    }

    pub fn has_expired(&self, clock: &PausableClock) -> bool {
        clock.has_reached(self.base, self.due)
    }
}
