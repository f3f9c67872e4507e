//! How long replies are waited for once the input has ended.

use std::time::{Duration, Instant};

/// The silence that ends a run whose input has ended.
const USUAL_SILENCE: Duration = Duration::from_secs(2);
/// How long a probe shows what arrives.
const PROBE_TIME: Duration = Duration::from_millis(500);
/// A silence this long is a pause, and a server is given this much of them in all.
const SHORTEST_PAUSE: Duration = Duration::from_millis(200);
pub const MOST_PAUSES: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq)]
pub enum LingerRule {
    /// Until the server has been silent this long.
    Silence(Duration),
    /// Until the usual silence, or until the server's pauses have added up.
    Trickle,
    /// For a short time, whatever arrives.
    Probe,
}

impl LingerRule {
    pub const USUAL: Self = Self::Silence(USUAL_SILENCE);
    pub const AT_ONCE: Self = Self::Silence(Duration::ZERO);
}

pub struct Linger {
    pub rule: LingerRule,
    /// The last moment at which the server spoke, or could not have been heard answering.
    quiet_since: Instant,
    delivered_at: Instant,
    pauses: Duration,
}

impl Linger {
    pub fn new(rule: LingerRule, now: Instant) -> Self {
        Self { rule, quiet_since: now, delivered_at: now, pauses: Duration::ZERO }
    }

    pub fn note_undelivered(&mut self, now: Instant) {
        (self.quiet_since, self.delivered_at) = (now, now);
    }

    pub fn note_deaf(&mut self, now: Instant) {
        self.quiet_since = now;
    }

    pub fn note_heard(&mut self, at: Instant) {
        let silence = at.saturating_duration_since(self.quiet_since);
        if silence >= SHORTEST_PAUSE {
            self.pauses += silence;
        }
        self.quiet_since = self.quiet_since.max(at);
    }

    /// When the wait is over unless more arrives, and whether that cuts off a server that still trickles.
    pub fn end(&self) -> (Instant, bool) {
        let left = MOST_PAUSES.saturating_sub(self.pauses).max(SHORTEST_PAUSE);
        match self.rule {
            LingerRule::Silence(length) => (self.quiet_since + length, false),
            LingerRule::Trickle => (self.quiet_since + left.min(USUAL_SILENCE), left < USUAL_SILENCE),
            LingerRule::Probe => (self.delivered_at + PROBE_TIME, false),
        }
    }
}
