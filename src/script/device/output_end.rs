//! Finds where output ends, from the way in which an empty line makes a device repeat its prompt.

use super::dialect::before_log;
use super::lines::{self, are_alike, backwards, is_blank, len_before_alike};
use super::prompt::{KnownPrompt, ends_as_prompt};
use crate::text::LF;
use std::ops::Range;

/// The most lines that a device prints between two prompts, log messages aside.
pub const MOST_BETWEEN: usize = 4;

/// The prompts that stand in a row at the end of the text, with no output between them.
#[derive(Default)]
pub struct PromptRun {
    /// Where the first prompt starts.
    pub start: usize,
    /// How many of them are replies to our probes.
    pub repeats: usize,
    /// The lines between two prompts, the last first.
    pub above: Vec<Vec<u8>>,
    /// No line end stood between two prompts.
    pub omits_line_end: bool,
    /// A space of ours was echoed after a prompt.
    pub space_echoed: bool,
}

/// One step back through a `PromptRun`.
#[derive(Default)]
struct EarlierPrompt {
    start: usize,
    above: Vec<Vec<u8>>,
    omits_line_end: bool,
    space_echoed: bool,
    logged: bool,
}

/// The last prompt of a line on which a device that echoes nothing has printed several.
pub fn last_of_repeats(text: &[u8], line: Range<usize>) -> Range<usize> {
    let whole = &text[line.clone()];
    let repeated = (2..=whole.len().min(512) / 2).find(|&len| {
        let (before, last) = whole.split_at(whole.len() - len);
        before.ends_with(last) && ends_as_prompt(last) && last.iter().any(|&byte| byte != last[0])
    });
    repeated.map_or(line.clone(), |len| line.end - len..line.end)
}

/// Reads `text` backwards from its last prompt, to find the first of the run.
pub struct RepeatSearch<'a> {
    pub text: &'a [u8],
    pub prompt: &'a [u8],
    pub known: &'a KnownPrompt,
}

impl RepeatSearch<'_> {
    /// Steps back from the prompt at `start` over up to `most` repeats, none of them before `earliest`.
    pub fn run(&self, start: usize, earliest: usize, most: usize) -> PromptRun {
        let mut run = PromptRun { start, ..PromptRun::default() };
        let mut plain = 0;
        // Cisco's `logging synchronous` repeats the prompt after each message, which does not count.
        while let Some(repeat) = self.previous(run.start) {
            let replies = run.start >= earliest;
            if !repeat.logged && (plain == most || !replies) {
                break;
            }
            plain += usize::from(!repeat.logged);
            run.repeats = most.min(run.repeats + usize::from(replies));
            (run.start, run.above) = (repeat.start, repeat.above);
            run.omits_line_end |= repeat.omits_line_end;
            run.space_echoed |= repeat.space_echoed;
        }
        run
    }

    /// The prompt before the one at `start`, if no output stands between them.
    fn previous(&self, start: usize) -> Option<EarlierPrompt> {
        let before = &self.text[..start];
        if let Some(rest) = before.strip_suffix(self.prompt) {
            return Some(EarlierPrompt {
                start: rest.len(),
                omits_line_end: true,
                ..EarlierPrompt::default()
            });
        }
        before.strip_suffix(&[LF])?;
        let (mut between, mut logged) = (Vec::new(), false);
        for (start, line) in backwards(before).skip(1) {
            let head = before_log(line);
            logged |= head.is_some();
            let line = head.unwrap_or(line);
            let Some((offset, space_echoed)) = self.prompt_in(line) else {
                // Log messages bring blank lines.
                between.extend(Some(line).filter(|line| !(logged && is_blank(line))));
                if between.len() > MOST_BETWEEN { return None } else { continue }
            };
            let fits = self.is_above(&between, &self.text[..start]);
            let above = match fits && !logged {
                true => between.iter().map(|line| line.to_vec()).collect(),
                false => self.known.above.clone(),
            };
            // Some devices complain about a line of spaces, and the complaint is not output.
            return (fits || space_echoed).then_some(EarlierPrompt {
                start: start + offset,
                above,
                omits_line_end: false,
                space_echoed,
                logged,
            });
        }
        None
    }

    /// Where the prompt starts in a finished line, and whether spaces follow it.
    fn prompt_in(&self, line: &[u8]) -> Option<(usize, bool)> {
        if let Some(offset) = len_before_alike(line, self.prompt) {
            return Some((offset, false));
        }
        // The screen drops the blanks at the end of a line that was drawn twice.
        let offset = len_before_alike(line.trim_ascii_end(), self.prompt.trim_ascii_end())?;
        Some((offset, line.len() - offset > self.prompt.len()))
    }

    /// Whether the lines between two prompts belong to the second, as they do if they precede the first too.
    fn is_above(&self, between: &[&[u8]], before_first: &[u8]) -> bool {
        let earlier =
            backwards(before_first).skip(1).map(|(_, line)| Some(line)).chain(std::iter::repeat(None));
        between.iter().zip(earlier).all(|(line, earlier)| {
            is_blank(line)
                || self.known.is_above(line)
                || earlier.is_some_and(|earlier| len_before_alike(earlier, line).is_some())
        })
    }
}

/// Where the output ends in `text`, which goes up to the prompt, if the lines `above` belong to the prompt.
pub fn len_before_context(text: &[u8], above: &[Vec<u8>], known: &KnownPrompt) -> usize {
    let mut end = text.len();
    if text.last() != Some(&LF) {
        return end;
    }
    for ((start, line), wanted) in lines::backwards(text).skip(1).zip(above) {
        if are_alike(line, wanted) || (!is_blank(wanted) && !is_blank(line) && known.is_above(line)) {
            end = start;
        } else if !is_blank(wanted)
            && let Some(len) = len_before_alike(line, wanted)
        {
            return start + len;
        } else {
            break;
        }
    }
    end
}
