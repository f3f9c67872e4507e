//! Non-blocking access to the standard streams. Setting O_NONBLOCK on them would reach the user's shell
//! and outlive us, so they are opened afresh instead.

use rustix::fs::{Mode, OFlags};
use rustix::termios;
use std::os::fd::{BorrowedFd, OwnedFd};

fn open(path: impl rustix::path::Arg, access: OFlags) -> Option<OwnedFd> {
    rustix::fs::open(path, access | OFlags::NOCTTY | OFlags::CLOEXEC, Mode::empty()).ok()
}

pub fn reopen_terminal(terminal: BorrowedFd, access: OFlags) -> Option<OwnedFd> {
    // The name of a pty's master would open a new pty.
    let name = termios::ttyname(terminal, Vec::new()).ok().filter(|name| !name.as_bytes().ends_with(b"ptmx"));
    // After `su`, the device is another user's but /dev/tty still leads to it. kqueue cannot watch that.
    let controlling = || cfg!(target_os = "linux") && termios::tcgetpgrp(terminal).is_ok();
    open(name?, access).or_else(|| controlling().then(|| open("/dev/tty", access))?)
}

/// Only Linux can open a pipe again; elsewhere, writes to it block.
pub fn reopen_output_pipe() -> Option<OwnedFd> {
    cfg!(target_os = "linux").then(|| open("/proc/self/fd/1", OFlags::WRONLY | OFlags::NONBLOCK))?
}

/// Gives a busy pipe more room, so that both its ends need fewer turns. Failure costs only speed.
#[cfg(target_os = "linux")]
pub fn widen_pipe(pipe: BorrowedFd) {
    const ROOM: usize = 256 * 1024;
    if rustix::pipe::fcntl_getpipe_size(pipe).is_ok_and(|size| size < ROOM) {
        _ = rustix::pipe::fcntl_setpipe_size(pipe, ROOM);
    }
}

#[cfg(not(target_os = "linux"))]
pub fn widen_pipe(_: BorrowedFd) {}
