//! Gets from a device's greeting, or its silence, to a confirmed prompt; and then through `enable`.

use super::clock::Trust;
use super::dialect::Sign;
use super::lines::{is_blank, said, without_log};
use super::link::Link;
use super::pager::Pager;
use super::probe::{Candidate, Prober};
use super::prompt::{Look, given_matches, look};
use super::questions::{ENABLE, Password, Questions, Refusal};
use crate::text::ctrl;

/// A device that keeps asking for keys is not one that we understand.
const MOST_KEYS: u8 = 8;
const MOST_WAKES: u8 = 3;

#[derive(Clone, Copy, PartialEq)]
pub enum Goal {
    Login,
    Enable,
    /// Someone else has used the session, and the prompt must be found again. Nothing is answered.
    Resume,
}

pub struct Login {
    pub goal: Goal,
    questions: Questions,
    /// A script or a user has answered a question for a password.
    answered_by_others: bool,
    keys: u8,
    wakes: u8,
    pager: Pager,
}

impl Login {
    pub fn new(goal: Goal, link: &Link) -> Self {
        let answered_by_others = goal == Goal::Login
            && said(link.screen.since(0))
                .next()
                .into_iter()
                .chain([link.screen.line()])
                .any(|line| Sign::Password.is(line));
        let (questions, pager) = (Questions::new(goal == Goal::Enable, link), Pager::new(&link.screen));
        Self { goal, questions, answered_by_others, keys: 0, wakes: 0, pager }
    }

    /// Looks for the prompt only in text that has yet to come.
    pub fn resume_after_reply(link: &mut Link) -> Self {
        let mut resume = Self::new(Goal::Resume, link);
        resume.questions.from = link.screen.fresh_line();
        resume
    }

    /// Says whether the prompt has been reached.
    pub fn advance(
        &mut self,
        link: &mut Link,
        prober: &mut Prober,
        password: &mut Password,
    ) -> Result<bool, Refusal> {
        let candidate = prober.candidate(link, self.questions.from);
        if self.goal != Goal::Resume && self.questions.answer(&candidate, link, prober, password)? {
            return Ok(false);
        }
        if self.is_unasked() {
            let is_banner = |line: &[u8]| line.starts_with(b"U-") && Sign::BootBanner.is(line);
            prober.habits.showed_boot_loader |= said(link.screen.since(self.questions.from)).any(is_banner);
        }
        let trust = self.trust(&candidate, link, prober);
        if trust != Some(Trust::Sure)
            && (self.press_key(&candidate.line, link, prober) || self.pager.turn(link, prober))
        {
            return Ok(false);
        }
        match trust {
            Some(trust) if self.confirm(&candidate, trust, link, prober) => return self.enable(link, prober),
            Some(_) => {}
            None => self.prod(&candidate.line, link, prober),
        }
        Ok(false)
    }

    /// Why the login has failed, if the device said so before it fell silent.
    pub fn refusal(&self, link: &Link) -> Option<Refusal> {
        (self.goal != Goal::Resume && self.questions.is_refused(link)).then(|| self.questions.refusal())
    }

    fn is_unasked(&self) -> bool {
        self.goal == Goal::Login && self.questions.none_answered()
    }

    /// Answers "press any key" and the offers that come with a login; says whether the line is one.
    fn press_key(&mut self, line: &[u8], link: &mut Link, prober: &mut Prober) -> bool {
        if self.goal != Goal::Login || self.keys >= MOST_KEYS {
            return false;
        }
        let last = said(link.screen.since(self.questions.from)).map(without_log).find(|line| !is_blank(line));
        let signs = [Sign::Countdown, Sign::AnyKey, Sign::Offer, Sign::Insistence];
        let (sign, trust) = match signs.into_iter().find(|sign| sign.is(line)) {
            Some(Sign::Countdown) => (Sign::Countdown, Trust::Sure),
            Some(sign) => (sign, Trust::Likely),
            None if is_blank(line) && last.is_some_and(|last| Sign::AnyKey.is(last)) => {
                (Sign::AnyKey, Trust::Doubtful)
            }
            None => return false,
        };
        if link.clock.has_rested(if prober.pending_since().is_some() { Trust::Doubtful } else { trust }) {
            self.keys += 1;
            prober.habits.showed_boot_loader |= sign == Sign::Countdown;
            if sign == Sign::Insistence {
                self.questions.from = link.screen.fresh_line();
                link.press(&[ctrl(b'C')]);
            } else {
                self.questions.enter(if sign == Sign::Offer { b"n" } else { b"" }, false, link, prober);
                self.questions.nudged = true;
            }
        }
        true
    }

    /// How far the line can be trusted to be the prompt.
    fn trust(&self, candidate: &Candidate, link: &Link, prober: &Prober) -> Option<Trust> {
        let (line, given) = (&candidate.line[..], link.options.prompt.as_ref());
        if self.goal != Goal::Login {
            return prober.prompt.trust(line, b"", given);
        }
        let look = match given {
            Some(given) if given_matches(given, line)? => Look::Usual,
            Some(_) if look(line) < Look::Bare => Look::Wordy,
            _ => look(line),
        };
        Some(match look {
            Look::Not => return None,
            Look::Odd if is_half_typed(line) => return None,
            Look::Odd => Trust::LastResort,
            _ if link.screen.is_marked() => Trust::Sure,
            _ if !self.questions.password_sent && !self.answered_by_others => {
                self.trust_unasked(candidate, look, link, prober)
            }
            Look::Usual | Look::Bracketed => Trust::Sure,
            // This is also how Cisco's refusal starts.
            _ if line.trim_ascii() == b"%" || self.questions.is_refused(link) => Trust::Doubtful,
            _ => Trust::Likely,
        })
    }

    /// The same where a login may be yet to come, so that a wrong Enter would spend an attempt.
    fn trust_unasked(&self, candidate: &Candidate, look: Look, link: &Link, prober: &Prober) -> Trust {
        let line = &candidate.line[..];
        let first = self.questions.before(candidate, link).next().is_none();
        let awaited = self.questions.nudged || candidate.start < self.questions.stale;
        let expects_login = link.options.user.is_some() || !link.options.secrets.is_empty();
        match look {
            Look::Usual | Look::Bracketed if first || awaited => Trust::Likely,
            Look::Usual if prober.is_boot_loader(line) || (Sign::Shell.is(line) && line.ends_with(b" ")) => {
                Trust::Likely
            }
            Look::Bare if line == b"$ " || (line.ends_with(b" ") && !expects_login) => Trust::Likely,
            Look::Bare if line.ends_with(b" ") => Trust::Doubtful,
            Look::Usual | Look::Bracketed if !expects_login => Trust::Doubtful,
            _ => Trust::Remote,
        }
    }

    fn confirm(&mut self, candidate: &Candidate, trust: Trust, link: &mut Link, prober: &mut Prober) -> bool {
        if self.goal != Goal::Login || !prober.is_unanswered(link) {
            return prober.confirm(link, self.questions.from, candidate, trust, false).is_some();
        }
        if link.screen.has_query() {
            if link.clock.has_rested(Trust::Doubtful) {
                prober.forget_pending();
                answer_query(link, prober);
            }
            return false;
        }
        let patience = if prober.habits.echoes { Trust::LastResort } else { Trust::Remote };
        let mute = trust < Trust::LastResort && link.clock.has_rested(patience);
        if mute {
            prober.habits.mute = true;
            prober.believe(link, self.questions.from, candidate);
        }
        mute
    }

    fn enable(&mut self, link: &mut Link, prober: &mut Prober) -> Result<bool, Refusal> {
        let prompt = &prober.prompt.text;
        let unprivileged = || Sign::Unprivileged.find(prompt).is_some() && !prober.is_boot_loader(prompt);
        match self.goal {
            Goal::Enable if unprivileged() => Err(self.questions.refusal()),
            Goal::Login if link.options.enable_password.is_some() && unprivileged() => {
                *self = Self::new(Goal::Enable, link);
                self.questions.enter(ENABLE, false, link, prober);
                Ok(false)
            }
            _ => Ok(true),
        }
    }

    /// Nothing that we know waits on the line: the device may wait for its terminal, or for a first key.
    fn prod(&mut self, line: &[u8], link: &mut Link, prober: &mut Prober) {
        if link.screen.has_query() {
            if link.clock.has_rested(Trust::Likely) {
                answer_query(link, prober);
            }
            return;
        }
        // A terminal server may log us in and then fall silent. After a password alone, though, Enter
        // could be a second attempt.
        let Questions { password_sent, names_sent, .. } = self.questions;
        let harmless = self.is_unasked() || (self.goal == Goal::Login && password_sent && names_sent > 0);
        if !harmless || self.answered_by_others || !is_blank(line) || self.wakes >= MOST_WAKES {
            return;
        }
        let silent = self.wakes == 0 && said(link.screen.since(0)).all(|line| is_blank(without_log(line)));
        if link.clock.has_rested(if silent { Trust::Remote } else { Trust::LastResort }) {
            self.wakes += 1;
            self.questions.nudged = true;
            link.nudge(b"");
        }
    }
}

fn answer_query(link: &mut Link, prober: &mut Prober) {
    prober.habits.waits_for_reports = true;
    link.answer_query();
}

/// Whether a prompt has text after it, which Enter would run.
fn is_half_typed(line: &[u8]) -> bool {
    let mut ends = (0..line.len().min(256)).filter(|&end| b"#>$]".contains(&line[end]));
    ends.any(|end| look(&line[..=end]) > Look::Odd)
}
