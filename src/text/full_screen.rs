//! Tells from its escape sequences whether the server is painting a screen or printing lines.

use crate::text::ansi::{AnsiToken, numbers};
use std::time::Duration;

/// A program that has switched no mode counts as finished this long after it last sent the cursor to a row. The parts
/// of one screen come closer together than that, even on a slow console.
const PAINTING_TIME: Duration = Duration::from_secs(1);
/// After this many line ends, more than a screen holds, a program counts as finished whatever its modes. Firmware often
/// leaves its modes on when the boot log starts.
const PAINTING_LINES: usize = 100;

/// When the cursor was last sent to a row, and how many line ends have come since.
#[derive(Clone, Copy)]
struct LastAddressing {
    at: Duration,
    lines_since: usize,
}

/// Detects programs that paint the whole screen, such as editors and menus, into whose output nothing may be added.
#[derive(Default)]
pub struct FullScreenDetector {
    /// The alternate screen is shown.
    alternate: bool,
    cursor_keys: bool,
    cursor_hidden: bool,
    scroll_region: bool,
    /// Set while the cursor's last move to a row still counts.
    placed: Option<LastAddressing>,
    /// What `placed` was when the cursor was saved. A program that asks for the screen's size moves the cursor and
    /// brings it back.
    saved: Option<LastAddressing>,
    /// No text has come since the cursor went to the top left.
    at_home: bool,
    /// No text has come since the screen was cleared.
    blank: bool,
}

impl FullScreenDetector {
    /// Whether a full-screen program seems to be running. `now` is on the same clock as in the other calls.
    pub fn is_on(&self, now: Duration) -> bool {
        let painting = |placed: LastAddressing| self.has_modes() || now.abs_diff(placed.at) < PAINTING_TIME;
        self.alternate || self.placed.is_some_and(painting)
    }

    fn has_modes(&self) -> bool {
        self.cursor_keys || self.cursor_hidden || self.scroll_region
    }

    pub fn note_text(&mut self) {
        (self.at_home, self.blank) = (false, false);
    }

    pub fn note_line_end(&mut self, now: Duration) {
        if let Some(placed) = &mut self.placed {
            placed.lines_since += 1;
            if placed.lines_since > PAINTING_LINES || !self.is_on(now) {
                self.placed = None;
            }
        }
    }

    /// Takes an escape sequence. Returns whether it leaves the cursor at the top of an empty screen, as `clear` does.
    pub fn note(&mut self, token: &AnsiToken, now: Duration) -> bool {
        match *token {
            AnsiToken::Control([b'?', modes @ ..], action @ (b'h' | b'l')) => {
                numbers(modes).for_each(|mode| self.switch(mode, action == b'h'));
                return false;
            }
            AnsiToken::Control(place, b'H' | b'f' | b'd') => {
                self.at_home = numbers(place).all(|number| number <= 1);
                self.placed = Some(LastAddressing { at: now, lines_since: 0 });
            }
            AnsiToken::Control(part, b'J') => self.blank |= self.at_home || part == b"2",
            AnsiToken::Control(rows, b'r') => self.scroll_region = numbers(rows).any(|row| row > 0),
            AnsiToken::Escape(b"", b'7') | AnsiToken::Control(b"", b's') => self.saved = self.placed,
            AnsiToken::Escape(b"", b'8') | AnsiToken::Control(b"", b'u') => self.placed = self.saved,
            AnsiToken::Escape(b"", b'c') => *self = Self { at_home: true, blank: true, ..Self::default() },
            _ => return false,
        }
        // Moving home and erasing the screen is all that `clear` does, and ordinary lines follow it.
        let cleared = self.at_home && self.blank && !self.has_modes();
        if cleared {
            self.placed = None;
        }
        cleared
    }

    fn switch(&mut self, mode: u16, on: bool) {
        match mode {
            47 | 1047 | 1049 => (self.alternate, self.placed) = (on, None),
            1 if !on && self.cursor_keys => (self.cursor_keys, self.placed) = (false, None),
            1 => self.cursor_keys = on,
            25 => self.cursor_hidden = !on,
            _ => {}
        }
    }
}
