//! The bytes that wait for the socket, with the places of urgent octets and a count of what is whose.

use crate::queue::Queue;
use std::collections::VecDeque;

/// Unread replies beyond this many bytes stop us from taking more requests.
const REPLY_LIMIT: usize = 256 * 1024;

#[derive(Default)]
pub struct Outbox {
    queue: Queue,
    /// How many bytes have left the queue; the positions below count from the start of the connection.
    sent: u64,
    urgent: VecDeque<u64>,
    /// Where the user's last input ends.
    input_end: u64,
    /// At least as many as the queued bytes that are protocol messages.
    replies: usize,
    /// Set once the socket has failed: the count of input dropped since.
    lost: Option<usize>,
}

impl Outbox {
    fn end(&self) -> u64 {
        self.sent + self.queue.len() as u64
    }

    pub fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    pub fn is_saturated(&self) -> bool {
        self.replies > REPLY_LIMIT
    }

    /// Lets `write` append the user's input.
    pub fn push_input(&mut self, write: impl FnOnce(&mut Vec<u8>)) {
        let end = self.end();
        write(self.queue.back());
        let added = (self.end() - end) as usize;
        match &mut self.lost {
            Some(lost) => {
                *lost += added;
                self.queue.clear();
            }
            None if added > 0 => self.input_end = self.end(),
            None => {}
        }
    }

    /// Appends a protocol message; `urgent` marks its last byte.
    pub fn push_message(&mut self, bytes: &[u8], urgent: bool) {
        if self.lost.is_none() {
            self.queue.back().extend_from_slice(bytes);
            self.replies += bytes.len();
            if urgent {
                self.urgent.push_back(self.end() - 1);
            }
        }
    }

    /// An urgent octet comes alone, because TCP marks the last byte of a write.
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
        self.replies = self.replies.min(self.queue.len());
        self.urgent.pop_front_if(|position| *position < self.sent);
    }

    pub fn undelivered(&self, in_flight: usize) -> usize {
        let delivered = self.sent.saturating_sub(in_flight as u64);
        self.input_end.saturating_sub(delivered) as usize + self.lost.unwrap_or(0)
    }

    pub fn fail(&mut self) {
        self.lost.get_or_insert(0);
        self.queue.clear();
        self.urgent.clear();
        self.replies = 0;
    }
}
