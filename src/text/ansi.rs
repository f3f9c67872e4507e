//! Separates text from ECMA-48 escape sequences, however the bytes are split.

use super::{ESC, LF};

const BEL: u8 = 0x07;
/// Abandons a sequence.
pub const CAN: u8 = 0x18;
const SUB: u8 = 0x1a;
/// Parameter bytes kept of one sequence; the rest are skipped.
const PARAMETER_LIMIT: usize = 128;

#[derive(Debug, PartialEq)]
pub enum Piece<'a> {
    /// Anything outside a sequence, control characters included.
    Text(&'a [u8]),
    /// `ESC [`, parameters and a final byte.
    Control(&'a [u8], u8),
    /// `ESC`, intermediates and a final byte.
    Escape(&'a [u8], u8),
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Text,
    Escape,
    Control,
    /// Inside a title or another control string, which is skipped.
    String,
}

#[derive(Default)]
pub struct Scanner {
    state: State,
    parameters: Vec<u8>,
}

impl Scanner {
    pub fn in_sequence(&self) -> bool {
        self.state != State::Text
    }

    pub fn scan(&mut self, mut input: &[u8], mut visit: impl FnMut(Piece)) {
        while let Some((&byte, rest)) = input.split_first() {
            if self.state == State::Text && byte != ESC {
                let (text, rest) = input.split_at(memchr::memchr(ESC, input).unwrap_or(input.len()));
                visit(Piece::Text(text));
                input = rest;
            } else {
                self.step(byte, &mut visit);
                input = rest;
            }
        }
    }

    fn step(&mut self, byte: u8, visit: &mut impl FnMut(Piece)) {
        self.state = match (self.state, byte) {
            (_, ESC) => {
                self.parameters.clear();
                State::Escape
            }
            (_, CAN | SUB) | (State::String, BEL) => State::Text,
            // A line end also ends a string, so that line noise cannot hide all later text.
            (State::String, LF) | (State::Escape | State::Control, 0x80..) => {
                visit(Piece::Text(&[byte]));
                State::Text
            }
            (State::String, _) => State::String,
            (state, ..0x20) => {
                visit(Piece::Text(&[byte]));
                state
            }
            (State::Escape, b'[') if self.parameters.is_empty() => State::Control,
            (State::Escape, b']' | b'P' | b'X' | b'^' | b'_') if self.parameters.is_empty() => State::String,
            (state @ State::Escape, ..0x30) | (state @ State::Control, ..0x40) => {
                if self.parameters.len() < PARAMETER_LIMIT {
                    self.parameters.push(byte);
                }
                state
            }
            (State::Control, _) => {
                visit(Piece::Control(&self.parameters, byte));
                State::Text
            }
            _ => {
                visit(Piece::Escape(&self.parameters, byte));
                State::Text
            }
        }
    }

    /// Appends `input` to `out` without its escape sequences.
    pub fn strip(&mut self, input: &[u8], out: &mut Vec<u8>) {
        self.scan(input, |piece| {
            if let Piece::Text(text) = piece {
                out.extend_from_slice(text);
            }
        });
    }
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
            let (mut scanner, mut text) = (Scanner::default(), Vec::new());
            input.chunks(size).for_each(|chunk| scanner.strip(chunk, &mut text));
            assert_eq!(text, b"abcde\nf");
        }
    }
}
