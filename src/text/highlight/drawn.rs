//! The text to the left of the cursor, with all that is needed to draw it again in other colours.

use super::matcher::{ColourRules, RuleMatch};
use crate::text::line::{LeadingCharacter, next_tab_stop};
use crate::text::{Rendition, unfinished_utf8};
use std::io::Write;
use std::ops::Range;

/// A line that is longer than twice this many bytes is cut to about this many between reads.
const REMEMBERED_BYTES: usize = 512;
/// Text that is more rows than this above the cursor may have scrolled off the screen, so it is not drawn again.
const MAX_ROWS_UP: usize = 12;

/// Where a character stands. Rows count from the start of the remembered text.
#[derive(Clone, Copy)]
struct TextPosition {
    /// In bytes.
    index: usize,
    row: usize,
    column: usize,
}

/// The text that has been written since the cursor last jumped.
#[derive(Default)]
pub struct DrawnText {
    text: Vec<u8>,
    /// 1 if the text began in the middle of a line. A blank then stands before it, so that `^` does not match.
    start: usize,
    /// The column in which the text began. Where that is not known, nothing is drawn again.
    origin: Option<usize>,
    /// The server's rendition from each index on.
    renditions: Vec<(usize, Rendition)>,
    /// The matches that the screen shows, and those that it should show.
    painted: Vec<RuleMatch>,
    found: Vec<RuleMatch>,
    /// The terminal's width; 0 if it is not known.
    pub columns: usize,
}

impl DrawnText {
    /// Forgets the text. What follows starts in `column`, and either begins a line or stands in the middle of one.
    pub fn restart(&mut self, column: Option<usize>, begins_line: bool) {
        (self.start, self.origin) = (usize::from(!begins_line), column);
        self.text.clear();
        self.text.resize(self.start, b' ');
        self.renditions.clear();
        self.painted.clear();
    }

    pub fn len(&self) -> usize {
        self.text.len()
    }

    pub fn push(&mut self, text: &[u8], rendition: Rendition) {
        if self.renditions.last().is_none_or(|(_, last)| *last != rendition) {
            self.renditions.push((self.text.len(), rendition));
        }
        self.text.extend_from_slice(text);
    }

    /// Whether the text ends with half a character, behind which no sequence may be written.
    pub fn ends_inside_character(&self) -> bool {
        self.whole_length() < self.text.len()
    }

    fn whole_length(&self) -> usize {
        self.text.len()
            - if self.text.last().is_none_or(u8::is_ascii) { 0 } else { unfinished_utf8(&self.text) }
    }

    /// Searches the text anew. Returns whether there is anything to colour, or a colour to take back.
    pub fn search(&mut self, rules: &ColourRules) -> bool {
        self.found.clear();
        rules.find(&self.text[..self.whole_length()], self.start, &mut self.found);
        !self.found.is_empty() || !self.painted.is_empty()
    }

    /// Corrects the colours of the first `shown` bytes, which are on the screen, to those of the last search.
    /// The cursor ends where it was, with the server's `current` rendition.
    pub fn redraw(&mut self, shown: usize, current: Rendition, rules: &ColourRules, out: &mut Vec<u8>) {
        if let Some(first) = self.first_difference(shown)
            && let Some(from) = self.move_back(first, shown, out)
        {
            let ends = self.renditions.iter().skip(1).map(|(index, _)| *index).chain([shown]);
            for (&(start, rendition), end) in self.renditions.iter().zip(ends) {
                let span = start.max(from)..end.min(shown);
                if !span.is_empty() {
                    rendition.write(out);
                    self.draw(span, rendition, rules, out);
                }
            }
            current.write(out);
        }
        self.painted.clone_from(&self.found);
    }

    /// The first of the `shown` bytes whose colour is wrong.
    fn first_difference(&self, shown: usize) -> Option<usize> {
        let rule_at = |matches: &[RuleMatch], index: usize| {
            let next = matches.get(matches.partition_point(|found| found.span.end <= index))?;
            next.span.contains(&index).then_some(next.rule)
        };
        let on_screen = |found: &&RuleMatch| found.span.start < shown;
        let matches = self.painted.iter().chain(self.found.iter().take_while(on_screen));
        let edges =
            matches.flat_map(|found| [found.span.start, found.span.end]).filter(|&index| index < shown);
        edges.filter(|&index| rule_at(&self.painted, index) != rule_at(&self.found, index)).min()
    }

    /// Moves the cursor from `end` back to the character at `index`, and returns where that starts.
    fn move_back(&self, index: usize, end: usize, out: &mut Vec<u8>) -> Option<usize> {
        let (characters, cursor) = self.lay_out(end)?;
        let wanted = characters.iter().rposition(|position| position.index <= index).unwrap_or(0);
        let target = characters[wanted..].iter().find(|position| position.row + MAX_ROWS_UP >= cursor.row)?;
        _ = match cursor.row - target.row {
            // Behind the last column, terminals disagree about where a move to the left starts.
            0 if cursor.column == self.columns => write!(out, "\x1b[{}G", target.column + 1),
            0 => write!(out, "\x1b[{}D", cursor.column - target.column),
            rows => write!(out, "\x1b[{rows}A\x1b[{}G", target.column + 1),
        };
        Some(target.index)
    }

    /// Appends a `span` of the text with the colours of the last search. `rendition` is the server's for all of it.
    pub fn draw(&self, span: Range<usize>, rendition: Rendition, rules: &ColourRules, out: &mut Vec<u8>) {
        let mut done = span.start;
        let later = &self.found[self.found.partition_point(|found| found.span.end <= span.start)..];
        for found in later.iter().take_while(|found| found.span.start < span.end) {
            let (start, end) = (found.span.start.max(span.start), found.span.end.min(span.end));
            for part in [
                &self.text[done..start],
                b"\x1b[",
                rules.list[found.rule].sgr.as_bytes(),
                b"m",
                &self.text[start..end],
            ] {
                out.extend_from_slice(part);
            }
            rendition.write(out);
            done = end;
        }
        out.extend_from_slice(&self.text[done..span.end]);
    }

    /// The position of each character before `end` that takes room, and that of a cursor at `end`.
    fn lay_out(&self, end: usize) -> Option<(Vec<TextPosition>, TextPosition)> {
        let width = if self.columns < 2 { usize::MAX } else { self.columns };
        let mut cursor = TextPosition {
            index: self.start,
            row: 0,
            column: self.origin.filter(|&column| column <= width)?,
        };
        let mut characters = Vec::new();
        while let Some(LeadingCharacter { length, mut columns }) =
            LeadingCharacter::of(&self.text[cursor.index..end])
        {
            if self.text[cursor.index] == b'\t' {
                columns = next_tab_stop(cursor.column, width).saturating_sub(cursor.column);
            } else if cursor.column + columns > width {
                (cursor.row, cursor.column) = (cursor.row + 1, 0);
            }
            if columns > 0 {
                characters.push(cursor);
            }
            (cursor.index, cursor.column) = (cursor.index + length, cursor.column + columns);
        }
        Some((characters, cursor))
    }

    /// The cursor's column, if it is known.
    pub fn column(&self) -> Option<usize> {
        self.lay_out(self.text.len()).map(|(_, cursor)| cursor.column)
    }

    /// Follows a move of the cursor to the left. The text that it passes is about to be erased or written again.
    pub fn move_left(&mut self, count: usize) {
        let Some((characters, cursor)) =
            self.lay_out(self.text.len()).filter(|(_, cursor)| cursor.column != self.columns)
        else {
            return self.restart(None, false);
        };
        let column = cursor.column.checked_sub(count);
        match characters.iter().find(|position| position.row == cursor.row && Some(position.column) == column)
        {
            Some(&TextPosition { index, .. }) => {
                self.text.truncate(index);
                self.renditions.retain(|(start, _)| *start < index);
                self.painted.retain(|found| found.span.start < index);
                for found in &mut self.painted {
                    found.span.end = found.span.end.min(index);
                }
                // Text that ends at the margin has the cursor behind it, not on the next row.
                if column == Some(0) && cursor.row > 0 {
                    self.restart(column, false);
                }
            }
            None => self.restart(column, false),
        }
    }

    /// Forgets the front of a long line, so that each read costs a bounded search.
    pub fn trim(&mut self) {
        if self.text.len() <= 2 * REMEMBERED_BYTES {
            return;
        }
        let mut cut = self.text.len() - REMEMBERED_BYTES;
        cut -= unfinished_utf8(&self.text[..cut]);
        // The rest of a match would not match by itself, and would lose its colour.
        cut = self.painted.iter().find(|found| found.span.contains(&cut)).map_or(cut, |found| found.span.end);
        self.origin = self.lay_out(cut).map(|(_, cursor)| cursor.column);
        // The byte before the cut stays as the one that tells `^` and `\b` what came before.
        let dropped = cut - 1;
        self.text.drain(..dropped);
        self.start = 1;
        self.renditions
            .drain(..self.renditions.partition_point(|(start, _)| *start <= cut).saturating_sub(1));
        for (start, _) in &mut self.renditions {
            *start = start.saturating_sub(dropped);
        }
        self.painted.retain(|found| found.span.end > cut);
        for RuleMatch { span, .. } in &mut self.painted {
            *span = span.start - dropped..span.end - dropped;
        }
    }
}
