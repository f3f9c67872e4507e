//! Moves the cursor and changes what is drawn, with escape sequences or, on a dumb terminal, without.

use super::layout::{Frame, Look, Place};
use super::tail::Tail;
use crate::text::BS;
use crossterm::cursor::{MoveDown, MoveLeft, MoveRight, MoveTo, MoveUp};
use crossterm::terminal::{Clear, ClearType};
use crossterm::{Command, QueueableCommand};

/// Makes a terminal that waits at the right margin move to the next row.
pub const COMPLETE_WRAP: &[u8] = b" \r";

/// The line being typed, as it stands on the screen.
pub struct Drawn {
    pub frame: Frame,
    /// The index of the grapheme under the cursor.
    pub cursor: usize,
}

impl Drawn {
    pub fn empty(origin: Place) -> Self {
        Self { frame: Frame::new(origin), cursor: 0 }
    }

    pub fn origin(&self) -> Place {
        self.frame.from(0).1
    }
}

pub struct Pen<'a> {
    pub look: Look,
    pub tail: &'a Tail,
    pub out: &'a mut Vec<u8>,
}

impl Pen<'_> {
    fn queue(&mut self, command: impl Command) {
        // Writing to a Vec cannot fail.
        _ = self.out.queue(command);
    }

    /// A dumb terminal can only go left.
    pub fn go(&mut self, from: Place, to: Place) {
        if !self.look.ansi {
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
    pub fn clear(&mut self, from: Place, end: Place) {
        if from >= end {
            return;
        }
        if from.row < end.row {
            self.clear_below();
        } else if self.look.ansi && end.column - from.column > 2 && !self.may_have_text_ahead() {
            self.queue(Clear(ClearType::UntilNewLine));
        } else {
            self.out.extend(std::iter::repeat_n(b' ', end.column - from.column));
            self.go(end, from);
        }
    }

    /// The server has placed the cursor, so its text may stand to the right of ours.
    fn may_have_text_ahead(&self) -> bool {
        !self.tail.effect(self.look.columns()).repeatable
    }

    pub fn clear_below(&mut self) {
        self.queue(Clear(ClearType::FromCursorDown));
    }

    pub fn clear_screen(&mut self) {
        if self.look.ansi {
            self.queue(MoveTo(0, 0));
            self.queue(Clear(ClearType::All));
        }
    }

    /// Changes the screen from `old` to `new`, writing only from where they differ.
    pub fn show(&mut self, old: &Drawn, new: &Drawn) {
        let frame = &new.frame;
        let mut shared = frame.shared_with(&old.frame);
        if !self.look.ansi {
            // The only way to the right is to write the text again.
            shared = shared.min(old.cursor);
        }
        let mut at = old.frame.from(old.cursor).1;
        if shared < frame.len().max(old.frame.len()) {
            let (bytes, start) = frame.from(shared);
            self.go(at, start);
            self.clear(start, old.frame.end);
            self.out.extend_from_slice(bytes);
            if frame.end.column == 0 && frame.end.row > start.row {
                self.out.extend_from_slice(COMPLETE_WRAP);
            }
            at = frame.end;
        }
        self.go(at, frame.from(new.cursor).1);
    }
}
