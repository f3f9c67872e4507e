//! Standard output, as a queue that never blocks the loop, and standard error in order with it.

use super::OUTPUT;
use super::descriptor::{reopen_output_pipe, reopen_terminal, widen_pipe};
use crate::queue::Queue;
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use rustix::fs::{FileType, OFlags, fstat};
use rustix::io::Errno;
use rustix::stdio::{stderr, stdout};
use std::io::{self, Write};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};

pub struct Console {
    pub queue: Queue,
    pub is_terminal: bool,
    /// The terminal is raw, so our line ends need their CR.
    pub raw: bool,
    /// The last write found no room; an event clears this.
    pub blocked: bool,
    reopened: Option<OwnedFd>,
    is_socket: bool,
    registered: bool,
}

impl Console {
    pub fn open() -> Self {
        let is_terminal = rustix::termios::isatty(stdout());
        let kind = fstat(stdout()).map(|status| FileType::from_raw_mode(status.st_mode));
        let reopened = match kind {
            _ if is_terminal => reopen_terminal(stdout(), OFlags::WRONLY | OFlags::NONBLOCK),
            Ok(FileType::Fifo) => reopen_output_pipe(),
            _ => None,
        };
        let is_socket = kind == Ok(FileType::Socket);
        Self {
            queue: Queue::default(),
            is_terminal,
            raw: false,
            blocked: false,
            reopened,
            is_socket,
            registered: false,
        }
    }

    fn fd(&self) -> BorrowedFd<'_> {
        self.reopened.as_ref().map_or(stdout(), OwnedFd::as_fd)
    }

    /// How much to take from the server at once. A terminal gets little, so that a flood can be stopped soon.
    pub fn appetite(&self) -> usize {
        if self.is_terminal { 16 * 1024 } else { usize::MAX }
    }

    /// Whether so much is waiting that the server should not be read. While its output is `discarded`,
    /// only traces can add to the queue.
    pub fn is_behind(&self, discarded: bool) -> bool {
        self.queue.len() > if discarded { 1 << 20 } else { 4096 }
    }

    pub fn print(&mut self, text: &[u8]) {
        let back = self.queue.back();
        for &byte in text {
            if byte == b'\n' && self.raw {
                back.push(b'\r');
            }
            back.push(byte);
        }
    }

    /// Whether standard error is the same terminal, so that errors must take their turn in the queue.
    pub fn shares_terminal_with_errors(&self) -> bool {
        let device = |fd| fstat(fd).ok().map(|status| status.st_rdev);
        self.is_terminal && device(stdout()) == device(stderr())
    }

    /// Writes as much as fits; returns whether that was anything.
    pub fn flush(&mut self, registry: &Registry) -> io::Result<bool> {
        if self.queue.is_empty() || self.blocked {
            return Ok(false);
        }
        match self.try_flush() {
            Ok(()) | Err(Errno::INTR) => {}
            Err(Errno::AGAIN) => self.wait_for_room(registry)?,
            Err(error) => {
                self.queue.clear();
                return Err(error.into());
            }
        }
        Ok(!self.blocked)
    }

    /// One attempt, which keeps whatever it could not write.
    pub fn try_flush(&mut self) -> Result<(), Errno> {
        let written = match self.is_socket {
            _ if self.queue.is_empty() => 0,
            true => rustix::net::send(self.fd(), &self.queue, rustix::net::SendFlags::DONTWAIT)?,
            false => rustix::io::write(self.fd(), &self.queue)?,
        };
        self.queue.consume(written);
        Ok(())
    }

    fn wait_for_room(&mut self, registry: &Registry) -> io::Result<()> {
        self.blocked = true;
        if !std::mem::replace(&mut self.registered, true) {
            widen_pipe(self.fd());
            registry.register(&mut SourceFd(&self.fd().as_raw_fd()), OUTPUT, Interest::WRITABLE)?;
        }
        Ok(())
    }
}

/// There is nowhere to report a failure to write an error.
pub fn write_error(text: &str) {
    _ = io::stderr().write_all(text.as_bytes());
}
