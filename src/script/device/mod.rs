//! Logging in to a device and running its commands, with no I/O and without knowing what device it is.
//!
//! The device's text is drawn on a `screen`. After each piece of text, and at each deadline, the current task
//! (`login` or `command`) looks at the unfinished last line, where a device that waits for keys has its cursor.
//! No task remembers where a piece ended, so the way in which the network splits the text cannot matter.
//!
//! 1. `dialect` says what the line may be: a login question, a pager, a prompt.
//! 2. Output can look like any of these, so the match gets a `Confidence`. The less sure it is, the longer
//!    the device must be silent before we act on the line (`quiet`).
//! 3. A login question is answered (`questions`), and a pager is turned (`pager`).
//! 4. A line that may be the prompt is tested (`probe`). After Enter a real prompt comes again, while output
//!    that only paused goes on with something else; `output_end` then finds where the output ended. The test is
//!    left out where there is no output to cut short, and made without Enter where that may repeat a command.
//! 5. A command's output is the text between its echo (`echo`) and the prompt, without the pagers. `output`
//!    passes it on as soon as it can be nothing else, and `rejection` judges its start.

mod advice;
mod channel;
mod command;
mod dialect;
mod echo;
mod enable;
mod filter;
mod gates;
mod interface;
mod key_probe;
mod lines;
mod login;
mod output;
mod output_end;
mod pager;
mod pager_line;
mod probe;
mod prompt;
mod questions;
mod quiet;
mod quote;
mod rejection;
mod screen;
#[cfg(test)]
mod tests;

pub use filter::OutputFilter;
pub use interface::{
    DeviceFailure, DeviceFailureKind, DeviceOptions, DeviceRequest, NextStatement, SinceLastStep,
};

use crate::text::{CR, LF};
use advice::{Expected, explain_timeout};
use channel::DeviceChannel;
use command::{CommandOutcome, RunningCommand};
use login::{LoginGoal, LoginProgress, LoginTask};
use probe::PromptProber;
use questions::PasswordState;
use quote::Quoter;
use std::collections::VecDeque;
use std::time::Instant;

const CLOSED: &str = "the connection was closed";

enum DriverTask {
    Login(Box<LoginTask>),
    Command(Box<RunningCommand>),
}

/// Logs in to one device and runs commands on it, for the length of one connection.
#[derive(Default)]
pub struct DeviceDriver {
    /// The options for the next `login` or `exec`.
    options: DeviceOptions,
    /// `None` until the first `login` or `exec`.
    channel: Option<DeviceChannel>,
    prober: PromptProber,
    password: PasswordState,
    logged_in: bool,
    closed: bool,
    task: Option<DriverTask>,
    /// The lines of the command that have not been typed yet.
    lines: VecDeque<Vec<u8>>,
}

impl DeviceDriver {
    pub fn configure(&mut self, options: DeviceOptions) {
        self.options = options;
    }

    /// Logs in, unless the device is at the known prompt. After a command such as `telnet`, this logs in to the next
    /// device.
    pub fn login(&mut self, since: SinceLastStep, now: Instant) {
        self.begin(VecDeque::new(), since, now);
    }

    /// Logs in if that is still needed, and types each line of `command` when the device is ready for it.
    pub fn exec(&mut self, command: &[u8], since: SinceLastStep, now: Instant) {
        let lines = command.split(|&byte| byte == LF).map(|line| line.strip_suffix(&[CR]).unwrap_or(line));
        self.begin(lines.map(<[u8]>::to_vec).collect(), since, now);
    }

    fn begin(&mut self, lines: VecDeque<Vec<u8>>, since: SinceLastStep, now: Instant) {
        let channel = self.channel.get_or_insert_with(|| DeviceChannel::new(now));
        channel.begin(self.options.clone(), since.text, now);
        (self.lines, self.task, self.password.awaited) = (lines, None, false);
        self.prober.forget_pending();
        if !self.logged_in {
            self.prober = PromptProber::default();
        }
        if !since.unanswered && self.prober.prompt.is(channel.screen.line()) {
            self.next_line();
        } else {
            let goal =
                if self.logged_in && !self.lines.is_empty() { LoginGoal::Resume } else { LoginGoal::Login };
            self.task =
                Some(DriverTask::Login(LoginTask::new(goal, since.unanswered, channel, &self.prober).into()));
            if goal == LoginGoal::Login {
                (self.prober, self.logged_in) = (PromptProber::default(), false);
            }
        }
        if self.closed && self.task.is_some() {
            self.fail(DeviceFailureKind::Lost, CLOSED)
        } else {
            self.advance(now)
        }
    }

    pub fn handle_text(&mut self, text: &[u8], now: Instant) {
        if !text.is_empty()
            && let Some(channel) = &mut self.channel
        {
            channel.handle_text(text, now);
            self.advance(now);
        }
    }

    /// Answers `DeviceRequest::NeedPassword`. `None` means that no password can be obtained.
    pub fn handle_password(&mut self, password: Option<Vec<u8>>, now: Instant) {
        let (true, Some(channel)) = (self.password.awaited, &mut self.channel) else { return };
        channel.timer.restart_silence(now);
        (self.password.given, self.password.awaited) = (password, false);
        if self.password.given.is_none() {
            let why = "the login needs a password; set TELNET_PASSWORD or use --password-command";
            self.fail(DeviceFailureKind::Refused, why);
        }
        self.advance(now);
    }

    pub fn handle_closed(&mut self) {
        self.closed = true;
        self.give_up(DeviceFailureKind::Lost, CLOSED);
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.advance(now);
        let Some(channel) = self.channel.as_ref().filter(|channel| channel.timer.is_out_of_time()) else {
            return;
        };
        let expected = match &self.task {
            _ if self.password.awaited => return,
            Some(DriverTask::Login(login)) => login.expected(channel, &self.prober),
            _ => Expected::OutputEnd,
        };
        self.give_up(DeviceFailureKind::TimedOut, &explain_timeout(channel, expected));
    }

    pub fn poll_deadline(&self) -> Option<Instant> {
        if self.task.is_some() && !self.password.awaited {
            self.channel.as_ref()?.timer.deadline()
        } else {
            None
        }
    }

    pub fn poll(&mut self) -> Option<DeviceRequest> {
        self.channel.as_mut()?.requests.pop_front()
    }

    /// The commands' output since the last call.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.channel.as_mut().map(|channel| std::mem::take(&mut channel.output)).unwrap_or_default()
    }

    /// What the driver is doing, and the device's last text, as in `during the login; the last text was "Password:"`.
    pub fn describe(&self) -> String {
        let Some((quoter, channel)) = self.quoter() else { return "before the login".into() };
        let step = match &self.task {
            Some(DriverTask::Command(command)) => format!("while running {}", quoter.quote(&command.name)),
            Some(DriverTask::Login(login)) if login.goal != LoginGoal::Resume => "during the login".into(),
            _ => "while waiting for the prompt".into(),
        };
        format!("{step}; {}", quoter.last_text(&channel.screen))
    }

    fn quoter(&self) -> Option<(Quoter, &DeviceChannel)> {
        self.channel.as_ref().map(|channel| (Quoter::new(&channel.options), channel))
    }

    fn advance(&mut self, now: Instant) {
        while !self.password.awaited
            && let Some((channel, task)) = self.channel.as_mut().zip(self.task.as_mut())
        {
            channel.timer.begin_check(now);
            let sent = channel.requests.len();
            match task {
                DriverTask::Login(login) => {
                    match login.advance(channel, &mut self.prober, &mut self.password) {
                        Ok(LoginProgress::Waiting) => channel.forget_before(channel.screen.end()),
                        Ok(LoginProgress::HopFailed) => {
                            return self.fail(
                                DeviceFailureKind::Rejected,
                                "the hop has failed, and the same device answers",
                            );
                        }
                        Ok(progress) => {
                            (self.logged_in, self.password.spent) =
                                (progress == LoginProgress::AtPrompt, false);
                            self.next_line();
                            continue;
                        }
                        Err(why) => return self.fail(DeviceFailureKind::Refused, why),
                    }
                }
                DriverTask::Command(command) => match command.advance(channel, &mut self.prober) {
                    Some(outcome) => {
                        self.conclude(outcome);
                        continue;
                    }
                    None => channel.forget_before(command.needs_from()),
                },
            }
            // If a key was sent, the loop runs once more to set the deadline for its reply.
            if channel.requests.len() == sent {
                return;
            }
        }
    }

    fn next_line(&mut self) {
        let Some(channel) = &mut self.channel else { return };
        let before =
            if let Some(DriverTask::Command(command)) = &self.task { Some(&**command) } else { None };
        self.prober.forget_pending();
        self.task = self.lines.pop_front().map(|line| {
            DriverTask::Command(
                RunningCommand::start(line, !self.lines.is_empty(), before, channel, &self.prober).into(),
            )
        });
        if self.task.is_none() {
            channel.requests.push_back(DeviceRequest::Done);
        }
    }

    /// Goes on to the next line after a command, or fails.
    fn conclude(&mut self, outcome: CommandOutcome) {
        if let (Some(DriverTask::Command(command)), Some(channel)) = (&self.task, &self.channel)
            && let Some(failure) = command.failure(&outcome, channel)
        {
            return self.end(failure);
        }
        self.logged_in &= outcome != CommandOutcome::LoggedOut;
        self.next_line();
    }

    /// Ends the task because no more text will come. It fails with `why`, unless the text so far says more.
    fn give_up(&mut self, kind: DeviceFailureKind, why: &str) {
        let Some((channel, task)) = self.channel.as_mut().zip(self.task.as_mut()) else { return };
        match task {
            DriverTask::Login(login) => match login.refusal(channel) {
                Some(refusal) => self.fail(DeviceFailureKind::Refused, refusal),
                None => self.fail(kind, why),
            },
            DriverTask::Command(command) => match command.cut_short(self.closed, channel, &mut self.prober) {
                Some(outcome) if self.lines.is_empty() || outcome != CommandOutcome::Finished => {
                    self.conclude(outcome)
                }
                _ => self.fail(kind, why),
            },
        }
    }

    /// Fails with a message that quotes the last text. What `why` has after a semicolon is advice, and goes
    /// last.
    fn fail(&mut self, kind: DeviceFailureKind, why: &str) {
        let (what, advice) = why.split_at(why.find(';').unwrap_or(why.len()));
        let message = match self.quoter() {
            // The reason for a refusal or a rejection already names what was being done, so `describe` is left out.
            Some((quoter, channel))
                if matches!(kind, DeviceFailureKind::Refused | DeviceFailureKind::Rejected) =>
            {
                format!("{what}; {}{advice}", quoter.last_text(&channel.screen))
            }
            _ => format!("{what} {}{advice}", self.describe()),
        };
        self.end(DeviceFailure { kind, message });
    }

    fn end(&mut self, failure: DeviceFailure) {
        self.task = None;
        if let Some(channel) = &mut self.channel {
            channel.requests.push_back(DeviceRequest::Failed(failure));
        }
    }
}
