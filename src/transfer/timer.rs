//! When to try again, and when to give up. Time does not count while our own bytes are still on their way.

use std::time::{Duration, Instant};

/// Without progress for this long, the other side is taken to be gone.
pub const GIVE_UP: Duration = Duration::from_secs(60);
/// The specifications' wait for an answer.
pub const PATIENCE: Duration = Duration::from_secs(10);
/// Four times the usual ten, since boot ROMs refuse blocks for as long as they erase flash.
pub const MOST_TRIES: u32 = 40;
const FEWEST_TRIES: u32 = 5;
/// Nothing wakes the caller when a backlog has gone, so it is asked this often.
const GLANCE: Duration = Duration::from_millis(50);

pub struct Timer {
    pub now: Instant,
    started: Instant,
    span: Duration,
    backlog: usize,
    backlog_moved: Instant,
    tries: u32,
    alive: Instant,
}

impl Timer {
    pub fn new(now: Instant) -> Self {
        Self { now, started: now, span: PATIENCE, backlog: 0, backlog_moved: now, tries: 0, alive: now }
    }

    pub fn wait(&mut self, span: Duration) {
        (self.started, self.span) = (self.now, span);
    }

    /// Shortens the wait, but never lengthens it.
    pub fn hurry(&mut self, span: Duration) {
        if self.now + span < self.started + self.span {
            self.wait(span);
        }
    }

    /// Waits twice as long after each try that failed, up to `PATIENCE` or `first`, whichever is longer.
    pub fn back_off(&mut self, first: Duration) {
        self.wait((first * (1 << self.tries.min(4))).min(PATIENCE.max(first)));
    }

    pub fn handle_backlog(&mut self, backlog: usize) {
        if self.backlog > 0 {
            self.started = self.now;
        }
        if backlog != self.backlog {
            (self.backlog, self.backlog_moved) = (backlog, self.now);
        }
    }

    pub fn deadline(&self) -> Instant {
        if self.backlog > 0 { self.now + GLANCE } else { self.started + self.span }
    }

    pub fn has_expired(&self) -> bool {
        self.now >= self.deadline()
    }

    /// The connection has stopped taking what we send.
    pub fn is_stalled(&self) -> bool {
        self.backlog > 0 && self.now >= self.backlog_moved.max(self.alive) + GIVE_UP
    }

    pub fn note_life(&mut self) {
        self.alive = self.now;
    }

    pub fn note_progress(&mut self) {
        (self.tries, self.alive) = (0, self.now);
    }

    pub fn note_try(&mut self) {
        self.tries += 1;
    }

    /// How many have failed since the last progress.
    pub fn tries(&self) -> u32 {
        self.tries
    }

    pub fn is_hopeless(&self) -> bool {
        self.tries >= FEWEST_TRIES && self.now >= self.alive + GIVE_UP
    }
}
