//! The line that the cursor is in. It is kept as plain bytes until something goes back into it, and as cells
//! from then on.

use super::grid::{CellGrid, EDITABLE_COLUMNS, USUAL_WIDTH};
use super::sink::{LineEnding, LineSink};
use crate::text::ansi::{has_only_numbers, numbers};
use crate::text::is_utf8_continuation;
use std::cell::OnceCell;

/// One line as a terminal shows it, however many rows it wraps into.
///
/// Each method that changes the line takes `out`, which gets the text that can no longer change: a line that has ended,
/// or the front of a very long one.
#[derive(Default)]
pub struct ScreenLine {
    width: Option<usize>,
    /// The line while it has only been added to.
    plain: Vec<u8>,
    /// How many CRs have followed `plain`. They are not carried out if LF comes next, as it nearly always does.
    returns: u8,
    grid: Option<Box<CellGrid>>,
    /// The text of `grid`, once it has been asked for.
    grid_text: OnceCell<Vec<u8>>,
    inserting: bool,
    /// How many bytes have been received, if `set_offset` has asked for each character's offset to be tracked.
    offset: Option<u64>,
}

impl ScreenLine {
    /// Sets the width that the server was told. Without one the line does not wrap.
    pub fn set_width(&mut self, width: Option<u16>) {
        let width = width.map(usize::from).filter(|width| (2..=EDITABLE_COLUMNS).contains(width));
        if std::mem::replace(&mut self.width, width) != width
            && let Some(grid) = &mut self.grid
        {
            grid.set_width(width);
        }
    }

    /// Says how many bytes have been received before the next call. From now on the sink is told when each
    /// character came.
    pub fn set_offset(&mut self, offset: u64) {
        self.offset = Some(offset);
    }

    /// An empty line on the same terminal.
    pub fn fresh(&self) -> Self {
        Self { width: self.width, inserting: self.inserting, offset: self.offset, ..Self::default() }
    }

    /// Drops the text, and puts the cursor at the start.
    #[inline]
    pub fn clear(&mut self) {
        self.plain.clear();
        self.returns = 0;
        if self.grid.is_some() {
            self.grid = None;
        }
    }

    /// Whether new text can simply be added to `plain`.
    #[inline]
    fn is_appending(&self) -> bool {
        self.grid.is_none() && self.returns == 0 && self.offset.is_none()
    }

    /// Draws text that has no CR, LF, BS or ESC. Other controls take no room and are kept. It may end inside
    /// a character.
    #[inline]
    pub fn write(&mut self, text: &[u8], out: &mut impl LineSink) {
        if self.is_appending() && self.plain.len() + text.len() < 2 * EDITABLE_COLUMNS {
            self.plain.extend_from_slice(text);
        } else if self.is_appending() {
            self.append_to_long_line(text, out);
        } else if !text.is_empty() {
            self.grid(out).write(text, out);
        }
    }

    fn append_to_long_line(&mut self, mut text: &[u8], out: &mut impl LineSink) {
        while let Some(part) = text.split_off(..2 * EDITABLE_COLUMNS - self.plain.len()) {
            self.plain.extend_from_slice(part);
            let unfinished =
                self.plain[EDITABLE_COLUMNS..].iter().take(3).take_while(|&&byte| is_utf8_continuation(byte));
            let count = EDITABLE_COLUMNS + unfinished.count();
            out.push_text(self.plain.drain(..count).as_slice(), 0);
        }
        self.plain.extend_from_slice(text);
    }

    /// The same as [`write`](Self::write), CR and [`line_feed`](Self::line_feed), but a whole line is copied only once.
    #[inline]
    pub fn write_line(&mut self, text: &[u8], out: &mut impl LineSink) -> bool {
        if self.is_appending() && self.plain.is_empty() {
            out.push_text(text, 0);
            out.end_line(LineEnding::Newline);
            return true;
        }
        self.write(text, out);
        self.carriage_return(out);
        self.line_feed(out)
    }

    #[inline]
    pub fn carriage_return(&mut self, out: &mut impl LineSink) {
        if self.grid.is_some() {
            self.grid(out).carriage_return(out);
            self.drop_unused_grid();
        } else if !self.plain.is_empty() {
            self.returns = (self.returns + 1).min(2);
        }
    }

    pub fn backspace(&mut self, out: &mut impl LineSink) {
        self.edit(out, |grid, _| grid.backspace());
    }

    /// Moves within the cursor's row. The first column is 0.
    pub fn move_to_column(&mut self, column: usize, out: &mut impl LineSink) {
        self.edit(out, |grid, _| grid.move_to_column(column));
    }

    /// Ends the line and returns true, unless a line editor may only be moving down within a wrapped line. If
    /// it turns out to have ended the line, the next text or line feed passes the line on.
    #[inline]
    pub fn line_feed(&mut self, out: &mut impl LineSink) -> bool {
        if self.grid.is_some() {
            return self.edit(out, CellGrid::line_feed);
        }
        self.finish(out);
        true
    }

    /// Ends the line wherever the cursor is.
    #[inline]
    pub fn finish(&mut self, out: &mut impl LineSink) {
        if self.grid.is_some() {
            self.edit(out, CellGrid::finish);
        } else {
            out.push_text(&self.plain, 0);
            out.end_line(LineEnding::Newline);
        }
        self.clear();
    }

    /// Carries out a control sequence (`ESC [`, `parameters`, `action`) that acts within the line, and
    /// ignores those that change no text. Returns false, and does nothing, for one that takes the cursor off
    /// the line or clears the screen.
    #[inline]
    pub fn control(&mut self, parameters: &[u8], action: u8, out: &mut impl LineSink) -> bool {
        action == b'm' || !has_only_numbers(parameters) || self.standard_control(parameters, action, out)
    }

    fn standard_control(&mut self, parameters: &[u8], action: u8, out: &mut impl LineSink) -> bool {
        let number = usize::from(numbers(parameters).next().unwrap_or(0));
        let count = number.max(1);
        let is_plain = self.grid.is_none();
        match (action, number) {
            (b'H' | b'f' | b'd' | b'L' | b'M', _) | (b'J', 2) => return false,
            (b'K' | b'J', 0) if is_plain && self.returns == 0 => {}
            (b'K' | b'J', 0) if is_plain && self.returns == 1 && self.is_surely_one_row() => self.clear(),
            (b'K' | b'J', part) => self.edit(out, |grid, _| grid.erase_part(part, action == b'J')),
            (b'A' | b'B' | b'E' | b'F' | b'e', _) => {
                let rows = if matches!(action, b'A' | b'F') { -(count as isize) } else { count as isize };
                let stays = self.edit(out, |grid, _| grid.move_rows(rows));
                if stays && matches!(action, b'E' | b'F') {
                    self.move_to_column(0, out);
                }
                return stays;
            }
            (b'C' | b'a', _) => self.edit(out, |grid, _| grid.move_to_column(grid.column() + count)),
            (b'D', _) => self.edit(out, |grid, _| grid.move_to_column(grid.column().saturating_sub(count))),
            (b'G' | b'`', _) => self.move_to_column(count - 1, out),
            (b'X', _) => self.edit(out, |grid, _| grid.erase_columns(count)),
            (b'P', _) => self.edit(out, |grid, _| grid.delete(count)),
            (b'@', _) => self.edit(out, |grid, _| grid.insert(count)),
            (b'b', _) => self.edit(out, |grid, out| grid.repeat(count, out)),
            (b'h' | b'l', 4) => self.inserting = action == b'h',
            (b's', 0) => self.edit(out, |grid, _| grid.save_cursor()),
            (b'u', 0) => return self.edit(out, |grid, _| grid.restore_cursor()),
            _ => {}
        }
        true
    }

    /// Whether `plain` is too short to have wrapped. Only a tab takes more columns than bytes.
    fn is_surely_one_row(&self) -> bool {
        self.plain.len() <= self.width.unwrap_or(USUAL_WIDTH) && !self.plain.contains(&b'\t')
    }

    /// Makes a change other than text or CR.
    fn edit<S: LineSink, T>(&mut self, out: &mut S, change: impl FnOnce(&mut CellGrid, &mut S) -> T) -> T {
        let grid = self.grid(out);
        grid.interrupt();
        let result = change(grid, out);
        self.drop_unused_grid();
        result
    }

    fn drop_unused_grid(&mut self) {
        self.grid.take_if(|grid| grid.is_unused());
    }

    /// The line as cells, about to be changed.
    fn grid(&mut self, out: &mut impl LineSink) -> &mut CellGrid {
        self.grid_text.take();
        let mut grid = self.grid.take().unwrap_or_else(|| self.lay_out_plain(out).into());
        self.clear();
        grid.inserting = self.inserting;
        grid.set_offset(self.offset.unwrap_or(0));
        self.grid.insert(grid)
    }

    fn lay_out_plain(&self, out: &mut impl LineSink) -> CellGrid {
        let mut grid = CellGrid::new(self.width);
        grid.write(&self.plain, out);
        (0..self.returns).for_each(|_| grid.carriage_return(out));
        grid
    }

    /// The line so far. Blanks at its end are included if they were written, but not if they were only moved over.
    #[inline]
    pub fn text(&self) -> &[u8] {
        match &self.grid {
            Some(grid) => self.grid_text.get_or_init(|| grid.text()),
            None => &self.plain,
        }
    }

    /// Gives `out` a copy of the line so far as a reader sees it: blanks at its end count up to the cursor.
    pub fn peek(&self, out: &mut impl LineSink) {
        match &self.grid {
            Some(grid) => grid.peek(out),
            None => out.push_text(&self.plain, 0),
        }
    }

    /// The cursor's place in [`text`](Self::text), or the text's length if the cursor is beyond it.
    #[inline]
    pub fn cursor_offset(&self) -> usize {
        match &self.grid {
            Some(grid) => grid.cursor_offset().min(self.text().len()),
            None if self.returns == 0 => self.plain.len(),
            None => {
                let mut front = Vec::new();
                self.lay_out_plain(&mut front).cursor_offset() + front.len()
            }
        }
    }

    /// The cursor's column within its row, from 0.
    pub fn column(&self) -> usize {
        match &self.grid {
            Some(grid) => grid.column(),
            None if self.returns > 0 => 0,
            None => self.lay_out_plain(&mut Vec::new()).column(),
        }
    }

    /// Whether a character has been drawn over another.
    pub fn is_overwritten(&self) -> bool {
        self.grid.as_ref().is_some_and(|grid| grid.is_overwritten())
    }

    /// Whether the cursor was saved (`ESC 7`, `ESC [ s`) while it was in this line.
    pub fn has_saved_cursor(&self) -> bool {
        self.grid.as_ref().is_some_and(|grid| grid.has_saved_cursor())
    }

    /// Whether the line has no text, and its cursor is at the start.
    pub fn is_unused(&self) -> bool {
        self.grid.is_none() && self.plain.is_empty()
    }
}
