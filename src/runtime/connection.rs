//! Drives the dialler and then the connection, and turns what they do into the client's events.

use super::net::{DialError, DialProgress, Dialer, Transport};
use super::signals;
use crate::client::Client;
use crate::client::event::{
    ClientEvent, DialRequest, NetEvent, Redial, RouteInfo, TransportStatus, TunnelStatus,
};
use mio::{Registry, Waker};
use std::sync::Arc;
use std::time::Instant;

/// The most that is read from the server in one turn.
const READ_SIZE: usize = 128 * 1024;
/// After this many reads of a transfer without a reply from us, the sender is streaming and not waiting for
/// one.
const STREAMING_READS: usize = 16;

#[derive(Default)]
enum DriverState {
    #[default]
    Disconnected,
    Dialling {
        dialer: Box<Dialer>,
        /// The host has been reached before, so even a failed name lookup is worth another attempt.
        was_connected: bool,
    },
    Connected(Box<Transport>),
}

/// The connection to the server, or the attempt to make one.
#[derive(Default)]
pub struct ConnectionDriver {
    state: DriverState,
    buffer: Vec<u8>,
    /// The reads of a transfer since we last sent anything.
    unanswered_reads: usize,
}

fn report(client: &mut Client, event: NetEvent) {
    client.handle(ClientEvent::Net(event));
}

impl ConnectionDriver {
    pub fn transport(&mut self) -> Option<&mut Transport> {
        if let DriverState::Connected(transport) = &mut self.state { Some(transport) } else { None }
    }

    /// Starts a new connection, or hands the open one back to the dialler for STARTTLS or a tunnel's
    /// question.
    pub fn dial(&mut self, client: &mut Client, request: &DialRequest, waker: &Arc<Waker>) {
        let (target, settings) = (&request.target, client.settings());
        let started = match (std::mem::take(&mut self.state), request.redial) {
            (DriverState::Connected(transport), Some(Redial::StartTls)) => {
                Dialer::upgrade(*transport, target, settings, waker)
            }
            (DriverState::Connected(transport), Some(Redial::Terminal)) => Ok(Dialer::resume(*transport)),
            _ => Dialer::start(target, request.port, settings, waker),
        };
        match started {
            Ok(mut dialer) => {
                (dialer.give_up_at, dialer.must_confirm) = (request.give_up_at, request.must_confirm);
                self.state =
                    DriverState::Dialling { dialer: Box::new(dialer), was_connected: request.was_connected };
            }
            Err(error) => self.fail(client, &error, request.was_connected),
        }
    }

    fn fail(&mut self, client: &mut Client, error: &DialError, was_connected: bool) {
        self.state = DriverState::Disconnected;
        report(
            client,
            NetEvent::DialFailed { why: error.to_string(), retryable: error.is_retryable(was_connected) },
        );
    }

    pub fn dial_deadline(&self) -> Option<Instant> {
        if let DriverState::Dialling { dialer, .. } = &self.state { dialer.deadline() } else { None }
    }

    /// Moves the dialler along; returns whether it has ended. On success, `before_report` runs before the
    /// client is told.
    pub fn advance_dial(
        &mut self,
        client: &mut Client,
        now: Instant,
        registry: &Registry,
        before_report: impl FnOnce(&mut Client),
    ) -> bool {
        let DriverState::Dialling { dialer, was_connected } = &mut self.state else { return false };
        let (outcome, was_connected) = (dialer.advance(now, client.settings(), registry), *was_connected);
        for progress in std::mem::take(&mut dialer.progress) {
            report(
                client,
                match progress {
                    DialProgress::Trying(address) => NetEvent::Trying(address),
                    DialProgress::AddressFailed(why) => NetEvent::AddressFailed(why),
                },
            );
        }
        report(client, NetEvent::StartTlsText(&std::mem::take(&mut dialer.starttls_transcript)));
        match outcome {
            Ok(None) => return false,
            Ok(Some(transport)) => {
                let route = RouteInfo {
                    lines: transport.describe(),
                    encrypted: transport.is_encrypted(),
                    tunnel: transport.hop_name().map(Into::into),
                };
                self.state = DriverState::Connected(Box::new(transport));
                before_report(client);
                report(client, NetEvent::Connected(route));
            }
            Err(error) => self.fail(client, &error, was_connected),
        }
        true
    }

    /// Reads once, up to `limit` bytes, so that a flood takes turns with the keys; returns whether it did.
    pub fn receive(&mut self, client: &mut Client, limit: usize, quick_acks: bool) -> bool {
        let DriverState::Connected(transport) = &mut self.state else { return false };
        if limit > 0 && transport.wants_terminal() {
            report(client, NetEvent::WantsTerminal);
            return true;
        }
        if limit == 0 || !transport.readable {
            return false;
        }
        if self.buffer.is_empty() {
            self.buffer = vec![0; READ_SIZE];
        }
        // A read that starts at the urgent octet takes it, and afterwards nothing shows that it was there.
        let was_ahead = signals::urgent_seen() && transport.urgent_ahead();
        let read = transport.read(&mut self.buffer[..limit.min(READ_SIZE)], signals::urgent_seen());
        match read {
            Ok(None) => return false,
            Ok(Some(0)) => report(client, NetEvent::Ended(Ok(()))),
            Ok(Some(count)) => {
                self.unanswered_reads = if quick_acks { self.unanswered_reads.saturating_add(1) } else { 0 };
                if quick_acks {
                    transport.acknowledge_now();
                }
                if was_ahead {
                    report(client, NetEvent::Urgent(true));
                }
                // A read stops at the urgent octet, so all of this one comes before it if it is still there.
                if signals::urgent_seen() {
                    report(client, NetEvent::Urgent(transport.urgent_ahead()));
                }
                report(client, NetEvent::Received(&self.buffer[..count]));
            }
            Err(error) => report(client, NetEvent::Ended(Err(error))),
        }
        true
    }

    /// Whether a transfer's sender keeps sending without waiting for our replies.
    pub fn is_streaming_in(&self) -> bool {
        self.unanswered_reads >= STREAMING_READS
    }

    /// Writes what the socket takes; returns whether that was anything.
    pub fn transmit(&mut self, client: &mut Client) -> bool {
        let DriverState::Connected(transport) = &mut self.state else { return false };
        let mut moved = false;
        while let Some(count @ 1..) =
            client.poll_transmit().map(|(bytes, urgent)| transport.write(bytes, urgent))
        {
            report(client, NetEvent::Sent(count));
            self.unanswered_reads = 0;
            moved = true;
        }
        transport.flush();
        if transport.has_failed() {
            moved |= client.poll_transmit().is_some();
            report(client, NetEvent::SendFailed);
        }
        moved
    }

    /// Tells the client how much is still in flight or unread, from which it decides when the connection may
    /// end.
    pub fn report_status(&mut self, client: &mut Client, idle: bool) {
        let DriverState::Connected(transport) = &mut self.state else { return };
        let tunnel = transport.tunnel_status().unwrap_or_else(|error| {
            report(client, NetEvent::Ended(Err(error)));
            TunnelStatus { closed: true, ..TunnelStatus::default() }
        });
        transport.poll_error();
        let status = TransportStatus {
            in_flight: transport.in_flight(),
            unread: transport.unread(),
            readable: transport.readable,
            broken: transport.has_failed(),
            unconfirmed: transport.is_unconfirmed(),
            tunnel,
            idle,
        };
        report(client, NetEvent::Status(status));
    }

    /// Reads once, without waiting for an event to say that the socket is readable.
    pub fn receive_now(&mut self, client: &mut Client) {
        if let Some(transport) = self.transport() {
            transport.readable = true;
        }
        let interests = client.interests();
        self.receive(client, interests.read_limit, interests.quick_acks);
    }

    /// Drops the connection or the attempt, after one try at sending the `last` bytes.
    pub fn hang_up(&mut self, last: &[u8]) {
        if !last.is_empty()
            && let Some(transport) = self.transport()
        {
            transport.write(last, false);
            transport.flush();
        }
        self.state = DriverState::Disconnected;
    }
}
