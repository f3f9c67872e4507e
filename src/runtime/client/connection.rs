//! A session joined to its transport: moves bytes between the two.

use super::ending::Ending;
use crate::runtime::net::Transport;
use crate::script::Watch;
use crate::session::Session;
use std::io;
use std::ops::Range;
use std::time::Instant;

const READ_SIZE: usize = 128 * 1024;

pub struct Connection {
    pub session: Session,
    pub transport: Transport,
    pub watch: Watch,
    pub ending: Ending,
    /// How the server's stream ended, once it has.
    pub end: Option<io::Result<()>>,
    pub opened: Instant,
    /// How many bytes have been read.
    pub received: u64,
    buffer: Box<[u8]>,
    /// The part of the buffer that the session has not taken yet.
    unread: Range<usize>,
}

impl Connection {
    pub fn new(session: Session, transport: Transport, now: Instant) -> Self {
        Self {
            session,
            transport,
            watch: Watch::default(),
            ending: Ending::new(now),
            end: None,
            opened: now,
            received: 0,
            buffer: vec![0; READ_SIZE].into(),
            unread: 0..0,
        }
    }

    pub fn can_receive(&self) -> bool {
        self.end.is_none() && !self.session.is_saturated()
    }

    /// Whether nothing more can be delivered.
    pub fn is_dead(&mut self) -> bool {
        self.transport.check();
        self.transport.has_failed() || matches!(self.end, Some(Err(_)))
    }

    /// Reads once, up to `limit` bytes, so that a flood takes turns with the keys; returns whether it did.
    pub fn receive(&mut self, limit: usize, urgent_seen: impl Fn() -> bool) -> bool {
        if !self.can_receive() {
            return false;
        }
        if self.unread.is_empty() {
            match self.transport.read(&mut self.buffer[..limit.min(READ_SIZE)], urgent_seen()) {
                Ok(None) => return false,
                Ok(Some(0)) => self.end = Some(Ok(())),
                Ok(Some(count)) => (self.unread, self.received) = (0..count, self.received + count as u64),
                Err(error) => self.end = Some(Err(error)),
            }
            // A read stops at the urgent octet, so all of this one comes before it if it is still there.
            if urgent_seen() {
                self.session.handle_urgent(self.transport.urgent_ahead());
            }
        }
        self.unread.start += self.session.handle_received(&self.buffer[self.unread.clone()]);
        true
    }

    /// Writes what the socket takes; returns whether that was anything.
    pub fn transmit(&mut self) -> bool {
        let mut progress = false;
        while let Some((bytes, urgent)) = self.session.poll_transmit() {
            let count = self.transport.write(bytes, urgent);
            if count == 0 {
                break;
            }
            self.session.handle_transmitted(count);
            progress = true;
        }
        self.transport.flush();
        if self.transport.has_failed() {
            progress |= self.session.poll_transmit().is_some();
            self.session.handle_write_failure();
        }
        progress
    }

    /// How many bytes of the user's input the server does not have yet.
    pub fn undelivered(&self) -> usize {
        self.session.undelivered(self.transport.in_flight())
    }
}
