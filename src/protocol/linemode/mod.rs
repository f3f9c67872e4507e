//! The client's side of LINEMODE (RFC 1116, with the additions of RFC 1184).

mod forward;
pub mod slc;

use super::{NegotiationVerb, Opt, TelnetMessage};
use forward::ForwardMask;
pub use slc::SLC;

/// The first parameter of a subnegotiation that sets the mode.
pub const MODE: u8 = 1;
/// The parameter that follows DO, DONT, WILL or WONT in a subnegotiation about the forward mask.
pub const FORWARDMASK: u8 = 2;

bitflags::bitflags! {
    /// The bits of MODE, which say what the client does itself: edit lines, trap signals, expand tabs, echo literally.
    #[derive(Clone, Copy, Debug, Default, PartialEq)]
    pub struct LinemodeMask: u8 {
        const EDIT = 1;
        const TRAPSIG = 2;
        const ACK = 4;
        const SOFT_TAB = 8;
        const LIT_ECHO = 16;
    }
}

/// The state of an agreed LINEMODE, which starts as section 3 says: mode 0 and no mask.
pub struct Linemode {
    mode: LinemodeMask,
    forward_mask: Option<ForwardMask>,
    pub slc: slc::SlcTable,
}

fn message(body: &[u8]) -> TelnetMessage {
    TelnetMessage::Sub(Opt::LINEMODE, body.to_vec())
}

impl Linemode {
    /// `local` are the keys of the user's terminal.
    pub fn new(local: slc::SlcKeys) -> Self {
        Self { mode: LinemodeMask::empty(), forward_mask: None, slc: slc::SlcTable::new(local) }
    }

    pub fn mode(&self) -> LinemodeMask {
        self.mode
    }

    /// Whether the server has named any character at which to send.
    pub fn has_mask(&self, binary: bool) -> bool {
        self.forward_mask.as_ref().is_some_and(|mask| !mask.is_empty(binary))
    }

    /// Whether the forward mask asks for the line so far to be sent when `byte` is typed.
    pub fn forwards(&self, byte: u8, binary: bool) -> bool {
        self.forward_mask.as_ref().is_some_and(|mask| mask.contains(byte, binary))
    }

    /// Takes the server's subnegotiation; returns the reply.
    pub fn receive(&mut self, body: &[u8]) -> Option<TelnetMessage> {
        match body {
            [MODE, mask, ..] => self.receive_mode(LinemodeMask::from_bits_retain(*mask)),
            [SLC, triplets @ ..] => self.slc.receive(triplets),
            [verb, what, octets @ ..] => {
                let on = match NegotiationVerb::from_code(*verb)? {
                    NegotiationVerb::Do => *what == FORWARDMASK,
                    NegotiationVerb::Dont => false,
                    // Only the server may ask for a mask (5.7), so these answer nothing.
                    NegotiationVerb::Will | NegotiationVerb::Wont => return None,
                };
                if *what == FORWARDMASK {
                    self.forward_mask = on.then(|| ForwardMask::new(octets));
                }
                Some(message(&[if on { NegotiationVerb::Will } else { NegotiationVerb::Wont } as u8, *what]))
            }
            _ => None,
        }
    }

    /// Section 2.2. A mask with unknown bits is answered by the known subset, without ACK.
    fn receive_mode(&mut self, asked: LinemodeMask) -> Option<TelnetMessage> {
        if asked.contains(LinemodeMask::ACK) || asked == self.mode {
            return None;
        }
        self.mode = asked & LinemodeMask::all();
        let reply = if self.mode == asked { asked | LinemodeMask::ACK } else { self.mode };
        Some(message(&[MODE, reply.bits()]))
    }

    /// Changes the mode at the user's wish, and returns the message for the server. The change holds at once, because a
    /// client ignores an ACK; a server that disagrees answers with a mode of its own.
    pub fn request_mode(&mut self, bits: LinemodeMask, on: bool) -> Option<TelnetMessage> {
        let before = self.mode;
        self.mode.set(bits, on);
        (self.mode != before).then(|| message(&[MODE, self.mode.bits()]))
    }

    /// The state, as entries for STATUS.
    pub fn status(&self) -> impl Iterator<Item = TelnetMessage> {
        let mask = self.forward_mask.is_some().then(|| message(&[NegotiationVerb::Will as u8, FORWARDMASK]));
        [self.slc.status(), mask, Some(message(&[MODE, self.mode.bits()]))].into_iter().flatten()
    }
}
