//! Turns a file of commands into lines, however an editor saved it.

use crate::text::{CR, LF};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
/// What DOS editors put at the end of a file.
const DOS_END: u8 = 0x1a;

/// A line of a script or of `.telnetrc`, without the blanks around it.
pub struct SourceLine<'a> {
    pub number: usize,
    pub indented: bool,
    pub text: &'a [u8],
}

/// Every line of decoded text, with its number.
pub fn numbered_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let text = text.strip_suffix(&[DOS_END]).unwrap_or(text);
    let separator = if text.contains(&LF) { LF } else { CR };
    (1..).zip(text.split(move |&byte| byte == separator))
}

/// The lines of decoded text that are neither blank nor comments.
pub fn lines(text: &[u8]) -> impl Iterator<Item = SourceLine<'_>> {
    let lines = numbered_lines(text).map(|(number, mut line)| {
        // Files that were joined have byte-order marks on later lines too.
        while let Some(rest) = line.strip_prefix(BYTE_ORDER_MARK) {
            line = rest;
        }
        let text = trim_start(line);
        SourceLine { number, indented: text.len() < line.len(), text: trim_end(text) }
    });
    lines.filter(|line| !matches!(line.text, [] | [b'#', ..]))
}

fn trim_start(text: &[u8]) -> &[u8] {
    let mut text = text.trim_ascii_start();
    while let Some(rest) = text.strip_prefix(NO_BREAK_SPACE) {
        text = rest.trim_ascii_start();
    }
    text
}

fn trim_end(text: &[u8]) -> &[u8] {
    let mut text = text.trim_ascii_end();
    while let Some(rest) = text.strip_suffix(NO_BREAK_SPACE) {
        text = rest.trim_ascii_end();
    }
    text
}
