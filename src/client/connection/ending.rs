//! When a connection ends: after the input does, after `close`, or after the server's side does. In each
//! case, input is delivered first or its loss is reported.

use super::linger::{Linger, LingerRule};
use super::probe::PortProbe;
use crate::client::event::TransportStatus;
use crate::clock::PausableClock;
use std::time::{Duration, Instant};

/// Input that ends with a pause this long has done its own waiting.
const OWN_PAUSE: Duration = Duration::from_millis(500);
/// No event tells that the server has acknowledged, so it is looked for this often.
pub const DELIVERY_CHECK: Duration = Duration::from_millis(10);
/// How long `close` waits for a server that takes nothing: with a user waiting, and without.
const SHORT_GRACE: Duration = Duration::from_secs(1);
pub const LONG_GRACE: Duration = Duration::from_secs(30);
/// A user cannot type while we close, so even a server that is still reading gets no longer than this.
pub const ATTENDED_LIMIT: Duration = Duration::from_secs(3);
/// How long input is offered to a server that has closed its own side.
const HALF_CLOSE_GRACE: Duration = Duration::from_secs(3);
/// After a reset, how long input may take to show that it is a probe.
const PROBE_PATIENCE: Duration = Duration::from_millis(250);

/// Why a connection ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CloseReason {
    Close,
    Quit,
    InputEnded,
    /// The input has ended, and the server only trickles.
    Trickle,
    OutputClosed,
    ServerClosed,
}

/// The state of what feeds the connection.
#[derive(Clone, Copy)]
pub struct InputState {
    /// Standard input has ended, and all of it has been taken.
    pub exhausted: bool,
    /// Nor is there a script or a prompt, so nothing more will come.
    pub finished: bool,
    /// A script has statements left, which learn of the stream's end themselves.
    pub scripted: bool,
    /// A transfer or a program has the data, and sees to the end of the stream itself.
    pub lent: bool,
    /// Until when more is to be expected from a writer that was in full flow.
    pub more_expected_until: Option<Instant>,
}

pub struct CloseFacts {
    pub now: Instant,
    pub transport: TransportStatus,
    pub input: InputState,
    pub attended: bool,
    /// The classic pipeline's rules apply: there is no `-q`, `--linger` or script.
    pub classic: bool,
    pub linger: Option<Duration>,
    /// Bytes of input that the server does not have, and those of them that are still here.
    pub undelivered: usize,
    pub backlog: usize,
    /// Something waits to be sent, if only a reply; and a timer will move it along.
    pub unsent: bool,
    pub timed: bool,
    /// The server has left our replies unread, or has held back our input for long.
    pub unwilling: bool,
    /// How the server's stream has ended, if it has: cleanly or not.
    pub ended: Option<bool>,
}

pub enum CloseDecision {
    Wait(Option<Instant>),
    End(CloseReason),
}

pub struct ClosePolicy {
    pub probe: PortProbe,
    had_input: bool,
    /// The last moment at which input was being sent or waited for.
    busy_at: Instant,
    linger: Option<Linger>,
    /// What was undelivered when last looked at, and since when.
    stalled: Option<(usize, Instant)>,
    /// Why we have decided to close, and when.
    closing: Option<(CloseReason, Instant)>,
    server_ended_at: Option<Instant>,
}

impl ClosePolicy {
    pub fn new(now: Instant) -> Self {
        Self {
            probe: PortProbe::default(),
            had_input: false,
            busy_at: now,
            linger: None,
            stalled: None,
            closing: None,
            server_ended_at: None,
        }
    }

    pub fn note_input(&mut self, now: Instant) {
        self.had_input = true;
        self.note_busy(now);
    }

    /// Input that is a request, whatever its text.
    pub fn note_request(&mut self, now: Instant) {
        self.probe.note_request();
        self.note_input(now);
    }

    /// Time spent waiting for the server is no pause in the input.
    pub fn note_busy(&mut self, now: Instant) {
        self.busy_at = now;
    }

    pub fn note_heard(&mut self, clock: &PausableClock) {
        if let Some(linger) = &mut self.linger {
            linger.note_heard(clock);
        }
    }

    pub fn close(&mut self, reason: CloseReason, now: Instant) {
        self.closing = Some((reason, self.closing.map_or(now, |closing| closing.1)));
    }

    pub fn is_closing(&self) -> bool {
        self.closing.is_some()
    }

    /// Whether the run only tests the port, so that nothing that happens to the connection is a failure.
    pub fn is_probe(&self, facts: &CloseFacts) -> bool {
        let asked_to_close = matches!(self.closing, Some((CloseReason::Close | CloseReason::Quit, _)));
        let known = facts.input.exhausted || self.probe.has_text() || asked_to_close;
        facts.classic && !facts.attended && known && self.probe.holds() && !facts.transport.unconfirmed
    }

    pub fn decide(&mut self, facts: &CloseFacts, clock: &PausableClock) -> CloseDecision {
        match (self.closing, facts.ended) {
            (Some((reason, since)), _) => self.await_delivery(reason, since, facts),
            (None, Some(_)) if facts.input.lent && !facts.transport.broken => CloseDecision::Wait(None),
            (None, Some(clean)) => self.await_rest_of_input(clean, facts),
            (None, None) if facts.input.finished => self.linger(facts, clock),
            (None, None) => CloseDecision::Wait(None),
        }
    }

    /// Whether delivery has made no progress for `grace`.
    fn is_stuck(&mut self, grace: Duration, facts: &CloseFacts) -> bool {
        self.stalled.take_if(|stalled| stalled.0 != facts.undelivered || facts.timed);
        facts.now >= self.stalled.get_or_insert((facts.undelivered, facts.now)).1 + grace
    }

    fn await_delivery(&mut self, reason: CloseReason, since: Instant, facts: &CloseFacts) -> CloseDecision {
        let patient = !facts.attended
            && facts.undelivered > 0
            && !facts.unwilling
            && reason != CloseReason::OutputClosed;
        let delivered = facts.undelivered == 0 && !facts.unsent;
        let dead = facts.transport.broken || facts.ended == Some(false);
        let overdue = facts.attended && facts.now >= since + ATTENDED_LIMIT;
        if delivered
            || dead
            || overdue
            || self.is_stuck(if patient { LONG_GRACE } else { SHORT_GRACE }, facts)
        {
            return CloseDecision::End(reason);
        }
        CloseDecision::Wait(Some(facts.now + DELIVERY_CHECK))
    }

    /// The server's stream has ended, but it may have closed only that half and still be reading.
    fn await_rest_of_input(&mut self, clean: bool, facts: &CloseFacts) -> CloseDecision {
        let (now, dead) = (facts.now, facts.transport.broken || !clean);
        let again = CloseDecision::Wait(Some(now + DELIVERY_CHECK));
        let may_be_probe = facts.classic && !facts.attended && self.probe.holds() && !facts.input.exhausted;
        if dead && may_be_probe && now < *self.server_ended_at.get_or_insert(now) + PROBE_PATIENCE {
            return again;
        }
        if facts.undelivered > 0 && (dead || self.is_stuck(HALF_CLOSE_GRACE, facts)) {
            return CloseDecision::End(CloseReason::ServerClosed);
        }
        let flowing = facts.input.more_expected_until.is_some_and(|until| now < until) && !facts.attended;
        if facts.undelivered > 0 || facts.timed || facts.input.scripted || !facts.transport.idle || flowing {
            again
        } else {
            CloseDecision::End(CloseReason::ServerClosed)
        }
    }

    fn rule(&self, facts: &CloseFacts) -> LingerRule {
        match facts.linger {
            Some(length) => LingerRule::Silence(length),
            None if !self.had_input || facts.now >= self.busy_at + OWN_PAUSE => LingerRule::AT_ONCE,
            None if self.is_probe(facts) => LingerRule::Probe,
            None if facts.classic => LingerRule::Trickle,
            None => LingerRule::DEFAULT,
        }
    }

    fn linger(&mut self, facts: &CloseFacts, clock: &PausableClock) -> CloseDecision {
        let (now, rule) = (facts.now, self.rule(facts));
        let linger = self.linger.get_or_insert(Linger::new(rule, clock));
        let probes = linger.rule == LingerRule::Probe;
        if facts.timed || (if probes { facts.backlog } else { facts.undelivered }) > 0 {
            linger.note_undelivered(clock);
            return CloseDecision::Wait(Some(now + DELIVERY_CHECK));
        }
        linger.decide(clock)
    }
}
