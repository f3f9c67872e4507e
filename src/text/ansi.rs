//! Separates text from ECMA-48 escape sequences, however the bytes are split.

use super::{ESC, LF};

const BEL: u8 = 0x07;
/// The control character that cancels a sequence.
pub const CAN: u8 = 0x18;
const SUB: u8 = 0x1a;
/// The marks between which a terminal sends a bracketed paste.
pub const PASTE_START: &[u8] = b"\x1b[200~";
pub const PASTE_END: &[u8] = b"\x1b[201~";
/// Parameter bytes kept of one sequence; the rest are skipped.
const PARAMETER_LIMIT: usize = 128;

/// A run of text, or one whole escape sequence.
#[derive(Debug, PartialEq)]
pub enum AnsiToken<'a> {
    /// Anything outside a sequence, control characters included.
    Text(&'a [u8]),
    /// `ESC [`, parameters and a final byte.
    Control(&'a [u8], u8),
    /// `ESC`, intermediates and a final byte.
    Escape(&'a [u8], u8),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum ScannerState {
    #[default]
    Text,
    Escape,
    Control,
    /// Inside a title or another control string, which is skipped.
    String,
}

/// Splits terminal output into [`AnsiToken`]s. Control strings, such as a window's title, yield none.
#[derive(Default)]
pub struct AnsiScanner {
    state: ScannerState,
    parameters: Vec<u8>,
}

impl AnsiScanner {
    /// Whether the input so far has ended inside a sequence or a control string.
    pub fn in_sequence(&self) -> bool {
        self.state != ScannerState::Text
    }

    /// Calls `visit` for each token that `input` completes.
    pub fn scan(&mut self, mut input: &[u8], mut visit: impl FnMut(AnsiToken)) {
        while let Some((&byte, rest)) = input.split_first() {
            if self.state == ScannerState::Text && byte != ESC {
                let (text, rest) = input.split_at(memchr::memchr(ESC, input).unwrap_or(input.len()));
                visit(AnsiToken::Text(text));
                input = rest;
            } else {
                self.step(byte, &mut visit);
                input = rest;
            }
        }
    }

    fn step(&mut self, byte: u8, visit: &mut impl FnMut(AnsiToken)) {
        self.state = match (self.state, byte) {
            (_, ESC) => {
                self.parameters.clear();
                ScannerState::Escape
            }
            (_, CAN | SUB) | (ScannerState::String, BEL) => ScannerState::Text,
            // A line end also ends a string, so that line noise cannot hide all later text.
            (ScannerState::String, LF) | (ScannerState::Escape | ScannerState::Control, 0x80..) => {
                visit(AnsiToken::Text(&[byte]));
                ScannerState::Text
            }
            (ScannerState::String, _) => ScannerState::String,
            (state, ..0x20) => {
                visit(AnsiToken::Text(&[byte]));
                state
            }
            (ScannerState::Escape, b'[') if self.parameters.is_empty() => ScannerState::Control,
            (ScannerState::Escape, b']' | b'P' | b'X' | b'^' | b'_') if self.parameters.is_empty() => {
                ScannerState::String
            }
            (state @ ScannerState::Escape, ..0x30) | (state @ ScannerState::Control, ..0x40) => {
                if self.parameters.len() < PARAMETER_LIMIT {
                    self.parameters.push(byte);
                }
                state
            }
            (ScannerState::Control, _) => {
                visit(AnsiToken::Control(&self.parameters, byte));
                ScannerState::Text
            }
            _ => {
                visit(AnsiToken::Escape(&self.parameters, byte));
                ScannerState::Text
            }
        }
    }

    /// Appends `input` to `out` without its escape sequences.
    pub fn strip(&mut self, input: &[u8], out: &mut Vec<u8>) {
        self.scan(input, |token| {
            if let AnsiToken::Text(text) = token {
                out.extend_from_slice(text);
            }
        });
    }
}

/// Whether a control sequence's parameters are only numbers. Otherwise it is private, or another function altogether.
#[inline]
pub fn has_only_numbers(parameters: &[u8]) -> bool {
    parameters.iter().all(|byte| matches!(byte, b'0'..=b';'))
}

/// The numbers in a control sequence's parameters; an empty one is 0.
pub fn numbers(parameters: &[u8]) -> impl Iterator<Item = u16> {
    parameters.split(|&byte| byte == b';').map(|digits| {
        let digits = digits.iter().take_while(|byte| byte.is_ascii_digit());
        digits.fold(0u16, |sum, digit| sum.saturating_mul(10).saturating_add(u16::from(digit - b'0')))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sequences_are_stripped_at_any_split() {
        let input = b"a\x1b[1;31mb\x1b]0;title\x07c\x1b(Bd\x1bPq\x1b\\e\x1b]lost\nf";
        for size in 1..input.len() {
            let (mut scanner, mut text) = (AnsiScanner::default(), Vec::new());
            input.chunks(size).for_each(|chunk| scanner.strip(chunk, &mut text));
            assert_eq!(text, b"abcde\nf");
        }
    }
}
