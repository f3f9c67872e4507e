//! The simulation's stand-in for `runtime`: a user, a server, a reader and files, all on a virtual clock.

use super::tunnel::SimulatedTunnel;
use crate::client::Client;
use crate::client::event::{
    AuxEvent, ClientEvent, Effect, FileId, LocalTime, NetEvent, OutputTarget, ReadlineResult, RouteInfo,
    SystemInfo, TerminalEvent, TerminalMode, TransportStatus,
};
use crate::exit::RunStatus;
use crate::fuzzing::transfers::endpoint::MemoryDisk;
use crate::fuzzing::usual_keys;
use crate::shell::LaunchOptions;
use std::collections::{BTreeMap, VecDeque};
use std::ffi::OsString;
use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

/// The name of a file that is never ready, like a FIFO whose other end is not open.
pub const STALLED_FIFO: &str = "silent";
/// The name of a file to which every write fails.
pub const FULL_DISK: &str = "full";
/// More turns than this without time passing are a busy loop.
const MOST_TURNS: usize = 100_000;

/// What becomes of an attempt to connect.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum DialBehaviour {
    #[default]
    Accepts,
    Refuses,
    Hangs,
}

/// The far end of the connection.
#[derive(Default)]
pub struct SimulatedServer {
    /// The tunnel that every connection passes through, if there is one.
    pub tunnel: Option<SimulatedTunnel>,
    pub on_dial: DialBehaviour,
    pub is_connected: bool,
    pub connections: usize,
    /// What it has sent and the client has not read, and how its stream ends after that.
    pub unread: VecDeque<u8>,
    pub end: Option<io::Result<()>>,
    /// The server has closed, so what is sent from now on is lost.
    pub is_gone: bool,
    /// The most that one write takes.
    pub write_limit: Option<usize>,
    /// The most that the server still takes in all.
    pub room: Option<usize>,
    pub received: Vec<u8>,
    /// At the last hang-up, the server could still have been sent more.
    pub was_reachable: bool,
    lost: usize,
}

/// Drives a [`Client`] as the event loop does, and records what it writes.
pub struct SimulatedRuntime {
    client: Client,
    pub now: Instant,
    pub server: SimulatedServer,
    /// The reads that standard input will give; `None` is its end.
    pub stdin: VecDeque<Option<Vec<u8>>>,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
    /// The most that standard output still takes.
    pub stdout_room: Option<usize>,
    pub files: BTreeMap<OsString, Vec<u8>>,
    pub mode: TerminalMode,
    pub status: Option<RunStatus>,
    /// A subshell is running, until the test ends it.
    pub in_shell: bool,
    /// An attached program is running, until the test ends it. It reads nothing and ignores SIGTERM.
    pub program_runs: bool,
    /// The output files that have replaced their old versions.
    pub committed: Vec<OsString>,
    disk: MemoryDisk,
    is_dialling: bool,
    aux: VecDeque<Option<Vec<u8>>>,
    writing: BTreeMap<FileId, OsString>,
}

pub fn system_info(terminal: bool) -> SystemInfo {
    SystemInfo {
        stdin_is_tty: terminal,
        stdout_is_tty: terminal,
        stderr_is_tty: terminal,
        stderr_is_stdout: terminal,
        ansi: true,
        reflows: false,
        speed: (9600, 9600),
        keys: if terminal { usual_keys() } else { Default::default() },
        background: false,
        environment: Default::default(),
        env_var: |name| (name == "PW").then(|| b"s3cret".to_vec()),
        login_name: || None,
        local_time: LocalTime::default,
    }
}

impl SimulatedRuntime {
    pub fn new(launch: LaunchOptions, system: SystemInfo) -> Self {
        let now = Instant::now();
        Self {
            client: Client::new(launch, system, now),
            now,
            server: SimulatedServer::default(),
            stdin: VecDeque::new(),
            stdout: Vec::new(),
            stderr: Vec::new(),
            stdout_room: None,
            files: BTreeMap::new(),
            mode: TerminalMode::Original,
            status: None,
            in_shell: false,
            program_runs: false,
            committed: Vec::new(),
            disk: MemoryDisk::default(),
            is_dialling: false,
            aux: VecDeque::new(),
            writing: BTreeMap::new(),
        }
    }

    pub fn handle(&mut self, event: ClientEvent) {
        if self.status.is_none() {
            self.client.handle(event);
        }
    }

    /// Runs until nothing moves without time passing.
    pub fn settle(&mut self) {
        assert!((0..MOST_TURNS).any(|_| self.status.is_some() || !self.turn()), "the client never rests");
    }

    /// Lets time pass, up to the end of the run.
    pub fn wait(&mut self, length: Duration) {
        let end = self.now + length;
        self.settle();
        while self.now < end && self.status.is_none() {
            let deadline = self.client.poll_deadline().unwrap_or(end);
            assert!(deadline > self.now, "a deadline that has passed would make the loop spin");
            self.now = deadline.min(end);
            self.client.set_time(self.now, false);
            self.settle();
        }
    }

    fn turn(&mut self) -> bool {
        let wants = self.client.interests();
        let mut moved = self.receive(wants.read_limit) | (wants.dial && self.dial());
        moved |= (wants.stdin && self.read(false)) | (wants.aux && self.read(true));
        for _ in 0..16 {
            let mut acted = self.client.advance();
            while let Some(effect) = self.client.poll_effect() {
                self.perform(effect);
                acted = true;
            }
            moved |= acted;
            if !acted {
                break;
            }
        }
        moved |= self.transmit() | self.flush();
        if self.client.interests().transport_status {
            let (unread, broken) = (self.server.unread.len() as u64, self.server.lost > 0);
            let transport = TransportStatus {
                in_flight: self.server.lost,
                unread,
                readable: unread > 0,
                broken,
                unconfirmed: false,
                tunnel: self.server.tunnel.as_ref().map(|tunnel| tunnel.status(self.now)).unwrap_or_default(),
                idle: !moved,
            };
            self.handle(ClientEvent::Net(NetEvent::Status(transport)));
        }
        moved || self.client.has_effects()
    }

    fn dial(&mut self) -> bool {
        if !self.is_dialling || self.server.on_dial == DialBehaviour::Hangs {
            return false;
        }
        self.is_dialling = false;
        if self.server.on_dial == DialBehaviour::Refuses {
            self.handle(ClientEvent::Net(NetEvent::DialFailed {
                why: "telnet: Connection refused".into(),
                retryable: true,
            }));
            return true;
        }
        self.server.connections += usize::from(!std::mem::replace(&mut self.server.is_connected, true));
        self.handle(ClientEvent::Terminal(TerminalEvent::Size(80, 24)));
        self.handle(ClientEvent::Net(NetEvent::Connected(RouteInfo {
            tunnel: self.server.tunnel.as_ref().map(|_| "the tunnel".into()),
            ..RouteInfo::default()
        })));
        true
    }

    fn receive(&mut self, limit: usize) -> bool {
        let server = &mut self.server;
        let bytes: Vec<_> = server.unread.drain(..limit.min(server.unread.len())).collect();
        let end = server.end.take_if(|_| limit > 0 && bytes.is_empty());
        match end {
            Some(how) => self.handle(ClientEvent::Net(NetEvent::Ended(how))),
            None if bytes.is_empty() => return false,
            None => self.handle(ClientEvent::Net(NetEvent::Received(&bytes))),
        }
        true
    }

    fn read(&mut self, on_side: bool) -> bool {
        match if on_side { self.aux.pop_front() } else { self.stdin.pop_front() } {
            Some(Some(mut bytes)) if on_side => self.handle(ClientEvent::Aux(AuxEvent::Read(&mut bytes))),
            Some(Some(mut bytes)) => self.handle(ClientEvent::Input(&mut bytes)),
            Some(None) if on_side => self.handle(ClientEvent::Aux(AuxEvent::Ended(Ok(())))),
            Some(None) => self.handle(ClientEvent::InputEnded(Ok(()))),
            None => return false,
        }
        true
    }

    fn transmit(&mut self) -> bool {
        let Some((bytes, _)) = self.client.poll_transmit() else { return false };
        let count = self.server.take(bytes, self.now);
        self.handle(ClientEvent::Net(if count == 0 && self.server.lost > 0 {
            NetEvent::SendFailed
        } else {
            NetEvent::Sent(count)
        }));
        count > 0 || self.server.lost > 0
    }

    fn flush(&mut self) -> bool {
        let mut results = Vec::new();
        for (target, bytes) in self.client.poll_outputs() {
            let (file, count) = match target {
                OutputTarget::Stdout | OutputTarget::Terminal => {
                    (&mut self.stdout, take_room(&mut self.stdout_room, bytes.len()))
                }
                OutputTarget::Stderr => (&mut self.stderr, bytes.len()),
                OutputTarget::File(id) => match self.writing.get(&id) {
                    Some(name) if name == FULL_DISK => {
                        results.push((target, Err(ErrorKind::StorageFull.into())));
                        continue;
                    }
                    Some(name) if name != STALLED_FIFO => {
                        (self.files.entry(name.clone()).or_default(), bytes.len())
                    }
                    _ => continue,
                },
            };
            file.extend(&bytes[..count]);
            results.extend((count > 0).then_some((target, Ok(count))));
        }
        let moved = !results.is_empty();
        results.into_iter().for_each(|(target, result)| self.handle(ClientEvent::Written(target, result)));
        moved
    }

    fn perform(&mut self, effect: Effect) {
        if matches!(effect, Effect::Stop(_) | Effect::Shell(_) | Effect::Exit(_)) {
            assert_eq!(self.mode, TerminalMode::Original, "the terminal was given back in our mode");
        }
        match effect {
            Effect::FindService(_) => {
                self.handle(ClientEvent::Net(NetEvent::Service(Err("unknown service".into()))))
            }
            Effect::ReadServer => _ = self.receive(self.client.interests().read_limit),
            Effect::Dial(_) => self.is_dialling = true,
            Effect::HangUp(last) => {
                self.server.write_limit = None;
                let was_reachable = self.server.take(&last, self.now) == last.len()
                    && self.server.is_connected
                    && !self.server.is_gone;
                let SimulatedServer { on_dial, connections, mut received, mut tunnel, is_gone, .. } =
                    std::mem::take(&mut self.server);
                let dropped = tunnel.as_mut().map_or(0, |tunnel| tunnel.tear_down(self.now));
                // Nothing tells a client what a tunnel held when the server closed, so that loss is not modelled.
                received.truncate(received.len() - if is_gone { 0 } else { dropped });
                let was_reachable = was_reachable && dropped == 0;
                self.server = SimulatedServer {
                    on_dial,
                    connections,
                    received,
                    tunnel,
                    was_reachable,
                    ..SimulatedServer::default()
                };
                self.is_dialling = false;
            }
            Effect::OpenAux(name) => {
                let content = self.files.get(&name).filter(|content| *content != STALLED_FIFO.as_bytes());
                self.aux = content.map(|content| [Some(content.clone()), None].into()).unwrap_or_default();
                let exists = name == STALLED_FIFO || self.files.contains_key(&name);
                self.handle(ClientEvent::Aux(AuxEvent::Opened(if exists {
                    Ok(())
                } else {
                    Err(ErrorKind::NotFound.into())
                })));
            }
            Effect::CloseAux => (self.aux, self.program_runs) = Default::default(),
            Effect::AskPassword(_) => {
                self.handle(ClientEvent::Aux(AuxEvent::Opened(Err(ErrorKind::NotFound.into()))))
            }
            Effect::Attach(id, _) => {
                self.writing.insert(id, STALLED_FIFO.into());
                self.program_runs = true;
            }
            Effect::Capture(_) => self.program_runs = true,
            Effect::StopProgram { forcibly: true } => self.end_program(Err("was ended by signal 9".into())),
            Effect::Store(request) => {
                let reply = self
                    .disk
                    .perform(request)
                    .unwrap_or_else(|| crate::transfer::FileReply::Failed("no such file".into()));
                self.handle(ClientEvent::Stored(reply));
            }
            Effect::Commit(id, name) => {
                self.writing.remove(&id);
                self.committed.push(name);
            }
            Effect::Create(id, name, _) => {
                self.writing.insert(id, name);
                self.handle(ClientEvent::Created(id, Ok(())));
            }
            Effect::Close(id) => _ = self.writing.remove(&id),
            Effect::SetMode { mode, .. } => self.mode = mode,
            Effect::Stop(_) => {
                self.handle(ClientEvent::Terminal(TerminalEvent::Continued { foreground: true }))
            }
            Effect::Shell(_) => self.in_shell = true,
            Effect::StartReadline { .. } => self.handle(ClientEvent::Readline(ReadlineResult::Unavailable)),
            Effect::Exit(status) => self.status = Some(status),
            Effect::StopProgram { .. }
            | Effect::ClearStore
            | Effect::MakePrivate(_)
            | Effect::LoadHistory(_)
            | Effect::AddHistory(..) => {}
            Effect::ShutDownWrite => {
                if let Some(tunnel) = &mut self.server.tunnel {
                    tunnel.input_ended = true;
                }
            }
            Effect::ApplySettings | Effect::ReadlineKeys(_) => {}
        }
    }

    pub fn end_program(&mut self, outcome: Result<(), String>) {
        if std::mem::take(&mut self.program_runs) {
            self.handle(ClientEvent::Aux(AuxEvent::ProgramEnded { outcome, unread: Vec::new() }));
        }
    }

    /// Ends the subshell or the attached program, whichever is running.
    pub fn end_shell(&mut self) {
        self.end_program(Ok(()));
        if std::mem::take(&mut self.in_shell) {
            self.handle(ClientEvent::Aux(AuxEvent::ProgramEnded { outcome: Ok(()), unread: Vec::new() }));
        }
    }

    pub fn waits_for_fifo(&self) -> bool {
        self.client.interests().aux || self.writing.values().any(|name| name == STALLED_FIFO)
    }

    /// All that the user has been shown or told.
    pub fn seen(&self) -> String {
        String::from_utf8_lossy(&[&self.stdout[..], &self.stderr].concat()).into()
    }
}

fn take_room(room: &mut Option<usize>, wanted: usize) -> usize {
    let count = wanted.min(room.unwrap_or(usize::MAX));
    *room = room.map(|room| room - count);
    count
}

impl SimulatedServer {
    /// Takes a write. As with TCP, the first one after the server has closed succeeds, though its bytes are
    /// lost.
    fn take(&mut self, bytes: &[u8], now: Instant) -> usize {
        if self.is_gone {
            let count = if self.lost == 0 { bytes.len() } else { 0 };
            self.lost += count;
            return count;
        }
        let count = take_room(&mut self.room, bytes.len().min(self.write_limit.unwrap_or(usize::MAX)));
        self.received.extend(&bytes[..count]);
        if let Some(tunnel) = &mut self.tunnel {
            tunnel.accept(count, now);
        }
        count
    }

    pub fn send(&mut self, bytes: &[u8]) {
        if self.is_connected && !self.is_gone {
            self.unread.extend(bytes);
        }
    }

    pub fn close(&mut self, how: io::Result<()>) {
        if self.is_connected && !std::mem::replace(&mut self.is_gone, true) {
            self.end = Some(how);
        }
    }
}
