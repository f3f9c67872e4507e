//! A session, with what is known of the stream under it.

use super::ending::{
    CloseDecision, CloseFacts, ClosePolicy, CloseReason, DELIVERY_CHECK, InputState, LONG_GRACE,
};
use super::parting::CloseReport;
use super::tunnel::TunnelClose;
use crate::client::context::ClientContext;
use crate::client::event::{NetEvent, Redial, RouteInfo, TransportStatus};
use crate::clock::{PausableClock, TimeBase};
use crate::exit::error_text;
use crate::queue::ByteQueue;
use crate::session::{Session, SessionNotice};
use std::io::{self, ErrorKind};
use std::time::Instant;

pub struct Connection {
    pub session: Session,
    pub ending: ClosePolicy,
    pub route: RouteInfo,
    pub redial: Option<Redial>,
    /// Its end has cut short a script that is to start again.
    pub script_will_rerun: bool,
    tunnel: TunnelClose,
    /// How the server's stream ended, once it has.
    end: Option<io::Result<()>>,
    opened: Instant,
    /// What has been received and the session has not taken yet.
    undecoded: ByteQueue,
    /// How many bytes have been received, and how many had arrived when we decided to close.
    received: u64,
    arrived: Option<u64>,
    /// Since when the server has been holding back what the user caused.
    held_since: Option<Instant>,
    next_check: Option<Instant>,
    /// What the last gauge said.
    in_flight: usize,
}

impl Connection {
    pub fn new(session: Session, description: RouteInfo, now: Instant) -> Self {
        Self {
            session,
            route: description,
            redial: None,
            script_will_rerun: false,
            tunnel: TunnelClose::default(),
            ending: ClosePolicy::new(now),
            end: None,
            opened: now,
            undecoded: ByteQueue::default(),
            received: 0,
            arrived: None,
            held_since: None,
            next_check: None,
            in_flight: 0,
        }
    }

    pub fn has_ended(&self) -> bool {
        self.end.is_some()
    }

    pub fn undelivered(&self) -> usize {
        self.session.undelivered(self.in_flight)
    }

    pub fn can_receive(&self) -> bool {
        self.end.is_none() && self.undecoded.is_empty() && !self.session.has_reply_backlog()
    }

    /// Takes the news that concern only the stream.
    pub fn handle(&mut self, cx: &ClientContext, event: NetEvent) {
        match event {
            NetEvent::Received(bytes) => self.handle_received(cx, bytes),
            NetEvent::Sent(count) => self.session.handle_transmitted(count),
            NetEvent::SendFailed => self.session.handle_write_failure(),
            NetEvent::Urgent(ahead) => self.session.handle_urgent(ahead),
            NetEvent::Ended(how) if !matches!(self.end, Some(Err(_))) => self.end = Some(how),
            NetEvent::Connected(description) => (self.route, self.redial) = (description, None),
            _ => {}
        }
    }

    fn handle_received(&mut self, cx: &ClientContext, bytes: &[u8]) {
        if cx.settings.timestamps.is_some() {
            self.session.set_time_of_day((cx.system.local_time)().since_midnight);
        }
        self.received += bytes.len() as u64;
        let taken = self.session.handle_received(bytes);
        self.undecoded.back().extend_from_slice(&bytes[taken..]);
    }

    /// Lets the session go on with what it had left, and with what is due; returns whether it did.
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
        self.held_since = self.session.is_suspended_by_server().then(|| self.held_since.unwrap_or(now));
        resumes || due
    }

    /// Whether the next command must wait for what came before it. A server that holds that back for ever
    /// must not keep a `quit` from being reached.
    pub fn blocks_commands(&self, now: Instant) -> bool {
        self.session.has_pending_work()
            && self.held_since.is_none_or(|since| now < since + LONG_GRACE && !self.has_ended())
    }

    pub fn deadline(&self, now: Instant, paused: bool) -> Option<Instant> {
        let hold_ends = self.held_since.map(|since| since + LONG_GRACE).filter(|&end| end > now);
        let own = self.next_check.into_iter().chain(hold_ends).filter(|_| !paused && self.redial.is_none());
        own.chain(self.session.poll_deadline()).min()
    }

    /// Passes on what the session has for the user.
    pub fn collect(&mut self, cx: &mut ClientContext) {
        for notice in self.session.poll_notices() {
            match notice {
                SessionNotice::Info(text) => cx.print_reply(&text),
                SessionNotice::Warning(text) => cx.warn(&text),
            }
        }
        cx.output.collect(&mut self.session);
    }

    pub fn may_end(&self, input: InputState) -> bool {
        let closing = self.ending.is_closing() || self.has_ended();
        self.redial.is_none() && (closing || input.finished || input.lent || self.next_check.is_some())
    }

    /// Decides whether the connection is over.
    pub fn check(
        &mut self,
        cx: &mut ClientContext,
        transport: TransportStatus,
        input: InputState,
        classic: bool,
    ) -> Option<CloseReport> {
        let facts = self.facts(cx, transport, input, classic);
        (self.next_check, self.in_flight) = (None, transport.in_flight);
        match self.ending.decide(&facts, &cx.clock) {
            CloseDecision::Wait(until) => self.next_check = until,
            CloseDecision::End(reason)
                if facts.undelivered == 0
                    && reason != CloseReason::OutputClosed
                    && !self.tunnel.finish(cx, transport) =>
            {
                self.ending.close(reason, cx.now());
                self.next_check = Some(cx.now() + DELIVERY_CHECK);
            }
            CloseDecision::End(reason) if reason != CloseReason::OutputClosed && self.owes_output(&facts) => {
            }
            CloseDecision::End(reason) => return Some(self.part(reason, &facts)),
        }
        None
    }

    fn facts(
        &self,
        cx: &ClientContext,
        transport: TransportStatus,
        input: InputState,
        classic: bool,
    ) -> CloseFacts {
        let (session, now) = (&self.session, cx.now());
        CloseFacts {
            now,
            transport,
            input,
            attended: cx.is_interactive(),
            classic: classic && !cx.settings.quiet && cx.settings.linger.is_none(),
            linger: cx.settings.linger.map(|linger| linger.0),
            undelivered: session.undelivered(transport.in_flight),
            backlog: session.backlog(),
            unsent: session.poll_transmit().is_some() || session.has_pending_work(),
            timed: session.has_pending_work()
                && !session.is_suspended_by_server()
                && session.poll_transmit().is_none(),
            unwilling: session.has_reply_backlog()
                || (session.has_pending_work() && !self.blocks_commands(now)),
            ended: self.end.as_ref().map(Result::is_ok),
        }
    }

    /// Whether data that arrived before we decided to close is still unread, as a slow reader of our
    /// output can cause. Someone who types `quit` does not want the rest.
    fn owes_output(&mut self, facts: &CloseFacts) -> bool {
        let arrived = *self.arrived.get_or_insert(self.received + facts.transport.unread);
        !facts.attended && self.received < arrived && facts.transport.readable && self.can_receive()
    }

    fn part(&self, reason: CloseReason, facts: &CloseFacts) -> CloseReport {
        let error = self.end.as_ref().and_then(|end| end.as_ref().err());
        let is_reset =
            |error: &io::Error| matches!(error.kind(), ErrorKind::ConnectionReset | ErrorKind::BrokenPipe);
        let pardoned = self.ending.is_probe(facts) && error.is_none_or(is_reset);
        // A server may reset a connection that we were leaving anyway.
        let error = error
            .filter(|error| !is_reset(error) || !matches!(reason, CloseReason::Close | CloseReason::Quit));
        let loss = (facts.undelivered > 0 && !pardoned).then(|| {
            let unread = reason == CloseReason::ServerClosed && !facts.attended && !facts.input.exhausted;
            let (more, count) = (if unread { "at least " } else { "" }, facts.undelivered);
            format!("telnet: the connection closed with input unsent: {more}{count} bytes were not delivered")
        });
        let error = error.map(|error| format!("telnet: {}", error_text(error)));
        CloseReport {
            reason,
            loses_input: loss.is_some(),
            errors: error.into_iter().chain(loss).collect(),
            pardoned,
            lasted: facts.now - self.opened,
        }
    }

    /// What must still be sent when the run is cut short, such as the end of a break.
    pub fn take_unsent(&mut self) -> Vec<u8> {
        let mut last = Vec::new();
        while let Some((bytes, _)) = self.session.poll_transmit() {
            last.extend_from_slice(bytes);
            self.session.handle_transmitted(bytes.len());
        }
        last
    }
}
