//! Recognises a bracketed paste: text that the terminal wraps in two marks, so that none of it is taken for a
//! command key.

use crate::text::ESC;
use crate::text::ansi::{PASTE_END, PASTE_START};
use std::time::{Duration, Instant};

/// A paste whose end mark has not come after this much silence is over, or the escape key would stay dead.
/// A terminal writes a paste without pausing, so this only has to outlast a hiccup of an ssh link.
const PASTE_TIMEOUT: Duration = Duration::from_secs(1);

/// A read longer than this was not typed, so it continues a paste however late it comes.
const LONGEST_TYPED_READ: usize = 64;

/// Tells which bytes of the terminal's input are pasted, however the input is split. It holds nothing back.
#[derive(Default)]
pub struct PasteDetector {
    pasting: bool,
    /// How many bytes of the next mark have come.
    matched: usize,
    last_read: Option<Instant>,
}

impl PasteDetector {
    pub fn is_pasting(&self) -> bool {
        self.pasting
    }

    /// Ends a paste that has lost its end mark. Call it before feeding the `keys` of each read.
    pub fn begin_read(&mut self, keys: &[u8], escape: Option<u8>, now: Instant) {
        let late = self.last_read.is_some_and(|last| now >= last + PASTE_TIMEOUT);
        let typed = || keys.len() <= LONGEST_TYPED_READ && memchr::memmem::find(keys, PASTE_END).is_none();
        if self.pasting && late && typed() {
            log::debug!("taking the bracketed paste to be over: no end mark came for {PASTE_TIMEOUT:?}");
            *self = Self::default();
        }
        // A user who keeps pressing the escape key must not prolong the paste by doing so.
        if !keys.iter().all(|&key| Some(key) == escape) {
            self.last_read = Some(now);
        }
    }

    /// Takes the next byte; returns whether it is pasted. That is so from the last byte of the start mark
    /// through the last byte of the end mark.
    pub fn feed(&mut self, byte: u8) -> bool {
        let mark = if self.pasting { PASTE_END } else { PASTE_START };
        self.matched = if byte == mark[self.matched] { self.matched + 1 } else { usize::from(byte == ESC) };
        if self.matched < mark.len() {
            return self.pasting;
        }
        (self.pasting, self.matched) = (!self.pasting, 0);
        true
    }
}
