//! Makes text from a server, a certificate or a file safe to quote in one of our messages.

use std::fmt::Write;

/// `bytes` with escapes for all that could act on a terminal or mislead a reader: control characters, invisible
/// characters, and bytes that are not UTF-8.
pub fn printable(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\r' => text.push_str("\\r"),
                '\n' => text.push_str("\\n"),
                '\t' => text.push_str("\\t"),
                _ if c.is_control() => _ = write!(text, "\\x{:02x}", u32::from(c)),
                _ if is_invisible(c) => text.extend(c.escape_unicode()),
                _ => text.push(c),
            }
        }
        for byte in chunk.invalid() {
            _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// Whether a character shows nothing itself, so that it can hide text or change its direction. These are
/// Unicode's format characters, the line and paragraph separators, and the fillers and tags that are to be
/// ignored in display.
pub fn is_invisible(c: char) -> bool {
    matches!(
        u32::from(c),
        0xad | 0x34f
            | 0x600..=0x605 | 0x61c | 0x6dd | 0x70f | 0x890..=0x891 | 0x8e2
            | 0x115f..=0x1160 | 0x17b4..=0x17b5 | 0x180b..=0x180f
            | 0x200b..=0x200f | 0x2028..=0x202e | 0x2060..=0x206f
            | 0x3164 | 0xfeff | 0xffa0 | 0xfff0..=0xfffb
            | 0x110bd | 0x110cd | 0x13430..=0x1343f | 0x1bca0..=0x1bca3 | 0x1d173..=0x1d17a
            | 0xe0000..=0xe0fff
    )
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

/// Where the password is in the first URL of `text`, if that has one.
fn url_password(text: &[u8]) -> Option<std::ops::Range<usize>> {
    let start = memchr::memmem::find(text, b"://")? + 3;
    let rest = text[start..].split(u8::is_ascii_whitespace).next()?;
    let user = &rest[..memchr::memrchr(b'@', rest)?];
    Some(start + memchr::memchr(b':', user)? + 1..start + user.len())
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
    fn invisible_characters_are_spelled_out() {
        let hidden = "a\u{202e}b\u{2066}\u{200b}\u{feff}\u{ad}\u{2028}\u{3164}\u{e0041}";
        assert_eq!(
            printable(hidden.as_bytes()),
            r"a\u{202e}b\u{2066}\u{200b}\u{feff}\u{ad}\u{2028}\u{3164}\u{e0041}"
        );
        let visible = "שלום é e\u{301} 日本 ❤\u{fe0f}";
        assert_eq!(printable(visible.as_bytes()), visible);
    }
}
