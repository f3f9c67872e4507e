//! The way out: input passes the encoding, NVT and pacing stages; protocol messages go straight on.

use super::outbox::Outbox;
use super::pacer::Pacer;
use super::trace::{Direction, Trace};
use crate::protocol::nvt::{self, LineEnds};
use crate::protocol::{Command, Message};
use crate::text::codec::{self, Encoding};
use std::time::{Duration, Instant};

/// How long a CR at the end of a read waits for its LF before it counts as bare.
const CR_PATIENCE: Duration = Duration::from_millis(100);

#[derive(Clone, Copy)]
pub struct Data<'a> {
    pub bytes: &'a [u8],
    pub ends: LineEnds,
    pub telnet: bool,
    /// It must not appear in a trace.
    pub secret: bool,
}

#[derive(Default)]
pub struct Sender {
    codec: Option<codec::Encoder>,
    nvt: nvt::Encoder,
    cr_due: Option<Instant>,
    pub pacer: Pacer,
    pub outbox: Outbox,
}

impl Sender {
    pub fn set_encoding(&mut self, encoding: Option<Encoding>) {
        self.codec = encoding.map(codec::Encoder::new);
    }

    /// Queues the user's data; returns the characters that the encoding lacks.
    pub fn data(&mut self, data: Data, now: Instant, trace: &mut Trace) -> Vec<char> {
        let mut converted = Vec::new();
        let refused = self.codec.as_mut().map(|codec| codec.encode(data.bytes, &mut converted));
        let bytes = if refused.is_some() { &converted } else { data.bytes };
        self.input(now, |nvt, wire| {
            let start = wire.len();
            nvt.encode(bytes, data.ends, data.telnet, wire);
            trace.netdata(Direction::Out, &wire[start..], data.secret);
        });
        self.cr_due = self.nvt.has_open_cr().then(|| now + CR_PATIENCE);
        refused.unwrap_or_default()
    }

    pub fn finish_text(&mut self, now: Instant) {
        let unfinished = self.codec.as_mut().map(|codec| std::mem::take(&mut codec.unfinished));
        self.cr_due = None;
        self.input(now, |nvt, wire| {
            nvt.close_cr(wire);
            wire.extend(unfinished.unwrap_or_default());
        });
    }

    /// Queues a command in its place among the user's data.
    pub fn command(&mut self, command: Command, now: Instant, trace: &mut Trace) {
        let bytes = encode(&Message::Command(command), trace);
        self.input(now, |_, wire| wire.extend(bytes));
    }

    fn input(&mut self, now: Instant, write: impl FnOnce(&mut nvt::Encoder, &mut Vec<u8>)) {
        if self.pacer.is_active() {
            write(&mut self.nvt, self.pacer.queue.back());
            self.outbox.push_input(|wire| self.pacer.release(now, wire));
        } else {
            self.outbox.push_input(|wire| write(&mut self.nvt, wire));
        }
    }

    pub fn message(&mut self, message: &Message, trace: &mut Trace) {
        self.outbox.push_message(&encode(message, trace), false);
    }

    /// IAC DM, with the DM as urgent data (RFC 1116 5.8).
    pub fn synch(&mut self, trace: &mut Trace) {
        self.outbox.push_message(&encode(&Message::Command(Command::Dm), trace), true);
    }

    pub fn cancel_paced(&mut self) -> usize {
        let dropped = self.pacer.queue.len();
        self.pacer.queue.clear();
        dropped
    }

    pub fn undelivered(&self, in_flight: usize) -> usize {
        self.pacer.queue.len() + self.outbox.undelivered(in_flight)
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.pacer.deadline().into_iter().chain(self.cr_due).min()
    }

    /// Sends what has waited long enough.
    pub fn release(&mut self, now: Instant) {
        let cr_due = self.cr_due.take_if(|due| *due <= now).is_some();
        if cr_due || !self.pacer.queue.is_empty() {
            self.input(now, |nvt, wire| {
                if cr_due {
                    nvt.close_cr(wire);
                }
            });
        }
    }
}

fn encode(message: &Message, trace: &mut Trace) -> Vec<u8> {
    let mut bytes = Vec::new();
    message.encode(&mut bytes);
    trace.message(Direction::Out, message);
    trace.netdata(Direction::Out, &bytes, false);
    bytes
}
