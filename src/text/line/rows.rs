//! The cells of a line, in rows of one width, and the changes to them that need no cursor.

use super::cell::{CellContent, LineCell};
use super::sink::LineSink;
use std::ops::Range;

/// The cells of a line, one row after the other. The last row is only as long as it has been used.
#[derive(Clone)]
pub struct CellRows {
    pub cells: Vec<LineCell>,
    pub width: usize,
    /// How many bytes have been received. Each cell that changes remembers it.
    pub offset: u64,
}

impl CellRows {
    fn cell(&self, content: CellContent) -> LineCell {
        LineCell { content, offset: self.offset }
    }

    /// Adds empty cells until there are `length`.
    pub fn extend_to(&mut self, length: usize) {
        if self.cells.len() < length {
            self.cells.resize(length, self.cell(CellContent::Empty));
        }
    }

    /// Whether any cell of `span`, which may reach beyond the cells, has content.
    pub fn has_content(&self, span: Range<usize>) -> bool {
        !self.cells.iter().take(span.end).skip(span.start).all(LineCell::is_empty)
    }

    /// Puts characters of one byte and one column each into the cells from `start` on, and advances `offset` by one for
    /// each.
    pub fn put_ascii(&mut self, text: &[u8], start: usize) {
        self.break_glyph_at(start);
        self.break_glyph_at(start + text.len());
        let mut cells = text
            .iter()
            .zip(self.offset + 1..)
            .map(|(&byte, offset)| LineCell { content: CellContent::glyph(&[byte]), offset });
        for (old, new) in self.cells[start..].iter_mut().zip(&mut cells) {
            *old = new;
        }
        self.cells.extend(cells);
        self.offset += text.len() as u64;
    }

    /// Puts a character into the cells of `span`.
    pub fn put(&mut self, character: &[u8], span: Range<usize>) {
        self.break_glyph_at(span.start);
        self.break_glyph_at(span.end);
        self.extend_to(span.end);
        let covered = self.cell(CellContent::Covered);
        self.cells[span.start] = self.cell(CellContent::glyph(character));
        self.cells[span.start + 1..span.end].fill(covered);
    }

    /// Whether the cell continues a wide character or a tab.
    pub fn is_covered(&self, index: usize) -> bool {
        self.cells.get(index).is_some_and(|cell| cell.content == CellContent::Covered)
    }

    /// Erases the wide character or tab that reaches across the left edge of this cell, if there is one.
    #[inline]
    fn break_glyph_at(&mut self, index: usize) {
        if self.is_covered(index) {
            let start = (0..index).rfind(|&index| !self.is_covered(index)).unwrap_or(0);
            let end = (index..).find(|&index| !self.is_covered(index)).unwrap_or(index);
            let empty = self.cell(CellContent::Empty);
            self.cells[start..end].fill(empty);
        }
    }

    /// Empties `span`, which may reach beyond the cells. Those at the end are removed.
    pub fn erase(&mut self, span: Range<usize>) {
        self.break_glyph_at(span.start);
        self.break_glyph_at(span.end);
        let empty = self.cell(CellContent::Empty);
        if span.end < self.cells.len() {
            self.cells[span].fill(empty)
        } else {
            self.cells.truncate(span.start)
        }
    }

    /// Erases what cannot move sideways in `span`: half a wide character at its start, and tabs.
    fn prepare_to_shift(&mut self, span: Range<usize>) {
        self.break_glyph_at(span.start);
        for index in span.start..span.end.min(self.cells.len()) {
            if self.cells[index].text() == b"\t" {
                self.break_glyph_at(index + 1);
                self.cells[index].content = CellContent::Empty;
            }
        }
    }

    /// Pushes the cells of `span` to the right. What passes its end is lost, as on a terminal.
    pub fn insert(&mut self, span: Range<usize>, count: usize) {
        let (count, length) = (count.min(span.len()), self.cells.len());
        if span.start < length {
            self.prepare_to_shift(span.clone());
            self.break_glyph_at(span.end - count);
            self.cells.drain((span.end - count).min(length)..span.end.min(length));
            self.cells
                .splice(span.start..span.start, std::iter::repeat_n(self.cell(CellContent::Empty), count));
        }
    }

    /// Removes the first `count` cells of `span`, and pulls the others to the left.
    pub fn delete(&mut self, span: Range<usize>, count: usize) {
        let (start, end) = (span.start, span.end.min(self.cells.len()));
        let (count, empty) = (count.min(end - start), self.cell(CellContent::Empty));
        self.prepare_to_shift(span);
        self.break_glyph_at(start + count);
        self.cells.copy_within(start + count..end, start);
        self.cells[end - count..end].fill(empty);
    }

    /// Whether a cell is the last of its row, and is empty only because a wide character did not fit into it.
    #[inline]
    fn is_gap(&self, index: usize) -> bool {
        let [cell, next, ..] = &self.cells[index..] else { return false };
        cell.is_empty()
            && (index + 1).is_multiple_of(self.width)
            && !next.is_blank()
            && self.is_covered(index + 2)
    }

    /// Whether the text of the row that ends before the cell `end` stops short of the margin, so that it does
    /// not go on in the next row. Blanks with nothing behind them have only rubbed text out.
    pub fn stops_short(&self, end: usize) -> bool {
        let is_erased = self.cells[end - 1].is_empty() && !self.is_gap(end - 1);
        is_erased || self.cells[end - 2..].iter().all(LineCell::is_blank)
    }

    /// The number of cells up to the last one before `end` that shows something. With `keep_blanks`, written
    /// blanks count.
    pub fn text_length(&self, end: usize, keep_blanks: bool) -> usize {
        let is_text = |cell: &LineCell| if keep_blanks { !cell.is_empty() } else { !cell.is_blank() };
        self.cells[..end].iter().rposition(is_text).map_or(0, |last| last + 1)
    }

    /// The first `count` cells, less the gaps.
    pub fn text_cells(&self, count: usize) -> impl Iterator<Item = &LineCell> {
        let cells = self.cells.iter().enumerate().take(count);
        cells.filter(|&(index, cell)| !cell.is_empty() || !self.is_gap(index)).map(|(_, cell)| cell)
    }

    /// Passes on the text of the first `count` cells.
    pub fn emit(&self, count: usize, out: &mut impl LineSink) {
        for cell in self.text_cells(count) {
            match cell.content {
                CellContent::Glyph { bytes: [byte, ..], length: 1 } => out.push_byte(byte, cell.offset),
                _ => out.push_text(cell.text(), cell.offset),
            }
        }
    }
}
