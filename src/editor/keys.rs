//! The built-in editing keys. Bytes that make no known key are handed back as text.

use crate::text::{ESC, ctrl};

pub const CANCEL: u8 = ctrl(b'G');
const LONGEST_SEQUENCE: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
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

pub enum Key {
    Incomplete,
    /// The start or the end of a bracketed paste. Lines are sent one by one, so no server could use it.
    PasteMark,
    Byte(u8),
    Edit(Edit),
    Unknown(Vec<u8>),
}

fn binding(key: &[u8]) -> Option<Edit> {
    Some(match key {
        b"\x02" | b"\x1b[D" | b"\x1bOD" => Edit::Left,
        b"\x06" | b"\x1b[C" | b"\x1bOC" => Edit::Right,
        b"\x10" | b"\x1b[A" | b"\x1bOA" => Edit::Older,
        b"\x0e" | b"\x1b[B" | b"\x1bOB" => Edit::Newer,
        b"\x01" | b"\x1b[H" | b"\x1bOH" | b"\x1b[1~" | b"\x1b[7~" => Edit::Home,
        b"\x05" | b"\x1b[F" | b"\x1bOF" | b"\x1b[4~" | b"\x1b[8~" => Edit::End,
        b"\x1bb" | b"\x1b[1;5D" | b"\x1b[1;3D" | b"\x1bOd" => Edit::WordLeft,
        b"\x1bf" | b"\x1b[1;5C" | b"\x1b[1;3C" | b"\x1bOc" => Edit::WordRight,
        b"\x1bd" | b"\x1b[3;5~" => Edit::KillWordRight,
        b"\x12" | b"\x1br" => Edit::Search,
        b"\x1b[3~" => Edit::Delete,
        b"\x1b[2~" => Edit::Overstrike(None),
        b"\x0b" => Edit::KillToEnd,
        b"\x0c" => Edit::ClearScreen,
        b"\x14" => Edit::Transpose,
        b"\x19" => Edit::Yank,
        [CANCEL] => Edit::Cancel,
        _ => return None,
    })
}

#[derive(Default)]
pub struct KeyParser {
    sequence: Vec<u8>,
}

impl KeyParser {
    pub fn continues(&self, byte: u8) -> bool {
        !self.sequence.is_empty() && (byte.is_ascii_graphic() || byte == b' ')
    }

    pub fn parse(&mut self, byte: u8) -> Key {
        if self.sequence.is_empty() && byte != ESC {
            return binding(&[byte]).map_or(Key::Byte(byte), Key::Edit);
        }
        if byte == ESC {
            return Key::Unknown(std::mem::replace(&mut self.sequence, vec![ESC]));
        }
        self.sequence.push(byte);
        let incomplete = matches!(self.sequence[1..], [b'[' | b'O'] | [b'[', .., 0x20..0x40]);
        if incomplete && self.sequence.len() < LONGEST_SEQUENCE {
            return Key::Incomplete;
        }
        let sequence = self.take_incomplete();
        if matches!(&sequence[..], b"\x1b[200~" | b"\x1b[201~") {
            return Key::PasteMark;
        }
        binding(&sequence).map_or(Key::Unknown(sequence), Key::Edit)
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
