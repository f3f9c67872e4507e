//! Statements from the prompt and from scripts: their turns, and what the failure of each means.

mod commands;
mod errand;
mod sendfile;

pub use errand::{BACKLOG, Owner};

use super::desk::Desk;
use super::event::{Effect, SIGINT, TerminalMode};
use super::job::Job;
use super::link::{Change, Link, Reason};
use crate::exit::{Exit, Flow, Status};
use crate::script::{Failure, Origin, Scene, Script, Source, Step};
use crate::shell::{Action, Mistake, Program, Statement};
use commands::{Awaited, Next};
use errand::Errand;
use std::io;
use std::time::{Duration, Instant};

/// Statements that run before the loop has another turn.
const BATCH: usize = 256;

/// What becomes of the prompt after its line.
pub enum Answer {
    Done,
    Stay,
    AskHost,
}

/// Where the news of a statement goes: to the prompt, or to the script that it is part of.
enum Caller {
    Prompt,
    Queue(Origin),
}

impl Caller {
    fn origin(&self) -> Origin {
        match self {
            Self::Prompt => Origin { source: Source::Typed, prefix: String::new() },
            Self::Queue(origin) => origin.clone(),
        }
    }
}

#[derive(Default)]
pub struct Work {
    script: Script,
    /// `--script` and `--run` as they began.
    whole: Program,
    pending: Option<(Awaited, Caller)>,
    errand: Option<(Errand, Origin)>,
    /// The last command, while it may still be refused.
    unsettled: Option<Origin>,
    answer: Option<Answer>,
}

fn scene<'a>(desk: &'a Desk, link: &'a mut Link) -> Scene<'a> {
    let closed = link.connection().is_some_and(|connection| connection.has_ended());
    Scene { now: desk.now, settings: &desk.settings, secrets: &desk.secrets, session: link.session(), closed }
}

impl Work {
    pub fn new(program: Program) -> Self {
        let mut work = Self { whole: program.clone(), ..Self::default() };
        work.script.push_back(program, Source::Script);
        work
    }

    pub fn owner(&self) -> Owner {
        let settling = self.unsettled.as_ref().is_some_and(|origin| origin.source != Source::Typed);
        match &self.errand {
            Some((errand, _)) => errand.owner(),
            None if self.script.is_idle() && self.pending.is_none() && !settling => Owner::Keyboard,
            None => Owner::Script,
        }
    }

    /// Whether another program has the terminal, or is about to.
    pub fn lends_terminal(&self) -> bool {
        matches!(self.pending, Some((Awaited::Terminal(_) | Awaited::Shell, _)))
    }

    /// Whether the keyboard's signals are meant for another program.
    pub fn child_runs(&self) -> bool {
        matches!(self.pending, Some((Awaited::Shell, _)))
    }

    /// What a statement has set up must be in place before more arrives.
    pub fn can_receive(&self) -> bool {
        self.pending.is_none() && self.owner() != Owner::Handshake
    }

    pub fn wants_side(&self, link: &Link) -> bool {
        self.errand
            .as_ref()
            .zip(link.connection())
            .is_some_and(|((errand, _), connection)| errand.wants_side(connection))
    }

    pub fn poll_answer(&mut self) -> Option<Answer> {
        self.answer.take()
    }

    pub fn postpone(&mut self, by: Duration) {
        self.script.postpone(by);
    }

    pub fn deadline(&self, desk: &Desk, link: &Link, listening: bool) -> Option<Instant> {
        self.script.deadline(listening).filter(|_| self.script_may_run(desk, link))
    }

    /// The words for `--timeout`.
    pub fn timed_out(&self, desk: &Desk) -> Exit {
        let plain = || Exit::new(Status::TimedOut, "timed out: the run reached its --timeout");
        self.script.miss(Status::TimedOut, &desk.secrets).map_or_else(plain, |failure| failure.exit)
    }

    pub fn handle_change(&mut self, desk: &mut Desk, link: &mut Link, change: Change) -> Flow {
        match change {
            Change::Connected(on_connect) => {
                self.script.push_front(on_connect, Source::Rc);
                if let Some(session) = link.session().filter(|_| !self.script.is_idle()) {
                    session.output().heard = Some(Vec::new());
                }
            }
            Change::Disconnected { again } => {
                self.abandon_errand(desk);
                self.script.forget_connection();
                self.unsettled = None;
                if again {
                    self.script.abandon();
                    if desk.settings.rerun && link.plan().single_visit {
                        self.script.push_back(self.whole.clone(), Source::Script);
                    }
                }
            }
            Change::OpenFailed(message) if self.script.is_idle() => {
                desk.console.complain(&message);
                // Someone at a terminal has seen the error; a script needs the status.
                link.status = if desk.is_attended() { Status::Success } else { Status::Failure };
            }
            Change::OpenFailed(message) => return Err(Exit { status: Status::Failure, message }),
        }
        Ok(())
    }

    pub fn abandon_errand(&mut self, desk: &mut Desk) {
        let Some((errand, origin)) = self.errand.take() else { return };
        let why = format!("{}{}", origin.prefix, errand.abandon(desk));
        if origin.source == Source::Typed && desk.is_attended() { desk.warn(&why) } else { desk.spoil(&why) }
    }

    pub fn handle_opened(&mut self, desk: &mut Desk, outcome: io::Result<()>) -> Flow {
        let Some((Awaited::File(path, secret), caller)) = self.pending.take() else { return Ok(()) };
        if outcome.is_ok() {
            self.errand = Some((Errand::File(Default::default()), caller.origin()));
        }
        self.conclude(desk, caller, outcome.map_err(|error| commands::unreadable(path, secret, &error)))
    }

    pub fn handle_shell_ended(&mut self, desk: &mut Desk, outcome: Result<(), String>) -> Flow {
        let Some((_, caller)) = self.pending.take() else { return Ok(()) };
        self.conclude(desk, caller, outcome.map_err(|why| Mistake::new(format!("?{why}"))))
    }

    pub fn handle_read(&mut self, desk: &mut Desk, link: &mut Link, bytes: &mut Vec<u8>) {
        if let Some(((errand, _), connection)) = self.errand.as_mut().zip(link.connection_mut()) {
            errand.handle_read(desk, connection, bytes);
        }
    }

    pub fn handle_read_ended(&mut self, desk: &mut Desk, link: &mut Link, outcome: io::Result<()>) {
        if let Some(((errand, _), connection)) = self.errand.as_mut().zip(link.connection_mut()) {
            errand.handle_read_ended(desk, connection, outcome);
        }
    }

    /// Acts on what the server has said: standing patterns, and refusals of commands.
    pub fn hear(&mut self, desk: &mut Desk, link: &mut Link) -> Flow {
        let Some(connection) = link.connection_mut() else { return Ok(()) };
        if self.script.hear(&mut connection.session, &desk.secrets)? {
            connection.ending.note_request(desk.now);
        }
        if self.script.is_listening() {
            connection.ending.note_busy(desk.now);
        }
        for why in connection.session.poll_failures() {
            let origin = self.unsettled.clone().unwrap_or(Caller::Prompt.origin());
            match origin.failure(Status::Failure, &why) {
                failure if origin.source == Source::Script || self.script.is_from_script() => {
                    return Err(failure.exit);
                }
                failure if desk.is_attended() => desk.console.complain(&failure.exit.message),
                _ => desk.spoil(&format!("{}{why}", origin.prefix)),
            }
        }
        self.unsettled.take_if(|_| !connection.is_holding(desk.now));
        Ok(())
    }

    /// Runs statements until one has to wait; returns whether anything happened. While the client is
    /// `paused`, only the statement at the prompt goes on.
    pub fn advance(&mut self, desk: &mut Desk, link: &mut Link, job: &mut Job, paused: bool) -> Flow<bool> {
        let mut moved = self.advance_pending(desk, link)?;
        if paused {
            return Ok(moved);
        }
        if let Some((outcome, origin)) = self
            .errand
            .as_mut()
            .and_then(|(errand, origin)| Some((errand.advance(desk, link)?, origin.clone())))
        {
            (self.errand, moved) = (None, true);
            outcome.or_else(|why| self.give_up(desk, link, origin.failure(Status::Failure, why)))?;
        }
        for _ in 0..BATCH {
            if self.script.is_idle() || !self.script_may_run(desk, link) || !job.is_running() {
                break;
            }
            match self.script.step(scene(desk, link)) {
                Step::Stuck => break,
                Step::Moved => {}
                Step::Run(statement, source) => {
                    self.run(desk, link, job, &statement, Caller::Queue(Origin::of(&statement, source)))?;
                }
                Step::Failed(failure) => self.give_up(desk, link, failure)?,
            }
            self.advance_pending(desk, link)?;
            self.hand_over(desk);
            moved = true;
        }
        Ok(moved)
    }

    fn script_may_run(&self, desk: &Desk, link: &Link) -> bool {
        let open = link.connection().map_or(link.is_down(), |connection| {
            !connection.ending.is_closing() && !connection.is_holding(desk.now)
        });
        open && self.pending.is_none() && self.errand.is_none() && !desk.console.is_full()
    }

    fn hand_over(&mut self, desk: &Desk) {
        if desk.is_attended() && self.script.is_idle() {
            self.script.forget_failures();
        }
    }

    fn advance_pending(&mut self, desk: &mut Desk, link: &mut Link) -> Flow<bool> {
        match &mut self.pending {
            Some((Awaited::Files(lines), _)) => {
                let Some(outcome) = link.records.poll_adopted() else { return Ok(false) };
                let outcome = commands::files_adopted(desk, lines, outcome);
                self.pending.take().map_or(Ok(()), |(_, caller)| self.conclude(desk, caller, outcome))?;
            }
            // The shell's output must come after ours.
            Some((awaited @ Awaited::Terminal(_), _))
                if desk.mode() == TerminalMode::Original && desk.console.is_empty() =>
            {
                if let Awaited::Terminal(command) = std::mem::replace(awaited, Awaited::Shell) {
                    desk.ask(Effect::Shell(command));
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    pub fn run_typed(
        &mut self,
        desk: &mut Desk,
        link: &mut Link,
        job: &mut Job,
        statement: Statement,
    ) -> Flow {
        statement.warnings.iter().for_each(|warning| desk.warn(warning));
        desk.secrets.add(&statement.secrets);
        if let Some(connection) = link.connection_mut().filter(|_| statement.action.sends()) {
            connection.ending.note_request(desk.now);
        }
        // A typed command that waits takes its place behind any that is waiting already.
        if commands::takes_time(&statement.action) && (self.script.is_waiting() || self.errand.is_some()) {
            self.script.push_back([statement].into_iter().collect(), Source::Typed);
            return self.conclude(desk, Caller::Prompt, Ok(()));
        }
        self.run(desk, link, job, &statement, Caller::Prompt)
    }

    fn run(
        &mut self,
        desk: &mut Desk,
        link: &mut Link,
        job: &mut Job,
        statement: &Statement,
        caller: Caller,
    ) -> Flow {
        let (origin, action) = (caller.origin(), &statement.action);
        if let Some(session) = link.session().filter(|_| !statement.secrets.is_empty()) {
            session.hide(desk.secrets.all());
        }
        let next = commands::admit(link, action)
            .and_then(|()| commands::start(desk, link, statement, origin.source));
        match next {
            Err(mistake) => return self.conclude(desk, caller, Err(mistake)),
            Ok(Next::Await(awaited)) => {
                (self.pending, self.unsettled) = (Some((awaited, caller)), Some(origin));
                return Ok(());
            }
            Ok(next @ (Next::Stay | Next::AskHost)) if matches!(caller, Caller::Prompt) => {
                self.answer = Some(if matches!(next, Next::Stay) { Answer::Stay } else { Answer::AskHost });
                return Ok(());
            }
            Ok(Next::Script) => {
                let begun = self.script.begin(statement, origin.source, scene(desk, link));
                begun.or_else(|failure| self.give_up(desk, link, failure))?;
            }
            Ok(Next::Errand(errand)) => self.begin_errand(errand, origin)?,
            Ok(Next::Close(reason)) => self.close(desk, link, reason)?,
            Ok(Next::Cancel) => self.cancel(desk, link),
            Ok(Next::Suspend) => job.suspend(desk),
            Ok(_) if action.sends() && !matches!(action, Action::SendText { .. }) => {
                self.unsettled = Some(origin)
            }
            Ok(_) => {}
        }
        self.conclude(desk, caller, Ok(()))
    }

    fn begin_errand(&mut self, errand: Errand, origin: Origin) -> Flow {
        // Clear text behind a go-ahead is the mark of an attack, and no later `expect` may trust any.
        if errand.owner() == Owner::Handshake
            && self.script.take_rest_of_match().split_inclusive(|&byte| byte == b'\n').count() > 1
        {
            let why =
                "the server sent more clear text behind the line that was expected, so TLS was not started";
            return Err(origin.failure(Status::Failure, why).exit);
        }
        self.errand = Some((errand, origin));
        Ok(())
    }

    fn conclude(&mut self, desk: &mut Desk, caller: Caller, outcome: Result<(), Mistake>) -> Flow {
        match (caller, outcome) {
            (Caller::Prompt, outcome) => {
                self.answer = Some(
                    outcome
                        .inspect_err(|mistake| desk.correct(mistake))
                        .map_or(Answer::Stay, |()| Answer::Done),
                );
            }
            (Caller::Queue(origin), Err(mistake)) => {
                let exit = origin.failure(Status::Failure, mistake.text.replace('\n', "  ")).exit;
                if origin.source == Source::Script || (origin.source == Source::Typed && !desk.is_attended())
                {
                    return Err(exit);
                }
                desk.console.complain(&exit.message);
            }
            (Caller::Queue(_), Ok(())) => {}
        }
        Ok(())
    }

    /// Ends the run, unless the script is to start again, or a user at a terminal can carry on from a
    /// command that no script depends on.
    fn give_up(&mut self, desk: &mut Desk, link: &mut Link, failure: Failure) -> Flow {
        let reruns = desk.settings.rerun && desk.settings.reconnect && link.plan().single_visit;
        match link.connection_mut().filter(|connection| connection.has_ended()) {
            Some(lost) if reruns && failure.exit.status == Status::Failure => {
                lost.ending.close(Reason::Server, desk.now)
            }
            _ if failure.source == Source::Script || self.script.is_from_script() || !desk.is_attended() => {
                return Err(failure.exit);
            }
            _ => desk.console.complain(&failure.exit.message),
        }
        self.script.abandon();
        Ok(())
    }

    /// Someone who types `close` or `quit` does not wait for a paced paste.
    pub fn close(&mut self, desk: &mut Desk, link: &mut Link, reason: Reason) -> Flow {
        let paced = !(desk.settings.line_delay.0 + desk.settings.char_delay.0).is_zero();
        if desk.is_attended() && paced {
            cancel_paced(desk, link);
        }
        link.close(desk, reason)
    }

    /// Ctrl-C while the keyboard does not have the connection.
    pub fn interrupt(&mut self, desk: &mut Desk, link: &mut Link) -> Flow {
        let origins = self.errand.iter().map(|(_, origin)| origin).chain(&self.unsettled);
        if self.owner() == Owner::Handshake
            || self.script.is_from_script()
            || origins.into_iter().any(|origin| origin.source == Source::Script)
        {
            return Err(Exit::silent(Status::Signal(SIGINT)));
        }
        self.cancel(desk, link);
        Ok(())
    }

    fn cancel(&mut self, desk: &mut Desk, link: &mut Link) {
        if !self.script.is_idle() | self.errand.take().map(|(errand, _)| errand.abandon(desk)).is_some() {
            self.script.abandon();
            self.hand_over(desk);
            desk.say("Cancelled the waiting commands.");
        }
        cancel_paced(desk, link);
    }
}

fn cancel_paced(desk: &mut Desk, link: &mut Link) {
    if let Some(dropped @ 1..) = link.session().map(|session| session.cancel_paced()) {
        desk.say(&format!("Cancelled; {dropped} bytes were not sent."));
    }
}
