//! Parses and rewrites the syntax tree of a regular expression, for patterns and for highlighting.

use regex_syntax::hir::{Hir, HirKind};
use regex_syntax::{Parser, ParserBuilder};

/// A parser for expressions that match any bytes, and whose `^` and `$` match at each line end.
pub fn parser(unicode: bool) -> Parser {
    ParserBuilder::new().utf8(false).unicode(unicode).multi_line(true).crlf(true).build()
}

/// The same expression with each leaf replaced.
pub fn rebuild(hir: &Hir, leaf: fn(&Hir) -> Hir) -> Hir {
    let parts = || hir.kind().subs().iter().map(|part| rebuild(part, leaf)).collect();
    match hir.kind() {
        HirKind::Repetition(repetition) => Hir::repetition(repetition.with(rebuild(&repetition.sub, leaf))),
        HirKind::Capture(_) | HirKind::Concat(_) => Hir::concat(parts()),
        HirKind::Alternation(_) => Hir::alternation(parts()),
        _ => leaf(hir),
    }
}

/// Removes Unicode word boundaries, which a lazy DFA cannot check. The result matches at least what `hir` does.
pub fn without_word_boundaries(hir: &Hir) -> Hir {
    rebuild(hir, |leaf| match leaf.properties().look_set().contains_word_unicode() {
        true => Hir::empty(),
        false => leaf.clone(),
    })
}
