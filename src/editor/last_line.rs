//! Follows the screen's last, unfinished line. That line fixes the column where typing starts, and it may be
//! the server's prompt.

use super::buffer::graphemes;
use super::layout::{ScreenPosition, width};
use crate::text::ansi::{AnsiScanner, AnsiToken, numbers};
use crate::text::{BS, CR, ESC, LF, unfinished_utf8};

/// The most that is remembered of one line, in bytes.
const LIMIT: usize = 4096;

/// The bytes written since the last line end. They are kept as bytes, so that a prompt can be written again
/// with its colours, and laid out again after a resize.
#[derive(Clone, Default)]
pub struct LastLine {
    pub bytes: Vec<u8>,
    /// What came between the last CR and a bare LF, which leaves the cursor in its column.
    before_bare_lf: Vec<u8>,
    /// The line outgrew `LIMIT`, and its start was forgotten.
    truncated: bool,
}

/// Where writing a `LastLine` leaves the cursor, and what kind of text it is.
#[derive(Default)]
pub struct LastLineLayout {
    pub start: ScreenPosition,
    pub end: ScreenPosition,
    /// The last character filled its row, and the terminal has yet to move to the next.
    pub wrap_pending: bool,
    /// The character that filled that row.
    pub last_cell: Vec<u8>,
    /// The column after the last thing that can be seen on the cursor's row.
    visible_end: usize,
    /// Where the spaces just before the cursor began.
    spaces_from: Option<usize>,
    /// The first byte of the last character written.
    pub last_visible: Option<u8>,
    /// Writing the line again gives the same picture: it is whole, and no escape sequence in it prevents that.
    pub repeatable: bool,
    /// The line was truncated and no CR has come since, so `end.column` may be wrong.
    pub column_unknown: bool,
    /// How many bytes at the line's end are the start of a character or an escape sequence.
    pub unfinished: usize,
}

impl LastLine {
    pub fn from_bytes(bytes: &[u8]) -> Self {
        Self { bytes: bytes.to_vec(), ..Self::default() }
    }

    pub fn clear(&mut self) {
        self.bytes.clear();
        self.before_bare_lf.clear();
        self.truncated = false;
    }

    /// Adds what was written.
    pub fn record(&mut self, mut written: &[u8]) {
        if let Some(line_end) = memchr::memrchr(LF, written) {
            let mut lead = &written[..line_end];
            if let Some(at) = memchr::memrchr(CR, lead) {
                self.clear();
                lead = &lead[at + 1..];
            }
            self.truncated &= !self.bytes.contains(&CR);
            self.before_bare_lf.append(&mut self.bytes);
            if self.before_bare_lf.len() + lead.len() > LIMIT {
                self.clear();
                self.truncated = true;
            } else {
                self.before_bare_lf.extend_from_slice(lead);
            }
            written = &written[line_end + 1..];
        }
        if self.bytes.len() + written.len() > LIMIT {
            self.clear();
            self.truncated = true;
        }
        self.bytes.extend_from_slice(&written[written.len().saturating_sub(LIMIT)..]);
    }

    pub fn layout(&self, columns: usize) -> LastLineLayout {
        let mut before = LastLineLayout::default();
        before.write(&self.before_bare_lf, columns);
        before.set_column(|column| column, columns);
        let start = ScreenPosition { row: 0, column: before.end.column };
        let mut layout = LastLineLayout {
            start,
            end: start,
            repeatable: !self.truncated,
            column_unknown: self.truncated,
            ..LastLineLayout::default()
        };
        layout.write(&self.bytes, columns);
        layout
    }
}

impl LastLineLayout {
    /// Whether the line looks like a prompt. One that stops in the middle of a word is taken to be still
    /// arriving, unless the server `marked` it with GA or EOR.
    pub fn is_prompt(&self, marked: bool) -> bool {
        self.repeatable
            && self.unfinished == 0
            && self.text_ahead().is_none()
            && (self.end > self.start || self.visible_end > 0)
            && self.last_visible.is_some_and(|last| marked || !last.is_ascii_alphanumeric())
    }

    /// Whether the cursor is on a line of its own with nothing to be seen.
    pub fn is_blank(&self) -> bool {
        self.repeatable && self.end.row == 0 && self.visible_end == 0
    }

    /// Where the row's text ends, if the cursor has gone back into it.
    pub fn text_ahead(&self) -> Option<usize> {
        (!self.wrap_pending && self.visible_end > self.end.column).then_some(self.visible_end)
    }

    fn write(&mut self, bytes: &[u8], columns: usize) {
        let mut scanner = AnsiScanner::default();
        scanner.scan(bytes, |piece| match piece {
            AnsiToken::Text(text) => graphemes(text).for_each(|grapheme| self.put(grapheme, columns)),
            AnsiToken::Control(b"" | b"0", b'K') if !self.wrap_pending => {
                self.visible_end = self.visible_end.min(self.end.column)
            }
            AnsiToken::Control(b"2", b'K') => self.visible_end = 0,
            AnsiToken::Control(_, b'm' | b'K' | b'h' | b'l') | AnsiToken::Escape(b"(", _) => {}
            AnsiToken::Control(parameters, action) => self.move_cursor(parameters, action, columns),
            AnsiToken::Escape(..) => self.repeatable = false,
        });
        self.unfinished = match memchr::memrchr(ESC, bytes) {
            Some(start) if scanner.in_sequence() => bytes.len() - start,
            _ => unfinished_utf8(bytes),
        };
    }

    fn put(&mut self, grapheme: &[u8], columns: usize) {
        match grapheme {
            [CR] => {
                self.set_column(|_| 0, columns);
                self.column_unknown = false;
            }
            [.., LF] => {
                self.set_column(|column| if grapheme[0] == CR { 0 } else { column }, columns);
                (self.end.row, self.visible_end) = (self.end.row + 1, 0);
            }
            [BS] => self.set_column(|column| column.saturating_sub(1), columns),
            b"\t" => {
                let stop = if self.wrap_pending {
                    columns
                } else {
                    self.end.column + self.end.cells_to_tab_stop(columns)
                };
                self.set_column(|_| stop, columns);
            }
            [first, ..] if !first.is_ascii_control() => {
                self.last_visible = Some(*first);
                self.print(grapheme, columns);
            }
            _ => {}
        }
    }

    fn print(&mut self, grapheme: &[u8], columns: usize) {
        let width = width(grapheme).min(columns);
        if width == 0 {
            return;
        }
        let padding = self.end.padding(width, columns);
        if self.wrap_pending || padding > 0 {
            (self.visible_end, self.spaces_from) = (0, None);
        }
        self.end.advance(padding, columns);
        let after = self.end.column + width;
        if grapheme == b" " {
            // Servers erase by writing spaces, so spaces over the end of the text shorten it.
            let from = *self.spaces_from.get_or_insert(self.end.column);
            self.visible_end =
                if after >= self.visible_end { self.visible_end.min(from) } else { self.visible_end };
        } else {
            (self.visible_end, self.spaces_from) = (self.visible_end.max(after), None);
        }
        self.end.advance(width, columns);
        self.wrap_pending = after == columns;
        if self.wrap_pending {
            self.last_cell = grapheme.to_vec();
        }
    }

    fn move_cursor(&mut self, parameters: &[u8], action: u8, columns: usize) {
        // After a move to the left, as after a backspace, writing the line again still gives the same picture.
        // Highlighting makes such a move to colour a late match.
        self.repeatable &= action == b'D';
        let number = |index| usize::from(numbers(parameters).nth(index).unwrap_or(0).max(1));
        match action {
            b'C' => self.set_column(|column| column + number(0), columns),
            b'D' => self.set_column(|column| column.saturating_sub(number(0)), columns),
            b'G' => self.set_column(|_| number(0) - 1, columns),
            b'H' | b'f' => self.set_column(|_| number(1) - 1, columns),
            _ => {}
        }
        // After a move to another row or a clearing, we know of no text ahead of the cursor.
        if matches!(action, b'A' | b'B' | b'H' | b'f' | b'd' | b'J') {
            self.visible_end = 0;
        }
    }

    fn set_column(&mut self, change: impl Fn(usize) -> usize, columns: usize) {
        if std::mem::take(&mut self.wrap_pending) {
            self.end = ScreenPosition { row: self.end.row - 1, column: columns - 1 };
        }
        self.end.column = change(self.end.column).min(columns - 1);
        self.spaces_from = None;
    }
}
