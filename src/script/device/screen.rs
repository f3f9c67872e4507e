//! The device's text as lines: erasures applied, escape sequences gone, and every other byte as it came.

use super::page::{Page, SIZE};
use crate::text::ansi::{AnsiScanner, AnsiToken, numbers};
use crate::text::{BS, CR, LF, NUL};

/// A position in all the text of a connection.
pub type TextOffset = u64;

const BEL: u8 = 0x07;
/// A VT100's reply to "what are you?".
const IDENTITY: &str = "\x1b[?1;2c";
const LONGEST_REPORT: usize = 64;

#[derive(Default)]
pub struct DeviceScreen {
    scanner: AnsiScanner,
    page: Page,
    /// The place of the page's first byte.
    base: TextOffset,
    row: usize,
    /// A line editor has turned bracketed paste on.
    bracketed_paste: bool,
    /// The reply to the terminal queries that no text has followed.
    report: Vec<u8>,
}

impl DeviceScreen {
    pub fn feed(&mut self, input: &[u8]) {
        let mut scanner = std::mem::take(&mut self.scanner);
        scanner.scan(input, |piece| match piece {
            AnsiToken::Text(text) => self.print(text),
            AnsiToken::Control(parameters, action) => self.control(parameters, action),
            AnsiToken::Escape([], b'E') => self.print(&[LF]),
            AnsiToken::Escape([], b'D') => self.move_down(1),
            AnsiToken::Escape([], b'Z') => self.reply(IDENTITY),
            AnsiToken::Escape(..) => {}
        });
        self.scanner = scanner;
    }

    /// The text from `place` on, as far as it is kept.
    pub fn since(&self, offset: TextOffset) -> &[u8] {
        let index = usize::try_from(offset.saturating_sub(self.base)).unwrap_or(usize::MAX);
        self.page.text().get(index..).unwrap_or_default()
    }

    pub fn between(&self, from: TextOffset, to: TextOffset) -> &[u8] {
        let text = self.since(from);
        &text[..text.len().saturating_sub(self.since(to).len())]
    }

    pub fn end(&self) -> TextOffset {
        self.base + self.page.text().len() as TextOffset
    }

    /// The text before this place can no longer change.
    pub fn line_start(&self) -> TextOffset {
        self.end() - self.line().len() as TextOffset
    }

    pub fn line(&self) -> &[u8] {
        self.page.current()
    }

    /// Makes what comes next start a line, and returns its place.
    pub fn fresh_line(&mut self) -> TextOffset {
        if !self.line().is_empty() {
            self.page.break_line();
        }
        self.end()
    }

    pub fn forget_before(&mut self, offset: TextOffset) {
        self.base += self.page.forget(self.between(0, offset).len()) as TextOffset;
    }

    pub fn erased_pagers(&self) -> u64 {
        self.page.erased_pagers()
    }

    pub fn is_styled(&self) -> bool {
        self.page.is_styled()
    }

    /// Whether a line editor has shown that it waits for keys, as bash's and BusyBox's do.
    pub fn editor_is_waiting(&self) -> bool {
        self.bracketed_paste || self.has_query()
    }

    pub fn has_query(&self) -> bool {
        !self.report.is_empty()
    }

    pub fn take_report(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.report)
    }

    fn print(&mut self, mut text: &[u8]) {
        if self.has_query() && text.iter().any(|&byte| byte > b' ' || byte == LF) {
            self.report.clear();
        }
        while let Some(index) = memchr::memchr3(BS, NUL, BEL, text) {
            self.print_lines(&text[..index]);
            if text[index] == BS {
                self.page.move_left(1);
            }
            text = &text[index + 1..];
        }
        self.print_lines(text);
    }

    fn print_lines(&mut self, mut text: &[u8]) {
        while let Some(index) = memchr::memchr2(CR, LF, text) {
            self.page.write(&text[..index]);
            text = &text[index..];
            if text[0] == CR {
                self.page.carriage_return();
                text = &text[1..];
            }
            if let Some(rest) = text.strip_prefix(&[LF]) {
                self.page.end_line();
                self.move_down(1);
                text = rest;
            }
        }
        self.page.write(text);
    }

    fn move_down(&mut self, count: usize) {
        self.row = (self.row + count).min(SIZE - 1);
    }

    fn control(&mut self, parameters: &[u8], action: u8) {
        let mut values = numbers(parameters).map(usize::from);
        let (first, second) = (values.next().unwrap_or(0), values.next().unwrap_or(0));
        let count = first.max(1);
        match (action, first) {
            (b'h' | b'l', _) if parameters == b"?2004" => self.bracketed_paste = action == b'h',
            // Private sequences
            _ if parameters.first().is_some_and(|&byte| byte > b';') => {}
            (b'm', _) => self.page.style(),
            (b'A', _) => self.row = self.row.saturating_sub(count),
            (b'B', _) => self.move_down(count),
            (b'C', _) => self.page.move_to(None, self.page.column() + count),
            (b'D', _) => self.page.move_left(count),
            (b'G', _) => self.page.move_to(None, count - 1),
            (b'H' | b'f', _) => {
                self.row = count.min(SIZE) - 1;
                self.page.move_to(Some(self.row), second.saturating_sub(1));
            }
            (b'J' | b'K', 0) => self.page.erase(false),
            (b'K', _) => self.page.erase(true),
            (b'J' | b'L', _) => self.page.leave_line(),
            (b'P', _) => self.page.delete(count),
            (b'c', 0) => self.reply(IDENTITY),
            (b'n', 5) => self.reply("\x1b[0n"),
            (b'n', 6) => self.reply(&format!("\x1b[{};{}R", self.row + 1, self.page.column() + 1)),
            _ => {}
        }
    }

    fn reply(&mut self, report: &str) {
        if self.report.len() < LONGEST_REPORT {
            self.report.extend_from_slice(report.as_bytes());
        }
    }
}
