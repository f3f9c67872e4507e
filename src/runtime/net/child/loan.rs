//! The terminal, lent to a child's process group for a question, as a shell lends it to a job.

use crate::runtime::net::platform;
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, getpgrp};
use rustix::termios::{self, OptionalActions, Termios};
use std::fs::File;

pub struct Loan {
    terminal: File,
    borrower: Pid,
    modes: Termios,
}

impl Loan {
    /// `None` while the terminal is not ours to lend. `resumed` has the modes of a suspended question.
    pub fn make(borrower: Pid, resumed: &mut Option<Termios>) -> Option<Self> {
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let terminal = File::from(rustix::fs::open("/dev/tty", flags, Mode::empty()).ok()?);
        let modes =
            termios::tcgetattr(&terminal).ok().filter(|_| termios::tcgetpgrp(&terminal) == Ok(getpgrp()))?;
        resumed.take().inspect(|modes| _ = termios::tcsetattr(&terminal, OptionalActions::Now, modes));
        termios::tcsetpgrp(&terminal, borrower).ok()?;
        Some(Self { terminal, borrower, modes })
    }

    /// The terminal's modes, if the borrower has changed them.
    pub fn other_modes(&self) -> Option<Termios> {
        termios::tcgetattr(&self.terminal).ok().filter(|modes| modes.local_modes != self.modes.local_modes)
    }

    /// Whether the question is still open: echo is off for a password, or a line is being waited for.
    pub fn is_needed(&self) -> bool {
        self.other_modes().is_some()
            || self.take_back()
                && platform::may_have_reader(&self.terminal)
                && termios::tcsetpgrp(&self.terminal, self.borrower).is_ok()
    }

    /// Returns whether the terminal is ours. A shell may have taken it meanwhile.
    fn take_back(&self) -> bool {
        if termios::tcgetpgrp(&self.terminal) == Ok(self.borrower) {
            // SAFETY: each set is filled before it is read. From the background, the call between would stop
            // us unless SIGTTOU is blocked.
            unsafe {
                let (mut blocked, mut before) = std::mem::zeroed();
                libc::sigemptyset(&mut blocked);
                libc::sigaddset(&mut blocked, libc::SIGTTOU);
                libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
                _ = termios::tcsetpgrp(&self.terminal, getpgrp());
                libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
            }
        }
        termios::tcgetpgrp(&self.terminal) == Ok(getpgrp())
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        // A question that was cut short leaves echo off, and half a password that the shell must not get.
        if self.take_back() && self.other_modes().is_some() {
            _ = termios::tcflush(&self.terminal, termios::QueueSelector::IFlush);
            _ = termios::tcsetattr(&self.terminal, OptionalActions::Now, &self.modes);
        }
    }
}
