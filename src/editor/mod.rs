//! The line being typed: editing, history and its place on the screen. No I/O, no clock.

mod buffer;
mod canvas;
mod colours;
mod draft;
mod history;
mod keys;
mod layout;
mod pen;
mod tail;
mod view;

#[cfg(test)]
mod tests;

pub use draft::Line;
pub use keys::Edit;
pub use layout::Look;

use draft::{Draft, Redraw};
use std::time::Duration;
use view::View;

/// How long a program such as `tee` is given to pass output on, before the line is drawn behind it.
pub const PIPE_DELAY: Duration = Duration::from_millis(100);

/// Why a line leaves the editor, which decides what stays on the screen.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// Enter: it stays, and joins the history.
    Entered,
    /// It is sent or dropped unfinished, and stays.
    Kept,
    /// The server will echo it, so ours is erased.
    Erased,
}

#[derive(Default)]
pub struct Editor {
    draft: Draft,
    view: View,
    /// Someone else has the screen.
    suspended: bool,
}

impl Editor {
    pub fn len(&self) -> usize {
        self.draft.len()
    }

    pub fn is_empty(&self) -> bool {
        self.draft.is_empty()
    }

    pub fn is_at_end(&self) -> bool {
        self.draft.buffer().after().is_empty()
    }

    /// Whether the next key starts a word, on a line typed from left to right.
    pub fn is_at_new_word(&self) -> bool {
        self.draft.is_at_new_word()
    }

    pub fn is_searching(&self) -> bool {
        self.draft.is_searching()
    }

    /// Whether `byte` continues a key's escape sequence.
    pub fn continues_key(&self, byte: u8) -> bool {
        self.draft.continues_key(byte)
    }

    /// Takes the start of a key's sequence for text, since its rest has not come.
    pub fn give_up_key(&mut self) {
        self.draft.flush_key();
    }

    /// Adds the lines of earlier runs, oldest first.
    pub fn load_history(&mut self, lines: Vec<Vec<u8>>) {
        self.draft.history.load(lines);
    }

    /// The lines that have joined the history since the last call, oldest first.
    pub fn poll_history(&mut self) -> Vec<Vec<u8>> {
        self.draft.history.poll()
    }

    pub fn set_look(&mut self, look: Look, out: &mut Vec<u8>) {
        let resized = self.view.resize(look, self.draft.buffer(), out);
        if resized {
            self.draw(out);
        }
    }

    /// Says whether what is typed from now on is shown.
    pub fn set_echo(&mut self, echo: bool, out: &mut Vec<u8>) {
        if self.draft.is_hidden() == echo {
            self.draft.settle();
            self.leave_on_screen(out);
            self.draft.set_hidden(!echo);
        }
    }

    /// Takes a byte that has no negotiated meaning: text, or part of a built-in key.
    pub fn key(&mut self, byte: u8, out: &mut Vec<u8>) {
        let redraw = self.draft.key(byte);
        self.redraw(redraw, out);
    }

    /// Inserts a byte whatever it is.
    pub fn insert(&mut self, byte: u8) {
        self.draft.insert(byte);
    }

    pub fn edit(&mut self, edit: Edit, out: &mut Vec<u8>) {
        let redraw = self.draft.edit(edit);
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
    pub fn take(&mut self, ending: Ending, out: &mut Vec<u8>) -> Line {
        self.draft.settle();
        match ending {
            Ending::Erased => self.view.erase(out),
            _ => self.leave_on_screen(out),
        }
        self.draft.take(ending == Ending::Entered)
    }

    fn leave_on_screen(&mut self, out: &mut Vec<u8>) {
        let text = if self.draft.is_hidden() { Vec::new() } else { self.draft.buffer().text() };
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
        self.view.pin_prompt(false);
        self.draw(out);
    }

    fn draw(&mut self, out: &mut Vec<u8>) {
        match self.draft.search_display() {
            _ if !self.draft.is_visible() => self.view.erase(out),
            Some((before, after)) => self.view.draw(&before, after, out),
            None => self.view.draw(self.draft.buffer().before(), self.draft.buffer().after(), out),
        }
    }

    /// Takes note of the server's text in `out[start..]`, and moves the line being typed below it.
    pub fn printed(&mut self, out: &mut Vec<u8>, start: usize) {
        let typing = self.draft.is_visible();
        self.view.printed(out, start, typing);
        if typing && !self.suspended && !self.view.is_mid_sequence() {
            self.view.copy_prompt(out);
            self.draw(out);
        }
    }

    /// Erases the line, since output may be about to reach the terminal through a pipe. Returns whether
    /// to `resume` after [`PIPE_DELAY`].
    pub fn give_way(&mut self, out: &mut Vec<u8>) -> bool {
        self.view.erase(out);
        self.draft.is_visible() && !self.suspended
    }

    /// The server has marked the end of a prompt, with GA or EOR.
    pub fn mark_prompt(&mut self) {
        self.view.pin_prompt(true);
    }

    /// Shows our own `text` on lines of its own, followed by the prompt if `editing`, and by the line.
    pub fn notice(&mut self, text: &[u8], editing: bool, out: &mut Vec<u8>) {
        self.view.erase(out);
        self.view.set_aside(out);
        out.extend_from_slice(text);
        if !self.suspended {
            self.resume(editing, out);
        }
    }

    /// Leaves the cursor at the start of a fresh line, for someone else to write. Until `resume` or the
    /// next key, the line is not drawn.
    pub fn suspend(&mut self, out: &mut Vec<u8>) {
        self.suspended = true;
        self.view.set_aside(out);
    }

    /// Draws the line again, behind its prompt if it has text or `with_prompt`.
    pub fn resume(&mut self, with_prompt: bool, out: &mut Vec<u8>) {
        let suspended = std::mem::take(&mut self.suspended);
        if with_prompt || self.draft.is_visible() {
            if suspended {
                // A shell has written after whatever the server sent to a job in the background.
                self.view.set_aside(out);
            }
            self.view.copy_prompt(out);
        }
        self.draw(out);
    }
}
