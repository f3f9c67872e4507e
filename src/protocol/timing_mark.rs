//! Discarding output: until a TIMING-MARK is answered (RFC 860, RFC 1116 5.8), or during a Synch (RFC 854).

use std::time::{Duration, Instant};

/// How long output is discarded for a mark that does not come. It is longer than a round trip on a slow link, and short
/// enough that a server that ignores marks does not seem to hang.
pub const MARK_TIMEOUT: Duration = Duration::from_secs(2);

/// How far a Synch from the server has come. A Synch is TCP's urgent signal followed by a data mark (DM).
#[derive(Clone, Copy, Default, PartialEq)]
enum SynchState {
    #[default]
    None,
    /// The urgent octet lies ahead, so a DM met now belongs to an earlier Synch.
    BeforeUrgent,
    /// The urgent octet has been read. Output is discarded until the next DM, or until this time.
    UntilDataMark(Instant),
}

/// Decides when the server's output is discarded, as it is after an interrupt.
#[derive(Default)]
pub struct OutputFlush {
    /// How many DO TIMING-MARKs of ours await their answer.
    unanswered: usize,
    /// Set while output is discarded for those marks.
    give_up_at: Option<Instant>,
    /// A mark has timed out.
    ignores_marks: bool,
    synch: SynchState,
}

impl OutputFlush {
    pub fn is_discarding(&self) -> bool {
        self.give_up_at.is_some() || self.synch != SynchState::None
    }

    /// Whether the server has left a mark unanswered, so that neither marks nor Synch should be used.
    pub fn server_ignores_marks(&self) -> bool {
        self.ignores_marks
    }

    /// Notes a DO TIMING-MARK of ours; `discard` drops output until it is answered.
    pub fn mark_sent(&mut self, discard: bool, now: Instant) {
        self.unanswered += 1;
        if discard {
            self.give_up_at.get_or_insert(now + MARK_TIMEOUT);
        }
    }

    /// Notes WILL or WONT TIMING-MARK; returns whether it answers a mark of ours.
    pub fn mark_answered(&mut self, now: Instant) -> bool {
        let Some(left) = self.unanswered.checked_sub(1) else { return false };
        self.unanswered = left;
        self.give_up_at = (self.give_up_at.is_some() && left > 0).then(|| now + MARK_TIMEOUT);
        true
    }

    /// Notes whether TCP's urgent octet lies beyond the bytes about to be decoded.
    pub fn set_urgent(&mut self, ahead: bool, now: Instant) {
        if ahead {
            self.synch = SynchState::BeforeUrgent;
        } else if self.synch == SynchState::BeforeUrgent {
            self.synch = SynchState::UntilDataMark(now + MARK_TIMEOUT);
        }
    }

    /// Notes a DM, which ends a Synch unless the urgent octet still lies ahead.
    pub fn data_mark(&mut self) {
        if self.synch != SynchState::BeforeUrgent {
            self.synch = SynchState::None;
        }
    }

    /// When [`Self::expire`] has to be called.
    pub fn deadline(&self) -> Option<Instant> {
        let synch = if let SynchState::UntilDataMark(at) = self.synch { Some(at) } else { None };
        synch.into_iter().chain(self.give_up_at).min()
    }

    /// Stops waiting for overdue marks; returns whether there was one.
    pub fn expire(&mut self, now: Instant) -> bool {
        let synch_overdue = matches!(self.synch, SynchState::UntilDataMark(at) if at <= now);
        if synch_overdue {
            self.synch = SynchState::None;
        }
        let mark_overdue = self.give_up_at.take_if(|at| *at <= now).is_some();
        self.ignores_marks |= mark_overdue;
        synch_overdue || mark_overdue
    }
}
