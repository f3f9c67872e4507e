//! The line being typed: editing, history and its place on the screen. No I/O, no clock.

mod buffer;
mod canvas;
mod history;
mod keys;
mod layout;
mod pen;
mod tail;
mod view;

#[cfg(test)]
mod tests;

pub use keys::Edit;
pub use layout::Look;

use buffer::Buffer;
use history::{History, Search};
use keys::{Key, KeyParser};
use std::ops::Range;
use std::time::Duration;
use view::View;

/// How long a program such as `tee` is given to pass output on, before the line is drawn behind it.
pub const PIPE_DELAY: Duration = Duration::from_millis(100);

/// Longer text is not kept for Yank, or a few keys could multiply a line into megabytes.
const LONGEST_YANK: usize = 1024;

/// A line that has left the editor.
pub struct Line {
    pub text: Vec<u8>,
    /// Some of it was typed with echo off.
    pub secret: bool,
}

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
    buffer: Buffer,
    /// The start of the line, typed before echo last changed. It is never drawn again.
    frozen: Vec<u8>,
    hidden: bool,
    secret: bool,
    overstrike: bool,
    /// The cursor has moved, or history was recalled, on this line.
    navigated: bool,
    killed: Vec<u8>,
    keys: KeyParser,
    history: History,
    search: Option<Search>,
    view: View,
    /// Someone else has the screen.
    suspended: bool,
}

impl Editor {
    pub fn len(&self) -> usize {
        self.frozen.len() + self.buffer.len() + self.search.as_ref().map_or(0, Search::len)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_at_end(&self) -> bool {
        self.buffer.after().is_empty()
    }

    /// Whether the next key starts a word, on a line typed from left to right.
    pub fn is_at_new_word(&self) -> bool {
        !self.navigated && self.search.is_none() && matches!(self.buffer.before().last(), None | Some(b' '))
    }

    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    /// Whether `byte` continues a key's escape sequence.
    pub fn continues_key(&self, byte: u8) -> bool {
        self.keys.continues(byte)
    }

    /// Adds the lines of earlier runs, oldest first.
    pub fn load_history(&mut self, lines: Vec<Vec<u8>>) {
        self.history.load(lines);
    }

    /// The lines that have joined the history since the last call, oldest first.
    pub fn poll_history(&mut self) -> Vec<Vec<u8>> {
        self.history.poll()
    }

    pub fn set_look(&mut self, look: Look, out: &mut Vec<u8>) {
        let resized = self.view.resize(look, &self.buffer, out);
        if resized {
            self.draw(out);
        }
    }

    /// Says whether what is typed from now on is shown.
    pub fn set_echo(&mut self, echo: bool, out: &mut Vec<u8>) {
        if self.hidden == echo {
            self.settle();
            self.leave_on_screen(out);
            self.frozen.extend(self.buffer.take());
            self.hidden = !echo;
        }
    }

    /// Takes a byte that has no negotiated meaning: text, or part of a built-in key.
    pub fn key(&mut self, byte: u8, out: &mut Vec<u8>) {
        match self.keys.parse(byte) {
            Key::Incomplete | Key::PasteMark => {}
            // There is nowhere to move, and some devices' commands start with Ctrl-A or Ctrl-B.
            Key::Edit(Edit::Home | Edit::Left)
                if byte.is_ascii_control() && self.is_empty() && !self.is_searching() =>
            {
                self.put(byte)
            }
            Key::Byte(byte) => self.put(byte),
            Key::Edit(edit) => self.edit(edit, out),
            Key::Unknown(bytes) => bytes.into_iter().for_each(|byte| self.put(byte)),
        }
    }

    /// Inserts a byte whatever it is.
    pub fn insert(&mut self, byte: u8) {
        self.flush_key();
        self.put(byte);
    }

    fn put(&mut self, byte: u8) {
        self.secret |= self.hidden;
        if let Some(search) = &mut self.search {
            return search.push(byte, &self.history);
        }
        let replaced = if self.overstrike { self.buffer.next_boundary() } else { 0 };
        let (cursor, typed) = (self.buffer.cursor(), self.buffer.len());
        self.buffer.insert(&[byte]);
        // A byte that only extends the last character overwrites nothing.
        if replaced > cursor && cursor < typed && self.buffer.ends_with_new_character() {
            self.buffer.remove(cursor + 1..replaced + 1);
        }
    }

    /// An escape sequence that was cut short is text after all.
    fn flush_key(&mut self) {
        self.keys.take_incomplete().into_iter().for_each(|byte| self.put(byte));
    }

    fn settle(&mut self) {
        self.flush_key();
        if let Some(search) = self.search.take() {
            search.accept(&mut self.history, &mut self.buffer);
            self.navigated = true;
        }
    }

    pub fn edit(&mut self, edit: Edit, out: &mut Vec<u8>) {
        // After ESC, the erase key is Alt-Backspace.
        let edit = if edit == Edit::Erase && self.keys.take_alt() { Edit::KillWordLeft } else { edit };
        match (&mut self.search, edit) {
            (Some(search), Edit::Search) => search.older(&self.history),
            (Some(search), Edit::Erase) => search.pop(&self.history),
            (Some(_), Edit::Cancel) => self.search = None,
            _ => {
                self.settle();
                self.apply(edit, out);
            }
        }
    }

    fn apply(&mut self, edit: Edit, out: &mut Vec<u8>) {
        let (cursor, end) = (self.buffer.cursor(), self.buffer.len());
        match edit {
            Edit::Left => self.move_to(self.buffer.previous_boundary()),
            Edit::Right => self.move_to(self.buffer.next_boundary()),
            Edit::WordLeft => self.move_to(self.buffer.word_start(buffer::is_word)),
            Edit::WordRight => self.move_to(self.buffer.word_end()),
            Edit::Home => self.move_to(0),
            Edit::End => self.move_to(end),
            Edit::Erase if cursor == 0 => self.frozen.truncate(buffer::last_boundary(&self.frozen)),
            Edit::Erase => _ = self.buffer.remove(self.buffer.previous_boundary()..cursor),
            Edit::Delete => _ = self.buffer.remove(cursor..self.buffer.next_boundary()),
            Edit::EraseWord => self.kill(self.buffer.word_start(buffer::is_not_blank)..cursor),
            Edit::KillWordLeft => self.kill(self.buffer.word_start(buffer::is_word)..cursor),
            Edit::KillWordRight => self.kill(cursor..self.buffer.word_end()),
            Edit::KillToStart => self.kill(0..cursor),
            Edit::KillToEnd => self.kill(cursor..end),
            Edit::KillLine => {
                self.frozen.clear();
                self.secret = false;
                self.kill(0..end);
            }
            Edit::Transpose => self.buffer.transpose(),
            Edit::Overstrike(on) => self.overstrike = on.unwrap_or(!self.overstrike),
            Edit::Cancel => self.put(keys::CANCEL),
            // The rest would show the line, or recall one that the user cannot see.
            _ if self.hidden => {}
            Edit::Yank => self.buffer.insert(&self.killed),
            Edit::Older | Edit::Newer => {
                self.history.step(edit == Edit::Older, &mut self.buffer);
                self.navigated = true;
            }
            Edit::Search => self.search = Some(Search::default()),
            Edit::Reprint => {
                self.buffer.move_to(end);
                self.view.restart_below(out);
            }
            Edit::ClearScreen => self.view.clear_screen(out),
        }
    }

    fn move_to(&mut self, place: usize) {
        self.navigated |= place != self.buffer.cursor();
        self.buffer.move_to(place);
    }

    fn kill(&mut self, range: Range<usize>) {
        let text = self.buffer.remove(range);
        if !self.hidden && !text.is_empty() {
            self.killed = if text.len() <= LONGEST_YANK { text } else { Vec::new() };
        }
    }

    /// Takes the line out of the editor.
    pub fn take(&mut self, ending: Ending, out: &mut Vec<u8>) -> Line {
        self.settle();
        match ending {
            Ending::Erased => self.view.erase(out),
            _ => self.leave_on_screen(out),
        }
        let mut text = std::mem::take(&mut self.frozen);
        text.extend(self.buffer.take());
        let secret = std::mem::take(&mut self.secret);
        self.navigated = false;
        self.history.finish_line((ending == Ending::Entered && !secret).then_some(&text));
        Line { text, secret }
    }

    fn leave_on_screen(&mut self, out: &mut Vec<u8>) {
        let text = if self.hidden { Vec::new() } else { self.buffer.text() };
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

    fn is_visible(&self) -> bool {
        !self.hidden && (self.buffer.len() > 0 || self.search.is_some())
    }

    fn draw(&mut self, out: &mut Vec<u8>) {
        match &self.search {
            _ if !self.is_visible() => self.view.erase(out),
            Some(search) => {
                let (before, after) = search.display(&self.history);
                self.view.draw(&before, after, out);
            }
            None => self.view.draw(self.buffer.before(), self.buffer.after(), out),
        }
    }

    /// Takes note of the server's text in `out[start..]`, and moves the line being typed below it.
    pub fn printed(&mut self, out: &mut Vec<u8>, start: usize) {
        let typing = self.is_visible();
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
        self.is_visible() && !self.suspended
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
        if with_prompt || self.is_visible() {
            if suspended {
                // A shell has written after whatever the server sent to a job in the background.
                self.view.set_aside(out);
            }
            self.view.copy_prompt(out);
        }
        self.draw(out);
    }
}
