//! Answers the questions for a user name and a password, once they are known to be no lines of a banner.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::interface::DeviceRequest;
use super::lines::{backwards, finished_lines, is_blank, without_log};
use super::probe::{PromptCandidate, PromptProber};
use super::prompt::user_pattern_match;
use super::quiet::Confidence;
use super::screen::TextOffset;
use log::debug;
use regex::bytes::Regex;

/// The message for a login that cannot go on: the reason, and after a semicolon what to try.
pub type LoginError = &'static str;

/// The login's password, from asking the caller for it to knowing that it was right.
#[derive(Default)]
pub struct PasswordState {
    pub given: Option<Vec<u8>>,
    /// The caller has been asked for it, and has not answered yet.
    pub awaited: bool,
    /// The password that was last sent.
    pub used: Option<Vec<u8>>,
    /// `used` has not been seen to work, so it is never sent again.
    pub spent: bool,
}

impl PasswordState {
    /// The password to send now, unless it must be asked for first.
    fn spend(&mut self, channel: &mut DeviceChannel) -> Result<Option<Vec<u8>>, LoginError> {
        let Some(password) = self.given.take().or_else(|| channel.options.password.clone()) else {
            self.awaited = true;
            channel.requests.push_back(DeviceRequest::NeedPassword);
            return Ok(None);
        };
        if self.spent && self.used.as_ref() == Some(&password) {
            return Err("the login is not tried again with a password that has failed");
        }
        (self.used, self.spent) = (Some(password.clone()), true);
        Ok(Some(password))
    }
}

/// What the device's last line is, as far as the login goes.
pub enum QuestionState {
    NoQuestion,
    /// A question that has just been answered, or will be if nothing follows it.
    Open,
    /// A question that was already answered.
    AskedAgain,
}

/// Which questions of one login or `enable` have been answered.
#[derive(Default)]
pub struct LoginQuestions {
    /// The command that led to the questions, if they are those of `enable`.
    pub enable_command: Option<Vec<u8>>,
    /// The lines that we have answered.
    answered: Vec<Vec<u8>>,
    /// Where the text starts that came after our last answer.
    pub from: TextOffset,
    /// The text before this offset came while a script or the user could have answered it.
    pub stale_before: TextOffset,
    pub names_sent: u8,
    pub password_sent: bool,
    /// We pressed Enter on a guess, and it may be about to answer a question.
    pub guess_pending: bool,
}

impl LoginQuestions {
    pub fn new(from: TextOffset, channel: &DeviceChannel) -> Self {
        Self { from, stale_before: channel.screen.end(), ..Self::default() }
    }

    pub fn none_answered(&self) -> bool {
        self.enable_command.is_none() && self.names_sent == 0 && !self.password_sent
    }

    /// Answers the candidate if it asks for a name or a password, and nothing has followed it for long enough.
    pub fn answer(
        &mut self,
        candidate: &PromptCandidate,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
        password: &mut PasswordState,
    ) -> Result<QuestionState, LoginError> {
        let (line, options) = (&candidate.line[..], &channel.options);
        // After the password, `user>` is the prompt unless it was the question.
        let is_prompt = prober.prompt.is(line)
            || (self.password_sent
                && line.trim_ascii_end().ends_with(b">")
                && !LineKind::LoosePassword.is(line)
                && !self.answered.iter().any(|old| old == line));
        let may_ask = line.iter().any(|byte| b":>?=".contains(byte)) && !LineKind::YesNo.is(line);
        let for_name = matches_user_pattern(&options.username_prompt, line);
        let for_password = matches_user_pattern(&options.password_prompt, line)
            || (may_ask && !for_name && LineKind::LoosePassword.is(line) && !LineKind::ForcedOffer.is(line));
        if is_prompt || !(for_name || for_password || (may_ask && is_user_prompt(line))) {
            return Ok(QuestionState::NoQuestion);
        }
        if for_password
            && LineKind::NewPassword.is(line)
            && !matches_user_pattern(&options.password_prompt, line)
        {
            if channel.timer.is_quiet(Confidence::Unlikely) {
                return Err("the login wants a new password; log in by hand to set one");
            }
        } else if self.password_sent || (!for_password && self.names_sent > 1) {
            if self.is_asked_again(channel) {
                debug!("the device asks {} although it has had its answers", channel.quote(&candidate.line));
                return Ok(QuestionState::AskedAgain);
            }
        } else if for_password {
            self.give_password(candidate, channel, prober, password)?;
        } else {
            self.give_name(candidate, channel, prober)?;
        }
        Ok(QuestionState::Open)
    }

    /// Enters a line, and looks only at what follows it from now on.
    pub fn enter(
        &mut self,
        text: &[u8],
        secret: bool,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) {
        (self.from, self.guess_pending) = (channel.screen.fresh_line(), false);
        prober.forget_pending();
        channel.type_line(text, secret);
    }

    /// The lines between our last answer and the candidate, the last first.
    pub fn before<'a>(
        &self,
        candidate: &PromptCandidate,
        channel: &'a DeviceChannel,
    ) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        finished_lines(channel.screen.between(self.from, candidate.start))
            .map(without_log)
            .filter(|line| !is_blank(line))
    }

    /// Whether the device has said that it refuses what we sent last.
    pub fn is_refused(&self, channel: &DeviceChannel) -> bool {
        let lines =
            backwards(channel.screen.since(self.from)).map(|(_, line)| line).filter(|line| !is_blank(line));
        // A banner may warn that access is denied to others.
        lines.take(if self.none_answered() { 1 } else { 4 }).any(|line| LineKind::Refusal.is(line))
    }

    pub fn refusal(&self) -> LoginError {
        match self.enable_command.is_some() {
            true => "enable was refused; check TELNET_ENABLE_PASSWORD",
            false => "the login was refused; check the user name and password",
        }
    }

    /// Whether the question has stood for too long to be a line of the message of the day.
    fn is_asked_again(&self, channel: &mut DeviceChannel) -> bool {
        let confidence = match finished_lines(channel.screen.since(self.from)).count() {
            _ if self.is_refused(channel) => Confidence::Likely,
            0 | 1 => Confidence::Doubtful,
            _ => Confidence::Unlikely,
        };
        channel.timer.is_quiet(confidence)
    }

    fn is_quiet(
        &self,
        candidate: &PromptCandidate,
        confidence: Confidence,
        channel: &mut DeviceChannel,
    ) -> bool {
        let least = match candidate.start < self.stale_before {
            true => Confidence::Unlikely,
            false if candidate.before_logs || self.guess_pending => Confidence::Likely,
            false => Confidence::Sure,
        };
        channel.timer.is_quiet(confidence.max(least))
    }

    fn give_name(
        &mut self,
        candidate: &PromptCandidate,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) -> Result<(), LoginError> {
        let line = &candidate.line[..];
        let confidence = match self.before(candidate, channel).next() {
            // If we sent the name too early, to a line of a banner, the device will still read it as this answer.
            _ if self.names_sent > 0 || channel.options.user.is_none() => Confidence::Unlikely,
            _ if !LineKind::User.is(line)
                && !matches_user_pattern(&channel.options.username_prompt, line) =>
            {
                Confidence::Doubtful
            }
            Some(before) if !line.ends_with(b" ") && !LineKind::Heading.is(before) => Confidence::Likely,
            _ => Confidence::Sure,
        };
        if self.is_quiet(candidate, confidence, channel) {
            let user = channel.options.user.clone().ok_or("the login needs a user name; give one with -l")?;
            debug!("{} asks for the user name; sending it", channel.quote(line));
            self.note_heading(candidate, channel, prober);
            self.answered.push(line.to_vec());
            self.names_sent += 1;
            self.enter(&user, false, channel, prober);
            prober.quirks.saw_login();
        }
        Ok(())
    }

    fn note_heading(&self, candidate: &PromptCandidate, channel: &DeviceChannel, prober: &mut PromptProber) {
        prober.quirks.showed_heading |=
            self.before(candidate, channel).next().is_some_and(|line| LineKind::Heading.is(line));
    }

    /// What we typed last, which the question for the password should follow.
    fn typed<'a>(&'a self, channel: &'a DeviceChannel) -> Option<&'a [u8]> {
        if self.names_sent > 0 { channel.options.user.as_deref() } else { self.enable_command.as_deref() }
    }

    fn password_confidence(&self, candidate: &PromptCandidate, channel: &DeviceChannel) -> Confidence {
        let nameless = channel.options.user.is_none();
        match (self.typed(channel), self.before(candidate, channel).next()) {
            (Some(typed), Some(before)) if is_echo(before, typed) => Confidence::Sure,
            (Some(_), None) => Confidence::Likely,
            _ if matches_user_pattern(&channel.options.password_prompt, &candidate.line) => {
                Confidence::Likely
            }
            _ if !LineKind::Password.is(&candidate.line) => Confidence::Unlikely,
            (Some(_), _) => Confidence::Doubtful,
            (None, Some(before)) if LineKind::Heading.is(before) => {
                let next =
                    nameless || self.before(candidate, channel).any(|line| LineKind::PasswordOnly.is(line));
                if next { Confidence::Sure } else { Confidence::Doubtful }
            }
            // The question for the name should come first.
            _ if !nameless => Confidence::Unlikely,
            (None, None) => Confidence::Likely,
            (None, Some(_)) => Confidence::Doubtful,
        }
    }

    fn give_password(
        &mut self,
        candidate: &PromptCandidate,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
        password: &mut PasswordState,
    ) -> Result<(), LoginError> {
        if !self.is_quiet(candidate, self.password_confidence(candidate, channel), channel) {
            return Ok(());
        }
        self.note_heading(candidate, channel, prober);
        let before = self.before(candidate, channel).next();
        let guessed = self.guess_pending || prober.pending_since().is_some();
        if guessed && self.names_sent == 0 && before.is_some_and(is_user_prompt) {
            // A slow device took our Enter for the user name. An empty password ends that attempt without using the
            // real one.
            debug!("the device took our Enter for a user name; ending that attempt with an empty password");
            self.enter(b"", false, channel, prober);
            return Ok(());
        }
        prober.quirks.echoes |=
            before.zip(self.typed(channel)).is_some_and(|(line, typed)| is_echo(line, typed));
        let secret = match &self.enable_command {
            Some(_) => Some(
                channel
                    .options
                    .enable_password
                    .clone()
                    .ok_or("enable needs a password; set TELNET_ENABLE_PASSWORD")?,
            ),
            None => password.spend(channel)?,
        };
        if let Some(secret) = secret {
            debug!("{} asks for the password; sending it", channel.quote(&candidate.line));
            self.answered.push(candidate.line.clone());
            self.password_sent = true;
            // Only the password's first line is sent, since each further line would be another login attempt.
            self.enter(
                secret.split(|byte| b"\r\n".contains(byte)).next().unwrap_or(&[]),
                true,
                channel,
                prober,
            );
            prober.quirks.saw_login();
        }
        Ok(())
    }
}

/// Whether the line ends in a match of a pattern that the user has set.
fn matches_user_pattern(pattern: &Option<Regex>, line: &[u8]) -> bool {
    pattern.as_ref().is_some_and(|pattern| user_pattern_match(pattern, line).is_some())
}

fn is_user_prompt(line: &[u8]) -> bool {
    LineKind::LooseUser.is(line) && !LineKind::LoginReport.is(line)
}

/// Whether the line holds our answer, alone or after the question.
fn is_echo(line: &[u8], typed: &[u8]) -> bool {
    line.trim_ascii_end().strip_suffix(typed).is_some_and(|before| is_blank(before) || is_user_prompt(before))
}
