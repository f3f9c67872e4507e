//! How fast the device is, and how long it must be quiet before its last line is believed.

use std::time::{Duration, Instant};

/// How sure it is that a line is what it looks like. The less sure, the longer the device must be silent before we act.
/// `Sure` compares as the least, so `max` gives the less sure of two values.
#[derive(Clone, Copy, PartialEq, PartialOrd, Eq, Ord)]
pub enum Confidence {
    Sure,
    Likely,
    Doubtful,
    Unlikely,
    LastResort,
}

/// A longer gap inside a line is a pause, and tells nothing about the link.
const LONGEST_GAP: Duration = Duration::from_millis(100);
/// Longer than the gaps within a burst of text, and too short for a user to notice.
const LIKELY_WAIT: Duration = Duration::from_millis(75);
/// Outlasts a TCP retransmission, and the pauses that a busy device makes within a banner.
const DOUBTFUL_WAIT: Duration = Duration::from_millis(600);
/// Outlasts a pause of a second, as for a name look-up or a script's `sleep 1`.
const UNLIKELY_WAIT: Duration = Duration::from_millis(1600);
/// Outlasts the delay of 3 s with which login(1) answers a wrong password.
const LAST_RESORT_WAIT: Duration = Duration::from_millis(3500);
/// A reply that took longer was slowed by its command, and tells nothing about the link.
const LONGEST_ROUND_TRIP: Duration = Duration::from_millis(500);
/// Bounds the wait after a very late reply to a probe, so that it stays below `LAST_RESORT_WAIT`.
const LONGEST_SETTLING: Duration = Duration::from_secs(3);
/// The event loop's timers are no finer than this.
const TICK: Duration = Duration::from_millis(1);

/// Measures the device's silence and speed, and gives the next deadline.
pub struct QuietTimer {
    now: Instant,
    /// When text last came or was asked for. The limit on silence counts from here.
    last_heard: Instant,
    /// When text other than a log message last came, or we pressed a key. `is_quiet` counts from here.
    quiet_since: Instant,
    /// When we sent what has had no reply yet.
    awaiting_reply_since: Option<Instant>,
    round_trip: Duration,
    /// The recent longest time between two pieces of one line.
    gap: Duration,
    /// When the shortest wait that `is_quiet` has refused since `begin_check` is over.
    due: Option<Instant>,
    pub silence_limit: Option<Duration>,
}

impl QuietTimer {
    pub fn new(now: Instant) -> Self {
        let (round_trip, gap) = Default::default();
        Self {
            now,
            last_heard: now,
            quiet_since: now,
            awaiting_reply_since: None,
            round_trip,
            gap,
            due: None,
            silence_limit: None,
        }
    }

    pub fn now(&self) -> Instant {
        self.now
    }

    /// Sets the time and forgets the last deadline, before a task looks at the text again.
    pub fn begin_check(&mut self, now: Instant) {
        (self.now, self.due) = (now, None);
    }

    /// Starts all waits anew, for a new `login` or `exec`.
    pub fn restart(&mut self, now: Instant) {
        (self.now, self.last_heard, self.quiet_since) = (now, now, now);
        (self.due, self.awaiting_reply_since) = (None, None);
    }

    /// The device has been waiting for us, so its silence does not count against it.
    pub fn restart_silence(&mut self, now: Instant) {
        self.last_heard = now;
    }

    /// Notes that text has come: `mid_line` if it continues a line, `is_activity` unless it is a log message.
    pub fn note_text(&mut self, mid_line: bool, is_activity: bool) {
        match self.awaiting_reply_since.take() {
            Some(asked) => self.round_trip = self.now.saturating_duration_since(asked),
            None if mid_line && self.last_heard >= self.quiet_since => {
                let gap = self.now.saturating_duration_since(self.last_heard);
                self.gap = gap.min(LONGEST_GAP).max(self.gap * 7 / 8);
            }
            None => {}
        }
        self.last_heard = self.now;
        if is_activity {
            self.quiet_since = self.now;
        }
    }

    /// We typed something that the device must answer.
    pub fn note_sent(&mut self) {
        self.note_guess();
        (self.awaiting_reply_since, self.last_heard) = (Some(self.now), self.now);
    }

    /// We pressed a key on a guess, which must not put off the time limit.
    pub fn note_guess(&mut self) {
        self.quiet_since = self.now;
        self.gap = self.gap * 3 / 4;
    }

    /// Whether the device has been quiet for long enough. If not, the deadline says when it will have been.
    pub fn is_quiet(&mut self, confidence: Confidence) -> bool {
        let retransmission = self.round_trip.min(LONGEST_ROUND_TRIP) * 2;
        self.is_quiet_for(match confidence {
            Confidence::Sure => Duration::ZERO,
            Confidence::Likely => LIKELY_WAIT,
            Confidence::Doubtful => DOUBTFUL_WAIT + retransmission,
            Confidence::Unlikely => UNLIKELY_WAIT + retransmission,
            Confidence::LastResort => LAST_RESORT_WAIT,
        })
    }

    /// Whether text that looks like the reply to the key pressed at `pressed` can be taken for it. The true
    /// reply takes one round trip. Output that only looks like it comes earlier or later, so the wait grows
    /// with that difference.
    pub fn is_reply_settled(&mut self, pressed: Instant) -> bool {
        let off = self.quiet_since.saturating_duration_since(pressed).abs_diff(self.round_trip);
        self.is_quiet_for((off * 3 / 2 + TICK).min(LONGEST_SETTLING))
    }

    fn is_quiet_for(&mut self, wait: Duration) -> bool {
        // A jittery link needs longer, but the wait must end well before the limit on silence does.
        let wait = (wait + self.gap * 3).min(self.silence_limit.map_or(Duration::MAX, |limit| limit / 5 * 3));
        let due = self.quiet_since + wait;
        let over = wait < TICK || due <= self.now;
        if !over {
            self.due = Some(self.due.map_or(due, |other| other.min(due)));
        }
        over
    }

    fn limit(&self) -> Option<Instant> {
        self.last_heard.checked_add(self.silence_limit?)
    }

    pub fn is_out_of_time(&self) -> bool {
        self.limit().is_some_and(|limit| limit <= self.now)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.due.into_iter().chain(self.limit()).min()
    }
}
