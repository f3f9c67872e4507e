//! One pattern's way through the text, in both of its readings. Asking again costs only what is new.

use super::received::{ReceivedText, StreamOffset};
use super::regex_scan::RegexScan;
use crate::shell::pattern::{Pattern, PatternMatcher};
use std::ops::Range;

/// How far a match on the screen may reach beyond a line that was redrawn, in bytes.
const CONTEXT: StreamOffset = 256;

pub struct PatternSearch {
    pattern: Pattern,
    stream: RegexScan,
    /// How far the text has been searched for a literal.
    compared: StreamOffset,
    /// A match in the text as it came, which another pattern has so far been ahead of.
    found: Option<Range<StreamOffset>>,
    /// How far the screen's reading has been searched in vain.
    viewed: StreamOffset,
    /// The revision of the text in which there was no match at all.
    missed: Option<u64>,
}

impl PatternSearch {
    pub fn new(pattern: Pattern) -> Self {
        Self { pattern, stream: RegexScan::default(), compared: 0, found: None, viewed: 0, missed: None }
    }

    pub fn pattern(&self) -> &Pattern {
        &self.pattern
    }

    /// The first match that lies wholly after `from`, which never moves back.
    pub fn next(&mut self, heard: &ReceivedText, from: StreamOffset) -> Option<Range<StreamOffset>> {
        if self.missed == Some(heard.revision()) {
            return None;
        }
        let from = from.max(heard.start());
        self.found =
            self.found.take().filter(|found| found.start >= from).or_else(|| self.as_it_came(heard, from));
        let shown = self.as_shown(heard, from, self.found.as_ref().map_or(heard.end(), |found| found.start));
        let first = self.found.clone().into_iter().chain(shown).min_by_key(|hit| hit.start);
        self.missed = first.is_none().then(|| heard.revision());
        first
    }

    fn as_it_came(&mut self, heard: &ReceivedText, from: StreamOffset) -> Option<Range<StreamOffset>> {
        match self.pattern.matcher() {
            PatternMatcher::Regex(engine) => {
                self.stream.find(engine, heard, from).inspect(|_| self.stream.rewind())
            }
            PatternMatcher::Literal(literal) => {
                let length = literal.len() as StreamOffset;
                let start = from.max(self.compared.saturating_sub(length - 1));
                let found =
                    memchr::memmem::find(heard.since(start), literal).map(|at| start + at as StreamOffset);
                self.compared = found.unwrap_or(heard.end());
                found.map(|start| start..start + length)
            }
        }
    }

    /// Searches around the redrawn lines that start by `limit`, a small window at a time.
    fn as_shown(
        &mut self,
        heard: &ReceivedText,
        from: StreamOffset,
        limit: StreamOffset,
    ) -> Option<Range<StreamOffset>> {
        loop {
            let known = self.viewed.max(from);
            let resume = known.saturating_sub(CONTEXT).max(from);
            let line = heard.next_redrawn(resume).filter(|line| line.start <= limit + CONTEXT)?;
            let start = resume.clamp(line.start.saturating_sub(CONTEXT), line.start).max(from);
            let end = heard.end().min(known.max(line.end) + 2 * CONTEXT);
            let found = self.in_window(heard, start..end);
            if found.is_some() {
                return found;
            }
            self.viewed = end;
            if end == heard.end() {
                return None;
            }
        }
    }

    /// A match among the characters that came after the start of `window`. What is left of older ones may stand
    /// before or behind them.
    fn in_window(&self, heard: &ReceivedText, window: Range<StreamOffset>) -> Option<Range<StreamOffset>> {
        let shown = heard.shown(window.start.saturating_sub(1)..window.end);
        // Where the window cuts the text short, its last byte only tells what follows a match.
        let usable = shown.text.len().saturating_sub(usize::from(window.end < heard.end()));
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
