//! Moves the cursor away from where the server left it, to make room for typing, and back before the server's
//! next text. That text is never erased, so it reads as if nothing had been typed.

use super::cursor::{COMPLETE_WRAP, CursorWriter};
use super::last_line::{LastLine, LastLineLayout};
use super::layout::{DrawOptions, ScreenPosition, width};
use crate::text::ansi::CAN;
use crate::text::{CR, ESC, LF};

/// What is needed to return the cursor to where the server left it.
struct SavedCursor {
    /// The screen's last line before we moved the cursor.
    server: LastLine,
    /// We have written a copy of the prompt on the server's blank line.
    prompt_copied: bool,
}

/// The end of the screen, where both the server and the editor write.
#[derive(Default)]
pub struct SharedScreen {
    pub options: DrawOptions,
    /// The server's last line, and what we wrote to get from there to the start of the typed line.
    last_line: LastLine,
    saved: Option<SavedCursor>,
    /// The start of the server's unfinished escape sequence or character, which typing interrupted. It is
    /// written again before its rest.
    interrupted: Vec<u8>,
}

impl SharedScreen {
    pub fn cursor_writer<'a>(&'a self, out: &'a mut Vec<u8>) -> CursorWriter<'a> {
        CursorWriter { options: self.options, last_line: &self.last_line, out }
    }

    /// Where the last line leaves the cursor, at the present width.
    pub fn layout(&self) -> LastLineLayout {
        self.last_line.layout(self.options.columns())
    }

    /// The last line without what we wrote temporarily.
    pub fn server_line(&self) -> &LastLine {
        self.saved.as_ref().map_or(&self.last_line, |saved| &saved.server)
    }

    /// Whether the cursor is as the server left it, so that its next text can simply be written.
    pub fn is_untouched(&self) -> bool {
        self.saved.is_none() && self.interrupted.is_empty()
    }

    pub fn has_prompt_copy(&self) -> bool {
        self.saved.as_ref().is_some_and(|saved| saved.prompt_copied)
    }

    /// Records permanent text that the caller has written. Our temporary text before it becomes permanent
    /// too.
    pub fn record(&mut self, written: &[u8]) {
        self.saved = None;
        self.last_line.record(written);
    }

    /// Writes permanent text.
    pub fn write(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        out.extend_from_slice(bytes);
        self.record(bytes);
    }

    /// Writes the server's text where its last text stopped.
    pub fn write_for_server(&mut self, text: &[u8], out: &mut Vec<u8>) {
        self.restore_cursor(out);
        let interrupted = std::mem::take(&mut self.interrupted);
        self.write(&interrupted, out);
        self.write(text, out);
    }

    /// Notes that the cursor is at the start of an empty row.
    pub fn start_empty_row(&mut self) {
        self.saved = None;
        self.last_line.clear();
    }

    /// Writes bytes that lead to the start of the typed line, and that `restore_cursor` will undo.
    fn write_temporary(&mut self, bytes: &[u8], out: &mut Vec<u8>) {
        self.saved
            .get_or_insert_with(|| SavedCursor { server: self.last_line.clone(), prompt_copied: false });
        self.last_line.bytes.extend_from_slice(bytes);
        out.extend_from_slice(bytes);
    }

    /// Moves the cursor to where typing covers none of the server's text, and returns that position.
    pub fn make_room(&mut self, out: &mut Vec<u8>) -> ScreenPosition {
        let layout = self.layout();
        match layout.text_ahead() {
            _ if layout.unfinished > 0 && self.options.ansi => {
                self.interrupt_sequence(layout.unfinished, out)
            }
            _ if layout.column_unknown && self.options.ansi => self.write(&[CR, LF], out),
            Some(_) if !self.options.ansi => self.write(&[CR, LF], out),
            Some(column) if column == self.options.columns() => self.write_temporary(&[CR, LF], out),
            Some(column) => {
                let mut way = Vec::new();
                self.cursor_writer(&mut way).move_cursor(layout.end, ScreenPosition { column, ..layout.end });
                self.write_temporary(&way, out);
            }
            None if layout.wrap_pending => self.write_temporary(COMPLETE_WRAP, out),
            None => return layout.end,
        }
        if layout.unfinished > 0 { self.make_room(out) } else { self.layout().end }
    }

    /// Cancels the unfinished sequence or character in the last `length` bytes, so that typing is not taken
    /// for its rest.
    fn interrupt_sequence(&mut self, length: usize, out: &mut Vec<u8>) {
        self.interrupted = self.last_line.bytes.split_off(self.last_line.bytes.len() - length);
        // If an earlier sequence is unfinished too, it is not written again; CAN ends it in our record.
        self.last_line.bytes.push(CAN);
        let layout = self.layout();
        if self.interrupted.starts_with(&[ESC]) {
            out.push(CAN);
        } else if !layout.wrap_pending && !layout.column_unknown {
            // Some terminals show a sign for half a character, and some do not.
            out.push(CR);
            self.cursor_writer(out).move_cursor(ScreenPosition { column: 0, ..layout.end }, layout.end);
        }
    }

    /// Writes `prompt` if the server's cursor is on a blank line.
    pub fn copy_prompt(&mut self, prompt: &[u8], out: &mut Vec<u8>) {
        let layout = self.layout();
        let can_return = self.options.ansi || layout.end.column == 0;
        if !prompt.is_empty() && self.saved.is_none() && layout.is_blank() && can_return {
            self.write_temporary(if layout.end.column > 0 { &[CR] } else { &[] }, out);
            self.write_temporary(prompt, out);
            if let Some(saved) = &mut self.saved {
                saved.prompt_copied = true;
            }
        }
    }

    /// Undoes `make_room` and `copy_prompt`.
    pub fn restore_cursor(&mut self, out: &mut Vec<u8>) {
        if self.saved.is_none() {
            return;
        }
        let end = self.make_room(out);
        if let Some(SavedCursor { server, prompt_copied: copy }) = self.saved.take() {
            self.last_line = server;
            self.erase_and_return(end, if copy { ScreenPosition::default() } else { end }, out);
        }
    }

    /// Erases what was written since the last line was `length` bytes long.
    pub fn erase_from(&mut self, length: usize, out: &mut Vec<u8>) {
        let layout = self.layout();
        if layout.wrap_pending {
            out.extend_from_slice(COMPLETE_WRAP);
        }
        self.last_line.bytes.truncate(length);
        self.erase_and_return(layout.end, self.layout().end, out);
    }

    /// Blanks the screen from `start` to the cursor at `end`, and moves to the end of the last line.
    fn erase_and_return(&self, end: ScreenPosition, start: ScreenPosition, out: &mut Vec<u8>) {
        let (layout, mut cursor) = (self.layout(), self.cursor_writer(out));
        cursor.move_cursor(end, start);
        cursor.clear(start, end);
        if layout.wrap_pending {
            // Only a character in the last column makes the terminal wait there again.
            let column = self.options.columns().saturating_sub(width(&layout.last_cell));
            cursor.move_cursor(start, ScreenPosition { row: layout.end.row - 1, column });
            out.extend_from_slice(&layout.last_cell);
        } else {
            cursor.move_cursor(start, layout.end);
        }
    }

    /// Gives up returning to the server's cursor, as after a resize; returns the server's last line.
    pub fn forget_saved_cursor(&mut self) -> LastLine {
        self.saved.take().map_or_else(|| self.last_line.clone(), |saved| saved.server)
    }
}
