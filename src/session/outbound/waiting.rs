//! What the user has caused and has not left yet, in the user's order and not yet encoded.

use crate::queue::ByteQueue;
use crate::session::options::{ControlRequest, Form};
use std::collections::VecDeque;

#[derive(Clone, Copy)]
pub struct Text<'a> {
    pub bytes: &'a [u8],
    pub form: Form,
    /// It must not appear in a trace.
    pub secret: bool,
}

enum Item {
    /// So many bytes of `Waiting::text`.
    Text {
        length: usize,
        form: Form,
        secret: bool,
    },
    EndOfText,
    Order(ControlRequest),
}

pub enum Next<'a> {
    Text(Text<'a>),
    /// No LF belongs to a CR before this.
    EndOfText,
    Order(&'a ControlRequest),
}

#[derive(Default)]
pub struct Waiting {
    items: VecDeque<Item>,
    text: ByteQueue,
    /// The sum of the orders' sizes.
    pub orders: usize,
    /// How many times anything has been added.
    pub pushes: u64,
}

impl Waiting {
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    pub fn size(&self) -> usize {
        self.text.len() + self.orders
    }

    pub fn last_byte(&self) -> Option<u8> {
        self.text.last().copied().filter(|_| matches!(self.items.back(), Some(Item::Text { .. })))
    }

    pub fn push_text(&mut self, text: Text) {
        self.pushes += 1;
        self.text.back().extend_from_slice(text.bytes);
        match self.items.back_mut() {
            Some(Item::Text { length, form, secret }) if (*form, *secret) == (text.form, text.secret) => {
                *length += text.bytes.len();
            }
            _ => self.items.push_back(Item::Text {
                length: text.bytes.len(),
                form: text.form,
                secret: text.secret,
            }),
        }
    }

    pub fn push_end_of_text(&mut self) {
        self.items.push_back(Item::EndOfText);
    }

    pub fn push_order(&mut self, order: ControlRequest) {
        self.pushes += 1;
        self.orders += order.size();
        self.items.push_back(Item::Order(order));
    }

    pub fn next(&self) -> Option<Next<'_>> {
        Some(match self.items.front()? {
            &Item::Text { length, form, secret } => {
                Next::Text(Text { bytes: &self.text[..length], form, secret })
            }
            Item::EndOfText => Next::EndOfText,
            Item::Order(order) => Next::Order(order),
        })
    }

    /// Removes the start of the text that is next.
    pub fn consume(&mut self, count: usize) {
        if let Some(Item::Text { length, .. }) = self.items.front_mut() {
            *length -= count;
            self.text.consume(count);
            self.items.pop_front_if(|item| matches!(item, Item::Text { length: 0, .. }));
        }
    }

    /// Removes the next item, which is not text; returns it if it is an order.
    pub fn pop(&mut self) -> Option<ControlRequest> {
        let Item::Order(order) = self.items.pop_front()? else { return None };
        self.orders -= order.size();
        Some(order)
    }

    pub fn texts(&self) -> impl Iterator<Item = Text<'_>> {
        let mut rest = &self.text[..];
        self.items.iter().filter_map(move |item| match *item {
            Item::Text { length, form, secret } => {
                Some(Text { bytes: rest.split_off(..length)?, form, secret })
            }
            _ => None,
        })
    }

    /// Drops all but the orders that survive a cancel, which have no size.
    pub fn cancel(&mut self) {
        let before = std::mem::replace(self, Self { pushes: self.pushes, ..Self::default() });
        for item in before.items {
            match item {
                Item::Order(order) if order.survives_cancel() => self.push_order(order),
                _ => {}
            }
        }
    }
}
