//! How long the server's replies are waited for once the input has ended.

use super::facts::{CloseDecision, CloseReason};
use crate::clock::{PausableClock, TimeBase};
use std::fmt;
use std::time::{Duration, Instant};

/// The silence that ends a run by default. Most servers start to answer well within it.
const DEFAULT_SILENCE: Duration = Duration::from_secs(2);
/// How long a port probe shows what arrives: enough for a banner, and short enough for a health check.
const PROBE_TIME: Duration = Duration::from_millis(500);
/// A shorter gap belongs to a steady stream, which is never cut off.
const SHORTEST_PAUSE: Duration = Duration::from_millis(200);
/// What a server's pauses may add up to. Without a bound, a server that prints a line every second would hold
/// a pipeline that ends under the classic client.
pub const PAUSE_BUDGET: Duration = Duration::from_secs(10);

/// When the wait for replies ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LingerRule {
    /// When the server has been silent this long.
    Silence(Duration),
    /// After the default silence, or when the server's pauses have used up [`PAUSE_BUDGET`].
    Trickle,
    /// After [`PROBE_TIME`], whatever arrives.
    Probe,
}

impl LingerRule {
    pub const DEFAULT: Self = Self::Silence(DEFAULT_SILENCE);
    pub const AT_ONCE: Self = Self::Silence(Duration::ZERO);

    /// A silence counts only while the server is being read.
    fn time_base(self) -> TimeBase {
        if self == Self::Probe { TimeBase::Real } else { TimeBase::Reading }
    }
}

impl fmt::Display for LingerRule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::AT_ONCE => write!(out, "it was empty or ended in a pause, so no reply is awaited"),
            Self::Silence(length) => write!(out, "waiting for {length:?} of silence"),
            Self::Trickle => {
                write!(out, "waiting for {DEFAULT_SILENCE:?} of silence, or {PAUSE_BUDGET:?} of pauses")
            }
            Self::Probe => write!(out, "it only probes the port, so replies are shown for {PROBE_TIME:?}"),
        }
    }
}

/// One wait for replies under a [`LingerRule`].
pub struct Linger {
    pub rule: LingerRule,
    /// When the present wait began, in the rule's time base.
    since: Instant,
    /// The server's pauses so far.
    pauses: Duration,
}

impl Linger {
    pub fn new(rule: LingerRule, clock: &PausableClock) -> Self {
        Self { rule, since: clock.now(rule.time_base()), pauses: Duration::ZERO }
    }

    /// Starts the wait again, since a server cannot answer input that has not reached it.
    pub fn note_undelivered(&mut self, clock: &PausableClock) {
        self.since = clock.now(self.rule.time_base());
    }

    /// Ends the present silence, because the server has just sent something.
    pub fn note_heard(&mut self, clock: &PausableClock) {
        if self.rule != LingerRule::Probe {
            let now = clock.now(self.rule.time_base());
            let silence = now.saturating_duration_since(std::mem::replace(&mut self.since, now));
            if silence >= SHORTEST_PAUSE {
                self.pauses += silence;
            }
        }
    }

    pub fn decide(&self, clock: &PausableClock) -> CloseDecision {
        let budget = PAUSE_BUDGET.saturating_sub(self.pauses).max(SHORTEST_PAUSE);
        let (length, reason) = match self.rule {
            LingerRule::Silence(length) => (length, CloseReason::InputEnded),
            LingerRule::Trickle if budget < DEFAULT_SILENCE => (budget, CloseReason::Trickle),
            LingerRule::Trickle => (DEFAULT_SILENCE, CloseReason::InputEnded),
            LingerRule::Probe => (PROBE_TIME, CloseReason::InputEnded),
        };
        let (base, end) = (self.rule.time_base(), self.since + length);
        if clock.now(base) < end {
            CloseDecision::Wait(clock.real_deadline(base, Some(end)))
        } else {
            CloseDecision::End(reason)
        }
    }
}
