//! Tells a prompt from text that looks like one: only a prompt comes again after an empty line.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::lines;
use super::prompt::KnownPrompt;
use super::quiet::Confidence;
use super::repeats::{PromptRun, RepeatSearch, before_above, last_of_repeats};
use super::screen::TextOffset;
use std::time::Instant;

/// After this many empty lines without a reply, the time limit decides.
const MOST_PROBES: usize = 16;

/// What the device has shown of its ways.
#[derive(Default)]
pub struct Quirks {
    pub echoes: bool,
    /// It goes no further until a terminal query is answered.
    pub waits_for_reports: bool,
    /// It answers an empty line with nothing.
    pub ignores_empty_line: bool,
    /// It does not echo the line end.
    pub omits_line_end: bool,
    /// It takes CR LF for two line ends.
    doubles_enter: bool,
    pub showed_boot_loader: bool,
    asked_for_login: bool,
}

impl Quirks {
    /// No boot loader asks for one, so any that we saw has handed over.
    pub fn saw_login(&mut self) {
        (self.asked_for_login, self.showed_boot_loader) = (true, false);
    }
}

/// Empty lines that the device has not answered yet.
struct PendingProbes {
    count: usize,
    /// The end of the text when the first was sent, and when the last was.
    first: TextOffset,
    last: TextOffset,
    pressed: Instant,
}

/// A line that may be the prompt.
pub struct PromptCandidate {
    pub line: Vec<u8>,
    pub start: TextOffset,
    /// Log messages have followed it.
    pub before_logs: bool,
}

pub struct ConfirmedPrompt {
    /// Where the output ends.
    pub end: TextOffset,
    /// A line end in the output that was the echo of our Enter.
    pub early_echo: Option<TextOffset>,
    /// A space that we typed reached the prompt.
    pub space_echoed: bool,
}

#[derive(Default)]
pub struct PromptProber {
    pub prompt: KnownPrompt,
    pub quirks: Quirks,
    pending: Option<PendingProbes>,
}

impl PromptProber {
    /// Where the text ended when the first unanswered empty line was sent.
    pub fn pending_since(&self) -> Option<TextOffset> {
        self.pending.as_ref().map(|pending| pending.first)
    }

    /// Whether nothing has been printed since the last empty line.
    pub fn is_unanswered(&self, link: &DeviceChannel) -> bool {
        self.pending.as_ref().is_some_and(|pending| pending.last == link.screen.end())
    }

    pub fn forget_pending(&mut self) {
        self.pending = None;
    }

    /// Something other than the command line has taken an Enter.
    pub fn lose_one(&mut self) {
        self.pending.take_if(|pending| {
            pending.count -= 1;
            pending.count == 0
        });
    }

    pub fn candidate(&self, link: &DeviceChannel, from: TextOffset) -> PromptCandidate {
        let text = link.screen.since(from);
        let mut line = lines::waiting_line(text);
        if self.pending.is_some() {
            line = last_of_repeats(text, line);
        }
        let start = link.screen.end() - (text.len() - line.start) as TextOffset;
        PromptCandidate { start, before_logs: line.end < text.len(), line: text[line].to_vec() }
    }

    /// Whether an empty line here certainly repeats the last command.
    pub fn is_boot_loader(&self, line: &[u8]) -> bool {
        LineKind::BootPrompt.is(line)
            || (self.quirks.showed_boot_loader && LineKind::Prompt.is(line) && !LineKind::Shell.is(line))
    }

    /// Takes the next step towards confirming a candidate in the text after `from`. `quoted` says that the
    /// command has the prompt in it.
    pub fn confirm(
        &mut self,
        link: &mut DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        trust: Confidence,
        quoted: bool,
    ) -> Option<ConfirmedPrompt> {
        if self.pending.is_some() {
            return self.read_reply(link, from, candidate, trust);
        }
        let same = self.prompt.is(&candidate.line);
        let marked = link.screen.editor_is_waiting();
        let (trust, probe) = match (self.prompt.has_editor_mark, marked) {
            (true, true) => (Confidence::Sure, !same || !self.prompt.above.is_empty()),
            // A terminal echoes Enter even while a command runs, which would add to its output.
            (true, false) => (Confidence::LastResort, true),
            _ if self.quirks.ignores_empty_line => (trust.max(Confidence::Likely), false),
            _ if self.is_boot_loader(&candidate.line) => {
                (trust.max(Confidence::Likely), quoted || !(same || self.prompt.text.is_empty()))
            }
            _ => (trust, true),
        };
        if !link.timer.is_quiet(if candidate.before_logs { trust.max(Confidence::Likely) } else { trust }) {
            return None;
        }
        if probe {
            self.press_enter(link, &candidate.line);
            return None;
        }
        Some(self.accept(link, from, candidate))
    }

    /// Takes the candidate for the prompt without a test.
    pub fn accept(
        &mut self,
        link: &DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
    ) -> ConfirmedPrompt {
        let known = !self.prompt.text.is_empty() && candidate.line.ends_with(&self.prompt.text);
        let skipped = if known { candidate.line.len() - self.prompt.text.len() } else { 0 };
        let start = link.screen.between(from, candidate.start).len() + skipped;
        let ending = PromptRun { start, above: self.prompt.above.clone(), ..PromptRun::default() };
        self.learn(link, from, &candidate.line[skipped..], ending)
    }

    fn press_enter(&mut self, link: &mut DeviceChannel, line: &[u8]) {
        // U-Boot repeats its last command for an empty line, and not for a blank one.
        let may_repeat = |line| {
            self.is_boot_loader(line)
                || (!self.quirks.asked_for_login && LineKind::LooseBootPrompt.find(line).is_some())
        };
        link.type_on_guess(if may_repeat(line) || may_repeat(&self.prompt.text) { b" " } else { b"" });
        let (last, pressed) = (link.screen.end(), link.timer.now());
        let (count, first) =
            self.pending.as_ref().map_or((0, last), |pending| (pending.count, pending.first));
        self.pending = Some(PendingProbes { count: count + 1, first, last, pressed });
    }

    fn read_reply(
        &mut self,
        link: &mut DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        trust: Confidence,
    ) -> Option<ConfirmedPrompt> {
        let &PendingProbes { count, first, last, pressed } = self.pending.as_ref()?;
        let index = |place| link.screen.between(from, place).len();
        let search =
            RepeatSearch { text: link.screen.since(from), prompt: &candidate.line, known: &self.prompt };
        let learning = self.prompt.text.is_empty();
        let expected = if self.quirks.doubles_enter { 2 * count + 1 } else { count };
        let earliest = if self.quirks.doubles_enter { 0 } else { index(first) };
        let ending = search.run(index(candidate.start), earliest, expected + usize::from(learning));
        if ending.repeats == 0 || candidate.start < first {
            // A command that reads keys may have taken our Enter, or this is more output.
            let trust = if candidate.start >= last {
                trust.max(Confidence::Doubtful)
            } else {
                Confidence::LastResort
            };
            if count < MOST_PROBES && link.timer.is_quiet(trust) {
                self.press_enter(link, &candidate.line);
            }
            return None;
        }
        // The space at the end of a prompt may be yet to come.
        let whole = !ending.spaced || self.prompt.is(&candidate.line) || candidate.line.ends_with(b" ");
        let over = match ending.repeats >= expected && whole {
            true => link.timer.is_reply_settled(pressed),
            false => link.timer.is_quiet(Confidence::Doubtful),
        };
        if !over {
            return None;
        }
        if learning {
            (self.quirks.omits_line_end, self.quirks.doubles_enter) = (ending.glued, ending.repeats > count);
        }
        let early =
            ending.glued && !self.quirks.omits_line_end && link.screen.since(first).starts_with(b"\n");
        let confirmed = self.learn(link, from, &candidate.line, ending);
        Some(ConfirmedPrompt { early_echo: early.then_some(first), ..confirmed })
    }

    fn learn(
        &mut self,
        link: &DeviceChannel,
        from: TextOffset,
        line: &[u8],
        ending: PromptRun,
    ) -> ConfirmedPrompt {
        let text = link.screen.since(from);
        let len = before_above(&text[..ending.start], &ending.above, &self.prompt);
        self.prompt = KnownPrompt {
            text: line.to_vec(),
            above: ending.above,
            has_editor_mark: link.screen.editor_is_waiting(),
        };
        self.pending = None;
        ConfirmedPrompt {
            end: link.screen.end() - (text.len() - len) as TextOffset,
            early_echo: None,
            space_echoed: ending.spaced,
        }
    }
}
