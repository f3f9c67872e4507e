//! Tells a prompt from text that looks like one: only a prompt comes again after an empty line.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::lines;
use super::pager_line::KnownPager;
use super::prompt::KnownPrompt;
use super::quiet::Confidence;
use super::repeats::{PromptRun, RepeatSearch, before_above, last_of_repeats};
use super::screen::TextOffset;
use std::time::Instant;

/// After this many empty lines without a reply, the time limit decides.
const MOST_PROBES: usize = 16;

/// What the device has shown of its behaviour so far.
#[derive(Default)]
pub struct Quirks {
    /// It echoes the text that we type.
    pub echoes: bool,
    /// It goes no further until a terminal query is answered.
    pub waits_for_reports: bool,
    /// It answers an empty line with nothing.
    pub ignores_empty_line: bool,
    /// It does not echo the line end.
    pub omits_line_end: bool,
    /// It takes CR LF for two line ends.
    doubles_enter: bool,
    pub pager: Option<KnownPager>,
    pub showed_boot_loader: bool,
    asked_for_login: bool,
}

impl Quirks {
    /// Notes a login question. No boot loader asks one, so any that we saw has started its system.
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

/// What is known about a command's output once the prompt behind it is confirmed.
pub struct ConfirmedPrompt {
    /// Where the output ends.
    pub end: TextOffset,
    /// A line end in the output that was the echo of our Enter.
    pub early_echo: Option<TextOffset>,
    /// A space that we typed reached the prompt.
    pub space_echoed: bool,
}

/// Knows the device's prompt, and tests lines that may be it.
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
    pub fn is_unanswered(&self, channel: &DeviceChannel) -> bool {
        self.pending.as_ref().is_some_and(|pending| pending.last == channel.screen.end())
    }

    pub fn forget_pending(&mut self) {
        self.pending = None;
    }

    /// Notes that a pager has taken one of our Enters, so that no prompt will answer it.
    pub fn lose_one(&mut self) {
        self.pending.take_if(|pending| {
            pending.count -= 1;
            pending.count == 0
        });
    }

    /// The line at which the device may be waiting, in the text after `from`.
    pub fn candidate(&self, channel: &DeviceChannel, from: TextOffset) -> PromptCandidate {
        let text = channel.screen.since(from);
        let mut line = lines::waiting_line(text);
        if self.pending.is_some() {
            line = last_of_repeats(text, line);
        }
        let start = channel.screen.end() - (text.len() - line.start) as TextOffset;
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
        channel: &mut DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        confidence: Confidence,
        quoted: bool,
    ) -> Option<ConfirmedPrompt> {
        if self.pending.is_some() {
            return self.read_reply(channel, from, candidate, confidence);
        }
        let same = self.prompt.is(&candidate.line);
        let marked = channel.screen.editor_is_waiting();
        let (confidence, probe) = match (self.prompt.has_editor_mark, marked) {
            (true, true) => (Confidence::Sure, !same || !self.prompt.above.is_empty()),
            // A terminal echoes Enter even while a command runs, which would add to its output.
            (true, false) => (Confidence::LastResort, true),
            _ if self.quirks.ignores_empty_line => (confidence.max(Confidence::Likely), false),
            _ if self.is_boot_loader(&candidate.line) => {
                (confidence.max(Confidence::Likely), quoted || !(same || self.prompt.text.is_empty()))
            }
            _ => (confidence, true),
        };
        if !channel.timer.is_quiet(if candidate.before_logs {
            confidence.max(Confidence::Likely)
        } else {
            confidence
        }) {
            return None;
        }
        if probe {
            self.press_enter(channel, &candidate.line);
            return None;
        }
        Some(self.accept(channel, from, candidate))
    }

    /// Takes the candidate for the prompt without a test.
    pub fn accept(
        &mut self,
        channel: &DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
    ) -> ConfirmedPrompt {
        let known = !self.prompt.text.is_empty() && candidate.line.ends_with(&self.prompt.text);
        let skipped = if known { candidate.line.len() - self.prompt.text.len() } else { 0 };
        let start = channel.screen.between(from, candidate.start).len() + skipped;
        let run = PromptRun { start, above: self.prompt.above.clone(), ..PromptRun::default() };
        self.learn(channel, from, &candidate.line[skipped..], run)
    }

    fn press_enter(&mut self, channel: &mut DeviceChannel, line: &[u8]) {
        // U-Boot repeats its last command for an empty line, and not for a blank one.
        let may_repeat = |line| {
            self.is_boot_loader(line)
                || (!self.quirks.asked_for_login && LineKind::LooseBootPrompt.find(line).is_some())
        };
        channel.type_on_guess(if may_repeat(line) || may_repeat(&self.prompt.text) { b" " } else { b"" });
        let (last, pressed) = (channel.screen.end(), channel.timer.now());
        let (count, first) =
            self.pending.as_ref().map_or((0, last), |pending| (pending.count, pending.first));
        self.pending = Some(PendingProbes { count: count + 1, first, last, pressed });
    }

    fn read_reply(
        &mut self,
        channel: &mut DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        confidence: Confidence,
    ) -> Option<ConfirmedPrompt> {
        let &PendingProbes { count, first, last, pressed } = self.pending.as_ref()?;
        let index = |offset| channel.screen.between(from, offset).len();
        let search =
            RepeatSearch { text: channel.screen.since(from), prompt: &candidate.line, known: &self.prompt };
        let learning = self.prompt.text.is_empty();
        let expected = if self.quirks.doubles_enter { 2 * count + 1 } else { count };
        let earliest = if self.quirks.doubles_enter { 0 } else { index(first) };
        let run = search.run(index(candidate.start), earliest, expected + usize::from(learning));
        if run.repeats == 0 || candidate.start < first {
            // A command that reads keys may have taken our Enter, or this is more output.
            let confidence = if candidate.start >= last {
                confidence.max(Confidence::Doubtful)
            } else {
                Confidence::LastResort
            };
            if count < MOST_PROBES && channel.timer.is_quiet(confidence) {
                self.press_enter(channel, &candidate.line);
            }
            return None;
        }
        // The space at the end of a prompt may be yet to come.
        let whole = !run.space_echoed || self.prompt.is(&candidate.line) || candidate.line.ends_with(b" ");
        let over = match run.repeats >= expected && whole {
            true => channel.timer.is_reply_settled(pressed),
            false => channel.timer.is_quiet(Confidence::Doubtful),
        };
        if !over {
            return None;
        }
        if learning {
            (self.quirks.omits_line_end, self.quirks.doubles_enter) =
                (run.omits_line_end, run.repeats > count);
        }
        let early = run.omits_line_end
            && !self.quirks.omits_line_end
            && channel.screen.since(first).starts_with(b"\n");
        let confirmed = self.learn(channel, from, &candidate.line, run);
        Some(ConfirmedPrompt { early_echo: early.then_some(first), ..confirmed })
    }

    fn learn(
        &mut self,
        channel: &DeviceChannel,
        from: TextOffset,
        line: &[u8],
        run: PromptRun,
    ) -> ConfirmedPrompt {
        let text = channel.screen.since(from);
        let len = before_above(&text[..run.start], &run.above, &self.prompt);
        self.prompt = KnownPrompt {
            text: line.to_vec(),
            above: run.above,
            has_editor_mark: channel.screen.editor_is_waiting(),
        };
        self.pending = None;
        ConfirmedPrompt {
            end: channel.screen.end() - (text.len() - len) as TextOffset,
            early_echo: None,
            space_echoed: run.space_echoed,
        }
    }
}
