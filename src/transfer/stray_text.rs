//! Received bytes that are no part of the protocol: console text is kept for the user, and the debris of
//! damaged blocks is not.

use super::codes::{CAN, XOFF, XON};
use crate::text::{BS, CR, ESC, LF, NUL};

/// The most that is held of each kind.
pub const MAX_HELD_TEXT: usize = 64 << 10;
/// Text has a stray control character now and then; a block has many.
const MAX_CONTROLS_IN_TEXT: usize = 2;
/// Debris ends in this many bytes of seeming text only by rare chance.
const MIN_TEXT_AFTER_DEBRIS: usize = 8;

#[derive(Default)]
pub struct StrayText {
    /// The other side has shown that it speaks the protocol.
    started: bool,
    /// What has come since the last try or progress.
    stray: Vec<u8>,
    /// The other side's last words, unless it turns out to be there still.
    possible_last_words: Vec<u8>,
    pub unread: Vec<u8>,
}

impl StrayText {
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
        self.stray.len() > 1
            && binary_byte_positions(&self.stray).next().is_none()
            && str::from_utf8(&self.stray).is_ok()
    }

    pub fn has_debris(&self) -> bool {
        binary_byte_positions(&self.stray).nth(MAX_CONTROLS_IN_TEXT).is_some()
    }

    pub fn is_flooded(&self) -> bool {
        !self.started && self.unread.len() + self.stray.len() > MAX_HELD_TEXT
    }

    /// Forgets old debris, of which a streaming sender can have megabytes on the way.
    pub fn trim(&mut self) {
        if self.started && self.stray.len() > 2 * MAX_HELD_TEXT {
            self.stray.drain(..self.stray.len() - MAX_HELD_TEXT);
        }
    }

    pub fn note_progress(&mut self) {
        if !self.started {
            self.note_try();
            self.started = true;
        }
        self.stray.clear();
        self.possible_last_words.clear();
    }

    pub fn note_try(&mut self) {
        if !self.started {
            let text = if self.has_debris() {
                let first = binary_byte_positions(&self.stray).next().unwrap_or(0);
                [&self.stray[..first], trailing_text(&self.stray)].concat()
            } else {
                self.stray.clone()
            };
            self.unread.extend(without_can_and_flow_control(&without_echoed_headers(text)));
        } else if let words = trailing_text(&self.stray)
            && self.possible_last_words.len() < MAX_HELD_TEXT
            && words.len() >= self.stray.len().min(MIN_TEXT_AFTER_DEBRIS)
        {
            self.possible_last_words.extend(without_can_and_flow_control(words));
        }
        self.stray.clear();
    }

    /// The transfer is over, so whatever looks like text is text.
    pub fn finish(&mut self) {
        if self.started {
            self.possible_last_words
                .extend(without_can_and_flow_control(trailing_text(&std::mem::take(&mut self.stray))));
        }
        self.note_try();
        self.unread.append(&mut self.possible_last_words);
    }
}

/// Where `bytes` has control characters that terminal text does not use.
pub fn binary_byte_positions(bytes: &[u8]) -> impl DoubleEndedIterator<Item = usize> {
    (0..bytes.len()).filter(|&at| match bytes[at] {
        NUL => at == 0 || bytes[at - 1] != CR,
        0x07..=CR | ESC | XON | XOFF => false,
        byte => byte < b' ',
    })
}

fn without_can_and_flow_control(text: &[u8]) -> impl Iterator<Item = u8> {
    text.iter().copied().filter(|byte| !matches!(*byte, CAN | XON | XOFF))
}

/// A terminal echoes a ZMODEM header of ours that comes before the program has started.
fn without_echoed_headers(mut text: Vec<u8>) -> Vec<u8> {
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
fn trailing_text(bytes: &[u8]) -> &[u8] {
    let Some(last) = binary_byte_positions(bytes).next_back() else { return bytes };
    let (before, after) = bytes.split_at(last + 1);
    if before.ends_with(&[CAN, CAN]) {
        // A cancel marks the place exactly, so text in any encoding can be kept.
        return &after[after.iter().take_while(|&&byte| byte == BS).count()..];
    }
    let last = after.utf8_chunks().last().filter(|chunk| chunk.invalid().is_empty());
    last.map_or(&[], |chunk| chunk.valid().as_bytes())
}
