//! One command line, from typing it to the prompt after its output.

use super::channel::DeviceChannel;
use super::dialect::{LineKind, before_log};
use super::echo::EchoMatcher;
use super::interface::{DeviceFailure, DeviceFailureKind, NextStatement};
use super::lines::{are_alike, backwards, finished_lines, is_blank};
use super::output::CommandOutput;
use super::output_end::MOST_BETWEEN;
use super::pager::PagerTracker;
use super::probe::{CommandFacts, ConfirmedPrompt, PromptCandidate, PromptProber};
use super::prompt::{KnownPrompt, PromptShape, prompt_shape};
use super::quiet::Confidence;
use super::quote::Quoter;
use super::rejection::RejectionCheck;
use super::screen::TextOffset;
use crate::text::LF;
use crate::text::ansi::{PASTE_END, PASTE_START};

/// The most output that is held back while something about it is in doubt.
const MAX_HELD_BYTES: TextOffset = 16 * 1024;
/// The most lines at the end of the output that are held back because they may be a prompt, a repeat of the
/// prompt, or a line that the device prints above it.
const HELD_LINES: usize = 16;

/// How a command line ended.
#[derive(PartialEq)]
pub enum CommandOutcome {
    Finished,
    /// The command ended the session, and the connection stays.
    LoggedOut,
    /// The device rejected the command with this line.
    Rejected(Vec<u8>),
    /// The echo shows that the device got another command.
    Altered,
    /// The device ran the command again for the Enter that tested its prompt.
    Repeated,
    /// The connection behind a hop has ended with this line, and the gateway's prompt has come back.
    HopLost(Vec<u8>),
}

/// How the device has echoed a command.
enum Echoed {
    Unknown,
    Whole,
    /// The echo differs from the command that we typed, and this is its text.
    Altered(Vec<u8>),
}

/// A command line that has been typed, and whose prompt has not come yet.
pub struct RunningCommand {
    pub text: Vec<u8>,
    /// What messages call it: the text, or the command whose question it answers.
    pub name: Vec<u8>,
    /// The text is a one-key answer to a question, and Enter has not been pressed after it.
    owes_enter: bool,
    /// Another line follows, which may be the answer to a question.
    has_next_line: bool,
    /// The command, or the one whose question it answers, may end the session without a prompt.
    pub may_disconnect: bool,
    /// The prompt at which we typed.
    prompt: Vec<u8>,
    /// The start of the line on which we typed.
    typed_at: TextOffset,
    /// `None` once the end of the echo is certain.
    echo: Option<EchoMatcher>,
    /// What the echo has shown so far.
    echoed: Echoed,
    /// The text answers a question, which may hide it or take only a part of it.
    is_answer: bool,
    /// Where the output starts.
    start: TextOffset,
    /// The output began on the prompt's line, so the device starts each prompt with a line end.
    inline: bool,
    pager: PagerTracker,
    output: CommandOutput,
}

impl RunningCommand {
    pub fn start(
        text: Vec<u8>,
        has_next_line: bool,
        before: Option<&Self>,
        channel: &mut DeviceChannel,
        prober: &PromptProber,
    ) -> Self {
        let line = channel.screen.line();
        let asker = if !prober.prompt.is(line) && LineKind::Question.is(line) { before } else { None };
        let name = asker.map_or(&text, |asker| &asker.name).clone();
        let owes_enter = asker.is_some() && text.len() == 1;
        let may_disconnect = before.is_some_and(|before| before.may_disconnect)
            || LineKind::LogoutCommand.is(&text)
            || LineKind::RestartCommand.is(&text);
        // A shell's editor completes words at a typed Tab, but keeps one that is pasted.
        let is_pasted = text.contains(&b'\t')
            && prober.prompt.is_shell_prompt()
            && channel.screen.editor_start().is_some();
        let echo = Some(EchoMatcher::new(&text, &mut channel.screen, &prober.quirks));
        if owes_enter {
            channel.press(&text)
        } else if is_pasted {
            channel.type_line(&[PASTE_START, &text, PASTE_END].concat(), false)
        } else {
            channel.type_line(&text, false)
        }
        let (typed_at, start) = (channel.screen.line_start(), channel.screen.end());
        let check = RejectionCheck::new(&text, &prober.prompt, channel.options.reject.clone());
        let may_ask = has_next_line || LineKind::DestructiveCommand.is(&text);
        let pager = PagerTracker::for_command(&text, may_ask, &channel.screen);
        let output = CommandOutput::new(start, check);
        Self {
            text,
            name,
            owes_enter,
            has_next_line,
            may_disconnect,
            prompt: prober.prompt.text.clone(),
            typed_at,
            echo,
            start,
            echoed: Echoed::Unknown,
            is_answer: asker.is_some(),
            inline: false,
            pager,
            output,
        }
    }

    /// The error for an outcome that ends the run.
    pub fn failure(&self, outcome: &CommandOutcome, channel: &DeviceChannel) -> Option<DeviceFailure> {
        let name = channel.quote(&self.name);
        let echo_note = match &self.echoed {
            Echoed::Altered(echo) => {
                let was_cut = self.text.starts_with(echo.trim_ascii());
                let advice =
                    if was_cut { "shorten the command, or try --char-delay" } else { "try --char-delay" };
                Some(format!("it was echoed as {}; {advice}", channel.quote(echo.trim_ascii())))
            }
            _ => None,
        };
        let (kind, message) = match outcome {
            CommandOutcome::Finished | CommandOutcome::LoggedOut => return None,
            CommandOutcome::Rejected(line) => {
                let options = &channel.options;
                let may_need_enable = LineKind::Unprivileged.find(&self.prompt).is_some()
                    && !options.secrets.is_empty()
                    && options.enable_password.is_none()
                    && options.enable_command.is_none();
                let note = match echo_note {
                    Some(note) => format!("; {note}"),
                    None if may_need_enable => "; if it needs enable, set TELNET_ENABLE_PASSWORD".into(),
                    None => String::new(),
                };
                (
                    DeviceFailureKind::Rejected,
                    format!("the device rejected {name}: {}{note}", channel.quote(line)),
                )
            }
            CommandOutcome::Altered => (
                DeviceFailureKind::Misunderstood,
                format!("the device did not get {name} as it was typed: {}", echo_note?),
            ),
            CommandOutcome::HopLost(line) => (
                DeviceFailureKind::Lost,
                format!("the hop ended while running {name}: {}", channel.quote(line)),
            ),
            CommandOutcome::Repeated => {
                let pattern = Quoter::new(&channel.options).pattern_for(channel.screen.line());
                let why = format!(
                    "the device seems to have run {name} again, for the Enter that tested its prompt"
                );
                (
                    DeviceFailureKind::Misunderstood,
                    format!("{why}; give --prompt '{pattern}$', and no such Enter is sent"),
                )
            }
        };
        log::debug!("{message}");
        Some(DeviceFailure { kind, message })
    }

    /// The text before this offset is no longer needed.
    pub fn needs_from(&self) -> TextOffset {
        if self.echo.is_some() { self.typed_at } else { self.output.taken() }
    }

    pub fn advance(
        &mut self,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Option<CommandOutcome> {
        channel.settle_enter_form(self.typed_at);
        if self.awaits_enter(channel) || self.skip_echo(channel, prober) {
            return None;
        }
        let mut has_candidate = false;
        if !self.pager.turn(channel, prober) {
            let candidate = prober.candidate(channel, self.start);
            if let Some(confidence) = self.confidence(&candidate, channel, prober) {
                let facts = Some(self.facts(channel, &prober.prompt));
                if let Some(confirmed) = prober.confirm(channel, self.start, &candidate, confidence, facts) {
                    return Some(self.finish(channel, &confirmed));
                }
                has_candidate = true;
            } else if let Some(outcome) = self.end_without_prompt(channel, prober) {
                return Some(outcome);
            }
        }
        self.stream(has_candidate, channel, prober);
        None
    }

    fn facts(&self, channel: &DeviceChannel, prompt: &KnownPrompt) -> CommandFacts {
        CommandFacts {
            quotes_prompt: memchr::memmem::find(&self.text, prompt.text.trim_ascii()).is_some()
                && prompt.text.trim_ascii().len() > 1,
            may_be_silent: matches!(self.echoed, Echoed::Whole)
                && !prompt.is_shell_prompt()
                && !channel.screen.may_prompt_early()
                && !LineKind::DisplayCommand.is(&self.text),
            is_last: !self.has_next_line && channel.options.next == NextStatement::End,
        }
    }

    /// Presses Enter after a one-key answer, but only if the device stays on the question's line: where the key alone
    /// was enough, Enter would answer the next question. Returns whether that is still undecided.
    fn awaits_enter(&mut self, channel: &mut DeviceChannel) -> bool {
        self.owes_enter &= channel.screen.line_start() == self.typed_at;
        if !self.owes_enter {
            return false;
        }
        let is_echoed = channel.screen.since(self.start) == self.text;
        let confidence = match LineKind::OneKey.is(channel.screen.between(self.typed_at, self.start)) {
            true => Confidence::LastResort,
            false if is_echoed => Confidence::Likely,
            false => Confidence::Doubtful,
        };
        if channel.timer.is_quiet(confidence) {
            self.owes_enter = false;
            channel.type_line(b"", false);
        }
        self.owes_enter
    }

    /// Ends the command because no more text will come. `None` means that the output may be incomplete.
    pub fn cut_short(
        &mut self,
        closed: bool,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Option<CommandOutcome> {
        let echoing = self.skip_echo(channel, prober);
        let candidate = prober.candidate(channel, self.start);
        if closed && prober.prompt.is(&candidate.line) {
            let confirmed = prober.accept(channel, self.start, &candidate);
            return Some(self.finish(channel, &confirmed));
        }
        let left =
            closed && self.may_disconnect && (echoing || !LineKind::Question.is(channel.screen.line()));
        let outcome = self.flush(channel, if echoing { self.start } else { channel.screen.end() });
        Some(outcome).filter(|outcome| left || *outcome != CommandOutcome::Finished)
    }

    /// Moves `start` behind the echo so far. Returns whether the first line of the echo is still coming.
    fn skip_echo(&mut self, channel: &mut DeviceChannel, prober: &mut PromptProber) -> bool {
        let Some(echo) = &self.echo else { return false };
        let text = channel.screen.since(self.typed_at);
        let editor_len = channel.screen.editor_end().map(|end| end.saturating_sub(self.typed_at) as usize);
        let mut extent = echo.find(text, editor_len, &prober.prompt);
        if extent.earlier_text > 0 && std::mem::take(&mut prober.is_untested) {
            log::debug!("the last command's output went on behind what looked like the prompt");
            channel.output.extend_from_slice(&text[..extent.earlier_text]);
        }
        self.echoed = match extent.altered.take() {
            Some(echo) if !self.is_answer => Echoed::Altered(echo),
            _ if extent.found => Echoed::Whole,
            _ => Echoed::Unknown,
        };
        self.start = self.typed_at + extent.len as TextOffset;
        self.output.skip_to(self.start);
        self.pager.skip_to(self.start);
        prober.quirks.echoes |= extent.found;
        prober.quirks.ignores_empty_line &= !extent.late_reply;
        let first_line = memchr::memchr(LF, text);
        self.inline = !prober.quirks.omits_line_end && first_line.is_some_and(|end| extent.len < end);
        if extent.settled || text.len() as TextOffset > MAX_HELD_BYTES + 2 * self.text.len() as TextOffset {
            self.echo = None;
            return false;
        }
        first_line.is_none() && echo.is_under_way(&text[extent.len..], &prober.prompt)
    }

    fn confidence(
        &self,
        candidate: &PromptCandidate,
        channel: &DeviceChannel,
        prober: &PromptProber,
    ) -> Option<Confidence> {
        let PromptProber { prompt, quirks, .. } = prober;
        let (line, given) = (&candidate.line[..], channel.options.prompt.as_ref());
        let editor_waits = prompt.has_editor_mark && channel.screen.editor_is_waiting() && given.is_none();
        let plausible = || prompt_shape(line) > PromptShape::NotAPrompt && !LineKind::Continuation.is(line);
        let confidence = prompt
            .confidence(line, &self.text, given)
            .or((editor_waits && plausible()).then_some(Confidence::Sure))?;
        if quirks.ignores_empty_line && !quirks.echoes && candidate.start <= self.start {
            // This may be the late reply to the Enter after the login.
            return Some(Confidence::LastResort);
        }
        // A line that the command spells out may be its output, however much it looks like a new prompt.
        let is_quoted = !prompt.is(line) && memchr::memmem::find(&self.text, line.trim_ascii()).is_some();
        let confidence = if is_quoted { confidence.max(Confidence::Doubtful) } else { confidence };
        // If the line is only output, the Enter that tests it could confirm a destructive command, so wait longer.
        Some(if LineKind::DestructiveCommand.is(&self.text) {
            confidence.max(Confidence::Unlikely)
        } else {
            confidence
        })
    }

    fn end_without_prompt(
        &mut self,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Option<CommandOutcome> {
        let line = channel.screen.line();
        if self.has_next_line {
            let asks = LineKind::Continuation.is(line) || LineKind::Question.is(line);
            let is_quiet =
                channel.timer.is_quiet(if asks { Confidence::Likely } else { Confidence::LastResort });
            // The question's line goes on with the echo of the answer.
            return is_quiet.then(|| self.flush(channel, channel.screen.line_start()));
        }
        if channel.screen.has_query() && prober.quirks.waits_for_reports {
            if channel.timer.is_quiet(Confidence::Likely) {
                channel.answer_query();
            }
            return None;
        }
        let last =
            if is_blank(line) { finished_lines(channel.screen.since(self.start)).next()? } else { line };
        let greets = || LineKind::User.is(line) || LineKind::Password.is(line) || LineKind::AnyKey.is(last);
        let leads_to_login =
            channel.options.next == NextStatement::Login && LineKind::HopCommand.is(&self.text);
        if !((self.may_disconnect || leads_to_login)
            && greets()
            && channel.timer.is_quiet(Confidence::Likely))
        {
            return None;
        }
        // What a console prints for its next user is not this command's.
        let end = if leads_to_login || LineKind::LogoutCommand.is(&self.text) {
            self.start
        } else {
            channel.screen.line_start()
        };
        Some(self.flush(channel, end))
            .filter(|outcome| *outcome != CommandOutcome::Finished)
            .or(Some(CommandOutcome::LoggedOut))
    }

    /// Passes on the text that can no longer turn out to be a prompt, a pager or a rejection.
    fn stream(&mut self, has_candidate: bool, channel: &mut DeviceChannel, prober: &PromptProber) {
        if self.echo.is_some() {
            return;
        }
        let end = channel.screen.line_start();
        self.output.check_rejection(channel, end, false);
        let is_recent = |offset: &TextOffset| end.saturating_sub(*offset) <= MAX_HELD_BYTES;
        self.output.cut(self.pager.take_redrawn());
        self.output.cut(self.pager.take_unerased(&channel.screen, |offset| !is_recent(&offset)));
        let probed = prober.pending_since().filter(is_recent);
        let farewell = Some(self.start).filter(|start| {
            is_recent(start) && self.may_disconnect && LineKind::LogoutCommand.is(&self.text)
        });
        let limit = [
            self.pager.undecided(),
            self.pager.may_be_redrawn_from().filter(is_recent),
            channel.screen.editor_start().filter(is_recent),
            probed,
            farewell,
        ]
        .into_iter()
        .flatten()
        .fold(end, TextOffset::min);
        let text = channel.screen.between(self.output.taken(), limit);
        // The lines above a prompt may have changed beyond recognition.
        let context =
            prober.prompt.above.iter().rposition(|line| !is_blank(line)).map_or(0, |index| index + 1);
        let context = if has_candidate { MOST_BETWEEN } else { context };
        let held = text.len() - may_be_prompt_from(text, &prober.prompt, probed.is_some(), context);
        self.output.release(channel, limit - held as TextOffset);
    }

    fn finish(&mut self, channel: &mut DeviceChannel, confirmed: &ConfirmedPrompt) -> CommandOutcome {
        let lost_hop = self.lost_hop(channel, confirmed.end);
        self.may_disconnect = false;
        if confirmed.space_echoed {
            self.pager.keep_answered_as_output();
        }
        self.output.cut(confirmed.early_echo.map(|offset| offset..offset + 1));
        let own_line_end =
            self.inline && channel.screen.between(self.start, confirmed.end).ends_with(b"\n\n");
        match self.flush(channel, confirmed.end - TextOffset::from(own_line_end)) {
            CommandOutcome::Finished if matches!(self.echoed, Echoed::Altered(_)) => CommandOutcome::Altered,
            CommandOutcome::Finished if confirmed.enter_repeated => CommandOutcome::Repeated,
            CommandOutcome::Finished => lost_hop.map_or(CommandOutcome::Finished, CommandOutcome::HopLost),
            outcome => outcome,
        }
    }

    /// The last line of the output up to `end`, if it reports a closed connection, the command was not meant to
    /// close one, and another prompt has followed.
    fn lost_hop(&self, channel: &DeviceChannel, end: TextOffset) -> Option<Vec<u8>> {
        if self.may_disconnect || are_alike(channel.screen.line(), &self.prompt) {
            return None;
        }
        let mut last_lines = finished_lines(channel.screen.between(self.start, end)).take(2);
        last_lines.find(|line| LineKind::HopEnd.is(line)).map(|line| line.trim_ascii().to_vec())
    }

    /// Passes on all the output, which goes up to `end`.
    fn flush(&mut self, channel: &mut DeviceChannel, end: TextOffset) -> CommandOutcome {
        self.output.cut(self.pager.take_unerased_at_end(&channel.screen));
        self.output.cut(self.pager.take_redrawn());
        self.output.check_rejection(channel, end, true);
        self.output.release(channel, end);
        self.output.rejection.take().map_or(CommandOutcome::Finished, CommandOutcome::Rejected)
    }
}

/// The offset in `text` from which its lines may turn out to be a prompt, or to belong to one. The last `context`
/// finished lines are always included, and so is the unfinished line if `probed` is set.
fn may_be_prompt_from(text: &[u8], prompt: &KnownPrompt, probed: bool, context: usize) -> usize {
    let (mut from, mut logged) = (text.len(), false);
    for (index, (start, line)) in backwards(text).take(HELD_LINES).enumerate() {
        let head = before_log(line);
        let line = head.unwrap_or(line);
        let above = !logged && head.is_none() && (is_blank(line) || prompt.is_above(line));
        if index == 0 {
            from = if probed { start } else { from };
        } else if above
            || index <= context
            || prompt.confidence(line, b"", None).is_some_and(|confidence| confidence <= Confidence::Likely)
        {
            (from, logged) = (start, false);
        } else if is_blank(line) {
            // Log messages are held back only if a line that may be a prompt comes before them.
            logged = true;
        } else {
            break;
        }
    }
    from
}
