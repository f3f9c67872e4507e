//! Runs queued statements in order, and waits for those that wait: `expect`, `sleep` and `sendfile`.

use super::connection::Connection;
use super::link::Link;
use super::typing::REDIRECTED_BACKLOG;
use super::{Client, Flow};
use crate::runtime::{Exit, Status, cause};
use crate::script::Response;
use crate::shell::{Pattern, Statement};
use crate::text::printable;
use std::collections::VecDeque;
use std::fs::File;
use std::io;
use std::time::{Duration, Instant};

/// Standing replies stop when this much waits for a server that does not read.
const REPLY_BACKLOG: usize = 1 << 20;

/// A shorter value is bound to occur in our own words, where hiding it would only garble them.
const SHORTEST_SECRET: usize = 4;

/// Where a statement came from, which decides what its failure means.
#[derive(Clone, Copy, PartialEq)]
pub enum Source {
    Typed,
    Rc,
    Script,
}

pub enum Wait {
    Sleep(Instant),
    /// With its time limit, and since when it has been waiting.
    Expect(Pattern, Option<Duration>, Instant),
    File(File),
}

pub struct Waiting {
    pub wait: Wait,
    /// The statement's place followed by a colon and a space, or nothing.
    pub origin: String,
    pub source: Source,
}

#[derive(Default)]
pub struct Script {
    queue: VecDeque<(Statement, Source)>,
    pub waiting: Option<Waiting>,
    /// Every value that `${NAME}` has given.
    pub secrets: Vec<Vec<u8>>,
}

impl Script {
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.waiting.is_none()
    }

    pub fn push_back(&mut self, statement: Statement, source: Source) {
        self.note_secrets(&statement);
        self.queue.push_back((statement, source));
    }

    pub fn push_front(&mut self, statements: &[Statement], source: Source) {
        for statement in statements.iter().rev() {
            self.note_secrets(statement);
            self.queue.push_front((statement.clone(), source));
        }
    }

    pub fn note_secrets(&mut self, statement: &Statement) {
        for secret in &statement.secrets {
            if !secret.is_empty() && !self.secrets.contains(secret) {
                self.secrets.push(secret.clone());
            }
        }
    }

    /// A message without the expanded values that a file's or a host's name has brought into it.
    pub fn conceal(&self, message: &str) -> String {
        let shown = self
            .secrets
            .iter()
            .map(|secret| printable(secret))
            .filter(|secret| secret.len() >= SHORTEST_SECRET);
        shown.fold(message.into(), |message, secret| message.replace(&secret, "${...}"))
    }

    /// Gives an `expect` its whole time again, after a while in which the server was not read.
    pub fn restart_wait(&mut self, now: Instant) {
        if let Some(Waiting { wait: Wait::Expect(.., since), .. }) = &mut self.waiting {
            *since = now;
        }
    }

    pub fn abandon(&mut self) {
        self.queue.clear();
        self.waiting = None;
    }

    fn is_from_script(&self) -> bool {
        let sources =
            self.queue.iter().map(|entry| entry.1).chain(self.waiting.as_ref().map(|waiting| waiting.source));
        sources.into_iter().any(|source| source == Source::Script)
    }
}

impl Client {
    /// Runs statements until one has to wait; returns whether anything happened.
    pub(super) fn advance_script(&mut self) -> Flow<bool> {
        let mut progress = false;
        while !self.script.is_idle() && self.script_may_run() {
            match self.script.waiting.take() {
                Some(mut waiting) => match self.advance_wait(&mut waiting)? {
                    Step::Done => {}
                    step => {
                        self.script.waiting = Some(waiting);
                        return Ok(progress || step == Step::Moved);
                    }
                },
                None => {
                    let Some((statement, source)) = self.script.queue.pop_front() else { break };
                    self.run_queued(&statement, source)?;
                }
            }
            if self.script.is_idle() {
                self.hand_over();
            }
            progress = true;
        }
        Ok(progress)
    }

    pub(super) fn script_deadline(&self) -> Option<Instant> {
        match self.script.waiting.as_ref().filter(|_| self.script_may_run())?.wait {
            Wait::Sleep(until) => Some(until),
            Wait::Expect(_, limit, since) => limit.map(|limit| since + limit),
            Wait::File(_) => None,
        }
    }

    fn script_may_run(&self) -> bool {
        match &self.link {
            Link::Up(connection) => {
                connection.ending.closing.is_none() && connection.session.paced_backlog() == 0
            }
            Link::Down => true,
            Link::Dialling(_) | Link::Resting(_) => false,
        }
    }

    /// A user who takes over from a script should not be thrown out for a typo.
    fn hand_over(&mut self) {
        if let Some(connection) = self.link.connection().filter(|_| self.terminal.is_some()) {
            connection.watch.forget(|response| matches!(response, Response::Fail(_)));
        }
    }

    fn advance_wait(&mut self, waiting: &mut Waiting) -> Flow<Step> {
        let now = self.now;
        Ok(match (&mut waiting.wait, self.link.connection()) {
            (Wait::Sleep(until), connection) => {
                let over = *until <= now || connection.is_some_and(|connection| connection.end.is_some());
                if over { Step::Done } else { Step::Stuck }
            }
            (_, None) => Step::Done,
            (Wait::Expect(pattern, limit, since), Some(connection)) => {
                connection.ending.note_busy(now);
                let (status, what) = match &connection.end {
                    _ if connection.watch.expect(pattern) => return Ok(Step::Done),
                    Some(_) => (Status::Failure, "the connection closed"),
                    None if limit.is_some_and(|limit| *since + limit <= now) => {
                        (Status::TimedOut, "timed out")
                    }
                    None => return Ok(Step::Stuck),
                };
                let message = self.describe_miss(waiting, what).unwrap_or_default();
                self.give_up(waiting.source, Exit::new(status, message))?;
                Step::Done
            }
            (Wait::File(file), Some(connection)) => match send_chunk(file, connection, now) {
                Ok(step) => step,
                Err(error) => {
                    let message = format!("{}cannot read the file: {}", waiting.origin, cause(&error));
                    self.give_up(waiting.source, Exit::new(Status::Failure, message))?;
                    Step::Done
                }
            },
        })
    }

    /// Names the line, the pattern and the last text, if `waiting` is an `expect`.
    pub(super) fn describe_miss(&self, waiting: &Waiting, what: &str) -> Option<String> {
        let (Wait::Expect(pattern, ..), Link::Up(connection)) = (&waiting.wait, &self.link) else {
            return None;
        };
        let last = connection.watch.last_text(&self.script.secrets);
        Some(format!("{}{what} while waiting for {}; {last}", waiting.origin, pattern.shown))
    }

    /// Ends the run, unless a user at a terminal can carry on from a command that no script depends on.
    fn give_up(&mut self, source: Source, exit: Exit) -> Flow {
        if source == Source::Script || self.script.is_from_script() || self.terminal.is_none() {
            return Err(exit);
        }
        self.script.abandon();
        self.complain(&exit.message);
        Ok(())
    }

    /// Ctrl-C while a statement waits.
    pub(super) fn interrupt_script(&mut self) -> Flow {
        if self.script.is_from_script() {
            return Err(Exit::silent(Status::Signal(libc::SIGINT)));
        }
        self.cancel();
        Ok(())
    }

    pub(super) fn cancel(&mut self) {
        if !self.script.is_idle() {
            self.script.abandon();
            self.hand_over();
            self.say("Cancelled the waiting commands.");
        }
        self.cancel_paced();
    }

    pub(super) fn cancel_paced(&mut self) {
        if let Some(dropped @ 1..) = self.link.session().map(|session| session.cancel_paced()) {
            self.say(&format!("Cancelled; {dropped} bytes were not sent."));
        }
    }

    /// Shows the server's new text to the patterns, and acts on the standing ones.
    pub(super) fn watch_output(&mut self) -> Flow {
        let Some(connection) = self.link.connection() else { return Ok(()) };
        let Some(heard) = connection.session.output().heard.as_mut().filter(|heard| !heard.is_empty()) else {
            return Ok(());
        };
        connection.watch.feed(heard);
        heard.clear();
        let mut failure = None;
        for response in connection.watch.due() {
            match response {
                Response::Fail(message) => failure = Some(message.clone()),
                Response::Reply { .. } if connection.session.backlog() > REPLY_BACKLOG => {
                    failure = Some("the server asks for replies but does not read them".into());
                }
                Response::Reply { answer, secret } => {
                    connection.session.send_string(answer, *secret);
                    connection.ending.note_input(self.now);
                }
            }
            if failure.is_some() {
                break;
            }
        }
        let Some(failure) = failure else { return Ok(()) };
        Err(Exit::new(
            Status::Failure,
            format!("{failure}; {}", connection.watch.last_text(&self.script.secrets)),
        ))
    }
}

#[derive(PartialEq)]
enum Step {
    Done,
    Moved,
    Stuck,
}

fn send_chunk(file: &File, connection: &mut Connection, now: Instant) -> io::Result<Step> {
    if connection.session.backlog() >= REDIRECTED_BACKLOG {
        return Ok(Step::Stuck);
    }
    let mut chunk = [0; 16 * 1024];
    let count = rustix::io::retry_on_intr(|| rustix::io::read(file, &mut chunk))?;
    if count == 0 {
        connection.session.finish_text();
        return Ok(Step::Done);
    }
    connection.session.send_text(&chunk[..count], false);
    connection.ending.note_input(now);
    Ok(Step::Moved)
}
