//! Every decision of a run, without I/O and without reading a clock.
//!
//! The runtime asks for the client's `interests`, passes in events (`handle`) and the time (`set_time`), lets
//! it decide (`advance`), and takes out effects and bytes (`poll_*`).

mod connection;
mod context;
mod ending;
pub mod event;
mod executor;
mod files;
mod input_decoder;
mod job;
mod output;
mod router;
mod run_config;
mod terminal;
mod write_results;

#[cfg(test)]
mod tests;

pub use connection::{FILE_LIMIT, too_large};
pub use ending::CONFIRM_TIMEOUT;

use crate::clock::ClockMode;
use crate::exit::{Exit, ExitResult, RunStatus, error_text, file_error};
use crate::settings::Settings;
use crate::shell::{LaunchOptions, OpenRequest};
use crate::text::history;
use connection::{Connection, ConnectionEvent, ConnectionManager};
use context::ClientContext;
use ending::Shutdown;
use event::{ClientEvent, Effect, Interests, NetEvent, OutputTarget, SystemInfo};
use executor::Executor;
use job::JobState;
use router::{ClientParts, InputRouter};
use run_config::RunConfig;
use std::time::Instant;

/// The most that one read takes from the server for a terminal, so that Ctrl-C stops a flood soon.
const TERMINAL_READ_LIMIT: usize = 16 * 1024;

/// The whole client as a state machine. It passes each event to the part that owns the state concerned.
pub struct Client {
    started: Instant,
    cx: ClientContext,
    manager: ConnectionManager,
    executor: Executor,
    router: InputRouter,
    job: JobState,
    /// Set once the run has decided to exit.
    shutdown: Option<Shutdown>,
    /// The last step found the client paused.
    was_paused: bool,
}

impl Client {
    pub fn new(launch: LaunchOptions, system: SystemInfo, started: Instant) -> Self {
        let (mut cx, mut router) = (ClientContext::new(system, started), InputRouter::default());
        let mut manager = ConnectionManager::new(RunConfig::apply(&mut cx, &launch));
        manager.apply_settings(&mut cx, false);
        if let Some(target) = launch.target {
            manager.open(&mut cx, OpenRequest { target, overrides: Vec::new() });
        }
        if manager.config().is_exec() {
            router.handle_end(&mut cx);
        }
        let executor = Executor::new(vec![launch.script, run_config::exec_program(launch.exec)]);
        Self {
            started,
            cx,
            manager,
            executor,
            router,
            job: JobState::default(),
            shutdown: None,
            was_paused: false,
        }
    }

    fn parts(&mut self) -> (ClientParts<'_>, &mut InputRouter) {
        let Self { cx, manager, executor, job, router, .. } = self;
        (ClientParts { cx, manager, executor, job }, router)
    }

    pub fn settings(&self) -> &Settings {
        &self.cx.settings
    }

    /// Whether the user is at the prompt or another program has the terminal. The server is then not read.
    fn is_paused(&self) -> bool {
        (self.router.is_at_prompt() && self.cx.is_interactive())
            || self.executor.releases_terminal()
            || !self.job.is_running()
    }

    fn clock_mode(&self) -> ClockMode {
        let discarded =
            self.manager.connection().is_some_and(|connection| connection.session.is_discarding());
        match () {
            () if self.is_paused() => ClockMode::Paused,
            () if self.manager.redial().is_some() => ClockMode::NotReading,
            () if self.cx.output.is_backed_up(discarded) || self.cx.files.is_backed_up() => {
                ClockMode::NotReading
            }
            () => ClockMode::Running,
        }
    }

    /// Tells the clocks what the client is doing from now on.
    fn set_clock_mode(&mut self, mode: ClockMode) {
        let (now, connection) = (self.cx.now(), self.manager.connection());
        self.cx.clock.device_command_queued = self.executor.script.device_task().is_some()
            && connection.is_some_and(|connection| connection.blocks_commands(now));
        self.cx.clock.mode = mode;
        if let Some(session) = self.manager.session() {
            session.set_clock_mode(mode);
        }
    }

    /// Moves the clocks on. `stopped` says that the process was stopped for some of the time since the last call.
    pub fn set_time(&mut self, now: Instant, stopped: bool) {
        let mode = self.clock_mode();
        self.set_clock_mode(if stopped && mode == ClockMode::Running { ClockMode::NotReading } else { mode });
        self.cx.clock.advance(now);
        if let Some(session) = self.manager.session() {
            session.set_time(now);
        }
        self.set_clock_mode(mode);
    }

    /// When `--timeout` ends the run, unless it is being forced to end already.
    fn run_deadline(&self) -> Option<Instant> {
        let limit = self.started + self.cx.settings.timeout?.nonzero()?;
        (!self.shutdown.as_ref().is_some_and(Shutdown::is_forced)).then_some(limit)
    }

    /// When `advance` is next due, if no event comes.
    pub fn poll_deadline(&mut self) -> Option<Instant> {
        self.set_clock_mode(self.clock_mode());
        let (cx, paused) = (&self.cx, self.cx.clock.mode == ClockMode::Paused);
        let parts = match &self.shutdown {
            Some(shutdown) => [shutdown.deadline(), None, None, None],
            None => [
                self.manager.deadline(cx.now(), paused),
                if paused { None } else { self.executor.deadline(cx, &self.manager) },
                self.router.deadline(),
                self.job.deadline(cx),
            ],
        };
        parts.into_iter().flatten().chain(self.run_deadline()).min()
    }

    /// What the runtime should read or report in the next turn.
    pub fn interests(&self) -> Interests {
        if self.shutdown.is_some() {
            return Interests::default();
        }
        let (mode, connection) = (self.clock_mode(), self.manager.connection());
        let active = mode != ClockMode::Paused;
        let can_receive = |connection: &Connection| {
            connection.can_receive() && self.executor.can_receive(&connection.session)
        };
        let read_limit = match () {
            () if mode != ClockMode::Running || !connection.is_some_and(can_receive) => 0,
            () if self.cx.system.stdout_is_tty => TERMINAL_READ_LIMIT,
            () => usize::MAX,
        };
        Interests {
            stdin: self.job.is_running() && self.router.wants_input(&self.cx, &self.manager, &self.executor),
            aux: self.manager.is_reading_rc() || self.executor.wants_aux(&self.manager, !active),
            read_limit,
            quick_acks: self.executor.stream_owner() == executor::StreamOwner::Transfer,
            dial: active && self.manager.is_dialling(),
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
        self.manager.connection()?.session.poll_transmit()
    }

    /// The bytes that wait for each file and standard stream, in the order in which to write them.
    pub fn poll_outputs(&self) -> impl Iterator<Item = (OutputTarget, &[u8])> {
        let stopped =
            self.manager.connection().is_some_and(|connection| connection.session.is_output_stopped());
        let streams =
            self.cx.output.outputs().filter(move |(target, _)| !stopped || *target != OutputTarget::Stdout);
        self.cx.files.outputs().chain(streams)
    }

    pub fn handle(&mut self, event: ClientEvent) {
        if let Err(exit) = self.dispatch(event).and_then(|()| self.handle_connection_event()) {
            self.shut_down(exit);
        }
    }

    fn dispatch(&mut self, event: ClientEvent) -> ExitResult {
        let Self { cx, manager, executor, router, job, shutdown, .. } = self;
        match event {
            ClientEvent::Net(event) => {
                if let NetEvent::Received(bytes) = event {
                    executor.tasks.handle_received(cx, bytes);
                }
                manager.handle(cx, event, router.input_state(executor))?;
            }
            ClientEvent::Input(bytes) => {
                router.handle_read(cx, manager.connection().map(|it| &it.session), bytes)
            }
            ClientEvent::InputEnded(Err(error)) => {
                return Err(Exit::new(
                    RunStatus::Failure,
                    format!("cannot read standard input: {}", error_text(&error)),
                ));
            }
            ClientEvent::InputEnded(_) if cx.is_interactive() => {
                return Err(Exit::new(RunStatus::Failure, "the terminal has gone"));
            }
            ClientEvent::InputEnded(_) => router.handle_end(cx),
            ClientEvent::Aux(event) => match manager.rc_reader() {
                Some(preparation) => preparation.handle_aux(cx, event),
                None => executor.handle_aux(cx, manager, event),
            },
            ClientEvent::CommitFailed(name, error) => {
                cx.warn_and_fail_at_exit(&file_error("cannot write", &name, &error))
            }
            ClientEvent::History(Ok(file)) => {
                if let Some(session) = manager.session() {
                    session.load_history(history::parse(&file));
                }
            }
            ClientEvent::History(Err(error)) => {
                if let Some(history) = manager.recorder.history.take() {
                    history.fail(cx, &error);
                }
            }
            ClientEvent::Stored(reply) => executor.tasks.handle_stored(cx, reply),
            ClientEvent::Created(id, outcome) => manager.recorder.handle_created(cx, id, outcome),
            ClientEvent::Written(target, result) => {
                write_results::handle_written(cx, manager, &executor.script, target, result)?
            }
            ClientEvent::Signal(signal) => {
                terminal::handle_signal(&mut ClientParts { cx, manager, executor, job }, signal)?
            }
            ClientEvent::Terminal(event) => {
                terminal::handle_terminal(
                    &mut ClientParts { cx, manager, executor, job },
                    router,
                    event,
                    shutdown.is_some(),
                )?;
            }
            ClientEvent::Readline(result) => router.handle_readline(result),
        }
        Ok(())
    }

    /// Tells the router and the executor of a connection that has just been made or lost.
    fn handle_connection_event(&mut self) -> ExitResult {
        let Some(event) = self.manager.poll_event() else { return Ok(()) };
        if matches!(event, ConnectionEvent::Disconnected { .. }) {
            self.router.handle_disconnect(&mut self.cx);
        }
        self.executor.handle_connection_event(&mut self.cx, &mut self.manager, event)?;
        let (mut parts, router) = self.parts();
        terminal::update_terminal(&mut parts, router);
        Ok(())
    }

    /// Gives each part one bounded step, so that none can starve another; returns whether anything moved.
    pub fn advance(&mut self) -> bool {
        if self.run_deadline().is_some_and(|limit| limit <= self.cx.now()) {
            self.shut_down(self.executor.timed_out(&self.cx));
            if let Some(shutdown) = &mut self.shutdown {
                shutdown.force(&self.cx);
            }
        }
        match &mut self.shutdown {
            Some(shutdown) => shutdown.advance(&mut self.cx),
            None => self.step().map_err(|exit| self.shut_down(exit)).unwrap_or(true),
        }
    }

    fn step(&mut self) -> ExitResult<bool> {
        self.set_clock_mode(self.clock_mode());
        let paused = self.cx.clock.mode == ClockMode::Paused;
        // `fail` and `reply` must see what arrived during a pause before the script runs its next statement.
        if std::mem::replace(&mut self.was_paused, paused) && !paused && !self.executor.script.is_idle() {
            self.executor.advance_pending(&mut self.cx, &mut self.manager)?;
            self.cx.request(Effect::ReadServer);
            return Ok(true);
        }
        let mut moved =
            self.manager.connection_mut().is_some_and(|connection| connection.advance(&self.cx.clock));
        self.manager.collect(&mut self.cx);
        moved |= !paused && self.manager.advance(&mut self.cx)?;
        self.handle_connection_event()?;
        let (mut parts, router) = self.parts();
        parts.executor.process_received(parts.cx, parts.manager)?;
        moved |= parts.executor.advance(parts.cx, parts.manager, parts.job)?;
        moved |= parts.job.is_running() && router.advance(&mut parts)?;
        parts.manager.collect(parts.cx);
        terminal::update_terminal(&mut parts, router);
        parts.job.advance(parts.cx, parts.manager.connection().map(|connection| &connection.session));
        Ok(moved)
    }

    /// Stops every part and starts the shutdown. `--output` is replaced only if the run has succeeded.
    fn shut_down(&mut self, exit: Exit) {
        let exit = self.manager.config().prefix_host(exit);
        log::debug!("the run ends with {:?}: {}", exit.status, exit.reason());
        if let Some(shutdown) = &mut self.shutdown {
            return shutdown.escalate(&self.cx, exit);
        }
        let Self { cx, manager, executor, router, .. } = self;
        if router.is_reading_command() && cx.is_interactive() && !exit.status.is_success() {
            cx.print_prompt("\n");
        }
        router.close_prompt(cx);
        router.handle_disconnect(cx);
        executor.tasks.abandon(cx, manager);
        executor.abandon_script(cx, manager);
        manager.hang_up(cx);
        executor.exec_checks.finish(cx, manager.config(), exit.status);
        if !exit.status.is_success() || cx.will_fail_at_exit() {
            manager.recorder.discard_output(cx);
        }
        manager.recorder.close_all(cx);
        cx.request(Effect::CloseAux);
        self.shutdown = Some(Shutdown::new(cx, exit));
    }
}
