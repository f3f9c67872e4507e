//! Starts the clients under comparison, each connected to a listener of the benchmark's.

use crate::pty::{Pty, process_figure};
use crate::system;
use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::LazyLock;
use std::time::{Duration, Instant};

/// The path of our release binary.
pub const TELNET: &str = env!("CARGO_BIN_EXE_telnet");
const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// A client that has been quiet this long has finished its opening. It exceeds TCP's delayed ACK.
const OPENING_QUIET_TIME: Duration = Duration::from_millis(60);
/// Only a client that has failed takes this long over a step.
pub const STEP_TIMEOUT: Duration = Duration::from_secs(20);

/// Runs a script of `.ci`, which must succeed.
pub fn run_script(name: &str, arguments: &[&str]) {
    let mut script = Command::new(Path::new(ROOT).join(".ci").join(name));
    assert!(
        script.args(arguments).stdout(std::io::stderr()).status().unwrap().success(),
        ".ci/{name} failed"
    );
}

/// The path of another program, which `.ci/peers` has unpacked.
pub fn peer(name: &str) -> PathBuf {
    Path::new(ROOT).join("target/peers/bin").join(name)
}

static ORDINARY_BINARY: LazyLock<PathBuf> =
    LazyLock::new(|| copy_as_tar_would(Path::new(TELNET), "ordinary"));

/// Our static build, which is built when it is first needed.
static STATIC_BINARY: LazyLock<PathBuf> = LazyLock::new(|| {
    let target = format!("{}-unknown-linux-musl", std::env::consts::ARCH);
    run_script("cross", &[&target, "zigbuild", "--release"]);
    copy_as_tar_would(&Path::new(ROOT).join("target").join(target).join("release/telnet"), "static")
});

/// Copies a binary in writes of tar's size, as the other clients were unpacked. How a file was written decides how it
/// lies in the page cache, and with that a program's time to start and its resident size.
fn copy_as_tar_would(binary: &Path, name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("telnet-{name}"));
    _ = std::fs::remove_file(&path);
    let mut copy = File::options().write(true).create_new(true).mode(0o755).open(&path).unwrap();
    std::fs::read(binary).unwrap().chunks(10_240).for_each(|piece| copy.write_all(piece).unwrap());
    path
}

/// Which program a client runs.
#[derive(Clone, Copy)]
pub enum ClientProgram {
    Ours,
    Static,
    /// Another Telnet client.
    Telnet(&'static str),
    /// A program that passes bytes on unread.
    Relay(&'static str),
}

/// A program and its arguments, which make one column of a table.
pub struct ComparedClient {
    pub name: &'static str,
    program: ClientProgram,
    /// In these, `PORT` is the listener's port.
    arguments: Vec<String>,
}

impl ComparedClient {
    pub fn new(name: &'static str, program: ClientProgram, arguments: &[&str]) -> Self {
        Self { name, program, arguments: arguments.iter().map(|argument| argument.to_string()).collect() }
    }

    /// Our two builds with these flags, followed by the listener's address.
    pub fn ours(flags: &[&str]) -> [Self; 2] {
        let arguments = [flags, &["127.0.0.1", "PORT"]].concat();
        [
            Self::new("Ours", ClientProgram::Ours, &arguments),
            Self::new("Static", ClientProgram::Static, &arguments),
        ]
    }

    pub fn is_ours(&self) -> bool {
        matches!(self.program, ClientProgram::Ours | ClientProgram::Static)
    }

    pub fn speaks_telnet(&self) -> bool {
        !matches!(self.program, ClientProgram::Relay(_))
    }

    /// How much of `size` this client gets. The other Telnet clients are slow and get less, so that the whole run takes
    /// minutes.
    pub fn data_size(&self, size: usize) -> usize {
        if matches!(self.program, ClientProgram::Telnet(_)) { size.min(8 << 20) } else { size }
    }

    /// The command that connects to `listener`, with pipes for its input and output.
    fn command(&self, listener: &TcpListener) -> Command {
        let mut command = Command::new(match self.program {
            ClientProgram::Ours => ORDINARY_BINARY.clone(),
            ClientProgram::Static => STATIC_BINARY.clone(),
            ClientProgram::Telnet(name) | ClientProgram::Relay(name) => peer(name),
        });
        command.args(self.arguments.iter().map(|argument| argument.replace("PORT", &port_of(listener))));
        command.env_clear().env("HOME", "/nonexistent").env("TERM", "xterm");
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        command
    }
}

/// A listener on a free port of loopback.
pub fn listen() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").unwrap()
}

pub fn port_of(listener: &TcpListener) -> String {
    listener.local_addr().unwrap().port().to_string()
}

/// A client's process, which is killed when this is dropped.
pub struct RunningClient {
    child: Child,
    /// The server's end of the client's connection.
    pub socket: TcpStream,
    /// Our ends of the client's standard input and output.
    pub input: File,
    pub output: File,
    started: Instant,
    _pty: Option<Pty>,
}

impl RunningClient {
    /// Starts the client and accepts its connection.
    pub fn connect(client: &ComparedClient, pty: Option<Pty>) -> Self {
        let listener = listen();
        let mut command = client.command(&listener);
        if let Some(pty) = &pty {
            pty.attach(&mut command);
        }
        let started = Instant::now();
        let mut child = command.spawn().unwrap();
        assert!(is_readable(&listener, STEP_TIMEOUT), "{} did not connect", client.name);
        let socket = listener.accept().unwrap().0;
        socket.set_nodelay(true).unwrap();
        let (input, output) = match &pty {
            Some(pty) => (pty.master.try_clone().unwrap(), pty.master.try_clone().unwrap()),
            None => (
                OwnedFd::from(child.stdin.take().unwrap()).into(),
                OwnedFd::from(child.stdout.take().unwrap()).into(),
            ),
        };
        Self { child, socket, input, output, started, _pty: pty }
    }

    /// Connects, lets the server say `opening` if the client speaks Telnet, and skips the banner.
    pub fn start(client: &ComparedClient, pty: Option<Pty>, opening: &[u8]) -> Self {
        let mut running = Self::connect(client, pty);
        running.socket.write_all(if client.speaks_telnet() { opening } else { &[] }).unwrap();
        discard_until_quiet(&mut running.socket, OPENING_QUIET_TIME);
        discard_until_quiet(&mut running.output, Duration::ZERO);
        running
    }

    /// How long ago the program was started.
    pub fn microseconds(&self) -> f64 {
        self.started.elapsed().as_secs_f64() * 1e6
    }

    /// A number from the process's `/proc/PID/status`, such as `VmHWM`.
    pub fn figure(&self, name: &str) -> f64 {
        process_figure(self.child.id(), name) as f64
    }

    /// Waits for the client to succeed, and returns the processor time of its whole life, in milliseconds.
    pub fn finish(mut self) -> f64 {
        let before = system::children_cpu_time();
        let status = self.child.wait().unwrap();
        assert!(status.success(), "the client ended with {status}");
        (system::children_cpu_time() - before).as_secs_f64() * 1e3
    }
}

impl Drop for RunningClient {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn is_readable(stream: &impl AsFd, within: Duration) -> bool {
    let mut watched = [rustix::event::PollFd::new(stream, rustix::event::PollFlags::IN)];
    rustix::event::poll(&mut watched, Some(&within.try_into().unwrap())).unwrap() > 0
}

fn discard_until_quiet(stream: &mut (impl Read + AsFd), quiet: Duration) {
    while is_readable(stream, quiet) {
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0, "the client ended early");
    }
}
