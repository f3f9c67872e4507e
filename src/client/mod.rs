//! Every decision of a run. Events and the time go in through `handle` and `set_time`; `advance` decides;
//! effects, bytes and wishes come out through `poll_*` and `wants`. It does no I/O and reads no clock.

mod connection;
mod context;
pub mod event;
mod executor;
mod files;
mod input_decoder;
mod job;
mod output;
mod router;
mod run_config;
mod shutdown;
mod terminal;
mod write_results;

#[cfg(test)]
mod tests;

pub use connection::{FILE_LIMIT, too_large};

use crate::exit::{Exit, ExitResult, RunStatus, error_text, file_error};
use crate::session::ClockMode;
use crate::settings::Settings;
use crate::shell::{LaunchOptions, OpenRequest};
use crate::text::history;
use connection::{ConnectionEvent, ConnectionManager};
use context::ClientContext;
use event::{ClientEvent, Effect, Interests, NetEvent, OutputTarget, SystemInfo};
use executor::Executor;
use job::JobState;
use router::{ClientParts, InputRouter};
use run_config::RunConfig;
use shutdown::Shutdown;
use std::time::Instant;

/// How much is taken from the server at once for a terminal, so that a flood can be stopped soon.
const TERMINAL_READ_LIMIT: usize = 16 * 1024;

pub struct Client {
    started: Instant,
    cx: ClientContext,
    link: ConnectionManager,
    executor: Executor,
    router: InputRouter,
    job: JobState,
    shutdown: Option<Shutdown>,
}

impl Client {
    pub fn new(launch: LaunchOptions, machine: SystemInfo, started: Instant) -> Self {
        let (mut desk, mut operator) = (ClientContext::new(machine, started), InputRouter::default());
        let mut link = ConnectionManager::new(RunConfig::apply(&mut desk, &launch));
        link.apply_settings(&mut desk, false);
        if let Some(target) = launch.target {
            link.open(&mut desk, OpenRequest { target, overrides: Vec::new() });
        }
        if link.config().is_exec() {
            operator.handle_end(&mut desk);
        }
        let work = Executor::new(vec![launch.script, run_config::exec_program(launch.exec)]);
        Self {
            started,
            cx: desk,
            link,
            executor: work,
            router: operator,
            job: JobState::default(),
            shutdown: None,
        }
    }

    fn parts(&mut self) -> (ClientParts<'_>, &mut InputRouter) {
        let Self { cx: desk, link, executor: work, job, router: operator, .. } = self;
        (ClientParts { cx: desk, link, executor: work, job }, operator)
    }

    pub fn settings(&self) -> &Settings {
        &self.cx.settings
    }

    /// While someone types at the prompt or has the terminal, the server is not read and nothing times out.
    fn is_paused(&self) -> bool {
        (self.router.is_at_prompt() && self.cx.is_interactive())
            || self.executor.releases_terminal()
            || !self.job.is_running()
    }

    fn attention(&self) -> ClockMode {
        let discarded = self.link.connection().is_some_and(|connection| connection.session.is_discarding());
        match () {
            () if self.is_paused() => ClockMode::Paused,
            () if self.link.redial().is_some() => ClockMode::NotReading,
            () if self.cx.output.is_backed_up(discarded) || self.cx.files.is_backed_up() => {
                ClockMode::NotReading
            }
            () => ClockMode::Running,
        }
    }

    fn attend(&mut self, attention: ClockMode) -> ClockMode {
        self.link.session().into_iter().for_each(|session| session.set_clock_mode(attention));
        attention
    }

    /// `stopped` says that the process was stopped for some of the time since the last call.
    pub fn set_time(&mut self, now: Instant, stopped: bool) {
        let attention = self.attention();
        let listened = self.attend(if stopped && attention == ClockMode::Running {
            ClockMode::NotReading
        } else {
            attention
        }) == ClockMode::Running;
        let before = std::mem::replace(&mut self.cx.now, now);
        // Nor is it the device's fault that a command waits for its pace.
        let paced = self.executor.script.device_task().is_some()
            && self.link.connection().is_some_and(|it| it.blocks_commands(before));
        if !listened || paced {
            self.executor.script.postpone(now.saturating_duration_since(before), now);
        }
        if let Some(connection) = self.link.connection_mut() {
            connection.session.set_time(now);
            if !listened {
                connection.ending.note_deaf(now);
            }
        }
        self.attend(attention);
    }

    fn run_deadline(&self) -> Option<Instant> {
        let limit = self.started + self.cx.settings.timeout?.nonzero()?;
        (!self.shutdown.as_ref().is_some_and(Shutdown::is_forced)).then_some(limit)
    }

    /// When `advance` is next due, if no event comes.
    pub fn poll_deadline(&mut self) -> Option<Instant> {
        let attention = self.attend(self.attention());
        let (desk, paused) = (&self.cx, attention == ClockMode::Paused);
        let parts = match &self.shutdown {
            Some(leaving) => [leaving.deadline(), None, None, None],
            None => [
                self.link.deadline(desk.now, paused),
                self.executor.deadline(desk, &self.link, attention == ClockMode::Running).filter(|_| !paused),
                self.router.deadline(),
                self.job.deadline(desk),
            ],
        };
        parts.into_iter().flatten().chain(self.run_deadline()).min()
    }

    pub fn interests(&self) -> Interests {
        if self.shutdown.is_some() {
            return Interests::default();
        }
        let (attention, connection) = (self.attention(), self.link.connection());
        let (active, listens) = (attention != ClockMode::Paused, attention == ClockMode::Running);
        let appetite = if self.cx.system.stdout_is_tty { TERMINAL_READ_LIMIT } else { usize::MAX };
        Interests {
            stdin: self.job.is_running() && self.router.wants_input(&self.cx, &self.link, &self.executor),
            aux: self.link.is_reading_rc() || self.executor.wants_aux(&self.link, !active),
            read_limit: if listens
                && connection.is_some_and(|it| it.can_receive() && self.executor.can_receive(&it.session))
            {
                appetite
            } else {
                0
            },
            quick_acks: self.executor.stream_owner() == executor::StreamOwner::Transfer,
            dial: active && self.link.is_dialling(),
            transport_status: active
                && connection.is_some_and(|it| it.may_end(self.router.input_state(&self.executor))),
            foreground: self.cx.system.background,
        }
    }

    pub fn has_effects(&self) -> bool {
        self.cx.has_effects()
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.cx.poll_effect()
    }

    /// The next bytes for the server, and whether they are TCP urgent data.
    pub fn poll_transmit(&self) -> Option<(&[u8], bool)> {
        self.link.connection()?.session.poll_transmit()
    }

    /// What waits to be written, in the order in which to try.
    pub fn poll_outputs(&self) -> impl Iterator<Item = (OutputTarget, &[u8])> {
        let stopped = self.link.connection().is_some_and(|connection| connection.session.is_output_stopped());
        let console =
            self.cx.output.outputs().filter(move |(outlet, _)| !stopped || *outlet != OutputTarget::Stdout);
        self.cx.files.outputs().chain(console)
    }

    pub fn handle(&mut self, event: ClientEvent) {
        if let Err(exit) = self.dispatch(event).and_then(|()| self.handle_link_event()) {
            self.shut_down(exit);
        }
    }

    fn dispatch(&mut self, event: ClientEvent) -> ExitResult {
        let Self { cx: desk, link, executor: work, router: operator, job, shutdown: leaving, .. } = self;
        match event {
            ClientEvent::Net(news) => {
                if let NetEvent::Received(bytes) = news {
                    work.tasks.handle_received(desk, bytes);
                }
                link.handle(desk, news, operator.input_state(work))?;
            }
            ClientEvent::Input(bytes) => {
                operator.handle_read(desk, link.connection().map(|it| &it.session), bytes)
            }
            ClientEvent::InputEnded(Err(error)) => {
                return Err(Exit::new(
                    RunStatus::Failure,
                    format!("cannot read standard input: {}", error_text(&error)),
                ));
            }
            ClientEvent::InputEnded(_) if desk.is_interactive() => {
                return Err(Exit::new(RunStatus::Failure, "the terminal has gone"));
            }
            ClientEvent::InputEnded(_) => operator.handle_end(desk),
            ClientEvent::Aux(news) => match link.rc_reader() {
                Some(opening) => opening.handle_aux(desk, news),
                None => work.handle_aux(desk, link, news),
            },
            ClientEvent::CommitFailed(name, error) => {
                desk.warn_and_fail_at_exit(&desk.secrets.conceal(&file_error("cannot write", &name, &error)))
            }
            ClientEvent::History(Ok(file)) => {
                link.session().into_iter().for_each(|session| session.load_history(history::parse(&file)))
            }
            ClientEvent::History(Err(error)) => {
                link.recorder.history.take().into_iter().for_each(|history| history.fail(desk, &error))
            }
            ClientEvent::Stored(reply) => work.tasks.handle_stored(desk, reply),
            ClientEvent::Created(id, outcome) => link.recorder.handle_created(desk, id, outcome),
            ClientEvent::Written(outlet, result) => {
                write_results::handle_written(desk, link, &work.script, outlet, result)?
            }
            ClientEvent::Signal(signal) => {
                terminal::handle_signal(&mut ClientParts { cx: desk, link, executor: work, job }, signal)?
            }
            ClientEvent::Terminal(news) => {
                terminal::handle_terminal(
                    &mut ClientParts { cx: desk, link, executor: work, job },
                    operator,
                    news,
                    leaving.is_some(),
                )?;
            }
            ClientEvent::Readline(edited) => operator.handle_readline(edited),
        }
        Ok(())
    }

    fn handle_link_event(&mut self) -> ExitResult {
        let Some(change) = self.link.poll_event() else { return Ok(()) };
        if matches!(change, ConnectionEvent::Disconnected { .. }) {
            self.router.handle_disconnect(&mut self.cx);
        }
        self.executor.handle_connection_event(&mut self.cx, &mut self.link, change)?;
        let (mut reach, operator) = self.parts();
        terminal::update_terminal(&mut reach, operator);
        Ok(())
    }

    /// Gives each part one bounded step, so that none can starve another; returns whether anything moved.
    pub fn advance(&mut self) -> bool {
        if self.run_deadline().is_some_and(|limit| limit <= self.cx.now) {
            self.shut_down(self.executor.timed_out(&self.cx));
            self.shutdown.iter_mut().for_each(|leaving| leaving.force(&self.cx));
        }
        match &mut self.shutdown {
            Some(leaving) => leaving.advance(&mut self.cx),
            None => self.step().map_err(|exit| self.shut_down(exit)).unwrap_or(true),
        }
    }

    fn step(&mut self) -> ExitResult<bool> {
        let attention = self.attend(self.attention());
        let (now, paused) = (self.cx.now, attention == ClockMode::Paused);
        let mut moved =
            self.link.connection_mut().is_some_and(|it| it.advance(now, attention == ClockMode::Running));
        self.link.collect(&mut self.cx);
        moved |= !paused && self.link.advance(&mut self.cx)?;
        self.handle_link_event()?;
        let (mut reach, operator) = self.parts();
        reach.executor.process_received(reach.cx, reach.link)?;
        moved |= reach.executor.advance(reach.cx, reach.link, reach.job, attention)?;
        moved |= reach.job.is_running() && operator.advance(&mut reach)?;
        reach.link.collect(reach.cx);
        terminal::update_terminal(&mut reach, operator);
        reach.job.advance(reach.cx, reach.link.connection().map(|connection| &connection.session));
        Ok(moved)
    }

    fn shut_down(&mut self, exit: Exit) {
        let exit = self.link.config().prefix_host(exit);
        if let Some(leaving) = &mut self.shutdown {
            return leaving.escalate(&self.cx, exit);
        }
        let Self { cx: desk, link, executor: work, router: operator, .. } = self;
        if operator.is_reading_command() && desk.is_interactive() && !exit.status.is_success() {
            desk.print_prompt("\n");
        }
        operator.close_prompt(desk);
        operator.handle_disconnect(desk);
        work.tasks.abandon(desk, link);
        work.abandon_script(desk, link);
        link.hang_up(desk);
        let names_output = link.config().pinned.iter().any(|variable| variable.name == "output");
        if names_output && desk.settings.output.is_some() && exit.status.is_success() && !work.has_run_exec {
            desk.warn_and_fail_at_exit(
                "--output was not written, since no 'exec' ran; --log records a whole session",
            );
        }
        if !exit.status.is_success() || desk.will_fail_at_exit() {
            link.recorder.discard_output(desk);
        }
        link.recorder.close_all(desk);
        desk.request(Effect::CloseAux);
        self.shutdown = Some(Shutdown::new(desk, exit));
    }
}
