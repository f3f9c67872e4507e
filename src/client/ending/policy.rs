//! Decides when a connection is over: after `close`, after the input ends, or after the server closes.

use super::facts::{CloseDecision, CloseFacts, CloseReason, InputFeeder, RunKind, SendState};
use super::linger::{Linger, LingerRule};
use super::probe::PortProbe;
use super::report::CloseReport;
use super::tunnel::{DrainProgress, INTERACTIVE_TIMEOUT, TunnelDrain};
use crate::client::context::ClientContext;
use crate::client::event::Effect;
use crate::clock::PausableClock;
use std::io;
use std::time::{Duration, Instant};

/// Input that ends after a pause this long, as in `(echo x; sleep 1) | telnet`, has waited for replies itself.
const OWN_PAUSE: Duration = Duration::from_millis(500);
/// No event tells that the server has acknowledged data, so the socket is asked this often.
const DELIVERY_POLL_INTERVAL: Duration = Duration::from_millis(10);
/// How long delivery may stall when a user is waiting, when no input is at stake, or when the server refuses it.
const SHORT_STALL_TIMEOUT: Duration = Duration::from_secs(1);
/// How long delivery may stall otherwise. A busy server can pause for seconds, and giving up loses input.
const LONG_STALL_TIMEOUT: Duration = Duration::from_secs(30);
/// How long delivery may stall once the server has closed its side. Most such servers have stopped reading.
const HALF_CLOSE_TIMEOUT: Duration = Duration::from_secs(3);
/// A server may reset the connection before `echo |` has written. The input gets this long to show what it is.
const PROBE_INPUT_TIMEOUT: Duration = Duration::from_millis(250);

enum CloseState {
    Open,
    /// The input has ended, and the server's last replies are awaited.
    Lingering(Linger),
    /// We have decided to close, and the input is being delivered.
    Closing {
        reason: CloseReason,
        since: Instant,
    },
}

/// A count of undelivered bytes that has not changed for a while.
struct Stall {
    undelivered: usize,
    since: Instant,
}

/// Follows one connection, and decides when it may be dropped.
pub struct ClosePolicy {
    state: CloseState,
    opened: Instant,
    /// How the server's stream ended, once it has.
    server_end: Option<io::Result<()>>,
    /// When the connection was first seen to be dead.
    dead_since: Option<Instant>,
    /// Since when the server has been suspending our sending (RFC 2217).
    suspended_since: Option<Instant>,
    had_input: bool,
    /// The last moment at which input was being sent, or a script was waiting for the server.
    busy_at: Instant,
    probe: PortProbe,
    stall: Option<Stall>,
    tunnel: TunnelDrain,
    received: u64,
    /// The value of `received` once all that had arrived before the decision to end has been read.
    receive_until: Option<u64>,
    next_check: Option<Instant>,
}

impl ClosePolicy {
    /// `tunnel` names the proxy or program that the connection passes through.
    pub fn new(tunnel: Option<String>, now: Instant) -> Self {
        Self {
            state: CloseState::Open,
            opened: now,
            server_end: None,
            dead_since: None,
            suspended_since: None,
            had_input: false,
            busy_at: now,
            probe: PortProbe::default(),
            stall: None,
            tunnel: TunnelDrain::new(tunnel),
            received: 0,
            receive_until: None,
            next_check: None,
        }
    }

    /// Standard input has given the session this text.
    pub fn note_text(&mut self, text: &[u8], now: Instant) {
        self.probe.note_text(text);
        (self.had_input, self.busy_at) = (true, now);
    }

    /// A command has sent something, so the run is no port probe.
    pub fn note_request(&mut self, now: Instant) {
        self.probe.note_request();
        (self.had_input, self.busy_at) = (true, now);
    }

    /// Something waits for the server, so the present time is not a pause in the input.
    pub fn note_busy(&mut self, now: Instant) {
        self.busy_at = now;
    }

    pub fn note_sent(&mut self, count: usize, now: Instant) {
        self.tunnel.note_sent(count, now);
    }

    pub fn note_received(&mut self, count: usize, now: Instant) {
        self.received += count as u64;
        self.tunnel.note_received(now);
    }

    /// The server has sent data or agreed to an option. Unlike `note_received`, a keep-alive does not count.
    pub fn note_heard(&mut self, clock: &PausableClock) {
        if let CloseState::Lingering(linger) = &mut self.state {
            linger.note_heard(clock);
        }
    }

    pub fn note_suspended(&mut self, suspended: bool, now: Instant) {
        self.suspended_since = suspended.then(|| self.suspended_since.unwrap_or(now));
    }

    /// The server's stream has ended. The first error is the one that is kept.
    pub fn note_server_end(&mut self, how: io::Result<()>) {
        if !self.has_failed() {
            self.server_end = Some(how);
        }
    }

    /// Starts to close. A later reason replaces an earlier one, but does not restart the time limit.
    pub fn close(&mut self, reason: CloseReason, now: Instant) {
        let since = if let CloseState::Closing { since, .. } = self.state { since } else { now };
        self.state = CloseState::Closing { reason, since };
    }

    pub fn is_closing(&self) -> bool {
        matches!(self.state, CloseState::Closing { .. })
    }

    pub fn server_has_ended(&self) -> bool {
        self.server_end.is_some()
    }

    fn has_failed(&self) -> bool {
        matches!(self.server_end, Some(Err(_)))
    }

    /// Whether a server that has suspended our sending is no longer expected to resume it.
    pub fn is_suspended_for_good(&self, now: Instant) -> bool {
        self.suspended_since.is_some_and(|since| now >= since + LONG_STALL_TIMEOUT || self.server_has_ended())
    }

    /// Whether `check` has anything to decide. Most turns are spared the system calls that its facts cost.
    pub fn wants_check(&self, feeder: InputFeeder) -> bool {
        let is_fed = matches!(feeder, InputFeeder::Stdin | InputFeeder::Script);
        self.is_closing() || self.server_has_ended() || !is_fed || self.next_check.is_some()
    }

    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        let suspension_limit = self.suspended_since.map(|since| since + LONG_STALL_TIMEOUT);
        self.next_check.into_iter().chain(suspension_limit.filter(|&limit| limit > now)).min()
    }

    /// Returns the report of the connection's end, once it is over.
    pub fn check(&mut self, cx: &mut ClientContext, facts: &CloseFacts) -> Option<CloseReport> {
        self.tunnel.note_in_flight(facts.transport.in_flight, facts.now);
        self.next_check = None;
        let reason = match self.decide(facts, &cx.clock) {
            CloseDecision::End(reason) => reason,
            CloseDecision::Wait(until) => {
                self.next_check = until;
                return None;
            }
        };
        if reason != CloseReason::OutputClosed {
            if facts.undelivered == 0 && !self.drain_tunnel(cx, facts) {
                self.close(reason, facts.now);
                self.next_check = Some(facts.now + DELIVERY_POLL_INTERVAL);
                return None;
            }
            if self.has_unread_output(facts) {
                return None;
            }
        }
        let error = self.server_end.as_ref().and_then(|end| end.as_ref().err());
        Some(CloseReport::new(reason, error, self.is_probe(facts), facts.now - self.opened, facts))
    }

    fn decide(&mut self, facts: &CloseFacts, clock: &PausableClock) -> CloseDecision {
        match (&self.state, self.server_has_ended(), facts.input.feeder) {
            (&CloseState::Closing { reason, since }, _, _) => self.await_delivery(reason, since, facts),
            (_, true, InputFeeder::Task) if !facts.transport.broken => CloseDecision::Wait(None),
            (_, true, _) => self.await_rest_of_input(facts),
            (_, false, InputFeeder::Nothing) => self.await_replies(facts, clock),
            (_, false, _) => CloseDecision::Wait(None),
        }
    }

    /// After `close` or `quit`: waits until the server has the input, or will never get it.
    fn await_delivery(&mut self, reason: CloseReason, since: Instant, facts: &CloseFacts) -> CloseDecision {
        let interactive = facts.run == RunKind::Interactive;
        let input_at_stake = facts.undelivered > 0
            && facts.sending != SendState::Blocked
            && reason != CloseReason::OutputClosed;
        let timeout = if input_at_stake && !interactive { LONG_STALL_TIMEOUT } else { SHORT_STALL_TIMEOUT };
        let why = match () {
            () if facts.undelivered == 0 && facts.sending == SendState::Empty => {
                return CloseDecision::End(reason);
            }
            () if self.is_dead(facts) => "the connection has failed",
            () if interactive && facts.now >= since + INTERACTIVE_TIMEOUT => {
                "the user has waited long enough"
            }
            () if self.has_stalled(timeout, facts) => "the server takes nothing",
            () => return poll_again(facts),
        };
        log::debug!("giving up on {} undelivered bytes: {why}", facts.undelivered);
        CloseDecision::End(reason)
    }

    /// After the server's stream has ended: the server may have closed only that half, and still be reading.
    fn await_rest_of_input(&mut self, facts: &CloseFacts) -> CloseDecision {
        let (now, dead) = (facts.now, self.is_dead(facts));
        let may_be_probe =
            facts.run == RunKind::ClassicPipeline && self.probe.asks_nothing() && !facts.input.exhausted;
        if dead && may_be_probe && now < *self.dead_since.get_or_insert(now) + PROBE_INPUT_TIMEOUT {
            return poll_again(facts);
        }
        if facts.undelivered > 0 && (dead || self.has_stalled(HALF_CLOSE_TIMEOUT, facts)) {
            return CloseDecision::End(CloseReason::ServerClosed);
        }
        let sending = facts.undelivered > 0 || facts.sending == SendState::Timed;
        let piping = facts.run != RunKind::Interactive
            && facts.input.more_expected_until.is_some_and(|until| now < until);
        if sending || piping || facts.input.feeder == InputFeeder::Script || !facts.transport.idle {
            poll_again(facts)
        } else {
            CloseDecision::End(CloseReason::ServerClosed)
        }
    }

    /// After the input has ended: waits for the server's last replies, from when it has all the input.
    fn await_replies(&mut self, facts: &CloseFacts, clock: &PausableClock) -> CloseDecision {
        let CloseState::Lingering(linger) = &mut self.state else {
            let rule = self.linger_rule(facts);
            log::debug!("the input has ended; {rule}");
            self.state = CloseState::Lingering(Linger::new(rule, clock));
            return self.await_replies(facts, clock);
        };
        // A probe does not wait for an acknowledgement, since it does not matter whether its line arrives.
        let unsent = if linger.rule == LingerRule::Probe { facts.backlog } else { facts.undelivered };
        if unsent > 0 || facts.sending == SendState::Timed {
            linger.note_undelivered(clock);
            return poll_again(facts);
        }
        linger.decide(clock)
    }

    fn linger_rule(&self, facts: &CloseFacts) -> LingerRule {
        match facts.linger {
            Some(length) => LingerRule::Silence(length),
            None if !self.had_input || facts.now >= self.busy_at + OWN_PAUSE => LingerRule::AT_ONCE,
            None if self.is_probe(facts) => LingerRule::Probe,
            None if facts.run == RunKind::ClassicPipeline => LingerRule::Trickle,
            None => LingerRule::DEFAULT,
        }
    }

    /// Whether the run only tests the port, so that neither a reset nor undelivered input is a failure.
    fn is_probe(&self, facts: &CloseFacts) -> bool {
        let asked_to_close =
            matches!(self.state, CloseState::Closing { reason: CloseReason::Close | CloseReason::Quit, .. });
        let input_is_known = facts.input.exhausted || self.probe.has_text() || asked_to_close;
        let reached_host = !facts.transport.unconfirmed;
        facts.run == RunKind::ClassicPipeline && input_is_known && self.probe.asks_nothing() && reached_host
    }

    fn is_dead(&self, facts: &CloseFacts) -> bool {
        facts.transport.broken || self.has_failed()
    }

    /// Whether delivery has made no progress for `timeout`. Waiting for one of our own timers is progress.
    fn has_stalled(&mut self, timeout: Duration, facts: &CloseFacts) -> bool {
        let CloseFacts { now, undelivered, sending, .. } = *facts;
        self.stall.take_if(|stall| stall.undelivered != undelivered || sending == SendState::Timed);
        now >= self.stall.get_or_insert(Stall { undelivered, since: now }).since + timeout
    }

    /// Returns whether the tunnel, if there is one, no longer has to be waited for.
    fn drain_tunnel(&mut self, cx: &mut ClientContext, facts: &CloseFacts) -> bool {
        match self.tunnel.drain(facts) {
            DrainProgress::Begun => cx.request(Effect::ShutDownWrite),
            DrainProgress::Waiting => {}
            DrainProgress::Done => return true,
            DrainProgress::Failed(why) => {
                self.note_server_end(Err(io::Error::other(why)));
                return true;
            }
        }
        false
    }

    /// Whether data that arrived before the decision to end is still unread, as a slow reader of our output can
    /// cause. A user who types `quit` does not want the rest.
    fn has_unread_output(&mut self, facts: &CloseFacts) -> bool {
        let until = *self.receive_until.get_or_insert(self.received + facts.transport.unread);
        let can_read = facts.transport.readable && facts.can_receive && !self.server_has_ended();
        facts.run != RunKind::Interactive && self.received < until && can_read
    }
}

fn poll_again(facts: &CloseFacts) -> CloseDecision {
    CloseDecision::Wait(Some(facts.now + DELIVERY_POLL_INTERVAL))
}
