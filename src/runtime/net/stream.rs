//! What carries a connection's bytes out of this process: a socket, or a child's pipes. Neither blocks.

use super::platform;
use super::tunnel::TunnelProcess;
use socket2::Socket;
use std::io::{self, Read, Write};
use std::net::Shutdown;

pub enum RawStream {
    Tcp(Socket),
    Unix(Socket),
    Child(Box<TunnelProcess>),
}

impl RawStream {
    pub fn from_socket(socket: Socket) -> Self {
        let is_unix = socket.local_addr().is_ok_and(|address| address.is_unix());
        if is_unix { Self::Unix(socket) } else { Self::Tcp(socket) }
    }

    pub fn child(&mut self) -> Option<&mut TunnelProcess> {
        if let Self::Child(child) = self { Some(child) } else { None }
    }

    /// An error that no read or write has met.
    pub fn take_error(&mut self) -> Option<io::Error> {
        match self {
            Self::Tcp(socket) | Self::Unix(socket) => socket.take_error().ok()?,
            Self::Child(child) => (child.is_gone() && child.input_backlog() > 0).then(broken_pipe),
        }
    }

    pub fn unread(&self) -> u64 {
        match self {
            Self::Tcp(socket) | Self::Unix(socket) => rustix::io::ioctl_fionread(socket).unwrap_or(0),
            Self::Child(child) => child.unread(),
        }
    }

    /// How many written bytes the other end does not have yet.
    pub fn in_flight(&self) -> usize {
        match self {
            Self::Tcp(socket) => platform::unacknowledged(socket),
            Self::Unix(_) => 0,
            Self::Child(child) => child.input_backlog(),
        }
    }

    pub fn shutdown_write(&mut self) {
        match self {
            Self::Tcp(socket) | Self::Unix(socket) => _ = socket.shutdown(Shutdown::Write),
            Self::Child(child) => child.end_input(),
        }
    }
}

fn broken_pipe() -> io::Error {
    io::ErrorKind::BrokenPipe.into()
}

impl Read for RawStream {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Tcp(socket) | Self::Unix(socket) => socket.read(buffer),
            Self::Child(child) => child.read(buffer),
        }
    }
}

impl Write for RawStream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match self {
            Self::Tcp(socket) | Self::Unix(socket) => socket.write(bytes),
            Self::Child(child) => child.write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
