//! How fast the device is, and how long it must be quiet before its last line is believed.

use std::time::{Duration, Instant};

/// How far a line can be trusted to be what it looks like. The less, the longer nothing must follow it.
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
/// Timers are no finer than this.
const TICK: Duration = Duration::from_millis(1);

pub struct QuietTimer {
    now: Instant,
    /// When the limit on silence began.
    last_heard: Instant,
    /// The same, but our own keys count and log messages do not.
    quiet_since: Instant,
    /// When we sent what has had no reply yet.
    awaiting_reply_since: Option<Instant>,
    round_trip: Duration,
    /// The recent longest time between two pieces of one line.
    gap: Duration,
    /// When the wait that was last asked about is over.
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

    /// Begins a look at the device's text, which sets the next deadline.
    pub fn begin_check(&mut self, now: Instant) {
        (self.now, self.due) = (now, None);
    }

    pub fn restart(&mut self, now: Instant) {
        self.due = self.due.map(|due| now + due.saturating_duration_since(self.quiet_since));
        (self.now, self.last_heard, self.quiet_since) = (now, now, now);
        self.awaiting_reply_since = self.awaiting_reply_since.map(|_| now);
    }

    /// The device has been waiting for us, so its silence does not count against it.
    pub fn restart_silence(&mut self, now: Instant) {
        self.last_heard = now;
    }

    /// Text came. `news` is false for a log message.
    pub fn note_text(&mut self, mid_line: bool, news: bool) {
        match self.awaiting_reply_since.take() {
            Some(asked) => self.round_trip = self.now.saturating_duration_since(asked),
            None if mid_line && self.last_heard >= self.quiet_since => {
                let gap = self.now.saturating_duration_since(self.last_heard);
                self.gap = gap.min(LONGEST_GAP).max(self.gap * 7 / 8);
            }
            None => {}
        }
        self.last_heard = self.now;
        if news {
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
    pub fn is_quiet(&mut self, trust: Confidence) -> bool {
        let millis = Duration::from_millis;
        self.is_quiet_for(match trust {
            Confidence::Sure => Duration::ZERO,
            Confidence::Likely => millis(75),
            Confidence::Doubtful => millis(600) + self.round_trip.min(millis(500)) * 2,
            Confidence::Unlikely => millis(1600) + self.round_trip.min(millis(500)) * 2,
            Confidence::LastResort => millis(3500),
        })
    }

    /// Whether what looks like the reply to a key pressed at `pressed` is that. Output that only looks so
    /// comes early or late, and the true reply follows it by no more than it was off.
    pub fn is_reply_settled(&mut self, pressed: Instant) -> bool {
        let off = self.quiet_since.saturating_duration_since(pressed).abs_diff(self.round_trip);
        self.is_quiet_for((off * 3 / 2 + TICK).min(Duration::from_secs(3)))
    }

    fn is_quiet_for(&mut self, wait: Duration) -> bool {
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
