//! When to try again, and when to give up. Time does not count while our own bytes are still on their way.

use std::time::{Duration, Instant};

/// Without progress for this long, the other side is taken to be gone.
pub const PEER_TIMEOUT: Duration = Duration::from_secs(60);
/// The specifications' wait for an answer.
pub const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
/// Four times the usual ten, since boot ROMs refuse blocks for as long as they erase flash.
pub const MAX_TRIES: u32 = 40;
const MIN_TRIES: u32 = 5;
/// Nothing wakes the caller when a backlog has gone, so it is asked this often.
const BACKLOG_POLL_INTERVAL: Duration = Duration::from_millis(50);

pub struct RetryTimer {
    pub now: Instant,
    started: Instant,
    duration: Duration,
    backlog: usize,
    backlog_moved: Instant,
    tries: u32,
    peer_seen_at: Instant,
}

impl RetryTimer {
    pub fn new(now: Instant) -> Self {
        Self {
            now,
            started: now,
            duration: REPLY_TIMEOUT,
            backlog: 0,
            backlog_moved: now,
            tries: 0,
            peer_seen_at: now,
        }
    }

    pub fn wait(&mut self, duration: Duration) {
        (self.started, self.duration) = (self.now, duration);
    }

    /// Shortens the wait, but never lengthens it.
    pub fn shorten_to(&mut self, duration: Duration) {
        if self.now + duration < self.started + self.duration {
            self.wait(duration);
        }
    }

    /// Waits twice as long after each try that failed, up to `PATIENCE` or `first`, whichever is longer.
    pub fn back_off(&mut self, first: Duration) {
        self.wait((first * (1 << self.tries.min(4))).min(REPLY_TIMEOUT.max(first)));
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
        if self.backlog > 0 { self.now + BACKLOG_POLL_INTERVAL } else { self.started + self.duration }
    }

    pub fn has_expired(&self) -> bool {
        self.now >= self.deadline()
    }

    /// The connection has stopped taking what we send.
    pub fn is_stalled(&self) -> bool {
        self.backlog > 0 && self.now >= self.backlog_moved.max(self.peer_seen_at) + PEER_TIMEOUT
    }

    pub fn note_peer_alive(&mut self) {
        self.peer_seen_at = self.now;
    }

    pub fn note_progress(&mut self) {
        (self.tries, self.peer_seen_at) = (0, self.now);
    }

    pub fn note_try(&mut self) {
        self.tries += 1;
    }

    /// How many have failed since the last progress.
    pub fn tries(&self) -> u32 {
        self.tries
    }

    pub fn has_peer_timed_out(&self) -> bool {
        self.tries >= MIN_TRIES && self.now >= self.peer_seen_at + PEER_TIMEOUT
    }
}
