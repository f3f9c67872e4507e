//! Follows a regular expression through text that arrives in pieces, reading each byte at most once.
//!
//! Every match holds one of the expression's required bytes and only bytes of its alphabet. So memchr finds
//! the stretches that could hold one, and only those go through the automaton, which keeps its state between reads.

use super::received::{ReceivedText, StreamOffset};
use crate::shell::pattern::LazyRegex;
use regex_automata::Input;
use regex_automata::hybrid::LazyStateID;
use regex_automata::hybrid::dfa::{Cache, DFA};
use std::ops::Range;

/// For an expression with a word boundary: the longest match that is sure to be found across reads, in bytes.
const LONGEST_BOUNDED_MATCH: usize = 16 * 1024;

/// How far one regular expression has been followed through the text as it came.
#[derive(Default)]
pub struct RegexScan {
    /// No match starts before this.
    start: StreamOffset,
    /// The text has been read up to here.
    read: StreamOffset,
    /// The automaton's state, while it is within a stretch. The stretch then begins at `start`.
    state: Option<LazyStateID>,
    cache: Option<Box<Cache>>,
}

/// A [`RegexScan`] during one call, with its offsets turned into indices into the text that is kept.
struct RegexReader<'a> {
    engine: &'a LazyRegex,
    text: &'a [u8],
    start: usize,
    read: usize,
    state: &'a mut Option<LazyStateID>,
    cache: &'a mut Option<Box<Cache>>,
}

impl RegexScan {
    /// The first match at `from` or later. After a match, [`Self::rewind`] must be called before the next search.
    pub fn find(
        &mut self,
        engine: &LazyRegex,
        received: &ReceivedText,
        from: StreamOffset,
    ) -> Option<Range<StreamOffset>> {
        let (text, base) = received.kept();
        if self.read <= from {
            (self.start, self.read, self.state) = (from, from, None);
        }
        let index = |offset: StreamOffset| offset.saturating_sub(base) as usize;
        let (start, read) = (index(self.start), index(self.read));
        let mut reader =
            RegexReader { engine, text, start, read, state: &mut self.state, cache: &mut self.cache };
        let found = reader.find(index(from));
        (self.start, self.read) = (base + reader.start as StreamOffset, base + reader.read as StreamOffset);
        found.map(|found| base + found.start as StreamOffset..base + found.end as StreamOffset)
    }

    /// Forgets the text, but not the automaton's states, which are slow to make.
    pub fn rewind(&mut self) {
        (self.start, self.read, self.state) = (0, 0, None);
    }
}

impl RegexReader<'_> {
    fn find(&mut self, from: usize) -> Option<Range<usize>> {
        let (exact, known) = (self.engine.detects_exactly(), self.read);
        if !self.detect(from) {
            return None;
        }
        let earliest = if exact { from } else { from.max(known.saturating_sub(LONGEST_BOUNDED_MATCH)) };
        let found = self.engine.find(self.text, self.start.max(earliest)..self.text.len());
        if found.is_none() {
            // The automaton was wrong, or is following a match that began in text that has since been passed.
            if exact && self.start < from {
                (self.start, self.read, *self.state) = (from, from, None);
            }
            let mut before = self.read;
            while self.detect(from) && self.read > before {
                before = self.read;
            }
        }
        found
    }

    /// Reads on to the end of the text. Returns early, with true, at a place where a match may have ended.
    fn detect(&mut self, from: usize) -> bool {
        let outline = self.engine.prefilter();
        loop {
            let mut required = self.read;
            if self.state.is_none() {
                let Some(offset) = outline.required.find(&self.text[self.read..]) else {
                    self.read = self.text.len();
                    return false;
                };
                required += offset;
                let earliest = self.start.max(from);
                let foreign =
                    self.text[earliest..required].iter().rposition(|&b| !outline.alphabet.contains(b));
                self.start = foreign.map_or(earliest, |at| earliest + at + 1);
                self.read = self.start;
            }
            match self.engine.detector().and_then(|automaton| self.follow(automaton, required)) {
                Some(false) if self.state.is_none() && self.read < self.text.len() => {}
                Some(found) => return found,
                // The plain search has to decide, and the stretch is read again when it grows.
                None => {
                    (self.read, *self.state) = (self.start, None);
                    return true;
                }
            }
        }
    }

    /// Runs the automaton to a match (true), or to the end of the text or of the stretch that holds the byte at
    /// `required` (false). `None` means that the automaton has lost its state.
    fn follow(&mut self, automaton: &DFA, required: usize) -> Option<bool> {
        let alphabet = &self.engine.prefilter().alphabet;
        let cache = self.cache.get_or_insert_with(|| automaton.create_cache().into());
        let mut state = match self.state.take() {
            Some(state) => state,
            None => automaton.start_state_forward(cache, &Input::new(self.text).range(self.read..)).ok()?,
        };
        for (at, &byte) in (self.read..).zip(&self.text[self.read..]) {
            state = automaton.next_state(cache, state, byte).ok()?;
            if state.is_match() {
                (self.read, *self.state) = (at + 1, Some(state));
                return Some(true);
            }
            if at >= required && !alphabet.contains(byte) {
                (self.start, self.read) = (at + 1, at + 1);
                return Some(false);
            }
        }
        // A match is seen a byte late, so ask what would happen if the text ended here.
        let clearings = cache.clear_count();
        let found = automaton.next_eoi_state(cache, state).ok()?.is_match();
        (self.read, *self.state) = (self.text.len(), Some(state));
        // A full cache is cleared, which voids its states.
        (cache.clear_count() == clearings).then_some(found)
    }
}
