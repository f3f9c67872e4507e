//! The line being typed and what each key does to it, apart from how it is shown.

use super::buffer::{self, Buffer};
use super::history::{History, Search};
use super::keys::{self, Edit, Key, KeyParser};
use std::ops::Range;

/// Longer text is not kept for Yank, or a few keys could multiply a line into megabytes.
pub const LONGEST_YANK: usize = 1024;

/// A line that has left the editor.
pub struct Line {
    pub text: Vec<u8>,
    /// Some of it was typed with echo off.
    pub secret: bool,
}

/// What a key asks of the screen.
pub enum Redraw {
    Below,
    OnClearScreen,
}

#[derive(Default)]
pub struct Draft {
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
    pub history: History,
    search: Option<Search>,
}

impl Draft {
    pub fn len(&self) -> usize {
        self.frozen.len() + self.buffer.len() + self.search.as_ref().map_or(0, Search::len)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn is_at_new_word(&self) -> bool {
        !self.navigated && self.search.is_none() && matches!(self.buffer.before().last(), None | Some(b' '))
    }

    pub fn is_searching(&self) -> bool {
        self.search.is_some()
    }

    pub fn continues_key(&self, byte: u8) -> bool {
        self.keys.continues(byte)
    }

    pub fn is_visible(&self) -> bool {
        !self.hidden && (self.buffer.len() > 0 || self.search.is_some())
    }

    pub fn is_hidden(&self) -> bool {
        self.hidden
    }

    pub fn buffer(&self) -> &Buffer {
        &self.buffer
    }

    /// What is shown in place of the line during a search, before the cursor and after it.
    pub fn search_display(&self) -> Option<(Vec<u8>, &[u8])> {
        self.search.as_ref().map(|search| search.display(&self.history))
    }

    /// Freezes what has been typed, and hides or shows what follows.
    pub fn set_hidden(&mut self, hidden: bool) {
        self.frozen.extend(self.buffer.take());
        self.hidden = hidden;
    }

    pub fn key(&mut self, byte: u8) -> Option<Redraw> {
        match self.keys.parse(byte) {
            Key::Incomplete | Key::PasteMark => {}
            // There is nowhere to move, and some devices' commands start with Ctrl-A or Ctrl-B.
            Key::Edit(Edit::Home | Edit::Left)
                if byte.is_ascii_control() && self.is_empty() && !self.is_searching() =>
            {
                self.put(byte)
            }
            Key::Byte(byte) => self.put(byte),
            Key::Edit(edit) => return self.edit(edit),
            Key::Unknown(bytes) => bytes.into_iter().for_each(|byte| self.put(byte)),
        }
        None
    }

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
    pub fn flush_key(&mut self) {
        self.keys.take_incomplete().into_iter().for_each(|byte| self.put(byte));
    }

    /// Ends a search, or a key that is incomplete.
    pub fn settle(&mut self) {
        self.flush_key();
        if let Some(search) = self.search.take() {
            search.accept(&mut self.history, &mut self.buffer);
            self.navigated = true;
        }
    }

    pub fn edit(&mut self, edit: Edit) -> Option<Redraw> {
        // After ESC, the erase key is Alt-Backspace.
        let edit = if edit == Edit::Erase && self.keys.take_alt() { Edit::KillWordLeft } else { edit };
        match (&mut self.search, edit) {
            (Some(search), Edit::Search) => search.older(&self.history),
            (Some(search), Edit::Erase) => search.pop(&self.history),
            (Some(_), Edit::Cancel) => self.search = None,
            _ => {
                self.settle();
                return self.apply(edit);
            }
        }
        None
    }

    fn apply(&mut self, edit: Edit) -> Option<Redraw> {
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
                return Some(Redraw::Below);
            }
            Edit::ClearScreen => return Some(Redraw::OnClearScreen),
        }
        None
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

    /// Takes the line, which joins the history if it was `entered` in full view.
    pub fn take(&mut self, entered: bool) -> Line {
        let mut text = std::mem::take(&mut self.frozen);
        text.extend(self.buffer.take());
        let secret = std::mem::take(&mut self.secret);
        self.navigated = false;
        self.history.finish_line((entered && !secret).then_some(&text));
        Line { text, secret }
    }
}
