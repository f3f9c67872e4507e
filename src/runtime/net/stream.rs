//! The byte stream under a connection, below TLS: a socket, or the pipes of a tunnel's process.

use super::platform;
use super::tunnel::TunnelProcess;
use socket2::Socket;
use std::io::{self, Read, Write};
use std::net::Shutdown;

/// A socket or a tunnel's pipes. Reading and writing never block.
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

    /// Takes an error, such as a reset, that no read or write has reported yet.
    pub fn take_error(&mut self) -> Option<io::Error> {
        match self {
            Self::Tcp(socket) | Self::Unix(socket) => socket.take_error().ok()?,
            Self::Child(child) => (child.is_gone() && child.input_backlog() > 0).then(broken_pipe),
        }
    }

    /// How many bytes have arrived and are not read yet.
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

    /// Tells the other end that nothing more will be written. Reading goes on.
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
