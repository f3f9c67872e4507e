//! Other people's programs, which `.ci/peers` unpacks.

use super::{eventually, listen, port_of, with_default_signals};
use std::net::{TcpListener, TcpStream};
use std::os::fd::OwnedFd;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

pub fn path(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("target/peers/bin").join(name);
    assert!(path.exists(), "{name} is missing: run .ci/peers");
    path
}

/// A server that is stopped when dropped.
pub struct Daemon(Child);

impl Daemon {
    pub fn start(command: &mut Command) -> Self {
        Self(with_default_signals(command).stderr(Stdio::null()).spawn().unwrap())
    }

    /// Starts a server whose arguments have `PORT`; returns it with the port, once that is open.
    pub fn listening(name: &str, arguments: &[&str]) -> (Self, String) {
        let port = port_of(&listen());
        let arguments = arguments.iter().map(|argument| argument.replace("PORT", &port));
        let daemon = Self::start(Command::new(path(name)).args(arguments).stdout(Stdio::null()));
        eventually("the server listens", || TcpStream::connect(format!("127.0.0.1:{port}")).is_ok());
        (daemon, port)
    }

    /// Gives the next connection to GNU telnetd, as inetd would.
    pub fn telnetd(listener: &TcpListener, flags: &[&str], login: &Path) -> Self {
        assert!(super::stream::is_readable(listener, super::STEP_TIMEOUT), "the client did not connect");
        let socket = OwnedFd::from(listener.accept().unwrap().0);
        let mut command = Command::new(path("telnetd"));
        command.args(flags).arg("-hE").arg(format!("/bin/sh {}", login.display()));
        Self::start(command.stdin(socket.try_clone().unwrap()).stdout(socket))
    }
}

impl Drop for Daemon {
    fn drop(&mut self) {
        _ = self.0.kill();
        _ = self.0.wait();
    }
}
