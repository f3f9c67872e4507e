//! Analyses and rewrites a parsed regular expression before it is compiled.

use crate::text::regex_tree::rebuild;
use crate::text::{CR, LF};
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};
use std::ops::RangeInclusive;

/// A set of bytes that can be searched for quickly.
#[derive(Clone, Copy)]
pub struct ByteSet {
    members: [bool; 256],
    /// All the members, if they are so few that memchr can look for them.
    few: Option<[u8; 3]>,
}

impl ByteSet {
    pub const ALL: Self = Self { members: [true; 256], few: None };

    pub fn contains(&self, byte: u8) -> bool {
        self.members[usize::from(byte)]
    }

    /// The place of the first member in `text`.
    pub fn find(&self, text: &[u8]) -> Option<usize> {
        match self.few {
            Some([a, b, c]) => memchr::memchr3(a, b, c, text),
            None => text.iter().position(|&byte| self.contains(byte)),
        }
    }

    fn bytes(self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(move |&byte| self.contains(byte))
    }
}

impl FromIterator<u8> for ByteSet {
    fn from_iter<I: IntoIterator<Item = u8>>(bytes: I) -> Self {
        let mut set = Self { members: [false; 256], few: None };
        for byte in bytes {
            set.members[usize::from(byte)] = true;
        }
        let first: Vec<_> = set.bytes().take(4).collect();
        set.few = (1..=3).contains(&first.len()).then(|| [0, 1, 2].map(|index| first[index % first.len()]));
        set
    }
}

/// A guess at how often a byte occurs in what servers print.
fn commonness(byte: u8) -> usize {
    match byte {
        b' ' => 200,
        b'a'..=b'z' | CR | LF => 40,
        b'0'..=b'9' | b'.' | b',' | b'-' | b'/' => 20,
        b'A'..=b'Z' | b':' => 8,
        _ => 1,
    }
}

/// The bytes of a class, where any character beyond ASCII stands for all the high bytes.
fn class_bytes(class: &Class) -> ByteSet {
    let encoded = |start: char, end: char| -> RangeInclusive<u8> {
        start.min('\u{80}') as u8..=if end.is_ascii() { end as u8 } else { u8::MAX }
    };
    match class {
        Class::Bytes(class) => class.iter().flat_map(|range| range.start()..=range.end()).collect(),
        Class::Unicode(class) => {
            let relevant = class.ranges().partition_point(|range| range.start().is_ascii()) + 1;
            class.iter().take(relevant).flat_map(|range| encoded(range.start(), range.end())).collect()
        }
    }
}

/// Every byte that can occur in a match.
pub fn alphabet(hir: &Hir) -> ByteSet {
    match hir.kind() {
        HirKind::Literal(literal) => literal.0.iter().copied().collect(),
        HirKind::Class(class) => class_bytes(class),
        other => other.subs().iter().flat_map(|part| alphabet(part).bytes()).collect(),
    }
}

/// A set of bytes such that every match contains one of them. The rarest such set is chosen.
pub fn required(hir: &Hir) -> Option<ByteSet> {
    match hir.kind() {
        HirKind::Empty | HirKind::Look(_) | HirKind::Repetition(Repetition { min: 0, .. }) => None,
        HirKind::Literal(literal) => {
            Some(literal.0.iter().copied().min_by_key(|&byte| commonness(byte)).into_iter().collect())
        }
        HirKind::Class(class) => Some(class_bytes(class)),
        HirKind::Alternation(choices) => choices.iter().try_fold(ByteSet::from_iter([]), |all, choice| {
            Some(all.bytes().chain(required(choice)?.bytes()).collect())
        }),
        other => other
            .subs()
            .iter()
            .filter_map(required)
            .min_by_key(|set| set.bytes().map(commonness).sum::<usize>()),
    }
}

/// About how many bytes the automata for `hir` take, counting at least `class_ranges` ranges for each class.
pub fn size(hir: &Hir, class_ranges: usize) -> usize {
    const STATE: usize = 32;
    let parts =
        hir.kind().subs().iter().map(|part| size(part, class_ranges)).fold(STATE, usize::saturating_add);
    match hir.kind() {
        // `with_crlf` turns each LF into a loop, which takes more states.
        HirKind::Literal(literal) => {
            STATE * (literal.0.len() + 16 * memchr::memchr_iter(LF, &literal.0).count())
        }
        // A range of UTF-8 takes several states.
        HirKind::Class(Class::Unicode(class)) => {
            2 * STATE * (class.ranges().len() + if class.is_ascii() { 0 } else { 8 }).max(class_ranges)
        }
        HirKind::Class(Class::Bytes(class)) => STATE * class.ranges().len().max(2 * class_ranges),
        HirKind::Repetition(Repetition { min, max, .. }) => {
            parts.saturating_mul(max.unwrap_or(*min).max(1) as usize)
        }
        _ => parts,
    }
}

/// Rewrites `hir` so that `\n` also matches any CRs before the LF.
pub fn with_crlf(hir: &Hir) -> Hir {
    fn line_end() -> Hir {
        let returns = Repetition { min: 0, max: None, greedy: true, sub: Hir::literal([CR]).into() };
        Hir::concat(vec![Hir::repetition(returns), Hir::literal([LF])])
    }
    // A class such as `[^\r]` has LF only because it has nearly everything, and must still stop at a CR.
    fn names_lf_alone(class: &Class) -> bool {
        let bytes = class_bytes(class);
        bytes.contains(LF) && !bytes.contains(CR) && !bytes.contains(0x01)
    }
    rebuild(hir, |leaf| match leaf.kind() {
        HirKind::Literal(literal) if literal.0.contains(&LF) => {
            let lines = literal.0.split(|&byte| byte == LF);
            Hir::concat(lines.flat_map(|line| [line_end(), Hir::literal(line)]).skip(1).collect())
        }
        HirKind::Class(class) if names_lf_alone(class) => Hir::alternation(vec![leaf.clone(), line_end()]),
        _ => leaf.clone(),
    })
}
