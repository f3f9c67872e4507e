//! Searches for one pattern in both views of the text: as it came, and as the screen shows it.

use super::received::{ReceivedText, StreamOffset};
use super::regex_scan::RegexScan;
use crate::shell::pattern::{Pattern, PatternMatcher};
use std::ops::Range;

/// How far a match on the screen may reach beyond a line that was redrawn, in bytes.
const CONTEXT: StreamOffset = 256;

/// A search that remembers how far it has come, so that asking again costs only the new text.
pub struct PatternSearch {
    pattern: Pattern,
    regex_scan: RegexScan,
    /// How far the text has been searched for a literal.
    compared: StreamOffset,
    /// A match in the text as it came. It is kept in case another pattern's match comes first and is taken.
    found: Option<Range<StreamOffset>>,
    /// How far the text as the screen shows it has been searched without a match.
    viewed: StreamOffset,
    /// The [revision](ReceivedText::revision) of the text in which there was no match at all.
    missed: Option<u64>,
}

impl PatternSearch {
    pub fn new(pattern: Pattern) -> Self {
        Self { pattern, regex_scan: RegexScan::default(), compared: 0, found: None, viewed: 0, missed: None }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The first match that lies wholly after `from`. `from` must not be less than in an earlier call.
    pub fn next(&mut self, received: &ReceivedText, from: StreamOffset) -> Option<Range<StreamOffset>> {
        if self.missed == Some(received.revision()) {
            return None;
        }
        let from = from.max(received.start());
        self.found =
            self.found.take().filter(|found| found.start >= from).or_else(|| self.as_it_came(received, from));
        let shown =
            self.as_shown(received, from, self.found.as_ref().map_or(received.end(), |found| found.start));
        let first = self.found.clone().into_iter().chain(shown).min_by_key(|hit| hit.start);
        self.missed = first.is_none().then(|| received.revision());
        first
    }

    fn as_it_came(&mut self, received: &ReceivedText, from: StreamOffset) -> Option<Range<StreamOffset>> {
        match self.pattern.matcher() {
            PatternMatcher::Regex(engine) => {
                self.regex_scan.find(engine, received, from).inspect(|_| self.regex_scan.rewind())
            }
            PatternMatcher::Literal(literal) => {
                let length = literal.len() as StreamOffset;
                let start = from.max(self.compared.saturating_sub(length - 1));
                let found =
                    memchr::memmem::find(received.since(start), literal).map(|at| start + at as StreamOffset);
                self.compared = found.unwrap_or(received.end());
                found.map(|start| start..start + length)
            }
        }
    }

    /// Searches around the redrawn lines that start by `limit`, a small window at a time.
    fn as_shown(
        &mut self,
        received: &ReceivedText,
        from: StreamOffset,
        limit: StreamOffset,
    ) -> Option<Range<StreamOffset>> {
        loop {
            let known = self.viewed.max(from);
            let resume = known.saturating_sub(CONTEXT).max(from);
            let line = received.next_redrawn(resume).filter(|line| line.start <= limit + CONTEXT)?;
            let start = resume.clamp(line.start.saturating_sub(CONTEXT), line.start).max(from);
            let end = received.end().min(known.max(line.end) + 2 * CONTEXT);
            let found = self.in_window(received, start..end);
            if found.is_some() {
                return found;
            }
            self.viewed = end;
            if end == received.end() {
                return None;
            }
        }
    }

    /// A match among the characters that were received within `window`. In a redrawn line, older characters may stand
    /// before or behind them; those cannot be part of a match.
    fn in_window(&self, received: &ReceivedText, window: Range<StreamOffset>) -> Option<Range<StreamOffset>> {
        let shown = received.shown(window.start.saturating_sub(1)..window.end);
        // Where the window cuts the text short, its last byte only tells what follows a match.
        let usable = shown.text.len().saturating_sub(usize::from(window.end < received.end()));
        let mut at = 0;
        for run in shown.offsets[..usable].chunk_by(|a, b| (*a > window.start) == (*b > window.start)) {
            let span = at..at + run.len();
            at = span.end;
            if run[0] > window.start
                && let Some(found) = self.pattern.find(&shown.text, span)
            {
                let offsets = shown.offsets[found].iter();
                return Some(offsets.clone().min()? - 1..*offsets.max()?);
            }
        }
        None
    }
}
