//! What has been read from standard input and not handled yet.

use crate::client::context::ClientContext;
use crate::client::input_decoder::InputDecoder;
use crate::queue::ByteQueue;
use crate::session::{PasteDetector, Session};
use crate::text::{CR, LF};
use std::time::{Duration, Instant};

/// A read this large suggests a writer with more to come.
const BULK_READ_SIZE: usize = 4096;
/// How long such a writer gets for its next write before a server's close ends the run. It allows for a busy
/// machine.
const BULK_INPUT_TIMEOUT: Duration = Duration::from_millis(200);

/// The bytes of standard input that have been read and not yet routed.
#[derive(Default)]
pub struct InputBuffer {
    pub pending: ByteQueue,
    pub ended: bool,
    /// Keys that were set aside while a script or a task had the connection.
    held: Vec<u8>,
    /// Follows the keys that are set aside. The session has its own, for the keys that reach it.
    held_paste: PasteDetector,
    decoder: InputDecoder,
    /// A command ended in CR, so an LF that comes next belongs to it.
    skip_lf: bool,
    bulk_read_at: Option<Instant>,
}

impl InputBuffer {
    pub fn handle_read(&mut self, cx: &ClientContext, session: Option<&Session>, bytes: &mut Vec<u8>) {
        self.bulk_read_at = (bytes.len() >= BULK_READ_SIZE).then_some(cx.now());
        if !cx.is_interactive() {
            self.decoder.decode(cx, session, bytes);
        }
        self.held_paste.begin_read(bytes, cx.settings.escape, cx.now());
        if !bytes.is_empty() && std::mem::take(&mut self.skip_lf) && bytes[0] == LF {
            bytes.remove(0);
        }
        self.pending.append(bytes);
    }

    pub fn handle_end(&mut self, cx: &mut ClientContext) {
        self.pending.append(&mut self.decoder.finish(cx));
        self.ended = true;
    }

    /// Consumes a line end at the front, if there is one: CR, LF or CR LF.
    pub fn take_line_end(&mut self, cx: &ClientContext) {
        self.skip_lf = *self.pending == [CR] && !cx.is_interactive();
        match self.pending[..] {
            [CR, LF, ..] => self.pending.consume(2),
            [CR | LF, ..] => self.pending.consume(1),
            _ => {}
        }
    }

    /// Sets aside the keys before the first `special` one, and removes and returns that one. In a bracketed
    /// paste no key is special.
    pub fn hold_until(&mut self, special: &[Option<u8>]) -> Option<u8> {
        let at =
            self.pending.iter().position(|&key| !self.held_paste.feed(key) && special.contains(&Some(key)));
        self.held.extend_from_slice(&self.pending[..at.unwrap_or(self.pending.len())]);
        let key = at.map(|at| self.pending[at]);
        self.pending.consume(at.map_or(self.pending.len(), |at| at + 1));
        key
    }

    /// Puts the keys that were set aside back at the front.
    pub fn release_held(&mut self) {
        if !self.held.is_empty() {
            self.pending.prepend(&std::mem::take(&mut self.held));
            self.held_paste = PasteDetector::default();
        }
    }

    /// Drops the keys that were set aside; returns how many bytes they were.
    pub fn drop_held(&mut self) -> usize {
        std::mem::take(&mut self.held).len()
    }

    pub fn len(&self) -> usize {
        self.pending.len() + self.held.len()
    }

    /// Whether standard input has ended and all of it has been routed.
    pub fn is_exhausted(&self) -> bool {
        self.ended && self.pending.is_empty()
    }

    /// After a large read: until when its writer is expected to have more.
    pub fn more_expected_until(&self) -> Option<Instant> {
        if self.ended { None } else { self.bulk_read_at.map(|at| at + BULK_INPUT_TIMEOUT) }
    }
}
