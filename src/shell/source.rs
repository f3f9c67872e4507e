//! Turns a file of commands into lines, however an editor saved it.

use crate::text::{CR, LF};

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();
const NO_BREAK_SPACE: &[u8] = "\u{a0}".as_bytes();
/// What DOS editors put at the end of a file.
const DOS_END: u8 = 0x1a;

pub struct Line {
    pub number: usize,
    pub indented: bool,
    pub text: Vec<u8>,
}

/// The lines that are neither blank nor comments. Bytes that are not UTF-8 are kept as they are.
pub fn lines(file: &[u8]) -> Vec<Line> {
    let widened = from_wide_units(file);
    let text = widened.as_ref().map_or(file, String::as_bytes);
    let text = text.strip_suffix(&[DOS_END]).unwrap_or(text);
    let separator = if text.contains(&LF) { LF } else { CR };
    let numbered = (1..).zip(text.split(|&byte| byte == separator));
    let lines = numbered.map(|(number, mut line)| {
        // Joining files leaves marks in the middle too.
        while let Some(rest) = line.strip_prefix(BYTE_ORDER_MARK) {
            line = rest;
        }
        let text = trim_start(line);
        Line { number, indented: text.len() < line.len(), text: trim_end(text).to_vec() }
    });
    lines.filter(|line| !matches!(line.text[..], [] | [b'#', ..])).collect()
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

/// Decodes UTF-16 or UTF-32, known by a byte-order mark or by the zeros around a first ASCII character.
fn from_wide_units(file: &[u8]) -> Option<String> {
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let characters = file.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
        characters.map(|c| c.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    let utf16 =
        |encoding: &'static encoding_rs::Encoding| encoding.decode_without_bom_handling(file).0.into_owned();
    Some(match file {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(encoding_rs::UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(encoding_rs::UTF_16BE),
        _ => return None,
    })
}
