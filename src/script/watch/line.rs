//! One line as the screen shows it, in which each character remembers when it came.

use crate::text::{BS, CR, is_utf8_continuation};

/// Columns beyond this are not followed, which bounds the work for each escape sequence.
pub const WIDTH: usize = 1024;

#[derive(Clone, Copy)]
struct Cell {
    /// Padded with zeros.
    bytes: [u8; 4],
    stamp: u64,
}

impl Cell {
    fn new(byte: u8, stamp: u64) -> Self {
        Self { bytes: [byte, 0, 0, 0], stamp }
    }
}

/// Text in which each byte has a stamp: how many bytes had been received once it was there.
#[derive(Default)]
pub struct Stamped {
    pub text: Vec<u8>,
    pub stamps: Vec<u64>,
}

impl Stamped {
    pub fn push(&mut self, byte: u8, stamp: u64) {
        self.text.push(byte);
        self.stamps.push(stamp);
    }
}

#[derive(Default)]
pub struct Line {
    cells: Vec<Cell>,
    cursor: usize,
    /// Where the cursor was before any CR. Spaces from here to the end only erased something.
    rest: usize,
    saved: usize,
    /// It no longer reads as the bytes did.
    changed: bool,
}

impl Line {
    pub fn is_changed(&self) -> bool {
        self.changed
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.cursor >= WIDTH
    }

    pub fn put(&mut self, byte: u8, stamp: u64) {
        match byte {
            CR => self.cursor = 0,
            BS => self.move_to(self.cursor.saturating_sub(1), stamp),
            _ if byte.is_ascii_control() && byte != b'\t' => {}
            _ if is_utf8_continuation(byte) && self.complete_character(byte, stamp) => {}
            _ => {
                self.changed |= self.cursor < self.cells.len() || self.cells.is_empty();
                match self.cells.get_mut(self.cursor) {
                    Some(cell) => *cell = Cell::new(byte, stamp),
                    None => self.cells.push(Cell::new(byte, stamp)),
                }
                self.cursor += 1;
                self.rest = self.cursor;
            }
        }
    }

    /// Takes what had been received of the line before anything moved the cursor.
    pub fn starting_with(text: &[u8], first_stamp: u64) -> Self {
        let mut line = Self::default();
        text.iter().zip(first_stamp..).for_each(|(&byte, stamp)| line.put(byte, stamp));
        Self { changed: false, ..line }
    }

    fn complete_character(&mut self, byte: u8, stamp: u64) -> bool {
        let Some(cell) = self.cells[..self.cursor].last_mut() else { return false };
        let length = cell.bytes.iter().position(|&byte| byte == 0).unwrap_or(cell.bytes.len());
        let fits = length < (cell.bytes[0].leading_ones() as usize).min(cell.bytes.len());
        if fits {
            (cell.bytes[length], cell.stamp) = (byte, stamp);
        }
        fits
    }

    pub fn move_to(&mut self, column: usize, stamp: u64) {
        self.cursor = column.min(WIDTH - 1);
        self.cells.resize(self.cells.len().max(self.cursor), Cell::new(b' ', stamp));
        (self.rest, self.changed) = (self.cursor, true);
    }

    /// The control sequences of ECMA-48 that act within a line, by their final byte and first parameter.
    pub fn control(&mut self, action: u8, number: usize, stamp: u64) {
        let (at, length, count) = (self.cursor, self.cells.len(), number.clamp(1, WIDTH));
        let blank = Cell::new(b' ', stamp);
        match (action, number) {
            (b'C', _) => self.move_to(at + count, stamp),
            (b'D', _) => self.move_to(at.saturating_sub(count), stamp),
            (b'G' | b'`', _) => self.move_to(count - 1, stamp),
            (b's', _) => self.saved = at,
            (b'u', _) => self.move_to(self.saved, stamp),
            (b'K' | b'J', 0) => self.cells.truncate(at),
            (b'K' | b'J', 1) => self.cells[..length.min(at + 1)].fill(blank),
            (b'K' | b'J', _) => self.cells = vec![blank; at],
            (b'X', _) => self.cells[at..length.min(at + count)].fill(blank),
            (b'P', _) => _ = self.cells.drain(at..length.min(at + count)),
            (b'@', _) => {
                self.cells.splice(at..at, std::iter::repeat_n(blank, count));
                self.cells.truncate(WIDTH.max(at));
            }
            _ => {}
        }
        self.changed |= self.cells.len() != length || action == b'X' || number > 0;
    }

    pub fn show(&self, out: &mut Stamped) {
        let written = self.cells.iter().rposition(|cell| cell.bytes[0] != b' ').map_or(0, |last| last + 1);
        for cell in self.cells.iter().take(written.max(self.rest)) {
            cell.bytes.iter().take_while(|&&byte| byte != 0).for_each(|&byte| out.push(byte, cell.stamp));
        }
    }
}
