//! Hands out queued statements in order, and holds the queue while one of them waits.

use super::context::{ScriptContext, ScriptFailure, StatementOrigin, StatementSource};
use super::device::{NextStatement, OutputFilter, SinceLastStep};
use super::dialogue::{DeviceDialogue, DeviceProgress, DeviceTask};
use super::wait_block::{WaitBlock, WaitResult};
use super::watch::{PatternWatcher, TriggerAction};
use crate::clock::{PausableClock, TimeBase};
use crate::exit::{Exit, RunStatus};
use crate::secrets::Secrets;
use crate::session::Session;
use crate::settings::Seconds;
use crate::shell::{Action, Pattern, Program, Statement};
use std::collections::VecDeque;
use std::time::Instant;

/// `reply` fails once this many bytes are unsent, so that a server which never reads cannot fill our memory.
const REPLY_BACKLOG: usize = 1 << 20;

/// What [`ScriptRunner::step`] did, or wants its caller to do.
pub enum ScriptStep {
    /// Nothing can happen before more text arrives or time passes.
    Blocked,
    Progressed,
    /// The caller runs this statement, or passes it to [`ScriptRunner::begin`] if it is one that waits.
    Run(Statement, StatementSource),
    /// The caller gets a password and passes it to [`ScriptRunner::handle_password`].
    NeedPassword(StatementOrigin),
    Failed(ScriptFailure),
}

/// The remaining statements of a script, or of one arm of a `wait` block.
struct ScriptFrame {
    program: Program,
    source: StatementSource,
    /// For an arm: its `wait` block, to which `again` returns.
    block: Option<(WaitBlock, StatementOrigin)>,
}

/// The statement that the script is waiting in.
enum ScriptWait {
    /// Until this real time.
    Sleep(Instant),
    /// For the pattern, until the limit in the script's time base.
    Expect(Pattern, Option<Instant>),
    Block(WaitBlock),
    Device(DeviceTask),
}

/// The queue of statements from scripts, `.telnetrc` and the prompt, with the state of the one that waits.
#[derive(Default)]
pub struct ScriptRunner {
    /// The frame that runs now is first.
    frames: VecDeque<ScriptFrame>,
    waiting: Option<(ScriptWait, StatementOrigin)>,
    watch: PatternWatcher,
    dialogue: DeviceDialogue,
    /// The output of `exec` commands that the caller has not taken yet.
    output: Vec<u8>,
    filter: OutputFilter,
    /// The last wait ended in a match, and the server has sent nothing since.
    just_matched: bool,
    /// The script has sent a line, and the server has sent nothing since.
    unanswered: bool,
}

fn sends_line(action: &Action) -> bool {
    match action {
        Action::SendText { text, line_end } => *line_end || text.iter().any(|byte| b"\r\n".contains(byte)),
        action => matches!(action, Action::SendFile(_)),
    }
}

impl ScriptRunner {
    /// Whether no statement is queued or waiting.
    pub fn is_idle(&self) -> bool {
        self.waiting.is_none() && self.frames.iter().all(|frame| frame.program.is_empty())
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }

    pub fn is_sleeping(&self) -> bool {
        matches!(self.waiting, Some((ScriptWait::Sleep(_), _)))
    }

    /// Whether a statement waits for the server, and not just for time to pass.
    pub fn awaits_server(&self) -> bool {
        self.waiting.as_ref().is_some_and(|(wait, _)| !matches!(wait, ScriptWait::Sleep(_)))
    }

    /// The `login` or `exec` that is running, if one is.
    pub fn device_task(&self) -> Option<DeviceTask> {
        if let Some((ScriptWait::Device(task), _)) = self.waiting { Some(task) } else { None }
    }

    /// The output of `exec` commands so far. The caller clears what it has taken.
    pub fn output(&mut self) -> &mut Vec<u8> {
        self.collect_output(false);
        &mut self.output
    }

    fn collect_output(&mut self, ends_command: bool) {
        self.filter.pass(self.dialogue.device.take_output(), ends_command, &mut self.output);
    }

    /// The error for a `--require` that no line of the output has matched.
    pub fn unmet_requirement(&self) -> Option<String> {
        self.filter.unmet_requirement()
    }

    /// Answers [`ScriptStep::NeedPassword`]. `None` says that no password can be had.
    pub fn handle_password(&mut self, password: Option<Vec<u8>>, now: Instant) {
        self.dialogue.device.handle_password(password, now);
    }

    /// Whether a statement of `--script`, `--run` or `--exec` is queued or waiting.
    pub fn is_from_script(&self) -> bool {
        let left = self.frames.iter().filter(|frame| !frame.program.is_empty()).map(|frame| frame.source);
        left.chain(self.waiting.iter().map(|(_, origin)| origin.source))
            .any(|source| source == StatementSource::Script)
    }

    /// Whether the next statement is anything but a successful `quit`.
    pub fn has_work_left(&self) -> bool {
        self.next_statement() != NextStatement::End
    }

    fn next_statement(&self) -> NextStatement {
        match self
            .frames
            .iter()
            .find_map(|frame| frame.program.clone().next())
            .map(|statement| statement.action)
        {
            None | Some(Action::Quit | Action::QuitWith(0)) => NextStatement::End,
            Some(Action::Login(_)) => NextStatement::Login,
            Some(_) => NextStatement::Other,
        }
    }

    pub fn push_front(&mut self, program: Program, source: StatementSource) {
        self.frames.push_front(ScriptFrame { program, source, block: None });
    }

    pub fn push_back(&mut self, program: Program, source: StatementSource) {
        self.frames.push_back(ScriptFrame { program, source, block: None });
    }

    /// Drops every queued statement and the one that waits.
    pub fn abandon(&mut self) {
        self.frames.clear();
        self.waiting = None;
    }

    /// Forgets the text, the patterns and the device of a connection that has ended.
    pub fn forget_connection(&mut self) {
        (self.watch, self.dialogue, self.filter, self.unanswered) = Default::default();
    }

    /// Removes the patterns of `fail`, so that a typo cannot end the run for a user who takes over from a
    /// script.
    pub fn drop_fail_patterns(&mut self) {
        self.watch.remove_triggers(|response| matches!(response, TriggerAction::Fail(_)));
    }

    /// Returns the text that came in the same read as the last match, behind it. Later patterns will match
    /// only text that is still to come.
    pub fn take_rest_of_match(&mut self) -> Vec<u8> {
        let rest =
            if std::mem::take(&mut self.just_matched) { self.watch.unmatched().to_vec() } else { Vec::new() };
        self.watch.skip_all();
        rest
    }

    /// Lets patterns see the last `count` bytes of what `take_rest_of_match` returned, which went unused.
    pub fn put_back(&mut self, count: usize) {
        self.watch.rewind(count);
    }

    /// The real time at which the statement that waits is due to run again.
    pub fn deadline(&self, clock: &PausableClock) -> Option<Instant> {
        let due = match &self.waiting.as_ref()?.0 {
            ScriptWait::Sleep(until) => return Some(*until),
            ScriptWait::Expect(_, limit) => *limit,
            ScriptWait::Block(block) => block.deadline(),
            ScriptWait::Device(_) => self.dialogue.device.poll_deadline(),
        };
        clock.real_deadline(TimeBase::Script, due)
    }

    /// Starts a statement that waits for something, or that changes the patterns of `reply` and `fail`.
    pub fn begin(
        &mut self,
        statement: &Statement,
        source: StatementSource,
        mut context: ScriptContext,
    ) -> Result<(), ScriptFailure> {
        let (origin, now) = (StatementOrigin::of(statement, source), context.now);
        let limit = context.settings.expect_timeout.and_then(Seconds::nonzero);
        if statement.action.sends()
            && let Some(session) = &mut context.session
        {
            session.output().for_patterns.get_or_insert_default();
        }
        let wait = match &statement.action {
            Action::Sleep(length) => ScriptWait::Sleep(context.real_now + *length),
            Action::Expect(pattern) => ScriptWait::Expect(pattern.clone(), limit.map(|limit| now + limit)),
            Action::Wait(block) => ScriptWait::Block(WaitBlock::new(block.clone(), limit, now)),
            Action::Login(credentials) => {
                let (next, unanswered) = (self.next_statement(), std::mem::take(&mut self.unanswered));
                self.dialogue.login(
                    credentials,
                    SinceLastStep { text: self.watch.recent(), unanswered },
                    next,
                    &context,
                );
                ScriptWait::Device(DeviceTask::Login)
            }
            Action::Exec(command) => {
                let (next, unanswered) = (self.next_statement(), std::mem::take(&mut self.unanswered));
                self.filter.configure(context.settings);
                self.dialogue.exec(
                    command,
                    SinceLastStep { text: self.watch.recent(), unanswered },
                    next,
                    &context,
                );
                ScriptWait::Device(DeviceTask::Exec)
            }
            Action::Again => return self.again(now, context.secrets),
            _ => {
                self.change_triggers(statement, &origin);
                return Ok(());
            }
        };
        self.waiting = Some((wait, origin));
        Ok(())
    }

    /// Leaves the innermost arm, and waits in its block once more.
    fn again(&mut self, now: Instant, secrets: &Secrets) -> Result<(), ScriptFailure> {
        let innermost = self.frames.iter().position(|frame| frame.block.is_some());
        let arm = innermost.and_then(|index| self.frames.drain(..=index).next_back()?.block);
        let Some((mut branch, origin)) = arm else { return Ok(()) };
        let in_time = branch.again(now);
        self.waiting = Some((ScriptWait::Block(branch), origin));
        if in_time { Ok(()) } else { self.wait_failure(RunStatus::TimedOut, secrets).map_or(Ok(()), Err) }
    }

    fn change_triggers(&mut self, statement: &Statement, origin: &StatementOrigin) {
        match &statement.action {
            Action::Reply(pattern, answer) => {
                let secret = !statement.secrets.is_empty();
                self.watch
                    .add_trigger(pattern.clone(), TriggerAction::Reply { answer: answer.clone(), secret });
            }
            Action::Fail(pattern) => {
                let message = format!("{}the server sent {}", origin.prefix, pattern.shown);
                self.watch.add_trigger(pattern.clone(), TriggerAction::Fail(message));
            }
            _ => self.watch.remove_triggers(|_| true),
        }
    }

    /// Moves the waiting statement on, or else hands out the next one.
    pub fn step(&mut self, context: ScriptContext) -> ScriptStep {
        match &self.waiting {
            Some((ScriptWait::Device(_), origin)) => return self.await_device(context, origin.clone()),
            Some(_) => return self.await_text(context),
            None => {}
        }
        while let Some(frame) = self.frames.front_mut() {
            match frame.program.next() {
                Some(statement) => {
                    self.unanswered |= sends_line(&statement.action);
                    return ScriptStep::Run(statement, frame.source);
                }
                None => _ = self.frames.pop_front(),
            }
        }
        ScriptStep::Blocked
    }

    fn await_device(&mut self, mut context: ScriptContext, origin: StatementOrigin) -> ScriptStep {
        let progress = self.dialogue.advance(&mut context);
        self.collect_output(matches!(progress, DeviceProgress::Done | DeviceProgress::Failed(..)));
        match progress {
            DeviceProgress::Waiting => return ScriptStep::Blocked,
            DeviceProgress::Sent => {}
            DeviceProgress::NeedPassword => return ScriptStep::NeedPassword(origin),
            DeviceProgress::Failed(status, why) => {
                return ScriptStep::Failed(origin.failure(status, format!("{}: {why}", context.host_label)));
            }
            DeviceProgress::Done => {
                self.waiting = None;
                self.watch.skip_all();
            }
        }
        ScriptStep::Progressed
    }

    fn await_text(&mut self, context: ScriptContext) -> ScriptStep {
        let Some((wait, _)) = &mut self.waiting else { return ScriptStep::Blocked };
        let ScriptContext { now, closed, .. } = context;
        let choice = match wait {
            ScriptWait::Sleep(until) if context.real_now < *until && !closed => WaitResult::NotYet,
            ScriptWait::Expect(pattern, limit) if !self.watch.expect(pattern) => match *limit {
                _ if closed => WaitResult::Closed,
                Some(limit) if limit <= now => WaitResult::TimedOut,
                _ => WaitResult::NotYet,
            },
            ScriptWait::Block(branch) => branch.choose(&mut self.watch, closed, now),
            _ => WaitResult::Arm(Program::default()),
        };
        let status = match choice {
            WaitResult::NotYet => return ScriptStep::Blocked,
            WaitResult::Arm(program) => {
                self.just_matched = !matches!(wait, ScriptWait::Sleep(_));
                if let Some((ScriptWait::Block(branch), origin)) = self.waiting.take() {
                    self.frames.push_front(ScriptFrame {
                        program,
                        source: origin.source,
                        block: Some((branch, origin)),
                    });
                }
                return ScriptStep::Progressed;
            }
            WaitResult::Closed => RunStatus::Failure,
            WaitResult::TimedOut => RunStatus::TimedOut,
        };
        self.wait_failure(status, context.secrets).map_or(ScriptStep::Blocked, ScriptStep::Failed)
    }

    /// The error for a wait that has timed out or lost its connection. It names the line, the pattern and the
    /// server's last text. `None` if no statement waits for the server.
    pub fn wait_failure(&self, status: RunStatus, secrets: &Secrets) -> Option<ScriptFailure> {
        let (wait, origin) = self.waiting.as_ref()?;
        let wanted = match wait {
            ScriptWait::Sleep(_) => return None,
            ScriptWait::Device(_) => {
                let why = format!("the run reached its --timeout {}", self.dialogue.device.describe());
                return Some(origin.failure(status, format!("timed out: {why}")));
            }
            ScriptWait::Expect(pattern, _) => pattern.shown.to_string(),
            ScriptWait::Block(branch) => branch.describe_patterns(),
        };
        let what = if status == RunStatus::TimedOut { "timed out" } else { "the connection closed" };
        let last = self.watch.last_text(secrets.all());
        Some(origin.failure(status, format!("{what} while waiting for {wanted}; {last}")))
    }

    /// Passes the server's new text to the patterns and the device, and acts on `reply` and `fail`; returns
    /// whether a reply was sent.
    pub fn process_received(
        &mut self,
        session: &mut Session,
        secrets: &Secrets,
        now: Instant,
    ) -> Result<bool, Exit> {
        self.watch.set_width(session.announced_width());
        let Some(heard) = session.output().for_patterns.as_mut().filter(|heard| !heard.is_empty()) else {
            return Ok(false);
        };
        let device_listens = self.device_task().is_some();
        if device_listens {
            self.dialogue.device.handle_text(heard, now);
        }
        if !device_listens || self.watch.has_triggers() {
            self.watch.feed(heard);
        }
        heard.clear();
        (self.just_matched, self.unanswered) = (false, false);
        let mut replied = false;
        let failure = self.watch.fired_triggers().find_map(|response| match response {
            TriggerAction::Fail(message) => Some(message.clone()),
            TriggerAction::Reply { .. } if session.backlog() > REPLY_BACKLOG => {
                Some("the server asks for replies but does not read them".into())
            }
            TriggerAction::Reply { answer, secret } => {
                session.send_string(answer, *secret);
                replied = true;
                None
            }
        });
        let Some(failure) = failure else { return Ok(replied) };
        Err(Exit::new(RunStatus::Failure, format!("{failure}; {}", self.watch.last_text(secrets.all()))))
    }
}
