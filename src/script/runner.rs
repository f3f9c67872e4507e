//! Hands out queued statements in order, and waits for those that wait.

use super::branch::{Branch, Choice};
use super::secrets::Secrets;
use super::watch::{Response, Watch};
use crate::exit::{Exit, Status};
use crate::session::Session;
use crate::settings::{Seconds, Settings};
use crate::shell::{Action, Pattern, Program, Statement};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// Standing replies stop when this much waits for a server that does not read.
const REPLY_BACKLOG: usize = 1 << 20;

/// Where a statement came from, which decides what its failure means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Source {
    Typed,
    Rc,
    Script,
}

/// A statement's place.
#[derive(Clone)]
pub struct Origin {
    pub source: Source,
    /// Its file and line followed by a colon and a space, or nothing.
    pub prefix: String,
}

impl Origin {
    pub fn of(statement: &Statement, source: Source) -> Self {
        Self {
            source,
            prefix: statement.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default(),
        }
    }

    pub fn failure(&self, status: Status, why: impl std::fmt::Display) -> Failure {
        Failure { source: self.source, exit: Exit::new(status, format!("{}{why}", self.prefix)) }
    }
}

pub struct Failure {
    pub source: Source,
    pub exit: Exit,
}

/// What a script runs against.
pub struct Scene<'a> {
    pub now: Instant,
    pub settings: &'a Settings,
    pub secrets: &'a Secrets,
    pub session: Option<&'a mut Session>,
    /// The server's stream has ended.
    pub closed: bool,
}

pub enum Step {
    Stuck,
    Moved,
    /// For the caller to run, or to give to [`Script::begin`].
    Run(Statement, Source),
    Failed(Failure),
}

struct Frame {
    program: Program,
    source: Source,
    /// The block whose arm this is.
    branch: Option<(Branch, Origin)>,
}

enum Wait {
    Sleep(Instant),
    Expect(Pattern, Option<Instant>),
    Branch(Branch),
}

#[derive(Default)]
pub struct Script {
    /// Innermost first; none is empty unless its last statement is running.
    frames: VecDeque<Frame>,
    waiting: Option<(Wait, Origin)>,
    watch: Watch,
    /// No text has come since the last match.
    just_matched: bool,
}

impl Script {
    pub fn is_idle(&self) -> bool {
        self.waiting.is_none() && self.frames.iter().all(|frame| frame.program.is_empty())
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    /// Whether it waits for the server, and not just for time to pass.
    pub fn is_listening(&self) -> bool {
        self.waiting.as_ref().is_some_and(|(wait, _)| !matches!(wait, Wait::Sleep(_)))
    }

    /// Whether any of `--script` or `--run` is left.
    pub fn is_from_script(&self) -> bool {
        let left = self.frames.iter().filter(|frame| !frame.program.is_empty()).map(|frame| frame.source);
        left.chain(self.waiting.iter().map(|(_, origin)| origin.source))
            .any(|source| source == Source::Script)
    }

    pub fn push_front(&mut self, program: Program, source: Source) {
        self.frames.push_front(Frame { program, source, branch: None });
    }

    pub fn push_back(&mut self, program: Program, source: Source) {
        self.frames.push_back(Frame { program, source, branch: None });
    }

    pub fn abandon(&mut self) {
        self.frames.clear();
        self.waiting = None;
    }

    /// Forgets the connection's text and standing patterns.
    pub fn forget_connection(&mut self) {
        self.watch = Watch::default();
    }

    /// A user who takes over from a script should not be thrown out for a typo.
    pub fn forget_failures(&mut self) {
        self.watch.forget(|response| matches!(response, Response::Fail(_)));
    }

    /// What came behind the match of the wait just before. Later patterns see none of the text so far.
    pub fn take_rest_of_match(&mut self) -> Vec<u8> {
        let rest =
            if std::mem::take(&mut self.just_matched) { self.watch.unmatched().to_vec() } else { Vec::new() };
        self.watch.skip_all();
        rest
    }

    /// Time in which the server was not read does not count against it.
    pub fn postpone(&mut self, by: Duration) {
        self.frames
            .iter_mut()
            .flat_map(|frame| &mut frame.branch)
            .for_each(|(branch, _)| branch.postpone(by));
        match &mut self.waiting {
            Some((Wait::Expect(_, Some(limit)), _)) => *limit += by,
            Some((Wait::Branch(branch), _)) => branch.postpone(by),
            _ => {}
        }
    }

    pub fn deadline(&self, listening: bool) -> Option<Instant> {
        match &self.waiting.as_ref()?.0 {
            Wait::Sleep(until) => Some(*until),
            _ if !listening => None,
            Wait::Expect(_, limit) => *limit,
            Wait::Branch(branch) => branch.deadline(),
        }
    }

    /// Starts a statement that waits, branches or watches.
    pub fn begin(&mut self, statement: &Statement, source: Source, scene: Scene) -> Result<(), Failure> {
        let (origin, now) = (Origin::of(statement, source), scene.now);
        let limit = scene.settings.expect_timeout.and_then(Seconds::nonzero);
        if let Some(session) = scene.session.filter(|_| statement.action.sends()) {
            session.output().heard.get_or_insert_default();
        }
        let wait = match &statement.action {
            Action::Sleep(length) => Wait::Sleep(now + *length),
            Action::Expect(pattern) => Wait::Expect(pattern.clone(), limit.map(|limit| now + limit)),
            Action::Wait(block) => Wait::Branch(Branch::new(block.clone(), limit, now)),
            Action::Again => return self.again(now, scene.secrets),
            _ => {
                self.change_standing(statement, &origin);
                return Ok(());
            }
        };
        self.waiting = Some((wait, origin));
        Ok(())
    }

    fn again(&mut self, now: Instant, secrets: &Secrets) -> Result<(), Failure> {
        let innermost = self.frames.iter().position(|frame| frame.branch.is_some());
        let arm = innermost.and_then(|index| self.frames.drain(..=index).next_back()?.branch);
        let Some((mut branch, origin)) = arm else { return Ok(()) };
        let in_time = branch.again(now);
        self.waiting = Some((Wait::Branch(branch), origin));
        if in_time { Ok(()) } else { self.miss(Status::TimedOut, secrets).map_or(Ok(()), Err) }
    }

    fn change_standing(&mut self, statement: &Statement, origin: &Origin) {
        match &statement.action {
            Action::Reply(pattern, answer) => {
                let secret = !statement.secrets.is_empty();
                self.watch.stand(pattern.clone(), Response::Reply { answer: answer.clone(), secret });
            }
            Action::Fail(pattern) => {
                let message = format!("{}the server sent {}", origin.prefix, pattern.shown);
                self.watch.stand(pattern.clone(), Response::Fail(message));
            }
            _ => self.watch.forget(|_| true),
        }
    }

    pub fn step(&mut self, scene: Scene) -> Step {
        if self.waiting.is_some() {
            return self.await_text(scene);
        }
        while let Some(frame) = self.frames.front_mut() {
            match frame.program.next() {
                Some(statement) => return Step::Run(statement, frame.source),
                None => _ = self.frames.pop_front(),
            }
        }
        Step::Stuck
    }

    fn await_text(&mut self, scene: Scene) -> Step {
        let Some((wait, _)) = &mut self.waiting else { return Step::Stuck };
        let Scene { now, closed, .. } = scene;
        let choice = match wait {
            Wait::Sleep(until) if now < *until && !closed => Choice::NotYet,
            Wait::Expect(pattern, limit) if !self.watch.expect(pattern) => match *limit {
                _ if closed => Choice::Closed,
                Some(limit) if limit <= now => Choice::TimedOut,
                _ => Choice::NotYet,
            },
            Wait::Branch(branch) => branch.choose(&mut self.watch, closed, now),
            Wait::Sleep(_) | Wait::Expect(..) => Choice::Arm(Program::default()),
        };
        let status = match choice {
            Choice::NotYet => return Step::Stuck,
            Choice::Arm(program) => {
                self.just_matched = !matches!(wait, Wait::Sleep(_));
                if let Some((Wait::Branch(branch), origin)) = self.waiting.take() {
                    self.frames.push_front(Frame {
                        program,
                        source: origin.source,
                        branch: Some((branch, origin)),
                    });
                }
                return Step::Moved;
            }
            Choice::Closed => Status::Failure,
            Choice::TimedOut => Status::TimedOut,
        };
        self.miss(status, scene.secrets).map_or(Step::Stuck, Step::Failed)
    }

    /// Names the line, the pattern and the last text, if the script waits for the server.
    pub fn miss(&self, status: Status, secrets: &Secrets) -> Option<Failure> {
        let (wait, origin) = self.waiting.as_ref()?;
        let wanted = match wait {
            Wait::Sleep(_) => return None,
            Wait::Expect(pattern, _) => pattern.shown.to_string(),
            Wait::Branch(branch) => branch.wanted(),
        };
        let what = if status == Status::TimedOut { "timed out" } else { "the connection closed" };
        let last = self.watch.last_text(secrets.all());
        Some(origin.failure(status, format!("{what} while waiting for {wanted}; {last}")))
    }

    /// Shows the server's new text to the patterns, and acts on the standing ones; returns whether that
    /// sent anything.
    pub fn hear(&mut self, session: &mut Session, secrets: &Secrets) -> Result<bool, Exit> {
        let Some(heard) = session.output().heard.as_mut().filter(|heard| !heard.is_empty()) else {
            return Ok(false);
        };
        self.watch.feed(heard);
        heard.clear();
        self.just_matched = false;
        let mut replied = false;
        let failure = self.watch.due().find_map(|response| match response {
            Response::Fail(message) => Some(message.clone()),
            Response::Reply { .. } if session.backlog() > REPLY_BACKLOG => {
                Some("the server asks for replies but does not read them".into())
            }
            Response::Reply { answer, secret } => {
                session.send_string(answer, *secret);
                replied = true;
                None
            }
        });
        let Some(failure) = failure else { return Ok(replied) };
        Err(Exit::new(Status::Failure, format!("{failure}; {}", self.watch.last_text(secrets.all()))))
    }
}
