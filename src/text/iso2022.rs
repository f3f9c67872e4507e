//! Decodes ISO-2022-JP (RFC 1468) for a terminal. The decoder of `encoding_rs` cannot be used: it takes the terminal's
//! own escape sequences, and every control character among kanji, for errors.

use super::{ESC, LF};

const BEL: u8 = 0x07;

/// The character set that the last designation (`ESC (` or `ESC $`) has selected.
#[derive(Clone, Copy, Default, PartialEq)]
enum GraphicSet {
    #[default]
    Ascii,
    Roman,
    Katakana,
    Kanji,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum Iso2022State {
    #[default]
    Text,
    /// After the first byte of a kanji.
    Lead(u8),
    /// After ESC, which is held back until it is known whether it starts a designation or a sequence for the terminal.
    Escape,
    /// After `ESC $` or `ESC (`, which are held back too.
    Designation(u8),
    /// In a sequence for the terminal. A byte with this value or a higher one ends it.
    Passing(u8),
}

/// Turns ISO-2022-JP into UTF-8, and passes the terminal's escape sequences through.
#[derive(Default)]
pub struct Iso2022Decoder {
    set: GraphicSet,
    state: Iso2022State,
    /// The set to go back to after a title or another control string.
    outside_string: Option<GraphicSet>,
    /// A designation that was passed on has switched the terminal to a set of its own, such as line drawing. The next
    /// one must then be passed on as `ESC ( B`, to switch it back.
    terminal_switched: bool,
}

impl Iso2022Decoder {
    /// Whether the next ASCII text would stand for itself.
    pub fn is_in_ascii(&self) -> bool {
        self.set == GraphicSet::Ascii && self.state == Iso2022State::Text && self.outside_string.is_none()
    }

    /// Appends the text of `bytes`. If they are the `last`, half a character becomes U+FFFD.
    pub fn decode(&mut self, bytes: &[u8], last: bool, text: &mut String) {
        for &byte in bytes {
            self.step(byte, text);
        }
        if last
            && matches!(
                self.state,
                Iso2022State::Lead(_) | Iso2022State::Escape | Iso2022State::Designation(_)
            )
        {
            text.push(char::REPLACEMENT_CHARACTER);
        }
    }

    fn step(&mut self, byte: u8, text: &mut String) {
        match (std::mem::take(&mut self.state), byte) {
            (Iso2022State::Lead(lead), 0x21..=0x7e) => {
                // EUC-JP is the same table with the high bits set.
                text.push_str(
                    &encoding_rs::EUC_JP.decode_without_bom_handling(&[lead | 0x80, byte | 0x80]).0,
                );
            }
            (Iso2022State::Lead(_), _) => {
                text.push(char::REPLACEMENT_CHARACTER);
                self.character(byte, text);
            }
            (Iso2022State::Escape, b'$' | b'(') => self.state = Iso2022State::Designation(byte),
            (Iso2022State::Escape, b'[') => {
                text.push_str("\x1b[");
                self.state = Iso2022State::Passing(0x40);
            }
            (Iso2022State::Escape, _) => {
                if b"]PX^_".contains(&byte) {
                    self.outside_string.get_or_insert(std::mem::take(&mut self.set));
                } else if byte == b'\\' {
                    self.end_string();
                }
                text.push(char::from(ESC));
                self.pass(byte, 0x30, text);
            }
            (Iso2022State::Designation(kind), _) => self.designate(kind, byte, text),
            (Iso2022State::Passing(first_final), _) => self.pass(byte, first_final, text),
            (Iso2022State::Text, _) => self.character(byte, text),
        }
    }

    fn pass(&mut self, byte: u8, first_final: u8, text: &mut String) {
        if !(0x20..=0x7e).contains(&byte) {
            return self.character(byte, text);
        }
        text.push(char::from(byte));
        if byte < first_final {
            self.state = Iso2022State::Passing(first_final);
        }
    }

    fn designate(&mut self, kind: u8, byte: u8, text: &mut String) {
        let ours = match (kind, byte) {
            (b'(', b'B') => Some(GraphicSet::Ascii),
            (b'(', b'J') => Some(GraphicSet::Roman),
            (b'(', b'I') => Some(GraphicSet::Katakana),
            (b'$', b'@' | b'B') => Some(GraphicSet::Kanji),
            _ => None,
        };
        self.set = ours.unwrap_or_default();
        let switched = std::mem::replace(&mut self.terminal_switched, ours.is_none());
        if ours.is_none() {
            text.extend([ESC, kind].map(char::from));
            self.pass(byte, 0x30, text);
        } else if switched {
            text.push_str("\x1b(B");
        }
    }

    fn end_string(&mut self) {
        self.set = self.outside_string.take().unwrap_or(self.set);
    }

    fn character(&mut self, byte: u8, text: &mut String) {
        if byte == BEL || byte == LF {
            self.end_string();
        }
        text.push(match (self.set, byte) {
            (_, ESC) => return self.state = Iso2022State::Escape,
            (GraphicSet::Kanji, 0x21..=0x7e) => return self.state = Iso2022State::Lead(byte),
            (GraphicSet::Roman, b'\\') => '¥',
            (GraphicSet::Roman, b'~') => '‾',
            (GraphicSet::Katakana, 0x21..0x60) => {
                char::from_u32(0xff40 + u32::from(byte)).unwrap_or(char::REPLACEMENT_CHARACTER)
            }
            (GraphicSet::Katakana, 0x60..=0x7e) | (_, 0x80..) => char::REPLACEMENT_CHARACTER,
            _ => char::from(byte),
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_terminals_sequences_survive_at_any_split() {
        let cases = [
            ("\x1b[31m\x1b$B$\"\x1b(B\x1b[0m", "\x1b[31mあ\x1b[0m"),
            ("\x1b$B$\"\x1b[1;32m$$\r\n\x1b7$&\x1b(B", "あ\x1b[1;32mい\r\n\x1b7う"),
            ("\x1b(B\x1b(B\x1b$B\x1b(Ba", "a"),
            ("\x1b(0lqk\x1b(Bx", "\x1b(0lqk\x1b(Bx"),
            ("\x1b$B\x1b]0;title\x07$\"", "\x1b]0;title\x07あ"),
            ("\x1b]0;\x1b$B$\"\x1b(B\x1b\\a", "\x1b]0;あ\x1b\\a"),
            ("\x1b(J\\\x1b(I1", "¥ｱ"),
            ("\x1b$B$\r\n$", "\u{fffd}\r\n\u{fffd}"),
        ];
        for (bytes, expected) in cases {
            for size in 1..bytes.len() {
                let (mut decoder, mut text) = (Iso2022Decoder::default(), String::new());
                bytes.as_bytes().chunks(size).for_each(|chunk| decoder.decode(chunk, false, &mut text));
                decoder.decode(&[], true, &mut text);
                assert_eq!(text, expected);
            }
        }
    }
}
