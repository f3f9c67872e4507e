//! The line editor of line mode. It does no I/O: what it draws is appended to an `out` buffer.
//!
//! `EditLine` holds the text and applies the keys. `LineView` draws it on a screen that the server writes to
//! as well: when server text arrives, the typed line is erased, the text continues where the server stopped,
//! and the line is drawn again after it, behind a copy of the server's prompt.

mod buffer;
mod colours;
mod cursor;
mod edit_line;
mod history;
mod keys;
mod last_line;
mod layout;
mod shared_screen;
mod view;

#[cfg(test)]
mod tests;

pub use edit_line::FinishedLine;
pub use keys::EditAction;
pub use layout::DrawOptions;

use edit_line::{EditLine, Redraw};
use std::time::Duration;
use view::LineView;

/// How long a program such as `tee` is given to pass output on, before the line is drawn behind it.
pub const PIPE_DELAY: Duration = Duration::from_millis(100);

/// Why a line leaves the editor, which decides what stays on the screen.
#[derive(Clone, Copy, PartialEq)]
pub enum LineDisposition {
    /// Enter was pressed: the line stays on the screen, and joins the history.
    Entered,
    /// The line is sent or dropped unfinished, and stays on the screen.
    Kept,
    /// The server will echo the line, so our copy is erased.
    Erased,
}

/// Edits one line and keeps it drawn after the server's output.
#[derive(Default)]
pub struct LineEditor {
    line: EditLine,
    view: LineView,
    /// The `telnet>` prompt or another program has the terminal, so the line is not drawn.
    suspended: bool,
}

impl LineEditor {
    pub fn len(&self) -> usize {
        self.line.len()
    }

    pub fn is_empty(&self) -> bool {
        self.line.is_empty()
    }

    pub fn is_at_end(&self) -> bool {
        self.line.buffer().after().is_empty()
    }

    /// Whether the next key starts a word, on a line typed from left to right.
    pub fn is_at_new_word(&self) -> bool {
        self.line.is_at_new_word()
    }

    /// How many bytes stand permanently on the screen's last line. The line being typed does not count, so a change
    /// shows that the editor has added to the server's text or moved below it.
    pub fn last_line_len(&self) -> usize {
        self.view.last_line_len()
    }

    pub fn is_searching(&self) -> bool {
        self.line.is_searching()
    }

    /// Whether `byte` continues a key's escape sequence.
    pub fn continues_key(&self, byte: u8) -> bool {
        self.line.continues_key(byte)
    }

    /// Inserts an unfinished escape sequence as text, because its rest has not come in time.
    pub fn flush_partial_key(&mut self) {
        self.line.flush_partial_key();
    }

    /// Adds the lines of earlier runs, oldest first.
    pub fn load_history(&mut self, lines: Vec<Vec<u8>>) {
        self.line.history.load(lines);
    }

    /// The lines that have joined the history since the last call, oldest first.
    pub fn poll_history(&mut self) -> Vec<Vec<u8>> {
        self.line.history.poll()
    }

    pub fn set_draw_options(&mut self, options: DrawOptions, out: &mut Vec<u8>) {
        let resized = self.view.resize(options, self.line.buffer(), out);
        if resized {
            self.draw(out);
        }
    }

    /// Says whether what is typed from now on is shown.
    pub fn set_echo(&mut self, echo: bool, out: &mut Vec<u8>) {
        if self.line.is_hidden() == echo {
            self.line.finish_pending_input();
            self.leave_on_screen(out);
            self.line.set_hidden(!echo);
        }
    }

    /// Takes a byte that has no negotiated meaning: text, or part of a built-in key.
    pub fn key(&mut self, byte: u8, out: &mut Vec<u8>) {
        let redraw = self.line.key(byte);
        self.redraw(redraw, out);
    }

    /// Takes a byte of a bracketed paste, in which no byte is an editing key.
    pub fn paste(&mut self, byte: u8) {
        self.line.paste(byte);
    }

    /// Inserts a byte as text, even if it is an editing key.
    pub fn insert(&mut self, byte: u8) {
        self.line.insert(byte);
    }

    pub fn edit(&mut self, edit: EditAction, out: &mut Vec<u8>) {
        let redraw = self.line.edit(edit);
        self.redraw(redraw, out);
    }

    fn redraw(&mut self, redraw: Option<Redraw>, out: &mut Vec<u8>) {
        match redraw {
            Some(Redraw::Below) => self.view.restart_below(out),
            Some(Redraw::OnClearScreen) => self.view.clear_screen(out),
            None => {}
        }
    }

    /// Takes the line out of the editor.
    pub fn take(&mut self, disposition: LineDisposition, out: &mut Vec<u8>) -> FinishedLine {
        self.line.finish_pending_input();
        match disposition {
            LineDisposition::Erased => self.view.erase(out),
            _ => self.leave_on_screen(out),
        }
        self.line.take(disposition == LineDisposition::Entered)
    }

    fn leave_on_screen(&mut self, out: &mut Vec<u8>) {
        let text = if self.line.is_hidden() { Vec::new() } else { self.line.buffer().text() };
        self.view.commit(&text, out);
    }

    /// Shows a byte that is not being edited, as a terminal driver echoes it.
    pub fn echo(&mut self, byte: u8, out: &mut Vec<u8>) {
        self.view.echo(byte, out);
    }

    /// Moves to a new line, after Enter.
    pub fn new_line(&mut self, out: &mut Vec<u8>) {
        self.view.new_line(out);
    }

    /// Brings the screen up to date after a batch of keys.
    pub fn refresh(&mut self, out: &mut Vec<u8>) {
        if self.suspended {
            self.resume(false, out);
        }
        self.view.remember_prompt(false);
        self.draw(out);
    }

    fn draw(&mut self, out: &mut Vec<u8>) {
        match self.line.search_display() {
            _ if !self.line.is_visible() => self.view.erase(out),
            Some((before, after)) => self.view.draw(&before, after, out),
            None => self.view.draw(self.line.buffer().before(), self.line.buffer().after(), out),
        }
    }

    /// Handles the server's text, which the caller has put in `out[start..]`: the typed line is erased before
    /// it and drawn again after it.
    pub fn handle_server_text(&mut self, out: &mut Vec<u8>, start: usize) {
        let typing = self.line.is_visible();
        self.view.handle_server_text(out, start, typing);
        if typing && !self.suspended && !self.view.is_mid_sequence() {
            self.view.copy_prompt(out);
            self.draw(out);
        }
    }

    /// Erases the line, because output may be about to reach the terminal through a pipe. Returns whether the
    /// caller must `resume` after [`PIPE_DELAY`].
    pub fn erase_for_piped_output(&mut self, out: &mut Vec<u8>) -> bool {
        self.view.erase(out);
        self.line.is_visible() && !self.suspended
    }

    /// The server has marked the end of a prompt, with GA or EOR.
    pub fn mark_prompt(&mut self) {
        self.view.remember_prompt(true);
    }

    /// Shows our own `text` on lines of its own, followed by the prompt if `editing`, and by the line.
    pub fn show_message(&mut self, text: &[u8], editing: bool, out: &mut Vec<u8>) {
        self.view.erase(out);
        self.view.move_to_fresh_line(out);
        out.extend_from_slice(text);
        if !self.suspended {
            self.resume(editing, out);
        }
    }

    /// Moves to the start of a fresh line, so that the caller can write there. The typed line is not drawn
    /// until `resume` or the next key.
    pub fn suspend(&mut self, out: &mut Vec<u8>) {
        self.suspended = true;
        self.view.move_to_fresh_line(out);
    }

    /// Draws the line again, behind its prompt if it has text or `with_prompt`.
    pub fn resume(&mut self, with_prompt: bool, out: &mut Vec<u8>) {
        let suspended = std::mem::take(&mut self.suspended);
        if with_prompt || self.line.is_visible() {
            if suspended {
                // A shell has written after whatever the server sent to a job in the background.
                self.view.move_to_fresh_line(out);
            }
            self.view.copy_prompt(out);
        }
        self.draw(out);
    }
}
