//! A regular expression, with its automata built on first use.

use super::shape::{self, ByteSet};
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{Input, MatchKind, meta};
use regex_syntax::hir::Hir;
use std::cell::OnceCell;
use std::ops::Range;

/// The largest compiled expression, by the estimate of [`shape::size`].
const SIZE_LIMIT: usize = 16 << 20;
/// What one automaton may remember of the states that it has been in.
const CACHE: usize = 128 * 1024;

pub struct Engine {
    hir: Hir,
    size: usize,
    outline: OnceCell<Outline>,
    finder: OnceCell<Option<meta::Regex>>,
    detector: OnceCell<Option<DFA>>,
}

/// What lets a search pass over most text without an automaton.
pub struct Outline {
    /// Every match has one of these bytes.
    pub required: ByteSet,
    /// No match has any other byte.
    pub alphabet: ByteSet,
}

impl Engine {
    pub fn new(written: &Hir) -> Result<Self, String> {
        let size = shape::size(written);
        if size > SIZE_LIMIT {
            return Err("it is too large".into());
        }
        let hir = shape::with_crlf(written);
        Ok(Self { hir, size, outline: OnceCell::new(), finder: OnceCell::new(), detector: OnceCell::new() })
    }

    pub fn weight(&self) -> usize {
        self.size + CACHE / 2
    }

    pub fn matches_empty_text(&self) -> bool {
        self.hir.properties().minimum_len() == Some(0) && self.find(b"", 0..0).is_some()
    }

    pub fn outline(&self) -> &Outline {
        self.outline.get_or_init(|| Outline {
            required: shape::required(&self.hir).unwrap_or(ByteSet::ALL),
            alphabet: shape::alphabet(&self.hir),
        })
    }

    pub fn find(&self, text: &[u8], span: Range<usize>) -> Option<Range<usize>> {
        let finder = self.finder.get_or_init(|| {
            let config = meta::Config::new()
                .utf8_empty(false)
                .which_captures(WhichCaptures::Implicit)
                .hybrid_cache_capacity(CACHE.max(self.size))
                .nfa_size_limit(None);
            meta::Builder::new().configure(config).build_from_hir(&self.hir).ok()
        });
        Some(finder.as_ref()?.search(&Input::new(text).span(span))?.range())
    }

    /// An automaton that can be stopped at any byte, and is in a matching state wherever a match ends.
    pub fn detector(&self) -> Option<&DFA> {
        let build = || {
            let config = thompson::Config::new().utf8(false).which_captures(WhichCaptures::None);
            let hir = shape::without_word_boundaries(&self.hir);
            let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).ok()?;
            let config = DFA::config().match_kind(MatchKind::All).cache_capacity(CACHE.max(self.size));
            DFA::builder().configure(config.skip_cache_capacity_check(true)).build_from_nfa(nfa).ok()
        };
        self.detector.get_or_init(build).as_ref()
    }

    /// Whether the detector matches nowhere else. It cannot tell where a word of Unicode ends.
    pub fn detects_exactly(&self) -> bool {
        !self.hir.properties().look_set().contains_word_unicode()
    }
}
