//! What the screen holds since its last line end. It fixes the column where typing starts, and it may be
//! the server's prompt.

use super::buffer::graphemes;
use super::layout::{Place, width};
use crate::text::ansi::{Piece, Scanner, numbers};
use crate::text::{BS, CR, LF, unfinished_utf8};

/// The most that is remembered of one line, in bytes.
const LIMIT: usize = 4096;

#[derive(Default)]
pub struct Tail {
    pub bytes: Vec<u8>,
    cut: bool,
}

/// What writing the tail does to the screen.
#[derive(Default)]
pub struct Effect {
    pub end: Place,
    /// The last character filled its row, and the terminal has yet to move to the next.
    pub wrap_pending: bool,
    /// The first byte of the last visible character.
    pub last_visible: Option<u8>,
    /// It holds only text and colours, so writing it again gives the same picture.
    pub repeatable: bool,
    /// It stops within a character, a sequence or a line end, where nothing may be put in.
    pub unfinished: bool,
}

impl Tail {
    pub fn clear(&mut self) {
        self.bytes.clear();
        self.cut = false;
    }

    /// Adds what was written; returns whether it ended a line.
    pub fn note(&mut self, written: &[u8]) -> bool {
        let line_end = memchr::memrchr(LF, written);
        if line_end.is_some() {
            self.clear();
        }
        let rest = &written[line_end.map_or(0, |at| at + 1)..];
        if self.bytes.len() + rest.len() > LIMIT {
            self.bytes.clear();
            self.cut = true;
        }
        self.bytes.extend_from_slice(&rest[rest.len().saturating_sub(LIMIT)..]);
        line_end.is_some()
    }

    pub fn effect(&self, columns: usize) -> Effect {
        let mut effect = Effect { repeatable: !self.cut, ..Effect::default() };
        let mut scanner = Scanner::default();
        scanner.scan(&self.bytes, |piece| match piece {
            Piece::Text(text) => graphemes(text).for_each(|grapheme| effect.put(grapheme, columns)),
            Piece::Control(_, b'm' | b'K' | b'h' | b'l') | Piece::Escape(b"(", _) => {}
            Piece::Control(parameters, action) => effect.move_cursor(parameters, action, columns),
            Piece::Escape(..) => effect.repeatable = false,
        });
        effect.unfinished =
            scanner.in_sequence() || self.bytes.last() == Some(&CR) || unfinished_utf8(&self.bytes) > 0;
        effect
    }
}

impl Effect {
    /// Text that stops in the middle of a word is taken for a line still arriving.
    pub fn looks_like_prompt(&self) -> bool {
        self.repeatable
            && !self.unfinished
            && self.last_visible.is_some_and(|last| !last.is_ascii_alphanumeric())
    }

    fn put(&mut self, grapheme: &[u8], columns: usize) {
        match grapheme {
            [CR] => self.set_column(|_| 0, columns),
            [BS] => self.set_column(|column| column.saturating_sub(1), columns),
            b"\t" => {
                let stop = self.end.column + self.end.cells_to_tab_stop(columns);
                self.set_column(|_| stop, columns);
            }
            [first, ..] if !first.is_ascii_control() => {
                let width = width(grapheme);
                self.end.advance(self.end.padding(width, columns) + width, columns);
                self.wrap_pending = self.end.column == 0 && self.end.row > 0;
                self.last_visible = Some(*first);
            }
            _ => {}
        }
    }

    fn move_cursor(&mut self, parameters: &[u8], action: u8, columns: usize) {
        self.repeatable = false;
        let number = |index| usize::from(numbers(parameters).nth(index).unwrap_or(0).max(1));
        match action {
            b'C' => self.set_column(|column| column + number(0), columns),
            b'D' => self.set_column(|column| column.saturating_sub(number(0)), columns),
            b'G' => self.set_column(|_| number(0) - 1, columns),
            b'H' | b'f' => self.set_column(|_| number(1) - 1, columns),
            _ => {}
        }
    }

    fn set_column(&mut self, change: impl Fn(usize) -> usize, columns: usize) {
        if std::mem::take(&mut self.wrap_pending) {
            self.end = Place { row: self.end.row - 1, column: columns - 1 };
        }
        self.end.column = change(self.end.column).min(columns - 1);
    }
}
