//! Gets from a device's greeting, or its silence, to a confirmed prompt; and then through `enable`.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::lines::{finished_lines, is_blank, without_log};
use super::pager::PagerTracker;
use super::probe::{PromptCandidate, PromptProber};
use super::prompt::{PromptShape, given_matches, prompt_shape};
use super::questions::{ENABLE, LoginError, LoginQuestions, PasswordState};
use super::quiet::Confidence;
use crate::text::ctrl;

/// A device that keeps asking for keys is not one that we understand.
const MOST_KEYS: u8 = 8;
const MOST_WAKES: u8 = 3;

/// What a `LoginTask` does on its way to a prompt.
#[derive(Clone, Copy, PartialEq)]
pub enum LoginGoal {
    Login,
    Enable,
    /// Someone else has used the session, and the prompt must be found again. Nothing is answered.
    Resume,
}

/// Answers whatever the device asks until a prompt is confirmed.
pub struct LoginTask {
    pub goal: LoginGoal,
    questions: LoginQuestions,
    /// A script or a user has answered a question for a password.
    answered_by_others: bool,
    keys: u8,
    wakes: u8,
    pager: PagerTracker,
}

impl LoginTask {
    pub fn new(goal: LoginGoal, channel: &DeviceChannel) -> Self {
        let answered_by_others = goal == LoginGoal::Login
            && finished_lines(channel.screen.since(0))
                .next()
                .into_iter()
                .chain([channel.screen.line()])
                .any(|line| LineKind::Password.is(line));
        let (questions, pager) =
            (LoginQuestions::new(goal == LoginGoal::Enable, channel), PagerTracker::new(&channel.screen));
        Self { goal, questions, answered_by_others, keys: 0, wakes: 0, pager }
    }

    /// Looks for the prompt only in text that has yet to come.
    pub fn resume_after_reply(channel: &mut DeviceChannel) -> Self {
        let mut resume = Self::new(LoginGoal::Resume, channel);
        resume.questions.from = channel.screen.fresh_line();
        resume
    }

    /// Says whether the prompt has been reached.
    pub fn advance(
        &mut self,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
        password: &mut PasswordState,
    ) -> Result<bool, LoginError> {
        let candidate = prober.candidate(channel, self.questions.from);
        if self.goal != LoginGoal::Resume && self.questions.answer(&candidate, channel, prober, password)? {
            return Ok(false);
        }
        if self.is_before_login() {
            let is_banner = |line: &[u8]| line.starts_with(b"U-") && LineKind::BootBanner.is(line);
            prober.quirks.showed_boot_loader |=
                finished_lines(channel.screen.since(self.questions.from)).any(is_banner);
        }
        let confidence = self.confidence(&candidate, channel, prober);
        if confidence != Some(Confidence::Sure)
            && (self.press_key(&candidate.line, channel, prober) || self.pager.turn(channel, prober))
        {
            return Ok(false);
        }
        match confidence {
            Some(confidence) if self.confirm(&candidate, confidence, channel, prober) => {
                return self.enable(channel, prober);
            }
            Some(_) => {}
            None => self.wake(&candidate.line, channel, prober),
        }
        Ok(false)
    }

    /// Why the login has failed, if the device said so before it fell silent.
    pub fn refusal(&self, channel: &DeviceChannel) -> Option<LoginError> {
        (self.goal != LoginGoal::Resume && self.questions.is_refused(channel))
            .then(|| self.questions.refusal())
    }

    fn is_before_login(&self) -> bool {
        self.goal == LoginGoal::Login && self.questions.none_answered()
    }

    /// Answers "press any key" and the offers that come with a login; says whether the line is one.
    fn press_key(&mut self, line: &[u8], channel: &mut DeviceChannel, prober: &mut PromptProber) -> bool {
        if self.goal != LoginGoal::Login || self.keys >= MOST_KEYS {
            return false;
        }
        let last = finished_lines(channel.screen.since(self.questions.from))
            .map(without_log)
            .find(|line| !is_blank(line));
        let kinds = [LineKind::Countdown, LineKind::AnyKey, LineKind::Offer, LineKind::ForcedOffer];
        let (kind, confidence) = match kinds.into_iter().find(|kind| kind.is(line)) {
            Some(LineKind::Countdown) => (LineKind::Countdown, Confidence::Sure),
            Some(kind) => (kind, Confidence::Likely),
            None if is_blank(line) && last.is_some_and(|last| LineKind::AnyKey.is(last)) => {
                (LineKind::AnyKey, Confidence::Doubtful)
            }
            None => return false,
        };
        if channel.timer.is_quiet(if prober.pending_since().is_some() {
            Confidence::Doubtful
        } else {
            confidence
        }) {
            self.keys += 1;
            prober.quirks.showed_boot_loader |= kind == LineKind::Countdown;
            if kind == LineKind::ForcedOffer {
                self.questions.from = channel.screen.fresh_line();
                channel.press(&[ctrl(b'C')]);
            } else {
                self.questions.enter(
                    if kind == LineKind::Offer { b"n" } else { b"" },
                    false,
                    channel,
                    prober,
                );
                self.questions.guess_pending = true;
            }
        }
        true
    }

    /// How far the line can be trusted to be the prompt.
    fn confidence(
        &self,
        candidate: &PromptCandidate,
        channel: &DeviceChannel,
        prober: &PromptProber,
    ) -> Option<Confidence> {
        let (line, given) = (&candidate.line[..], channel.options.prompt.as_ref());
        if self.goal != LoginGoal::Login {
            return prober.prompt.confidence(line, b"", given);
        }
        let shape = match given {
            Some(given) if given_matches(given, line)? => PromptShape::Usual,
            Some(_) if prompt_shape(line) < PromptShape::Bare => PromptShape::Wordy,
            _ => prompt_shape(line),
        };
        Some(match shape {
            PromptShape::Not => return None,
            PromptShape::Odd if is_half_typed(line) => return None,
            PromptShape::Odd => Confidence::LastResort,
            _ if channel.screen.editor_is_waiting() => Confidence::Sure,
            _ if !self.questions.password_sent && !self.answered_by_others => {
                self.confidence_before_login(candidate, shape, channel, prober)
            }
            PromptShape::Usual | PromptShape::Bracketed => Confidence::Sure,
            // This is also how Cisco's refusal starts.
            _ if line.trim_ascii() == b"%" || self.questions.is_refused(channel) => Confidence::Doubtful,
            _ => Confidence::Likely,
        })
    }

    /// The same where a login may be yet to come, so that a wrong Enter would spend an attempt.
    fn confidence_before_login(
        &self,
        candidate: &PromptCandidate,
        shape: PromptShape,
        channel: &DeviceChannel,
        prober: &PromptProber,
    ) -> Confidence {
        let line = &candidate.line[..];
        let first = self.questions.before(candidate, channel).next().is_none();
        let awaited = self.questions.guess_pending || candidate.start < self.questions.stale_before;
        let expects_login = channel.options.user.is_some() || !channel.options.secrets.is_empty();
        match shape {
            PromptShape::Usual | PromptShape::Bracketed if first || awaited => Confidence::Likely,
            PromptShape::Usual
                if prober.is_boot_loader(line) || (LineKind::Shell.is(line) && line.ends_with(b" ")) =>
            {
                Confidence::Likely
            }
            PromptShape::Bare if line == b"$ " || (line.ends_with(b" ") && !expects_login) => {
                Confidence::Likely
            }
            PromptShape::Bare if line.ends_with(b" ") => Confidence::Doubtful,
            PromptShape::Usual | PromptShape::Bracketed if !expects_login => Confidence::Doubtful,
            _ => Confidence::Unlikely,
        }
    }

    fn confirm(
        &mut self,
        candidate: &PromptCandidate,
        confidence: Confidence,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> bool {
        if self.goal != LoginGoal::Login || !prober.is_unanswered(channel) {
            return prober.confirm(channel, self.questions.from, candidate, confidence, false).is_some();
        }
        if channel.screen.has_query() {
            if channel.timer.is_quiet(Confidence::Doubtful) {
                prober.forget_pending();
                answer_query(channel, prober);
            }
            return false;
        }
        let wait = if prober.quirks.echoes { Confidence::LastResort } else { Confidence::Unlikely };
        let ignored = confidence < Confidence::LastResort && channel.timer.is_quiet(wait);
        if ignored {
            prober.quirks.ignores_empty_line = true;
            prober.accept(channel, self.questions.from, candidate);
        }
        ignored
    }

    fn enable(&mut self, channel: &mut DeviceChannel, prober: &mut PromptProber) -> Result<bool, LoginError> {
        let prompt = &prober.prompt.text;
        let unprivileged = || LineKind::Unprivileged.find(prompt).is_some() && !prober.is_boot_loader(prompt);
        match self.goal {
            LoginGoal::Enable if unprivileged() => Err(self.questions.refusal()),
            LoginGoal::Login if channel.options.enable_password.is_some() && unprivileged() => {
                *self = Self::new(LoginGoal::Enable, channel);
                self.questions.enter(ENABLE, false, channel, prober);
                Ok(false)
            }
            _ => Ok(true),
        }
    }

    /// Nothing that we know waits on the line: the device may wait for its terminal, or for a first key.
    fn wake(&mut self, line: &[u8], channel: &mut DeviceChannel, prober: &mut PromptProber) {
        if channel.screen.has_query() {
            if channel.timer.is_quiet(Confidence::Likely) {
                answer_query(channel, prober);
            }
            return;
        }
        // A terminal server may log us in and then fall silent. After a password alone, though, Enter
        // could be a second attempt.
        let LoginQuestions { password_sent, names_sent, .. } = self.questions;
        let harmless =
            self.is_before_login() || (self.goal == LoginGoal::Login && password_sent && names_sent > 0);
        if !harmless || self.answered_by_others || !is_blank(line) || self.wakes >= MOST_WAKES {
            return;
        }
        let silent = self.wakes == 0
            && finished_lines(channel.screen.since(0)).all(|line| is_blank(without_log(line)));
        if channel.timer.is_quiet(if silent { Confidence::Unlikely } else { Confidence::LastResort }) {
            self.wakes += 1;
            self.questions.guess_pending = true;
            channel.type_on_guess(b"");
        }
    }
}

fn answer_query(channel: &mut DeviceChannel, prober: &mut PromptProber) {
    prober.quirks.waits_for_reports = true;
    channel.answer_query();
}

/// Whether a prompt has text after it, which Enter would run.
fn is_half_typed(line: &[u8]) -> bool {
    let mut ends = (0..line.len().min(256)).filter(|&end| b"#>$]".contains(&line[end]));
    ends.any(|end| prompt_shape(&line[..=end]) > PromptShape::Odd)
}
