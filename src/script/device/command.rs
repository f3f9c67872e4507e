//! One command line, from typing it to the prompt after its output.

use super::channel::DeviceChannel;
use super::dialect::{LineKind, before_log};
use super::echo::EchoMatcher;
use super::lines::{backwards, finished_lines, is_blank};
use super::output::CommandOutput;
use super::pager::PagerTracker;
use super::probe::{ConfirmedPrompt, PromptCandidate, PromptProber};
use super::prompt::{KnownPrompt, PromptShape, prompt_shape};
use super::quiet::Confidence;
use super::screen::TextOffset;
use crate::text::LF;

/// The most output that is held back while something about it is in doubt.
const MAX_HELD_BYTES: TextOffset = 16 * 1024;
/// A prompt has no more lines above it than this, with its repeats.
const HELD_LINES: usize = 16;

#[derive(PartialEq)]
pub enum CommandOutcome {
    Finished,
    /// The command ended the session, and the connection stays.
    LoggedOut,
    Rejected(Vec<u8>),
}

pub struct RunningCommand {
    pub text: Vec<u8>,
    /// What messages call it: the text, or the command whose question it answers.
    pub name: Vec<u8>,
    /// It is one key at a question, and Enter has not been pressed.
    owes_enter: bool,
    /// Another line follows, which may be the answer to a question.
    has_next_line: bool,
    /// No prompt need follow it, or the command that it confirms.
    pub may_disconnect: bool,
    /// The start of the line on which we typed.
    typed_at: TextOffset,
    /// Until its end is certain.
    echo: Option<EchoMatcher>,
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
        continued: bool,
        before: Option<&Self>,
        link: &mut DeviceChannel,
        prober: &PromptProber,
    ) -> Self {
        let asker = before.filter(|_| LineKind::Question.is(link.screen.line()));
        let name = asker.map_or(&text, |asker| &asker.name).clone();
        let owes_enter = asker.is_some() && text.len() == 1;
        let leaving = before.is_some_and(|before| before.may_disconnect)
            || LineKind::Logout.is(&text)
            || LineKind::Restart.is(&text);
        let echo = Some(EchoMatcher::new(&text, link.screen.line(), &prober.quirks));
        if owes_enter {
            link.press(&text)
        } else {
            link.type_line(&text, false)
        }
        let (typed_at, start) = (link.screen.line_start(), link.screen.end());
        let (pager, answer) = (PagerTracker::new(&link.screen), CommandOutput::new(start, &prober.prompt));
        Self {
            text,
            name,
            owes_enter,
            has_next_line: continued,
            may_disconnect: leaving,
            typed_at,
            echo,
            start,
            inline: false,
            pager,
            output: answer,
        }
    }

    /// The text before this place is no longer needed.
    pub fn needs_from(&self) -> TextOffset {
        if self.echo.is_some() { self.typed_at } else { self.output.taken() }
    }

    pub fn advance(&mut self, link: &mut DeviceChannel, prober: &mut PromptProber) -> Option<CommandOutcome> {
        if self.awaits_enter(link) || self.skip_echo(link, prober) {
            return None;
        }
        if !self.pager.turn(link, prober) {
            let candidate = prober.candidate(link, self.start);
            if let Some(trust) = self.confidence(&candidate, link, prober) {
                let quoted = memchr::memmem::find(&self.text, prober.prompt.text.trim_ascii()).is_some();
                if let Some(confirmed) = prober.confirm(link, self.start, &candidate, trust, quoted) {
                    return Some(self.finish(link, &confirmed));
                }
            } else if let Some(outcome) = self.end_without_prompt(link, prober) {
                return Some(outcome);
            }
        }
        self.stream(link, prober);
        None
    }

    /// A question may take one key, and Enter would then answer the next. So it is pressed only if the device
    /// stays on the question's line.
    fn awaits_enter(&mut self, link: &mut DeviceChannel) -> bool {
        self.owes_enter &= link.screen.line_start() == self.typed_at;
        if !self.owes_enter {
            return false;
        }
        let is_echoed = link.screen.since(self.start) == self.text;
        let trust = match LineKind::OneKey.is(link.screen.between(self.typed_at, self.start)) {
            true => Confidence::LastResort,
            false if is_echoed => Confidence::Likely,
            false => Confidence::Doubtful,
        };
        if link.timer.is_quiet(trust) {
            self.owes_enter = false;
            link.type_line(b"", false);
        }
        self.owes_enter
    }

    /// No more text will come. `None` means that the output may be incomplete.
    pub fn cut_short(
        &mut self,
        closed: bool,
        link: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Option<CommandOutcome> {
        let echoing = self.skip_echo(link, prober);
        let candidate = prober.candidate(link, self.start);
        if closed && prober.prompt.is(&candidate.line) {
            let confirmed = prober.accept(link, self.start, &candidate);
            return Some(self.finish(link, &confirmed));
        }
        let left = closed && self.may_disconnect && (echoing || !LineKind::Question.is(link.screen.line()));
        let outcome = self.flush(link, if echoing { self.start } else { link.screen.end() });
        Some(outcome).filter(|outcome| left || *outcome != CommandOutcome::Finished)
    }

    /// Says whether the line on which we typed is still being echoed.
    fn skip_echo(&mut self, link: &DeviceChannel, prober: &mut PromptProber) -> bool {
        let Some(echo) = &self.echo else { return false };
        let text = link.screen.since(self.typed_at);
        let skipped = echo.skip(text, &prober.prompt);
        self.start = self.typed_at + skipped.len as TextOffset;
        self.output.skip_to(self.start);
        prober.quirks.echoes |= skipped.found;
        prober.quirks.ignores_empty_line &= !skipped.late_reply;
        let first_line = memchr::memchr(LF, text);
        self.inline = !prober.quirks.omits_line_end && first_line.is_some_and(|end| skipped.len < end);
        if skipped.settled || text.len() as TextOffset > MAX_HELD_BYTES + 2 * self.text.len() as TextOffset {
            self.echo = None;
            return false;
        }
        first_line.is_none() && echo.is_under_way(&text[skipped.len..], &prober.prompt)
    }

    fn confidence(
        &self,
        candidate: &PromptCandidate,
        link: &DeviceChannel,
        prober: &PromptProber,
    ) -> Option<Confidence> {
        let PromptProber { prompt, quirks: habits, .. } = prober;
        let (line, given) = (&candidate.line[..], link.options.prompt.as_ref());
        let editor_waits = prompt.has_editor_mark && link.screen.editor_is_waiting() && given.is_none();
        let plausible = || prompt_shape(line) > PromptShape::Not && line.trim_ascii() != b">";
        let trust = prompt
            .confidence(line, &self.text, given)
            .or((editor_waits && plausible()).then_some(Confidence::Sure))?;
        if habits.ignores_empty_line && !habits.echoes && candidate.start <= self.start {
            // This may be the late reply to the Enter after the login.
            return Some(Confidence::LastResort);
        }
        // Were this output, our Enter could confirm what the command asks next.
        Some(if LineKind::Destructive.is(&self.text) { trust.max(Confidence::Unlikely) } else { trust })
    }

    fn end_without_prompt(
        &mut self,
        link: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Option<CommandOutcome> {
        let line = link.screen.line();
        if self.has_next_line {
            let asks = line.trim_ascii() == b">" || LineKind::Question.is(line);
            let rested = link.timer.is_quiet(if asks { Confidence::Likely } else { Confidence::LastResort });
            // The question's line goes on with the echo of the answer.
            return rested.then(|| self.flush(link, link.screen.line_start()));
        }
        if link.screen.has_query() && prober.quirks.waits_for_reports {
            if link.timer.is_quiet(Confidence::Likely) {
                link.answer_query();
            }
            return None;
        }
        let last = if is_blank(line) { finished_lines(link.screen.since(self.start)).next()? } else { line };
        let greets = || LineKind::User.is(line) || LineKind::Password.is(line) || LineKind::AnyKey.is(last);
        if !(self.may_disconnect && greets() && link.timer.is_quiet(Confidence::Likely)) {
            return None;
        }
        // What a console prints for its next user is not this command's.
        let end = if LineKind::Logout.is(&self.text) { self.start } else { link.screen.line_start() };
        Some(self.flush(link, end))
            .filter(|outcome| *outcome != CommandOutcome::Finished)
            .or(Some(CommandOutcome::LoggedOut))
    }

    /// Passes on what can no longer turn out to be anything but output.
    fn stream(&mut self, link: &mut DeviceChannel, prober: &PromptProber) {
        if self.echo.is_some() {
            return;
        }
        let end = link.screen.line_start();
        self.output.check_rejection(link, end, false);
        let is_recent = |place: &TextOffset| end.saturating_sub(*place) <= MAX_HELD_BYTES;
        self.output.cut(self.pager.left_standing(&link.screen, |place| !is_recent(&place)));
        let probed = prober.pending_since().filter(is_recent);
        let farewell = Some(self.start)
            .filter(|start| is_recent(start) && self.may_disconnect && LineKind::Logout.is(&self.text));
        let limit =
            [self.pager.undecided(), probed, farewell].into_iter().flatten().fold(end, TextOffset::min);
        let text = link.screen.between(self.output.taken(), limit);
        let held = text.len() - may_be_prompt_from(text, &prober.prompt, probed.is_some());
        self.output.release(link, limit - held as TextOffset);
    }

    fn finish(&mut self, link: &mut DeviceChannel, confirmed: &ConfirmedPrompt) -> CommandOutcome {
        self.may_disconnect = false;
        if confirmed.space_echoed {
            self.pager.was_output();
        }
        self.output.cut(confirmed.early_echo.map(|place| place..place + 1));
        let own_line_end = self.inline && link.screen.between(self.start, confirmed.end).ends_with(b"\n\n");
        self.flush(link, confirmed.end - TextOffset::from(own_line_end))
    }

    /// Passes on all the output, which goes up to `end`.
    fn flush(&mut self, link: &mut DeviceChannel, end: TextOffset) -> CommandOutcome {
        self.output.cut(self.pager.left_at_end(&link.screen));
        self.output.check_rejection(link, end, true);
        self.output.release(link, end);
        self.output.rejection.take().map_or(CommandOutcome::Finished, CommandOutcome::Rejected)
    }
}

/// Where the last lines of `text` start that may turn out to be a prompt, or to belong to one. With
/// `probed`, its unfinished line may.
fn may_be_prompt_from(text: &[u8], prompt: &KnownPrompt, probed: bool) -> usize {
    let (mut from, mut logged) = (text.len(), false);
    for (index, (start, line)) in backwards(text).take(HELD_LINES).enumerate() {
        let head = before_log(line);
        let line = head.unwrap_or(line);
        let above = !logged && head.is_none() && (is_blank(line) || prompt.is_above(line));
        if index == 0 {
            from = if probed { start } else { from };
        } else if above || prompt.confidence(line, b"", None).is_some_and(|trust| trust <= Confidence::Likely)
        {
            (from, logged) = (start, false);
        } else if is_blank(line) {
            // Log messages are held only behind a prompt.
            logged = true;
        } else {
            break;
        }
    }
    from
}
