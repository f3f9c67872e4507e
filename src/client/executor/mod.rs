//! Runs the statements of the prompt and of scripts, one at a time, and keeps track of what each waits for.

mod attach;
mod caller;
mod cancel;
mod commands;
mod exec_checks;
mod offers;
mod password;
mod pending;
mod refusals;
mod sendfile;
mod task;
mod task_runner;
mod transfer;

pub use caller::{PromptAction, StatementCaller};
pub use commands::close;
pub use task::{SEND_BACKLOG_LIMIT, StreamOwner};

use super::connection::{ConnectionEvent, ConnectionManager};
use super::context::ClientContext;
use super::event::AuxEvent;

use super::job::JobState;
use crate::client::ending::CloseReason;
use crate::clock::{ClockMode, TimeBase};
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{DeviceTask, ScriptContext, ScriptRunner, ScriptStep, StatementOrigin, StatementSource};
use crate::session::Session;
use crate::settings::BoundKey;
use crate::shell::rules::bound_statement;
use crate::shell::{Action, CommandError, Program, Statement};

use commands::Continuation;
use exec_checks::ExecChecks;
use pending::{PendingResult, PendingStatement};
use refusals::RefusalTracker;
use std::time::Instant;
use task::StreamTask;
use task_runner::TaskRunner;

/// The most statements that run before the event loop has another turn.
const STATEMENTS_PER_TURN: usize = 256;

/// Runs statements. It passes those that wait for the server to the script runner, and those that take over
/// the stream to the task runner.
#[derive(Default)]
pub struct Executor {
    pub script: ScriptRunner,
    pub tasks: TaskRunner,
    /// The statements of the command line, kept whole for `--rerun`.
    command_line_programs: Vec<Program>,
    /// The statement that waits for the runtime, and who is told its result.
    pending: Option<(PendingStatement, StatementCaller)>,
    refusals: RefusalTracker,
    /// What the prompt is to do, once its statement has finished.
    prompt_action: Option<PromptAction>,
    pub exec_checks: ExecChecks,
}

fn script_context<'a>(cx: &'a ClientContext, manager: &'a mut ConnectionManager) -> ScriptContext<'a> {
    let closed = manager.connection().is_some_and(|connection| connection.has_ended());
    let (host_label, session) = manager.label_and_session();
    ScriptContext {
        now: cx.clock.now(TimeBase::Script),
        real_now: cx.now(),
        settings: &cx.settings,
        secrets: &cx.secrets,
        env_var: cx.system.env_var,
        host_label,
        session,
        closed,
        reading_server: cx.clock.mode == ClockMode::Running,
    }
}

impl Executor {
    pub fn new(whole: Vec<Program>) -> Self {
        let mut executor = Self { command_line_programs: whole, ..Self::default() };
        executor.start_script();
        executor
    }

    fn start_script(&mut self) {
        self.exec_checks.restart();
        self.command_line_programs
            .iter()
            .for_each(|program| self.script.push_back(program.clone(), StatementSource::Script));
    }

    pub fn stream_owner(&self) -> StreamOwner {
        let settling = self.refusals.source().is_some_and(|source| source != StatementSource::Typed);
        match self.tasks.current() {
            Some(task) => task.owner(),
            None if self.script.is_idle() && self.pending.is_none() && !settling => StreamOwner::Keyboard,
            None => StreamOwner::Script,
        }
    }

    pub fn releases_terminal(&self) -> bool {
        self.pending.as_ref().is_some_and(|(pending, _)| pending.releases_terminal())
    }

    /// Whether a `!` command is running, for which the keyboard's signals are then meant.
    pub fn is_in_subshell(&self) -> bool {
        matches!(self.pending, Some((PendingStatement::Shell, _)))
    }

    /// Whether the server may be read. A log or a TLS handshake that a statement is setting up must come
    /// first.
    pub fn can_receive(&self, session: &Session) -> bool {
        self.pending.is_none()
            && (self.stream_owner() != StreamOwner::Handshake || session.has_pending_work())
    }

    pub fn wants_aux(&self, manager: &ConnectionManager, paused: bool) -> bool {
        let task = self.tasks.current().zip(manager.connection());
        matches!(self.pending, Some((PendingStatement::Password(_), _)))
            || (!paused && task.is_some_and(|(task, connection)| task.wants_aux(connection)))
    }

    /// Whether the server's text is hidden, because the clean output of `exec` is printed instead.
    pub fn mutes_server(&self, cx: &ClientContext, manager: &ConnectionManager) -> bool {
        let hidden = |task| !cx.system.stdout_is_tty && (task == DeviceTask::Exec || cx.settings.quiet);
        manager.config().is_exec() || self.script.device_task().is_some_and(hidden)
    }

    pub fn poll_prompt_action(&mut self) -> Option<PromptAction> {
        self.prompt_action.take()
    }

    pub fn deadline(&self, cx: &ClientContext, manager: &ConnectionManager) -> Option<Instant> {
        let script = if self.script_may_run(cx, manager) { self.script.deadline(&cx.clock) } else { None };
        script.or(self.tasks.current().and_then(|task| task.deadline(&cx.clock)))
    }

    pub fn handle_connection_event(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        change: ConnectionEvent,
    ) -> ExitResult {
        match change {
            ConnectionEvent::Connected(on_connect) => {
                self.script.push_front(on_connect, StatementSource::Rc);
                if !self.script.is_idle()
                    && let Some(session) = manager.session()
                {
                    session.output().for_patterns = Some(Vec::new());
                }
            }
            ConnectionEvent::Disconnected { reconnecting } => {
                self.tasks.abandon(cx, manager);
                self.script.forget_connection();
                self.refusals = RefusalTracker::default();
                if reconnecting {
                    self.abandon_script(cx, manager);
                    manager.recorder.finish_output(cx);
                    if cx.settings.rerun && manager.config().single_host {
                        self.start_script();
                    }
                }
            }
            ConnectionEvent::OpenFailed(message) if self.script.is_idle() => {
                cx.print_error(&message);
                // Someone at a terminal has seen the error; a script needs the status.
                manager.exit_status =
                    if cx.is_interactive() { RunStatus::Success } else { RunStatus::Failure };
            }
            ConnectionEvent::OpenFailed(message) => return Err(Exit { status: RunStatus::Failure, message }),
        }
        Ok(())
    }

    /// Passes an event of the auxiliary input to the statement that waits for it, or else to the task.
    pub fn handle_aux(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager, event: AuxEvent) {
        let pending = self.pending.as_mut().map(|(pending, _)| pending);
        match (event, pending, self.tasks.current_mut().zip(manager.connection_mut())) {
            (AuxEvent::Opened(outcome), Some(pending), _) => pending.handle_opened(outcome),
            (AuxEvent::ProgramEnded { outcome, .. }, Some(pending), _) => {
                pending.handle_program_ended(outcome)
            }
            (AuxEvent::Read(bytes), Some(pending), None) => pending.handle_read(cx, Some(bytes)),
            (AuxEvent::Ended(_), Some(pending), None) => pending.handle_read(cx, None),
            (event, _, Some((task, connection))) => {
                task.handle_aux(cx, connection, event);
                if let StreamTask::Program(attached) = task {
                    self.script.put_back(attached.take_unread_early());
                }
            }
            _ => {}
        }
    }

    /// Acts on what the server has sent: the patterns of `reply` and `fail`, a device's output, and refused
    /// options.
    pub fn process_received(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
    ) -> ExitResult {
        let Some(connection) = manager.connection_mut() else { return Ok(()) };
        if self.script.process_received(
            &mut connection.session,
            &cx.secrets,
            cx.clock.now(TimeBase::Script),
        )? {
            connection.ending.note_request(cx.now());
        }
        if self.script.awaits_server() {
            connection.ending.note_busy(cx.now());
        }
        self.refusals.collect(cx, connection, self.script.is_from_script())?;
        self.write_exec_output(cx, manager);
        Ok(())
    }

    fn write_exec_output(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) {
        let output = self.script.output();
        if !output.is_empty() && !manager.recorder.write_output(cx, output) && cx.output.is_muted() {
            cx.output.write_stdout(output);
        }
        output.clear();
        let unmet = self.script.unmet_requirement();
        manager.recorder.unmet_requirement =
            unmet.map(|why| format!("{}: {why}", manager.label_and_session().0));
    }

    /// Runs statements until one has to wait; returns whether anything happened. While the client is
    /// paused, only the statement at the prompt goes on.
    pub fn advance(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        job: &mut JobState,
    ) -> ExitResult<bool> {
        let mut moved = self.advance_pending(cx, manager)?;
        if cx.clock.mode == ClockMode::Paused {
            return Ok(moved);
        }
        if let Some(outcome) = self.tasks.advance(cx, manager) {
            // A failure is reported ahead of the text that followed it, which often ends in a prompt.
            outcome.or_else(|failure| self.handle_failure(cx, manager, failure))?;
            manager.collect(cx);
            self.process_received(cx, manager)?;
            moved = true;
        }
        if self.stream_owner() == StreamOwner::Keyboard
            && let Some(action) = self.tasks.poll_offer(cx)
        {
            self.begin_task(cx, manager, &action, StatementCaller::Prompt.origin())?;
            moved = true;
        }
        for _ in 0..STATEMENTS_PER_TURN {
            if self.script.is_idle() || !self.script_may_run(cx, manager) || !job.is_running() {
                break;
            }
            let step = self.script.step(script_context(cx, manager));
            self.write_exec_output(cx, manager);
            match step {
                ScriptStep::Blocked => break,
                ScriptStep::Progressed => {}
                ScriptStep::Run(statement, source) => {
                    self.run(
                        cx,
                        manager,
                        job,
                        &statement,
                        StatementCaller::Script(StatementOrigin::of(&statement, source)),
                    )?;
                }
                ScriptStep::NeedPassword(origin) => {
                    self.pending =
                        Some((PendingStatement::for_password(cx), StatementCaller::Script(origin)));
                }
                ScriptStep::Failed(failure) => self.handle_failure(cx, manager, failure)?,
            }
            self.advance_pending(cx, manager)?;
            self.drop_fail_patterns_if_idle(cx);
            moved = true;
        }
        Ok(moved)
    }

    fn script_may_run(&self, cx: &ClientContext, manager: &ConnectionManager) -> bool {
        // A sleep must end during an outage too, or a `quit` behind it would never be read.
        let open = manager
            .connection()
            .map_or(manager.is_disconnected() || self.script.is_sleeping(), |connection| {
                !connection.ending.is_closing() && !connection.blocks_commands(cx.now())
            });
        open && self.pending.is_none() && self.tasks.current().is_none() && !cx.output.is_full()
    }

    fn drop_fail_patterns_if_idle(&mut self, cx: &ClientContext) {
        if cx.is_interactive() && self.script.is_idle() {
            self.script.drop_fail_patterns();
        }
    }

    /// Moves the statement that waits for the runtime on, and finishes it if it can; returns whether anything
    /// changed.
    pub fn advance_pending(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
    ) -> ExitResult<bool> {
        let moved = self.pending.as_mut().is_some_and(|(pending, _)| pending.advance(cx, manager));
        let over = self.pending.take_if(|(pending, _)| matches!(pending, PendingStatement::Resolved(_)));
        let Some((PendingStatement::Resolved(result), caller)) = over else { return Ok(moved) };
        let origin = caller.origin();
        match result {
            PendingResult::Done(outcome) => {
                return self.report(cx, caller, outcome.map(|()| PromptAction::Close)).map(|()| true);
            }
            PendingResult::Begin(statement) => self.begin_waiting(cx, manager, &statement, origin.source)?,
            PendingResult::FileIsOpen => {
                self.begin_task(cx, manager, &Action::SendFile(Default::default()), origin)?
            }
            PendingResult::Password(Ok(password)) => {
                if let Some(password) = &password {
                    cx.secrets.add_password(password);
                }
                if let Some(session) = manager.session() {
                    session.set_secrets(cx.secrets.all());
                }
                self.script.handle_password(password, cx.clock.now(TimeBase::Script));
            }
            PendingResult::Password(Err(why)) => {
                self.handle_failure(cx, manager, origin.failure(RunStatus::Failure, why))?
            }
        }
        self.report(cx, caller, Ok(PromptAction::Close)).map(|()| true)
    }

    /// Runs the command that `key` has bound, as if it had been typed at a prompt that is not shown.
    pub fn run_bound_key(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        job: &mut JobState,
        key: BoundKey,
    ) -> ExitResult {
        log::debug!("running the command that is bound to {key}");
        let caller = StatementCaller::Script(StatementOrigin {
            source: StatementSource::Typed,
            prefix: format!("key {key}: "),
        });
        match bound_statement(&cx.settings, key, &cx.system.env_var) {
            Ok(Some(statement)) => self.run_typed(cx, manager, job, statement, caller),
            Ok(None) => Ok(()),
            Err(error) => self.report(cx, caller, Err(error)),
        }
    }

    /// Runs a statement that the user has just given, ahead of any script.
    pub fn run_typed(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        job: &mut JobState,
        statement: Statement,
        caller: StatementCaller,
    ) -> ExitResult {
        statement.warnings.iter().for_each(|warning| cx.warn(warning));
        cx.secrets.add_expansions(&statement.secrets);
        if statement.action.sends()
            && let Some(connection) = manager.connection_mut()
        {
            connection.ending.note_request(cx.now());
        }
        // A typed command that waits takes its place behind any that is waiting already.
        if commands::takes_time(&statement.action)
            && (self.script.is_waiting() || self.tasks.current().is_some())
        {
            self.script.push_back([statement].into_iter().collect(), StatementSource::Typed);
            return self.report(cx, caller, Ok(PromptAction::Close));
        }
        self.run(cx, manager, job, &statement, caller)
    }

    fn run(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        job: &mut JobState,
        statement: &Statement,
        caller: StatementCaller,
    ) -> ExitResult {
        let (origin, action) = (caller.origin(), &statement.action);
        if matches!(action, Action::Exec(_)) {
            self.exec_checks.note_exec(cx, manager.config(), statement, origin.source);
        }
        match commands::start(cx, manager, statement, origin.source) {
            Err(error) => return self.report(cx, caller, Err(error)),
            Ok(Continuation::Await(pending)) => {
                self.pending = Some((pending, caller));
                self.refusals.expect_from(origin);
                return Ok(());
            }
            Ok(Continuation::Finished(next)) => {
                if action.sends() && !matches!(action, Action::SendText { .. }) {
                    self.refusals.expect_from(origin);
                }
                return self.report(cx, caller, Ok(next));
            }
            Ok(Continuation::Script) => self.begin_waiting(cx, manager, statement, origin.source)?,
            Ok(Continuation::StreamTask) => self.begin_task(cx, manager, action, origin)?,
            Ok(Continuation::Close(reason)) => {
                let ends_run = reason == CloseReason::Close && manager.config().single_host;
                if ends_run && origin.source == StatementSource::Script && self.script.has_work_left() {
                    let why = "'close' ends a run whose host is on the command line; the commands after it are not run";
                    cx.warn(&format!("{}{why}", origin.prefix));
                }
                if reason == CloseReason::Quit || ends_run {
                    self.exec_checks.finish(cx, manager.config(), manager.exit_status);
                }
                close(cx, manager, reason)?;
            }
            Ok(Continuation::Cancel) => self.cancel(cx, manager),
            Ok(Continuation::Suspend) => job.suspend(cx),
        }
        self.report(cx, caller, Ok(PromptAction::Close))
    }

    fn begin_waiting(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        statement: &Statement,
        source: StatementSource,
    ) -> ExitResult {
        self.script
            .begin(statement, source, script_context(cx, manager))
            .or_else(|failure| self.handle_failure(cx, manager, failure))?;
        manager.mute(cx, self.mutes_server(cx, manager));
        Ok(())
    }

    fn begin_task(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        action: &Action,
        origin: StatementOrigin,
    ) -> ExitResult {
        self.tasks.begin(cx, manager, &mut self.script, action, origin).map_err(|failure| failure.exit)
    }

    fn report(
        &mut self,
        cx: &mut ClientContext,
        caller: StatementCaller,
        outcome: Result<PromptAction, CommandError>,
    ) -> ExitResult {
        self.prompt_action = caller.report(cx, outcome)?.or(self.prompt_action.take());
        Ok(())
    }
}
