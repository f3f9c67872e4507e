//! Writes to a standard stream, a file or a program's input without blocking the event loop.

use super::OUTPUT;
use super::blocking::WorkerThread;
use super::descriptor::{
    self, FdCondition, PORTABLE, await_ready, enlarge_pipe, reopen_pipe, reopen_terminal,
};
use mio::unix::SourceFd;
use mio::{Interest, Registry, Waker};
use rustix::fs::{FileType, OFlags};
use rustix::io::Errno;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

/// The most that is copied to a thread at once.
const THREAD_CHUNK_SIZE: usize = 256 * 1024;

enum WriteMethod {
    /// The loop writes itself, because the write cannot block. `registered` means that the poll reports room.
    Direct { fd: OwnedFd, is_socket: bool, registered: bool },
    /// A thread does the write that would block, and sends the buffer back.
    Threaded { thread: WorkerThread<Vec<u8>, Vec<u8>>, spare: Option<Vec<u8>> },
}

/// An output whose writes return at once, whatever kind of file it is.
pub struct NonBlockingWriter {
    method: WriteMethod,
    /// The last write found no room; an event clears this.
    pub blocked: bool,
}

impl NonBlockingWriter {
    /// For a regular file, or a descriptor that has O_NONBLOCK.
    pub fn direct(fd: OwnedFd) -> Self {
        Self { method: WriteMethod::Direct { fd, is_socket: false, registered: false }, blocked: false }
    }

    /// For a descriptor that other processes may share, on which we must not set O_NONBLOCK.
    pub fn shared(fd: BorrowedFd, waker: &Arc<Waker>) -> io::Result<Self> {
        let (file_type, copy) = (descriptor::file_type(fd), || fd.try_clone_to_owned());
        let reopened = match file_type {
            Some(FileType::Socket) if !PORTABLE => {
                return Ok(Self {
                    method: WriteMethod::Direct { fd: copy()?, is_socket: true, registered: false },
                    blocked: false,
                });
            }
            Some(FileType::Socket) => None,
            Some(FileType::Fifo) => reopen_pipe(fd),
            Some(FileType::CharacterDevice) if rustix::termios::isatty(fd) => {
                // kqueue cannot watch /dev/tty.
                let pollable = || {
                    !PORTABLE
                        || rustix::termios::ttyname(fd, Vec::new()).is_ok_and(|name| *name != *c"/dev/tty")
                };
                pollable().then(|| reopen_terminal(fd, OFlags::WRONLY)).flatten()
            }
            _ => Some(copy()?),
        };
        match reopened {
            Some(fd) => Ok(Self::direct(fd)),
            None => copy().and_then(|fd| Self::threaded(|| Ok(fd), waker)),
        }
    }

    /// Opens and writes on a thread, so `open` may block, as it does for a FIFO without a reader.
    pub fn threaded(
        open: impl FnOnce() -> io::Result<OwnedFd> + Send + 'static,
        waker: &Arc<Waker>,
    ) -> io::Result<Self> {
        let prepare = || open().inspect(|fd| enlarge_pipe(fd.as_fd()));
        let write = |fd: &OwnedFd, chunk: Vec<u8>| write_all(fd.as_fd(), &chunk).map(|()| chunk);
        let thread = WorkerThread::start(waker, prepare, write)?;
        Ok(Self { method: WriteMethod::Threaded { thread, spare: Some(Vec::new()) }, blocked: false })
    }

    /// Returns `None` if nothing has been written yet; the next call must then start with the same bytes. A
    /// thread is given `timeout` to finish.
    pub fn write(
        &mut self,
        bytes: &[u8],
        timeout: Duration,
        registry: &Registry,
    ) -> Option<io::Result<usize>> {
        match &mut self.method {
            WriteMethod::Direct { .. } if self.blocked => None,
            WriteMethod::Direct { fd, is_socket, registered } => {
                let written = rustix::io::retry_on_intr(|| match is_socket {
                    true => rustix::net::send(&*fd, bytes, rustix::net::SendFlags::DONTWAIT),
                    false => rustix::io::write(&*fd, bytes),
                });
                self.blocked = written == Err(Errno::AGAIN);
                if self.blocked && !std::mem::replace(registered, true) {
                    enlarge_pipe(fd.as_fd());
                    return registry
                        .register(&mut SourceFd(&fd.as_raw_fd()), OUTPUT, Interest::WRITABLE)
                        .err()
                        .map(Err);
                }
                (!self.blocked).then(|| Ok(written?))
            }
            WriteMethod::Threaded { thread, spare } => {
                if let Some(mut chunk) = spare.take() {
                    chunk.clear();
                    chunk.extend_from_slice(&bytes[..bytes.len().min(THREAD_CHUNK_SIZE)]);
                    thread.request(chunk);
                }
                let outcome = thread.reply(timeout)?;
                *spare = Some(Vec::new());
                Some(outcome.map(|chunk| spare.insert(chunk).len()))
            }
        }
    }
}

/// Blocks until everything is written, even if the descriptor has O_NONBLOCK.
fn write_all(fd: BorrowedFd, mut bytes: &[u8]) -> io::Result<()> {
    while !bytes.is_empty() {
        match rustix::io::retry_on_intr(|| rustix::io::write(fd, bytes)) {
            Err(Errno::AGAIN) => await_ready(fd, FdCondition::Writable),
            written => bytes = &bytes[written?..],
        }
    }
    Ok(())
}
