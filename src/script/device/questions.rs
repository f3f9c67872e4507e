//! Answers the questions for a user name and a password, once they are known to be no lines of a banner.

use super::clock::Trust;
use super::dialect::Sign;
use super::lines::{backwards, is_blank, said, without_log};
use super::link::Link;
use super::probe::{Candidate, Prober};
use super::screen::Place;
use super::step::Step;

pub const ENABLE: &[u8] = b"enable";

/// Why the login cannot go on, and after a semicolon what to try.
pub type Refusal = &'static str;

/// The login's password, from asking for it to knowing that it was right.
#[derive(Default)]
pub struct Password {
    pub given: Option<Vec<u8>>,
    pub awaited: bool,
    /// The one that was last sent.
    pub used: Option<Vec<u8>>,
    /// That one has not been seen to work, so it is never sent again.
    pub spent: bool,
}

impl Password {
    /// The password to send now, unless it must be asked for first.
    fn spend(&mut self, link: &mut Link) -> Result<Option<Vec<u8>>, Refusal> {
        let Some(password) = self.given.take() else {
            self.awaited = true;
            link.steps.push_back(Step::NeedPassword);
            return Ok(None);
        };
        if self.spent && self.used.as_ref() == Some(&password) {
            return Err("the login is not tried again with a password that has failed");
        }
        (self.used, self.spent) = (Some(password.clone()), true);
        Ok(Some(password))
    }
}

#[derive(Default)]
pub struct Questions {
    /// They follow `enable`.
    enabling: bool,
    /// Where the text starts that came after our last answer.
    pub from: Place,
    /// The text before this place came while others could answer it.
    pub stale: Place,
    pub names_sent: u8,
    pub password_sent: bool,
    /// We pressed Enter on a guess, and it may be about to answer a question.
    pub nudged: bool,
}

impl Questions {
    pub fn new(enabling: bool, link: &Link) -> Self {
        Self { enabling, stale: link.screen.end(), ..Self::default() }
    }

    pub fn none_answered(&self) -> bool {
        !self.enabling && self.names_sent == 0 && !self.password_sent
    }

    /// Says whether the candidate is one of the questions.
    pub fn answer(
        &mut self,
        candidate: &Candidate,
        link: &mut Link,
        prober: &mut Prober,
        password: &mut Password,
    ) -> Result<bool, Refusal> {
        let line = &candidate.line[..];
        if !line.trim_ascii_end().last().is_some_and(|last| b":>".contains(last)) || prober.prompt.is(line) {
            return Ok(false);
        }
        let for_password = Sign::LoosePassword.is(line) && !Sign::Insistence.is(line);
        if for_password && Sign::NewPassword.is(line) {
            if link.clock.has_rested(Trust::Remote) {
                return Err("the login wants a new password; log in by hand to set one");
            }
        } else if !for_password && !is_user_prompt(line) {
            return Ok(false);
        } else if self.password_sent || (!for_password && self.names_sent > 1) {
            self.asked_again(link)?;
        } else if for_password {
            self.give_password(candidate, link, prober, password)?;
        } else {
            self.give_name(candidate, link, prober)?;
        }
        Ok(true)
    }

    /// Enters a line, and looks only at what follows it from now on.
    pub fn enter(&mut self, text: &[u8], secret: bool, link: &mut Link, prober: &mut Prober) {
        (self.from, self.nudged) = (link.screen.fresh_line(), false);
        prober.forget_pending();
        link.type_line(text, secret);
    }

    /// The lines between our last answer and the candidate, the last first.
    pub fn before<'a>(
        &self,
        candidate: &Candidate,
        link: &'a Link,
    ) -> impl Iterator<Item = &'a [u8]> + use<'a> {
        said(link.screen.between(self.from, candidate.start)).map(without_log).filter(|line| !is_blank(line))
    }

    /// Whether the device has said that it refuses what we sent last.
    pub fn is_refused(&self, link: &Link) -> bool {
        let lines =
            backwards(link.screen.since(self.from)).map(|(_, line)| line).filter(|line| !is_blank(line));
        // A banner may warn that access is denied to others.
        lines.take(if self.none_answered() { 1 } else { 4 }).any(|line| Sign::Refusal.is(line))
    }

    pub fn refusal(&self) -> Refusal {
        match self.enabling {
            true => "enable was refused; check TELNET_ENABLE_PASSWORD",
            false => "the login was refused; check the user name and password",
        }
    }

    /// The device asks again, unless this is a line of its message of the day.
    fn asked_again(&self, link: &mut Link) -> Result<(), Refusal> {
        let trust = match said(link.screen.since(self.from)).count() {
            _ if self.is_refused(link) => Trust::Likely,
            0 | 1 => Trust::Doubtful,
            _ => Trust::Remote,
        };
        if link.clock.has_rested(trust) { Err(self.refusal()) } else { Ok(()) }
    }

    fn has_rested(&self, candidate: &Candidate, trust: Trust, link: &mut Link) -> bool {
        let least = match candidate.start < self.stale {
            true => Trust::Remote,
            false if candidate.buried || self.nudged => Trust::Likely,
            false => Trust::Sure,
        };
        link.clock.has_rested(trust.max(least))
    }

    fn give_name(
        &mut self,
        candidate: &Candidate,
        link: &mut Link,
        prober: &mut Prober,
    ) -> Result<(), Refusal> {
        let line = &candidate.line[..];
        let trust = match self.before(candidate, link).next() {
            // A name that we sent to a banner's line will answer this.
            _ if self.names_sent > 0 || link.options.user.is_none() => Trust::Remote,
            _ if !Sign::User.is(line) => Trust::Doubtful,
            Some(before) if !line.ends_with(b" ") && !Sign::Heading.is(before) => Trust::Likely,
            _ => Trust::Sure,
        };
        if self.has_rested(candidate, trust, link) {
            let user = link.options.user.clone().ok_or("the login needs a user name; give one with -l")?;
            self.names_sent += 1;
            self.enter(&user, false, link, prober);
            prober.habits.saw_login();
        }
        Ok(())
    }

    /// What we typed last, which the question for the password should follow.
    fn typed<'a>(&self, link: &'a Link) -> Option<&'a [u8]> {
        if self.names_sent > 0 { link.options.user.as_deref() } else { self.enabling.then_some(ENABLE) }
    }

    fn password_trust(&self, candidate: &Candidate, link: &Link) -> Trust {
        let nameless = link.options.user.is_none();
        match (self.typed(link), self.before(candidate, link).next()) {
            (Some(typed), Some(before)) if is_echo(before, typed) => Trust::Sure,
            (Some(_), None) => Trust::Likely,
            _ if !Sign::Password.is(&candidate.line) => Trust::Remote,
            (Some(_), _) => Trust::Doubtful,
            (None, Some(before)) if Sign::Heading.is(before) => {
                let next = nameless || self.before(candidate, link).any(|line| Sign::PasswordOnly.is(line));
                if next { Trust::Sure } else { Trust::Doubtful }
            }
            // The question for the name should come first.
            _ if !nameless => Trust::Remote,
            (None, None) => Trust::Likely,
            (None, Some(_)) => Trust::Doubtful,
        }
    }

    fn give_password(
        &mut self,
        candidate: &Candidate,
        link: &mut Link,
        prober: &mut Prober,
        password: &mut Password,
    ) -> Result<(), Refusal> {
        if !self.has_rested(candidate, self.password_trust(candidate, link), link) {
            return Ok(());
        }
        let before = self.before(candidate, link).next();
        let nudged = self.nudged || prober.pending_since().is_some();
        if nudged && self.names_sent == 0 && before.is_some_and(is_user_prompt) {
            // A slow device took our Enter for the user name. This attempt is no one's, and must fail.
            self.enter(b"", false, link, prober);
            return Ok(());
        }
        prober.habits.echoes |=
            before.zip(self.typed(link)).is_some_and(|(line, typed)| is_echo(line, typed));
        let secret =
            if self.enabling { link.options.enable_password.clone() } else { password.spend(link)? };
        if let Some(secret) = secret {
            self.password_sent = true;
            // Further lines would be further attempts.
            self.enter(secret.split(|byte| b"\r\n".contains(byte)).next().unwrap_or(&[]), true, link, prober);
            prober.habits.saw_login();
        }
        Ok(())
    }
}

fn is_user_prompt(line: &[u8]) -> bool {
    Sign::LooseUser.is(line) && !Sign::Report.is(line)
}

/// Whether the line holds our answer, alone or after the question.
fn is_echo(line: &[u8], typed: &[u8]) -> bool {
    line.trim_ascii_end().strip_suffix(typed).is_some_and(|before| is_blank(before) || is_user_prompt(before))
}
