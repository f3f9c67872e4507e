//! What `expect`, `when`, `reply` and `fail` look for. A pattern is checked when it is parsed, and compiled only
//! when text arrives that might match, so that a long script costs little.

mod analysis;
mod lazy_regex;

pub use lazy_regex::LazyRegex;

use super::CommandError;
use super::words::{self, Word, regex_source};
use crate::text::ansi::AnsiScanner;
use crate::text::{LF, NUL, excerpt};
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::rc::Rc;

/// Text or a regular expression to look for. Patterns that match the same text are equal, however they were quoted.
#[derive(Clone)]
pub struct Pattern {
    inner: Rc<CompiledPattern>,
    /// The pattern as it was written, so without the values of variables.
    pub shown: String,
}

struct CompiledPattern {
    is_regex: bool,
    source: Vec<u8>,
    /// `None` for plain text within one line, which needs no automaton.
    engine: Option<Box<LazyRegex>>,
}

/// How to search for a pattern.
pub enum PatternMatcher<'a> {
    Literal(&'a [u8]),
    Regex(&'a LazyRegex),
}

/// The error for a pattern that cannot be used. It shows the words as written, so no variable's value.
pub(super) fn bad_pattern(words: &[Word], cause: &str) -> CommandError {
    CommandError::new(format!("?Bad pattern {}: {cause}", excerpt(&words::join(words, |word| word.source))))
}

impl Pattern {
    pub(super) fn new(words: &[Word], is_regex: bool) -> Result<Self, CommandError> {
        let shown = excerpt(&words::join(words, |word| word.source));
        let inner = match is_regex {
            true => CompiledPattern::regex(words::join(words, |word| &word.regex)),
            false => CompiledPattern::literal(&words::join(words, |word| &word.bytes)),
        };
        let inner = inner.map_err(|cause| bad_pattern(words, &cause))?;
        if inner.engine.as_ref().map_or(inner.source.is_empty(), |engine| engine.matches_empty_text()) {
            return Err(bad_pattern(words, "it matches empty text"));
        }
        Ok(Self { inner: Rc::new(inner), shown })
    }

    pub fn matcher(&self) -> PatternMatcher<'_> {
        self.inner
            .engine
            .as_deref()
            .map_or(PatternMatcher::Literal(&self.inner.source), PatternMatcher::Regex)
    }

    /// The first match within `span`. The text around it still decides `^` and `$`.
    pub fn find(&self, text: &[u8], span: Range<usize>) -> Option<Range<usize>> {
        match self.matcher() {
            PatternMatcher::Regex(engine) => engine.find(text, span),
            PatternMatcher::Literal(literal) => {
                let start = span.start + memchr::memmem::find(&text[span], literal)?;
                Some(start..start + literal.len())
            }
        }
    }

    /// About how many bytes the pattern takes while it is in use.
    pub fn memory_size(&self) -> usize {
        self.inner.source.len() + self.inner.engine.as_ref().map_or(0, |engine| engine.memory_size())
    }
}

impl CompiledPattern {
    fn regex(source: Vec<u8>) -> Result<Self, String> {
        let engine = LazyRegex::parse(regex_source(&source))?;
        Ok(Self { is_regex: true, source, engine: Some(engine.into()) })
    }

    /// A pattern for plain text. Escape sequences and NUL are removed, as they are from the server's text.
    fn literal(written: &[u8]) -> Result<Self, String> {
        let mut source = Vec::new();
        AnsiScanner::default().strip(written, &mut source);
        source.retain(|&byte| byte != NUL);
        let spans_lines = source.iter().skip(1).any(|&byte| byte == LF);
        let engine = spans_lines.then(|| LazyRegex::literal(&source)).transpose()?;
        Ok(Self { is_regex: false, source, engine: engine.map(Box::new) })
    }
}

impl PartialEq for Pattern {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.inner, &other.inner)
            || (self.inner.is_regex, &self.inner.source) == (other.inner.is_regex, &other.inner.source)
    }
}

impl Eq for Pattern {}

impl Hash for Pattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.inner.source.hash(state);
    }
}
