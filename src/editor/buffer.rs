//! The text of the line and its cursor. A gap at the cursor keeps a paste linear wherever it lands.

use crate::text::{is_utf8_continuation, unfinished_utf8};
use std::ops::Range;
use unicode_segmentation::UnicodeSegmentation;

/// How far a grapheme's boundary is looked for, in bytes.
const LONGEST_GRAPHEME: usize = 256;

/// The bytes of the line, with unused space at the cursor.
#[derive(Default)]
pub struct GapBuffer {
    bytes: Vec<u8>,
    gap: Range<usize>,
}

/// The graphemes of `bytes`; a byte that is not UTF-8 stands alone.
pub fn graphemes(bytes: &[u8]) -> impl Iterator<Item = &[u8]> {
    let chunks = bytes.utf8_chunks();
    chunks.flat_map(|chunk| chunk.valid().graphemes(true).map(str::as_bytes).chain(chunk.invalid().chunks(1)))
}

/// Where the last grapheme of `bytes` starts.
pub fn last_boundary(bytes: &[u8]) -> usize {
    let near = &bytes[bytes.len().saturating_sub(LONGEST_GRAPHEME)..];
    let last = near.utf8_chunks().last().map_or(0, |chunk| match chunk.invalid() {
        [] => chunk.valid().graphemes(true).next_back().map_or(0, str::len),
        _ => 1,
    });
    bytes.len() - last
}

/// Whether `byte` belongs to a word for the Alt keys, which stop at punctuation.
pub fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || !byte.is_ascii()
}

/// Whether `byte` belongs to a word for RFC 1116's Erase Word, which stops only at space and tab.
pub fn is_not_blank(byte: u8) -> bool {
    byte != b' ' && byte != b'\t'
}

/// The length of the separators that `bytes` starts with, and of the word after them.
fn word_span<'a>(bytes: impl Iterator<Item = &'a u8> + Clone, in_word: fn(u8) -> bool) -> usize {
    let separators = bytes.clone().take_while(|&&byte| !in_word(byte)).count();
    separators + bytes.skip(separators).take_while(|&&byte| in_word(byte)).count()
}

impl GapBuffer {
    /// The text before the cursor.
    pub fn before(&self) -> &[u8] {
        &self.bytes[..self.gap.start]
    }

    /// The text after the cursor.
    pub fn after(&self) -> &[u8] {
        &self.bytes[self.gap.end..]
    }

    pub fn cursor(&self) -> usize {
        self.gap.start
    }

    pub fn len(&self) -> usize {
        self.bytes.len() - self.gap.len()
    }

    pub fn text(&self) -> Vec<u8> {
        [self.before(), self.after()].concat()
    }

    pub fn take(&mut self) -> Vec<u8> {
        std::mem::take(self).text()
    }

    pub fn replace(&mut self, text: &[u8]) {
        *self = Self::default();
        self.insert(text);
    }

    pub fn insert(&mut self, text: &[u8]) {
        if self.gap.len() < text.len() {
            let room = text.len() + self.bytes.len().max(64);
            self.bytes.splice(self.gap.end..self.gap.end, std::iter::repeat_n(0, room));
            self.gap.end += room;
        }
        self.bytes[self.gap.start..][..text.len()].copy_from_slice(text);
        self.gap.start += text.len();
    }

    pub fn move_to(&mut self, place: usize) {
        let Range { start, end } = self.gap;
        let new_end = place + self.gap.len();
        if place < start {
            self.bytes.copy_within(place..start, new_end);
        } else {
            self.bytes.copy_within(end..new_end, start);
        }
        self.gap = place..new_end;
    }

    /// Removes and returns `range`, leaving the cursor in its place.
    pub fn remove(&mut self, range: Range<usize>) -> Vec<u8> {
        self.move_to(range.end);
        self.gap.start = range.start;
        self.bytes[range].to_vec()
    }

    /// Where the grapheme before the cursor starts.
    pub fn previous_boundary(&self) -> usize {
        last_boundary(self.before())
    }

    /// Where the grapheme under the cursor ends.
    pub fn next_boundary(&self) -> usize {
        let near = &self.after()[..self.after().len().min(LONGEST_GRAPHEME)];
        self.cursor() + graphemes(near).next().map_or(0, <[u8]>::len)
    }

    /// Whether the last byte completed a character that begins a grapheme.
    pub fn ends_with_new_character(&self) -> bool {
        let before = self.before();
        unfinished_utf8(before) == 0
            && before[self.previous_boundary()..].iter().skip(1).all(|&byte| is_utf8_continuation(byte))
    }

    pub fn word_start(&self, in_word: fn(u8) -> bool) -> usize {
        self.cursor() - word_span(self.before().iter().rev(), in_word)
    }

    pub fn word_end(&self) -> usize {
        self.cursor() + word_span(self.after().iter(), is_word)
    }

    /// Swaps the graphemes around the cursor, or the last two at the end of the line.
    pub fn transpose(&mut self) {
        let end = self.next_boundary();
        let middle = if end == self.cursor() { self.previous_boundary() } else { self.cursor() };
        if middle > 0 {
            let start = last_boundary(&self.before()[..middle]);
            self.move_to(end);
            self.bytes[start..end].rotate_left(middle - start);
        }
    }
}
