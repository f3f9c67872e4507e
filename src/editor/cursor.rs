//! Moves the cursor and changes what is drawn, with escape sequences or, on a dumb terminal, without.

use super::last_line::LastLine;
use super::layout::{DrawOptions, ScreenPosition, TextLayout};
use crate::text::BS;
use crossterm::cursor::{MoveDown, MoveLeft, MoveRight, MoveTo, MoveUp};
use crossterm::terminal::{Clear, ClearType};
use crossterm::{Command, QueueableCommand};

/// Makes a terminal that waits at the right margin move to the next row.
pub const COMPLETE_WRAP: &[u8] = b" \r";

/// The line being typed, as it stands on the screen.
pub struct DrawnLine {
    pub frame: TextLayout,
    /// The index of the grapheme under the cursor.
    pub cursor: usize,
}

impl DrawnLine {
    pub fn empty(origin: ScreenPosition) -> Self {
        Self { frame: TextLayout::new(origin), cursor: 0 }
    }

    pub fn origin(&self) -> ScreenPosition {
        self.frame.suffix(0).1
    }
}

/// Appends cursor movements and erasures to `out`.
pub struct CursorWriter<'a> {
    pub options: DrawOptions,
    pub last_line: &'a LastLine,
    pub out: &'a mut Vec<u8>,
}

impl CursorWriter<'_> {
    fn queue(&mut self, command: impl Command) {
        // Writing to a Vec cannot fail.
        _ = self.out.queue(command);
    }

    /// Moves the cursor between two positions. A dumb terminal can only move left.
    pub fn move_cursor(&mut self, from: ScreenPosition, to: ScreenPosition) {
        if !self.options.ansi {
            return self.out.extend(std::iter::repeat_n(BS, from.column.saturating_sub(to.column)));
        }
        let steps = |a: usize, b: usize| u16::try_from(a.abs_diff(b)).unwrap_or(u16::MAX);
        match steps(from.row, to.row) {
            0 => {}
            rows if to.row < from.row => self.queue(MoveUp(rows)),
            rows => self.queue(MoveDown(rows)),
        }
        match steps(from.column, to.column) {
            0 => {}
            1 if to.column < from.column => self.out.push(BS),
            columns if to.column < from.column => self.queue(MoveLeft(columns)),
            columns => self.queue(MoveRight(columns)),
        }
    }

    /// Blanks the screen from the cursor, which is at `from`, to `end`.
    pub fn clear(&mut self, from: ScreenPosition, end: ScreenPosition) {
        if from >= end {
            return;
        }
        if from.row < end.row {
            self.clear_below();
        } else if self.options.ansi && end.column - from.column > 2 && !self.may_have_text_ahead() {
            self.queue(Clear(ClearType::UntilNewLine));
        } else {
            self.out.extend(std::iter::repeat_n(b' ', end.column - from.column));
            self.move_cursor(end, from);
        }
    }

    /// Whether the server has placed the cursor, as in a form, so that its text may stand to the right of
    /// ours.
    fn may_have_text_ahead(&self) -> bool {
        !self.last_line.layout(self.options.columns()).repeatable
    }

    pub fn clear_below(&mut self) {
        self.queue(Clear(ClearType::FromCursorDown));
    }

    pub fn clear_screen(&mut self) {
        if self.options.ansi {
            self.queue(MoveTo(0, 0));
            self.queue(Clear(ClearType::All));
        }
    }

    /// Changes the screen from `old` to `new`, writing only from where they differ.
    pub fn update(&mut self, old: &DrawnLine, new: &DrawnLine) {
        let frame = &new.frame;
        let mut shared = frame.common_prefix_len(&old.frame);
        if !self.options.ansi {
            // The only way to the right is to write the text again.
            shared = shared.min(old.cursor);
        }
        let mut at = old.frame.suffix(old.cursor).1;
        if shared < frame.len().max(old.frame.len()) {
            let (bytes, start) = frame.suffix(shared);
            self.move_cursor(at, start);
            self.clear(start, old.frame.end);
            self.out.extend_from_slice(bytes);
            if frame.end.column == 0 && frame.end.row > start.row {
                self.out.extend_from_slice(COMPLETE_WRAP);
            }
            at = frame.end;
        }
        self.move_cursor(at, frame.suffix(new.cursor).1);
    }
}
