//! Sorts the received bytes that belong to no block or frame. Console text, such as an error message or a
//! prompt, is kept for the user. Debris, which is what remains of damaged blocks, is dropped.

use super::codes::{CAN, XOFF, XON};
use crate::text::{BS, CR, ESC, LF, NUL};

/// The most text that is held from before the transfer starts, and again from after the peer's last block.
pub const MAX_HELD_TEXT: usize = 64 << 10;
/// Text may have a stray control character or two. Bytes with more of them are debris.
const MAX_CONTROLS_IN_TEXT: usize = 2;
/// Debris rarely ends in this many bytes that look like text, so a shorter ending is dropped with it.
const MIN_TEXT_AFTER_DEBRIS: usize = 8;

/// How much of a block that was cut short is kept, in case it ends in a prompt.
const MAX_PROMPT_LENGTH: usize = 128;

/// What the peer is doing after our cancel, to judge by its last bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum PeerActivity {
    /// It streams valid data.
    Sending,
    /// It acknowledges data that we sent before the cancel.
    Acknowledging,
    /// It has sent a block or a request, so it has missed the cancel or has yet to read it.
    AwaitingReply,
    /// Its bytes are debris, or an unfinished block.
    Unclear,
    /// It prints text, so its program has probably exited.
    Text,
    /// It has sent a cancel of its own.
    Cancelled,
}

/// The received bytes that are no part of the protocol.
#[derive(Default)]
pub struct StrayText {
    /// The peer has shown that it speaks the protocol.
    started: bool,
    /// The bytes since the last try or progress, not yet sorted into text and debris.
    stray: Vec<u8>,
    /// Text that came during the transfer. It is dropped at the next progress, and shown if none follows.
    possible_last_words: Vec<u8>,
    /// The text to show when the transfer is over.
    pub unread: Vec<u8>,
}

impl StrayText {
    /// Whether the peer has shown that it speaks the protocol.
    pub fn has_started(&self) -> bool {
        self.started
    }

    pub fn push(&mut self, bytes: &[u8]) {
        self.stray.extend_from_slice(bytes);
    }

    /// The bytes since the last try or progress.
    pub fn stray(&self) -> &[u8] {
        &self.stray
    }

    /// Takes back the last `count` bytes, which were the protocol's after all.
    pub fn retract(&mut self, count: usize) {
        self.stray.truncate(self.stray.len().saturating_sub(count));
    }

    /// Whether the stray bytes are plain text, as from a shell whose program has ended. A single byte does
    /// not count, since it may be a damaged reply.
    pub fn has_text(&self) -> bool {
        self.stray.len() > 1
            && binary_byte_positions(&self.stray).next().is_none()
            && str::from_utf8(&self.stray).is_ok()
    }

    /// Whether the stray bytes have too many control characters to be text.
    pub fn has_debris(&self) -> bool {
        binary_byte_positions(&self.stray).nth(MAX_CONTROLS_IN_TEXT).is_some()
    }

    /// What the stray bytes show of the peer, if anything.
    pub fn activity(&self) -> Option<PeerActivity> {
        match binary_byte_positions(&self.stray).next_back() {
            Some(last) if self.stray[..=last].ends_with(&[CAN, CAN]) => Some(PeerActivity::Cancelled),
            Some(_) => Some(PeerActivity::Unclear),
            None => self.has_text().then_some(PeerActivity::Text),
        }
    }

    /// Whether more text than can be held has come before the peer started.
    pub fn is_flooded(&self) -> bool {
        !self.started && self.unread.len() + self.stray.len() > MAX_HELD_TEXT
    }

    /// Forgets old debris, of which a streaming sender can have megabytes on the way.
    pub fn trim(&mut self) {
        if self.started && self.stray.len() > 2 * MAX_HELD_TEXT {
            self.stray.drain(..self.stray.len() - MAX_HELD_TEXT);
        }
    }

    /// Drops all but what may be a prompt. `sz` flushes its terminal as it exits, and then nothing marks where
    /// the file's data ends and the shell's text begins, except that a terminal never sends LF without CR.
    pub fn keep_only_prompt(&mut self) {
        // The remote terminal's echo of a repeated cancel and of its erasure is longer than a prompt.
        self.stray = without_erased(&self.stray);
        let earliest = self.stray.len().saturating_sub(MAX_PROMPT_LENGTH);
        let is_bare_lf = |&at: &usize| self.stray[at] == LF && !self.stray[..at].ends_with(&[CR]);
        let start = (earliest..self.stray.len()).rfind(is_bare_lf).map_or(earliest, |at| at + 1);
        self.stray.drain(..start);
    }

    /// The peer has sent something valid, so whatever came since it started was noise.
    pub fn note_progress(&mut self) {
        if !self.started {
            self.note_try();
            self.started = true;
        }
        self.stray.clear();
        self.possible_last_words.clear();
    }

    /// A try is over: keeps the text among the stray bytes, and drops the debris.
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

    /// The transfer is over: moves all that looks like text to `unread`.
    pub fn finish(&mut self) {
        if self.started {
            self.possible_last_words
                .extend(without_can_and_flow_control(trailing_text(&std::mem::take(&mut self.stray))));
        }
        self.note_try();
        self.unread.append(&mut self.possible_last_words);
    }
}

/// The positions of the control characters in `bytes` that terminal text does not use.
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

/// Removes each erasure that a terminal driver has echoed, and the character that it erases.
fn without_erased(text: &[u8]) -> Vec<u8> {
    const ERASURE: &[u8] = &[BS, b' ', BS];
    let mut kept = Vec::new();
    for &byte in text {
        kept.push(byte);
        if kept.ends_with(ERASURE) {
            kept.truncate(kept.len().saturating_sub(ERASURE.len() + 1));
        }
    }
    kept
}

/// Removes ZMODEM headers of ours that the remote terminal echoed because `sz` or `rz` had not started yet.
fn without_echoed_headers(mut text: Vec<u8>) -> Vec<u8> {
    const START: &[u8] = b"**^XB";
    /// The start, 14 digits, and a line end to which the terminal may have added two bytes.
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
