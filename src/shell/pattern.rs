//! What `expect`, `reply` and `fail` look for.

use super::Mistake;
use super::words::{self, Word, regex_for, regex_source};
use crate::text::ansi::Scanner;
use crate::text::{LF, NUL, excerpt};
use regex::bytes::{Regex, RegexBuilder};

/// The longest match of a regular expression that is sure to be found across reads.
const REGEX_REACH: usize = 16 * 1024;

#[derive(Clone)]
pub struct Pattern {
    pub regex: Regex,
    /// The longest match that is looked for across reads.
    reach: usize,
    /// As it was written, so without expanded values.
    pub shown: String,
}

impl Pattern {
    pub(super) fn new(words: &[Word], is_regex: bool) -> Result<Self, Mistake> {
        let shown = excerpt(&words::join(words, |word| word.source));
        let literal = words::join(words, |word| &word.bytes);
        let (source, reach) = match is_regex {
            true => (regex_source(&words::join(words, |word| &word.regex)), REGEX_REACH),
            false => (literal_source(&literal), 3 * literal.len()),
        };
        // The library's message quotes the expression, expanded values included; its last line does not.
        let regex = RegexBuilder::new(&source).multi_line(true).crlf(true).build().map_err(|error| {
            let cause = error
                .to_string()
                .lines()
                .last()
                .unwrap_or_default()
                .trim_start_matches("error: ")
                .to_string();
            Mistake::new(format!("?Bad pattern {shown}: {cause}"))
        })?;
        if regex.is_match(b"") {
            return Err(Mistake::new(format!("?Bad pattern {shown}: it matches empty text")));
        }
        Ok(Self { regex, reach, shown })
    }

    /// Where a later search must start to find what this one could not complete.
    pub fn resume_at(&self, from: usize, text: &[u8]) -> usize {
        from.max(text.len().saturating_sub(self.reach))
    }
}

/// The text is cleaned as the server's is, and `\n` matches CR LF too.
fn literal_source(literal: &[u8]) -> String {
    let mut text = Vec::new();
    clean(&mut Scanner::default(), literal, &mut text);
    let piece = |(at, &byte): (usize, &u8)| match byte {
        LF if at > 0 => "\\r*\\n".into(),
        _ => regex_for(byte),
    };
    text.iter().enumerate().map(piece).collect()
}

pub fn clean(scanner: &mut Scanner, input: &[u8], text: &mut Vec<u8>) {
    let start = text.len();
    scanner.strip(input, text);
    if memchr::memchr(NUL, &text[start..]).is_some() {
        let added = text.split_off(start);
        text.extend(added.into_iter().filter(|&byte| byte != NUL));
    }
}
