//! The encoded bytes that wait for the socket.

use crate::queue::ByteQueue;
use std::collections::VecDeque;
use std::ops::Range;

/// Unread replies beyond this many bytes stop us from taking more requests.
const REPLY_LIMIT: usize = 256 * 1024;

/// Bytes ready for the socket. It knows which are urgent and which are the user's input, so that lost input
/// can be reported. Positions count from the start of the connection.
#[derive(Default)]
pub struct Outbox {
    queue: ByteQueue,
    sent: u64,
    urgent: VecDeque<u64>,
    /// The parts of the queue that are the user's input. The rest is protocol messages.
    input: VecDeque<Range<u64>>,
    /// The total length of the parts in `input`.
    input_queued: usize,
    /// How much input has left the queue.
    input_sent: u64,
    /// The position behind the last input that has left the queue.
    input_sent_to: u64,
    /// Set once the socket has failed: the count of input that was dropped.
    lost: Option<usize>,
}

impl Outbox {
    /// The position after the last queued byte.
    pub fn end(&self) -> u64 {
        self.sent + self.queue.len() as u64
    }

    pub fn has_sent(&self, position: u64) -> bool {
        self.sent >= position
    }

    pub fn has_failed(&self) -> bool {
        self.lost.is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn has_reply_backlog(&self) -> bool {
        self.queue.len() - self.input_queued > REPLY_LIMIT
    }

    /// Lets `write` append the user's input; returns how much that was.
    pub fn push_input(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> usize {
        let start = self.end();
        write(self.queue.back());
        let end = self.end();
        self.input_queued += (end - start) as usize;
        match self.input.back_mut() {
            Some(last) if last.end == start => last.end = end,
            _ => self.input.extend((start < end).then_some(start..end)),
        }
        if self.lost.is_some() {
            self.fail(0);
        }
        (end - start) as usize
    }

    /// Appends a protocol message; `urgent` is the place in it of an urgent octet.
    pub fn push_message(&mut self, bytes: &[u8], urgent: Option<usize>) {
        if self.lost.is_none() {
            self.urgent.extend(urgent.map(|place| self.end() + place as u64));
            self.queue.back().extend_from_slice(bytes);
        }
    }

    /// The next bytes to write, and whether they are urgent. An urgent octet comes alone, because TCP marks
    /// the last byte of a write.
    pub fn next(&self) -> Option<(&[u8], bool)> {
        match self.urgent.front().map(|position| (position - self.sent) as usize) {
            _ if self.queue.is_empty() => None,
            Some(0) => Some((&self.queue[..1], true)),
            before_urgent => Some((&self.queue[..before_urgent.unwrap_or(self.queue.len())], false)),
        }
    }

    pub fn consume(&mut self, count: usize) {
        self.queue.consume(count);
        self.sent += count as u64;
        self.urgent.pop_front_if(|position| *position < self.sent);
        while let Some(first) = self.input.front_mut().filter(|first| first.start < self.sent) {
            self.input_sent_to = first.end.min(self.sent);
            self.input_sent += self.input_sent_to - first.start;
            self.input_queued -= (self.input_sent_to - first.start) as usize;
            first.start = self.input_sent_to;
            self.input.pop_front_if(|first| first.is_empty());
        }
    }

    /// How many bytes of input have not reached the server, if the last `in_flight` bytes written are
    /// unacknowledged. Protocol messages among those may be counted too.
    pub fn undelivered(&self, in_flight: usize) -> usize {
        let delivered = self.sent.saturating_sub(in_flight as u64);
        let unacknowledged = self.input_sent_to.saturating_sub(delivered).min(self.input_sent);
        unacknowledged as usize + self.input_queued + self.lost.unwrap_or(0)
    }

    /// Drops the queue and counts its input as lost, plus `unqueued` bytes that never got this far.
    pub fn fail(&mut self, unqueued: usize) {
        *self.lost.get_or_insert(0) += unqueued + std::mem::take(&mut self.input_queued);
        self.queue.clear();
        self.urgent.clear();
        self.input.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn input_is_counted_apart_from_the_messages_around_it() {
        let mut outbox = Outbox::default();
        for _ in 0..2 {
            outbox.push_message(&[0; 100], None);
            outbox.push_input(|wire| wire.extend([0; 10]));
        }
        assert_eq!(outbox.undelivered(0), 20);
        outbox.consume(104);
        assert_eq!((outbox.undelivered(0), outbox.undelivered(50)), (16, 20));
        outbox.consume(50);
        assert_eq!((outbox.undelivered(0), outbox.undelivered(44)), (10, 10));
        outbox.fail(0);
        outbox.push_input(|wire| wire.push(0));
        assert_eq!((outbox.undelivered(0), outbox.next()), (11, None));
    }
}
