//! The connection, or the attempt at one: turns what the network does into the client's events.

use super::net::{DialError, DialProgress, Dialer, Transport};
use super::signals;
use crate::client::Client;
use crate::client::event::{ClientEvent, DialRequest, NetEvent, Redial, RouteInfo, TransportStatus};
use mio::{Registry, Waker};
use std::sync::Arc;
use std::time::Instant;

const READ_SIZE: usize = 128 * 1024;

#[derive(Default)]
enum DriverState {
    #[default]
    Disconnected,
    /// With whether the host has been reached before.
    Dialling(Box<Dialer>, bool),
    Connected(Box<Transport>),
}

#[derive(Default)]
pub struct ConnectionDriver {
    state: DriverState,
    buffer: Vec<u8>,
    /// Nothing more will be sent.
    pub finishing: bool,
}

fn report(client: &mut Client, news: NetEvent) {
    client.handle(ClientEvent::Net(news));
}

impl ConnectionDriver {
    pub fn transport(&mut self) -> Option<&mut Transport> {
        if let DriverState::Connected(transport) = &mut self.state { Some(transport) } else { None }
    }

    pub fn dial(&mut self, client: &mut Client, attempt: &DialRequest, waker: &Arc<Waker>) {
        let (target, settings) = (&attempt.target, client.settings());
        let started = match (std::mem::take(&mut self.state), attempt.redial) {
            (DriverState::Connected(transport), Some(Redial::StartTls)) => {
                Dialer::upgrade(*transport, target, settings, waker)
            }
            (DriverState::Connected(transport), Some(Redial::Terminal)) => Ok(Dialer::resume(*transport)),
            _ => Dialer::start(target, attempt.port, settings, waker),
        };
        match started {
            Ok(mut dial) => {
                (dial.give_up_at, dial.must_prove) = (attempt.give_up_at, attempt.must_confirm);
                self.state = DriverState::Dialling(Box::new(dial), attempt.was_connected);
            }
            Err(error) => self.fail(client, &error, attempt.was_connected),
        }
    }

    fn fail(&mut self, client: &mut Client, error: &DialError, known: bool) {
        self.state = DriverState::Disconnected;
        report(client, NetEvent::DialFailed(error.to_string(), error.is_retryable(known)));
    }

    pub fn dial_deadline(&self) -> Option<Instant> {
        if let DriverState::Dialling(dial, _) = &self.state { dial.deadline() } else { None }
    }

    /// Returns whether the attempt has ended. `before` runs when it has succeeded, before the client is told.
    pub fn advance_dial(
        &mut self,
        client: &mut Client,
        now: Instant,
        registry: &Registry,
        before: impl FnOnce(&mut Client),
    ) -> bool {
        let DriverState::Dialling(dial, known) = &mut self.state else { return false };
        let (outcome, known) = (dial.advance(now, client.settings(), registry), *known);
        for progress in std::mem::take(&mut dial.progress) {
            report(
                client,
                match progress {
                    DialProgress::Trying(address) => NetEvent::Trying(address),
                    DialProgress::AddressFailed(why) => NetEvent::AddressFailed(why),
                },
            );
        }
        report(client, NetEvent::StartTlsText(&std::mem::take(&mut dial.starttls_transcript)));
        match outcome {
            Ok(None) => return false,
            Ok(Some(transport)) => {
                let description =
                    RouteInfo { lines: transport.describe(), encrypted: transport.is_encrypted() };
                self.state = DriverState::Connected(Box::new(transport));
                before(client);
                report(client, NetEvent::Connected(description));
            }
            Err(error) => self.fail(client, &error, known),
        }
        true
    }

    /// Reads once, up to `limit` bytes, so that a flood takes turns with the keys; returns whether it did.
    pub fn receive(&mut self, client: &mut Client, limit: usize, prompt_acks: bool) -> bool {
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
                if prompt_acks {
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

    /// Writes what the socket takes; returns whether that was anything.
    pub fn transmit(&mut self, client: &mut Client) -> bool {
        let DriverState::Connected(transport) = &mut self.state else { return false };
        let mut moved = false;
        while let Some(count @ 1..) =
            client.poll_transmit().map(|(bytes, urgent)| transport.write(bytes, urgent))
        {
            report(client, NetEvent::Sent(count));
            moved = true;
        }
        transport.flush();
        if transport.has_failed() {
            moved |= client.poll_transmit().is_some();
            report(client, NetEvent::SendFailed);
        }
        moved
    }

    pub fn report_status(&mut self, client: &mut Client, idle: bool, now: Instant) {
        let DriverState::Connected(transport) = &mut self.state else { return };
        let finished = self.finishing
            && transport.finish(now).unwrap_or_else(|error| {
                report(client, NetEvent::Ended(Err(error)));
                true
            });
        transport.poll_error();
        let (in_flight, unread) = (transport.in_flight(), transport.unread());
        let (readable, broken, unproved) =
            (transport.readable, transport.has_failed(), transport.is_unproved());
        report(
            client,
            NetEvent::Status(TransportStatus {
                in_flight,
                unread,
                readable,
                broken,
                unconfirmed: unproved,
                finished,
                idle,
            }),
        );
    }

    /// Reads once, without waiting for an event to say that the socket is readable.
    pub fn receive_now(&mut self, client: &mut Client) {
        if let Some(transport) = self.transport() {
            transport.readable = true;
        }
        let interests = client.interests();
        self.receive(client, interests.read_limit, interests.quick_acks);
    }

    pub fn hang_up(&mut self, last: &[u8]) {
        if let Some(transport) = self.transport().filter(|_| !last.is_empty()) {
            transport.write(last, false);
            transport.flush();
        }
        (self.state, self.finishing) = (DriverState::Disconnected, false);
    }
}
