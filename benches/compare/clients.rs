//! The clients under comparison, and one of them running against a server of ours.

use crate::pty::{Pty, process_figure};
use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// A client that has been quiet this long has finished its opening. It exceeds TCP's delayed ACK.
const SETTLED: Duration = Duration::from_millis(80);

pub struct Client {
    pub name: &'static str,
    program: &'static str,
    /// What comes before the host and the port.
    flags: &'static [&'static str],
    pub speaks_telnet: bool,
}

pub static CLIENTS: [Client; 6] = [
    Client { name: "Ours", program: env!("CARGO_BIN_EXE_telnet"), flags: &[], speaks_telnet: true },
    Client { name: "nc", program: "nc.openbsd", flags: &[], speaks_telnet: false },
    Client { name: "GNU", program: "inetutils-telnet", flags: &[], speaks_telnet: true },
    Client { name: "netkit", program: "telnet-ssl", flags: &[], speaks_telnet: true },
    Client { name: "BusyBox", program: "busybox", flags: &["telnet"], speaks_telnet: true },
    Client {
        name: "plink",
        program: "plink",
        flags: &["-telnet", "-no-sanitise-stdout"],
        speaks_telnet: true,
    },
];

pub static OURS: &Client = &CLIENTS[0];

pub fn fetch() {
    assert!(
        Command::new(Path::new(ROOT).join(".ci/peers")).status().unwrap().success(),
        "the peers could not be fetched"
    );
}

impl Client {
    /// The slower clients get less data, so that the whole run takes minutes.
    pub fn share(&self, size: usize) -> usize {
        if matches!(self.name, "Ours" | "nc") { size } else { size.min(16 << 20) }
    }

    pub fn command(&self, listener: &TcpListener) -> Command {
        let mut command = Command::new(Path::new(ROOT).join("target/peers/bin").join(self.program));
        command.args(self.flags).arg("127.0.0.1").args((self.name == "plink").then_some("-P"));
        command.arg(listener.local_addr().unwrap().port().to_string());
        command.env_clear().env("HOME", "/nonexistent").env("TERM", "xterm");
        command
    }
}

pub fn listen() -> TcpListener {
    TcpListener::bind("127.0.0.1:0").unwrap()
}

pub struct Running {
    child: Child,
    pub socket: TcpStream,
    pub input: File,
    pub output: File,
    _pty: Option<Pty>,
}

impl Running {
    /// Starts the client, lets the server say `opening` if the client speaks Telnet, and skips the banner.
    pub fn start(client: &Client, pty: Option<Pty>, opening: &[u8]) -> Self {
        let listener = listen();
        let mut command = client.command(&listener);
        match &pty {
            Some(pty) => pty.attach(&mut command),
            None => _ = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()),
        }
        let mut child = command.spawn().unwrap();
        let mut socket = listener.accept().unwrap().0;
        socket.set_nodelay(true).unwrap();
        let (input, mut output) = match &pty {
            Some(pty) => (pty.master.try_clone().unwrap(), pty.master.try_clone().unwrap()),
            None => (
                OwnedFd::from(child.stdin.take().unwrap()).into(),
                OwnedFd::from(child.stdout.take().unwrap()).into(),
            ),
        };
        socket.write_all(if client.speaks_telnet { opening } else { &[] }).unwrap();
        skip(&mut socket, SETTLED);
        skip(&mut output, Duration::ZERO);
        Self { child, socket, input, output, _pty: pty }
    }

    pub fn figure(&self, name: &str) -> u64 {
        process_figure(self.child.id(), name)
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

pub fn is_readable(stream: &impl AsFd, within: Duration) -> bool {
    let mut watched = [rustix::event::PollFd::new(stream, rustix::event::PollFlags::IN)];
    rustix::event::poll(&mut watched, Some(&within.try_into().unwrap())).unwrap() > 0
}

fn skip(stream: &mut (impl Read + AsFd), quiet: Duration) {
    while is_readable(stream, quiet) {
        assert!(stream.read(&mut [0; 4096]).unwrap() > 0, "the client ended early");
    }
}
