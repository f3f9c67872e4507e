//! Turns terminal output into lines: it drives a [`ScreenLine`], and starts another when the cursor goes elsewhere.

use super::cell::LeadingCharacter;
use super::screen_line::ScreenLine;
use super::sink::{LineEnding, LineSink};
use crate::text::ansi::{AnsiToken, CAN, has_only_numbers, numbers};
use crate::text::{BS, CR, DEL, LF, NUL};

/// How far the text matches a ZMODEM offer. Its line has a CAN, and ends in CR and an LF with the high bit set, which
/// `--encoding` may have turned into any character.
#[derive(Clone, Copy, Default, PartialEq)]
enum OfferMatch {
    #[default]
    None,
    AfterCan,
    AfterCr,
}

/// Follows a terminal's output line by line. Control characters other than tabs are left out of the text.
#[derive(Default)]
pub struct LineReader {
    line: ScreenLine,
    /// The line that the cursor has left. It ends only when text is written elsewhere, because a program that asks for
    /// the screen's size brings the cursor back.
    left: Option<ScreenLine>,
    /// The cursor's row on the screen, if a sequence has named it since the last line end.
    row: Option<u16>,
    offer: OfferMatch,
}

impl LineReader {
    /// See [`ScreenLine::set_width`].
    pub fn set_width(&mut self, width: Option<u16>) {
        self.line.set_width(width);
    }

    /// See [`ScreenLine::set_offset`]. The offsets are exact only if each control character is read as a
    /// token of its own.
    pub fn set_offset(&mut self, offset: u64) {
        self.line.set_offset(offset);
    }

    /// Whether no line has been begun.
    pub fn is_between_lines(&self) -> bool {
        self.left.is_none() && self.row.is_none() && self.line.is_unused()
    }

    #[inline]
    pub fn read(&mut self, token: AnsiToken, out: &mut impl LineSink) {
        match token {
            AnsiToken::Text(text) => self.text(text, out),
            AnsiToken::Control(_, b'm') => {}
            AnsiToken::Control(parameters, action) => self.control(parameters, action, out),
            AnsiToken::Escape([], b'7') => self.control(b"", b's', out),
            AnsiToken::Escape([], b'8') => self.control(b"", b'u', out),
            AnsiToken::Escape([], b'D') => self.control(b"", b'B', out),
            AnsiToken::Escape([], b'E') => self.text(b"\r\n", out),
            AnsiToken::Escape([], b'M') => self.control(b"", b'A', out),
            AnsiToken::Escape([], b'c') => self.leave_line(0, out),
            AnsiToken::Escape(..) => {}
        }
    }

    fn text(&mut self, mut text: &[u8], out: &mut impl LineSink) {
        while let Some(&first) = text.first() {
            if self.offer == OfferMatch::AfterCr && !first.is_ascii() {
                self.line_feed(out);
                let length = LeadingCharacter::of(text).map_or(1, |character| character.length);
                (self.offer, text) = (OfferMatch::None, &text[length..]);
                continue;
            }
            // Telnet puts a NUL behind a bare CR.
            if self.offer == OfferMatch::AfterCr && first != NUL {
                self.offer = OfferMatch::None;
            }
            let (run, rest) = text.split_at(before_control(text));
            if self.left.is_some() && (!run.is_empty() || matches!(text, [b'\t' | LF, ..] | [CR, LF, ..])) {
                self.end_left_line(out);
            }
            if let [CR, LF, rest @ ..] = rest {
                self.line.write_line(run, out);
                (self.row, self.offer, text) = (None, OfferMatch::None, rest);
                continue;
            }
            self.line.write(run, out);
            let Some((&control, rest)) = rest.split_first() else { return };
            match control {
                LF => self.line_feed(out),
                CR => self.line.carriage_return(out),
                // Some servers echo the DEL that erased a character.
                BS | DEL => self.line.backspace(out),
                b'\t' => self.line.write(b"\t", out),
                _ => {}
            }
            self.offer = match (control, self.offer) {
                (CAN, _) => OfferMatch::AfterCan,
                (CR, OfferMatch::AfterCan) | (NUL, OfferMatch::AfterCr) => OfferMatch::AfterCr,
                _ => OfferMatch::None,
            };
            text = rest;
        }
    }

    #[inline]
    fn line_feed(&mut self, out: &mut impl LineSink) {
        self.line.line_feed(out);
        self.row = None;
    }

    fn control(&mut self, parameters: &[u8], action: u8, out: &mut impl LineSink) {
        if action == b'u' && has_only_numbers(parameters) {
            self.row = None;
            if let Some(left) = self.left.take_if(|left| left.has_saved_cursor()) {
                self.line = left;
            }
        }
        if action == b'b' {
            self.end_left_line(out);
        }
        if self.line.control(parameters, action, out) {
            return;
        }
        let mut numbers = numbers(parameters).map(|number| number.max(1));
        let (row, column) = (numbers.next().unwrap_or(1), usize::from(numbers.next().unwrap_or(1) - 1));
        match action {
            b'H' | b'f' => self.go_to(row, column, out),
            b'd' if self.row == Some(row) => {}
            b'd' => {
                self.leave_line(self.line.column(), out);
                self.row = Some(row);
            }
            b'A' | b'B' | b'e' => self.leave_line(self.line.column(), out),
            _ => self.leave_line(0, out),
        }
    }

    fn go_to(&mut self, row: u16, column: usize, out: &mut impl LineSink) {
        // While the cursor's row is not known, a move to the right is taken to stay in the line.
        if self.row.map_or_else(|| column >= self.line.column().max(1), |current| current == row) {
            self.line.move_to_column(column, out);
        } else {
            self.leave_line(column, out);
        }
        self.row = Some(row);
    }

    /// Starts a new line, with the cursor in `column`.
    fn leave_line(&mut self, column: usize, out: &mut impl LineSink) {
        let fresh = self.line.fresh();
        let line = std::mem::replace(&mut self.line, fresh);
        self.left.get_or_insert(line);
        self.line.move_to_column(column, out);
        self.row = None;
    }

    fn end_left_line(&mut self, out: &mut impl LineSink) {
        if let Some(mut left) = self.left.take().filter(has_text) {
            left.finish(out);
        }
    }

    /// Ends the unfinished line, if there is one.
    pub fn finish(&mut self, out: &mut impl LineSink) {
        self.end_left_line(out);
        if !self.line.text().is_empty() {
            self.line.finish(out);
        }
        self.line.clear();
    }

    /// Gives `out` a copy of the text that can still change. See [`ScreenLine::peek`].
    pub fn peek(&self, out: &mut impl LineSink) {
        if let Some(left) = self.left.as_ref().filter(|left| has_text(left)) {
            left.peek(out);
            out.end_line(LineEnding::Newline);
        }
        self.line.peek(out);
    }
}

fn has_text(line: &ScreenLine) -> bool {
    !line.text().trim_ascii().is_empty()
}

/// How many bytes come before the first control character. Eight are tested at a time.
#[inline]
pub fn before_control(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let (words, rest) = text.as_chunks();
    for (index, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        // Adding 1 in seven bits turns DEL into 0 and the other controls into 1 to 32.
        let shifted = ((word & (ONES * 0x7f)) + ONES) & (ONES * 0x7f);
        let controls = !((shifted + ONES * (0x80 - 33)) | word) & (ONES * 0x80);
        if controls != 0 {
            return index * 8 + controls.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().take_while(|byte| !byte.is_ascii_control()).count()
}
