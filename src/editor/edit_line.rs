//! The line being typed and what each key does to it, apart from how it is shown.

use super::buffer::{self, GapBuffer};
use super::history::{HistorySearch, LineHistory};
use super::keys::{self, EditAction, KeyParser, ParsedKey};
use std::ops::Range;

/// Longer text is not kept for Yank, or a few keys could multiply a line into megabytes.
pub const LONGEST_YANK: usize = 1024;

/// A line that has left the editor, to be sent or dropped.
pub struct FinishedLine {
    pub text: Vec<u8>,
    /// Some of it was typed with echo off.
    pub secret: bool,
}

/// Where a key asks for the whole line to be drawn again.
pub enum Redraw {
    Below,
    OnClearScreen,
}

/// The text being typed, with the state of its editing: history, search, and the text for Yank.
#[derive(Default)]
pub struct EditLine {
    buffer: GapBuffer,
    /// The start of the line, typed before echo last changed. It is never drawn again.
    frozen: Vec<u8>,
    /// Echo is off.
    hidden: bool,
    secret: bool,
    overstrike: bool,
    /// The cursor has moved, or history was recalled, on this line.
    navigated: bool,
    /// The text that Yank inserts.
    killed: Vec<u8>,
    keys: KeyParser,
    pub history: LineHistory,
    search: Option<HistorySearch>,
}

impl EditLine {
    pub fn len(&self) -> usize {
        self.frozen.len() + self.buffer.len() + self.search.as_ref().map_or(0, HistorySearch::len)
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// Whether the next key starts a word, on a line typed from left to right.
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

    pub fn buffer(&self) -> &GapBuffer {
        &self.buffer
    }

    /// What is shown in place of the line during a search, before the cursor and after it.
    pub fn search_display(&self) -> Option<(Vec<u8>, &[u8])> {
        self.search.as_ref().map(|search| search.display(&self.history))
    }

    /// Hides or shows what is typed from now on. The text so far moves to `frozen`.
    pub fn set_hidden(&mut self, hidden: bool) {
        self.frozen.extend(self.buffer.take());
        self.hidden = hidden;
    }

    /// Handles a byte that is text or part of a built-in editing key.
    pub fn key(&mut self, byte: u8) -> Option<Redraw> {
        match self.keys.parse(byte) {
            ParsedKey::Incomplete | ParsedKey::PasteMark => {}
            // On an empty line Ctrl-A and Ctrl-B are text, because some devices' commands start with them.
            ParsedKey::Edit(EditAction::Home | EditAction::Left)
                if byte.is_ascii_control() && self.is_empty() && !self.is_searching() =>
            {
                self.put(byte)
            }
            ParsedKey::Byte(byte) => self.put(byte),
            ParsedKey::Edit(edit) => return self.edit(edit),
            ParsedKey::Unknown(bytes) => self.put_all(bytes),
        }
        None
    }

    /// Inserts a pasted byte as text, unless it belongs to one of the paste's marks.
    pub fn paste(&mut self, byte: u8) {
        match self.keys.parse_text(byte) {
            ParsedKey::Byte(byte) => self.put(byte),
            ParsedKey::Unknown(bytes) => self.put_all(bytes),
            _ => {}
        }
    }

    pub fn insert(&mut self, byte: u8) {
        self.flush_partial_key();
        self.put(byte);
    }

    fn put_all(&mut self, bytes: Vec<u8>) {
        for byte in bytes {
            self.put(byte);
        }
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

    /// Inserts an unfinished escape sequence as text.
    pub fn flush_partial_key(&mut self) {
        let bytes = self.keys.take_incomplete();
        self.put_all(bytes);
    }

    /// Inserts an unfinished escape sequence as text, and accepts a search in progress.
    pub fn finish_pending_input(&mut self) {
        self.flush_partial_key();
        if let Some(search) = self.search.take() {
            search.accept(&mut self.history, &mut self.buffer);
            self.navigated = true;
        }
    }

    pub fn edit(&mut self, edit: EditAction) -> Option<Redraw> {
        // After ESC, the erase key is Alt-Backspace.
        let edit =
            if edit == EditAction::Erase && self.keys.take_alt() { EditAction::KillWordLeft } else { edit };
        match (&mut self.search, edit) {
            (Some(search), EditAction::Search) => search.older(&self.history),
            (Some(search), EditAction::Erase) => search.pop(&self.history),
            (Some(_), EditAction::Cancel) => self.search = None,
            _ => {
                self.finish_pending_input();
                return self.apply(edit);
            }
        }
        None
    }

    fn apply(&mut self, edit: EditAction) -> Option<Redraw> {
        let (cursor, end) = (self.buffer.cursor(), self.buffer.len());
        match edit {
            EditAction::Left => self.move_to(self.buffer.previous_boundary()),
            EditAction::Right => self.move_to(self.buffer.next_boundary()),
            EditAction::WordLeft => self.move_to(self.buffer.word_start(buffer::is_word)),
            EditAction::WordRight => self.move_to(self.buffer.word_end()),
            EditAction::Home => self.move_to(0),
            EditAction::End => self.move_to(end),
            EditAction::Erase if cursor == 0 => self.frozen.truncate(buffer::last_boundary(&self.frozen)),
            EditAction::Erase => _ = self.buffer.remove(self.buffer.previous_boundary()..cursor),
            EditAction::Delete => _ = self.buffer.remove(cursor..self.buffer.next_boundary()),
            EditAction::EraseWord => self.kill(self.buffer.word_start(buffer::is_not_blank)..cursor),
            EditAction::KillWordLeft => self.kill(self.buffer.word_start(buffer::is_word)..cursor),
            EditAction::KillWordRight => self.kill(cursor..self.buffer.word_end()),
            EditAction::KillToStart => self.kill(0..cursor),
            EditAction::KillToEnd => self.kill(cursor..end),
            EditAction::KillLine => {
                self.frozen.clear();
                self.secret = false;
                self.kill(0..end);
            }
            EditAction::Transpose => self.buffer.transpose(),
            EditAction::Overstrike(on) => self.overstrike = on.unwrap_or(!self.overstrike),
            EditAction::Cancel => self.put(keys::CANCEL),
            // With echo off, the remaining actions would reveal the line or recall one that the user cannot
            // see.
            _ if self.hidden => {}
            EditAction::Yank => self.buffer.insert(&self.killed),
            EditAction::Older | EditAction::Newer => {
                self.history.step(edit == EditAction::Older, &mut self.buffer);
                self.navigated = true;
            }
            EditAction::Search => self.search = Some(HistorySearch::default()),
            EditAction::Reprint => {
                self.buffer.move_to(end);
                return Some(Redraw::Below);
            }
            EditAction::ClearScreen => return Some(Redraw::OnClearScreen),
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
    pub fn take(&mut self, entered: bool) -> FinishedLine {
        let mut text = std::mem::take(&mut self.frozen);
        text.extend(self.buffer.take());
        let secret = std::mem::take(&mut self.secret);
        self.navigated = false;
        self.history.finish_line((entered && !secret).then_some(&text));
        FinishedLine { text, secret }
    }
}
