//! The mio loop: turns readiness into the client's events, and carries out its effects. It decides nothing.

use super::aux_input::AuxInput;
use super::connection::ConnectionDriver;
use super::history::{self, HistoryStore};
use super::net::resolve;
use super::outputs::OutputWriters;
use super::process::{PipedProgram, Subshell};
use super::prompt_editor::ReadlineThread;
use super::reader::{NonBlockingReader, ReadOutcome};
use super::replacement::Replacement;
use super::store::TransferStore;
use super::terminal::{self, LocalTerminal};
use super::writer::NonBlockingWriter;
use super::{AUX_INPUT, OUTPUT, SOCKET, STARTED, STDIN, WAKER, diagnostics, environment, process, signals};
use crate::client::Client;
use crate::client::event::{
    AuxEvent, ClientEvent, Effect, NetEvent, ReadlineResult, StopScope, TerminalEvent, TerminalMode,
};
use crate::exit::{Exit, RunStatus};
use crate::shell::LaunchOptions;
use mio::{Events, Poll, Waker};
use std::io::{self, ErrorKind};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How often the client may decide and act in one turn before the inputs are read again. The limit keeps a
/// busy script from starving the keys and signals.
const MAX_EFFECT_ROUNDS: usize = 16;
/// How long the data of a streaming download may gather before we sleep in the poll. The sender pays for
/// waking us at each of its writes, and after this delay one read takes many of them.
const STREAM_BATCH_DELAY: Duration = Duration::from_micros(500);

/// The client, and everything that it reads, writes or has started.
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
    history: HistoryStore,
    /// The last read from standard input or the auxiliary input.
    buffer: Vec<u8>,
    readline: Option<ReadlineThread>,
    subshell: Option<Subshell>,
    /// Standard input, if it is a terminal. It is dropped last, and so restored last.
    terminal: Option<LocalTerminal>,
}

/// The inputs that are read into the loop's buffer.
#[derive(Clone, Copy)]
enum LocalInput {
    Stdin,
    Aux,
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
            history: HistoryStore::default(),
            buffer: Vec::new(),
            readline: None,
            subshell: None,
            terminal,
            waker,
            poll,
        })
    }

    /// Runs turns until the client exits. In a turn, each input and output gets one bounded step, so that
    /// none can starve another. The loop sleeps only after a turn in which nothing was read, written or done.
    fn run(mut self) -> io::Result<RunStatus> {
        self.update_time(false);
        let mut was_moving = false;
        loop {
            let mut moved = self.read_inputs();
            for _ in 0..MAX_EFFECT_ROUNDS {
                let mut acted = self.client.advance();
                while let Some(effect) = self.client.poll_effect() {
                    if let Effect::Exit(status) = effect {
                        if self.subshell.take().is_some()
                            && let Some(terminal) = &mut self.terminal
                        {
                            terminal.restore();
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
                self.connection.report_status(&mut self.client, idle);
                moved |= self.client.has_effects();
            }
            // The first busy turn is followed by another without a poll, which saves a system call for each
            // key.
            if std::mem::replace(&mut was_moving, moved) || !moved {
                self.wait(moved)?;
            }
        }
    }

    /// Reads each input that is ready and that the client is interested in; returns whether there was any.
    fn read_inputs(&mut self) -> bool {
        let (interests, terminal) = (self.client.interests(), self.terminal.as_ref());
        let mut moved = self.connection.receive(&mut self.client, interests.read_limit, interests.quick_acks);
        if interests.dial {
            let report_size =
                |client: &mut Client| client.handle(ClientEvent::Terminal(window_size_event(terminal)));
            moved |=
                self.connection.advance_dial(&mut self.client, self.now, self.poll.registry(), report_size);
        }
        if interests.foreground && terminal.is_some_and(LocalTerminal::is_foreground) {
            self.regain_terminal();
            moved = true;
        }
        if let Some(result) = self.readline.as_mut().and_then(ReadlineThread::advance) {
            self.readline = None;
            self.client.handle(ClientEvent::Readline(result));
            moved = true;
        }
        moved
            | (interests.stdin && self.read(LocalInput::Stdin))
            | (interests.aux && self.read(LocalInput::Aux))
    }

    /// Reads `input` once; returns whether it was ready.
    fn read(&mut self, input: LocalInput) -> bool {
        let slot = match input {
            LocalInput::Stdin => &mut self.stdin,
            LocalInput::Aux => &mut self.aux.reader,
        };
        let (Some(reader), buffer) = (slot.as_mut(), &mut self.buffer) else { return false };
        buffer.clear();
        let outcome = reader.read(buffer);
        if matches!(outcome, ReadOutcome::Ended(_))
            && let Some(reader) = slot.take()
        {
            reader.deregister(self.poll.registry());
        }
        self.client.handle(match (outcome, input) {
            (ReadOutcome::NotReady, _) => return false,
            (ReadOutcome::Appended, _) if buffer.is_empty() => return true,
            (ReadOutcome::Appended, LocalInput::Stdin) => ClientEvent::Input(buffer),
            (ReadOutcome::Appended, LocalInput::Aux) => ClientEvent::Aux(AuxEvent::Read(buffer)),
            (ReadOutcome::Ended(result), LocalInput::Stdin) => ClientEvent::InputEnded(result),
            (ReadOutcome::Ended(result), LocalInput::Aux) => ClientEvent::Aux(AuxEvent::Ended(result)),
        });
        true
    }

    /// Carries out an effect, and reports its result to the client.
    fn perform(&mut self, effect: Effect) {
        let Self { client, connection, outputs, aux, waker, .. } = self;
        let (registry, terminal) = (self.poll.registry(), self.terminal.as_ref());
        match effect {
            Effect::FindService(name) => {
                client.handle(ClientEvent::Net(NetEvent::Service(resolve::service_port(&name))))
            }
            Effect::Dial(request) => connection.dial(client, &request, waker),
            Effect::ShutDownWrite => {
                if let Some(transport) = connection.transport() {
                    transport.shut_down_write();
                }
            }
            Effect::ReadServer => connection.receive_now(client),
            Effect::ApplySettings => {
                diagnostics::set(client.settings().debug);
                if let Some(transport) = connection.transport() {
                    transport.apply_settings(client.settings());
                }
            }
            Effect::HangUp(last) => connection.hang_up(&last),
            Effect::OpenAux(name) => client.handle(ClientEvent::Aux(AuxEvent::Opened(aux.open(&name)))),
            Effect::AskPassword(question) => {
                client.handle(ClientEvent::Aux(AuxEvent::Opened(aux.ask_password(&question, registry))))
            }
            Effect::Capture(line) => aux.read_program(
                PipedProgram::capture(&line, terminal.map(LocalTerminal::fd), waker),
                client,
                registry,
            ),
            Effect::Attach(id, line) => {
                let started = PipedProgram::attach(&line, waker).map(|(program, input)| {
                    outputs.add(id, NonBlockingWriter::direct(input));
                    program
                });
                aux.read_program(started, client, registry);
            }
            Effect::StopProgram { forcibly } => {
                if let Some(program) = &aux.program {
                    program.stop(forcibly);
                }
            }
            Effect::CloseAux => aux.close(registry),
            Effect::Store(request) => client.handle(ClientEvent::Stored(self.store.perform(request))),
            Effect::MakePrivate(name) => history::make_private(&name),
            Effect::ClearStore => self.store = TransferStore::default(),
            Effect::LoadHistory(name) => client.handle(ClientEvent::History(self.history.load(&name, waker))),
            Effect::AddHistory(name, records) => {
                self.history
                    .append(&name, &records, registry)
                    .unwrap_or_else(|error| client.handle(ClientEvent::History(Err(error))));
            }
            Effect::Commit(id, name) => {
                let committed = outputs.close(id).map_or(Ok(()), Replacement::commit);
                committed.unwrap_or_else(|error| client.handle(ClientEvent::CommitFailed(name, error)));
            }
            Effect::Create(id, name, mode) => {
                client.handle(ClientEvent::Created(id, outputs.create(id, &name, mode)))
            }
            Effect::Close(id) => _ = outputs.close(id),
            Effect::SetMode { mode, queued } => self.set_mode(mode, queued),
            Effect::Stop(scope) => self.stop(scope),
            Effect::Shell(line) => match Subshell::start(&line, terminal.map(LocalTerminal::fd), waker) {
                Ok(child) => self.subshell = Some(child),
                Err(error) => client.handle(ClientEvent::Aux(AuxEvent::ProgramEnded {
                    outcome: Err(process::cannot_run(&error)),
                    unread: Vec::new(),
                })),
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
            Effect::ReadlineKeys(keys) => {
                if let Some(readline) = &mut self.readline {
                    readline.feed(&keys);
                }
            }
            Effect::Exit(_) => {}
        }
    }

    /// Changes the terminal's mode, after writing the `queued` bytes of output that were made for the old
    /// one.
    fn set_mode(&mut self, mode: TerminalMode, queued: usize) {
        let Some(terminal) = &mut self.terminal else { return };
        self.outputs.flush_first(&mut self.client, queued, self.poll.registry());
        let event = match terminal.set(mode) {
            Ok(()) => TerminalEvent::Keys(terminal.keys()),
            Err(error) => TerminalEvent::Failed(error),
        };
        self.forget_stdin_readiness();
        self.client.handle(ClientEvent::Terminal(event));
    }

    /// Another program may have had the terminal, and read the keys that the last event announced.
    fn forget_stdin_readiness(&mut self) {
        if let Some(stdin) = &mut self.stdin {
            stdin.forget_readiness();
        }
    }

    /// Suspends the process, and returns when it has been continued.
    fn stop(&mut self, scope: StopScope) {
        self.connection.transmit(&mut self.client);
        self.outputs.flush(&mut self.client, self.poll.registry());
        if let Some(prompt) = &mut self.aux.password_prompt {
            prompt.suspend();
        }
        match scope {
            StopScope::Unconditional => signals::stop_unconditionally(),
            _ => signals::stop(scope == StopScope::Job),
        }
        self.update_time(true);
        self.regain_terminal();
    }

    /// After a stop or a subshell, sets the terminal's modes again, and tells the client the window's size
    /// and whether we are in the foreground.
    fn regain_terminal(&mut self) {
        self.forget_stdin_readiness();
        let terminal = self.terminal.as_ref();
        let failure = terminal.and_then(|terminal| terminal.reapply().err()).map(TerminalEvent::Failed);
        if let Some(prompt) = &mut self.aux.password_prompt {
            prompt.resume();
        }
        let continued =
            TerminalEvent::Continued { foreground: terminal.is_none_or(LocalTerminal::is_foreground) };
        for event in failure.into_iter().chain([window_size_event(terminal), continued]) {
            self.client.handle(ClientEvent::Terminal(event));
        }
    }

    fn update_time(&mut self, stopped: bool) {
        self.now = Instant::now();
        self.client.set_time(self.now, stopped);
    }

    fn deadline(&mut self) -> Option<Instant> {
        let dial = if self.client.interests().dial { self.connection.dial_deadline() } else { None };
        let editor = self.readline.as_ref().and_then(ReadlineThread::retry_delay).map(|wait| self.now + wait);
        [self.client.poll_deadline(), dial, editor].into_iter().flatten().min()
    }

    /// Polls, and notes what has become ready. Unless the turn has `moved` something, it sleeps until an
    /// event or a deadline.
    fn wait(&mut self, moved: bool) -> io::Result<()> {
        self.stdin
            .iter_mut()
            .chain(&mut self.aux.reader)
            .try_for_each(|reader| reader.arm(self.poll.registry()))?;
        if !moved && self.connection.is_streaming_in() {
            std::thread::sleep(STREAM_BATCH_DELAY);
        }
        let left = |at: Instant| at.saturating_duration_since(Instant::now());
        let timeout = if moved { Some(Duration::ZERO) } else { self.deadline().map(left) };
        match self.poll.poll(&mut self.events, timeout) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => {}
        }
        for event in &self.events {
            match event.token() {
                SOCKET if let Some(transport) = self.connection.transport() => transport.handle_event(event),
                STDIN if let Some(reader) = &mut self.stdin => reader.ready = true,
                AUX_INPUT if let Some(reader) = &mut self.aux.reader => reader.ready = true,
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
            self.client
                .handle(ClientEvent::Aux(AuxEvent::ProgramEnded { outcome: Ok(()), unread: Vec::new() }));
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
                if let Some(transport) = self.connection.transport() {
                    transport.readable = true;
                }
            }
            // The thread that reaps the child reports its exit.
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
