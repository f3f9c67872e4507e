//! Decides whether a command's answer is a rejection, by its shape as much as by its words.
//!
//! A few wordings count whatever follows them. The many others count only in a short answer, since a long one may
//! start with anything, and not in a Unix shell, where a file or a program may say anything.

use super::dialect::{LineKind, before_log};
use super::lines::{is_blank, without_log};
use super::prompt::KnownPrompt;
use crate::text::LF;
use memchr::memmem;
use regex::bytes::Regex;
use std::ops::Range;

/// A rejection lies within this many bytes of the answer's start.
pub const HEAD_BYTES: usize = 2048;
/// A complaint, with its hints, has no more lines than this.
const SHORT_ANSWER_LINES: usize = 4;

/// What the start of an answer says about its command.
pub enum Verdict {
    /// More text is needed, and none may be passed on yet.
    Undecided,
    NoRejection,
    /// The command was rejected with the line in this range.
    Rejected(Range<usize>),
}

/// Judges the answer to one command.
pub struct RejectionCheck {
    command: Vec<u8>,
    in_shell: bool,
    /// `--reject`, which replaces all built-in rules.
    given: Option<Regex>,
}

impl RejectionCheck {
    pub fn new(command: &[u8], prompt: &KnownPrompt, given: Option<Regex>) -> Self {
        Self { command: command.trim_ascii().to_vec(), in_shell: prompt.is_shell_prompt(), given }
    }

    /// Judges the answer so far, which is all of it if `complete`.
    pub fn verdict(&self, answer: &[u8], complete: bool) -> Verdict {
        let is_whole = complete && answer.len() <= HEAD_BYTES;
        let may_grow = !complete && answer.len() <= HEAD_BYTES;
        let mut lines = head_lines(answer, complete);
        let mut caret = None;
        let (range, first) = loop {
            let Some((range, line)) = lines.next() else {
                return match caret {
                    _ if may_grow => Verdict::Undecided,
                    Some(range) if is_whole => Verdict::Rejected(range),
                    _ => Verdict::NoRejection,
                };
            };
            if self.is_rejection(line) {
                return Verdict::Rejected(range);
            } else if self.is_caret(line) {
                caret = Some(range);
            } else if !self.is_lead_in(line) {
                break (range, line);
            }
        };
        let rest: Vec<_> = lines.take(2 * SHORT_ANSWER_LINES).collect();
        let is_short = rest.len() < SHORT_ANSWER_LINES;
        let objects =
            || !LineKind::DisplayCommand.is(&self.command) && self.is_complaint(first, LineKind::Objection);
        if caret.is_some() || (is_short && (self.is_complaint(first, LineKind::Complaint) || objects())) {
            return match (is_whole, may_grow) {
                (true, _) => Verdict::Rejected(range),
                (_, true) => Verdict::Undecided,
                _ => Verdict::NoRejection,
            };
        }
        if !is_whole || self.given.is_some() {
            return Verdict::NoRejection;
        }
        // A complaint may follow a heading, or a line that says what is being tried.
        let is_hop = (LineKind::HopCommand.is(&self.command)
            || (!self.in_shell && LineKind::HopStart.is(first)))
            && rest.len() < 2 * SHORT_ANSWER_LINES;
        let under_caret = rest.iter().position(|(_, line)| is_short && self.is_caret(line));
        let complaint = [(range, first)].into_iter().chain(rest.iter().cloned()).find(|(_, line)| {
            (is_hop && LineKind::HopFailure.is(line))
                || (is_short && self.is_complaint(line, LineKind::CommandComplaint))
        });
        let found = complaint.or_else(|| rest.get((under_caret? + 1).min(rest.len() - 1)).cloned());
        found.map_or(Verdict::NoRejection, |(range, _)| Verdict::Rejected(range))
    }

    /// Whether the line says nothing by itself, and may stand before a rejection.
    pub fn is_lead_in(&self, line: &[u8]) -> bool {
        is_blank(without_log(line))
            || line
                .trim_ascii()
                .strip_suffix(&self.command[..])
                .is_some_and(|label| matches!(label, b"" | b"Command: "))
            || LineKind::LeadIn.is(line)
    }

    fn is_rejection(&self, line: &[u8]) -> bool {
        if let Some(given) = &self.given {
            return given.is_match(line) || given.is_match(line.trim_ascii());
        }
        let lists_commands = || LineKind::CommandList.is(line) && !LineKind::HelpCommand.is(&self.command);
        LineKind::Rejection.is(line)
            || (!self.in_shell && (LineKind::DeviceError.is(line) || lists_commands()))
    }

    fn uses_shape(&self) -> bool {
        self.given.is_none() && !self.in_shell
    }

    /// Whether the line only points at a place in the command.
    fn is_caret(&self, line: &[u8]) -> bool {
        self.uses_shape() && line.contains(&b'^') && LineKind::LeadIn.is(line)
    }

    /// Whether the line complains in the words of `kind`, or about the command itself.
    fn is_complaint(&self, line: &[u8], kind: LineKind) -> bool {
        self.uses_shape()
            && (LineKind::CommandComplaint.is(line)
                || (kind.is(line) && !LineKind::VerbatimCommand.is(&self.command)))
            && !(LineKind::Harmless.is(line) || before_log(line).is_some())
            && !(LineKind::HelpCommand.is(&self.command) || self.is_filtered_for(line))
    }

    /// Whether the command asks for lines like this one, as `show log | include failed` does.
    fn is_filtered_for(&self, line: &[u8]) -> bool {
        let mut words = self.command.rsplit(|byte| !byte.is_ascii_alphanumeric());
        let wanted = words.find(|word| !word.is_empty());
        self.command.contains(&b'|')
            && wanted.is_some_and(|word| {
                memmem::find(&line.to_ascii_lowercase(), &word.to_ascii_lowercase()).is_some()
            })
    }
}

/// The finished lines at the start of an answer that are not blank, each with the range that includes its LF.
fn head_lines(answer: &[u8], complete: bool) -> impl Iterator<Item = (Range<usize>, &[u8])> {
    let mut end = 0;
    let lines = answer.split_inclusive(|&byte| byte == LF).map_while(move |line| {
        let start = end;
        end += line.len();
        let text = line.strip_suffix(&[LF]).or(complete.then_some(line))?;
        (end <= HEAD_BYTES).then_some((start..end, text))
    });
    lines.filter(|(_, line)| !is_blank(line))
}
