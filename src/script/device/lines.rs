//! Ways to look at the last lines of the device's text.

use super::dialect::{LineKind, before_log};
use crate::text::LF;
use std::ops::Range;

/// A prompt, with the log messages after it, is within this many lines and bytes of the end.
const LOOKBACK_LINES: usize = 32;
pub const LOOKBACK_BYTES: usize = 8192;

pub fn is_blank(line: &[u8]) -> bool {
    line.trim_ascii().is_empty()
}

/// The last lines and where they start, the unfinished one first.
pub fn backwards(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let tail = &text[text.len().saturating_sub(LOOKBACK_BYTES)..];
    let mut next = text.len() + 1;
    tail.rsplit(|&byte| byte == LF).take(LOOKBACK_LINES).map(move |line| {
        next -= line.len() + 1;
        (next, line)
    })
}

/// The finished lines that are not blank, the last first.
pub fn finished_lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    backwards(text).skip(1).map(|(_, line)| line).filter(|line| !is_blank(line))
}

/// The part of the line that stands before any log message in it.
pub fn without_log(line: &[u8]) -> &[u8] {
    before_log(line).unwrap_or(line)
}

/// The line at which the device may be waiting: the last one, or the one before the last log messages.
pub fn waiting_line(text: &[u8]) -> Range<usize> {
    let mut logged = false;
    let mut last = None;
    for (start, line) in backwards(text) {
        let unfinished = last.is_none();
        last.get_or_insert(start..start + line.len());
        // A shell's prompt can have the time in it.
        let head = before_log(line);
        let head = if head.is_some() && unfinished && LineKind::Shell.is(line) { None } else { head };
        logged |= head.is_some();
        let line = head.unwrap_or(line);
        if !is_blank(line) {
            return if logged { start..start + line.len() } else { last.unwrap_or_default() };
        }
    }
    if logged { 0..0 } else { last.unwrap_or(0..0) }
}

/// If `line` ends with `end`, the length of the part before that. Numbers may differ, as a prompt's clock or
/// counter does.
pub fn len_before_alike(mut line: &[u8], mut end: &[u8]) -> Option<usize> {
    fn pop(text: &mut &[u8]) -> Option<u8> {
        let digits = text.iter().rev().take_while(|byte| byte.is_ascii_digit()).count();
        let last = *text.last()?;
        *text = &text[..text.len() - digits.max(1)];
        Some(if digits > 0 { b'0' } else { last })
    }
    if let Some(before) = line.strip_suffix(end) {
        return Some(before.len());
    }
    while let Some(wanted) = pop(&mut end) {
        pop(&mut line).filter(|&byte| byte == wanted)?;
    }
    Some(line.len())
}

/// Whether two lines differ only in their numbers and in trailing blanks.
pub fn are_alike(one: &[u8], other: &[u8]) -> bool {
    len_before_alike(one.trim_ascii_end(), other.trim_ascii_end()) == Some(0)
}
