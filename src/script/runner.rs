//! Hands out queued statements in order, and waits for those that wait.

use super::branch::{Branch, Choice};
use super::dialogue::{DeviceDialogue, DeviceProgress, DeviceTask};
use super::scene::{Failure, Origin, Scene, Source};
use super::secrets::Secrets;
use super::watch::{Response, Watch};
use crate::exit::{Exit, RunStatus};
use crate::session::Session;
use crate::settings::Seconds;
use crate::shell::{Action, Pattern, Program, Statement};
use std::collections::VecDeque;
use std::time::{Duration, Instant};

/// Standing replies stop when this much waits for a server that does not read.
const REPLY_BACKLOG: usize = 1 << 20;

pub enum Step {
    Stuck,
    Moved,
    /// For the caller to run, or to give to [`Script::begin`].
    Run(Statement, Source),
    /// The caller answers through [`Script::handle_password`].
    NeedPassword(Origin),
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
    Device(DeviceTask),
}

#[derive(Default)]
pub struct Script {
    /// Innermost first; none is empty unless its last statement is running.
    frames: VecDeque<Frame>,
    waiting: Option<(Wait, Origin)>,
    watch: Watch,
    dialogue: DeviceDialogue,
    /// What commands have printed on the device, for the caller to take.
    output: Vec<u8>,
    /// No text has come since the last match.
    just_matched: bool,
    /// A line has been sent, and no text has come since.
    unanswered: bool,
}

fn sends_line(action: &Action) -> bool {
    match action {
        Action::SendText { text, line_end } => *line_end || text.iter().any(|byte| b"\r\n".contains(byte)),
        action => matches!(action, Action::SendFile(_)),
    }
}

impl Script {
    pub fn is_idle(&self) -> bool {
        self.waiting.is_none() && self.frames.iter().all(|frame| frame.program.is_empty())
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    pub fn is_sleeping(&self) -> bool {
        matches!(self.waiting, Some((Wait::Sleep(_), _)))
    }

    /// Whether it waits for the server, and not just for time to pass.
    pub fn is_listening(&self) -> bool {
        self.waiting.as_ref().is_some_and(|(wait, _)| !matches!(wait, Wait::Sleep(_)))
    }

    pub fn task(&self) -> Option<DeviceTask> {
        if let Some((Wait::Device(task), _)) = self.waiting { Some(task) } else { None }
    }

    pub fn output(&mut self) -> &mut Vec<u8> {
        self.dialogue.device.take_output(&mut self.output);
        &mut self.output
    }

    /// `None` means that there is none to be had.
    pub fn handle_password(&mut self, password: Option<Vec<u8>>, now: Instant) {
        self.dialogue.device.handle_password(password, now);
    }

    /// Whether any of `--script` or `--run` is left.
    pub fn is_from_script(&self) -> bool {
        let left = self.frames.iter().filter(|frame| !frame.program.is_empty()).map(|frame| frame.source);
        left.chain(self.waiting.iter().map(|(_, origin)| origin.source))
            .any(|source| source == Source::Script)
    }

    /// Whether it would do anything but leave.
    pub fn has_work_left(&self) -> bool {
        let next = self.frames.iter().find_map(|frame| frame.program.clone().next());
        next.is_some_and(|statement| !matches!(statement.action, Action::Quit | Action::QuitWith(0)))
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
        (self.watch, self.dialogue, self.unanswered) = Default::default();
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

    /// The end of what `take_rest_of_match` gave has not been used.
    pub fn put_back(&mut self, count: usize) {
        self.watch.rewind(count);
    }

    /// Lets `fail` and `reply` see what has arrived while the server was not read, before the next statement.
    pub fn catch_up(&mut self, origin: Origin, now: Instant) {
        if self.watch.has_standing() {
            self.waiting.get_or_insert((Wait::Sleep(now + Duration::from_millis(1)), origin));
        }
    }

    /// Time in which the server was not read does not count against it.
    pub fn postpone(&mut self, by: Duration, now: Instant) {
        self.frames
            .iter_mut()
            .flat_map(|frame| &mut frame.branch)
            .for_each(|(branch, _)| branch.postpone(by));
        match &mut self.waiting {
            Some((Wait::Expect(_, Some(limit)), _)) => *limit += by,
            Some((Wait::Branch(branch), _)) => branch.postpone(by),
            Some((Wait::Device(_), _)) => self.dialogue.device.restart_wait(now),
            _ => {}
        }
    }

    pub fn deadline(&self, listening: bool) -> Option<Instant> {
        match &self.waiting.as_ref()?.0 {
            Wait::Sleep(until) => Some(*until),
            _ if !listening => None,
            Wait::Expect(_, limit) => *limit,
            Wait::Branch(branch) => branch.deadline(),
            Wait::Device(_) => self.dialogue.device.poll_deadline(),
        }
    }

    /// Starts a statement that waits, branches or watches.
    pub fn begin(&mut self, statement: &Statement, source: Source, mut scene: Scene) -> Result<(), Failure> {
        let (origin, now) = (Origin::of(statement, source), scene.now);
        let limit = scene.settings.expect_timeout.and_then(Seconds::nonzero);
        if let Some(session) = scene.session.as_mut().filter(|_| statement.action.sends()) {
            session.output().heard.get_or_insert_default();
        }
        let wait = match &statement.action {
            Action::Sleep(length) => Wait::Sleep(now + *length),
            Action::Expect(pattern) => Wait::Expect(pattern.clone(), limit.map(|limit| now + limit)),
            Action::Wait(block) => Wait::Branch(Branch::new(block.clone(), limit, now)),
            Action::Login => {
                self.dialogue.begin(None, self.watch.recent(), &scene);
                Wait::Device(DeviceTask::Login)
            }
            Action::Exec(command) => {
                if std::mem::take(&mut self.unanswered) {
                    self.dialogue.device.note_unanswered_line();
                }
                self.dialogue.begin(Some(command), self.watch.recent(), &scene);
                Wait::Device(DeviceTask::Exec)
            }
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
        if in_time { Ok(()) } else { self.miss(RunStatus::TimedOut, secrets).map_or(Ok(()), Err) }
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
        match &self.waiting {
            Some((Wait::Device(_), origin)) => return self.await_device(scene, origin.clone()),
            Some(_) => return self.await_text(scene),
            None => {}
        }
        while let Some(frame) = self.frames.front_mut() {
            match frame.program.next() {
                Some(statement) => {
                    self.unanswered |= sends_line(&statement.action);
                    return Step::Run(statement, frame.source);
                }
                None => _ = self.frames.pop_front(),
            }
        }
        Step::Stuck
    }

    fn await_device(&mut self, mut scene: Scene, origin: Origin) -> Step {
        match self.dialogue.advance(&mut scene) {
            DeviceProgress::Waiting => return Step::Stuck,
            DeviceProgress::Sent => {}
            DeviceProgress::NeedPassword => return Step::NeedPassword(origin),
            DeviceProgress::Failed(status, why) => {
                return Step::Failed(origin.failure(status, format!("{}: {why}", scene.label)));
            }
            DeviceProgress::Done => {
                self.waiting = None;
                self.watch.skip_all();
            }
        }
        Step::Moved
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
            _ => Choice::Arm(Program::default()),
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
            Choice::Closed => RunStatus::Failure,
            Choice::TimedOut => RunStatus::TimedOut,
        };
        self.miss(status, scene.secrets).map_or(Step::Stuck, Step::Failed)
    }

    /// Names the line, the pattern and the last text, if the script waits for the server.
    pub fn miss(&self, status: RunStatus, secrets: &Secrets) -> Option<Failure> {
        let (wait, origin) = self.waiting.as_ref()?;
        let wanted = match wait {
            Wait::Sleep(_) => return None,
            Wait::Device(_) => {
                let why = format!("the run reached its --timeout {}", self.dialogue.device.describe());
                return Some(origin.failure(status, format!("timed out: {why}")));
            }
            Wait::Expect(pattern, _) => pattern.shown.to_string(),
            Wait::Branch(branch) => branch.wanted(),
        };
        let what = if status == RunStatus::TimedOut { "timed out" } else { "the connection closed" };
        let last = self.watch.last_text(secrets.all());
        Some(origin.failure(status, format!("{what} while waiting for {wanted}; {last}")))
    }

    /// Shows the server's new text to the patterns, and acts on the standing ones; returns whether that
    /// sent anything.
    pub fn hear(&mut self, session: &mut Session, secrets: &Secrets, now: Instant) -> Result<bool, Exit> {
        let Some(heard) = session.output().heard.as_mut().filter(|heard| !heard.is_empty()) else {
            return Ok(false);
        };
        let device_listens = self.task().is_some();
        if device_listens {
            self.dialogue.device.handle_text(heard, now);
        }
        if !device_listens || self.watch.has_standing() {
            self.watch.feed(heard);
        }
        heard.clear();
        (self.just_matched, self.unanswered) = (false, false);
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
        Err(Exit::new(RunStatus::Failure, format!("{failure}; {}", self.watch.last_text(secrets.all()))))
    }
}
