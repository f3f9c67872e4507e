//! When a tunnel may be torn down. What it has taken may still be in its buffers, and the only proof that it
//! is not is that the tunnel ends by itself after its input has. Not every tunnel does.

use std::cell::Cell;
use std::time::{Duration, Instant};

/// Up to this much fits in the buffers of a server that is not reading yet.
const LITTLE: u64 = 64 * 1024;
/// How long a tunnel gets after it was last busy, if it took little and if it took more.
const SHORT_WAIT: Duration = Duration::from_secs(1);
const LONGER_WAIT: Duration = Duration::from_secs(3);
/// How long it gets if it is known to hold input, and how long its output can keep it alive.
pub const LONGEST_WAIT: Duration = Duration::from_secs(30);
/// The time to see the end of its input.
const LEAST_WAIT: Duration = Duration::from_millis(200);

#[derive(Default)]
pub struct TunnelActivity {
    pub written: u64,
    /// When input was last seen to move, or to wait.
    busy_at: Cell<Option<Instant>>,
    heard_at: Option<Instant>,
    /// When we ended the tunnel's input.
    pub since: Option<Instant>,
}

impl TunnelActivity {
    pub fn note_written(&mut self, count: usize, now: Instant) {
        self.written += count as u64;
        self.note_busy(now);
    }

    pub fn note_busy(&self, now: Instant) {
        self.busy_at.set(self.busy_at.get().max(Some(now)));
    }

    pub fn note_heard(&mut self, now: Instant) {
        self.heard_at = Some(now);
    }

    /// When to stop waiting for the tunnel to end.
    pub fn deadline(&self, holds_input: bool) -> Option<Instant> {
        let (since, busy_at) = (self.since?, self.busy_at.get()?);
        let deadline = if holds_input {
            busy_at.max(since) + LONGEST_WAIT
        } else if self.written <= LITTLE {
            busy_at + SHORT_WAIT
        } else {
            // A server that still answers may still be working through the input.
            let heard_at = self.heard_at.unwrap_or(busy_at).min(since + LONGEST_WAIT);
            busy_at.max(heard_at) + LONGER_WAIT
        };
        Some(deadline.max(since + LEAST_WAIT))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_follows_what_the_tunnel_may_hold() {
        let (start, mut parting) = (Instant::now(), TunnelActivity::default());
        let at = |seconds| start + Duration::from_secs(seconds);
        parting.since = Some(at(2));
        assert_eq!(parting.deadline(false), None);
        parting.note_written(10, at(0));
        assert_eq!(parting.deadline(false), Some(at(2) + LEAST_WAIT));
        parting.note_written(1 << 20, at(1));
        assert_eq!([parting.deadline(false), parting.deadline(true)], [Some(at(4)), Some(at(32))]);
        parting.note_heard(at(1000));
        assert_eq!(parting.deadline(false), Some(at(35)));
    }
}
