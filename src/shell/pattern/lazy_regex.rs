//! A regular expression whose automata are built when they are first needed.

use super::analysis::{self, ByteSet};
use crate::settings::check_regex_size;
use crate::text::regex_tree;
use regex_automata::hybrid::dfa::DFA;
use regex_automata::nfa::thompson::{self, WhichCaptures};
use regex_automata::{Input, MatchKind, meta};
use regex_syntax::hir::Hir;
use std::cell::OnceCell;
use std::ops::Range;

/// The most memory that one compiled expression may take, as [`analysis::size`] estimates it.
const SIZE_LIMIT: usize = 16 << 20;

const TOO_LARGE: &str = "it is too large";
/// The bytes that one lazy automaton may use to cache its states.
const CACHE: usize = 128 * 1024;

/// A checked regular expression. Each form of it is built at its first use.
#[derive(Default)]
pub struct LazyRegex {
    /// The text to parse when `hir` is first needed. It is empty if `hir` was set at once.
    source: String,
    hir: OnceCell<Hir>,
    size: usize,
    prefilter: OnceCell<Prefilter>,
    finder: OnceCell<Option<meta::Regex>>,
    detector: OnceCell<Option<DFA>>,
}

/// Facts about all matches, which let a search skip most text without running an automaton.
pub struct Prefilter {
    /// Every match has one of these bytes.
    pub required: ByteSet,
    /// No match has any other byte.
    pub alphabet: ByteSet,
}

impl LazyRegex {
    pub fn parse(source: String) -> Result<Self, String> {
        check_regex_size(&source)?;
        // Unicode's tables make parsing several times as slow. An expression that is valid without them is valid
        // with them, so check it without, and estimate its size from the number of ranges in its largest class.
        let uses = |classes: [&str; 2]| classes.iter().any(|class| source.contains(class));
        let class_ranges = match (uses(["\\w", "\\W"]), uses(["\\d", "\\D"])) {
            (true, _) => 800,
            (false, true) => 80,
            (false, false) => 16,
        };
        let quick = parse(&source, false).ok().filter(|hir| hir.properties().minimum_len() > Some(0));
        match quick.map(|hir| analysis::size(&hir, class_ranges)) {
            Some(size) if size <= SIZE_LIMIT / 16 => Ok(Self { source, size, ..Self::default() }),
            _ => Self::parsed(&parse(&source, true)?),
        }
    }

    pub fn literal(text: &[u8]) -> Result<Self, String> {
        Self::parsed(&Hir::literal(text))
    }

    fn parsed(written: &Hir) -> Result<Self, String> {
        match analysis::size(written, 0) {
            size @ ..=SIZE_LIMIT => {
                Ok(Self { hir: analysis::with_crlf(written).into(), size, ..Self::default() })
            }
            _ => Err(TOO_LARGE.into()),
        }
    }

    fn hir(&self) -> &Hir {
        self.hir.get_or_init(|| {
            parse(&self.source, true).map_or_else(|_| Hir::fail(), |hir| analysis::with_crlf(&hir))
        })
    }

    /// About how many bytes the expression takes once it is in use.
    pub fn memory_size(&self) -> usize {
        self.size + CACHE / 4
    }

    pub fn matches_empty_text(&self) -> bool {
        self.hir.get().is_some_and(|hir| hir.properties().minimum_len() == Some(0))
            && self.find(b"", 0..0).is_some()
    }

    pub fn prefilter(&self) -> &Prefilter {
        self.prefilter.get_or_init(|| Prefilter {
            required: analysis::required(self.hir()).unwrap_or(ByteSet::ALL),
            alphabet: analysis::alphabet(self.hir()),
        })
    }

    pub fn find(&self, text: &[u8], span: Range<usize>) -> Option<Range<usize>> {
        let finder = self.finder.get_or_init(|| {
            let config = meta::Config::new()
                .utf8_empty(false)
                .which_captures(WhichCaptures::Implicit)
                .hybrid_cache_capacity(CACHE.max(self.size))
                .nfa_size_limit(None);
            meta::Builder::new().configure(config).build_from_hir(self.hir()).ok()
        });
        Some(finder.as_ref()?.search(&Input::new(text).span(span))?.range())
    }

    /// An automaton that can be fed a stream piece by piece. It is in a matching state wherever a match ends.
    pub fn detector(&self) -> Option<&DFA> {
        let build = || {
            let config = thompson::Config::new().utf8(false).which_captures(WhichCaptures::None);
            let hir = regex_tree::without_word_boundaries(self.hir());
            let nfa = thompson::Compiler::new().configure(config).build_from_hir(&hir).ok()?;
            let config = DFA::config().match_kind(MatchKind::All).cache_capacity(CACHE.max(self.size));
            DFA::builder().configure(config.skip_cache_capacity_check(true)).build_from_nfa(nfa).ok()
        };
        self.detector.get_or_init(build).as_ref()
    }

    /// Whether every match of the detector is a real one. It ignores Unicode word boundaries, so an expression with
    /// `\b` must be confirmed by [`Self::find`].
    pub fn detects_exactly(&self) -> bool {
        !self.hir().properties().look_set().contains_word_unicode()
    }
}

/// Parses `source`. The error is only the cause, since the library's full message would show expanded values.
fn parse(source: &str, unicode: bool) -> Result<Hir, String> {
    regex_tree::parser(unicode).parse(source).map_err(|error| match error {
        regex_syntax::Error::Parse(error) => error.kind().to_string(),
        regex_syntax::Error::Translate(error) => error.kind().to_string(),
        _ => "it is not a regular expression".into(),
    })
}
