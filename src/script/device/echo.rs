//! Finds the end of a command's echo, which may be wrapped, scrolled, completed, interrupted or missing.

use super::dialect::before_log;
use super::lines::{is_blank, without_log};
use super::probe::Quirks;
use super::prompt::{KnownPrompt, PromptShape, prompt_shape};
use crate::text::{LF, is_utf8_continuation};

/// With these a line editor shows that it has scrolled or folded the line.
const MARKS: &[u8] = b"$<>.\\";
/// No terminal wraps lines that are shorter.
const NARROWEST: usize = 10;
const USUAL_WIDTH: usize = 80;

/// Compares what the device prints with the command that we typed.
pub struct EchoMatcher {
    command: Vec<u8>,
    /// What stood on the line when we typed.
    shown: Vec<u8>,
    /// The device has echoed text before.
    expected: bool,
    /// The device does not echo Enter.
    omits_line_end: bool,
    /// The device has left an empty line unanswered.
    ignores_empty_line: bool,
}

/// How much of the text so far is the echo.
#[derive(Default)]
pub struct EchoExtent {
    /// Where the output starts, as far as can be told yet.
    pub len: usize,
    /// No later text can change `len`.
    pub settled: bool,
    /// The whole command was echoed.
    pub found: bool,
    /// The reply to an empty line that seemed to be ignored has come after all.
    pub late_reply: bool,
}

enum EchoMatch {
    Whole,
    /// Probably the echo, though another command may have been typed first.
    Loose,
    /// This many letters of the command.
    Start(usize),
    None,
}

/// Text without what an echo may add or change.
fn letters(text: &[u8]) -> Vec<u8> {
    text.iter().filter(|&&byte| byte > b' ').map(u8::to_ascii_lowercase).collect()
}

fn without_marks(text: &[u8]) -> &[u8] {
    let marks = |bytes: &mut dyn Iterator<Item = &u8>| bytes.take_while(|byte| MARKS.contains(byte)).count();
    let text = &text[marks(&mut text.iter())..];
    &text[..text.len() - marks(&mut text.iter().rev())]
}

fn words(text: &[u8]) -> Vec<Vec<u8>> {
    text.split(|&byte| byte == b' ').map(letters).filter(|word| !word.is_empty()).collect()
}

impl EchoMatcher {
    pub fn new(command: &[u8], shown: &[u8], quirks: &Quirks) -> Self {
        let &Quirks { echoes, omits_line_end, ignores_empty_line: ignored, .. } = quirks;
        Self {
            command: command.to_vec(),
            shown: shown.to_vec(),
            expected: echoes,
            omits_line_end,
            ignores_empty_line: ignored,
        }
    }

    /// Finds the echo in `text`, which starts with the line on which we typed.
    pub fn skip(&self, text: &[u8], prompt: &KnownPrompt) -> EchoExtent {
        let typed = letters(&self.command);
        let mut end = 0;
        let mut lines = text.split_inclusive(|&byte| byte == LF).filter_map(|line| {
            end += line.len();
            Some((line.strip_suffix(&[LF])?, end))
        });
        let after_prompt = if text.starts_with(&self.shown) { self.shown.len() } else { 0 };
        let Some((first, after_first)) = lines.next() else {
            return EchoExtent { len: after_prompt, ..EchoExtent::default() };
        };
        // A line that no longer starts with the prompt was drawn over, which only an echo does.
        let rest = first.strip_prefix(self.shown.trim_ascii_end()).map(without_log);
        let mut extent = EchoExtent { len: after_first, ..EchoExtent::default() };
        // While something else stands in place of the echo, the echo may be yet to come.
        let (mut owed, mut foreign) = (&typed[..], false);
        match rest.map_or(EchoMatch::Whole, |rest| self.compare(rest, &typed)) {
            _ if self.omits_line_end && rest.is_some_and(|rest| is_blank(rest) || letters(rest) != typed) => {
                return EchoExtent { len: after_prompt, settled: true, ..EchoExtent::default() };
            }
            EchoMatch::Whole => owed = &[],
            EchoMatch::Loose => foreign = true,
            EchoMatch::Start(len) => (owed, foreign) = (&typed[len..], len == 0 && self.expected),
            EchoMatch::None if self.expected => (extent.len, foreign) = (after_prompt, true),
            EchoMatch::None => {
                return EchoExtent { len: after_prompt, settled: true, ..EchoExtent::default() };
            }
        }
        let mut logged = before_log(first).is_some();
        let mut rows = vec![first];
        for (line, end) in lines {
            let head = before_log(line);
            logged |= head.is_some();
            let line = head.unwrap_or(line);
            let started = owed.len() < typed.len() || logged;
            if let Some(len) = self.after_prompt(line, &typed, prompt, owed.is_empty()) {
                (extent.len, owed, foreign) = (end, &typed[len..], false);
            } else if let Some(len) = continuation(&letters(line), owed).filter(|_| started) {
                (extent.len, owed, foreign) = (end, &owed[len..], false);
                rows.push(line);
            } else if self.ignores_empty_line && !owed.is_empty() && prompt.is(line) {
                (extent.len, extent.late_reply) = (end, true);
            } else if owed.is_empty() && line.is_empty() && self.ends_at_margin(&rows) {
                (extent.len, extent.settled) = (end, true);
                break;
            } else if owed.is_empty()
                || !(foreign || is_blank(line) || prompt.is(line) || prompt.is_above(line))
            {
                extent.settled = true;
                break;
            }
        }
        EchoExtent { found: owed.is_empty() && !typed.is_empty(), ..extent }
    }

    /// Whether the last row of the echo is full, so that an empty one follows it.
    fn ends_at_margin(&self, rows: &[&[u8]]) -> bool {
        let width = |row: &[u8]| row.iter().filter(|&&byte| !is_utf8_continuation(byte)).count();
        match *rows {
            [only] => width(only) == USUAL_WIDTH && only.ends_with(&self.command),
            [.., before, last] => width(last) == width(before),
            [] => false,
        }
    }

    /// Whether the text after the prompt on an unfinished line is the echo so far.
    pub fn is_under_way(&self, rest: &[u8], prompt: &KnownPrompt) -> bool {
        let again = rest.ends_with(&prompt.text) && !letters(&self.command).starts_with(&letters(rest));
        !self.omits_line_end && !again
    }

    /// How much of the command a later line echoes behind a prompt of its own.
    fn after_prompt(
        &self,
        line: &[u8],
        typed: &[u8],
        prompt: &KnownPrompt,
        only_whole: bool,
    ) -> Option<usize> {
        let command = self.command.trim_ascii();
        let before = line.trim_ascii_end().strip_suffix(command).filter(|_| !command.is_empty());
        if before.is_some_and(|before| {
            prompt.is(before) || (!only_whole && prompt_shape(before) == PromptShape::Usual)
        }) {
            return Some(typed.len());
        }
        let rest = line.strip_prefix(&prompt.text[..]).filter(|rest| !only_whole && !is_blank(rest))?;
        match self.compare(rest, typed) {
            EchoMatch::Whole | EchoMatch::Loose => Some(typed.len()),
            EchoMatch::Start(len) => Some(len),
            EchoMatch::None => None,
        }
    }

    /// Compares what follows the prompt with the command.
    fn compare(&self, rest: &[u8], typed: &[u8]) -> EchoMatch {
        let seen = letters(rest);
        let unmarked = without_marks(&seen);
        if let Some(start) = [&seen[..], unmarked].into_iter().find(|start| typed.starts_with(start)) {
            return EchoMatch::Start(start.len());
        }
        let scrolled = unmarked.len() >= NARROWEST && memchr::memmem::find(typed, unmarked).is_some();
        // Junos completes each word at its space, and some devices hide a secret.
        let (ours, theirs) = (words(&self.command), words(rest));
        let same_verb =
            ours.first().zip(theirs.first()).is_some_and(|(ours, theirs)| theirs.starts_with(ours));
        let reworded = same_verb && (ours.len() > 1 || theirs.len() == 1);
        if scrolled && (self.expected || unmarked.len() < seen.len()) {
            EchoMatch::Whole
        } else if reworded {
            EchoMatch::Loose
        } else {
            EchoMatch::None
        }
    }
}

/// How many of the letters still `owed` a wrapped line echoes.
fn continuation(line: &[u8], owed: &[u8]) -> Option<usize> {
    let fits = |piece: &&[u8]| {
        !piece.is_empty()
            && owed.starts_with(piece)
            && (piece.len() == owed.len() || piece.len() >= NARROWEST / 2)
    };
    // Some editors print the character at the margin on both rows.
    [line, without_marks(line), line.get(1..)?].into_iter().find(fits).map(<[u8]>::len)
}
