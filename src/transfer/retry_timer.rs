//! When to try again, and when to give up.

use std::time::{Duration, Instant};

/// A peer that gives no sign of life for this long is gone. The protocol references allow it a minute.
pub const PEER_TIMEOUT: Duration = Duration::from_secs(60);
/// The wait for a reply that the protocol references give.
pub const REPLY_TIMEOUT: Duration = Duration::from_secs(10);
/// Four times the usual ten, since boot ROMs refuse blocks for as long as they erase flash.
pub const MAX_TRIES: u32 = 40;
/// `PEER_TIMEOUT` applies only after this many tries, since on a slow link one try can take a minute.
const MIN_TRIES: u32 = 5;
/// No event reports that our bytes have been delivered, so the backlog is checked this often.
const BACKLOG_POLL_INTERVAL: Duration = Duration::from_millis(50);

/// An engine's one timer, with its count of failed tries. It stands still while our bytes are undelivered.
pub struct RetryTimer {
    pub now: Instant,
    started: Instant,
    duration: Duration,
    /// How many of our bytes have not reached the peer.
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

    /// Restarts the timer.
    pub fn wait(&mut self, duration: Duration) {
        (self.started, self.duration) = (self.now, duration);
    }

    /// Shortens the wait, but never lengthens it.
    pub fn shorten_to(&mut self, duration: Duration) {
        if self.now + duration < self.started + self.duration {
            self.wait(duration);
        }
    }

    /// Restarts the timer with `first`, doubled for each failed try until it reaches `REPLY_TIMEOUT`.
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

    /// Whether the connection has stopped taking what we send.
    pub fn is_stalled(&self) -> bool {
        self.backlog > 0 && self.now >= self.backlog_moved.max(self.peer_seen_at) + PEER_TIMEOUT
    }

    /// The peer is still there, although the transfer has not moved forward.
    pub fn note_peer_alive(&mut self) {
        self.peer_seen_at = self.now;
    }

    pub fn note_progress(&mut self) {
        (self.tries, self.peer_seen_at) = (0, self.now);
    }

    pub fn note_try(&mut self) {
        self.tries += 1;
    }

    /// How many tries have failed since the last progress.
    pub fn tries(&self) -> u32 {
        self.tries
    }

    pub fn has_peer_timed_out(&self) -> bool {
        self.tries >= MIN_TRIES && self.now >= self.peer_seen_at + PEER_TIMEOUT
    }
}
