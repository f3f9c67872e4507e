//! Splits a command line into words: quotes, escapes and `${NAME}`.

use super::{Env, Mistake};
use crate::text::{ESC, excerpt};

#[derive(Default)]
pub struct Word<'a> {
    /// As it was written.
    pub source: &'a [u8],
    /// The white space before it.
    pub gap: &'a [u8],
    pub bytes: Vec<u8>,
    /// The word as a regular expression, in which escaped bytes and expanded values stand for themselves.
    pub regex: Vec<u8>,
    /// The values of the `${NAME}` in it.
    pub secrets: Vec<Vec<u8>>,
}

pub fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace()
}

/// A regular expression that matches exactly `byte`.
pub fn regex_for(byte: u8) -> String {
    format!("(?-u:\\x{byte:02x})")
}

impl<'a> Word<'a> {
    /// The word for a message, which never shows an expanded value.
    pub fn shown(&self) -> String {
        excerpt(if self.secrets.is_empty() { &self.bytes } else { self.source })
    }

    pub fn is_quoted(&self) -> bool {
        matches!(self.source.last(), Some(b'"' | b'\'')) && self.source.len() > 1
    }

    /// Takes the next word from `line`.
    pub fn take(line: &mut &'a [u8], env: Env) -> Result<Option<Self>, Mistake> {
        let (gap, start) = line.split_at(line.iter().take_while(|&&byte| is_blank(byte)).count());
        let mut word = Self { gap, ..Self::default() };
        let mut rest = start;
        loop {
            rest = match rest {
                [b'"', inner @ ..] => word.double_quoted(inner, env)?,
                [b'\'', inner @ ..] => word.single_quoted(inner)?,
                [b'\\', byte @ (b' ' | b'\t' | b'"' | b'\'' | b'\\' | b'#'), rest @ ..] => {
                    word.text(*byte, rest)
                }
                [byte, rest @ ..] if !is_blank(*byte) => word.text(*byte, rest),
                _ => break,
            };
        }
        word.source = &start[..start.len() - rest.len()];
        *line = rest;
        Ok((!word.source.is_empty()).then_some(word))
    }

    fn text(&mut self, byte: u8, rest: &'a [u8]) -> &'a [u8] {
        self.bytes.push(byte);
        self.regex.push(byte);
        rest
    }

    fn data(&mut self, bytes: &[u8], rest: &'a [u8]) -> &'a [u8] {
        self.bytes.extend_from_slice(bytes);
        self.regex.extend(bytes.iter().flat_map(|&byte| regex_for(byte).into_bytes()));
        rest
    }

    fn single_quoted(&mut self, inner: &'a [u8]) -> Result<&'a [u8], Mistake> {
        let end = memchr::memchr(b'\'', inner).ok_or_else(|| Mistake::new("?Missing closing quote (')"))?;
        self.bytes.extend_from_slice(&inner[..end]);
        self.regex.extend_from_slice(&inner[..end]);
        Ok(&inner[end + 1..])
    }

    fn double_quoted(&mut self, mut rest: &'a [u8], env: Env) -> Result<&'a [u8], Mistake> {
        loop {
            rest = match rest {
                [] => return Err(Mistake::new("?Missing closing quote (\")")),
                [b'"', rest @ ..] => return Ok(rest),
                [b'$', b'{', rest @ ..] => self.expand(rest, env)?,
                [b'\\', b'x', rest @ ..] => {
                    let byte = rest.get(..2).and_then(hex_byte);
                    self.data(
                        &[byte.ok_or_else(|| Mistake::new("?\\x needs two hexadecimal digits"))?],
                        &rest[2..],
                    )
                }
                [b'\\', b'r', rest @ ..] => self.data(b"\r", rest),
                [b'\\', b'n', rest @ ..] => self.data(b"\n", rest),
                [b'\\', b't', rest @ ..] => self.data(b"\t", rest),
                [b'\\', b'e', rest @ ..] => self.data(&[ESC], rest),
                [b'\\', b'$', rest @ ..] => self.data(b"$", rest),
                // Any other backslash stays, for the sake of regular expressions.
                [b'\\', byte @ (b'\\' | b'"'), rest @ ..] | [byte, rest @ ..] => self.text(*byte, rest),
            };
        }
    }

    fn expand(&mut self, rest: &'a [u8], env: Env) -> Result<&'a [u8], Mistake> {
        let length = rest.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
        let (name, [b'}', rest @ ..]) = rest.split_at(length) else {
            return Err(Mistake::new(
                "?${ needs a name and a closing }; write \\${ for the characters themselves",
            ));
        };
        let name = String::from_utf8_lossy(name);
        let value =
            env(&name).ok_or_else(|| Mistake::new(format!("?${{{name}}} is not set in the environment")))?;
        self.data(&value, rest);
        self.secrets.push(value);
        Ok(rest)
    }
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    digits.iter().try_fold(0, |sum, &digit| Some(sum * 16 + char::from(digit).to_digit(16)? as u8))
}

/// Several words as one, with the white space that was between them.
pub fn join(words: &[Word], part: impl for<'w> Fn(&'w Word<'w>) -> &'w [u8]) -> Vec<u8> {
    let mut joined = Vec::new();
    for (index, word) in words.iter().enumerate() {
        joined.extend_from_slice(if index > 0 { word.gap } else { &[] });
        joined.extend_from_slice(part(word));
    }
    joined
}
