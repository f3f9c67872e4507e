//! Follows the terminal modes that the server switches, such as the alternate screen and mouse reports. They
//! are undone whenever the user's shell gets the terminal, and restored when the session gets it back.

use crate::text::ansi::{AnsiScanner, AnsiToken, CAN, has_only_numbers, numbers};
use crate::text::{ESC, Rendition};

/// The private modes that would disturb a shell, and whether each is normally set: alternate screens, cursor
/// keys, reverse video, wrapping, the cursor, mouse and focus reports, and bracketed paste.
#[rustfmt::skip]
const PRIVATE_MODES: [(u16, bool); 18] = [
    (1049, false), (1047, false), (47, false), (1, false), (5, false), (7, true), (25, true), (9, false),
    (1000, false), (1001, false), (1002, false), (1003, false), (1004, false), (1005, false), (1006, false),
    (1015, false), (1016, false), (2004, false),
];

/// How many bytes are kept of an unfinished escape sequence. Only a control string, such as a title, is longer.
const UNFINISHED_LIMIT: usize = 256;

/// The terminal modes that the server's output has set, and whether they are in force on the terminal.
#[derive(Default)]
pub struct ScreenModes {
    scanner: AnsiScanner,
    /// The modes as the server believes them to be.
    server: ModeChanges,
    /// `Some` between `undo` and `restore`: what output in the background has switched since the last `undo`.
    since_undo: Option<ModeChanges>,
    /// The start of the escape sequence in which the server's text stopped, if it did.
    unfinished: Vec<u8>,
    /// `undo` has cancelled that sequence on the terminal.
    cancelled: bool,
}

/// How the terminal's modes differ from their normal state.
#[derive(Default)]
struct ModeChanges {
    /// Which of `PRIVATE_MODES` are switched.
    private: [bool; PRIVATE_MODES.len()],
    rendition: Rendition,
    /// The other modes that are on, each with the sequence that set it.
    others: Vec<(OtherMode, Vec<u8>)>,
}

/// A mode that has an escape sequence of its own.
#[derive(Clone, Copy, PartialEq)]
enum OtherMode {
    ScrollRegion,
    Insert,
    Keypad,
    LineDrawing,
    CursorShape,
    /// xterm's `modifyOtherKeys`, which turns control keys into sequences.
    XtermKeys,
    /// kitty's keyboard protocol, which does the same.
    KittyKeys,
}

impl OtherMode {
    fn reset_sequence(self) -> &'static [u8] {
        match self {
            Self::ScrollRegion => b"\x1b[r",
            Self::Insert => b"\x1b[4l",
            Self::Keypad => b"\x1b>",
            Self::LineDrawing => b"\x1b(B",
            Self::CursorShape => b"\x1b[0 q",
            Self::XtermKeys => b"\x1b[>4m",
            Self::KittyKeys => b"\x1b[=0u",
        }
    }

    /// Writes a `sequence` that sets or resets this mode, leaving the cursor where it is.
    fn write(self, sequence: &[u8], out: &mut Vec<u8>) {
        if self == Self::ScrollRegion {
            // A change of region homes the cursor, so it is saved and restored.
            out.extend([b"\x1b7", sequence, b"\x1b8"].concat());
        } else {
            out.extend_from_slice(sequence);
        }
    }
}

impl ScreenModes {
    /// Notes the modes that the server's `text` switches.
    pub fn observe(&mut self, text: &[u8]) {
        self.scanner.scan(text, |token| {
            self.server.note(&token);
            if let Some(changes) = &mut self.since_undo {
                changes.note(&token);
            }
        });
        if self.scanner.in_sequence() {
            let start = memchr::memrchr(ESC, text).inspect(|_| self.unfinished.clear());
            let room = UNFINISHED_LIMIT - self.unfinished.len();
            self.unfinished.extend(text[start.unwrap_or(0)..].iter().filter(|&&byte| byte >= ESC).take(room));
        }
    }

    pub fn is_in_sequence(&self) -> bool {
        self.scanner.in_sequence()
    }

    pub fn is_undone(&self) -> bool {
        self.since_undo.is_some()
    }

    /// Returns the terminal to its normal modes. It writes nothing if they are normal already.
    pub fn undo(&mut self, out: &mut Vec<u8>) {
        if self.scanner.in_sequence() && !std::mem::replace(&mut self.cancelled, true) {
            out.push(CAN);
        }
        self.since_undo.replace(ModeChanges::default()).as_ref().unwrap_or(&self.server).write_resets(out);
    }

    /// Sets the server's modes again, if they were undone.
    pub fn restore(&mut self, out: &mut Vec<u8>) {
        if self.since_undo.take().is_some() {
            self.server.write_settings(out);
        }
    }

    /// Bytes that bring a fresh terminal into the state in which the server's output has left this one.
    pub fn replay(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.server.write_settings(&mut bytes);
        if self.scanner.in_sequence() {
            bytes.extend(&self.unfinished);
        }
        bytes
    }

    /// The start of the sequence that `undo` cancelled, which must be written again before its rest.
    pub fn take_cancelled_sequence(&mut self) -> Option<&[u8]> {
        std::mem::take(&mut self.cancelled).then_some(&self.unfinished)
    }
}

impl ModeChanges {
    fn note(&mut self, token: &AnsiToken) {
        let control = |parameters: &[u8], action| [&[ESC, b'['], parameters, &[action]].concat();
        let any_number = |parameters| numbers(parameters).any(|number| number > 0);
        match *token {
            AnsiToken::Control([b'?', modes @ ..], action @ (b'h' | b'l')) => {
                for mode in numbers(modes) {
                    if let Some(index) = PRIVATE_MODES.iter().position(|known| known.0 == mode) {
                        self.private[index] = PRIVATE_MODES[index].1 != (action == b'h');
                    }
                }
            }
            AnsiToken::Control(all @ ([b'>', b'4'] | [b'>', b'4', b';', ..]), b'm') => {
                self.switch(OtherMode::XtermKeys, any_number(&all[2..]).then(|| control(all, b'm')));
            }
            // kitty keeps a stack of flags, but programs push once, so a pop is taken to clear them.
            AnsiToken::Control([verb @ b'<'..=b'>', flags @ ..], b'u') => {
                let on = *verb != b'<' && any_number(flags);
                self.switch(OtherMode::KittyKeys, on.then(|| control(&[b"=", flags].concat(), b'u')));
            }
            AnsiToken::Control([b'<'..=b'?', ..], _) => {}
            AnsiToken::Control(codes, b'm') => self.rendition.apply(codes),
            AnsiToken::Control(rows, b'r') if has_only_numbers(rows) => {
                self.switch(OtherMode::ScrollRegion, any_number(rows).then(|| control(rows, b'r')));
            }
            AnsiToken::Control(b"4", action @ (b'h' | b'l')) => {
                self.switch(OtherMode::Insert, (action == b'h').then(|| control(b"4", action)));
            }
            AnsiToken::Control(shape @ [.., b' '], b'q') => {
                self.switch(OtherMode::CursorShape, any_number(shape).then(|| control(shape, b'q')));
            }
            AnsiToken::Escape(b"", action @ (b'=' | b'>')) => {
                self.switch(OtherMode::Keypad, (action == b'=').then(|| vec![ESC, action]));
            }
            AnsiToken::Escape(b"(", set) => {
                self.switch(OtherMode::LineDrawing, (set != b'B').then(|| vec![ESC, b'(', set]));
            }
            AnsiToken::Escape(b"", b'c') => *self = Self::default(),
            _ => {}
        }
    }

    /// Records the sequence that has turned `mode` on, or that it is off.
    fn switch(&mut self, mode: OtherMode, sequence: Option<Vec<u8>>) {
        self.others.retain(|(other, _)| *other != mode);
        self.others.extend(sequence.map(|sequence| (mode, sequence)));
    }

    fn write_resets(&self, out: &mut Vec<u8>) {
        self.write_private_modes(true, out);
        for (mode, _) in &self.others {
            mode.write(mode.reset_sequence(), out);
        }
        if self.rendition != Rendition::default() {
            out.extend_from_slice(b"\x1b[0m");
        }
    }

    fn write_settings(&self, out: &mut Vec<u8>) {
        self.write_private_modes(false, out);
        for (mode, sequence) in &self.others {
            mode.write(sequence, out);
        }
        if self.rendition != Rendition::default() {
            self.rendition.write(out);
        }
    }

    /// Puts each switched private mode into its `normal` state, or else into the server's.
    fn write_private_modes(&self, normal: bool, out: &mut Vec<u8>) {
        for (&(mode, normally_set), switched) in PRIVATE_MODES.iter().zip(self.private) {
            if switched {
                out.extend(format!("\x1b[?{mode}{}", if normally_set == normal { 'h' } else { 'l' }).bytes());
            }
        }
    }
}
