//! Looks for patterns in the server's text: for `expect`, and for standing replies and failures.

use super::Mistake;
use super::words::{self, Word, regex_for};
use crate::text::ansi::Scanner;
use crate::text::{LF, NUL, excerpt, printable, redact};
use regex::bytes::{Regex, RegexBuilder};

/// How much unmatched text is kept for the next `expect`, in bytes.
const MEMORY: usize = 512 * 1024;
/// The longest match of a regular expression that is sure to be found across reads.
const REGEX_REACH: usize = 16 * 1024;
const LAST_TEXT: usize = 120;

#[derive(Clone)]
pub struct Pattern {
    regex: Regex,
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
    fn resume_at(&self, from: usize, text: &[u8]) -> usize {
        from.max(text.len().saturating_sub(self.reach))
    }
}

fn regex_source(written: &[u8]) -> String {
    let chunks = written.utf8_chunks();
    chunks
        .flat_map(|chunk| {
            [chunk.valid().into(), chunk.invalid().iter().copied().map(regex_for).collect::<String>()]
        })
        .collect()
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

fn clean(scanner: &mut Scanner, input: &[u8], text: &mut Vec<u8>) {
    let start = text.len();
    scanner.strip(input, text);
    if memchr::memchr(NUL, &text[start..]).is_some() {
        let added = text.split_off(start);
        text.extend(added.into_iter().filter(|&byte| byte != NUL));
    }
}

#[derive(Clone, Debug, PartialEq)]
pub enum Response {
    Reply {
        answer: Vec<u8>,
        secret: bool,
    },
    /// With the message that reports it.
    Fail(String),
}

struct Standing {
    pattern: Pattern,
    response: Response,
    from: usize,
}

#[derive(Default)]
pub struct Watch {
    scanner: Scanner,
    /// The server's text, without escape sequences.
    text: Vec<u8>,
    /// Where the next `expect` looks from.
    from: usize,
    standing: Vec<Standing>,
}

impl Watch {
    pub fn feed(&mut self, data: &[u8]) {
        if self.text.len() > 2 * MEMORY {
            let dropped = self.text.len() - MEMORY;
            self.text.drain(..dropped);
            for from in self.standing.iter_mut().map(|standing| &mut standing.from).chain([&mut self.from]) {
                *from = from.saturating_sub(dropped);
            }
        }
        clean(&mut self.scanner, data, &mut self.text);
    }

    /// Looks for `pattern` since the last match, and moves past it. It is asked again until it succeeds.
    pub fn expect(&mut self, pattern: &Pattern) -> bool {
        let found = pattern.regex.find_at(&self.text, self.from);
        self.from = found.map_or_else(|| pattern.resume_at(self.from, &self.text), |found| found.end());
        found.is_some()
    }

    pub fn stand(&mut self, pattern: Pattern, response: Response) {
        self.standing.push(Standing { pattern, response, from: self.from });
    }

    /// Drops the standing patterns whose response is `unwanted`.
    pub fn forget(&mut self, unwanted: impl Fn(&Response) -> bool) {
        self.standing.retain(|standing| !unwanted(&standing.response));
    }

    /// The responses that new text calls for, in its order.
    pub fn due(&mut self) -> impl Iterator<Item = &Response> {
        let mut found = Vec::new();
        for (index, Standing { pattern, from, .. }) in self.standing.iter_mut().enumerate() {
            while let Some(hit) = pattern.regex.find_at(&self.text, *from).filter(|hit| hit.end() > *from) {
                *from = hit.end();
                found.push((hit.end(), index));
            }
            *from = pattern.resume_at(*from, &self.text);
        }
        found.sort_unstable();
        found.into_iter().map(|(_, index)| &self.standing[index].response)
    }

    /// The end of the text for an error message, less any secret that the server has echoed.
    pub fn last_text(&self, secrets: &[Vec<u8>]) -> String {
        let margin = secrets.iter().map(Vec::len).max().unwrap_or(0);
        let mut end = self.text[self.text.len().saturating_sub(LAST_TEXT + margin)..].to_vec();
        redact(&mut end, secrets);
        match &end[end.len().saturating_sub(LAST_TEXT)..] {
            [] => "nothing was received".into(),
            end => format!("last text seen: \"{}\"", printable(end)),
        }
    }
}
