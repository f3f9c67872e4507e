//! Standard input: a terminal, a pipe or a file, read without blocking the loop.

use super::INPUT;
use super::descriptor::{reopen_terminal, widen_pipe};
use crate::queue::Queue;
use crate::text::{CR, LF};
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use rustix::buffer::spare_capacity;
use rustix::fs::OFlags;
use rustix::io::Errno;
use std::io;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};
use std::time::{Duration, Instant};

const TERMINAL_READ: usize = 4096;
const FEW_KEYS: usize = 16;
const BULK_READ: usize = 128 * 1024;
/// After a large read, the writer is given this long to show that it has more.
const BULK_PATIENCE: Duration = Duration::from_millis(200);

pub struct Input {
    fd: OwnedFd,
    is_terminal: bool,
    /// It was opened afresh, so that reads never block and each new key gives an event.
    non_blocking: bool,
    /// It is a file or a device that cannot be polled.
    always_ready: bool,
    /// A read will not block; an event sets this.
    pub ready: bool,
    /// It was read, and must be registered anew to give another event.
    disarmed: bool,
    widened: bool,
    /// A command ended in CR, so an LF that comes next belongs to it.
    skip_lf: bool,
    bulk_read_at: Option<Instant>,
    /// Read, and not yet handled.
    pub pending: Queue,
    pub ended: bool,
}

impl Input {
    pub fn open(is_terminal: bool, registry: &Registry) -> io::Result<Self> {
        let stdin = rustix::stdio::stdin();
        let reopened =
            is_terminal.then(|| reopen_terminal(stdin, OFlags::RDONLY | OFlags::NONBLOCK)).flatten();
        let non_blocking = reopened.is_some();
        let fd = reopened.map_or_else(|| stdin.try_clone_to_owned(), Ok)?;
        // kqueue accepts a regular file, but never reports its end.
        let is_file = rustix::fs::FileType::from_raw_mode(rustix::fs::fstat(&fd)?.st_mode).is_file();
        let always_ready =
            is_file || registry.register(&mut SourceFd(&fd.as_raw_fd()), INPUT, Interest::READABLE).is_err();
        Ok(Self {
            fd,
            is_terminal,
            non_blocking,
            always_ready,
            ready: always_ready,
            disarmed: false,
            widened: false,
            skip_lf: false,
            bulk_read_at: None,
            pending: Queue::default(),
            ended: false,
        })
    }

    /// Reads once if there is something to read, since a second read could block; returns whether it did.
    pub fn read(&mut self, now: Instant) -> io::Result<bool> {
        if !self.ready || self.ended {
            return Ok(false);
        }
        self.forget_readiness();
        let buffer = self.pending.back();
        buffer.reserve(if self.is_terminal { TERMINAL_READ } else { BULK_READ });
        match rustix::io::read(&self.fd, spare_capacity(buffer)) {
            // A descriptor that is not open for reading, as nohup leaves it, is empty input.
            Ok(0) | Err(Errno::BADF) => self.ended = true,
            Err(Errno::IO) if self.is_terminal => self.ended = true,
            Ok(count) => self.note_read(count, now),
            Err(Errno::INTR | Errno::AGAIN) => {}
            Err(error) => return Err(error.into()),
        }
        Ok(true)
    }

    fn note_read(&mut self, count: usize, now: Instant) {
        // A few keys are all that there were; after a paste, there may be more.
        self.disarmed &= !self.non_blocking || count > FEW_KEYS;
        self.bulk_read_at = (count >= TERMINAL_READ).then_some(now);
        if count >= BULK_READ / 2 && !std::mem::replace(&mut self.widened, true) {
            widen_pipe(self.fd.as_fd());
        }
        if std::mem::take(&mut self.skip_lf) && self.pending.first() == Some(&LF) {
            self.pending.consume(1);
        }
    }

    /// For when someone else may have read what the last event announced.
    pub fn forget_readiness(&mut self) {
        self.ready = self.always_ready;
        self.disarmed = !self.always_ready;
    }

    /// To be called before each poll.
    pub fn arm(&mut self, registry: &Registry) -> io::Result<()> {
        if std::mem::take(&mut self.disarmed) && !self.ended {
            registry.reregister(&mut SourceFd(&self.fd.as_raw_fd()), INPUT, Interest::READABLE)?;
        }
        Ok(())
    }

    /// Consumes the line end at the front: CR, LF or CR LF.
    pub fn take_line_end(&mut self) {
        match self.pending[..] {
            [CR, LF, ..] => self.pending.consume(2),
            [CR] => {
                self.skip_lf = !self.is_terminal;
                self.pending.consume(1);
            }
            _ => self.pending.consume(1),
        }
    }

    /// Whether a poll has had the chance to say that there is more.
    pub fn is_armed(&self) -> bool {
        !self.disarmed || self.ended
    }

    pub fn is_exhausted(&self) -> bool {
        self.ended && self.pending.is_empty()
    }

    /// Until when more input is to be expected from a writer that was in full flow.
    pub fn flowing_until(&self) -> Option<Instant> {
        self.bulk_read_at.filter(|_| !self.ended).map(|at| at + BULK_PATIENCE)
    }
}
