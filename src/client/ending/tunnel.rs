//! When a connection through a proxy or a jump host may be dropped.
//!
//! What the tunnel has taken may still be in its buffers. The only proof of delivery is that the tunnel closes
//! by itself after its input has ended. Not every tunnel does, so the wait follows what it may still hold.

use super::facts::{CloseFacts, RunKind};
use std::time::{Duration, Instant};

/// How long a proxy command gets to show that it has reached the host: enough for a slow SSH login.
pub const CONFIRM_TIMEOUT: Duration = Duration::from_secs(5);
/// A user cannot type while we close, so each stage of closing gets no longer than this.
pub const INTERACTIVE_TIMEOUT: Duration = Duration::from_secs(3);
/// Up to this much input fits in the buffers of a server that is not reading yet.
const SMALL_INPUT: u64 = 64 * 1024;
/// The wait after the tunnel last moved input, if that was small: a few round trips of a slow link.
const SMALL_INPUT_WAIT: Duration = Duration::from_secs(1);
/// The same wait for larger input, which a slow server may be working through.
const LARGE_INPUT_WAIT: Duration = Duration::from_secs(3);
/// The wait for a tunnel that is known to hold input. The server's output cannot prolong a wait beyond it.
const HELD_INPUT_TIMEOUT: Duration = Duration::from_secs(30);
/// The time that any tunnel gets to see the end of its input.
const SHORTEST_WAIT: Duration = Duration::from_millis(200);

/// How far [`TunnelDrain::drain`] has got.
pub enum DrainProgress {
    /// The caller has to end the tunnel's input now.
    Begun,
    Waiting,
    /// The connection may be dropped.
    Done,
    /// Input may have been lost, for this reason.
    Failed(String),
}

/// The traffic through a tunnel, and the wait for it at the end. A direct connection needs no wait.
#[derive(Default)]
pub struct TunnelDrain {
    /// The tunnel as messages name it; `None` for a direct connection.
    name: Option<String>,
    sent: u64,
    /// When input was last seen to move, or to wait in our own buffers.
    busy_at: Option<Instant>,
    received_at: Option<Instant>,
    /// When we ended the tunnel's input.
    input_ended_at: Option<Instant>,
}

impl TunnelDrain {
    pub fn new(name: Option<String>) -> Self {
        Self { name, ..Self::default() }
    }

    /// Bytes that are sent after the drain has begun are only replies to negotiation, which the runtime drops.
    pub fn note_sent(&mut self, count: usize, now: Instant) {
        if self.input_ended_at.is_none() {
            self.sent += count as u64;
            self.busy_at = Some(now);
        }
    }

    pub fn note_in_flight(&mut self, count: usize, now: Instant) {
        if count > 0 {
            self.busy_at = Some(now);
        }
    }

    pub fn note_received(&mut self, now: Instant) {
        self.received_at = Some(now);
    }

    /// Starts or continues the wait. The tunnel must have acknowledged all input.
    pub fn drain(&mut self, facts: &CloseFacts) -> DrainProgress {
        let Some(since) = self.input_ended_at else {
            self.input_ended_at = Some(facts.now);
            return DrainProgress::Begun;
        };
        let (now, status, interactive) =
            (facts.now, facts.transport.tunnel, facts.run == RunKind::Interactive);
        let Some(name) = &self.name else { return DrainProgress::Done };
        self.busy_at = self.busy_at.max(status.forwarded_at);
        let user_has_waited = interactive && now >= since + INTERACTIVE_TIMEOUT;
        let is_over =
            user_has_waited || self.deadline(since, status.holds_input).is_none_or(|end| now >= end);
        let failure = match () {
            () if status.closed && status.dropped_input > 0 => {
                format!(
                    "{name} closed with input unsent: at least {} bytes were not delivered",
                    status.dropped_input
                )
            }
            () if status.closed || facts.transport.broken => return DrainProgress::Done,
            () if facts.transport.unconfirmed && interactive => return DrainProgress::Done,
            () if facts.transport.unconfirmed && now < since + CONFIRM_TIMEOUT => {
                return DrainProgress::Waiting;
            }
            () if facts.transport.unconfirmed => {
                format!("nothing came through {name}, so the host is not known to have been reached")
            }
            () if !is_over => return DrainProgress::Waiting,
            () if !status.holds_input => {
                log::debug!("{name} has not closed, but has had time to pass on {} bytes", self.sent);
                return DrainProgress::Done;
            }
            () if user_has_waited => format!("{name} still holds input, which may not have been delivered"),
            () => format!(
                "{name} passed nothing on for {} s, so the end of the input may not have been delivered",
                HELD_INPUT_TIMEOUT.as_secs()
            ),
        };
        DrainProgress::Failed(failure)
    }

    /// When to stop waiting for the tunnel to close; `None` if nothing was sent through it.
    fn deadline(&self, since: Instant, holds_input: bool) -> Option<Instant> {
        let busy_at = self.busy_at?;
        let deadline = if holds_input {
            busy_at.max(since) + HELD_INPUT_TIMEOUT
        } else if self.sent <= SMALL_INPUT {
            busy_at + SMALL_INPUT_WAIT
        } else {
            // A server that still answers may still be working through the input.
            let received_at = self.received_at.unwrap_or(busy_at).min(since + HELD_INPUT_TIMEOUT);
            busy_at.max(received_at) + LARGE_INPUT_WAIT
        };
        Some(deadline.max(since + SHORTEST_WAIT))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_follows_what_the_tunnel_may_hold() {
        let (start, mut drain) = (Instant::now(), TunnelDrain::default());
        let at = |seconds| start + Duration::from_secs(seconds);
        assert_eq!(drain.deadline(at(2), false), None);
        drain.note_sent(10, at(0));
        assert_eq!(drain.deadline(at(2), false), Some(at(2) + SHORTEST_WAIT));
        drain.note_sent(1 << 20, at(1));
        assert_eq!([drain.deadline(at(2), false), drain.deadline(at(2), true)], [Some(at(4)), Some(at(32))]);
        drain.note_received(at(1000));
        assert_eq!(drain.deadline(at(2), false), Some(at(35)));
    }
}
