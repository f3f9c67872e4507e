//! Received bytes that are no part of the protocol: console text is kept for the user, and the debris of
//! damaged blocks is not.

use super::codes::{CAN, XOFF, XON};
use crate::text::{BS, CR, ESC, LF, NUL};

/// The most that is held of each kind.
pub const TEXT_LIMIT: usize = 64 << 10;
/// Text has a stray control character now and then; a block has many.
const FEW_CONTROLS: usize = 2;
/// Debris ends in this many bytes of seeming text only by rare chance.
const FEW_LETTERS: usize = 8;

#[derive(Default)]
pub struct Console {
    /// The other side has shown that it speaks the protocol.
    started: bool,
    /// What has come since the last try or progress.
    stray: Vec<u8>,
    /// The other side's last words, unless it turns out to be there still.
    aside: Vec<u8>,
    pub unread: Vec<u8>,
}

impl Console {
    pub fn has_started(&self) -> bool {
        self.started
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.stray.extend_from_slice(bytes);
    }

    pub fn stray(&self) -> &[u8] {
        &self.stray
    }

    /// Takes back the last `count` bytes, which were the protocol's after all.
    pub fn retract(&mut self, count: usize) {
        self.stray.truncate(self.stray.len().saturating_sub(count));
    }

    /// Words have come, as from a shell after its program has ended. One byte may be a damaged answer.
    pub fn has_text(&self) -> bool {
        self.stray.len() > 1 && controls(&self.stray).next().is_none() && str::from_utf8(&self.stray).is_ok()
    }

    pub fn has_debris(&self) -> bool {
        controls(&self.stray).nth(FEW_CONTROLS).is_some()
    }

    pub fn is_flooded(&self) -> bool {
        !self.started && self.unread.len() + self.stray.len() > TEXT_LIMIT
    }

    /// Forgets old debris, of which a streaming sender can have megabytes on the way.
    pub fn trim(&mut self) {
        if self.started && self.stray.len() > 2 * TEXT_LIMIT {
            self.stray.drain(..self.stray.len() - TEXT_LIMIT);
        }
    }

    pub fn note_progress(&mut self) {
        if !self.started {
            self.note_try();
            self.started = true;
        }
        self.stray.clear();
        self.aside.clear();
    }

    pub fn note_try(&mut self) {
        if !self.started {
            let text = if self.has_debris() {
                let first = controls(&self.stray).next().unwrap_or(0);
                [&self.stray[..first], last_words(&self.stray)].concat()
            } else {
                self.stray.clone()
            };
            self.unread.extend(without_signals(&without_echoes(text)));
        } else if let words = last_words(&self.stray)
            && self.aside.len() < TEXT_LIMIT
            && words.len() >= self.stray.len().min(FEW_LETTERS)
        {
            self.aside.extend(without_signals(words));
        }
        self.stray.clear();
    }

    /// The transfer is over, so whatever looks like text is text.
    pub fn finish(&mut self) {
        if self.started {
            self.aside.extend(without_signals(last_words(&std::mem::take(&mut self.stray))));
        }
        self.note_try();
        self.unread.append(&mut self.aside);
    }
}

/// Where `bytes` has control characters that terminal text does not use.
pub fn controls(bytes: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    (0..bytes.len()).filter(|&at| match bytes[at] {
        NUL => at == 0 || bytes[at - 1] != CR,
        0x07..=CR | ESC | XON | XOFF => false,
        byte => byte < b' ',
    })
}

fn without_signals(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().copied().filter(|byte| !matches!(*byte, CAN | XON | XOFF))
}

/// A terminal echoes a ZMODEM header of ours that comes before the program has started.
fn without_echoes(mut text: Vec<u8>) -> Vec<u8> {
    const START: &[u8] = b"**^XB";
    /// With the digits, a line end that may have been converted, and the LF with its high bit.
    const LONGEST: usize = START.len() + 14 + 4;
    while let Some(start) = memchr::memmem::find(&text, START)
        && let Some(length) = text[start..].iter().take(LONGEST).position(|&byte| byte == LF | 0x80)
    {
        text.drain(start..=start + length);
    }
    text
}

/// The text at the end of `bytes`.
fn last_words(bytes: &[u8]) -> &[u8] {
    let Some(last) = controls(bytes).next_back() else { return bytes };
    let (before, after) = bytes.split_at(last + 1);
    if before.ends_with(&[CAN, CAN]) {
        // A cancel marks the place exactly, so text in any encoding can be kept.
        return &after[after.iter().take_while(|&&byte| byte == BS).count()..];
    }
    let last = after.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty());
    last.map_or(&[], |chunk| chunk.valid().as_bytes())
}
