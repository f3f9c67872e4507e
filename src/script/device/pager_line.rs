//! Recognises a pager's line, and reads from its words which keys it takes.

use super::dialect::LineKind;
use super::lines::is_blank;
use super::quiet::Confidence;
use crate::text::{CR, ESC, ctrl};
use regex::bytes::Regex;

/// Where a pager starts in a line, and how sure it is that it is one.
#[derive(Clone, Copy)]
pub struct PagerMatch {
    pub start: usize,
    pub confidence: Confidence,
}

/// The pager that we last answered on this connection.
pub struct KnownPager {
    pub line: Vec<u8>,
    pub key: u8,
}

/// Whether the line is a pager of a common form, or may be.
pub fn may_be_pager(line: &[u8]) -> bool {
    is_pager(line) || LineKind::LoosePager.is(line) || LineKind::LastPage.is(line)
}

fn is_pager(line: &[u8]) -> bool {
    let only_help = |rest: &[u8]| is_blank(rest) || LineKind::PagerHelp.is(rest);
    LineKind::Pager.find(line).is_some_and(|found| only_help(&line[found.end..]))
}

/// Finds a pager that cannot be a question: one of a common form, or the one that the user has `given`.
pub fn find_pager(line: &[u8], given: Option<&Regex>) -> Option<PagerMatch> {
    let trimmed = line.trim_ascii_end();
    let (start, confidence) =
        if let Some(found) = given.and_then(|given| given.find(line).or(given.find(trimmed))) {
            let start = if is_blank(&line[..found.start()]) { 0 } else { found.start() };
            (start, if found.end() >= trimmed.len() { Confidence::Sure } else { Confidence::Likely })
        } else if LineKind::LastPage.is(line) {
            (0, Confidence::Likely)
        } else if is_pager(line) {
            (0, Confidence::Sure)
        } else if LineKind::LoosePager.is(line) {
            (0, Confidence::Doubtful)
        } else {
            // The line may be of any length, since a device that counts characters breaks it anywhere.
            let tail = line.len().saturating_sub(32);
            (tail + LineKind::TrailingPager.find(&line[tail..])?.start, Confidence::Likely)
        };
    Some(PagerMatch { start, confidence })
}

/// Finds a pager by its shape alone: the line names a key, and says that more will follow.
pub fn find_pager_by_shape(line: &[u8]) -> Option<PagerMatch> {
    let is_question = LineKind::YesNo.is(line) && !LineKind::More.is(line);
    (LineKind::KeyName.is(line) && LineKind::PagingWord.is(line) && !is_question).then(|| PagerMatch {
        start: 0,
        confidence: if LineKind::QuitWord.is(line) { Confidence::Likely } else { Confidence::Doubtful },
    })
}

/// The key that turns the page, which is never one that the line says quits. CR stands for Enter.
pub fn next_page_key(line: &[u8]) -> u8 {
    let takes_space =
        LineKind::Space.is(line) || (LineKind::OtherKey.is(line) && !LineKind::OtherKeyQuits.is(line));
    if LineKind::LastPage.is(line) {
        b'q'
    } else if takes_space && !LineKind::SpaceQuits.is(line) {
        b' '
    } else if LineKind::Enter.is(line) && !LineKind::EnterQuits.is(line) {
        CR
    } else if let Some(found) = LineKind::NextPageLetter.find(line) {
        line[found].iter().find(|byte| byte.is_ascii_alphabetic()).map_or(b' ', u8::to_ascii_lowercase)
    } else if LineKind::YesNo.is(line) {
        b'y'
    } else if LineKind::SpaceQuits.is(line) {
        CR
    } else {
        b' '
    }
}

/// The key that leaves the pager.
pub fn quit_key(line: &[u8]) -> u8 {
    let line = line.to_ascii_lowercase();
    let names = |key: &[u8]| line.split(|byte| !byte.is_ascii_alphabetic()).any(|word| word == key);
    if names(b"q") {
        b'q'
    } else if names(b"esc") {
        ESC
    } else if names(b"ctrl") || names(b"control") {
        ctrl(b'C')
    } else {
        b'q'
    }
}
