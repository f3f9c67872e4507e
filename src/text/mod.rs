//! Terminal text, for every layer: escape sequences, encodings, the model of a line, and the filters that add to the
//! server's output. This file has the names of the control characters and the smallest helpers.

pub mod ansi;
mod bom;
pub mod codec;
mod full_screen;
mod hex;
pub mod highlight;
pub mod history;
mod iso2022;
pub mod line;
mod quote;
pub mod regex_tree;
mod rendition;
mod timestamps;
mod transcript;

pub use bom::{BomDecoder, decode_file};
pub use hex::HexDump;
pub use quote::{excerpt, is_invisible, printable};
pub use rendition::Rendition;
pub use timestamps::Timestamper;
pub use transcript::Transcript;

pub const NUL: u8 = 0x00;
pub const BS: u8 = 0x08;
pub const LF: u8 = b'\n';
pub const CR: u8 = b'\r';
pub const ESC: u8 = 0x1b;
pub const DEL: u8 = 0x7f;

/// The byte that Ctrl and `letter` produce together.
pub const fn ctrl(letter: u8) -> u8 {
    letter & 0x1f
}

/// A key in the classic client's notation: `^]`, `x`, `\377` or `off`.
pub fn key_name(key: Option<u8>) -> String {
    match key {
        None => "off".into(),
        Some(byte) if byte.is_ascii_control() => format!("^{}", char::from(byte ^ 0x40)),
        Some(byte) if byte.is_ascii() => char::from(byte).into(),
        Some(byte) => format!("\\{byte:03o}"),
    }
}

/// The byte that two hexadecimal digits at the start of `digits` stand for.
pub fn hex_byte(digits: &[u8]) -> Option<u8> {
    digits.get(..2)?.iter().try_fold(0, |sum, &digit| Some(sum * 16 + char::from(digit).to_digit(16)? as u8))
}

/// How many bytes at the end of `bytes` are the start of a UTF-8 character.
pub fn unfinished_utf8(bytes: &[u8]) -> usize {
    (1..=bytes.len().min(3))
        .find(|&len| {
            str::from_utf8(&bytes[bytes.len() - len..])
                .is_err_and(|error| error.valid_up_to() == 0 && error.error_len().is_none())
        })
        .unwrap_or(0)
}

pub fn is_utf8_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_are_named_as_the_classic_client_names_them() {
        let names = [Some(0x1d), Some(DEL), Some(b'x'), Some(0xff), None].map(key_name);
        assert_eq!(names, ["^]", "^?", "x", "\\377", "off"]);
    }

    #[test]
    fn only_the_start_of_a_character_is_unfinished() {
        assert_eq!(unfinished_utf8(b"a\xe6\x97"), 2);
        assert_eq!(unfinished_utf8("a日".as_bytes()), 0);
        assert_eq!(unfinished_utf8(b"a\xff"), 0);
    }
}
