//! Where the text of a line goes once it can no longer change.

use crate::text::LF;

/// Why a line is over.
#[derive(Clone, Copy, PartialEq)]
pub enum LineEnding {
    /// The server ended it, or moved on to another row.
    Newline,
    /// A command left it unfinished, and the shell has moved its prompt to a fresh row. No line end was sent.
    BeforePrompt,
}

/// Receives finished text.
pub trait LineSink {
    /// Takes more text of the current line. `offset` is how many bytes had been received once the text was there, if
    /// the line [tracks offsets](super::ScreenLine::set_offset).
    fn push_text(&mut self, text: &[u8], offset: u64);

    /// The same for one byte, which is how most of an edited line comes.
    #[inline]
    fn push_byte(&mut self, byte: u8, offset: u64) {
        self.push_text(&[byte], offset);
    }

    fn end_line(&mut self, ending: LineEnding);
}

/// Collects the text as the program wrote it, so an unfinished line gets no LF.
impl LineSink for Vec<u8> {
    #[inline]
    fn push_text(&mut self, text: &[u8], _: u64) {
        self.extend_from_slice(text);
    }

    #[inline]
    fn end_line(&mut self, ending: LineEnding) {
        if ending == LineEnding::Newline {
            self.push(LF);
        }
    }
}
