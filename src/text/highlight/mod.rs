//! Colours the matches of the `highlight` rules in the server's text, on its way to a terminal.
//!
//! Every byte is passed on in the read in which it came. The text of the current line is remembered, and searched again
//! when it grows. If that changes the colour of text that is already on the screen, the cursor goes back and
//! draws it anew.

mod drawn;
mod matcher;

#[cfg(test)]
mod tests;

pub use matcher::ColourRule;

use super::ansi::{AnsiScanner, AnsiToken, numbers};
use super::full_screen::FullScreenDetector;
use super::line::before_control;
use super::{BS, CR, ESC, LF, Rendition, is_utf8_continuation};
use drawn::DrawnText;
use matcher::ColourRules;
use std::ops::Range;
use std::time::Duration;

const SHIFT_OUT: u8 = 0x0e;
const SHIFT_IN: u8 = 0x0f;

bitflags::bitflags! {
    /// The modes in which text that is written again would not look the same.
    #[derive(Clone, Copy, Default, PartialEq)]
    struct RedrawHazards: u8 {
        const INSERT_MODE = 1;
        const NO_AUTOWRAP = 2;
        const OTHER_CHARACTER_SET = 4;
        const SHIFTED_OUT = 8;
    }
}

/// What a control character or a sequence means for the remembered text.
enum CursorChange {
    /// The text and the cursor stay as they are.
    None,
    LineStart,
    Left(usize),
    Right(usize),
    /// A jump to this column, or to one that is not known.
    Jump(Option<usize>),
    Mode(RedrawHazards, bool),
}

/// A run of text in the current read that has not been passed on yet.
struct PendingRun {
    /// Where it is in the read, and where it starts in the remembered text.
    span: Range<usize>,
    index: usize,
    rendition: Rendition,
}

/// One read of the server's text, while it is being copied to `out` with colours.
struct ReadInProgress<'a> {
    input: &'a [u8],
    /// How much of `input` has been passed on.
    copied: usize,
    out: &'a mut Vec<u8>,
    now: Duration,
}

impl ReadInProgress<'_> {
    fn copy_to(&mut self, end: usize) {
        self.out.extend_from_slice(&self.input[self.copied..end]);
        self.copied = end;
    }
}

/// The filter that adds the colours.
pub struct Highlighter {
    rules: ColourRules,
    scanner: AnsiScanner,
    full_screen: FullScreenDetector,
    /// The server's own colours.
    rendition: Rendition,
    /// The colours that the terminal has saved with the cursor, if it has done so since the rules were set.
    saved_rendition: Option<Rendition>,
    hazards: RedrawHazards,
    drawn: DrawnText,
    pending: Vec<PendingRun>,
    indent: usize,
}

impl Default for Highlighter {
    fn default() -> Self {
        let mut drawn = DrawnText::default();
        drawn.restart(Some(0), true);
        let (rules, scanner, full_screen, rendition, hazards, pending, indent) = Default::default();
        Self {
            rules,
            scanner,
            full_screen,
            rendition,
            saved_rendition: None,
            hazards,
            drawn,
            pending,
            indent,
        }
    }
}

impl Highlighter {
    /// Uses these rules for the text that is yet to come.
    pub fn set_rules(&mut self, rules: Vec<ColourRule>) {
        if rules != self.rules.list {
            (self.rules, self.saved_rendition) = (ColourRules::new(rules), None);
            self.restart_unless_at_line_start();
        }
    }

    /// Sets the terminal's width, and the columns that a later stage fills at the start of each line.
    pub fn set_layout(&mut self, columns: usize, indent: usize) {
        if (columns, indent) != (self.drawn.columns, self.indent) {
            (self.drawn.columns, self.indent) = (columns, indent);
            self.restart_unless_at_line_start();
        }
    }

    fn restart_unless_at_line_start(&mut self) {
        if self.drawn.len() == 0 { self.start_line() } else { self.forget_line() }
    }

    /// Says that the client has ended the line itself, as with the echo of Enter or a message.
    pub fn start_line(&mut self) {
        self.drawn.restart(self.hazards.is_empty().then_some(self.indent), true);
    }

    /// Says that the client has written into the line itself, so that nothing in it may be drawn again.
    pub fn forget_line(&mut self) {
        self.drawn.restart(None, false);
    }

    /// Appends all of `text` to `out`, with colours. `now` is the time on any steady clock.
    pub fn feed(&mut self, text: &[u8], now: Duration, out: &mut Vec<u8>) {
        let mut read = ReadInProgress { input: text, copied: 0, out, now };
        let mut at = self.complete_character(text);
        while let Some(&byte) = text.get(at) {
            if self.scanner.in_sequence() || byte == ESC {
                let change = self.sequence_byte(byte, now);
                self.follow(change, &mut read);
                at += 1;
            } else if byte.is_ascii_control() && byte != b'\t' {
                self.follow(Self::control_character(byte), &mut read);
                if byte == LF {
                    self.full_screen.note_line_end(now);
                }
                at += 1;
            } else {
                let end = at + before_control(&text[at..]).max(1);
                self.add_text(at..end, &mut read);
                at = end;
            }
        }
        self.colour_pending(&mut read);
        read.copy_to(text.len());
        self.drawn.trim();
    }

    /// Takes the rest of a character that the last read cut in two, before which no sequence may be written.
    fn complete_character(&mut self, text: &[u8]) -> usize {
        let mut length = 0;
        while let Some(&byte) = text.get(length).filter(|&&byte| is_utf8_continuation(byte))
            && !self.scanner.in_sequence()
            && self.drawn.ends_inside_character()
        {
            self.drawn.push(&[byte], self.rendition);
            length += 1;
        }
        if length > 0 && !self.drawn.ends_inside_character() {
            self.pending.push(PendingRun {
                span: length..length,
                index: self.drawn.len(),
                rendition: self.rendition,
            });
        }
        length
    }

    fn add_text(&mut self, span: Range<usize>, read: &mut ReadInProgress) {
        self.full_screen.note_text();
        if self.full_screen.is_on(read.now) {
            return self.follow(CursorChange::Jump(None), read);
        }
        let index = self.drawn.len();
        self.drawn.push(&read.input[span.clone()], self.rendition);
        self.pending.push(PendingRun { span, index, rendition: self.rendition });
    }

    /// Searches the line with its new text, corrects what is on the screen, and passes the new text on.
    fn colour_pending(&mut self, read: &mut ReadInProgress) {
        if let Some(first) = self.pending.first()
            && self.drawn.search(&self.rules)
        {
            read.copy_to(first.span.start);
            self.drawn.redraw(first.index, first.rendition, &self.rules, read.out);
            for PendingRun { span, index, rendition } in &self.pending {
                read.copy_to(span.start);
                self.drawn.draw(*index..index + span.len(), *rendition, &self.rules, read.out);
                read.copied = span.end;
            }
        }
        self.pending.clear();
    }

    fn follow(&mut self, change: CursorChange, read: &mut ReadInProgress) {
        match change {
            CursorChange::None => return,
            CursorChange::Mode(mode, on) if self.hazards.contains(mode) == on => return,
            _ => self.colour_pending(read),
        }
        let column = match change {
            CursorChange::None => return,
            CursorChange::LineStart => return self.start_line(),
            CursorChange::Left(count) => return self.drawn.move_left(count),
            CursorChange::Right(count) => self.drawn.column().map(|column| column + count),
            CursorChange::Jump(column) => column,
            CursorChange::Mode(mode, on) => {
                self.hazards.set(mode, on);
                None
            }
        };
        let is_known =
            |&column: &usize| column < self.drawn.columns && self.indent == 0 && self.hazards.is_empty();
        self.drawn.restart(column.filter(is_known), column == Some(0));
    }

    fn control_character(byte: u8) -> CursorChange {
        match byte {
            CR | LF => CursorChange::LineStart,
            BS => CursorChange::Left(1),
            // VT and FF
            0x0b | 0x0c => CursorChange::Jump(None),
            SHIFT_OUT | SHIFT_IN => CursorChange::Mode(RedrawHazards::SHIFTED_OUT, byte == SHIFT_OUT),
            _ => CursorChange::None,
        }
    }

    fn sequence_byte(&mut self, byte: u8, now: Duration) -> CursorChange {
        let mut change = CursorChange::None;
        self.scanner.scan(&[byte], |token| {
            let cleared = self.full_screen.note(&token, now);
            match token {
                AnsiToken::Escape([], b'7')
                | AnsiToken::Control([], b's')
                | AnsiToken::Control(b"?1048" | b"?1049", b'h') => {
                    self.saved_rendition = Some(self.rendition)
                }
                AnsiToken::Escape([], b'8')
                | AnsiToken::Control([], b'u')
                | AnsiToken::Control(b"?1048" | b"?1049", b'l') => {
                    self.rendition = self.saved_rendition.unwrap_or(self.rendition)
                }
                _ => {}
            }
            match token {
                AnsiToken::Control(parameters, b'm') => self.rendition.apply(parameters),
                AnsiToken::Escape([], b'c') => {
                    (self.rendition, self.hazards, change) =
                        (Rendition::default(), RedrawHazards::empty(), CursorChange::LineStart);
                }
                _ if cleared => change = CursorChange::LineStart,
                _ => change = Self::sequence(&token),
            }
        });
        change
    }

    fn sequence(token: &AnsiToken) -> CursorChange {
        let count = |parameters| usize::from(numbers(parameters).next().unwrap_or(0).max(1));
        match *token {
            AnsiToken::Control(b"4", action @ (b'h' | b'l')) => {
                CursorChange::Mode(RedrawHazards::INSERT_MODE, action == b'h')
            }
            AnsiToken::Control(b"?7", action @ (b'h' | b'l')) => {
                CursorChange::Mode(RedrawHazards::NO_AUTOWRAP, action == b'l')
            }
            AnsiToken::Escape(b"(", set) => {
                CursorChange::Mode(RedrawHazards::OTHER_CHARACTER_SET, set != b'B')
            }
            // Modes, queries, and changes to the right of the cursor
            AnsiToken::Control(_, b'h' | b'l' | b'n' | b'c' | b'q' | b'P' | b'@' | b'X')
            | AnsiToken::Control(b"" | b"0", b'K' | b'J')
            | AnsiToken::Escape(b"", b'\\' | b'=' | b'>') => CursorChange::None,
            AnsiToken::Control(parameters, b'D') => CursorChange::Left(count(parameters)),
            AnsiToken::Control(parameters, b'C') => CursorChange::Right(count(parameters)),
            AnsiToken::Control(parameters, b'G') => CursorChange::Jump(Some(count(parameters) - 1)),
            _ => CursorChange::Jump(None),
        }
    }
}
