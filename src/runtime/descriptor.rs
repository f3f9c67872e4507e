//! Operations on descriptors that differ between systems.
//!
//! Setting O_NONBLOCK on a standard stream would also affect the user's shell, and outlive us. So a stream is
//! opened a second time where the system allows that, and is served by a thread elsewhere.

use rustix::event::{FdSetElement, Timespec, fd_set_insert, fd_set_num_elements, select};
use rustix::fs::{FileType, Mode, OFlags};
use rustix::termios;
use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, OwnedFd};
use std::ptr::null_mut;

/// Whether only the methods that work on every system are used. Outside Linux a pipe cannot be opened again,
/// MSG_DONTWAIT does not stop a write from blocking, and kqueue misses the end of a named FIFO.
pub const PORTABLE: bool = cfg!(any(not(target_os = "linux"), feature = "portable"));

pub fn file_type(fd: BorrowedFd) -> Option<FileType> {
    rustix::fs::fstat(fd).ok().map(|status| FileType::from_raw_mode(status.st_mode))
}

pub fn is_same_file(a: BorrowedFd, b: BorrowedFd) -> bool {
    let identity = |fd| rustix::fs::fstat(fd).ok().map(|status| (status.st_dev, status.st_ino));
    identity(a).is_some_and(|first| Some(first) == identity(b))
}

fn open(path: impl rustix::path::Arg, access: OFlags) -> Option<OwnedFd> {
    rustix::fs::open(path, access | OFlags::NOCTTY | OFlags::CLOEXEC | OFlags::NONBLOCK, Mode::empty()).ok()
}

/// Opens the same terminal again, with O_NONBLOCK.
pub fn reopen_terminal(terminal: BorrowedFd, access: OFlags) -> Option<OwnedFd> {
    // The name of a pty's master would open a new pty.
    let name = termios::ttyname(terminal, Vec::new()).ok();
    if name.as_ref().is_some_and(|name| name.as_bytes().ends_with(b"ptmx")) {
        return None;
    }
    // After `su` the device is another user's, but /dev/tty still leads to it. kqueue cannot watch /dev/tty.
    let controlling = || !PORTABLE && termios::tcgetpgrp(terminal).is_ok();
    name.and_then(|name| open(name, access)).or_else(|| controlling().then(|| open("/dev/tty", access))?)
}

/// Opens the same pipe again for writing, with O_NONBLOCK. That fails for another user's pipe, and without
/// /proc.
pub fn reopen_pipe(pipe: BorrowedFd) -> Option<OwnedFd> {
    (!PORTABLE).then(|| open(format!("/proc/self/fd/{}", pipe.as_raw_fd()), OFlags::WRONLY))?
}

/// Returns the master and the slave of a new pty. Like all our descriptors, they are closed on exec.
pub fn open_pty() -> io::Result<(OwnedFd, OwnedFd)> {
    let (mut master, mut slave) = (-1, -1);
    // SAFETY: the name, modes and size may be null; on success both descriptors are new, and ours to own.
    let (master, slave) = unsafe {
        if libc::openpty(&mut master, &mut slave, null_mut(), null_mut(), null_mut()) != 0 {
            return Err(io::Error::last_os_error());
        }
        (OwnedFd::from_raw_fd(master), OwnedFd::from_raw_fd(slave))
    };
    for end in [&master, &slave] {
        rustix::io::fcntl_setfd(end, rustix::io::FdFlags::CLOEXEC)?;
    }
    Ok((master, slave))
}

/// Gives a busy pipe more room, so that both its ends need fewer turns. Failure costs only speed.
#[cfg(target_os = "linux")]
pub fn enlarge_pipe(pipe: BorrowedFd) {
    const PIPE_CAPACITY: usize = 256 * 1024;
    if rustix::pipe::fcntl_getpipe_size(pipe).is_ok_and(|size| size < PIPE_CAPACITY) {
        _ = rustix::pipe::fcntl_setpipe_size(pipe, PIPE_CAPACITY);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn enlarge_pipe(_: BorrowedFd) {}

/// What `select` can wait for.
#[derive(Clone, Copy)]
pub enum FdCondition {
    Readable,
    Writable,
    /// A socket has urgent data that has not been read.
    Urgent,
}

/// Blocks until `fd` is in that `condition`.
pub fn await_ready(fd: BorrowedFd, condition: FdCondition) {
    select_one(fd, condition, None);
}

/// Whether a socket's urgent octet is still to be read. On macOS, `poll` would say so of any closed
/// connection.
pub fn has_urgent_data(socket: BorrowedFd) -> bool {
    select_one(socket, FdCondition::Urgent, Some(&Timespec::default()))
}

/// Returns whether `fd` gets into that `condition` within `timeout`. `select` is the one call that tells this
/// for every kind of file on every system.
fn select_one(fd: BorrowedFd, condition: FdCondition, timeout: Option<&Timespec>) -> bool {
    let bound = fd.as_raw_fd() + 1;
    // A set that is made to measure has no limit of FD_SETSIZE.
    let mut set = vec![FdSetElement::default(); fd_set_num_elements(1, bound)];
    let ready = rustix::io::retry_on_intr(|| {
        fd_set_insert(&mut set, fd.as_raw_fd());
        let (read, write, except) = match condition {
            FdCondition::Readable => (Some(&mut set[..]), None, None),
            FdCondition::Writable => (None, Some(&mut set[..]), None),
            FdCondition::Urgent => (None, None, Some(&mut set[..])),
        };
        // SAFETY: the one descriptor in the set is open for as long as it is borrowed.
        unsafe { select(bound, read, write, except, timeout) }
    });
    ready.is_ok_and(|count| count > 0)
}
