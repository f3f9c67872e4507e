//! A line as cells with a cursor, laid out in rows as a terminal wraps it.

use super::cell::{CellContent, LeadingCharacter, LineCell, next_tab_stop};
use super::prompt_guard::PromptGuard;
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
    /// It equals the width after a character in the last column: the wrap waits for the next character.
    column: usize,
}

/// The cells of a line's rows, one row after the other. They always reach at least to the cursor.
#[derive(Clone)]
pub struct CellGrid {
    cells: Vec<LineCell>,
    width: usize,
    cursor: GridCursor,
    saved_cursor: Option<GridCursor>,
    /// The lowest row that the line has wrapped into.
    last_row: usize,
    /// Where the cursor was before any CR. Blanks before it are text, and those behind it only erased something.
    reach: usize,
    overwritten: bool,
    /// The first bytes of a character whose rest has not come yet.
    partial: Vec<u8>,
    guard: Option<PromptGuard>,
    /// Insert mode: a character pushes the rest of its row to the right.
    pub inserting: bool,
    /// How many bytes have been received. Each cell that changes remembers it.
    pub offset: u64,
}

impl CellGrid {
    pub fn new(width: Option<usize>) -> Self {
        Self {
            cells: Vec::new(),
            width: width.unwrap_or(NO_WRAP),
            cursor: GridCursor::default(),
            saved_cursor: None,
            last_row: 0,
            reach: 0,
            overwritten: false,
            partial: Vec::new(),
            guard: None,
            inserting: false,
            offset: 0,
        }
    }

    /// Wraps the line anew, as terminals do when their window is resized.
    pub fn set_width(&mut self, width: Option<usize>) {
        let (index, width) = (self.index(), width.unwrap_or(NO_WRAP));
        self.cursor = GridCursor { row: index / width, column: index % width };
        (self.width, self.last_row, self.saved_cursor) = (width, self.cells.len() / width, None);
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
        self.index() == 0 && self.last_row == 0 && !remembers && self.cells.iter().all(LineCell::is_empty)
    }

    /// The cursor's place in `cells`.
    fn index(&self) -> usize {
        self.row_start() + self.cursor.column
    }

    fn row_start(&self) -> usize {
        self.cursor.row * self.width
    }

    fn row_end(&self) -> usize {
        self.row_start() + self.width
    }

    fn cell(&self, content: CellContent) -> LineCell {
        LineCell { content, offset: self.offset }
    }

    fn extend_to(&mut self, length: usize) {
        if self.cells.len() < length {
            self.cells.resize(length, self.cell(CellContent::Empty));
        }
    }

    /// Draws text that has no CR, LF or BS.
    pub fn write(&mut self, text: &[u8], out: &mut impl LineSink) {
        self.guard.take_if(|guard| !guard.note(text));
        let mut joined = std::mem::take(&mut self.partial);
        self.offset = self.offset.saturating_sub(joined.len() as u64);
        let mut rest = text;
        if !joined.is_empty() {
            joined.extend_from_slice(text);
            rest = &joined;
        }
        while let Some(LeadingCharacter { length, columns }) = LeadingCharacter::of(rest) {
            let character;
            (character, rest) = rest.split_at(length);
            self.offset += length as u64;
            match character {
                b"\t" => self.tab(),
                _ if columns == 0 => self.attach(character),
                _ => self.put(character, columns),
            }
            if self.index() >= 2 * EDITABLE_COLUMNS {
                self.release_front(out);
            }
        }
        self.offset += rest.len() as u64;
        self.partial = rest.to_vec();
    }

    /// Prepares for anything other than text: half a character will not be completed, and is kept as single bytes.
    pub fn interrupt(&mut self) {
        self.guard = None;
        for byte in std::mem::take(&mut self.partial) {
            self.put(&[byte], 1);
        }
    }

    fn put(&mut self, character: &[u8], columns: usize) {
        if self.cursor.column + columns > self.width {
            self.wrap();
        }
        if self.inserting {
            self.insert(columns);
        }
        let span = self.index()..self.index() + columns;
        if span.start < self.cells.len() {
            self.overwritten |= !self.cells[span.start].is_empty();
            self.break_glyph_at(span.start);
            self.break_glyph_at(span.end);
        }
        self.extend_to(span.end);
        let covered = self.cell(CellContent::Covered);
        self.cells[span.start] = self.cell(CellContent::glyph(character));
        self.cells[span.start + 1..span.end].fill(covered);
        self.cursor.column += columns;
        self.reach = span.end;
    }

    fn wrap(&mut self) {
        self.extend_to(self.row_end());
        self.cursor = GridCursor { row: self.cursor.row + 1, column: 0 };
        self.last_row = self.last_row.max(self.cursor.row);
    }

    /// Adds a character that takes no room to the one before the cursor.
    fn attach(&mut self, mark: &[u8]) {
        let (index, offset, is_redrawing) = (self.index(), self.offset, !self.cells.is_empty());
        match self.cells[..index].iter_mut().rfind(|cell| !cell.text().is_empty()) {
            Some(cell) => match cell.attach(mark) {
                true => cell.offset = offset,
                false => self.put(mark, 1),
            },
            // In a cell of its own it would push a redrawn line out of place.
            None if is_redrawing => {}
            None => self.put(mark, 1),
        }
    }

    /// A tab that extends the line stays a tab. One that passes over text only moves the cursor.
    fn tab(&mut self) {
        let stop = next_tab_stop(self.cursor.column, self.width);
        let rest = &self.cells[self.index()..];
        let is_inside_glyph = rest.first().is_some_and(|cell| cell.content == CellContent::Covered);
        match stop.saturating_sub(self.cursor.column) {
            _ if is_inside_glyph || !rest.iter().all(LineCell::is_blank) => self.move_to_column(stop),
            0 => self.attach(b"\t"),
            columns => self.put(b"\t", columns),
        }
    }

    /// Erases the wide character or tab that reaches across the left edge of this cell, if there is one.
    fn break_glyph_at(&mut self, index: usize) {
        let is_covered = |cell: &&LineCell| cell.content == CellContent::Covered;
        let after = self.cells.iter().skip(index).take_while(is_covered).count();
        if after > 0 {
            let before = self.cells[..index].iter().rev().take_while(is_covered).count() + 1;
            let empty = self.cell(CellContent::Empty);
            self.cells[index.saturating_sub(before)..index + after].fill(empty);
        }
    }

    /// Passes on the front of a line that has grown too long, in whole rows if it is wrapped.
    fn release_front(&mut self, out: &mut impl LineSink) {
        let count = if self.width == NO_WRAP {
            self.cursor.column -= EDITABLE_COLUMNS;
            EDITABLE_COLUMNS
        } else {
            let rows = (EDITABLE_COLUMNS / self.width).min(self.cursor.row);
            (self.cursor.row, self.last_row) = (self.cursor.row - rows, self.last_row - rows);
            rows * self.width
        };
        emit(&self.cells, count, self.width, out);
        self.cells.drain(..count);
        (self.reach, self.saved_cursor, self.guard) = (self.index(), None, None);
    }

    pub fn carriage_return(&mut self, out: &mut impl LineSink) {
        let width = if self.width == NO_WRAP { USUAL_WIDTH } else { self.width };
        if let Some(unfinished) = self.guard.take().and_then(|guard| guard.at_second_return(width)) {
            if !unfinished.is_empty() {
                log::debug!(
                    "a mark and a row of blanks before a CR: the shell's prompt follows an unfinished line"
                );
                emit(&unfinished, unfinished.len(), self.width, out);
                out.end_line(LineEnding::BeforePrompt);
            }
            return self.keep_from(self.cells.len());
        }
        self.interrupt();
        if self.index() == self.cells.len() {
            self.guard = PromptGuard::at_first_return(&self.cells);
            if self.width == NO_WRAP && self.has_forced_a_wrap() {
                self.set_width(Some(USUAL_WIDTH));
            }
        }
        self.cursor.column = 0;
    }

    /// When its text fills a row, a line editor prints a blank and CR to reach the next. That shows the width it assumes.
    fn has_forced_a_wrap(&self) -> bool {
        let [.., first, second, last] = &self.cells[..] else { return false };
        self.cells.len() % USUAL_WIDTH == 1
            && last.text() == b" "
            && (first.text() != b" " || second.text() != b" ")
    }

    /// At the start of a wrapped row, BS goes to the end of the row above, which is what a terminal driver's echo means.
    pub fn backspace(&mut self) {
        match self.cursor {
            GridCursor { row: row @ 1.., column: 0 } => {
                self.move_to(GridCursor { row: row - 1, column: self.width - 1 })
            }
            GridCursor { column, .. } => self.move_to_column(column.saturating_sub(1)),
        }
    }

    pub fn move_to_column(&mut self, column: usize) {
        let last = if self.width == NO_WRAP { self.cells.len().max(FARTHEST_MOVE) } else { self.width - 1 };
        self.move_to(GridCursor { row: self.cursor.row, column: column.min(last) });
    }

    /// Moves down, or up if `count` is negative. Returns false, and stays, if that row is not part of the line.
    pub fn move_rows(&mut self, count: isize) -> bool {
        let Some(row) = self.cursor.row.checked_add_signed(count).filter(|&row| row <= self.last_row) else {
            return false;
        };
        self.move_to(GridCursor { row, column: self.cursor.column });
        true
    }

    fn move_to(&mut self, cursor: GridCursor) {
        self.cursor = cursor;
        self.reach = self.index();
        self.extend_to(self.reach);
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
        let whole = if all_rows { 0..usize::MAX } else { self.row_start()..self.row_end() };
        match part {
            0 => self.erase(self.index()..whole.end),
            1 => self.erase(whole.start..self.row_end().min(self.index() + 1)),
            2 => self.erase(whole),
            _ => {}
        }
    }

    pub fn erase_columns(&mut self, count: usize) {
        self.erase(self.index()..self.row_end().min(self.index() + count));
    }

    fn erase(&mut self, span: Range<usize>) {
        self.break_glyph_at(span.start);
        self.break_glyph_at(span.end);
        if span.end >= self.cells.len() {
            self.cells.truncate(span.start);
            self.extend_to(self.index());
        } else {
            let empty = self.cell(CellContent::Empty);
            self.cells[span].fill(empty);
        }
    }

    /// Erases what cannot move sideways in the rest of the row: half a wide character at the cursor, and tabs.
    fn prepare_to_shift(&mut self) {
        self.break_glyph_at(self.index());
        for index in self.index()..self.row_end().min(self.cells.len()) {
            if self.cells[index].text() == b"\t" {
                self.break_glyph_at(index + 1);
                self.cells[index].content = CellContent::Empty;
            }
        }
    }

    /// Pushes the rest of the row to the right. What passes the margin is lost, as on a terminal.
    pub fn insert(&mut self, count: usize) {
        let (index, end) = (self.index(), self.row_end());
        let count = count.min(end - index).min((3 * EDITABLE_COLUMNS).saturating_sub(self.cells.len()));
        self.prepare_to_shift();
        if index < self.cells.len() {
            self.break_glyph_at(end - count);
            let length = self.cells.len();
            self.cells.drain((end - count).min(length)..end.min(length));
            self.cells.splice(index..index, std::iter::repeat_n(self.cell(CellContent::Empty), count));
        }
    }

    /// Pulls the rest of the row to the left.
    pub fn delete(&mut self, count: usize) {
        let (index, end) = (self.index(), self.row_end().min(self.cells.len()));
        let count = count.min(end - index);
        self.prepare_to_shift();
        self.break_glyph_at(index + count);
        self.cells.copy_within(index + count..end, index);
        let empty = self.cell(CellContent::Empty);
        self.cells[end - count..end].fill(empty);
    }

    /// Draws the character before the cursor `count` more times.
    pub fn repeat(&mut self, count: usize, out: &mut impl LineSink) {
        let last = self.cells[..self.index()].iter().map(LineCell::text).rfind(|text| !text.is_empty());
        let (last, offset) = (last.unwrap_or_default().to_vec(), self.offset);
        for _ in 0..count.min(FARTHEST_MOVE) {
            self.offset = offset.saturating_sub(last.len() as u64);
            self.write(&last, out);
        }
        self.offset = offset;
    }

    /// Moves down if the line goes on in the next row. Otherwise it ends the line with the cursor's row, and returns true.
    pub fn line_feed(&mut self, out: &mut impl LineSink) -> bool {
        let has_text_below = !self.cells.iter().skip(self.row_end()).all(LineCell::is_blank);
        let is_full = |last: usize| !self.cells[last].is_empty() || is_gap(&self.cells, last, self.width);
        if has_text_below && is_full(self.row_end() - 1) && self.move_rows(1) {
            return false;
        }
        self.end_at(if has_text_below { self.row_end() } else { self.cells.len() }, out);
        true
    }

    /// Ends the line with all its rows.
    pub fn finish(&mut self, out: &mut impl LineSink) {
        self.end_at(self.cells.len(), out);
    }

    fn end_at(&mut self, end: usize, out: &mut impl LineSink) {
        // Blanks at the end of a line that was drawn over are there to rub out what was longer.
        let is_text = |cell: &LineCell| if self.overwritten { !cell.is_blank() } else { !cell.is_empty() };
        emit(&self.cells, text_length(&self.cells[..end], is_text), self.width, out);
        out.end_line(LineEnding::Newline);
        self.keep_from(end);
    }

    /// Starts a new line with the cells from `start` on.
    fn keep_from(&mut self, start: usize) {
        self.cells.drain(..start);
        self.last_row = self.cells.len().saturating_sub(1) / self.width;
        (self.cursor, self.saved_cursor, self.reach, self.overwritten) = Default::default();
        self.partial.clear();
    }

    /// The text so far, with the blanks that were written at its end.
    pub fn text(&self) -> Vec<u8> {
        let mut text = Vec::with_capacity(self.cells.len());
        emit(&self.cells, text_length(&self.cells, |cell| !cell.is_empty()), self.width, &mut text);
        text.extend_from_slice(&self.partial);
        text
    }

    /// The length of the text before the cursor.
    pub fn cursor_offset(&self) -> usize {
        let before = (0..self.index()).filter(|&index| !is_gap(&self.cells, index, self.width));
        before.map(|index| self.cells[index].text().len()).sum::<usize>() + self.partial.len()
    }

    /// Passes on a copy of the line so far as a reader sees it: blanks at its end count only up to the cursor.
    pub fn peek(&self, out: &mut impl LineSink) {
        let visible = text_length(&self.cells, |cell| !cell.is_blank());
        emit(&self.cells, visible.max(self.reach), self.width, out);
        out.push_text(&self.partial, self.offset);
    }
}

/// The number of `cells` up to the last one that `is_text`.
fn text_length(cells: &[LineCell], is_text: impl Fn(&LineCell) -> bool) -> usize {
    cells.iter().rposition(is_text).map_or(0, |last| last + 1)
}

/// Whether a cell is the last of its row, and is empty only because a wide character did not fit into it.
fn is_gap(cells: &[LineCell], index: usize, width: usize) -> bool {
    let [cell, next, after_next, ..] = &cells[index..] else { return false };
    cell.is_empty()
        && (index + 1).is_multiple_of(width)
        && !next.is_blank()
        && after_next.content == CellContent::Covered
}

/// Passes on the text of the first `count` cells.
fn emit(cells: &[LineCell], count: usize, width: usize, out: &mut impl LineSink) {
    for (_, cell) in cells.iter().enumerate().take(count).filter(|&(index, _)| !is_gap(cells, index, width)) {
        out.push_text(cell.text(), cell.offset);
    }
}
