//! Text with a cursor on its last line, which can be drawn over.

use super::dialect::may_be_pager;
use crate::text::{LF, is_utf8_continuation};

/// At least this much of a line's end can be drawn over, and at most twice as much.
const EDITABLE: usize = 1024;
/// The rows and columns of the terminal that we play: so many that little is wrapped or paged.
pub const SIZE: usize = 500;

#[derive(Default)]
pub struct Page {
    /// Finished lines, each with LF, and then the current one.
    text: Vec<u8>,
    /// Where in `text` the current line starts, or its editable end.
    start: usize,
    cursor: usize,
    line: PageLineState,
    erased_pagers: u64,
}

#[derive(Default)]
struct PageLineState {
    /// How many columns past the end the cursor is.
    beyond: usize,
    /// The row that the line was drawn on, if the device named one.
    row: Option<usize>,
    /// The row that the device has named since the last text.
    addressed: Option<usize>,
    overwritten: bool,
    /// A program that draws, as `less` does, has written it.
    styled: bool,
    /// It was a pager's, and the blanks that rub that out may be yet to come.
    rubbing: bool,
}

impl Page {
    pub fn text(&self) -> &[u8] {
        &self.text
    }

    pub fn current(&self) -> &[u8] {
        &self.text[self.start..]
    }

    pub fn erased_pagers(&self) -> u64 {
        self.erased_pagers
    }

    pub fn is_styled(&self) -> bool {
        self.line.styled
    }

    pub fn style(&mut self) {
        self.line.styled |= self.cursor == self.text.len() && !self.is_blank();
    }

    /// Drops up to `count` bytes of finished text, and says how many.
    pub fn forget(&mut self, count: usize) -> usize {
        let count = self.text.drain(..count.min(self.start)).len();
        (self.start, self.cursor) = (self.start - count, self.cursor - count);
        count
    }

    fn is_blank(&self) -> bool {
        self.current().iter().all(|&byte| byte == b' ')
    }

    pub fn column(&self) -> usize {
        let before = &self.text[self.start..self.cursor];
        before.iter().filter(|&&byte| !is_utf8_continuation(byte)).count() + self.line.beyond
    }

    pub fn write(&mut self, mut run: &[u8]) {
        if run.is_empty() {
            return;
        }
        if self.cursor < self.text.len() || self.line.addressed.is_some() || self.line.beyond > 0 {
            self.prepare_to_write();
        }
        while self.cursor < self.text.len()
            && let Some(&byte) = run.split_off_first()
        {
            self.overwrite(byte);
        }
        if !run.is_empty() {
            self.text.extend_from_slice(run);
            self.cursor = self.text.len();
        }
        while self.cursor - self.start > 2 * EDITABLE {
            self.start += EDITABLE;
        }
    }

    fn prepare_to_write(&mut self) {
        if self.cursor < self.text.len() {
            self.erase_pager();
        }
        if let Some(row) = self.line.addressed.take() {
            let column = self.column();
            if !self.is_blank() && self.line.row.map_or(column == 0, |own| own != row) {
                self.break_line();
                self.line.beyond = column;
            }
            self.line.row = Some(row);
        }
        let padding = std::mem::take(&mut self.line.beyond);
        self.text.resize(self.text.len() + padding, b' ');
        self.cursor += padding;
    }

    fn overwrite(&mut self, byte: u8) {
        self.line.overwritten = true;
        let old = if is_utf8_continuation(byte) { self.cursor } else { self.after(self.cursor, 1) };
        self.text.splice(self.cursor..old, [byte]);
        self.cursor += 1;
        // Continuation bytes replace nothing, so they could make the line grow without end.
        if self.current().len() > 4 * EDITABLE {
            self.cursor = self.text.len();
        }
    }

    /// The index `count` characters after `index`, or the end.
    fn after(&self, index: usize, count: usize) -> usize {
        let starts_character = |&at: &usize| at == index || !is_utf8_continuation(self.text[at]);
        (index..self.text.len()).filter(starts_character).nth(count).unwrap_or(self.text.len())
    }

    /// The first change to a pager's line removes all of it, as devices miscount their erasures.
    fn erase_pager(&mut self) -> bool {
        let pager = !self.line.overwritten && may_be_pager(self.current());
        if pager {
            self.clear_line();
            self.line.rubbing = true;
            self.erased_pagers += 1;
        }
        pager
    }

    fn clear_line(&mut self) {
        self.text.truncate(self.start);
        (self.cursor, self.line) = (self.start, PageLineState::default());
    }

    pub fn end_line(&mut self) {
        if self.line.overwritten {
            // Blanks at the end of such a line are there to rub out what was longer.
            self.text.truncate(self.start + self.current().trim_ascii_end().len());
        }
        self.break_line();
    }

    pub fn break_line(&mut self) {
        self.text.push(LF);
        self.start = self.text.len();
        (self.cursor, self.line) = (self.start, PageLineState::default());
    }

    /// The device has scrolled or cleared the screen.
    pub fn leave_line(&mut self) {
        if !self.is_blank() && !self.erase_pager() {
            self.break_line();
        }
    }

    pub fn carriage_return(&mut self) {
        if self.line.rubbing && !self.current().is_empty() && self.is_blank() {
            self.clear_line();
        }
        (self.cursor, self.line.beyond) = (self.start, 0);
    }

    pub fn move_to(&mut self, row: Option<usize>, column: usize) {
        self.line.addressed = row.or(self.line.addressed);
        (self.cursor, self.line.beyond) = (self.after(self.start, column), 0);
        self.line.beyond = column.min(SIZE - 1).saturating_sub(self.column());
    }

    pub fn move_left(&mut self, count: usize) {
        let column = self.column().saturating_sub(count);
        if (column == 0 || self.line.rubbing) && self.is_blank() {
            self.clear_line();
        } else if column > 0 || !self.erase_pager() {
            self.move_to(None, column);
        }
    }

    pub fn delete(&mut self, count: usize) {
        self.text.drain(self.cursor..self.after(self.cursor, count));
    }

    /// Erases the line, or its part from the cursor on.
    pub fn erase(&mut self, whole: bool) {
        if whole || self.cursor < self.text.len() {
            self.erase_pager();
        }
        if whole && self.line.addressed.is_some() && !self.is_blank() {
            // ProCurve draws everything on the last row, and clears that where others end the line.
            self.break_line();
        } else if whole || self.cursor == self.start {
            self.clear_line();
        } else {
            self.text.truncate(self.cursor);
            self.style();
        }
    }
}
