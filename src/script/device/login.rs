//! Gets from a device's greeting, or its silence, to a confirmed prompt; and then through `enable`.

use super::advice::Expected;
use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::enable;
use super::gates::{GateReply, find_gate, is_menu};
use super::interface::NextStatement;
use super::lines::{are_alike, finished_lines, is_blank, without_log};
use super::pager::PagerTracker;
use super::probe::{ConfirmedPrompt, PromptCandidate, PromptProber};
use super::prompt::{PromptShape, ends_as_prompt, prompt_shape, user_pattern_match};
use super::questions::{LoginError, LoginQuestions, PasswordState, QuestionState};
use super::quiet::Confidence;
use super::screen::TextOffset;
use log::debug;

/// The most gates that one login answers. A device that keeps asking for keys is not one that we understand.
const MOST_KEYS: u8 = 8;
/// The most times that Enter is pressed to wake a silent console.
const MOST_WAKES: u8 = 3;
/// How many of the last lines are searched for a command such as `telnet`, and for its failure.
const HOP_LINES: usize = 8;
const MENU: LoginError = "Enter drew the screen again, as in a menu, so nothing was typed; if its last line is the prompt, give --prompt";
const UNKNOWN_QUESTIONS: LoginError = "the device asks for a login in words that are not known; \
    teach them with username-prompt and password-prompt, for the host in .telnetrc";

/// What a `LoginTask` does on its way to a prompt.
#[derive(Clone, Copy, PartialEq)]
pub enum LoginGoal {
    Login,
    Enable,
    /// Someone else has used the session, and the prompt must be found again. Nothing is answered.
    Resume,
}

/// How far a `LoginTask` has come.
#[derive(PartialEq)]
pub enum LoginProgress {
    Waiting,
    AtPrompt,
    /// The login has led to another, which the script's next statement answers.
    AtNextLogin,
    /// A script has sent a command such as `telnet`, and the same device's prompt has come back.
    HopFailed,
}

/// Answers whatever the device asks until a prompt is confirmed.
pub struct LoginTask {
    pub goal: LoginGoal,
    questions: LoginQuestions,
    /// The prompt that was known when the task began, if any.
    old_prompt: Vec<u8>,
    /// Where the text starts that has come since that prompt.
    since: TextOffset,
    /// A script or a user has answered a question for a password.
    answered_by_others: bool,
    keys: u8,
    wakes: u8,
    pager: PagerTracker,
}

impl LoginTask {
    /// `unanswered` says that a script has sent a line and nothing has come since, so the last line is out of date.
    pub fn new(
        goal: LoginGoal,
        unanswered: bool,
        channel: &mut DeviceChannel,
        prober: &PromptProber,
    ) -> Self {
        let screen = &mut channel.screen;
        let answered_by_others = goal == LoginGoal::Login
            && finished_lines(screen.since(0))
                .take(1)
                .chain([screen.line()])
                .any(|line| LineKind::Password.is(line));
        let old_prompt = prober.prompt.text.clone();
        let is_outdated = unanswered && (!old_prompt.is_empty() || LineKind::Question.is(screen.line()));
        let from = if is_outdated { screen.fresh_line() } else { 0 };
        let questions = LoginQuestions::new(from, channel);
        let (since, pager) = (channel.step_start, PagerTracker::new(&channel.screen));
        Self { goal, questions, old_prompt, since, answered_by_others, keys: 0, wakes: 0, pager }
    }

    pub fn advance(
        &mut self,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
        password: &mut PasswordState,
    ) -> Result<LoginProgress, LoginError> {
        let candidate = prober.candidate(channel, self.questions.from);
        if self.goal != LoginGoal::Resume {
            match self.questions.answer(&candidate, channel, prober, password)? {
                QuestionState::NoQuestion => {}
                QuestionState::Open => return Ok(LoginProgress::Waiting),
                QuestionState::AskedAgain if self.may_be_next_login(channel) => {
                    return Ok(LoginProgress::AtNextLogin);
                }
                QuestionState::AskedAgain => return Err(self.questions.refusal()),
            }
        }
        if self.is_before_login() {
            let is_banner = |line: &[u8]| line.starts_with(b"U-") && LineKind::BootBanner.is(line);
            prober.quirks.showed_boot_loader |=
                finished_lines(channel.screen.since(self.questions.from)).any(is_banner);
        }
        let confidence = self.confidence(&candidate, channel, prober);
        let is_blocked = confidence != Some(Confidence::Sure)
            && (self.pass_gate(&candidate, channel, prober)
                || (!self.is_at_menu(&candidate, channel) && self.pager.turn(channel, prober)));
        if is_blocked {
            return Ok(LoginProgress::Waiting);
        }
        let Some(confidence) = confidence else {
            self.wake(&candidate.line, channel, prober);
            return Ok(LoginProgress::Waiting);
        };
        match self.confirm(&candidate, confidence, channel, prober) {
            Some(confirmed) => self.arrive(&confirmed, channel, prober),
            None => Ok(LoginProgress::Waiting),
        }
    }

    /// Why the login has failed, if the device said so before it fell silent.
    pub fn refusal(&self, channel: &DeviceChannel) -> Option<LoginError> {
        (self.goal != LoginGoal::Resume && self.questions.is_refused(channel))
            .then(|| self.questions.refusal())
    }

    /// What the task is waiting for.
    pub fn expected(&self, channel: &DeviceChannel, prober: &PromptProber) -> Expected {
        if self.is_at_menu(&prober.candidate(channel, self.questions.from), channel) {
            Expected::PromptAtMenu
        } else if self.goal == LoginGoal::Resume || self.questions.password_sent {
            Expected::Prompt
        } else if self.is_before_login() {
            Expected::UserQuestion
        } else {
            Expected::PasswordQuestion
        }
    }

    fn is_before_login(&self) -> bool {
        self.goal == LoginGoal::Login && self.questions.none_answered()
    }

    /// Whether a new question may be that of a device behind this one, as behind a console server.
    fn may_be_next_login(&self, channel: &DeviceChannel) -> bool {
        self.goal == LoginGoal::Login
            && channel.options.next == NextStatement::Login
            && self.questions.password_sent
            && !self.questions.is_refused(channel)
    }

    fn is_at_menu(&self, candidate: &PromptCandidate, channel: &DeviceChannel) -> bool {
        is_menu(&self.questions.before(candidate, channel).collect::<Vec<_>>())
    }

    /// Answers a request for a key, or declines an offer. Returns whether the device may be waiting at one.
    fn pass_gate(
        &mut self,
        candidate: &PromptCandidate,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> bool {
        if self.goal != LoginGoal::Login || self.keys >= MOST_KEYS {
            return false;
        }
        let before: Vec<_> = self.questions.before(candidate, channel).collect();
        let Some((reply, confidence)) = find_gate(&candidate.line, &before) else { return false };
        if channel.timer.is_quiet(if prober.pending_since().is_some() {
            Confidence::Doubtful
        } else {
            confidence
        }) {
            debug!("the device waits at {}; replying {reply:?}", channel.quote(&candidate.line));
            self.keys += 1;
            prober.quirks.showed_boot_loader |= reply == GateReply::StopBoot;
            match reply {
                GateReply::StopBoot => self.questions.enter(b"", false, channel, prober),
                GateReply::Line(text) => self.questions.enter(text.as_bytes(), false, channel, prober),
                GateReply::Key(key) => {
                    self.questions.from = channel.screen.fresh_line();
                    prober.forget_pending();
                    channel.press(&[key]);
                }
            }
            self.questions.guess_pending = true;
        }
        true
    }

    /// How sure it is that the candidate is the prompt.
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
        let has_logged_in = self.questions.password_sent || self.answered_by_others;
        let shape = match given {
            Some(given) if user_pattern_match(given, line)? => PromptShape::Usual,
            Some(_) if prompt_shape(line) < PromptShape::Bare => PromptShape::Wordy,
            Some(_) => prompt_shape(line),
            None if LineKind::MenuPrompt.is(line) && self.is_at_menu(candidate, channel) => return None,
            None => prompt_shape(line),
        };
        let is_stale = candidate.start < self.questions.stale_before;
        Some(match shape {
            PromptShape::NotAPrompt if has_logged_in && is_colon_prompt(line, channel) => {
                Confidence::Unlikely
            }
            PromptShape::NotAPrompt => return None,
            PromptShape::Unrecognised if has_logged_in && !is_stale && ends_as_prompt(line) => {
                Confidence::Doubtful
            }
            PromptShape::Unrecognised
                if is_half_typed(line)
                    || LineKind::Sentence.is(line)
                    || self.is_at_menu(candidate, channel) =>
            {
                return None;
            }
            PromptShape::Unrecognised if channel.screen.editor_is_waiting() => Confidence::Likely,
            PromptShape::Unrecognised => Confidence::LastResort,
            _ if channel.screen.editor_is_waiting() => Confidence::Sure,
            _ if !has_logged_in => self.confidence_before_login(candidate, shape, channel, prober),
            PromptShape::Usual | PromptShape::Bracketed => Confidence::Sure,
            // A lone `%` may be a prompt, but it is also how Cisco's refusal starts.
            _ if line.trim_ascii() == b"%" || self.questions.is_refused(channel) => Confidence::Doubtful,
            _ => Confidence::Likely,
        })
    }

    /// How sure it is that the candidate is the prompt while a login may be yet to come, when a wrong Enter would use
    /// up a login attempt.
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
        let is_of_program = || {
            prober.is_boot_loader(line)
                || LineKind::Debugger.find(line).is_some()
                || (LineKind::Shell.is(line) && line.ends_with(b" "))
        };
        match shape {
            _ if line == self.old_prompt => Confidence::Likely,
            PromptShape::Usual | PromptShape::Bracketed if first || awaited => Confidence::Likely,
            PromptShape::Usual if is_of_program() => Confidence::Likely,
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
    ) -> Option<ConfirmedPrompt> {
        if self.goal != LoginGoal::Login || !prober.is_unanswered(channel) {
            return prober.confirm(channel, self.questions.from, candidate, confidence, None);
        }
        if channel.screen.has_query() {
            if channel.timer.is_quiet(Confidence::Doubtful) {
                prober.forget_pending();
                answer_query(channel, prober);
            }
            return None;
        }
        let wait = if prober.quirks.echoes { Confidence::LastResort } else { Confidence::Unlikely };
        (confidence < Confidence::LastResort && channel.timer.is_quiet(wait)).then(|| {
            debug!("the device ignores an empty line, so its prompts will not be probed");
            prober.quirks.ignores_empty_line = true;
            prober.accept(channel, self.questions.from, candidate)
        })
    }

    /// Decides what it means that a prompt has been confirmed.
    fn arrive(
        &mut self,
        confirmed: &ConfirmedPrompt,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Result<LoginProgress, LoginError> {
        if let Some(command) = &self.questions.enable_command {
            let is_refused = enable::is_refused(command, &self.old_prompt, &self.questions, channel, prober);
            return if is_refused { Err(self.questions.refusal()) } else { Ok(LoginProgress::AtPrompt) };
        }
        if !self.questions.password_sent && self.has_refused_a_probe(channel) {
            return Err(UNKNOWN_QUESTIONS);
        }
        let above: Vec<_> = prober.prompt.above.iter().map(Vec::as_slice).collect();
        if (confirmed.enter_repeated || is_menu(&above)) && channel.options.prompt.is_none() {
            return Err(MENU);
        }
        if self.has_hop_failed(channel, prober) {
            return Ok(LoginProgress::HopFailed);
        }
        // A repeated `login` on the same device does not run `enable` again.
        let is_new =
            self.goal == LoginGoal::Login && (self.old_prompt.is_empty() || !self.questions.none_answered());
        let (true, Some(command)) = (is_new, enable::enable_command(channel, prober)) else {
            return Ok(LoginProgress::AtPrompt);
        };
        debug!("raising the privilege with {}", channel.quote(&command));
        *self = Self::new(LoginGoal::Enable, false, channel, prober);
        self.questions.enter(&command, false, channel, prober);
        self.questions.enable_command = Some(command);
        Ok(LoginProgress::Waiting)
    }

    /// Whether the device has refused a login just above its supposed prompt, which is then a question that took
    /// our Enter for an answer.
    fn has_refused_a_probe(&self, channel: &DeviceChannel) -> bool {
        let mut above = finished_lines(channel.screen.since(self.questions.from)).take(2);
        self.goal == LoginGoal::Login && above.any(|line| LineKind::LoginFailure.is(line))
    }

    fn has_hop_failed(&self, channel: &DeviceChannel, prober: &PromptProber) -> bool {
        if self.old_prompt.is_empty()
            || self.questions.password_sent
            || !are_alike(&self.old_prompt, &prober.prompt.text)
        {
            return false;
        }
        let lines = || finished_lines(channel.screen.since(self.since)).take(HOP_LINES);
        // Without `login`, the hop may have been meant to come back, as `ssh host command` is.
        lines().any(|line| LineKind::HopCommand.is(line.strip_prefix(&self.old_prompt[..]).unwrap_or(line)))
            && (self.goal == LoginGoal::Login || lines().any(|line| LineKind::HopFailure.is(line)))
    }

    /// Answers a terminal query or presses Enter, where the device waits at nothing that we know.
    fn wake(&mut self, line: &[u8], channel: &mut DeviceChannel, prober: &mut PromptProber) {
        if channel.screen.has_query() {
            if channel.timer.is_quiet(Confidence::Likely) {
                answer_query(channel, prober);
            }
            return;
        }
        // A console server may log us in and then fall silent. Where only a password was asked for, though, Enter
        // could be a second attempt, unless the device has gone on to say something else.
        let mut lines = finished_lines(channel.screen.since(self.questions.from));
        let is_harmless = match self.questions {
            _ if self.goal != LoginGoal::Login => false,
            LoginQuestions { password_sent: true, names_sent: 0, .. } => {
                lines.next().is_some() && !self.questions.is_refused(channel)
            }
            LoginQuestions { password_sent, names_sent, .. } => password_sent || names_sent == 0,
        };
        let at_menu = is_menu(&lines.collect::<Vec<_>>());
        if !is_harmless || at_menu || !is_blank(line) || self.wakes >= MOST_WAKES {
            return;
        }
        let silent = self.wakes == 0
            && finished_lines(channel.screen.since(0)).all(|line| is_blank(without_log(line)));
        if channel.timer.is_quiet(if silent { Confidence::Unlikely } else { Confidence::LastResort }) {
            debug!("the device is silent; pressing Enter to wake it");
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

/// Whether a line that ends as a question does is a prompt all the same: a path, an address or the user's name.
fn is_colon_prompt(line: &[u8], channel: &DeviceChannel) -> bool {
    let name = line.trim_ascii().strip_suffix(b":");
    name.is_some() && (name == channel.options.user.as_deref() || LineKind::ColonPrompt.is(line))
}

/// Whether a prompt has text after it, which Enter would run.
fn is_half_typed(line: &[u8]) -> bool {
    let mut ends = (0..line.len().min(256)).filter(|&end| b"#>$]".contains(&line[end]));
    ends.any(|end| prompt_shape(&line[..=end]) > PromptShape::Unrecognised)
}
