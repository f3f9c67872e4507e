//! Turns terminal output into the lines that a reader saw: no escape sequences, erasures applied.

use crate::text::ansi::{Piece, Scanner, numbers};
use crate::text::{BS, CR, DEL, LF, is_utf8_continuation};

/// A line of this many characters is written out unfinished.
const LINE_LIMIT: usize = 64 * 1024;
/// Characters are deleted only from lines of a length that someone might edit, since each deletion moves the rest.
const EDITED_LINE: usize = 4096;

#[derive(Default)]
pub struct Transcript {
    scanner: Scanner,
    line: Line,
}

#[derive(Default)]
struct Line {
    /// The bytes of each character, padded with zeros.
    cells: Vec<[u8; 4]>,
    cursor: usize,
    overwritten: bool,
}

impl Transcript {
    /// Passes each finished line, with its LF, to `emit`.
    pub fn feed(&mut self, text: &[u8], mut emit: impl FnMut(&[u8])) {
        let line = &mut self.line;
        self.scanner.scan(text, |piece| match piece {
            Piece::Text(text) => {
                for &byte in text {
                    if byte == LF || (line.cells.len() >= LINE_LIMIT && !is_utf8_continuation(byte)) {
                        emit(&line.take());
                    }
                    line.put(byte);
                }
            }
            Piece::Control(parameters, action) => {
                line.control(numbers(parameters).next().unwrap_or(0).into(), action)
            }
            Piece::Escape(..) => {}
        });
    }

    /// Passes on the unfinished line, if there is one.
    pub fn finish(&mut self, emit: impl FnOnce(&[u8])) {
        if !self.line.cells.is_empty() {
            emit(&self.line.take());
        }
    }
}

impl Line {
    fn put(&mut self, byte: u8) {
        match byte {
            CR => self.cursor = 0,
            BS | DEL => self.cursor = self.cursor.saturating_sub(1),
            _ if byte.is_ascii_control() && byte != b'\t' => {}
            _ if is_utf8_continuation(byte) && self.extend_last(byte) => {}
            _ => {
                match self.cells.get_mut(self.cursor) {
                    Some(cell) => (*cell, self.overwritten) = ([byte, 0, 0, 0], true),
                    None => self.cells.push([byte, 0, 0, 0]),
                }
                self.cursor += 1;
            }
        }
    }

    fn extend_last(&mut self, byte: u8) -> bool {
        let last = self.cursor.checked_sub(1).map(|index| &mut self.cells[index]);
        let room =
            last.filter(|cell| !cell[0].is_ascii()).and_then(|cell| cell.iter_mut().find(|slot| **slot == 0));
        room.map(|slot| *slot = byte).is_some()
    }

    /// The sequences with which shells and pagers change the current line.
    fn control(&mut self, number: usize, action: u8) {
        let count = number.clamp(1, 256);
        match (action, number) {
            (b'K', 0) => self.cells.truncate(self.cursor),
            (b'K', 2) => *self = Self::default(),
            (b'D', _) => self.cursor = self.cursor.saturating_sub(count),
            (b'P', _) if self.cells.len() <= EDITED_LINE => {
                _ = self.cells.drain(self.cursor..(self.cursor + count).min(self.cells.len()))
            }
            (b'C', _) => {
                self.cursor = (self.cursor + count).min(LINE_LIMIT.max(self.cursor));
                self.cells.resize(self.cells.len().max(self.cursor), [b' ', 0, 0, 0]);
            }
            _ => {}
        }
    }

    fn take(&mut self) -> Vec<u8> {
        let mut text: Vec<u8> = self.cells.drain(..).flatten().filter(|&byte| byte != 0).collect();
        // Erasing is done by writing spaces.
        if std::mem::take(&mut self.overwritten) {
            text.truncate(text.trim_ascii_end().len());
        }
        self.cursor = 0;
        text.push(LF);
        text
    }
}
