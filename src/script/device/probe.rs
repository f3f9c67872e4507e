//! Tells a prompt from output that looks like one, by the cheapest test that is safe on this device.

use super::channel::{DeviceChannel, EnterForm};
use super::dialect::LineKind;
use super::key_probe::KeyProbe;
use super::lines::{self, are_alike, is_blank};
use super::output_end::{PromptRun, RepeatSearch, last_of_repeats, len_before_context};
use super::pager_line::KnownPager;
use super::prompt::{KnownPrompt, ends_as_prompt};
use super::quiet::Confidence;
use super::screen::TextOffset;
use log::debug;
use std::time::Instant;

/// The most unanswered Enters that are sent to test a prompt. After that, only the limit on silence ends the wait.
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
    /// Each Enter brings two prompts, even when it is sent as CR alone.
    doubles_enter: bool,
    pub pager: Option<KnownPager>,
    pub showed_boot_loader: bool,
    asked_for_login: bool,
    /// Its login had a network device's heading, and those do not repeat a command for Enter.
    pub showed_heading: bool,
}

impl Quirks {
    /// Notes a login question. No boot loader asks one, so any that we saw has started its system.
    pub fn saw_login(&mut self) {
        (self.asked_for_login, self.showed_boot_loader) = (true, false);
    }
}

/// The probes that the device has not answered yet. A probe is an empty line, sent to see whether the prompt comes
/// again.
struct PendingProbes {
    count: usize,
    /// The end of the text when the first was sent, and when the last was.
    first: TextOffset,
    last: TextOffset,
    pressed: Instant,
    /// The line at which the last was sent.
    line: Vec<u8>,
    /// Where the reply to the first can start at the earliest. A line loses its padding when it ends.
    earliest: TextOffset,
}

/// What is known about the command whose prompt is looked for.
#[derive(Clone, Copy)]
pub struct CommandFacts {
    /// The command has the prompt in it, and so its output may have too.
    pub quotes_prompt: bool,
    /// It was echoed, and is of a kind that may well print nothing.
    pub may_be_silent: bool,
    /// No command follows whose echo would show that the output went on.
    pub is_last: bool,
}

impl CommandFacts {
    /// Whether a prompt straight behind the echo is to be expected, and so is unlikely to be output.
    fn expects_silence(self) -> bool {
        self.may_be_silent && !self.quotes_prompt
    }
}

/// How a candidate is tested once the device has been quiet.
#[derive(Clone, Copy, PartialEq)]
enum PromptTest {
    /// No test is needed, because a line editor has shown by an escape sequence that it waits for keys.
    Needless,
    /// The line is accepted untested, because a test would be unsafe, would get no reply, or is not worth its delay.
    Skipped,
    /// An empty line is sent, after which a real prompt comes again.
    Enter,
    /// Keys other than Enter are typed and erased; see `key_probe`.
    Keys,
}

impl PromptTest {
    fn after(self, wait: Confidence) -> TestPlan {
        TestPlan { wait, test: self }
    }
}

/// How a candidate is to be confirmed.
struct TestPlan {
    /// The device must first be quiet for as long as a match of this confidence needs.
    wait: Confidence,
    test: PromptTest,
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
    /// Our Enter was answered with more output, so the device ran a command for it.
    pub enter_repeated: bool,
}

/// Knows the device's prompt, and tests lines that may be it.
#[derive(Default)]
pub struct PromptProber {
    pub prompt: KnownPrompt,
    pub quirks: Quirks,
    /// Silence alone has confirmed the last prompt, so it may turn out to have been output.
    pub is_untested: bool,
    pending: Option<PendingProbes>,
    key_probe: Option<KeyProbe>,
}

impl PromptProber {
    /// Where the text ended when the first unanswered empty line was sent, without any padding.
    pub fn pending_since(&self) -> Option<TextOffset> {
        self.pending.as_ref().map(|pending| pending.earliest)
    }

    /// Whether nothing has been printed since the last empty line.
    pub fn is_unanswered(&self, channel: &DeviceChannel) -> bool {
        self.pending.as_ref().is_some_and(|pending| pending.last == channel.screen.end())
    }

    pub fn forget_pending(&mut self) {
        (self.pending, self.key_probe) = (None, None);
    }

    /// Notes that a pager has taken one of our Enters, so that no prompt will answer it.
    pub fn note_probe_taken_by_pager(&mut self) {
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
        let (before_logs, line) = (line.end < text.len(), &text[line]);
        let line = if self.key_probe.is_some() { KeyProbe::without_keys(line) } else { line };
        PromptCandidate { start, before_logs, line: line.to_vec() }
    }

    /// Whether an empty line here certainly repeats the last command.
    pub fn is_boot_loader(&self, line: &[u8]) -> bool {
        (LineKind::BootPrompt.is(line) && (line.ends_with(b" ") || !self.quirks.asked_for_login))
            || (self.quirks.showed_boot_loader && LineKind::Prompt.is(line) && !LineKind::Shell.is(line))
    }

    /// Whether Enter at this line may run the last command again, as it does in debuggers and Python's `cmd`.
    fn enter_may_repeat(&self, line: &[u8], channel: &DeviceChannel) -> bool {
        let prompt = &line[self.output_len(line)..];
        // A line that ends in the known prompt after other text may be a new prompt, which only Enter can show. So
        // `PlainPrompt`, which is only a hint, does not rule Enter out for such a line.
        let has_hint = self.may_be_boot_loader(prompt) || (prompt == line && self.is_plain(line));
        // Behind a prompt of another kind, the line is output or a new program, which has no command to repeat.
        channel.options.prompt.is_some()
            || self.is_known_to_repeat(prompt)
            || (has_hint && self.console_may_repeat())
    }

    /// Whether the program that printed the known prompt may run its last command again for Enter.
    fn console_may_repeat(&self) -> bool {
        let known = &self.prompt.text;
        self.is_known_to_repeat(known) || self.may_be_boot_loader(known) || self.is_plain(known)
    }

    /// Whether the line is a prompt such as `name> `, and no heading has shown that this is a network device.
    fn is_plain(&self, line: &[u8]) -> bool {
        !self.quirks.showed_heading && LineKind::PlainPrompt.find(line).is_some()
    }

    /// Whether the line is the prompt of a boot loader or a debugger. There, Enter may even repeat a command from
    /// before we came.
    fn is_known_to_repeat(&self, line: &[u8]) -> bool {
        self.is_boot_loader(line) || LineKind::Debugger.find(line).is_some()
    }

    fn may_be_boot_loader(&self, line: &[u8]) -> bool {
        self.is_boot_loader(line)
            || (!self.quirks.asked_for_login && LineKind::LooseBootPrompt.find(line).is_some())
    }

    /// Takes the next step towards confirming a candidate in the text after `from`.
    pub fn confirm(
        &mut self,
        channel: &mut DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        confidence: Confidence,
        command: Option<CommandFacts>,
    ) -> Option<ConfirmedPrompt> {
        if self.pending.is_some() {
            return self.read_reply(channel, from, candidate, confidence);
        }
        if let Some(probe) = self.key_probe.as_mut().filter(|probe| probe.start == candidate.start) {
            return probe.advance(channel).then(|| self.accept(channel, from, candidate));
        }
        let TestPlan { wait, test } = self.plan_test(channel, from, candidate, confidence, command);
        if !channel.timer.is_quiet(if candidate.before_logs { wait.max(Confidence::Likely) } else { wait }) {
            return None;
        }
        if self.prompt.text.is_empty() && channel.enter_form == EnterForm::Whole {
            channel.enter_form = match test {
                // Every line editor takes CR alone, and its second prompt for CR LF can come too late to be noticed.
                _ if channel.screen.editor_is_waiting() => EnterForm::Cr,
                // No test will show whether Enter counts twice, and here that would run each command twice.
                PromptTest::Skipped => EnterForm::CrOnTrial,
                _ => EnterForm::Whole,
            };
        }
        match test {
            PromptTest::Enter => self.press_enter(channel, &candidate.line),
            PromptTest::Keys => self.key_probe = Some(KeyProbe::start(candidate.start, channel)),
            PromptTest::Needless | PromptTest::Skipped => {
                let confirmed = self.accept(channel, from, candidate);
                self.is_untested = test == PromptTest::Skipped;
                return Some(confirmed);
            }
        }
        None
    }

    /// Chooses the cheapest test that is safe here. The first rule that fits decides.
    fn plan_test(
        &self,
        channel: &DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        confidence: Confidence,
        command: Option<CommandFacts>,
    ) -> TestPlan {
        let line = &candidate.line[..];
        let at_least_likely = confidence.max(Confidence::Likely);
        if self.prompt.text.is_empty() {
            // The first Enter shows how the device prints its prompt, and there is no command of ours to repeat.
            return match self.is_known_to_repeat(line) {
                true => PromptTest::Skipped.after(at_least_likely),
                false => PromptTest::Enter.after(confidence),
            };
        }
        if self.prompt.has_editor_mark {
            return self.plan_test_in_editor(channel, candidate, confidence);
        }
        let is_known = self.prompt.is(line);
        let is_unfamiliar = !is_known && confidence > Confidence::Likely;
        let printed_nothing =
            || self.is_whole_prompt(line, confidence) && self.has_no_output_before(channel, from, candidate);
        match command {
            // There is no output to cut short, and the next command's echo will show any that comes late.
            Some(command) if command.expects_silence() && !command.is_last && printed_nothing() => {
                PromptTest::Skipped.after(Confidence::Sure)
            }
            // If Enter repeated a command that prints nothing, nothing would show it.
            Some(command)
                if command.expects_silence()
                    && is_known
                    && line.ends_with(b" ")
                    && !self.quirks.showed_heading
                    && printed_nothing() =>
            {
                PromptTest::Keys.after(Confidence::Sure)
            }
            _ if self.quirks.ignores_empty_line => PromptTest::Skipped.after(at_least_likely),
            // If the line is output that pauses, Enter would reach the console behind it.
            Some(_) if is_unfamiliar && self.console_may_repeat() && !channel.screen.editor_is_waiting() => {
                PromptTest::Skipped.after(Confidence::LastResort)
            }
            _ if !self.enter_may_repeat(line, channel) => PromptTest::Enter.after(confidence),
            // In the remaining cases Enter is not safe.
            _ if channel.screen.editor_is_waiting() => PromptTest::Needless.after(at_least_likely),
            Some(command) if command.quotes_prompt => PromptTest::Skipped.after(Confidence::LastResort),
            Some(command) if command.is_last && is_known => match self.quirks.echoes {
                true => PromptTest::Keys.after(confidence),
                // Without a terminal the space cannot be erased, and at the end of input it counts as an empty line.
                false => PromptTest::Skipped.after(confidence.max(Confidence::Unlikely)),
            },
            // A line that is unlike the known prompt may be output that pauses, and nothing else would show that.
            Some(_) if is_unfamiliar => PromptTest::Skipped.after(Confidence::LastResort),
            _ => PromptTest::Skipped.after(at_least_likely),
        }
    }

    /// Chooses the test on a device whose line editor has marked its prompt before.
    fn plan_test_in_editor(
        &self,
        channel: &DeviceChannel,
        candidate: &PromptCandidate,
        confidence: Confidence,
    ) -> TestPlan {
        let line = &candidate.line[..];
        let (is_known, may_repeat) = (self.prompt.is(line), self.enter_may_repeat(line, channel));
        if !channel.screen.editor_is_waiting() {
            // The command probably still runs. A terminal echoes Enter even then, which would add to the output.
            let test =
                if may_repeat || self.console_may_repeat() { PromptTest::Skipped } else { PromptTest::Enter };
            return test.after(Confidence::LastResort);
        }
        let prompt_start = candidate.start + self.output_len(line) as TextOffset;
        let mark_leads = channel.screen.editor_start().is_some_and(|mark| mark <= prompt_start);
        if !(mark_leads || may_repeat || (is_known && self.prompt.above.is_empty())) {
            // The mark came behind the prompt, so only Enter can show where the prompt starts.
            return PromptTest::Enter.after(Confidence::Sure);
        }
        let is_related = || {
            self.is_whole_prompt(line, confidence)
                && self.prompt.confidence(line, b"", None) == Some(Confidence::Sure)
        };
        PromptTest::Needless.after(if is_known || is_related() {
            Confidence::Sure
        } else if ends_as_prompt(line) {
            Confidence::Likely
        } else {
            Confidence::Doubtful
        })
    }

    /// Whether the line is surely a prompt, and has arrived up to its last character.
    fn is_whole_prompt(&self, line: &[u8], confidence: Confidence) -> bool {
        confidence == Confidence::Sure && (self.prompt.is(line) || self.prompt.ends_alike(line))
    }

    /// Whether no output stands between `from` and the candidate. That cannot be told where each Enter brings
    /// two prompts.
    fn has_no_output_before(
        &self,
        channel: &DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
    ) -> bool {
        let before = channel.screen.between(from, candidate.start);
        !self.quirks.doubles_enter
            && self.output_len(&candidate.line) == 0
            && len_before_context(before, &self.prompt.above, &self.prompt) == 0
    }

    /// How much output stands before the known prompt in the line, if it ends in that.
    fn output_len(&self, line: &[u8]) -> usize {
        if self.prompt.text.is_empty() {
            0
        } else {
            line.strip_suffix(&self.prompt.text[..]).map_or(0, <[u8]>::len)
        }
    }

    /// Takes the candidate for the prompt without the test with Enter.
    pub fn accept(
        &mut self,
        channel: &DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
    ) -> ConfirmedPrompt {
        let mut line = &candidate.line[..];
        if let Some(len) =
            self.key_probe.as_ref().and(memchr::memmem::rfind(line, self.prompt.text.trim_ascii_end()))
        {
            line = &line[..line.len().min(len + self.prompt.text.len())];
        }
        let mark = channel.screen.editor_start().filter(|&mark| {
            from <= mark && mark < candidate.start + line.trim_ascii_end().len() as TextOffset
        });
        let skipped =
            mark.map_or(self.output_len(line), |mark| mark.saturating_sub(candidate.start) as usize);
        let before = channel.screen.between(from, candidate.start);
        // Only a probe can show which lines belong above a new prompt, but the common ones are known.
        let context = lines::finished_lines(before).next().filter(|line| LineKind::AbovePrompt.is(line));
        let mut above = self.prompt.above.clone();
        above.retain(|line| is_blank(line) || !LineKind::AbovePrompt.is(line));
        above.splice(..0, context.map(<[u8]>::to_vec));
        let run = PromptRun { start: before.len() + skipped, above, ..PromptRun::default() };
        let confirmed = self.learn(channel, from, &line[skipped..], run);
        ConfirmedPrompt { end: confirmed.end.min(mark.unwrap_or(TextOffset::MAX)), ..confirmed }
    }

    fn press_enter(&mut self, channel: &mut DeviceChannel, line: &[u8]) {
        debug!("{} may be the prompt; pressing Enter to see whether it comes again", channel.quote(line));
        // U-Boot repeats its last command for an empty line, but not for a line with a space.
        channel.type_on_guess(if self.may_be_boot_loader(line) { b" " } else { b"" });
        let (last, pressed) = (channel.screen.end(), channel.timer.now());
        let padding =
            channel.screen.line().iter().rev().take_while(|&&byte| byte == b' ').count() as TextOffset;
        let (count, first, earliest) = self
            .pending
            .as_ref()
            .map_or((0, last, last - padding), |pending| (pending.count, pending.first, pending.earliest));
        self.pending =
            Some(PendingProbes { count: count + 1, first, last, pressed, line: line.to_vec(), earliest });
    }

    fn read_reply(
        &mut self,
        channel: &mut DeviceChannel,
        from: TextOffset,
        candidate: &PromptCandidate,
        confidence: Confidence,
    ) -> Option<ConfirmedPrompt> {
        let &PendingProbes { count, first, last, pressed, ref line, earliest } = self.pending.as_ref()?;
        let is_new = candidate.start >= last - line.len().min((first - earliest) as usize) as TextOffset;
        let index = |offset| channel.screen.between(from, offset).len();
        let search =
            RepeatSearch { text: channel.screen.since(from), prompt: &candidate.line, known: &self.prompt };
        let learning = self.prompt.text.is_empty();
        let expected = if self.quirks.doubles_enter { 2 * count + 1 } else { count };
        let bound = if self.quirks.doubles_enter { 0 } else { index(earliest) };
        let run = search.run(index(candidate.start), bound, expected + usize::from(learning));
        if run.repeats == 0 && is_new && are_alike(line, &candidate.line) {
            // Our Enter was followed by more output and the same prompt. Either it repeated the command, or the output
            // had only paused and one more prompt will come. A long silence shows that it repeated the command.
            let is_over = channel.timer.is_quiet(Confidence::LastResort);
            return is_over
                .then(|| ConfirmedPrompt { enter_repeated: true, ..self.accept(channel, from, candidate) });
        }
        if run.repeats == 0 || candidate.start < earliest {
            // A command that reads keys may have taken our Enter, or this is more output.
            let confidence =
                if is_new { confidence.max(Confidence::Doubtful) } else { Confidence::LastResort };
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
        if learning && run.repeats > count && channel.enter_form == EnterForm::Whole {
            debug!("the device takes Enter for two keys; trying CR alone");
            (channel.enter_form, self.pending) = (EnterForm::Cr, None);
            self.press_enter(channel, &candidate.line);
            return None;
        }
        if learning {
            (self.quirks.omits_line_end, self.quirks.doubles_enter) =
                (run.omits_line_end, run.repeats > count);
        }
        // A command that ran again and printed the same would look like a new line above the prompt.
        let context_lines = |above: &[Vec<u8>]| {
            above.iter().filter(|line| !is_blank(line) && !LineKind::AbovePrompt.is(line)).count()
        };
        if self.prompt.is(&candidate.line) && context_lines(&run.above) > context_lines(&self.prompt.above) {
            return Some(ConfirmedPrompt { enter_repeated: true, ..self.accept(channel, from, candidate) });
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
        let len = len_before_context(&text[..run.start], &run.above, &self.prompt);
        if !self.prompt.is(line) {
            debug!("the prompt is {}, with {} lines above it", channel.quote(line), run.above.len());
        }
        self.prompt = KnownPrompt {
            text: line.to_vec(),
            above: run.above,
            has_editor_mark: channel.screen.editor_is_waiting() && LineKind::PlainPrompt.find(line).is_none(),
            is_zsh: channel.screen.editor_start().is_some_and(|mark| mark >= channel.screen.end()),
        };
        self.forget_pending();
        self.is_untested = false;
        ConfirmedPrompt {
            enter_repeated: false,
            end: channel.screen.end() - (text.len() - len) as TextOffset,
            early_echo: None,
            space_echoed: run.space_echoed,
        }
    }
}
