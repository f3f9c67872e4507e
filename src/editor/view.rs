//! Keeps the line being typed on the screen, behind the server's prompt and below its output.

use super::buffer::Buffer;
use super::layout::{Frame, Look, Place, WINDOW};
use super::tail::{Effect, Tail};
use crate::text::{BS, CR, LF, is_utf8_continuation, unfinished_utf8};
use crossterm::cursor::{MoveDown, MoveLeft, MoveRight, MoveTo, MoveUp};
use crossterm::terminal::{Clear, ClearType};
use crossterm::{Command, QueueableCommand};

/// Makes a terminal that waits at the right margin move to the next row.
const COMPLETE_WRAP: &[u8] = b" \r";

/// How the remembered prompt stands on the screen.
#[derive(Clone, Copy, Default, PartialEq)]
enum Standing {
    #[default]
    Absent,
    /// The tail starts with it, as the server wrote it.
    Original,
    /// The tail is our own copy of it.
    Copy,
}

struct Drawn {
    frame: Frame,
    /// The index of the grapheme under the cursor.
    cursor: usize,
}

#[derive(Default)]
pub struct View {
    look: Look,
    tail: Tail,
    prompt: Vec<u8>,
    standing: Standing,
    drawn: Option<Drawn>,
    /// The first byte shown of a line too long for the screen.
    top: usize,
    /// The last committed line filled its row, so the cursor is on a fresh one already.
    wrapped: bool,
}

fn queue(out: &mut Vec<u8>, command: impl Command) {
    // Writing to a Vec cannot fail.
    _ = out.queue(command);
}

impl View {
    fn effect(&self) -> Effect {
        self.tail.effect(self.look.columns())
    }

    fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(bytes);
        self.note(bytes);
    }

    fn note(&mut self, bytes: &[u8]) {
        self.wrapped = false;
        if self.tail.note(bytes) || !self.tail.bytes.starts_with(&self.prompt) {
            self.standing = Standing::Absent;
        }
    }

    fn go(&self, from: Place, to: Place, out: &mut Vec<u8>) {
        if !self.look.ansi {
            return out.extend(std::iter::repeat_n(BS, from.column.saturating_sub(to.column)));
        }
        let steps = |a: usize, b: usize| u16::try_from(a.abs_diff(b)).unwrap_or(u16::MAX);
        match steps(from.row, to.row) {
            0 => {}
            rows if to.row < from.row => queue(out, MoveUp(rows)),
            rows => queue(out, MoveDown(rows)),
        }
        match steps(from.column, to.column) {
            0 => {}
            1 if to.column < from.column => out.push(BS),
            columns if to.column < from.column => queue(out, MoveLeft(columns)),
            columns => queue(out, MoveRight(columns)),
        }
    }

    /// Blanks the screen from the cursor, which is at `from`, to `end`.
    fn clear(&self, from: Place, end: Place, out: &mut Vec<u8>) {
        if from >= end {
            return;
        }
        if from.row < end.row {
            queue(out, Clear(ClearType::FromCursorDown));
        } else if self.look.ansi && end.column - from.column > 2 {
            queue(out, Clear(ClearType::UntilNewLine));
        } else {
            out.extend(std::iter::repeat_n(b' ', end.column - from.column));
            self.go(end, from, out);
        }
    }

    fn origin(&mut self, out: &mut Vec<u8>) -> Place {
        let effect = self.effect();
        if effect.wrap_pending {
            self.write(COMPLETE_WRAP, out);
        }
        effect.end
    }

    /// Changes the screen to show `frame`, writing only from where it differs.
    fn show(&mut self, frame: Frame, cursor: usize, out: &mut Vec<u8>) {
        let old = self.drawn.take().unwrap_or(Drawn { frame: Frame::new(frame.from(0).1), cursor: 0 });
        let mut shared = frame.shared_with(&old.frame);
        if !self.look.ansi {
            // The only way to the right is to write the text again.
            shared = shared.min(old.cursor);
        }
        let mut at = old.frame.from(old.cursor).1;
        if shared < frame.len().max(old.frame.len()) {
            let (bytes, start) = frame.from(shared);
            self.go(at, start, out);
            self.clear(start, old.frame.end, out);
            out.extend_from_slice(bytes);
            if frame.end.column == 0 && frame.end.row > start.row {
                out.extend_from_slice(COMPLETE_WRAP);
            }
            at = frame.end;
        }
        self.go(at, frame.from(cursor).1, out);
        self.drawn = Some(Drawn { frame, cursor });
    }

    /// Draws as much of the line as fits on the screen around the cursor.
    pub fn draw(&mut self, before: &[u8], after: &[u8], out: &mut Vec<u8>) {
        let before = &before[..before.len() - unfinished_utf8(before)];
        let origin = self.origin(out);
        let row_limit = origin.row + (self.look.rows() - 1).max(1);
        if self.top >= before.len() {
            self.top = 0;
        }
        let mut frame = loop {
            let (mut frame, shown) = (Frame::new(origin), &before[self.top..]);
            if shown.len() <= WINDOW && frame.extend(shown, self.look, row_limit) {
                break frame;
            }
            self.top += shown.len().div_ceil(2);
            self.top +=
                before[self.top..].iter().take(3).take_while(|&&byte| is_utf8_continuation(byte)).count();
        };
        let cursor = frame.len();
        frame.extend(&after[..after.len().min(WINDOW)], self.look, row_limit);
        self.show(frame, cursor, out);
    }

    pub fn erase(&mut self, out: &mut Vec<u8>) {
        if let Some(origin) = self.drawn.as_ref().map(|drawn| drawn.frame.from(0).1) {
            self.show(Frame::new(origin), 0, out);
            self.drawn = None;
        }
    }

    /// Draws all of `text` for good: it becomes part of the tail.
    pub fn commit(&mut self, text: &[u8], out: &mut Vec<u8>) {
        self.top = 0;
        self.forget_prompt();
        if text.is_empty() {
            return self.erase(out);
        }
        let mut frame = Frame::new(self.origin(out));
        frame.extend(text, self.look, usize::MAX);
        let (bytes, origin) = frame.from(0);
        self.note(bytes);
        if frame.end.column == 0 && frame.end.row > origin.row {
            self.tail.clear();
            self.wrapped = true;
        }
        let end = frame.len();
        self.show(frame, end, out);
        self.drawn = None;
    }

    pub fn new_line(&mut self, out: &mut Vec<u8>) {
        if !std::mem::take(&mut self.wrapped) {
            self.write(&[CR, LF], out);
        }
    }

    pub fn echo(&mut self, byte: u8, out: &mut Vec<u8>) {
        self.forget_prompt();
        match byte {
            CR | LF => self.write(&[CR, LF], out),
            b'\t' if self.look.soft_tabs => self.commit(b"\t", out),
            _ if byte.is_ascii_control() && byte != b'\t' && !self.look.literal => {
                self.write(&[b'^', byte ^ 0x40], out);
            }
            _ => self.write(&[byte], out),
        }
    }

    fn forget_prompt(&mut self) {
        self.prompt.clear();
        self.standing = Standing::Absent;
    }

    /// Remembers the tail as the prompt, if the server `marked` it so or it looks like one.
    pub fn pin_prompt(&mut self, marked: bool) {
        if self.standing == Standing::Copy
            || (self.standing == Standing::Original && self.tail.bytes == self.prompt)
        {
            return;
        }
        let effect = self.effect();
        if effect.looks_like_prompt() || (marked && effect.repeatable && effect.last_visible.is_some()) {
            self.prompt.clone_from(&self.tail.bytes);
            self.standing = Standing::Original;
        }
    }

    pub fn copy_prompt(&mut self, out: &mut Vec<u8>) {
        if !self.prompt.is_empty() {
            self.write(&self.prompt.clone(), out);
            self.standing = Standing::Copy;
        }
    }

    fn erase_tail(&mut self, out: &mut Vec<u8>) -> Vec<u8> {
        let end = self.origin(out);
        self.go(end, Place::default(), out);
        self.clear(Place::default(), end, out);
        self.standing = Standing::Absent;
        std::mem::take(&mut self.tail).bytes
    }

    /// Fits the server's text in `out[start..]` above the line; returns whether to draw the line now.
    pub fn printed(&mut self, out: &mut Vec<u8>, start: usize, typing: bool) -> bool {
        if !typing && self.standing != Standing::Copy {
            self.forget_prompt();
            self.note(&out[start..]);
            return false;
        }
        let text = out.split_off(start);
        self.erase(out);
        match self.standing {
            Standing::Copy => _ = self.erase_tail(out),
            Standing::Original if text.contains(&LF) => {
                // Lines that would run on from the prompt take its place instead.
                let since_prompt = self.tail.bytes[self.prompt.len()..].to_vec();
                let runs_on = !matches!(since_prompt.first().or(text.first()), Some(&(CR | LF)));
                let effect = self.effect();
                // Nothing can be erased from inside a sequence or a character.
                let erasable = effect.repeatable && (!effect.unfinished || since_prompt.ends_with(&[CR]));
                if runs_on && erasable {
                    self.erase_tail(out);
                    self.write(&since_prompt, out);
                }
            }
            _ => {}
        }
        self.write(&text, out);
        let effect = self.effect();
        if !typing || effect.unfinished {
            return false;
        }
        if effect.last_visible.is_none() {
            self.copy_prompt(out);
        } else if self.tail.bytes == self.prompt {
            self.standing = Standing::Original;
        }
        true
    }

    /// Moves to the start of a fresh line, remembering the prompt.
    pub fn set_aside(&mut self, out: &mut Vec<u8>) {
        if self.standing == Standing::Copy && self.drawn.is_none() {
            self.erase_tail(out);
        }
        self.pin_prompt(false);
        let effect = self.effect();
        let mut used = effect.last_visible.is_some() || effect.end.column > 0;
        if let Some(Drawn { frame, cursor }) = self.drawn.take() {
            out.extend_from_slice(frame.from(cursor).0);
            used = true;
        }
        if used {
            out.extend([CR, LF]);
        }
        self.tail.clear();
        self.standing = Standing::Absent;
    }

    pub fn restart_below(&mut self, out: &mut Vec<u8>) {
        self.set_aside(out);
        self.copy_prompt(out);
    }

    pub fn clear_screen(&mut self, out: &mut Vec<u8>) {
        self.set_aside(out);
        if self.look.ansi {
            queue(out, MoveTo(0, 0));
            queue(out, Clear(ClearType::All));
        }
        self.copy_prompt(out);
    }

    /// Adopts a new look; returns whether the line was erased and must be drawn again.
    pub fn resize(&mut self, look: Look, line: &Buffer, out: &mut Vec<u8>) -> bool {
        let before = std::mem::replace(&mut self.look, look);
        if before.columns() == look.columns() {
            return false;
        }
        let Some(Drawn { frame, cursor }) = self.drawn.take() else { return false };
        let effect = self.effect();
        let mut rewrapped = Frame::new(effect.end);
        rewrapped.extend(line.before().get(self.top..).unwrap_or_default(), look, look.rows());
        // Where it is not known whether old rows were wrapped anew, going up by the smaller count may
        // leave a stale row, but it never erases the server's text.
        let old_row = if look.reflows { usize::MAX } else { frame.from(cursor).1.row };
        let row = rewrapped.end.row.min(old_row);
        out.push(CR);
        if effect.repeatable {
            self.go(Place { row, column: 0 }, Place::default(), out);
            queue(out, Clear(ClearType::FromCursorDown));
            out.extend_from_slice(&self.tail.bytes);
        } else {
            self.write(&[LF], out);
        }
        true
    }
}
