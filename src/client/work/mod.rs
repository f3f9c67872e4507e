//! Statements from the prompt and from scripts: their turns, and what each waits for.

mod attach;
mod caller;
mod commands;
mod errand;
mod errands;
mod moving;
mod offers;
mod password;
mod pending;
mod refusals;
mod sendfile;
mod stopping;

pub use caller::Answer;
pub use commands::close;
pub use errand::{BACKLOG, Owner};

use super::desk::ClientContext;
use super::event::AuxEvent;
use super::files::FilePurpose;
use super::job::JobState;
use super::link::{CloseReason, ConnectionEvent, ConnectionManager};
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{DeviceTask, Origin, PASSWORD_VARIABLE, Scene, Script, Source, Step};
use crate::session::{Attention, Session};
use crate::shell::{Action, Mistake, Program, Statement};
use caller::Caller;
use commands::Next;
use errand::Errand;
use errands::Errands;
use pending::{Pending, Resolution};
use refusals::Refusals;
use std::time::Instant;

/// Statements that run before the loop has another turn.
const BATCH: usize = 256;

#[derive(Default)]
pub struct Work {
    pub script: Script,
    pub errands: Errands,
    /// What the command line gave, as it began.
    whole: Vec<Program>,
    pending: Option<(Pending, Caller)>,
    refusals: Refusals,
    answer: Option<Answer>,
    pub has_run_exec: bool,
}

fn scene<'a>(desk: &'a ClientContext, link: &'a mut ConnectionManager, listening: bool) -> Scene<'a> {
    let closed = link.connection().is_some_and(|connection| connection.has_ended());
    let (now, settings, secrets, variable) = (desk.now, &desk.settings, &desk.secrets, desk.system.env_var);
    let (label, session) = link.label_and_session();
    Scene { now, settings, secrets, variable, label, session, closed, listening }
}

impl Work {
    pub fn new(whole: Vec<Program>) -> Self {
        let mut work = Self { whole, ..Self::default() };
        work.start_script();
        work
    }

    fn start_script(&mut self) {
        self.whole.iter().for_each(|program| self.script.push_back(program.clone(), Source::Script));
    }

    pub fn owner(&self) -> Owner {
        let settling = self.refusals.source().is_some_and(|source| source != Source::Typed);
        match self.errands.current() {
            Some(errand) => errand.owner(),
            None if self.script.is_idle() && self.pending.is_none() && !settling => Owner::Keyboard,
            None => Owner::Script,
        }
    }

    pub fn lends_terminal(&self) -> bool {
        self.pending.as_ref().is_some_and(|(pending, _)| pending.lends_terminal())
    }

    /// Whether the keyboard's signals are meant for another program.
    pub fn child_runs(&self) -> bool {
        matches!(self.pending, Some((Pending::Shell, _)))
    }

    /// What a statement has set up must be in place before more arrives.
    pub fn can_receive(&self, session: &Session) -> bool {
        self.pending.is_none() && (self.owner() != Owner::Handshake || session.is_waiting())
    }

    pub fn wants_side(&self, link: &ConnectionManager, paused: bool) -> bool {
        let errand = self.errands.current().zip(link.connection()).filter(|_| !paused);
        matches!(self.pending, Some((Pending::Password(_), _)))
            || errand.is_some_and(|(errand, connection)| errand.wants_side(connection))
    }

    /// Whether a command's clean output stands in for what the server says.
    pub fn hides_dialogue(&self, desk: &ClientContext, link: &ConnectionManager) -> bool {
        let hidden = |task| !desk.system.stdout_is_tty && (task == DeviceTask::Exec || desk.settings.quiet);
        link.config().is_exec() || self.script.task().is_some_and(hidden)
    }

    pub fn poll_answer(&mut self) -> Option<Answer> {
        self.answer.take()
    }

    pub fn deadline(
        &self,
        desk: &ClientContext,
        link: &ConnectionManager,
        listening: bool,
    ) -> Option<Instant> {
        let script = self.script.deadline(listening).filter(|_| self.script_may_run(desk, link));
        script.or(self.errands.current().and_then(Errand::deadline))
    }

    pub fn handle_change(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        change: ConnectionEvent,
    ) -> ExitResult {
        match change {
            ConnectionEvent::Connected(on_connect) => {
                self.script.push_front(on_connect, Source::Rc);
                if let Some(session) = link.session().filter(|_| !self.script.is_idle()) {
                    session.output().heard = Some(Vec::new());
                }
            }
            ConnectionEvent::Disconnected { reconnecting: again } => {
                self.errands.abandon(desk, link);
                self.script.forget_connection();
                self.refusals = Refusals::default();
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
    pub fn handle_side(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager, news: AuxEvent) {
        if let (AuxEvent::ProgramEnded(..), Some((Pending::Shell, Caller::Queue(origin)))) =
            (&news, &self.pending)
        {
            self.script.catch_up(origin.clone(), desk.now);
        }
        let pending = self.pending.as_mut().map(|(pending, _)| pending);
        match (news, pending, self.errands.current_mut().zip(link.connection_mut())) {
            (AuxEvent::Opened(outcome), Some(pending), _) => pending.handle_opened(outcome),
            (AuxEvent::ProgramEnded(outcome, _), Some(pending), _) => pending.handle_program_ended(outcome),
            (AuxEvent::Read(bytes), Some(pending), None) => pending.handle_read(desk, Some(bytes)),
            (AuxEvent::Ended(_), Some(pending), None) => pending.handle_read(desk, None),
            (news, _, Some((errand, connection))) => {
                errand.handle_side(desk, connection, news);
                if let Errand::Program(attached) = errand {
                    self.script.put_back(attached.take_left_early());
                }
            }
            _ => {}
        }
    }

    /// Acts on what the server has said: standing patterns, a device's output, and refusals of commands.
    pub fn hear(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager) -> ExitResult {
        let Some(connection) = link.connection_mut() else { return Ok(()) };
        if self.script.hear(&mut connection.session, &desk.secrets, desk.now)? {
            connection.ending.note_request(desk.now);
        }
        if self.script.is_listening() {
            connection.ending.note_busy(desk.now);
        }
        self.refusals.collect(desk, connection, self.script.is_from_script())?;
        self.pass_output(desk, link);
        Ok(())
    }

    fn pass_output(&mut self, desk: &mut ClientContext, link: &mut ConnectionManager) {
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
        attention: Attention,
    ) -> ExitResult<bool> {
        let mut moved = self.advance_pending(desk, link)?;
        if attention == Attention::Paused {
            return Ok(moved);
        }
        if let Some(outcome) = self.errands.advance(desk, link) {
            // A failure is reported ahead of the text that followed it, which often ends in a prompt.
            outcome.or_else(|failure| self.give_up(desk, link, failure))?;
            link.collect(desk);
            self.hear(desk, link)?;
            moved = true;
        }
        if let Some(action) =
            (self.owner() == Owner::Keyboard).then(|| self.errands.poll_offer(desk)).flatten()
        {
            self.begin_errand(desk, link, &action, Caller::Prompt.origin())?;
            moved = true;
        }
        for _ in 0..BATCH {
            if self.script.is_idle() || !self.script_may_run(desk, link) || !job.is_running() {
                break;
            }
            let step = self.script.step(scene(desk, link, attention == Attention::Full));
            self.pass_output(desk, link);
            match step {
                Step::Stuck => break,
                Step::Moved => {}
                Step::Run(statement, source) => {
                    self.run(desk, link, job, &statement, Caller::Queue(Origin::of(&statement, source)))?;
                }
                Step::NeedPassword(origin) => {
                    let given = (desk.system.env_var)(PASSWORD_VARIABLE)
                        .filter(|_| desk.settings.password_command.is_none());
                    let known = given.map(|password| Pending::Over(Resolution::Password(Ok(Some(password)))));
                    self.pending = Some((known.unwrap_or(Pending::Terminal(None)), Caller::Queue(origin)));
                }
                Step::Failed(failure) => self.give_up(desk, link, failure)?,
            }
            self.advance_pending(desk, link)?;
            self.hand_over(desk);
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
        open && self.pending.is_none() && self.errands.current().is_none() && !desk.output.is_full()
    }

    fn hand_over(&mut self, desk: &ClientContext) {
        if desk.is_interactive() && self.script.is_idle() {
            self.script.forget_failures();
        }
    }

    fn advance_pending(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
    ) -> ExitResult<bool> {
        let moved = self.pending.as_mut().is_some_and(|(pending, _)| pending.advance(desk, link));
        let over = self.pending.take_if(|(pending, _)| matches!(pending, Pending::Over(_)));
        let Some((Pending::Over(resolution), caller)) = over else { return Ok(moved) };
        let origin = caller.origin();
        match resolution {
            Resolution::Done(outcome) => {
                return self.conclude(desk, caller, outcome.map(|()| Answer::Done)).map(|()| true);
            }
            Resolution::Begin(statement) => self.begin_waiting(desk, link, &statement, origin.source)?,
            Resolution::FileIsOpen => {
                self.begin_errand(desk, link, &Action::SendFile(Default::default()), origin)?
            }
            Resolution::Password(Ok(password)) => {
                desk.secrets.add(password.as_slice());
                link.session().into_iter().for_each(|session| session.hide(desk.secrets.all()));
                self.script.handle_password(password, desk.now);
            }
            Resolution::Password(Err(why)) => {
                self.give_up(desk, link, origin.failure(RunStatus::Failure, why))?
            }
        }
        self.conclude(desk, caller, Ok(Answer::Done)).map(|()| true)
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
            && (self.script.is_waiting() || self.errands.current().is_some())
        {
            self.script.push_back([statement].into_iter().collect(), Source::Typed);
            return self.conclude(desk, Caller::Prompt, Ok(Answer::Done));
        }
        self.run(desk, link, job, &statement, Caller::Prompt)
    }

    fn run(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        job: &mut JobState,
        statement: &Statement,
        caller: Caller,
    ) -> ExitResult {
        let (origin, action) = (caller.origin(), &statement.action);
        self.has_run_exec |= matches!(action, Action::Exec(_));
        match commands::start(desk, link, statement, origin.source) {
            Err(mistake) => return self.conclude(desk, caller, Err(mistake)),
            Ok(Next::Await(pending)) => {
                self.pending = Some((pending, caller));
                self.refusals.expect_from(origin);
                return Ok(());
            }
            Ok(Next::Answer(answer)) => {
                if action.sends() && !matches!(action, Action::SendText { .. }) {
                    self.refusals.expect_from(origin);
                }
                return self.conclude(desk, caller, Ok(answer));
            }
            Ok(Next::Script) => self.begin_waiting(desk, link, statement, origin.source)?,
            Ok(Next::Errand) => self.begin_errand(desk, link, action, origin)?,
            Ok(Next::Close(reason)) => {
                let ends_run = reason == CloseReason::Close && link.config().single_host;
                if ends_run && origin.source == Source::Script && self.script.has_work_left() {
                    let why = "'close' ends a run whose host is on the command line; the commands after it are not run";
                    desk.warn(&format!("{}{why}", origin.prefix));
                }
                close(desk, link, reason)?;
            }
            Ok(Next::Cancel) => self.cancel(desk, link),
            Ok(Next::Suspend) => job.suspend(desk),
        }
        self.conclude(desk, caller, Ok(Answer::Done))
    }

    fn begin_waiting(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        statement: &Statement,
        source: Source,
    ) -> ExitResult {
        self.script
            .begin(statement, source, scene(desk, link, true))
            .or_else(|failure| self.give_up(desk, link, failure))?;
        link.mute(desk, self.hides_dialogue(desk, link));
        Ok(())
    }

    fn begin_errand(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
        action: &Action,
        origin: Origin,
    ) -> ExitResult {
        self.errands.begin(desk, link, &mut self.script, action, origin).map_err(|failure| failure.exit)
    }

    fn conclude(
        &mut self,
        desk: &mut ClientContext,
        caller: Caller,
        outcome: Result<Answer, Mistake>,
    ) -> ExitResult {
        self.answer = caller.conclude(desk, outcome)?.or(self.answer.take());
        Ok(())
    }
}
