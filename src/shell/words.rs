//! Splits a command line into words: quotes, escapes and `${NAME}`.

use super::{CommandError, EnvLookup};
use crate::text::{ESC, excerpt, hex_byte};
use std::ffi::OsString;
use std::ops::Range;
use std::os::unix::ffi::OsStringExt;
use std::path::PathBuf;

/// The most that the variables in one line may expand to, in bytes.
pub const EXPANSION_LIMIT: usize = 1 << 20;

/// One word of a command line, with its quotes, escapes and variables resolved.
#[derive(Default)]
pub struct Word<'a> {
    /// The word as it was written.
    pub source: &'a [u8],
    /// The blanks before the word.
    pub gap: &'a [u8],
    /// The text that the word stands for.
    pub bytes: Vec<u8>,
    /// The word as a regular expression, in which escaped bytes and expanded values stand for themselves.
    pub regex: Vec<u8>,
    /// Where in `bytes` the values of `${NAME}` are.
    pub expanded: Vec<Range<usize>>,
    /// The first quoted part that has no escape or variable, with its quotes. It may deserve a warning.
    pub plain_quotes: Option<&'a [u8]>,
    /// The name of the first variable that is set but stands outside quotes, where it is not expanded.
    pub unexpanded: Option<&'a [u8]>,
}

pub fn is_blank(byte: u8) -> bool {
    byte.is_ascii_whitespace()
}

/// Splits `line` at its first blank, without regard to quotes.
pub fn split_first_word(line: &[u8]) -> (&[u8], &[u8]) {
    line.split_at(line.iter().position(|&byte| is_blank(byte)).unwrap_or(line.len()))
}

/// Puts a backslash before each character that is special in a regular expression.
pub fn escape_regex(text: &[u8]) -> Vec<u8> {
    let backslash = |byte: u8| regex_syntax::is_meta_character(byte.into()).then_some(b'\\');
    text.iter().flat_map(|&byte| backslash(byte).into_iter().chain([byte])).collect()
}

/// A regular expression that matches exactly `byte`.
pub fn regex_for(byte: u8) -> String {
    format!("(?-u:\\x{byte:02x})")
}

/// Turns a regular expression into a string, in which each byte that is not UTF-8 becomes an escape that matches
/// it.
pub fn regex_source(written: &[u8]) -> String {
    let mut source = String::new();
    for chunk in written.utf8_chunks() {
        source.push_str(chunk.valid());
        source.extend(chunk.invalid().iter().copied().map(regex_for));
    }
    source
}

impl<'a> Word<'a> {
    /// The word for a message, which never shows an expanded value.
    pub fn shown(&self) -> String {
        excerpt(if self.is_secret() { self.source } else { &self.bytes })
    }

    /// Whether the word contains the value of a `${NAME}`.
    pub fn is_secret(&self) -> bool {
        !self.expanded.is_empty()
    }

    pub fn secrets(&self) -> impl Iterator<Item = Vec<u8>> {
        self.expanded.iter().map(|range| self.bytes[range.clone()].to_vec())
    }

    /// Whether the byte at this offset came from a variable.
    pub fn is_expanded(&self, at: usize) -> bool {
        let next = self.expanded.partition_point(|range| range.end <= at);
        self.expanded.get(next).is_some_and(|range| range.contains(&at))
    }

    /// The word as the name of a file. Only a `~` that the user wrote stands for the home folder.
    pub fn path(&self) -> PathBuf {
        let here: &[u8] = if self.bytes.starts_with(b"~") && self.is_expanded(0) { b"./" } else { b"" };
        OsString::from_vec([here, &self.bytes].concat()).into()
    }

    /// Whether the word ends in a closing quote.
    pub fn is_quoted(&self) -> bool {
        matches!(self.source.last(), Some(b'"' | b'\'')) && self.source.len() > 1
    }

    /// Takes the next word from `line`.
    pub fn take(line: &mut &'a [u8], env: EnvLookup) -> Result<Option<Self>, CommandError> {
        let (gap, start) = line.split_at(line.iter().take_while(|&&byte| is_blank(byte)).count());
        let mut word = Self { gap, ..Self::default() };
        let mut rest = start;
        loop {
            rest = match rest {
                [b'"' | b'\'', ..] => word.quoted(rest, env)?,
                [b'$', after @ ..] => {
                    let is_set = |name: &&[u8]| env(&String::from_utf8_lossy(name)).is_some();
                    let name = after.strip_prefix(b"{").and_then(variable_name).map(|(name, _)| name);
                    word.unexpanded = word.unexpanded.or_else(|| name.filter(is_set));
                    word.push_text(b'$', after)
                }
                [b'\\', byte @ (b' ' | b'\t' | b'"' | b'\'' | b'\\' | b'#'), rest @ ..] => {
                    word.push_text(*byte, rest)
                }
                [byte, rest @ ..] if !is_blank(*byte) => word.push_text(*byte, rest),
                _ => break,
            };
        }
        word.source = &start[..start.len() - rest.len()];
        *line = rest;
        Ok((!word.source.is_empty()).then_some(word))
    }

    /// Adds a byte that keeps its meaning in a regular expression, and returns `rest`.
    fn push_text(&mut self, byte: u8, rest: &'a [u8]) -> &'a [u8] {
        self.bytes.push(byte);
        self.regex.push(byte);
        rest
    }

    /// Adds bytes that match only themselves in a regular expression, and returns `rest`.
    fn push_literal(&mut self, bytes: &[u8], rest: &'a [u8]) -> &'a [u8] {
        self.bytes.extend_from_slice(bytes);
        self.regex.extend(bytes.iter().flat_map(|&byte| regex_for(byte).into_bytes()));
        rest
    }

    /// Reads the quoted text that `part` starts with, and returns what follows the closing quote.
    fn quoted(&mut self, part: &'a [u8], env: EnvLookup) -> Result<&'a [u8], CommandError> {
        let state = |word: &Self| (word.expanded.len(), word.regex.len() - word.bytes.len());
        let before = state(self);
        let rest = match part[0] {
            b'"' => self.double_quoted(&part[1..], env)?,
            _ => self.single_quoted(&part[1..])?,
        };
        // Only escapes and variables make the two forms of the word differ.
        if state(self) == before {
            self.plain_quotes.get_or_insert(&part[..part.len() - rest.len()]);
        }
        Ok(rest)
    }

    fn single_quoted(&mut self, inner: &'a [u8]) -> Result<&'a [u8], CommandError> {
        let end =
            memchr::memchr(b'\'', inner).ok_or_else(|| CommandError::new("?Missing closing quote (')"))?;
        self.bytes.extend_from_slice(&inner[..end]);
        self.regex.extend_from_slice(&inner[..end]);
        Ok(&inner[end + 1..])
    }

    fn double_quoted(&mut self, mut rest: &'a [u8], env: EnvLookup) -> Result<&'a [u8], CommandError> {
        loop {
            rest = match rest {
                [] => return Err(CommandError::new("?Missing closing quote (\")")),
                [b'"', rest @ ..] => return Ok(rest),
                [b'$', b'{', rest @ ..] => self.expand(rest, env)?,
                [b'\\', b'x', rest @ ..] => {
                    let byte = hex_byte(rest);
                    self.push_literal(
                        &[byte.ok_or_else(|| CommandError::new("?\\x needs two hexadecimal digits"))?],
                        &rest[2..],
                    )
                }
                [b'\\', b'r', rest @ ..] => self.push_literal(b"\r", rest),
                [b'\\', b'n', rest @ ..] => self.push_literal(b"\n", rest),
                [b'\\', b't', rest @ ..] => self.push_literal(b"\t", rest),
                [b'\\', b'e', rest @ ..] => self.push_literal(&[ESC], rest),
                [b'\\', b'$', rest @ ..] => self.push_literal(b"$", rest),
                // Any other backslash stays, for the sake of regular expressions.
                [b'\\', byte @ (b'\\' | b'"'), rest @ ..] | [byte, rest @ ..] => self.push_text(*byte, rest),
            };
        }
    }

    /// Reads a variable's name and closing brace, adds its value, and returns what follows.
    fn expand(&mut self, rest: &'a [u8], env: EnvLookup) -> Result<&'a [u8], CommandError> {
        let Some((name, rest)) = variable_name(rest) else {
            return Err(CommandError::new(
                "?${ needs a name and a closing }; write \\${ for the characters themselves",
            ));
        };
        let name = String::from_utf8_lossy(name);
        let value = env(&name)
            .ok_or_else(|| CommandError::new(format!("?${{{name}}} is not set in the environment")))?;
        if self.bytes.len() + value.len() > 2 * EXPANSION_LIMIT {
            return Err(expansion_error());
        }
        self.expanded.push(self.bytes.len()..self.bytes.len() + value.len());
        Ok(self.push_literal(&value, rest))
    }
}

pub fn expansion_error() -> CommandError {
    CommandError::new("?The variables in this line expand to more than 1 MiB; 'sendfile' sends long text")
}

/// The name after `${`, and what follows its `}`.
fn variable_name(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let length = text.iter().take_while(|&&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    Some((&text[..length], text[length..].strip_prefix(b"}")?))
}

/// Joins one form of each word, which `part` selects, with the blanks that were between the words.
pub fn join(words: &[Word], part: impl for<'w> Fn(&'w Word<'w>) -> &'w [u8]) -> Vec<u8> {
    let mut joined = Vec::new();
    for (index, word) in words.iter().enumerate() {
        joined.extend_from_slice(if index > 0 { word.gap } else { &[] });
        joined.extend_from_slice(part(word));
    }
    joined
}

/// Takes a leading `-r` off `words`; returns whether it was there, and the rest.
pub fn regex_flag<'a>(words: &'a [Word<'a>]) -> (bool, &'a [Word<'a>]) {
    match words {
        [flag, rest @ ..] if matches!(flag.source, b"-r" | b"-re" | b"--regex") => (true, rest),
        _ => (false, words),
    }
}
