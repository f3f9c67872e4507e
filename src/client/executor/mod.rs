//! Statements from the prompt and from scripts: their turns, and what each waits for.

mod attach;
mod caller;
mod cancel;
mod commands;
mod offers;
mod password;
mod pending;
mod refusals;
mod sendfile;
mod task;
mod task_runner;
mod transfer;

pub use caller::PromptAction;
pub use commands::close;
pub use task::{SEND_BACKLOG_LIMIT, StreamOwner};

use super::connection::{CloseReason, ConnectionEvent, ConnectionManager};
use super::context::ClientContext;
use super::event::AuxEvent;
use super::files::FilePurpose;
use super::job::JobState;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{
    DeviceTask, PASSWORD_VARIABLE, ScriptContext, ScriptRunner, ScriptStep, StatementOrigin, StatementSource,
};
use crate::session::{ClockMode, Session};
use crate::shell::{Action, CommandError, Program, Statement};
use caller::StatementCaller;
use commands::Continuation;
use pending::{PendingResult, PendingStatement};
use refusals::RefusalTracker;
use std::time::Instant;
use task::StreamTask;
use task_runner::TaskRunner;

/// Statements that run before the loop has another turn.
const STATEMENTS_PER_TURN: usize = 256;

#[derive(Default)]
pub struct Executor {
    pub script: ScriptRunner,
    pub tasks: TaskRunner,
    /// What the command line gave, as it began.
    command_line_programs: Vec<Program>,
    pending: Option<(PendingStatement, StatementCaller)>,
    refusals: RefusalTracker,
    prompt_action: Option<PromptAction>,
    pub has_run_exec: bool,
}

fn script_context<'a>(
    desk: &'a ClientContext,
    link: &'a mut ConnectionManager,
    listening: bool,
) -> ScriptContext<'a> {
    let closed = link.connection().is_some_and(|connection| connection.has_ended());
    let (now, settings, secrets, variable) = (desk.now, &desk.settings, &desk.secrets, desk.system.env_var);
    let (label, session) = link.label_and_session();
    ScriptContext {
        now,
        settings,
        secrets,
        env_var: variable,
        host_label: label,
        session,
        closed,
        reading_server: listening,
    }
}

impl Executor {
    pub fn new(whole: Vec<Program>) -> Self {
        let mut work = Self { command_line_programs: whole, ..Self::default() };
        work.start_script();
        work
    }

    fn start_script(&mut self) {
        self.command_line_programs
            .iter()
            .for_each(|program| self.script.push_back(program.clone(), StatementSource::Script));
    }

    pub fn stream_owner(&self) -> StreamOwner {
        let settling = self.refusals.source().is_some_and(|source| source != StatementSource::Typed);
        match self.tasks.current() {
            Some(errand) => errand.owner(),
            None if self.script.is_idle() && self.pending.is_none() && !settling => StreamOwner::Keyboard,
            None => StreamOwner::Script,
        }
    }

    pub fn releases_terminal(&self) -> bool {
        self.pending.as_ref().is_some_and(|(pending, _)| pending.releases_terminal())
    }

    /// Whether the keyboard's signals are meant for another program.
    pub fn is_in_subshell(&self) -> bool {
        matches!(self.pending, Some((PendingStatement::Shell, _)))
    }

    /// What a statement has set up must be in place before more arrives.
    pub fn can_receive(&self, session: &Session) -> bool {
        self.pending.is_none()
            && (self.stream_owner() != StreamOwner::Handshake || session.has_pending_work())
    }

    pub fn wants_aux(&self, link: &ConnectionManager, paused: bool) -> bool {
        let errand = self.tasks.current().zip(link.connection()).filter(|_| !paused);
        matches!(self.pending, Some((PendingStatement::Password(_), _)))
            || errand.is_some_and(|(errand, connection)| errand.wants_aux(connection))
    }

    /// Whether a command's clean output stands in for what the server says.
    pub fn mutes_server(&self, desk: &ClientContext, link: &ConnectionManager) -> bool {
        let hidden = |task| !desk.system.stdout_is_tty && (task == DeviceTask::Exec || desk.settings.quiet);
        link.config().is_exec() || self.script.device_task().is_some_and(hidden)
    }

    pub fn poll_prompt_action(&mut self) -> Option<PromptAction> {
        self.prompt_action.take()
    }

    pub fn deadline(
        &self,
        desk: &ClientContext,
        link: &ConnectionManager,
        listening: bool,
    ) -> Option<Instant> {
        let script = self.script.deadline(listening).filter(|_| self.script_may_run(desk, link));
        script.or(self.tasks.current().and_then(StreamTask::deadline))
    }

    pub fn handle_connection_event(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        change: ConnectionEvent,
    ) -> ExitResult {
        match change {
            ConnectionEvent::Connected(on_connect) => {
                self.script.push_front(on_connect, StatementSource::Rc);
                if let Some(session) = link.session().filter(|_| !self.script.is_idle()) {
                    session.output().for_patterns = Some(Vec::new());
                }
            }
            ConnectionEvent::Disconnected { reconnecting: again } => {
                self.tasks.abandon(desk, link);
                self.script.forget_connection();
                self.refusals = RefusalTracker::default();
                if again {
                    self.abandon_script(desk, link);
                    link.recorder.close(desk, FilePurpose::Output);
                    if desk.settings.rerun && link.config().single_host {
                        self.start_script();
                    }
                }
            }
            ConnectionEvent::OpenFailed(message) if self.script.is_idle() => {
                desk.output.write_stderr_lines(&message);
                // Someone at a terminal has seen the error; a script needs the status.
                link.exit_status =
                    if desk.is_interactive() { RunStatus::Success } else { RunStatus::Failure };
            }
            ConnectionEvent::OpenFailed(message) => return Err(Exit { status: RunStatus::Failure, message }),
        }
        Ok(())
    }

    /// News of a file or a program goes to the statement that waits for it, or else to the errand.
    pub fn handle_aux(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager, news: AuxEvent) {
        if let (
            AuxEvent::ProgramEnded(..),
            Some((PendingStatement::Shell, StatementCaller::Script(origin))),
        ) = (&news, &self.pending)
        {
            self.script.catch_up(origin.clone(), desk.now);
        }
        let pending = self.pending.as_mut().map(|(pending, _)| pending);
        match (news, pending, self.tasks.current_mut().zip(link.connection_mut())) {
            (AuxEvent::Opened(outcome), Some(pending), _) => pending.handle_opened(outcome),
            (AuxEvent::ProgramEnded(outcome, _), Some(pending), _) => pending.handle_program_ended(outcome),
            (AuxEvent::Read(bytes), Some(pending), None) => pending.handle_read(desk, Some(bytes)),
            (AuxEvent::Ended(_), Some(pending), None) => pending.handle_read(desk, None),
            (news, _, Some((errand, connection))) => {
                errand.handle_aux(desk, connection, news);
                if let StreamTask::Program(attached) = errand {
                    self.script.put_back(attached.take_unread_early());
                }
            }
            _ => {}
        }
    }

    /// Acts on what the server has said: standing patterns, a device's output, and refusals of commands.
    pub fn process_received(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager) -> ExitResult {
        let Some(connection) = link.connection_mut() else { return Ok(()) };
        if self.script.process_received(&mut connection.session, &desk.secrets, desk.now)? {
            connection.ending.note_request(desk.now);
        }
        if self.script.awaits_server() {
            connection.ending.note_busy(desk.now);
        }
        self.refusals.collect(desk, connection, self.script.is_from_script())?;
        self.write_exec_output(desk, link);
        Ok(())
    }

    fn write_exec_output(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager) {
        let output = self.script.output();
        if !output.is_empty() && !link.recorder.write_output(desk, output) && desk.output.is_muted() {
            desk.output.write_stdout(output);
        }
        output.clear();
    }

    /// Runs statements until one has to wait; returns whether anything happened. While the client is
    /// paused, only the statement at the prompt goes on.
    pub fn advance(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        job: &mut JobState,
        attention: ClockMode,
    ) -> ExitResult<bool> {
        let mut moved = self.advance_pending(desk, link)?;
        if attention == ClockMode::Paused {
            return Ok(moved);
        }
        if let Some(outcome) = self.tasks.advance(desk, link) {
            // A failure is reported ahead of the text that followed it, which often ends in a prompt.
            outcome.or_else(|failure| self.handle_failure(desk, link, failure))?;
            link.collect(desk);
            self.process_received(desk, link)?;
            moved = true;
        }
        if let Some(action) =
            (self.stream_owner() == StreamOwner::Keyboard).then(|| self.tasks.poll_offer(desk)).flatten()
        {
            self.begin_task(desk, link, &action, StatementCaller::Prompt.origin())?;
            moved = true;
        }
        for _ in 0..STATEMENTS_PER_TURN {
            if self.script.is_idle() || !self.script_may_run(desk, link) || !job.is_running() {
                break;
            }
            let step = self.script.step(script_context(desk, link, attention == ClockMode::Running));
            self.write_exec_output(desk, link);
            match step {
                ScriptStep::Blocked => break,
                ScriptStep::Progressed => {}
                ScriptStep::Run(statement, source) => {
                    self.run(
                        desk,
                        link,
                        job,
                        &statement,
                        StatementCaller::Script(StatementOrigin::of(&statement, source)),
                    )?;
                }
                ScriptStep::NeedPassword(origin) => {
                    let given = (desk.system.env_var)(PASSWORD_VARIABLE)
                        .filter(|_| desk.settings.password_command.is_none());
                    let known = given.map(|password| {
                        PendingStatement::Resolved(PendingResult::Password(Ok(Some(password))))
                    });
                    self.pending = Some((
                        known.unwrap_or(PendingStatement::Terminal(None)),
                        StatementCaller::Script(origin),
                    ));
                }
                ScriptStep::Failed(failure) => self.handle_failure(desk, link, failure)?,
            }
            self.advance_pending(desk, link)?;
            self.drop_fail_patterns_if_idle(desk);
            moved = true;
        }
        Ok(moved)
    }

    fn script_may_run(&self, desk: &ClientContext, link: &ConnectionManager) -> bool {
        // A sleep must end during an outage too, or a `quit` behind it would never be read.
        let open =
            link.connection().map_or(link.is_disconnected() || self.script.is_sleeping(), |connection| {
                !connection.ending.is_closing() && !connection.blocks_commands(desk.now)
            });
        open && self.pending.is_none() && self.tasks.current().is_none() && !desk.output.is_full()
    }

    fn drop_fail_patterns_if_idle(&mut self, desk: &ClientContext) {
        if desk.is_interactive() && self.script.is_idle() {
            self.script.drop_fail_patterns();
        }
    }

    fn advance_pending(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
    ) -> ExitResult<bool> {
        let moved = self.pending.as_mut().is_some_and(|(pending, _)| pending.advance(desk, link));
        let over = self.pending.take_if(|(pending, _)| matches!(pending, PendingStatement::Resolved(_)));
        let Some((PendingStatement::Resolved(resolution), caller)) = over else { return Ok(moved) };
        let origin = caller.origin();
        match resolution {
            PendingResult::Done(outcome) => {
                return self.report(desk, caller, outcome.map(|()| PromptAction::Close)).map(|()| true);
            }
            PendingResult::Begin(statement) => self.begin_waiting(desk, link, &statement, origin.source)?,
            PendingResult::FileIsOpen => {
                self.begin_task(desk, link, &Action::SendFile(Default::default()), origin)?
            }
            PendingResult::Password(Ok(password)) => {
                desk.secrets.add(password.as_slice());
                link.session().into_iter().for_each(|session| session.set_secrets(desk.secrets.all()));
                self.script.handle_password(password, desk.now);
            }
            PendingResult::Password(Err(why)) => {
                self.handle_failure(desk, link, origin.failure(RunStatus::Failure, why))?
            }
        }
        self.report(desk, caller, Ok(PromptAction::Close)).map(|()| true)
    }

    pub fn run_typed(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        job: &mut JobState,
        statement: Statement,
    ) -> ExitResult {
        statement.warnings.iter().for_each(|warning| desk.warn(warning));
        desk.secrets.add(&statement.secrets);
        if let Some(connection) = link.connection_mut().filter(|_| statement.action.sends()) {
            connection.ending.note_request(desk.now);
        }
        // A typed command that waits takes its place behind any that is waiting already.
        if commands::takes_time(&statement.action)
            && (self.script.is_waiting() || self.tasks.current().is_some())
        {
            self.script.push_back([statement].into_iter().collect(), StatementSource::Typed);
            return self.report(desk, StatementCaller::Prompt, Ok(PromptAction::Close));
        }
        self.run(desk, link, job, &statement, StatementCaller::Prompt)
    }

    fn run(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        job: &mut JobState,
        statement: &Statement,
        caller: StatementCaller,
    ) -> ExitResult {
        let (origin, action) = (caller.origin(), &statement.action);
        self.has_run_exec |= matches!(action, Action::Exec(_));
        match commands::start(desk, link, statement, origin.source) {
            Err(mistake) => return self.report(desk, caller, Err(mistake)),
            Ok(Continuation::Await(pending)) => {
                self.pending = Some((pending, caller));
                self.refusals.expect_from(origin);
                return Ok(());
            }
            Ok(Continuation::Finished(answer)) => {
                if action.sends() && !matches!(action, Action::SendText { .. }) {
                    self.refusals.expect_from(origin);
                }
                return self.report(desk, caller, Ok(answer));
            }
            Ok(Continuation::Script) => self.begin_waiting(desk, link, statement, origin.source)?,
            Ok(Continuation::StreamTask) => self.begin_task(desk, link, action, origin)?,
            Ok(Continuation::Close(reason)) => {
                let ends_run = reason == CloseReason::Close && link.config().single_host;
                if ends_run && origin.source == StatementSource::Script && self.script.has_work_left() {
                    let why = "'close' ends a run whose host is on the command line; the commands after it are not run";
                    desk.warn(&format!("{}{why}", origin.prefix));
                }
                close(desk, link, reason)?;
            }
            Ok(Continuation::Cancel) => self.cancel(desk, link),
            Ok(Continuation::Suspend) => job.suspend(desk),
        }
        self.report(desk, caller, Ok(PromptAction::Close))
    }

    fn begin_waiting(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        statement: &Statement,
        source: StatementSource,
    ) -> ExitResult {
        self.script
            .begin(statement, source, script_context(desk, link, true))
            .or_else(|failure| self.handle_failure(desk, link, failure))?;
        link.mute(desk, self.mutes_server(desk, link));
        Ok(())
    }

    fn begin_task(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        action: &Action,
        origin: StatementOrigin,
    ) -> ExitResult {
        self.tasks.begin(desk, link, &mut self.script, action, origin).map_err(|failure| failure.exit)
    }

    fn report(
        &mut self,
        desk: &mut ClientContext,
        caller: StatementCaller,
        outcome: Result<PromptAction, CommandError>,
    ) -> ExitResult {
        self.prompt_action = caller.report(desk, outcome)?.or(self.prompt_action.take());
        Ok(())
    }
}
