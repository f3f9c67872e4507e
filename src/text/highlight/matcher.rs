//! Finds the matches of all the rules of `highlight` in one pass over a line.

use crate::text::is_utf8_continuation;
use crate::text::regex_tree::{parser, without_word_boundaries};
use regex_automata::nfa::thompson::WhichCaptures;
use regex_automata::{Input, meta};
use regex_syntax::hir::Hir;
use std::ops::Range;

/// Text to colour, and how.
#[derive(Clone, Debug, PartialEq)]
pub struct ColourRule {
    /// A regular expression that has been checked. An invalid one matches nothing.
    pub regex: String,
    /// The parameters of the SGR sequence that starts a match, such as `1;31`.
    pub sgr: String,
}

/// A part of a line that a rule matches.
#[derive(Clone, PartialEq)]
pub struct RuleMatch {
    pub span: Range<usize>,
    /// The rule's place in the list.
    pub rule: usize,
}

/// The rules, compiled together.
#[derive(Default)]
pub struct ColourRules {
    pub list: Vec<ColourRule>,
    finder: Option<meta::Regex>,
    /// The rules without their word boundaries, if they have any. With those, the library searches text that
    /// is not ASCII some fifty times more slowly, so this first tells whether such a line can have a match at
    /// all.
    filter: Option<meta::Regex>,
}

impl ColourRules {
    pub fn new(list: Vec<ColourRule>) -> Self {
        let parse = |rule: &ColourRule| parser(true).parse(&rule.regex).unwrap_or_else(|_| Hir::fail());
        let expressions: Vec<Hir> = list.iter().map(parse).collect();
        let has_boundaries =
            expressions.iter().any(|hir| hir.properties().look_set().contains_word_unicode());
        let filter =
            has_boundaries.then(|| expressions.iter().map(without_word_boundaries).collect::<Vec<_>>());
        Self { list, finder: compile(&expressions), filter: filter.and_then(|relaxed| compile(&relaxed)) }
    }

    /// Appends the matches in `line` that start at `from` or later. Of two that overlap, the one that starts
    /// first wins, and then the one whose rule is listed first.
    pub fn find(&self, line: &[u8], from: usize, matches: &mut Vec<RuleMatch>) {
        let Some(finder) = &self.finder else { return };
        let mut input = Input::new(line).range(from..);
        let filter = if line.is_ascii() { None } else { self.filter.as_ref() };
        while filter.is_none_or(|filter| filter.is_match(input.clone()))
            && let Some(found) = finder.search(&input)
        {
            // A rule about single bytes must not put a colour into the middle of a character.
            let [start, end] = [found.start(), found.end()].map(|index| end_of_character(line, index));
            if start < end {
                matches.push(RuleMatch { span: start..end, rule: found.pattern().as_usize() });
            }
            input.set_start(end.max(found.start() + 1));
        }
    }
}

fn end_of_character(line: &[u8], index: usize) -> usize {
    match line[..index].last() {
        Some(0x80..) => index + line[index..].iter().take_while(|&&byte| is_utf8_continuation(byte)).count(),
        _ => index,
    }
}

fn compile(expressions: &[Hir]) -> Option<meta::Regex> {
    let config =
        meta::Config::new().utf8_empty(false).which_captures(WhichCaptures::Implicit).nfa_size_limit(None);
    meta::Builder::new().configure(config).build_many_from_hir(expressions).ok()
}
