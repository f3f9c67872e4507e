//! The built-in editing keys. Bytes that make no known key are handed back as text.

use crate::text::ansi::{PASTE_END, PASTE_START};
use crate::text::{ESC, ctrl};

pub const CANCEL: u8 = ctrl(b'G');
const LONGEST_SEQUENCE: usize = 16;

/// What an editing key does. The "kill" actions keep the erased text for `Yank`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum EditAction {
    Left,
    Right,
    WordLeft,
    WordRight,
    Home,
    End,
    Erase,
    Delete,
    /// Erases back to white space.
    EraseWord,
    KillWordLeft,
    KillWordRight,
    KillToStart,
    KillToEnd,
    KillLine,
    Yank,
    Transpose,
    /// Sets overstrike, or switches it.
    Overstrike(Option<bool>),
    Older,
    Newer,
    Search,
    Cancel,
    Reprint,
    ClearScreen,
}

/// What the bytes given to `KeyParser` have come to.
pub enum ParsedKey {
    Incomplete,
    /// The start or the end of a bracketed paste. Lines are sent one by one, so no server could use it.
    PasteMark,
    Byte(u8),
    Edit(EditAction),
    /// An escape sequence that is no editing key.
    Unknown(Vec<u8>),
}

fn builtin_binding(key: &[u8]) -> Option<EditAction> {
    Some(match key {
        b"\x02" | b"\x1b[D" | b"\x1bOD" => EditAction::Left,
        b"\x06" | b"\x1b[C" | b"\x1bOC" => EditAction::Right,
        b"\x10" | b"\x1b[A" | b"\x1bOA" => EditAction::Older,
        b"\x0e" | b"\x1b[B" | b"\x1bOB" => EditAction::Newer,
        b"\x01" | b"\x1b[H" | b"\x1bOH" | b"\x1b[1~" | b"\x1b[7~" => EditAction::Home,
        b"\x05" | b"\x1b[F" | b"\x1bOF" | b"\x1b[4~" | b"\x1b[8~" => EditAction::End,
        b"\x1bb" | b"\x1b[1;5D" | b"\x1b[1;3D" | b"\x1bOd" => EditAction::WordLeft,
        b"\x1bf" | b"\x1b[1;5C" | b"\x1b[1;3C" | b"\x1bOc" => EditAction::WordRight,
        b"\x1bd" | b"\x1b[3;5~" => EditAction::KillWordRight,
        b"\x12" | b"\x1br" => EditAction::Search,
        b"\x1b[3~" => EditAction::Delete,
        b"\x1b[2~" => EditAction::Overstrike(None),
        b"\x0b" => EditAction::KillToEnd,
        b"\x0c" => EditAction::ClearScreen,
        b"\x14" => EditAction::Transpose,
        b"\x19" => EditAction::Yank,
        [CANCEL] => EditAction::Cancel,
        _ => return None,
    })
}

/// Assembles the bytes of escape sequences into keys.
#[derive(Default)]
pub struct KeyParser {
    sequence: Vec<u8>,
}

impl KeyParser {
    /// Whether `byte` would be part of the unfinished sequence.
    pub fn continues(&self, byte: u8) -> bool {
        !self.sequence.is_empty() && (byte.is_ascii_graphic() || byte == b' ')
    }

    /// Takes a typed byte.
    pub fn parse(&mut self, byte: u8) -> ParsedKey {
        let key = self.parse_text(byte);
        let action = match &key {
            ParsedKey::Byte(byte) => builtin_binding(&[*byte]),
            ParsedKey::Unknown(sequence) => builtin_binding(sequence),
            _ => None,
        };
        action.map_or(key, ParsedKey::Edit)
    }

    /// Like `parse`, but takes nothing for an editing key.
    pub fn parse_text(&mut self, byte: u8) -> ParsedKey {
        if self.sequence.is_empty() && byte != ESC {
            return ParsedKey::Byte(byte);
        }
        if byte == ESC {
            return ParsedKey::Unknown(std::mem::replace(&mut self.sequence, vec![ESC]));
        }
        self.sequence.push(byte);
        let incomplete = matches!(self.sequence[1..], [b'[' | b'O'] | [b'[', .., 0x20..0x40]);
        if incomplete && self.sequence.len() < LONGEST_SEQUENCE {
            return ParsedKey::Incomplete;
        }
        let sequence = self.take_incomplete();
        if matches!(&sequence[..], PASTE_START | PASTE_END) {
            return ParsedKey::PasteMark;
        }
        ParsedKey::Unknown(sequence)
    }

    pub fn take_incomplete(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.sequence)
    }

    /// Consumes a lone ESC, which makes the next key an Alt key.
    pub fn take_alt(&mut self) -> bool {
        let alt = self.sequence == [ESC];
        if alt {
            self.sequence.clear();
        }
        alt
    }
}
