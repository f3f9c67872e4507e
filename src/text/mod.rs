//! Helpers for terminal text that every layer shares.

pub mod ansi;
mod bom;
pub mod codec;
mod full_screen;
mod hex;
pub mod highlight;
pub mod history;
mod iso2022;
pub mod line;
mod rendition;
mod timestamps;
mod transcript;

pub use bom::{BomDecoder, decode_file};
pub use hex::HexDump;
pub use rendition::Rendition;
pub use timestamps::Timestamper;
pub use transcript::Transcript;

use std::fmt::Write;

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

/// Foreign text made safe to show inside one of our messages.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\r' => text.push_str("\\r"),
                '\n' => text.push_str("\\n"),
                '\t' => text.push_str("\\t"),
                _ if c.is_control() => _ = write!(text, "\\x{:02x}", u32::from(c)),
                _ => text.push(c),
            }
        }
        for byte in chunk.invalid() {
            _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// Like [`printable`], cut to a length that suits a one-line message, and without the password of a URL.
pub fn excerpt(bytes: &[u8]) -> String {
    const LONGEST: usize = 200;
    let bytes = match url_password(bytes) {
        Some(password) => &[&bytes[..password.start], b"***", &bytes[password.end..]].concat(),
        None => bytes,
    };
    if bytes.len() > LONGEST { printable(&bytes[..LONGEST]) + "..." } else { printable(bytes) }
}

fn url_password(text: &[u8]) -> Option<std::ops::Range<usize>> {
    let start = memchr::memmem::find(text, b"://")? + 3;
    let rest = text[start..].split(u8::is_ascii_whitespace).next()?;
    let user = &rest[..memchr::memrchr(b'@', rest)?];
    Some(start + memchr::memchr(b':', user)? + 1..start + user.len())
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
    fn control_characters_never_survive_in_messages() {
        assert_eq!(printable(b"a\x1b[2J\r\n\xc2\x9b\xffz"), "a\\x1b[2J\\r\\n\\x9b\\xffz");
    }

    #[test]
    fn a_misplaced_url_is_quoted_without_its_password() {
        assert_eq!(excerpt(b"proxy=http://me:p@s:s@gw:80"), "proxy=http://me:***@gw:80");
        assert_eq!(excerpt(b"http://gw:80 me@x"), "http://gw:80 me@x");
    }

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
