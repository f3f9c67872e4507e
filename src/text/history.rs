//! The file of `--history`: one entered line for each line of the file, oldest first, as rlwrap keeps it.

use super::bom::decode_file;
use super::hex::digits;
use super::{CR, LF, hex_byte};
use std::borrow::Cow;

/// How many lines are recalled.
pub const MAX_LINES: usize = 500;
/// A line that is longer than this is not kept.
pub const MAX_LINE_BYTES: usize = 16 * 1024;
/// A file that has grown past this many bytes is cut to at most half.
pub const MAX_FILE_BYTES: usize = 256 * 1024;

/// Starts the record of a line that could not be read back as it is. In the rest of the record, `\xNN` is a byte.
const ESCAPED: &[u8] = b"#escaped ";
const BOM: &[u8] = "\u{feff}".as_bytes();
/// What DOS editors put at the end of a file.
const DOS_END: u8 = 0x1a;

/// The newest lines of a file, oldest first.
pub fn parse(file: &[u8]) -> Vec<Vec<u8>> {
    let text = decode_file(file);
    let text = text.strip_suffix(&[DOS_END]).unwrap_or(&text);
    let mut lines: Vec<Vec<u8>> = Vec::new();
    for record in text.rsplit(|&byte| byte == LF || byte == CR) {
        let record = record.strip_prefix(BOM).unwrap_or(record);
        let line = record.strip_prefix(ESCAPED).map_or_else(|| record.to_vec(), unescape);
        if (1..=MAX_LINE_BYTES).contains(&line.len()) && !is_annotation(record) && lines.last() != Some(&line)
        {
            lines.push(line);
        }
        if lines.len() == MAX_LINES {
            break;
        }
    }
    lines.reverse();
    lines
}

/// Appends the record of `line`, with its line end.
pub fn encode(line: &[u8], out: &mut Vec<u8>) {
    let is_control = |byte: u8| byte.is_ascii_control() && byte != b'\t';
    let misleading = [ESCAPED, BOM, b"\xff\xfe", b"\xfe\xff"].iter().any(|start| line.starts_with(start));
    if misleading || is_annotation(line) || line.iter().copied().any(is_control) {
        out.extend_from_slice(ESCAPED);
        for &byte in line {
            if is_control(byte) || byte == b'\\' {
                out.extend(b"\\x".iter().chain(&digits(byte)));
            } else {
                out.push(byte);
            }
        }
    } else {
        out.extend_from_slice(line);
    }
    out.push(LF);
}

/// The content that must replace `file` before a record can be appended, if the file is too large, is in UTF-16 or
/// UTF-32, or lacks its last line end.
pub fn rewritten(file: &[u8]) -> Option<Vec<u8>> {
    let is_wide = matches!(decode_file(file), Cow::Owned(_));
    if file.len() <= MAX_FILE_BYTES && !is_wide && matches!(file, [] | [.., LF]) {
        return None;
    }
    let mut text = Vec::new();
    for line in &parse(file) {
        encode(line, &mut text);
    }
    if let Some(excess) = text.len().checked_sub(MAX_FILE_BYTES / 2 + 1) {
        text.drain(..=excess + memchr::memchr(LF, &text[excess..])?);
    }
    Some(text)
}

/// Whether a record is no entered line, but a timestamp of readline's or the first line of libedit's files.
fn is_annotation(record: &[u8]) -> bool {
    let is_time = |digits: &[u8]| digits.len() == 10 && digits.iter().all(u8::is_ascii_digit);
    record == b"_HiStOrY_V2_" || record.strip_prefix(b"#").is_some_and(is_time)
}

fn unescape(mut text: &[u8]) -> Vec<u8> {
    let mut line = Vec::new();
    while let [first, rest @ ..] = text {
        let escaped = text.strip_prefix(b"\\x").and_then(hex_byte);
        line.push(escaped.unwrap_or(*first));
        text = if escaped.is_some() { &text[4..] } else { rest };
    }
    line
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn file_of(lines: &[Vec<u8>]) -> Vec<u8> {
        let mut file = Vec::new();
        for line in lines {
            encode(line, &mut file);
        }
        file
    }

    #[test]
    fn ordinary_lines_are_stored_as_they_are() {
        let lines = ["dir c:\\x41 ", "# é", "\x01I2\\"].map(Vec::from);
        assert_eq!(file_of(&lines), "dir c:\\x41 \n# é\n#escaped \\x01I2\\x5c\n".as_bytes());
    }

    #[test]
    fn a_file_is_read_and_added_to_however_it_was_saved() {
        let wide = "\u{feff}look\r\n say é\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        let narrow = [
            "look\n say é",
            "\u{feff}look\r\n\r\n say é\r\n\x1a",
            "look\r say é\r",
            "#1700000000\nlook\nlook\n#1700000009\n say é\n",
        ];
        for file in narrow.map(Vec::from).into_iter().chain([wide]) {
            let mut file = rewritten(&file).unwrap_or(file);
            encode(b"new", &mut file);
            assert_eq!(parse(&file), ["look", " say é", "new"].map(Vec::from));
        }
    }

    #[test]
    fn a_file_that_outgrows_its_bound_keeps_its_newest_lines() {
        for width in [100, 10_000] {
            let lines: Vec<_> =
                (0..=MAX_FILE_BYTES / width).map(|n| format!("{n:width$}").into_bytes()).collect();
            let file = rewritten(&file_of(&lines)).unwrap();
            assert!(file.len() <= MAX_FILE_BYTES / 2 && rewritten(&file).is_none());
            assert_eq!(parse(&file), lines[lines.len() - MAX_LINES.min(MAX_FILE_BYTES / 2 / (width + 1))..]);
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn any_line_comes_back_as_it_was(
            start in prop::sample::select(vec![&b"a"[..], ESCAPED, BOM, b"\xff\xfe", b"#1700000000", b"\\x41\n"]),
            rest in prop::collection::vec(any::<u8>(), 0..4),
        ) {
            let lines = [[start, &rest].concat(), b"next".into()];
            prop_assert_eq!(parse(&file_of(&lines)), lines);
        }
    }
}
