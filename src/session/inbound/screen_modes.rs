//! Watches the terminal modes that the server switches, so that they can be undone at disconnect.

use crate::text::ansi::{AnsiScanner, AnsiToken, CAN, numbers};

/// The private modes that spoil a shell, and whether each is normally set: alternate screens, cursor keys,
/// reverse video, wrapping, the cursor, mouse and focus reports, and bracketed paste.
#[rustfmt::skip]
const PRIVATE_MODES: [(u16, bool); 18] = [
    (1049, false), (1047, false), (47, false), (1, false), (5, false), (7, true), (25, true), (9, false),
    (1000, false), (1001, false), (1002, false), (1003, false), (1004, false), (1005, false), (1006, false),
    (1015, false), (1016, false), (2004, false),
];

#[derive(Default)]
pub struct ScreenModes {
    scanner: AnsiScanner,
    changes: ModeChanges,
}

#[derive(Default)]
struct ModeChanges {
    private: [bool; PRIVATE_MODES.len()],
    foreground: bool,
    background: bool,
    style: bool,
    keypad: bool,
    line_drawing: bool,
    scroll_region: bool,
}

impl ScreenModes {
    pub fn observe(&mut self, text: &[u8]) {
        self.scanner.scan(text, |piece| self.changes.note(piece));
    }

    pub fn is_in_sequence(&self) -> bool {
        self.scanner.in_sequence()
    }

    /// Writes nothing if nothing is left on.
    pub fn undo(self, out: &mut Vec<u8>) {
        if self.scanner.in_sequence() {
            out.push(CAN);
        }
        let changes = self.changes;
        for ((mode, normally_set), _) in
            PRIVATE_MODES.iter().zip(changes.private).filter(|(_, changed)| *changed)
        {
            out.extend(format!("\x1b[?{mode}{}", if *normally_set { 'h' } else { 'l' }).bytes());
        }
        let resets = [
            // Resetting the region homes the cursor, so it is saved around that.
            (changes.scroll_region, "\x1b7\x1b[r\x1b8"),
            (changes.foreground || changes.background || changes.style, "\x1b[0m"),
            (changes.keypad, "\x1b>"),
            (changes.line_drawing, "\x1b(B"),
        ];
        out.extend(resets.iter().filter(|reset| reset.0).flat_map(|reset| reset.1.bytes()));
    }
}

impl ModeChanges {
    fn note(&mut self, piece: AnsiToken) {
        match piece {
            AnsiToken::Control([b'?', modes @ ..], action @ (b'h' | b'l')) => {
                for mode in numbers(modes) {
                    if let Some(index) = PRIVATE_MODES.iter().position(|known| known.0 == mode) {
                        self.private[index] = PRIVATE_MODES[index].1 != (action == b'h');
                    }
                }
            }
            AnsiToken::Control([b'<'..=b'?', ..], _) => {}
            AnsiToken::Control(parameters, b'm') => self.note_rendition(parameters),
            AnsiToken::Control(parameters, b'r') => {
                self.scroll_region = numbers(parameters).any(|row| row > 0)
            }
            AnsiToken::Escape(b"", action @ (b'=' | b'>')) => self.keypad = action == b'=',
            AnsiToken::Escape(b"(", set) => self.line_drawing = set != b'B',
            AnsiToken::Escape(b"", b'c') => *self = Self::default(),
            _ => {}
        }
    }

    fn note_rendition(&mut self, parameters: &[u8]) {
        let mut codes = numbers(parameters);
        while let Some(code) = codes.next() {
            match code {
                0 => (self.foreground, self.background, self.style) = (false, false, false),
                30..=39 | 90..=97 => self.foreground = code != 39,
                40..=49 | 100..=107 => self.background = code != 49,
                10 | 22..=29 => {}
                _ => self.style = true,
            }
            // The numbers of an indexed or direct colour are no codes.
            if matches!(code, 38 | 48 | 58) && !parameters.contains(&b':') {
                let operands = if codes.next() == Some(2) { 3 } else { 1 };
                codes.nth(operands - 1);
            }
        }
    }
}
