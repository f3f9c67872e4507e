//! A client under test, and the server's end of its connection.

pub mod peers;
pub mod pty;
mod screen;
mod stream;
mod wire;

pub use stream::{STEP_TIMEOUT, Stream, eventually};
pub use wire::wire;

use pty::Pty;
use rustix::process::{Pid, Signal, WaitId, WaitIdOptions};
use std::fs::File;
use std::io::Write;
use std::net::{TcpListener, TcpStream};
use std::os::fd::{AsRawFd, OwnedFd};
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use tempfile::TempDir;

/// `TELNET_BINARY=/path/to/telnet cargo test --test e2e` tests another build.
pub const TELNET: &str = match option_env!("TELNET_BINARY") {
    Some(path) => path,
    None => env!("CARGO_BIN_EXE_telnet"),
};

pub fn listen() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").unwrap()
}

pub fn port_of(listener: &TcpListener) -> String {
    listener.local_addr().unwrap().port().to_string()
}

/// A port that refuses connections for as long as the socket lives.
pub fn closed_port() -> (socket2::Socket, String) {
    let socket = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    socket.bind(&std::net::SocketAddr::from(([127, 0, 0, 1], 0)).into()).unwrap();
    let port = socket.local_addr().unwrap().as_socket().unwrap().port().to_string();
    (socket, port)
}

/// Keeps `command` from inheriting the signals that `nohup` or a shell's `&` has made the tests ignore.
fn with_default_signals(command: &mut Command) -> &mut Command {
    let reset = || {
        for signal in [libc::SIGINT, libc::SIGQUIT, libc::SIGHUP] {
            // SAFETY: the default action is valid for each of these signals.
            unsafe { libc::signal(signal, libc::SIG_DFL) };
        }
        Ok(())
    };
    // SAFETY: `signal` may be called between fork and exec.
    unsafe { command.pre_exec(reset) }
}

/// How a client is to be started. In its arguments, `PORT` is the listener's port.
pub struct Setup {
    program: PathBuf,
    arguments: Vec<String>,
    environment: Vec<(String, String)>,
    pub home: TempDir,
    pub listener: TcpListener,
}

/// Our client with these flags, followed by the listener's address.
pub fn telnet(flags: &[&str]) -> Setup {
    program(TELNET, &[flags, &["127.0.0.1", "PORT"]].concat())
}

pub fn program(path: impl AsRef<Path>, arguments: &[&str]) -> Setup {
    let arguments = arguments.iter().map(|argument| argument.to_string()).collect();
    Setup {
        program: path.as_ref().into(),
        arguments,
        environment: vec![],
        home: tempfile::tempdir().unwrap(),
        listener: listen(),
    }
}

/// A shell command, in which `telnet` is our client.
pub fn shell(command: &str) -> Setup {
    program("/bin/sh", &["-c", command])
}

impl Setup {
    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), value.into()));
        self
    }

    /// A file in the home folder, which is also the working folder.
    pub fn file(self, name: &str, content: impl AsRef<[u8]>) -> Self {
        std::fs::write(self.home.path().join(name), content).unwrap();
        self
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command
            .args(self.arguments.iter().map(|argument| argument.replace("PORT", &port_of(&self.listener))));
        let path = format!("{}:/usr/bin:/bin", Path::new(TELNET).parent().unwrap().display());
        command.env_clear().env("PATH", path).env("HOME", self.home.path()).env("TERM", "xterm");
        with_default_signals(command.envs(self.environment.clone()).current_dir(self.home.path()));
        command
    }

    pub fn on_terminal(self) -> Client {
        let (pty, mut command) = (Pty::open(), self.command());
        pty.attach(&mut command);
        let modes = modes(&pty);
        let master = || pty.master.try_clone().unwrap();
        let (input, out, err) =
            (Some(master()), Stream::new(master()), Stream::new(File::open("/dev/null").unwrap()));
        Client { child: command.spawn().unwrap(), input, out, err, terminal: Some((pty, modes)), setup: self }
    }

    pub fn on_pipes(self) -> Client {
        self.redirected(Stdio::piped())
    }

    /// With a regular file as standard input.
    pub fn reading(self, input: impl AsRef<[u8]>) -> Client {
        let setup = self.file("input", input);
        let file = File::open(setup.home.path().join("input")).unwrap();
        setup.redirected(file.into())
    }

    fn redirected(self, stdin: Stdio) -> Client {
        let mut child = self
            .command()
            .stdin(stdin)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .process_group(0)
            .spawn()
            .unwrap();
        let input = child.stdin.take().map(|pipe| OwnedFd::from(pipe).into());
        let (out, err) =
            (Stream::new(child.stdout.take().unwrap()), Stream::new(child.stderr.take().unwrap()));
        Client { child, input, out, err, terminal: None, setup: self }
    }
}

fn modes(pty: &Pty) -> String {
    format!(
        "{:?} {:?}",
        rustix::termios::tcgetattr(&pty.slave).unwrap(),
        rustix::fs::fcntl_getfl(&pty.slave).unwrap()
    )
}

pub struct Client {
    child: Child,
    pub input: Option<File>,
    /// The terminal, or standard output.
    pub out: Stream,
    pub err: Stream,
    /// With its modes before the client started.
    terminal: Option<(Pty, String)>,
    pub setup: Setup,
}

impl Client {
    #[track_caller]
    pub fn accept(&mut self) -> Server {
        assert!(stream::is_readable(&self.setup.listener, STEP_TIMEOUT), "the client did not connect");
        Server::new(self.setup.listener.accept().unwrap().0)
    }

    /// Accepts, and waits for the banner.
    #[track_caller]
    pub fn connected(mut self) -> (Self, Server) {
        let server = self.accept();
        self.out.expect("Escape character is").expect("\n");
        (self, server)
    }

    #[track_caller]
    pub fn in_character_mode(self) -> (Self, Server) {
        let (client, mut server) = self.connected();
        server.say("IAC WILL SGA IAC WILL ECHO").hears("IAC DO SGA IAC DO ECHO");
        (client, server)
    }

    pub fn types(&mut self, keys: impl AsRef<[u8]>) -> &mut Self {
        self.input.as_mut().unwrap().write_all(keys.as_ref()).unwrap();
        self
    }

    /// Opens the prompt and runs a command there.
    #[track_caller]
    pub fn command(&mut self, line: &str) -> &mut Self {
        self.types("\x1d").out.expect("telnet> ");
        self.types(format!("{line}\r")).out.expect(line).expect("\n");
        self
    }

    pub fn end_input(&mut self) {
        self.input = None;
    }

    pub fn pty(&self) -> &Pty {
        &self.terminal.as_ref().unwrap().0
    }

    pub fn is_restored(&self) -> bool {
        self.terminal.as_ref().is_some_and(|(pty, before)| modes(pty) == *before)
    }

    /// Closes every copy of the terminal's master, as a closing window does.
    pub fn lose_terminal(&mut self) {
        (self.input, self.terminal, self.out) = (None, None, Stream::new(File::open("/dev/null").unwrap()));
    }

    /// Waits until the emulated screen satisfies `wanted`.
    #[track_caller]
    pub fn shows(&mut self, wanted: impl Fn(&[String]) -> bool) -> &mut Self {
        let rows = |bytes: &[u8]| {
            let mut emulator = screen::emulator(80, 24);
            emulator.process(bytes);
            screen::rows(&emulator)
        };
        while !wanted(&rows(&self.out.all)) {
            assert!(self.out.pull(STEP_TIMEOUT), "the screen shows {:#?}", rows(&self.out.all));
        }
        self
    }

    pub fn signal(&mut self, signal: Signal) -> &mut Self {
        rustix::process::kill_process(Pid::from_child(&self.child), signal).unwrap();
        self
    }

    pub fn figure(&self, name: &str) -> u64 {
        pty::process_figure(self.child.id(), name)
    }

    pub fn is_stopped(&self) -> bool {
        let options = WaitIdOptions::STOPPED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        rustix::process::waitid(WaitId::Pid(Pid::from_child(&self.child)), options)
            .is_ok_and(|stop| stop.is_some())
    }

    pub fn is_running(&mut self) -> bool {
        self.child.try_wait().unwrap().is_none()
    }

    /// Waits for the end and reads the last output. Death by a signal is its negative number.
    #[track_caller]
    pub fn status(&mut self) -> i32 {
        eventually("the client exits", || {
            while self.out.pull(Default::default()) || self.err.pull(Default::default()) {}
            !self.is_running()
        });
        while self.out.pull(Default::default()) || self.err.pull(Default::default()) {}
        let status = self.child.wait().unwrap();
        status.code().unwrap_or_else(|| -status.signal().unwrap())
    }

    /// The status, standard output and standard error.
    #[track_caller]
    pub fn outcome(&mut self) -> (i32, String, String) {
        (self.status(), self.out.text(), self.err.text())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.setup.home.path().join(name)
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }
}

impl Drop for Client {
    fn drop(&mut self) {
        if self.is_running() {
            _ = rustix::process::kill_process_group(Pid::from_child(&self.child), Signal::KILL);
            _ = self.child.wait();
        }
    }
}

pub struct Server {
    pub socket: TcpStream,
    pub net: Stream,
}

impl Server {
    pub fn new(socket: TcpStream) -> Self {
        socket2::SockRef::from(&socket).set_out_of_band_inline(true).unwrap();
        socket.set_nodelay(true).unwrap();
        Self { net: Stream::new(socket.try_clone().unwrap()), socket }
    }

    pub fn send(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.socket.write_all(bytes.as_ref()).unwrap();
        self
    }

    pub fn say(&mut self, words: &str) -> &mut Self {
        self.send(wire(words))
    }

    /// The next bytes must be exactly these.
    #[track_caller]
    pub fn hears(&mut self, words: &str) -> &mut Self {
        self.net.next_is(wire(words));
        self
    }

    pub fn unacknowledged(&self) -> libc::c_int {
        let (socket, mut count) = (self.socket.as_raw_fd(), 0_i32);
        // SAFETY: the descriptor is open, and each of these requests writes one integer.
        let result = unsafe {
            cfg_select! {
                target_os = "linux" => { libc::ioctl(socket, libc::TIOCOUTQ, &raw mut count) }
                target_vendor = "apple" => {
                    libc::getsockopt(socket, libc::SOL_SOCKET, libc::SO_NWRITE, (&raw mut count).cast(), &mut 4)
                }
                _ => { libc::ioctl(socket, libc::FIONWRITE, &raw mut count) }
            }
        };
        assert_eq!(result, 0);
        count
    }

    pub fn reset(self) {
        socket2::SockRef::from(&self.socket).set_linger(Some(Default::default())).unwrap();
    }
}
