//! The mio loop: turns readiness into the client's events, and carries out its effects. It decides nothing.

use super::aux_input::AuxInput;
use super::connection::ConnectionDriver;
use super::net::resolve;
use super::outputs::OutputWriters;
use super::process::{PipedProgram, Subshell};
use super::reader::{NonBlockingReader, ReadOutcome};
use super::readline::ReadlineThread;
use super::replacement::Replacement;
use super::store::TransferStore;
use super::terminal::{self, LocalTerminal};
use super::writer::NonBlockingWriter;
use super::{
    AUX_INPUT, OUTPUT, SOCKET, STARTED, STDIN, WAKER, diagnostics, environment, history, process, signals,
};
use crate::client::Client;
use crate::client::event::{
    AuxEvent as SideNews, ClientEvent, Effect, NetEvent, ReadlineResult, StopScope, TerminalEvent,
    TerminalMode,
};
use crate::exit::{Exit, RunStatus};
use crate::shell::LaunchOptions;
use mio::{Events, Poll, Waker};
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Rounds of deciding and acting before anything more is read.
const MAX_EFFECT_ROUNDS: usize = 16;

struct EventLoop {
    poll: Poll,
    events: Events,
    waker: Arc<Waker>,
    now: Instant,
    client: Client,
    connection: ConnectionDriver,
    outputs: OutputWriters,
    stdin: Option<NonBlockingReader>,
    aux: AuxInput,
    store: TransferStore,
    buffer: Vec<u8>,
    readline: Option<ReadlineThread>,
    subshell: Option<Subshell>,
    /// Standard input, if it is a terminal. It is dropped last, and so restored last.
    terminal: Option<LocalTerminal>,
}

/// Runs the client to its end. The terminal is restored by the time this returns.
pub fn run(launch: LaunchOptions) -> Exit {
    EventLoop::new(launch).and_then(EventLoop::run).map_or_else(Exit::from, Exit::silent)
}

impl EventLoop {
    fn new(launch: LaunchOptions) -> io::Result<Self> {
        let (poll, stdin) = (Poll::new()?, rustix::stdio::stdin());
        signals::watch(poll.registry())?;
        let waker = Arc::new(Waker::new(poll.registry(), WAKER)?);
        // `--exec` leaves standard input alone.
        let stdin = launch.exec.is_empty().then_some(stdin);
        let terminal = stdin.and_then(LocalTerminal::open);
        Ok(Self {
            events: Events::with_capacity(16),
            now: *STARTED,
            client: Client::new(launch, environment::system_info(terminal.as_ref()), *STARTED),
            connection: ConnectionDriver::default(),
            outputs: OutputWriters::new(
                terminal.as_ref().map(|it| it.fd().try_clone_to_owned()).transpose()?,
                &waker,
            ),
            stdin: stdin
                .map(|fd| NonBlockingReader::shared(fd, STDIN, poll.registry(), &waker))
                .transpose()?,
            aux: AuxInput::new(&waker),
            store: TransferStore::default(),
            buffer: Vec::new(),
            readline: None,
            subshell: None,
            terminal,
            waker,
            poll,
        })
    }

    /// Each source gets one bounded step in a turn, so that none can starve another. The loop sleeps only
    /// after a turn in which nothing moved.
    fn run(mut self) -> io::Result<RunStatus> {
        self.update_time(false);
        let mut was_moving = false;
        loop {
            let mut moved = self.read_inputs();
            for _ in 0..MAX_EFFECT_ROUNDS {
                let mut acted = self.client.advance();
                while let Some(effect) = self.client.poll_effect() {
                    if let Effect::Exit(status) = effect {
                        if self.subshell.take().is_some() {
                            self.terminal.iter_mut().for_each(LocalTerminal::restore);
                        }
                        return Ok(status);
                    }
                    self.perform(effect);
                    acted = true;
                }
                moved |= acted;
                if !acted {
                    break;
                }
            }
            // Replies go out before the text that came with their requests is shown.
            moved |= self.connection.transmit(&mut self.client);
            moved |= self.outputs.flush(&mut self.client, self.poll.registry());
            if self.client.interests().transport_status {
                let idle = !moved && self.stdin.as_ref().is_none_or(NonBlockingReader::is_drained);
                self.connection.report_status(&mut self.client, idle, self.now);
                moved |= self.client.has_effects();
            }
            // A keystroke or its echo is done in one turn, and a poll would only delay the next sleep.
            if std::mem::replace(&mut was_moving, moved) || !moved {
                self.wait(moved)?;
            }
        }
    }

    /// Gives the client what it wants and is ready; returns whether that was anything.
    fn read_inputs(&mut self) -> bool {
        let (wants, terminal) = (self.client.interests(), self.terminal.as_ref());
        let mut moved = self.connection.receive(&mut self.client, wants.read_limit, wants.quick_acks);
        if wants.dial {
            let measure =
                |client: &mut Client| client.handle(ClientEvent::Terminal(window_size_event(terminal)));
            moved |= self.connection.advance_dial(&mut self.client, self.now, self.poll.registry(), measure);
        }
        if wants.foreground && terminal.is_some_and(LocalTerminal::is_foreground) {
            self.regain_terminal();
            moved = true;
        }
        if let Some(edited) = self.readline.as_mut().and_then(ReadlineThread::advance) {
            self.readline = None;
            self.client.handle(ClientEvent::Readline(edited));
            moved = true;
        }
        moved | (wants.stdin && self.read(false)) | (wants.aux && self.read(true))
    }

    fn read(&mut self, on_side: bool) -> bool {
        let (source, buffer) =
            (if on_side { &mut self.aux.reader } else { &mut self.stdin }, &mut self.buffer);
        buffer.clear();
        let event = match source.as_mut().map_or(ReadOutcome::NotReady, |source| source.read(buffer)) {
            ReadOutcome::NotReady => return false,
            ReadOutcome::Appended if buffer.is_empty() => return true,
            ReadOutcome::Appended if on_side => ClientEvent::Aux(SideNews::Read(buffer)),
            ReadOutcome::Appended => ClientEvent::Input(buffer),
            ReadOutcome::Ended(outcome) => {
                source.take().into_iter().for_each(|source| source.deregister(self.poll.registry()));
                if on_side {
                    ClientEvent::Aux(SideNews::Ended(outcome))
                } else {
                    ClientEvent::InputEnded(outcome)
                }
            }
        };
        self.client.handle(event);
        true
    }

    fn perform(&mut self, effect: Effect) {
        let Self { client, connection: wire, outputs: outlets, aux: side, waker, .. } = self;
        let (registry, terminal) = (self.poll.registry(), self.terminal.as_ref());
        match effect {
            Effect::FindService(name) => {
                client.handle(ClientEvent::Net(NetEvent::Service(resolve::service_port(&name))))
            }
            Effect::Dial(attempt) => wire.dial(client, &attempt, waker),
            Effect::ShutDownWrite => wire.finishing = true,
            Effect::ReadServer => wire.receive_now(client),
            Effect::ApplySettings => {
                diagnostics::set(client.settings().debug);
                wire.transport()
                    .into_iter()
                    .for_each(|transport| transport.apply_settings(client.settings()));
            }
            Effect::HangUp(last) => wire.hang_up(&last),
            Effect::OpenAux(name) => client.handle(ClientEvent::Aux(SideNews::Opened(side.open(&name)))),
            Effect::AskPassword(question) => {
                client.handle(ClientEvent::Aux(SideNews::Opened(side.ask_password(&question, registry))))
            }
            Effect::Capture(line) => side.read_program(
                PipedProgram::capture(&line, terminal.map(LocalTerminal::fd), waker),
                client,
                registry,
            ),
            Effect::Attach(id, line) => {
                let started = PipedProgram::attach(&line, waker).map(|(program, input)| {
                    outlets.add(id, NonBlockingWriter::direct(input));
                    program
                });
                side.read_program(started, client, registry);
            }
            Effect::StopProgram { forcibly } => {
                side.program.iter().for_each(|program| program.stop(forcibly))
            }
            Effect::CloseAux => side.close(registry),
            Effect::Store(request) => client.handle(ClientEvent::Stored(self.store.perform(request))),
            Effect::ClearStore => self.store = TransferStore::default(),
            Effect::LoadHistory(name) => client.handle(ClientEvent::History(history::load(&name))),
            Effect::AddHistory(name, records) => {
                history::append(&name, &records)
                    .unwrap_or_else(|error| client.handle(ClientEvent::History(Err(error))));
            }
            Effect::Commit(id, name) => {
                let kept = outlets.close(id).map_or(Ok(()), Replacement::commit);
                kept.unwrap_or_else(|error| client.handle(ClientEvent::CommitFailed(name, error)));
            }
            Effect::Create(id, name, writing) => {
                client.handle(ClientEvent::Created(id, outlets.create(id, &name, writing)))
            }
            Effect::Close(id) => _ = outlets.close(id),
            Effect::SetMode { mode, queued } => self.set_mode(mode, queued),
            Effect::Stop(how) => self.stop(how),
            Effect::Shell(line) => match Subshell::start(&line, terminal.map(LocalTerminal::fd), waker) {
                Ok(child) => self.subshell = Some(child),
                Err(error) => client.handle(ClientEvent::Aux(SideNews::ProgramEnded(
                    Err(process::cannot_run(&error)),
                    Vec::new(),
                ))),
            },
            Effect::StartReadline { label, typed, history } => {
                let start = |terminal| ReadlineThread::start(label, typed, history, terminal, waker);
                let started = terminal.map(start);
                self.readline = started.and_then(|it| {
                    it.inspect_err(|error| log::debug!("no editing at the prompt: {error}")).ok()
                });
                if self.readline.is_none() {
                    client.handle(ClientEvent::Readline(ReadlineResult::Unavailable));
                }
            }
            Effect::ReadlineKeys(keys) => self.readline.iter_mut().for_each(|readline| readline.feed(&keys)),
            Effect::Exit(_) => {}
        }
    }

    fn set_mode(&mut self, mode: TerminalMode, queued: usize) {
        let Some(terminal) = &mut self.terminal else { return };
        self.outputs.flush_first(&mut self.client, queued, self.poll.registry());
        let news = match terminal.set(mode) {
            Ok(()) => TerminalEvent::Keys(terminal.keys()),
            Err(error) => TerminalEvent::Failed(error),
        };
        // Someone else may have had the terminal, and read what the last event announced.
        self.stdin.iter_mut().for_each(NonBlockingReader::forget_readiness);
        self.client.handle(ClientEvent::Terminal(news));
    }

    fn stop(&mut self, how: StopScope) {
        self.connection.transmit(&mut self.client);
        self.outputs.flush(&mut self.client, self.poll.registry());
        match how {
            StopScope::Unconditional => signals::stop_unconditionally(),
            _ => signals::stop(how == StopScope::Job),
        }
        self.update_time(true);
        self.regain_terminal();
    }

    /// After someone else has had the terminal: finds out whose it is now, and what has changed.
    fn regain_terminal(&mut self) {
        self.stdin.iter_mut().for_each(NonBlockingReader::forget_readiness);
        let terminal = self.terminal.as_ref();
        let failure = terminal.and_then(|terminal| terminal.reapply().err()).map(TerminalEvent::Failed);
        self.aux.password_prompt.iter().for_each(|unseen| _ = unseen.apply());
        let continued =
            TerminalEvent::Continued { foreground: terminal.is_none_or(LocalTerminal::is_foreground) };
        for news in failure.into_iter().chain([window_size_event(terminal), continued]) {
            self.client.handle(ClientEvent::Terminal(news));
        }
    }

    fn update_time(&mut self, stopped: bool) {
        self.now = Instant::now();
        self.client.set_time(self.now, stopped);
    }

    fn deadline(&mut self) -> Option<Instant> {
        let dial = self.connection.dial_deadline().filter(|_| self.client.interests().dial);
        let editor = self.readline.as_ref().and_then(ReadlineThread::retry_delay).map(|wait| self.now + wait);
        [self.client.poll_deadline(), dial, editor].into_iter().flatten().min()
    }

    /// Sleeps until an event or a deadline, unless things have `moved`, and notes what became ready.
    fn wait(&mut self, moved: bool) -> io::Result<()> {
        self.stdin
            .iter_mut()
            .chain(&mut self.aux.reader)
            .try_for_each(|source| source.arm(self.poll.registry()))?;
        let left = |at: Instant| at.saturating_duration_since(Instant::now());
        let timeout = if moved { Some(Duration::ZERO) } else { self.deadline().map(left) };
        match self.poll.poll(&mut self.events, timeout) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        for event in &self.events {
            match event.token() {
                SOCKET => self
                    .connection
                    .transport()
                    .into_iter()
                    .for_each(|transport| transport.handle_event(event)),
                STDIN => self.stdin.iter_mut().for_each(|source| source.ready = true),
                AUX_INPUT => self.aux.reader.iter_mut().for_each(|source| source.ready = true),
                OUTPUT => self.outputs.unblock(),
                _ => {}
            }
        }
        let signals = signals::take_pending();
        self.update_time(signals.clone().any(|signal| signal == libc::SIGCONT));
        signals.for_each(|signal| self.handle_signal(signal));
        // This comes after the signals, so that a Ctrl-C which has ended a subshell counts as the subshell's.
        self.check_children();
        Ok(())
    }

    fn check_children(&mut self) {
        self.aux.check_program(&mut self.client, self.poll.registry());
        if self.subshell.take_if(|subshell| subshell.has_exited()).is_some() {
            self.regain_terminal();
            self.client.handle(ClientEvent::Aux(SideNews::ProgramEnded(Ok(()), Vec::new())));
        }
    }

    fn handle_signal(&mut self, signal: i32) {
        match signal {
            libc::SIGCONT => self.regain_terminal(),
            libc::SIGTSTP => self.client.handle(ClientEvent::Terminal(TerminalEvent::StopRequested)),
            libc::SIGWINCH => {
                self.client.handle(ClientEvent::Terminal(window_size_event(self.terminal.as_ref())))
            }
            libc::SIGURG => {
                self.connection.transport().into_iter().for_each(|transport| transport.readable = true)
            }
            libc::SIGCHLD => {}
            _ => self.client.handle(ClientEvent::Signal(signal)),
        }
    }
}

fn window_size_event(terminal: Option<&LocalTerminal>) -> TerminalEvent {
    let screen = Some(rustix::stdio::stdout()).filter(|&fd| rustix::termios::isatty(fd));
    let (columns, rows) =
        terminal.map(LocalTerminal::fd).or(screen).map(terminal::window_size).unwrap_or_default();
    TerminalEvent::Size(columns, rows)
}
