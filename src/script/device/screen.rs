//! The device's text as lines: erasures applied, escape sequences and erased pagers gone, and every other byte as
//! it came. `text::line` draws each line. This adds what is particular to devices, and emulates their terminal.

use super::dialect::LineKind;
use super::lines::is_blank;
use super::pager_line::may_be_pager;
use crate::text::ansi::{AnsiScanner, AnsiToken, numbers};
use crate::text::line::{LeadingCharacter, ScreenLine, USUAL_WIDTH, next_tab_stop};
use crate::text::{BS, CR, LF, NUL};

/// A position in all the text of a connection.
pub type TextOffset = u64;

const BEL: u8 = 0x07;
/// A VT100's reply to "what are you?".
const IDENTITY: &str = "\x1b[?1;2c";
/// Bounds the replies to a flood of queries.
const LONGEST_REPORT: usize = 64;
/// The rows and columns of the terminal that we emulate: so many that little is wrapped or paged.
const TERMINAL_SIZE: usize = 500;

/// The recent text of a device, whose last line can still be drawn over.
#[derive(Default)]
pub struct DeviceScreen {
    scanner: AnsiScanner,
    /// The text that can no longer change and, between two calls of `feed`, a copy of `line` behind it.
    text: Vec<u8>,
    /// The offset of the first byte of `text`.
    base: TextOffset,
    /// The length of the copy of `line` at the end of `text`.
    line_len: usize,
    line: ScreenLine,
    /// The width that the device was told.
    width: Option<u16>,
    notes: LineNotes,
    row: usize,
    erased_pagers: u64,
    /// The device has switched the cursor keys to application mode, as `less` does while it runs.
    application_keys: bool,
    editor: EditorState,
    /// Where the output starts that followed the last line that a line editor read.
    editor_end: Option<TextOffset>,
    /// The reply to the terminal queries that no text has followed.
    query_reply: Vec<u8>,
}

/// What a line editor does, as far as it has shown that by turning bracketed paste on and off.
#[derive(Clone, Copy, Default, PartialEq)]
enum EditorState {
    #[default]
    Off,
    /// It waits for keys. It said so at this offset, which is before the prompt or behind it.
    Waiting(TextOffset),
    /// It echoes a line of ours.
    Echoing,
    /// It has read the line, and has yet to end it on the screen.
    Leaving,
    /// It belongs to a program with a prompt such as `bird> `. Unlike a shell, that may draw its prompt before it has
    /// the answer, so the editor's marks are ignored.
    Untrusted,
}

/// What is known about the last line besides its text.
#[derive(Default)]
struct LineNotes {
    /// The row that the line was drawn on, if the device named one.
    row: Option<usize>,
    /// The row that the device has named since the last text.
    addressed: Option<usize>,
    /// An escape sequence has followed its text, as it does in a program such as `less`.
    styled: bool,
    /// Text has been written to it since the last line feed, though that may have been erased.
    written: bool,
    /// One of its rows began in reverse video.
    reversed: bool,
    /// Where the pager starts in it that we have answered.
    pager: Option<usize>,
    /// That pager starts a row of a wrapped line, so a CR does not go back over the output before it.
    pager_starts_row: bool,
    /// The line held a pager, and the blanks with which the device erases it may be yet to come.
    rubbing: bool,
}

impl DeviceScreen {
    /// Sets the width that the device was told, at which its lines wrap.
    pub fn set_width(&mut self, width: Option<u16>) {
        self.width = width;
        self.line.set_width(width);
    }

    pub fn feed(&mut self, input: &[u8]) {
        self.change(|screen| {
            let mut scanner = std::mem::take(&mut screen.scanner);
            scanner.scan(input, |token| match token {
                AnsiToken::Text(text) => screen.print(text),
                AnsiToken::Control(parameters, action) => screen.control(parameters, action),
                AnsiToken::Escape([], b'E') => screen.print(&[LF]),
                AnsiToken::Escape([], b'D') => screen.move_down(1),
                AnsiToken::Escape([], b'Z') => screen.reply(IDENTITY),
                AnsiToken::Escape(..) => {}
            });
            screen.scanner = scanner;
        });
    }

    /// Takes the copy of the last line off `text` for the time of a change.
    fn change(&mut self, change: impl FnOnce(&mut Self)) {
        self.text.truncate(self.text.len() - self.line_len);
        change(self);
        let line = &self.line.text()[..self.padding_start().unwrap_or(self.line.text().len())];
        self.line_len = line.len();
        self.text.extend_from_slice(line);
    }

    /// The cursor's place in the line, if what stands behind it is padding or a shell's right-hand prompt.
    fn padding_start(&self) -> Option<usize> {
        let cursor = Some(self.line.cursor_offset()).filter(|&cursor| cursor > 0)?;
        let rest = self.line.text().get(cursor..).filter(|rest| !rest.is_empty())?;
        (is_blank(rest) || (self.editor != EditorState::Off && rest.starts_with(b"  "))).then_some(cursor)
    }

    /// Erases a right-hand prompt, so that the finished line has only what stands before the cursor.
    fn erase_right_prompt(&mut self) {
        if self.editor != EditorState::Off && self.padding_start().is_some() {
            self.line.control(b"", b'K', &mut self.text);
        }
    }

    /// The text from `offset` on, as far as it is kept.
    pub fn since(&self, offset: TextOffset) -> &[u8] {
        let index = usize::try_from(offset.saturating_sub(self.base)).unwrap_or(usize::MAX);
        self.text.get(index..).unwrap_or_default()
    }

    pub fn between(&self, from: TextOffset, to: TextOffset) -> &[u8] {
        let text = self.since(from);
        &text[..text.len().saturating_sub(self.since(to).len())]
    }

    pub fn end(&self) -> TextOffset {
        self.base + self.text.len() as TextOffset
    }

    /// The text before this offset can no longer change.
    pub fn line_start(&self) -> TextOffset {
        self.end() - self.line_len as TextOffset
    }

    /// The unfinished last line.
    pub fn line(&self) -> &[u8] {
        &self.text[self.text.len() - self.line_len..]
    }

    /// Where the last row of the last line starts in it, on a terminal of the width that the device assumes.
    pub fn last_row_start(&self) -> usize {
        let (line, width) = (self.line(), self.assumed_width());
        let (mut start, mut index, mut column) = (0, 0, 0);
        while let Some(LeadingCharacter { length, columns }) = LeadingCharacter::of(&line[index..]) {
            if column + columns > width {
                (start, column) = (index, 0);
            }
            column = if line[index] == b'\t' { next_tab_stop(column, width) } else { column + columns };
            index += length;
        }
        start
    }

    fn assumed_width(&self) -> usize {
        self.width.map_or(USUAL_WIDTH, usize::from).max(2)
    }

    /// Makes what comes next start a line, and returns its offset.
    pub fn fresh_line(&mut self) -> TextOffset {
        if !self.line().is_empty() {
            self.change(Self::break_line);
        }
        self.end()
    }

    pub fn forget_before(&mut self, offset: TextOffset) {
        let count = self.between(0, offset.min(self.line_start())).len();
        self.base += self.text.drain(..count).len() as TextOffset;
    }

    /// How many pagers the device has erased so far.
    pub fn erased_pagers(&self) -> u64 {
        self.erased_pagers
    }

    /// Whether an escape sequence has followed the text of the last line.
    pub fn is_styled(&self) -> bool {
        self.notes.styled
    }

    /// Whether the last line is the status line of a program such as `less`, which may say anything.
    pub fn is_status_line(&self) -> bool {
        self.application_keys
            && self.notes.reversed
            && self.notes.styled
            && self.line().trim_ascii().len() > 1
    }

    /// Says that the last line is a pager from `start` on, so that its erasure is recognised.
    pub fn mark_pager(&mut self, start: usize) {
        (self.notes.pager, self.notes.pager_starts_row) = (Some(start), start == self.last_row_start());
    }

    /// Whether a line editor has shown that it waits for keys, as bash's and BusyBox's do.
    pub fn editor_is_waiting(&self) -> bool {
        self.editor_start().is_some() || self.has_query()
    }

    /// Where the waiting line editor turned bracketed paste on. bash and fish do so before their prompt.
    pub fn editor_start(&self) -> Option<TextOffset> {
        if let EditorState::Waiting(offset) = self.editor { Some(offset) } else { None }
    }

    /// Notes that we type a command. Returns whether a line editor reads it that will mark the end of its echo.
    pub fn note_typing(&mut self) -> bool {
        let is_plain = || LineKind::PlainPrompt.find(self.line()).is_some();
        self.editor = match self.editor {
            EditorState::Waiting(_) | EditorState::Untrusted if is_plain() => EditorState::Untrusted,
            EditorState::Waiting(_) => EditorState::Echoing,
            _ => EditorState::Off,
        };
        self.editor_end = None;
        self.editor == EditorState::Echoing
    }

    /// Whether the last command went to a program that may draw its prompt before it has the answer.
    pub fn may_prompt_early(&self) -> bool {
        self.editor == EditorState::Untrusted
    }

    /// Where the echo of the last typed command ended, if a line editor has marked that.
    pub fn editor_end(&self) -> Option<TextOffset> {
        self.editor_end
    }

    fn switch_editor(&mut self, on: bool) {
        match self.editor {
            EditorState::Untrusted => {}
            _ if on => {
                self.editor = EditorState::Waiting(
                    self.base + (self.text.len() + self.line.text().len()) as TextOffset,
                );
                self.erase_right_prompt();
            }
            EditorState::Echoing if self.notes.written => self.editor = EditorState::Leaving,
            EditorState::Echoing => self.note_editor_end(),
            _ => self.editor = EditorState::Off,
        }
    }

    fn note_editor_end(&mut self) {
        if !self.line.text().is_empty() {
            self.break_line();
        }
        (self.editor, self.editor_end) = (EditorState::Off, Some(self.base + self.text.len() as TextOffset));
    }

    /// Whether the device has asked its terminal something, and printed nothing since.
    pub fn has_query(&self) -> bool {
        !self.query_reply.is_empty()
    }

    /// Takes what a terminal would reply to the device's unanswered queries.
    pub fn take_report(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.query_reply)
    }

    fn print(&mut self, mut text: &[u8]) {
        if self.has_query() && text.iter().any(|&byte| byte > b' ' || byte == LF) {
            self.query_reply.clear();
        }
        while let Some(index) = memchr::memchr3(BS, NUL, BEL, text) {
            self.print_lines(&text[..index]);
            if text[index] == BS {
                self.line.backspace(&mut self.text);
                self.after_move_left();
            }
            text = &text[index + 1..];
        }
        self.print_lines(text);
    }

    fn print_lines(&mut self, mut text: &[u8]) {
        while let Some(index) = memchr::memchr2(CR, LF, text) {
            let (run, rest) = text.split_at(index);
            self.prepare_to_write(run);
            if let Some(rest) = rest.strip_prefix(&[CR, LF]).or_else(|| rest.strip_prefix(&[LF])) {
                self.end_line(run);
                text = rest;
            } else {
                self.line.write(run, &mut self.text);
                self.drop_rubbing_blanks();
                self.line.carriage_return(&mut self.text);
                text = &rest[1..];
            }
        }
        self.prepare_to_write(text);
        self.line.write(text, &mut self.text);
    }

    /// Writes the last run of a line, and a line end.
    fn end_line(&mut self, run: &[u8]) {
        if run.is_empty() {
            self.erase_right_prompt();
        }
        let has_ended = self.line.write_line(run, &mut self.text);
        if !has_ended && self.editor == EditorState::Echoing {
            // The editor may move back up into the wrapped line.
            self.notes.written = false;
        } else if !has_ended {
            self.break_line();
        } else {
            self.notes = LineNotes::default();
        }
        if self.editor == EditorState::Leaving {
            self.note_editor_end();
        }
        self.move_down(1);
    }

    #[inline(always)]
    fn prepare_to_write(&mut self, run: &[u8]) {
        if run.is_empty() {
            return;
        }
        if !self.line.is_unused() && !self.is_at_end() {
            self.erase_pager();
        }
        if let Some(row) = self.notes.addressed.take() {
            let column = self.line.column();
            if !self.is_blank() && self.notes.row.map_or(column == 0, |own| own != row) {
                self.break_line();
                self.line.move_to_column(column, &mut self.text);
            }
            self.notes.row = Some(row);
        }
        self.notes.written = true;
    }

    fn is_blank(&self) -> bool {
        is_blank(self.line.text())
    }

    fn is_at_end(&self) -> bool {
        self.line.cursor_offset() == self.line.text().len()
    }

    fn break_line(&mut self) {
        self.line.finish(&mut self.text);
        self.notes = LineNotes::default();
    }

    fn clear_line(&mut self) {
        self.line.clear();
        self.notes = LineNotes::default();
    }

    /// The first change to a pager removes all of it, as devices miscount their erasures. Returns whether the
    /// line had one.
    fn erase_pager(&mut self) -> bool {
        let is_common = || (!self.line.is_overwritten() && may_be_pager(self.line.text())).then_some(0);
        let Some(start) = self.notes.pager.or_else(is_common) else { return false };
        // Output before the pager stays, unless the device goes back over that too.
        let kept = if self.line.cursor_offset() == 0 && !self.notes.pager_starts_row { 0 } else { start };
        self.text.extend(self.line.text().iter().take(kept));
        self.clear_line();
        self.notes.rubbing = true;
        self.erased_pagers += 1;
        true
    }

    fn drop_rubbing_blanks(&mut self) {
        if self.notes.rubbing && !self.line.text().is_empty() && self.is_blank() {
            self.clear_line();
        }
    }

    fn after_move_left(&mut self) {
        let at_start = self.line.cursor_offset() == 0;
        if (at_start || self.notes.rubbing) && self.is_blank() {
            self.clear_line();
        } else if at_start {
            self.erase_pager();
        }
    }

    fn move_down(&mut self, count: usize) {
        self.row = (self.row + count).min(TERMINAL_SIZE - 1);
    }

    fn control(&mut self, parameters: &[u8], action: u8) {
        let mut values = numbers(parameters).map(usize::from);
        let (first, second) = (values.next().unwrap_or(0), values.next().unwrap_or(0));
        let count = first.max(1);
        match (action, first) {
            (b'h' | b'l', _) if parameters == b"?2004" => self.switch_editor(action == b'h'),
            (b'h' | b'l', _) if parameters == b"?1" => self.application_keys = action == b'h',
            // Other private sequences change no text.
            _ if parameters.first().is_some_and(|&byte| byte > b';') => {}
            (b'm', 7) if self.line.column().is_multiple_of(self.assumed_width()) => {
                self.notes.reversed = true
            }
            (b'm', _) => self.note_style(),
            (b'H' | b'f', _) => {
                self.row = count.min(TERMINAL_SIZE) - 1;
                self.notes.addressed = Some(self.row);
                self.line.move_to_column(second.clamp(1, TERMINAL_SIZE) - 1, &mut self.text);
            }
            (b'J' | b'K', 0) => self.erase_rest(parameters, action),
            (b'K', _) => self.erase_line(parameters),
            // The device has scrolled or cleared the screen.
            (b'J' | b'L', _) if !self.is_blank() && !self.erase_pager() => self.break_line(),
            (b'J' | b'L', _) => {}
            (b'c', 0) => self.reply(IDENTITY),
            (b'n', 5) => self.reply("\x1b[0n"),
            (b'n', 6) => self.reply(&format!(
                "\x1b[{};{}R",
                self.row + 1,
                self.line.column().min(TERMINAL_SIZE - 1) + 1
            )),
            _ => {
                self.line.control(parameters, action, &mut self.text);
                match action {
                    b'A' => self.row = self.row.saturating_sub(count),
                    b'B' => self.move_down(count),
                    b'D' => self.after_move_left(),
                    _ => {}
                }
            }
        }
    }

    fn note_style(&mut self) {
        self.notes.styled = self.notes.styled || (!self.is_blank() && self.is_at_end());
    }

    /// Erases from the cursor on.
    fn erase_rest(&mut self, parameters: &[u8], action: u8) {
        if self.is_at_end() || !self.erase_pager() {
            self.line.control(parameters, action, &mut self.text);
        }
        if self.line.is_unused() {
            self.notes = LineNotes { written: self.notes.written, ..LineNotes::default() };
        } else {
            self.note_style();
        }
    }

    /// Erases up to the cursor, or the whole line.
    fn erase_line(&mut self, parameters: &[u8]) {
        if self.erase_pager() || self.is_blank() {
            self.clear_line();
        } else if self.notes.addressed.is_some() {
            // ProCurve draws everything on the last row, and clears that where others end the line.
            self.break_line();
        } else {
            self.line.control(parameters, b'K', &mut self.text);
        }
    }

    fn reply(&mut self, report: &str) {
        if self.query_reply.len() < LONGEST_REPORT {
            self.query_reply.extend_from_slice(report.as_bytes());
        }
    }
}
