//! The description of a file in YMODEM's block 0 and ZMODEM's ZFILE: a name, NUL, then the size in decimal
//! and the time and mode in octal, all optional.

use super::UploadMetadata;
use crate::text::{NUL, is_invisible};

/// Leaves room, within the 255 bytes of most file systems, for what is added while the file is unfinished.
const MAX_NAME_LENGTH: usize = 230;

/// What a sender says about a file. None of it can be trusted.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FileHeader {
    pub name: Vec<u8>,
    pub size: Option<u64>,
    pub modified: Option<u64>,
    pub mode: Option<u32>,
}

impl FileHeader {
    pub fn parse(bytes: &[u8]) -> Self {
        let mut parts = bytes.split(|&byte| byte == NUL);
        let name = parts.next().unwrap_or_default().to_vec();
        let details = String::from_utf8_lossy(parts.next().unwrap_or_default());
        let mut fields = details.split_ascii_whitespace();
        let mut number = |radix| u64::from_str_radix(fields.next()?, radix).ok();
        let (size, modified, mode) = (number(10), number(8), number(8));
        // A time or a mode of zero stands for "unknown".
        let [modified, mode] = [modified, mode].map(|field| field.filter(|&value| value > 0));
        Self { name, size, modified, mode: mode.and_then(|mode| mode.try_into().ok()) }
    }

    /// The header of a file to send. `files_left` and `bytes_left` include this file.
    pub fn encode(name: &[u8], metadata: UploadMetadata, files_left: usize, bytes_left: u64) -> Vec<u8> {
        let UploadMetadata { size, modified, mode } = metadata;
        [name, format!("\0{size} {modified:o} {mode:o} 0 {files_left} {bytes_left}\0").as_bytes()].concat()
    }

    /// The name without its folders, changed so that it is not hidden, is no option and cannot upset a
    /// terminal.
    pub fn safe_name(&self) -> String {
        let last = self.name.rsplit(|byte| b"/\\".contains(byte)).find(|part| !part.is_empty());
        let last = String::from_utf8_lossy(last.unwrap_or(b"unnamed"));
        let safe = |(at, c): (usize, char)| match c {
            '.' | '-' if at == 0 => '_',
            // Persian names and emoji need these joiners. Other invisible characters can disguise a name's ending.
            '\u{200c}' | '\u{200d}' => c,
            _ if c.is_control() || is_invisible(c) || c == char::REPLACEMENT_CHARACTER => '_',
            _ => c,
        };
        last[..last.floor_char_boundary(MAX_NAME_LENGTH)].char_indices().map(safe).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_detail_is_optional() {
        let full =
            FileHeader { name: b"a b".into(), size: Some(12), modified: Some(8), mode: Some(0o100644) };
        assert_eq!(FileHeader::parse(b"a b\x0012 10 100644 0 1 12\0\0\x01"), full);
        assert_eq!(
            FileHeader::parse(b"a\x0012 0 0"),
            FileHeader { size: Some(12), ..FileHeader::parse(b"a") }
        );
        assert_eq!(
            FileHeader::parse(b"a\0-1 9 x"),
            FileHeader { name: b"a".into(), ..FileHeader::default() }
        );
    }

    #[test]
    fn a_name_is_one_harmless_component() {
        for (sent, saved) in [
            (&b"/etc/passwd"[..], "passwd"),
            (b"../../x", "x"),
            (b"C:\\DOS\\GAME.ZIP", "GAME.ZIP"),
            (b"a/..", "_."),
            (b"//", "unnamed"),
            (b".telnetrc", "_telnetrc"),
            (b"-rf", "_rf"),
            (b"a\x1b[2J\n\xff", "a_[2J__"),
            ("a\u{200b}b\u{200c}c".as_bytes(), "a_b\u{200c}c"),
            ("日本 \u{202e}txt.sh".as_bytes(), "日本 _txt.sh"),
        ] {
            assert_eq!(FileHeader::parse(sent).safe_name(), saved);
        }
        assert_eq!(FileHeader::parse("日".repeat(100).as_bytes()).safe_name(), "日".repeat(76));
    }
}
