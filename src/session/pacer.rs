//! The stage that lets input out slowly, for devices with a small buffer and no flow control.

use crate::protocol::IAC;
use crate::queue::Queue;
use crate::text::{CR, LF, NUL};
use std::time::{Duration, Instant};

#[derive(Default)]
pub struct Pacer {
    /// Input in its wire form.
    pub queue: Queue,
    /// Nothing goes out, whatever the time.
    pub held: bool,
    char_delay: Duration,
    line_delay: Duration,
    next: Option<Instant>,
}

impl Pacer {
    pub fn set_delays(&mut self, char_delay: Duration, line_delay: Duration) {
        (self.char_delay, self.line_delay) = (char_delay, line_delay);
    }

    /// Whether input has to pass through the queue.
    pub fn is_active(&self) -> bool {
        self.held || !self.queue.is_empty() || !self.char_delay.is_zero() || !self.line_delay.is_zero()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.next.filter(|_| !self.held && !self.queue.is_empty())
    }

    /// Moves to `wire` what is due.
    pub fn release(&mut self, now: Instant, wire: &mut Vec<u8>) {
        while !self.held && self.next.is_none_or(|next| next <= now) {
            // A command, a doubled IAC and a two-byte line end each count as one character.
            let (length, ends_line) = match self.queue[..] {
                [] => return,
                [CR, LF | NUL, ..] => (2, true),
                [CR | LF, ..] => (1, true),
                [IAC, _, ..] => (2, false),
                _ => (1, false),
            };
            wire.extend_from_slice(&self.queue[..length]);
            self.queue.consume(length);
            self.next =
                Some(now + if ends_line { self.line_delay.max(self.char_delay) } else { self.char_delay });
        }
    }
}
