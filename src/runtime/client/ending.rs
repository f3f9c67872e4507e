//! When a connection ends: after the input does, after `close`, or after the server's side does. In each
//! case, input is delivered first or its loss is reported.

use super::disconnect::Reason;
use super::link::Link;
use super::{Client, Flow};
use std::time::{Duration, Instant};

/// The silence that ends a run whose input has ended.
const USUAL_LINGER: Duration = Duration::from_secs(2);
/// Input that ends with a pause this long has done its own waiting.
const OWN_PAUSE: Duration = Duration::from_millis(500);
/// No event tells that the server has acknowledged, so it is looked for this often.
const DELIVERY_CHECK: Duration = Duration::from_millis(10);
/// How long `close` waits for a server that takes nothing: with a user waiting, and without.
const SHORT_GRACE: Duration = Duration::from_secs(1);
const LONG_GRACE: Duration = Duration::from_secs(30);
/// A user cannot type while we close, so even a server that is still reading gets no longer than this.
const ATTENDED_LIMIT: Duration = Duration::from_secs(3);
/// How long input is offered to a server that has closed its own side.
const HALF_CLOSE_GRACE: Duration = Duration::from_secs(3);

pub struct Ending {
    had_input: bool,
    /// The last moment at which input was being sent or waited for.
    busy_at: Instant,
    /// Whether input ended with a pause, once it has ended.
    paused: Option<bool>,
    /// The last moment at which the server could not have been heard answering.
    deaf_at: Instant,
    /// What was undelivered when last looked at, and since when.
    stalled: Option<(usize, Instant)>,
    /// The user has asked to close.
    pub closing: Option<Reason>,
    closing_since: Option<Instant>,
    /// How much had arrived when we decided to close.
    arrived: Option<u64>,
}

impl Ending {
    pub fn new(now: Instant) -> Self {
        Self {
            had_input: false,
            busy_at: now,
            paused: None,
            deaf_at: now,
            stalled: None,
            closing: None,
            closing_since: None,
            arrived: None,
        }
    }

    pub fn note_input(&mut self, now: Instant) {
        self.had_input = true;
        self.note_busy(now);
    }

    /// Time spent waiting for the server is no pause in the input.
    pub fn note_busy(&mut self, now: Instant) {
        self.busy_at = now;
    }

    pub fn note_deaf(&mut self, now: Instant) {
        self.deaf_at = now;
    }

    /// Whether delivery has made no progress for `grace`.
    fn is_stuck(&mut self, undelivered: usize, grace: Duration, now: Instant) -> bool {
        self.stalled.take_if(|stalled| stalled.0 != undelivered);
        now >= self.stalled.get_or_insert((undelivered, now)).1 + grace
    }
}

enum Verdict {
    Wait(Option<Instant>),
    End(Reason),
}

impl Client {
    /// Ends the connection if it is over; returns when to look again. `idle` says that this turn of the
    /// loop moved nothing, so that no more input is ready.
    pub(super) fn check_ending(&mut self, idle: bool) -> Flow<Option<Instant>> {
        let Link::Up(connection) = &self.link else { return Ok(None) };
        let verdict = match (connection.ending.closing, &connection.end) {
            (Some(reason), _) => self.await_delivery(reason),
            (None, Some(_)) => self.await_rest_of_input(idle),
            (None, None) if self.input.is_exhausted() && self.script.is_idle() && self.prompt.is_none() => {
                self.linger()
            }
            (None, None) => Verdict::Wait(None),
        };
        match verdict {
            Verdict::Wait(until) => Ok(until),
            Verdict::End(reason) if reason != Reason::OutputClosed && self.owes_output() => Ok(None),
            Verdict::End(reason) => self.disconnect(reason).map(|()| Some(self.now)),
        }
    }

    /// Whether data that arrived before we decided to close is still unread, as a slow reader of our
    /// output can cause. Someone who types `quit` does not want the rest.
    fn owes_output(&mut self) -> bool {
        let Some(connection) = self.link.connection().filter(|_| self.terminal.is_none()) else {
            return false;
        };
        let arrived =
            connection.ending.arrived.unwrap_or_else(|| connection.received + connection.transport.unread());
        connection.ending.arrived = Some(arrived);
        connection.received < arrived && connection.transport.readable && connection.can_receive()
    }

    fn await_delivery(&mut self, reason: Reason) -> Verdict {
        let Link::Up(connection) = &mut self.link else { return Verdict::Wait(None) };
        let undelivered = connection.undelivered();
        let unattended = self.terminal.is_none() && undelivered > 0 && !connection.session.is_saturated();
        let grace = if unattended && reason != Reason::OutputClosed { LONG_GRACE } else { SHORT_GRACE };
        let delivered = undelivered == 0
            && connection.session.poll_transmit().is_none()
            && !connection.session.is_breaking();
        let dead = connection.is_dead();
        let overdue = self.now >= *connection.ending.closing_since.get_or_insert(self.now) + ATTENDED_LIMIT;
        if delivered
            || dead
            || (overdue && self.terminal.is_some())
            || connection.ending.is_stuck(undelivered, grace, self.now)
        {
            return Verdict::End(reason);
        }
        Verdict::Wait(Some(self.now + DELIVERY_CHECK))
    }

    /// The server's stream has ended, but it may have closed only that half and still be reading.
    fn await_rest_of_input(&mut self, idle: bool) -> Verdict {
        let Link::Up(connection) = &mut self.link else { return Verdict::Wait(None) };
        let dead = connection.is_dead();
        let undelivered = connection.undelivered();
        if undelivered > 0 && (dead || connection.ending.is_stuck(undelivered, HALF_CLOSE_GRACE, self.now)) {
            return Verdict::End(Reason::Server);
        }
        let flowing =
            self.input.flowing_until().is_some_and(|until| self.now < until) && self.terminal.is_none();
        if undelivered > 0 || !idle || flowing {
            return Verdict::Wait(Some(self.now + DELIVERY_CHECK));
        }
        Verdict::End(Reason::Server)
    }

    fn linger(&mut self) -> Verdict {
        let Link::Up(connection) = &mut self.link else { return Verdict::Wait(None) };
        let ending = &mut connection.ending;
        if ending.paused.is_none() {
            ending.paused = Some(!ending.had_input || self.now >= ending.busy_at + OWN_PAUSE);
            ending.deaf_at = self.now;
            connection.session.handle_input_end();
            return Verdict::Wait(Some(self.now));
        }
        let usual = if ending.paused == Some(true) { Duration::ZERO } else { USUAL_LINGER };
        let silence = self.settings.linger.map_or(usual, |linger| linger.0);
        if connection.undelivered() > 0 {
            connection.ending.deaf_at = self.now;
            return Verdict::Wait(Some(self.now + DELIVERY_CHECK));
        }
        if connection.session.is_expecting() || (self.console.is_behind(false) && !silence.is_zero()) {
            return Verdict::Wait(None);
        }
        match connection.ending.deaf_at.max(connection.session.last_heard()) + silence {
            until if self.now < until => Verdict::Wait(Some(until)),
            _ => Verdict::End(Reason::InputEnded),
        }
    }
}
