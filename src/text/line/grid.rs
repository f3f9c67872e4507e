//! A line as cells with a cursor, which moves and wraps as a terminal's does.

use super::cell::{LeadingCharacter, LineCell, next_tab_stop};
use super::prompt_guard::PromptGuard;
use super::rows::CellRows;
use super::sink::{LineEnding, LineSink};
use std::ops::Range;

/// At least this many columns at the end of a line can be drawn over, and at most twice as many. That bounds the
/// memory of an endless line, and the work for each escape sequence.
pub const EDITABLE_COLUMNS: usize = 4096;
/// The width that programs assume when they have been told none.
pub const USUAL_WIDTH: usize = 80;
/// Stands for the width when none was announced. No line reaches it.
const NO_WRAP: usize = 1 << 24;
/// Without a width, a move into empty space stops at this column, so that a few bytes cannot make a flood of blanks.
const FARTHEST_MOVE: usize = 1024;

#[derive(Clone, Copy, Default, PartialEq)]
struct GridCursor {
    row: usize,
    /// The cursor's column. After a character in the last column it equals the width: the wrap waits for the next
    /// character.
    column: usize,
}

/// A move down that no text has followed yet. Line editors move down both within a line and to end it, and only what
/// comes next tells which it was.
#[derive(Clone, Copy, PartialEq)]
enum MoveDown {
    /// To a row that the line had wrapped into. Text there goes on with the line if the row above is still full.
    WithinLine,
    /// From a row that had just been filled. Text there is a new line, but fish moves back up and goes on
    /// with the old one.
    AfterFullRow,
}

/// A line that is being edited. Its cells always reach at least to the cursor.
#[derive(Clone)]
pub struct CellGrid {
    rows: CellRows,
    cursor: GridCursor,
    saved_cursor: Option<GridCursor>,
    /// The lowest row that the line has wrapped into.
    last_row: usize,
    moved_down: Option<MoveDown>,
    /// Where the cursor was before any CR. Blanks before it are text, and those behind it only erased something.
    reach: usize,
    overwritten: bool,
    /// How far the line has been drawn over, unless it has outgrown its old text. If that includes its last visible
    /// character, the blanks at its end are padding that rubs old text out.
    drawn_over_to: usize,
    /// The first bytes of a character whose rest has not come yet.
    partial: Vec<u8>,
    guard: Option<PromptGuard>,
    /// Insert mode: a character pushes the rest of its row to the right.
    pub inserting: bool,
}

impl CellGrid {
    pub fn new(width: Option<usize>) -> Self {
        Self {
            rows: CellRows { cells: Vec::new(), width: width.unwrap_or(NO_WRAP), offset: 0 },
            cursor: GridCursor::default(),
            saved_cursor: None,
            last_row: 0,
            moved_down: None,
            reach: 0,
            overwritten: false,
            drawn_over_to: 0,
            partial: Vec::new(),
            guard: None,
            inserting: false,
        }
    }

    /// Wraps the line anew, as terminals do when their window is resized.
    pub fn set_width(&mut self, width: Option<usize>) {
        let (index, width) = (self.index(), width.unwrap_or(NO_WRAP));
        self.cursor = GridCursor { row: index / width, column: index % width };
        (self.rows.width, self.last_row) = (width, self.len() / width);
        (self.saved_cursor, self.moved_down) = (None, None);
    }

    /// Says how many bytes have been received before the next change.
    pub fn set_offset(&mut self, offset: u64) {
        self.rows.offset = offset;
    }

    pub fn column(&self) -> usize {
        self.cursor.column
    }

    pub fn is_overwritten(&self) -> bool {
        self.overwritten
    }

    pub fn has_saved_cursor(&self) -> bool {
        self.saved_cursor.is_some()
    }

    /// Whether nothing tells this line from a new one.
    pub fn is_unused(&self) -> bool {
        let remembers = self.has_saved_cursor() || self.guard.is_some() || !self.partial.is_empty();
        self.index() == 0
            && self.last_row == 0
            && !remembers
            && self.rows.cells.iter().all(LineCell::is_empty)
    }

    fn len(&self) -> usize {
        self.rows.cells.len()
    }

    /// The cursor's place among the cells.
    fn index(&self) -> usize {
        self.row_span().start + self.cursor.column
    }

    fn row_span(&self) -> Range<usize> {
        self.cursor.row * self.rows.width..(self.cursor.row + 1) * self.rows.width
    }

    fn rest_of_row(&self) -> Range<usize> {
        self.index()..self.row_span().end
    }

    /// Draws text that has no CR, LF or BS.
    pub fn write(&mut self, text: &[u8], out: &mut impl LineSink) {
        self.end_lines_above(out);
        self.release_front_if_long(out);
        self.guard.take_if(|guard| !guard.note(text));
        let mut joined = std::mem::take(&mut self.partial);
        self.rows.offset = self.rows.offset.saturating_sub(joined.len() as u64);
        let mut rest = text;
        if !joined.is_empty() {
            joined.extend_from_slice(text);
            rest = &joined;
        }
        while let Some(length) = self.put_ascii(rest).or_else(|| self.put_character(rest)) {
            rest = &rest[length..];
            self.release_front_if_long(out);
        }
        self.rows.offset += rest.len() as u64;
        self.partial = rest.to_vec();
    }

    /// Prepares for anything other than text: half a character will not be completed, and is kept as single bytes.
    pub fn interrupt(&mut self) {
        self.guard = None;
        for byte in std::mem::take(&mut self.partial) {
            self.put(&[byte], 1);
        }
    }

    /// Draws the printable ASCII at the start of `text` in one step, as far as it fits the row. Returns how many bytes
    /// it drew, or `None` if it drew none.
    fn put_ascii(&mut self, text: &[u8]) -> Option<usize> {
        if self.inserting {
            return None;
        }
        let room = self.rest_of_row().len().min((2 * EDITABLE_COLUMNS).saturating_sub(self.index()));
        let run = &text[..text.iter().take(room).take_while(|byte| matches!(byte, b' '..=b'~')).count()];
        if run.is_empty() {
            return None;
        }
        let beyond_old_text = run.get(self.len() - self.index()..).unwrap_or_default();
        let span = self.advance(run.len(), !beyond_old_text.trim_ascii().is_empty());
        self.rows.put_ascii(run, span.start);
        Some(run.len())
    }

    /// Draws the first character of `text`, and returns its length, unless `text` ends before it does.
    fn put_character(&mut self, text: &[u8]) -> Option<usize> {
        let LeadingCharacter { length, columns } = LeadingCharacter::of(text)?;
        self.rows.offset += length as u64;
        match &text[..length] {
            b"\t" => self.tab(),
            mark if columns == 0 => self.attach(mark),
            character => self.put(character, columns),
        }
        Some(length)
    }

    fn put(&mut self, character: &[u8], columns: usize) {
        if self.cursor.column + columns > self.rows.width {
            self.move_to(GridCursor { row: self.cursor.row + 1, column: 0 });
        }
        if self.inserting {
            self.insert(columns);
        }
        let span = self.advance(columns, character != b" ");
        self.rows.put(character, span);
    }

    /// Moves the cursor over `columns` that are about to be written, and returns their cells.
    fn advance(&mut self, columns: usize, is_visible: bool) -> Range<usize> {
        let span = self.index()..self.index() + columns;
        if self.rows.has_content(span.clone()) {
            (self.overwritten, self.drawn_over_to) = (true, self.drawn_over_to.max(span.end.min(self.len())));
        }
        if is_visible && span.end > self.len() {
            self.drawn_over_to = 0;
        }
        (self.cursor.column, self.reach) = (self.cursor.column + columns, span.end);
        span
    }

    /// Adds a character that takes no room to the one before the cursor.
    fn attach(&mut self, mark: &[u8]) {
        let (index, offset, is_redrawing) = (self.index(), self.rows.offset, self.len() > 0);
        match self.rows.cells[..index].iter_mut().rfind(|cell| !cell.text().is_empty()) {
            Some(cell) => match cell.attach(mark) {
                true => cell.offset = offset,
                false => self.put(mark, 1),
            },
            // The mark is dropped, since in a cell of its own it would push a redrawn line out of place.
            None if is_redrawing => {}
            None => self.put(mark, 1),
        }
    }

    /// A tab that extends the line stays a tab. One that passes over text only moves the cursor.
    fn tab(&mut self) {
        let (index, stop) = (self.index(), next_tab_stop(self.cursor.column, self.rows.width));
        let extends_line =
            !self.rows.is_covered(index) && self.rows.cells[index..].iter().all(LineCell::is_blank);
        match stop.saturating_sub(self.cursor.column) {
            _ if !extends_line => self.move_to_column(stop),
            0 => self.attach(b"\t"),
            columns => self.put(b"\t", columns),
        }
    }

    /// Passes on the front of a line that has grown too long, in whole rows if it is wrapped.
    #[inline]
    fn release_front_if_long(&mut self, out: &mut impl LineSink) {
        if self.index() < 2 * EDITABLE_COLUMNS {
            return;
        }
        let count = match self.rows.width {
            NO_WRAP => EDITABLE_COLUMNS,
            width => EDITABLE_COLUMNS / width * width,
        };
        self.rows.emit(count, out);
        self.drop_front(count);
    }

    /// Removes cells before the cursor: whole rows, or any number if the line does not wrap.
    fn drop_front(&mut self, count: usize) {
        let (rows, columns) = (count / self.rows.width, count % self.rows.width);
        self.rows.cells.drain(..count);
        self.cursor = GridCursor { row: self.cursor.row - rows, column: self.cursor.column - columns };
        self.last_row -= rows;
        self.drawn_over_to = self.drawn_over_to.saturating_sub(count);
        (self.reach, self.saved_cursor, self.guard) = (self.index(), None, None);
    }

    pub fn carriage_return(&mut self, out: &mut impl LineSink) {
        let wraps = self.rows.width != NO_WRAP;
        let width = if wraps { self.rows.width } else { USUAL_WIDTH };
        if let Some(unfinished) = self.guard.take().and_then(|guard| guard.at_second_return(width)) {
            if !unfinished.is_empty() {
                log::debug!(
                    "a mark and a row of blanks before a CR: the shell's prompt follows an unfinished line"
                );
                self.rows.cells = unfinished;
                self.rows.emit(self.len(), out);
                out.end_line(LineEnding::BeforePrompt);
            }
            return self.clear();
        }
        self.interrupt();
        if self.index() == self.len() {
            self.guard = PromptGuard::at_first_return(&self.rows.cells);
            if !wraps && self.has_forced_a_wrap() {
                self.set_width(Some(USUAL_WIDTH));
            }
        }
        self.cursor.column = 0;
    }

    /// When its text fills a row, a line editor prints a blank and CR to reach the next. That shows the width
    /// it assumes.
    fn has_forced_a_wrap(&self) -> bool {
        let [.., first, second, last] = &self.rows.cells[..] else { return false };
        self.len() % USUAL_WIDTH == 1
            && last.text() == b" "
            && (first.text() != b" " || second.text() != b" ")
    }

    /// At the start of a wrapped row, BS goes to the end of the row above, which is what a terminal driver's
    /// echo means.
    pub fn backspace(&mut self) {
        match self.cursor {
            GridCursor { row: row @ 1.., column: 0 } => {
                self.move_to(GridCursor { row: row - 1, column: self.rows.width - 1 })
            }
            GridCursor { column, .. } => self.move_to_column(column.saturating_sub(1)),
        }
    }

    pub fn move_to_column(&mut self, column: usize) {
        let last =
            if self.rows.width == NO_WRAP { self.len().max(FARTHEST_MOVE) } else { self.rows.width - 1 };
        self.move_to(GridCursor { row: self.cursor.row, column: column.min(last) });
    }

    /// Moves down, or up if `count` is negative. Returns false, and stays, if that row is not part of the line.
    pub fn move_rows(&mut self, count: isize) -> bool {
        let Some(row) = self.cursor.row.checked_add_signed(count).filter(|&row| row <= self.last_row) else {
            return false;
        };
        self.move_to(GridCursor { row, column: self.cursor.column });
        self.moved_down = (count > 0).then_some(MoveDown::WithinLine);
        true
    }

    fn move_to(&mut self, cursor: GridCursor) {
        if cursor.row != self.cursor.row {
            self.moved_down = None;
        }
        (self.cursor, self.last_row) = (cursor, self.last_row.max(cursor.row));
        self.reach = self.index();
        self.rows.extend_to(self.reach);
    }

    pub fn save_cursor(&mut self) {
        self.saved_cursor = Some(self.cursor);
    }

    /// Returns false if the cursor was not saved in this line.
    pub fn restore_cursor(&mut self) -> bool {
        self.saved_cursor.map(|cursor| self.move_to(cursor)).is_some()
    }

    /// Erases within the cursor's row, or in `all_rows`. As in ECMA-48, `part` 0 is from the cursor on, 1 is up to and
    /// including it, and 2 is both.
    pub fn erase_part(&mut self, part: usize, all_rows: bool) {
        let whole = if all_rows { 0..usize::MAX } else { self.row_span() };
        match part {
            0 => self.erase(self.index()..whole.end),
            1 => self.erase(whole.start..self.row_span().end.min(self.index() + 1)),
            2 => self.erase(whole),
            _ => {}
        }
    }

    pub fn erase_columns(&mut self, count: usize) {
        self.erase(self.index()..self.row_span().end.min(self.index() + count));
    }

    fn erase(&mut self, span: Range<usize>) {
        self.rows.erase(span);
        self.rows.extend_to(self.index());
    }

    /// Pushes the rest of the row to the right. A row without a margin grows only up to a bound.
    pub fn insert(&mut self, count: usize) {
        self.rows.insert(self.rest_of_row(), count.min((3 * EDITABLE_COLUMNS).saturating_sub(self.len())));
    }

    /// Pulls the rest of the row to the left.
    pub fn delete(&mut self, count: usize) {
        self.rows.delete(self.rest_of_row(), count);
    }

    /// Draws the character before the cursor `count` more times.
    pub fn repeat(&mut self, count: usize, out: &mut impl LineSink) {
        let last = self.rows.cells[..self.index()].iter().map(LineCell::text).rfind(|text| !text.is_empty());
        let (last, offset) = (last.unwrap_or_default().to_vec(), self.rows.offset);
        for _ in 0..count.min(FARTHEST_MOVE) {
            self.rows.offset = offset.saturating_sub(last.len() as u64);
            self.write(&last, out);
        }
        self.rows.offset = offset;
    }

    /// Ends the line and returns true, unless a line editor may only be moving down within it.
    pub fn line_feed(&mut self, out: &mut impl LineSink) -> bool {
        if self.move_rows(1) {
            return false;
        }
        if self.overwritten && self.reach == self.row_span().end && self.reach < EDITABLE_COLUMNS {
            self.move_to(GridCursor { row: self.cursor.row + 1, column: 0 });
            self.moved_down = Some(MoveDown::AfterFullRow);
            return false;
        }
        self.end_lines_above(out);
        self.finish(out);
        true
    }

    /// Decides what a move down meant, now that the row is used. If it ended the line, the rows above are passed on.
    fn end_lines_above(&mut self, out: &mut impl LineSink) {
        match self.moved_down.take() {
            Some(MoveDown::AfterFullRow) => {}
            Some(MoveDown::WithinLine) if self.rows.stops_short(self.row_span().start) => {}
            _ => return,
        }
        while self.cursor.row > 0 {
            let mut row_ends = (1..self.cursor.row).map(|row| row * self.rows.width);
            let end = row_ends.find(|&end| self.rows.stops_short(end)).unwrap_or(self.row_span().start);
            self.end_line_at(end, out);
            self.drop_front(end);
        }
        self.last_row = self.rows.text_length(self.len(), false).saturating_sub(1) / self.rows.width;
        self.rows.cells.truncate((self.last_row + 1) * self.rows.width);
        (self.overwritten, self.drawn_over_to) = (false, 0);
    }

    /// Ends the line with all its rows.
    pub fn finish(&mut self, out: &mut impl LineSink) {
        self.end_line_at(self.len(), out);
        self.clear();
    }

    fn end_line_at(&self, end: usize, out: &mut impl LineSink) {
        let visible = self.rows.text_length(end, false);
        let rubbed_out = self.drawn_over_to >= visible.max(1);
        self.rows.emit(if rubbed_out { visible } else { self.rows.text_length(end, true) }, out);
        out.end_line(LineEnding::Newline);
    }

    fn clear(&mut self) {
        *self = Self { inserting: self.inserting, ..Self::new(Some(self.rows.width)) };
    }

    /// The text so far, with the blanks that were written at its end.
    pub fn text(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.len());
        self.rows.emit(self.rows.text_length(self.len(), true), &mut text);
        text.extend_from_slice(&self.partial);
        text
    }

    /// The length of the text before the cursor.
    pub fn cursor_offset(&self) -> usize {
        self.rows.text_cells(self.index()).map(|cell| cell.text().len()).sum::<usize>() + self.partial.len()
    }

    /// Gives `out` a copy of the line so far. Blanks at its end are kept up to the cursor or, if a CR has just
    /// moved the cursor back, up to where the cursor was before.
    pub fn peek(&self, out: &mut impl LineSink) {
        self.rows.emit(self.rows.text_length(self.len(), false).max(self.reach), out);
        out.push_text(&self.partial, self.rows.offset);
    }
}
