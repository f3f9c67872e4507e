//! Logging in to a device and running its commands, with no I/O and without knowing what device it is.
//!
//! The device's text is drawn on a `screen`. After each piece of text, and at each deadline, the current task
//! (`login` or `command`) looks at the unfinished last line, where a device that waits for keys has its cursor.
//! No task remembers where a piece ended, so the way in which the network splits the text cannot matter.
//!
//! 1. `dialect` says what the line may be: a login question, a pager, a prompt.
//! 2. Output can look like any of these, so the match gets a `Confidence`. The lower that is, the longer
//!    nothing must follow the line before we act on it (`quiet`).
//! 3. A login question is answered (`questions`), and a pager is turned (`pager`).
//! 4. A line that may be the prompt is probed with Enter (`probe`). A real prompt comes again, and output
//!    that only paused goes on with something else. `repeats` then finds where the output ended.
//! 5. A command's output is the text between its echo (`echo`) and the prompt, without the pagers. `output`
//!    passes it on as soon as it can be nothing else, and looks for a rejection at its start.

mod channel;
mod command;
mod dialect;
mod echo;
mod interface;
mod lines;
mod login;
mod output;
mod pager;
mod pager_line;
mod probe;
mod prompt;
mod questions;
mod quiet;
mod quote;
mod rejection;
mod repeats;
mod screen;
#[cfg(test)]
mod tests;

pub use interface::{DeviceFailure, DeviceFailureKind, DeviceOptions, DeviceRequest};

use crate::text::{CR, LF};
use channel::DeviceChannel;
use command::{CommandOutcome, RunningCommand};
use dialect::LineKind;
use login::{LoginGoal, LoginTask};
use probe::PromptProber;
use questions::PasswordState;
use quote::Quoter;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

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
    unanswered: bool,
    task: Option<DriverTask>,
    /// The lines of the command that have not been typed yet.
    lines: VecDeque<Vec<u8>>,
}

impl DeviceDriver {
    pub fn configure(&mut self, options: DeviceOptions) {
        self.options = options;
    }

    /// `recent` is the text that came since the last step.
    pub fn login(&mut self, recent: &[u8], now: Instant) {
        self.begin(VecDeque::new(), recent, now);
    }

    /// Someone else has sent a line, so the prompt that was last seen is not the one to type at.
    pub fn note_unanswered_line(&mut self) {
        self.unanswered = true;
    }

    /// Each line of `command` is typed when the device is ready for it.
    pub fn exec(&mut self, command: &[u8], recent: &[u8], now: Instant) {
        let lines = command.split(|&byte| byte == LF).map(|line| line.strip_suffix(&[CR]).unwrap_or(line));
        self.begin(lines.map(<[u8]>::to_vec).collect(), recent, now);
    }

    fn begin(&mut self, lines: VecDeque<Vec<u8>>, recent: &[u8], now: Instant) {
        let channel = self.channel.get_or_insert_with(|| DeviceChannel::new(now));
        channel.begin(self.options.clone(), recent, now);
        (self.lines, self.task, self.password.awaited) = (lines, None, false);
        self.prober.forget_pending();
        let unanswered = std::mem::take(&mut self.unanswered);
        if !self.logged_in {
            self.prober = PromptProber::default();
            self.task = Some(DriverTask::Login(LoginTask::new(LoginGoal::Login, channel).into()));
        } else if unanswered {
            self.task = Some(DriverTask::Login(LoginTask::resume_after_reply(channel).into()));
        } else if !self.prober.prompt.is(channel.screen.line()) && !self.lines.is_empty() {
            self.task = Some(DriverTask::Login(LoginTask::new(LoginGoal::Resume, channel).into()));
        } else {
            self.next_line();
        }
        if self.closed && self.task.is_some() {
            self.fail(DeviceFailureKind::Lost, CLOSED)
        } else {
            self.advance(now)
        }
    }

    pub fn handle_text(&mut self, text: &[u8], now: Instant) {
        let Some(channel) = self.channel.as_mut().filter(|_| !text.is_empty()) else { return };
        channel.handle_text(text, now);
        self.advance(now);
    }

    /// Answers `DeviceRequest::NeedPassword`. `None` means that no password can be obtained.
    pub fn handle_password(&mut self, password: Option<Vec<u8>>, now: Instant) {
        let Some(channel) = self.channel.as_mut().filter(|_| self.password.awaited) else { return };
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
        let seconds = channel.timer.silence_limit.as_ref().map_or(0.0, Duration::as_secs_f64);
        let why = match channel.screen.line() {
            _ if self.password.awaited => return,
            line if LineKind::Question.is(line) => format!("a question went unanswered for {seconds} s"),
            line if lines::is_blank(line) => {
                format!("timed out after {seconds} s of silence; see expect-timeout")
            }
            _ => format!("timed out after {seconds} s without a prompt; see --prompt and expect-timeout"),
        };
        self.give_up(DeviceFailureKind::TimedOut, &why);
    }

    /// The time until now was not the device's.
    pub fn restart_wait(&mut self, now: Instant) {
        if let Some(channel) = &mut self.channel {
            channel.timer.restart(now);
        }
    }

    pub fn poll_deadline(&self) -> Option<Instant> {
        self.channel.as_ref().filter(|_| self.task.is_some() && !self.password.awaited)?.timer.deadline()
    }

    pub fn poll(&mut self) -> Option<DeviceRequest> {
        self.channel.as_mut()?.requests.pop_front()
    }

    /// Appends the commands' output so far.
    pub fn take_output(&mut self, out: &mut Vec<u8>) {
        if let Some(channel) = &mut self.channel {
            out.append(&mut channel.output);
        }
    }

    /// The step and the last text, as in `during the login; the last text was "Password:"`.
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
                        Ok(true) => {
                            (self.logged_in, self.password.spent) = (true, false);
                            self.next_line();
                            continue;
                        }
                        Ok(false) => channel.forget_before(channel.screen.end()),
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

    fn conclude(&mut self, outcome: CommandOutcome) {
        if let (CommandOutcome::Rejected(line), Some(DriverTask::Command(command))) = (&outcome, &self.task)
            && let Some((quoter, _)) = self.quoter()
        {
            let message =
                format!("the device rejected {}: {}", quoter.quote(&command.name), quoter.quote(line));
            return self.end(DeviceFailure { kind: DeviceFailureKind::Rejected, message });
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
            // A refusal names its step.
            Some((quoter, channel)) if kind == DeviceFailureKind::Refused => {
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
