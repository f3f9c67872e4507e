//! The client's side of LINEMODE (RFC 1116, with the additions of RFC 1184).

mod forward;
pub mod slc;

use super::{Message, Opt, Verb};
use forward::ForwardMask;
pub use slc::SLC;

pub const MODE: u8 = 1;
pub const FORWARDMASK: u8 = 2;

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct Mode: u8 {
        const EDIT = 1;
        const TRAPSIG = 2;
        const ACK = 4;
        const SOFT_TAB = 8;
        const LIT_ECHO = 16;
    }
}

/// The state of an agreed LINEMODE, which starts as section 3 says: mode 0 and no mask.
pub struct Linemode {
    mode: Mode,
    forward_mask: Option<ForwardMask>,
    pub slc: slc::Table,
}

fn message(body: &[u8]) -> Message {
    Message::Sub(Opt::LINEMODE, body.to_vec())
}

impl Linemode {
    pub fn new(local: slc::Keys) -> Self {
        Self { mode: Mode::empty(), forward_mask: None, slc: slc::Table::new(local) }
    }

    pub fn mode(&self) -> Mode {
        self.mode
    }

    pub fn has_mask(&self, binary: bool) -> bool {
        self.forward_mask.as_ref().is_some_and(|mask| !mask.is_empty(binary))
    }

    /// Whether the mask asks for buffered data to be sent at `byte`.
    pub fn forwards(&self, byte: u8, binary: bool) -> bool {
        self.forward_mask.as_ref().is_some_and(|mask| mask.contains(byte, binary))
    }

    /// Takes the server's subnegotiation; returns the reply.
    pub fn receive(&mut self, body: &[u8]) -> Option<Message> {
        match body {
            [MODE, mask, ..] => self.receive_mode(Mode::from_bits_retain(*mask)),
            [SLC, triplets @ ..] => self.slc.receive(triplets),
            [verb, what, octets @ ..] => {
                let on = match Verb::from_code(*verb)? {
                    Verb::Do => *what == FORWARDMASK,
                    Verb::Dont => false,
                    // Only the server may ask for a mask (5.7), so these answer nothing.
                    Verb::Will | Verb::Wont => return None,
                };
                if *what == FORWARDMASK {
                    self.forward_mask = on.then(|| ForwardMask::new(octets));
                }
                Some(message(&[if on { Verb::Will } else { Verb::Wont } as u8, *what]))
            }
            _ => None,
        }
    }

    /// Section 2.2. A mask with unknown bits is answered by the known subset, without ACK.
    fn receive_mode(&mut self, asked: Mode) -> Option<Message> {
        if asked.contains(Mode::ACK) || asked == self.mode {
            return None;
        }
        self.mode = asked & Mode::all();
        let reply = if self.mode == asked { asked | Mode::ACK } else { self.mode };
        Some(message(&[MODE, reply.bits()]))
    }

    /// Changes the mode at the user's wish. It holds at once, because a client ignores an ACK; a server
    /// that disagrees answers with a mode of its own.
    pub fn request_mode(&mut self, bits: Mode, on: bool) -> Option<Message> {
        let before = self.mode;
        self.mode.set(bits, on);
        (self.mode != before).then(|| message(&[MODE, self.mode.bits()]))
    }

    /// The state, as entries for STATUS.
    pub fn status(&self) -> impl Iterator<Item = Message> {
        let mask = self.forward_mask.is_some().then(|| message(&[Verb::Will as u8, FORWARDMASK]));
        [self.slc.status(), mask, Some(message(&[MODE, self.mode.bits()]))].into_iter().flatten()
    }
}
