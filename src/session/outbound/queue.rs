//! The text and requests that wait for their turn, before line ends and IAC are encoded.

use crate::queue::ByteQueue;
use crate::session::options::{ControlRequest, TextKind};
use std::collections::VecDeque;

/// A piece of data to send, with what is needed to encode it.
#[derive(Clone, Copy)]
pub struct OutgoingText<'a> {
    pub bytes: &'a [u8],
    pub form: TextKind,
    /// It must not appear in a trace.
    pub secret: bool,
}

enum QueueItem {
    /// The next `length` bytes of `SendQueue::text`.
    Text {
        length: usize,
        form: TextKind,
        secret: bool,
    },
    EndOfText,
    Request(ControlRequest),
}

/// A view of the first item in the queue.
pub enum QueueFront<'a> {
    Text(OutgoingText<'a>),
    /// The text before this is complete, so a final CR need not wait for an LF.
    EndOfText,
    Request(&'a ControlRequest),
}

/// Text and control requests in the order in which the user caused them.
#[derive(Default)]
pub struct SendQueue {
    items: VecDeque<QueueItem>,
    text: ByteQueue,
    /// The sum of the queued requests' sizes.
    pub request_bytes: usize,
    /// How many times anything has been added.
    pub pushes: u64,
}

impl SendQueue {
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn size(&self) -> usize {
        self.text.len() + self.request_bytes
    }

    /// The last byte queued, if the last item is text.
    pub fn last_byte(&self) -> Option<u8> {
        match self.items.back() {
            Some(QueueItem::Text { .. }) => self.text.last().copied(),
            _ => None,
        }
    }

    pub fn push_text(&mut self, text: OutgoingText) {
        self.pushes += 1;
        self.text.back().extend_from_slice(text.bytes);
        match self.items.back_mut() {
            Some(QueueItem::Text { length, form, secret })
                if (*form, *secret) == (text.form, text.secret) =>
            {
                *length += text.bytes.len();
            }
            _ => self.items.push_back(QueueItem::Text {
                length: text.bytes.len(),
                form: text.form,
                secret: text.secret,
            }),
        }
    }

    pub fn push_end_of_text(&mut self) {
        self.items.push_back(QueueItem::EndOfText);
    }

    pub fn push_request(&mut self, request: ControlRequest) {
        self.pushes += 1;
        self.request_bytes += request.size();
        self.items.push_back(QueueItem::Request(request));
    }

    pub fn front(&self) -> Option<QueueFront<'_>> {
        Some(match self.items.front()? {
            &QueueItem::Text { length, form, secret } => {
                QueueFront::Text(OutgoingText { bytes: &self.text[..length], form, secret })
            }
            QueueItem::EndOfText => QueueFront::EndOfText,
            QueueItem::Request(request) => QueueFront::Request(request),
        })
    }

    /// Removes the start of the text that is next.
    pub fn consume(&mut self, count: usize) {
        if let Some(QueueItem::Text { length, .. }) = self.items.front_mut() {
            *length -= count;
            self.text.consume(count);
            self.items.pop_front_if(|item| matches!(item, QueueItem::Text { length: 0, .. }));
        }
    }

    /// Removes the first item, which must not be text; returns it if it is a request.
    pub fn pop(&mut self) -> Option<ControlRequest> {
        let QueueItem::Request(request) = self.items.pop_front()? else { return None };
        self.request_bytes -= request.size();
        Some(request)
    }

    pub fn texts(&self) -> impl Iterator<Item = OutgoingText<'_>> {
        let mut rest = &self.text[..];
        self.items.iter().filter_map(move |item| match *item {
            QueueItem::Text { length, form, secret } => {
                Some(OutgoingText { bytes: rest.split_off(..length)?, form, secret })
            }
            _ => None,
        })
    }

    /// Drops everything but the requests that survive a cancel.
    pub fn cancel(&mut self) {
        let before = std::mem::replace(self, Self { pushes: self.pushes, ..Self::default() });
        for item in before.items {
            match item {
                QueueItem::Request(request) if request.survives_cancel() => self.push_request(request),
                _ => {}
            }
        }
    }
}
