//! An open connection: joins its Telnet session to the stream under it and to the rules for ending.

use crate::client::context::ClientContext;
use crate::client::ending::{CloseFacts, ClosePolicy, CloseReport, InputState, RunKind, SendState};
use crate::client::event::{NetEvent, Redial, RouteInfo, TransportStatus};
use crate::clock::{PausableClock, TimeBase};
use crate::queue::ByteQueue;
use crate::session::{Session, SessionNotice};
use std::time::Instant;

/// A connection from its banner to its end.
pub struct Connection {
    pub session: Session,
    pub ending: ClosePolicy,
    pub route: RouteInfo,
    /// Why the dialler has the stream at the moment, if it has.
    pub redial: Option<Redial>,
    /// The end of this connection has cut short a script that will start again on the next.
    pub script_will_rerun: bool,
    /// Received bytes that the session has not taken yet, because its replies are backed up.
    undecoded: ByteQueue,
    /// The unacknowledged bytes, as of the last [`TransportStatus`].
    in_flight: usize,
}

impl Connection {
    pub fn new(session: Session, route: RouteInfo, now: Instant) -> Self {
        Self {
            session,
            ending: ClosePolicy::new(route.tunnel.clone(), now),
            route,
            redial: None,
            script_will_rerun: false,
            undecoded: ByteQueue::default(),
            in_flight: 0,
        }
    }

    /// Whether the server's stream has ended. We may still be sending.
    pub fn has_ended(&self) -> bool {
        self.ending.server_has_ended()
    }

    /// How many bytes of input the server has not acknowledged.
    pub fn undelivered(&self) -> usize {
        self.session.undelivered(self.in_flight)
    }

    pub fn can_receive(&self) -> bool {
        !self.has_ended() && self.undecoded.is_empty() && !self.session.has_reply_backlog()
    }

    /// Handles the events that concern only the stream.
    pub fn handle(&mut self, cx: &ClientContext, event: NetEvent) {
        match event {
            NetEvent::Received(bytes) => self.handle_received(cx, bytes),
            NetEvent::Sent(count) => {
                self.session.handle_transmitted(count);
                self.ending.note_sent(count, cx.now());
            }
            NetEvent::SendFailed => self.session.handle_write_failure(),
            NetEvent::Urgent(ahead) => self.session.handle_urgent(ahead),
            NetEvent::Ended(how) => self.ending.note_server_end(how),
            NetEvent::Connected(route) => (self.route, self.redial) = (route, None),
            _ => {}
        }
    }

    fn handle_received(&mut self, cx: &ClientContext, bytes: &[u8]) {
        if cx.settings.timestamps.is_some() {
            self.session.set_time_of_day((cx.system.local_time)().since_midnight);
        }
        self.ending.note_received(bytes.len(), cx.now());
        let taken = self.session.handle_received(bytes);
        self.undecoded.back().extend_from_slice(&bytes[taken..]);
    }

    /// Gives the session the bytes that it left earlier, and runs its timers; returns whether it did either.
    pub fn advance(&mut self, clock: &PausableClock) -> bool {
        let now = clock.now(TimeBase::Real);
        let resumes = clock.is_running(TimeBase::Reading)
            && !self.undecoded.is_empty()
            && !self.session.has_reply_backlog();
        if resumes {
            let taken = self.session.handle_received(&self.undecoded);
            self.undecoded.consume(taken);
        }
        let due = self.session.poll_deadline().is_some_and(|deadline| deadline <= now);
        if due {
            self.session.handle_timeout();
        }
        if self.session.last_received() >= now {
            self.ending.note_heard(clock);
        }
        if self.session.backlog() > 0 {
            self.ending.note_busy(now);
        }
        self.ending.note_suspended(self.session.is_suspended_by_server(), now);
        resumes || due
    }

    /// Whether the next command must wait for what was queued before it. A server that suspends our sending for
    /// ever must not keep a `quit` from being reached.
    pub fn blocks_commands(&self, now: Instant) -> bool {
        self.session.has_pending_work() && !self.ending.is_suspended_for_good(now)
    }

    pub fn deadline(&self, now: Instant, paused: bool) -> Option<Instant> {
        let ending = if paused || self.redial.is_some() { None } else { self.ending.deadline(now) };
        ending.into_iter().chain(self.session.poll_deadline()).min()
    }

    /// Moves the session's notices and output to the output queues.
    pub fn collect(&mut self, cx: &mut ClientContext) {
        for notice in self.session.poll_notices() {
            match notice {
                SessionNotice::Info(text) => cx.print_reply(&text),
                SessionNotice::Warning(text) => cx.warn(&text),
            }
        }
        cx.output.collect(&mut self.session);
    }

    /// Whether `check_end` should be called at the end of this turn.
    pub fn may_end(&self, input: InputState) -> bool {
        self.redial.is_none() && self.ending.wants_check(input.feeder)
    }

    /// Returns the report of the connection's end, once it is over.
    pub fn check_end(
        &mut self,
        cx: &mut ClientContext,
        transport: TransportStatus,
        input: InputState,
        run: RunKind,
    ) -> Option<CloseReport> {
        self.in_flight = transport.in_flight;
        let facts = CloseFacts {
            now: cx.now(),
            run,
            linger: cx.settings.linger.map(|linger| linger.0),
            transport,
            input,
            sending: self.send_state(cx.now()),
            undelivered: self.undelivered(),
            backlog: self.session.backlog(),
            can_receive: self.can_receive(),
        };
        self.ending.check(cx, &facts)
    }

    fn send_state(&self, now: Instant) -> SendState {
        let (session, queued) = (&self.session, self.session.has_pending_work());
        match () {
            () if session.has_reply_backlog() || (queued && !self.blocks_commands(now)) => SendState::Blocked,
            () if session.poll_transmit().is_some() || (queued && session.is_suspended_by_server()) => {
                SendState::Writing
            }
            () if queued => SendState::Timed,
            () => SendState::Empty,
        }
    }

    /// Takes the bytes that should still be sent when the connection is dropped, such as the end of a break.
    pub fn take_unsent(&mut self) -> Vec<u8> {
        let mut unsent = Vec::new();
        while let Some((bytes, _)) = self.session.poll_transmit() {
            unsent.extend_from_slice(bytes);
            self.session.handle_transmitted(bytes.len());
        }
        unsent
    }
}
