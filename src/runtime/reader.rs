//! Reads standard input, a file, a FIFO or a program's output without blocking the event loop.

use super::blocking::WorkerThread;
use super::descriptor::{self, FdCondition, PORTABLE, await_ready, enlarge_pipe, reopen_terminal};
use mio::unix::SourceFd;
use mio::{Interest, Registry, Token, Waker};
use rustix::buffer::spare_capacity;
use rustix::fs::{FileType, OFlags};
use rustix::io::Errno;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// The size of a terminal's input queue on Linux.
const TERMINAL_READ_SIZE: usize = 4096;
/// A read of up to this many bytes from a terminal is typing, which has emptied the queue. After a paste
/// there may be more.
const MAX_TYPED_BURST: usize = 16;
const STREAM_READ_SIZE: usize = 128 * 1024;

/// How a reader learns that a read will not block.
enum ReadinessSource {
    /// It is a regular file, or a device that cannot be polled.
    AlwaysReady,
    /// The poll reports this token once each time it is armed, and for each new key of a `non_blocking`
    /// terminal.
    Polled { token: Token, non_blocking: bool },
    /// On each request, a thread waits for input and then replies with the descriptor.
    WatcherThread(WorkerThread<(), Arc<OwnedFd>>),
}

/// The result of one read.
pub enum ReadOutcome {
    NotReady,
    /// What was read, perhaps nothing, has been appended.
    Appended,
    Ended(io::Result<()>),
}

/// An input whose reads return at once, whatever kind of file it is.
pub struct NonBlockingReader {
    /// `None` until a FIFO has a writer.
    fd: Option<Arc<OwnedFd>>,
    readiness: ReadinessSource,
    is_terminal: bool,
    /// A read will not block; an event sets this.
    pub ready: bool,
    /// The input has been read, so [`Self::arm`] must ask for another event.
    disarmed: bool,
    pipe_enlarged: bool,
}

impl NonBlockingReader {
    fn new(fd: Option<Arc<OwnedFd>>, readiness: ReadinessSource) -> Self {
        let is_terminal = fd.as_ref().is_some_and(rustix::termios::isatty);
        let ready = matches!(readiness, ReadinessSource::AlwaysReady);
        Self { fd, readiness, is_terminal, ready, disarmed: false, pipe_enlarged: false }
    }

    /// For a descriptor that other processes may share, on which we must not set O_NONBLOCK.
    pub fn shared(fd: BorrowedFd, token: Token, registry: &Registry, waker: &Arc<Waker>) -> io::Result<Self> {
        let file_type = descriptor::file_type(fd);
        let is_terminal = file_type == Some(FileType::CharacterDevice) && rustix::termios::isatty(fd);
        let reopened = is_terminal.then(|| reopen_terminal(fd, OFlags::RDONLY)).flatten();
        let non_blocking = reopened.is_some();
        let fd = Arc::new(reopened.map_or_else(|| fd.try_clone_to_owned(), Ok)?);
        let register =
            || registry.register(&mut SourceFd(&fd.as_raw_fd()), token, Interest::READABLE).is_ok();
        let watched = Arc::clone(&fd);
        let watch = || spawn_watcher(|| Ok(watched), waker);
        let readiness = match file_type {
            // kqueue accepts a regular file, but never reports its end.
            Some(FileType::RegularFile) => ReadinessSource::AlwaysReady,
            Some(FileType::Fifo) if PORTABLE => watch()?,
            _ if !(is_terminal && cfg!(feature = "portable")) && register() => {
                ReadinessSource::Polled { token, non_blocking }
            }
            // kqueue refuses /dev/tty.
            _ if is_terminal => watch()?,
            _ => ReadinessSource::AlwaysReady,
        };
        Ok(Self::new(Some(fd), readiness))
    }

    /// Opens a file by name. Anything but a regular file may block as it is opened, so a thread does that.
    pub fn open(path: PathBuf, waker: &Arc<Waker>) -> io::Result<Self> {
        if path.is_file() {
            return Ok(Self::new(Some(Arc::new(File::open(path)?.into())), ReadinessSource::AlwaysReady));
        }
        Ok(Self::new(None, spawn_watcher(|| Ok(Arc::new(File::open(path)?.into())), waker)?))
    }

    /// Reads once if there is something to read, since a second read could block.
    pub fn read(&mut self, buffer: &mut Vec<u8>) -> ReadOutcome {
        if let ReadinessSource::WatcherThread(watcher) = &self.readiness {
            match watcher.reply(Duration::ZERO) {
                Some(Ok(fd)) => (self.fd, self.ready) = (Some(fd), true),
                Some(Err(error)) => return ReadOutcome::Ended(Err(error)),
                None => {}
            }
        }
        let (Some(fd), true) = (&self.fd, self.ready) else { return ReadOutcome::NotReady };
        self.ready = matches!(self.readiness, ReadinessSource::AlwaysReady);
        self.disarmed = !self.ready;
        buffer.reserve(if self.is_terminal { TERMINAL_READ_SIZE } else { STREAM_READ_SIZE });
        match rustix::io::read(fd, spare_capacity(buffer)) {
            // A descriptor that is not open for reading, as nohup leaves it, is empty input.
            Ok(0) | Err(Errno::BADF) => ReadOutcome::Ended(Ok(())),
            Err(Errno::IO) if self.is_terminal => ReadOutcome::Ended(Ok(())),
            Ok(count) => {
                // After typing, the next key gives an event by itself, which saves a system call for each
                // key.
                self.disarmed &= count > MAX_TYPED_BURST
                    || !matches!(self.readiness, ReadinessSource::Polled { non_blocking: true, .. });
                if count >= STREAM_READ_SIZE / 2 && !std::mem::replace(&mut self.pipe_enlarged, true) {
                    enlarge_pipe(fd.as_fd());
                }
                ReadOutcome::Appended
            }
            Err(Errno::INTR | Errno::AGAIN) => ReadOutcome::Appended,
            Err(error) => ReadOutcome::Ended(Err(error.into())),
        }
    }

    /// Waits for a new event before the next read, because another process may have taken the input.
    pub fn forget_readiness(&mut self) {
        match &self.readiness {
            ReadinessSource::AlwaysReady => {}
            ReadinessSource::Polled { .. } => (self.ready, self.disarmed) = (false, true),
            ReadinessSource::WatcherThread(watcher) => {
                self.disarmed |= watcher.reply(Duration::ZERO).is_some()
            }
        }
    }

    /// Asks for an event if there is more input. The loop calls this before each poll.
    pub fn arm(&mut self, registry: &Registry) -> io::Result<()> {
        match (&self.readiness, &self.fd) {
            _ if !std::mem::take(&mut self.disarmed) => {}
            (ReadinessSource::Polled { token, .. }, Some(fd)) => {
                registry.reregister(&mut SourceFd(&fd.as_raw_fd()), *token, Interest::READABLE)?;
            }
            (ReadinessSource::WatcherThread(watcher), _) => watcher.request(()),
            _ => {}
        }
        Ok(())
    }

    /// Whether no input is waiting that an event has yet to announce.
    pub fn is_drained(&self) -> bool {
        match (&self.readiness, &self.fd) {
            (ReadinessSource::WatcherThread(..), Some(fd)) => {
                rustix::io::ioctl_fionread(fd).unwrap_or(0) == 0
            }
            _ => !self.disarmed,
        }
    }

    /// Closes the reader. Dropping it is not enough, because a copy of its descriptor would keep the events
    /// coming.
    pub fn deregister(self, registry: &Registry) {
        if let (ReadinessSource::Polled { .. }, Some(fd)) = (self.readiness, self.fd) {
            _ = registry.deregister(&mut SourceFd(&fd.as_raw_fd()));
        }
    }
}

/// Starts a thread that waits for input. It never reads, so it takes nothing from a subshell, and abandoning
/// it loses nothing.
fn spawn_watcher(
    open: impl FnOnce() -> io::Result<Arc<OwnedFd>> + Send + 'static,
    waker: &Arc<Waker>,
) -> io::Result<ReadinessSource> {
    let watcher = WorkerThread::start(waker, open, |fd, ()| {
        await_ready(fd.as_fd(), FdCondition::Readable);
        Ok(Arc::clone(fd))
    })?;
    watcher.request(());
    Ok(ReadinessSource::WatcherThread(watcher))
}
