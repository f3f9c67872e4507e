//! The terminal, lent to a child's process group for a question, as a shell lends it to a job.

use crate::runtime::net::platform;
use crate::runtime::signals::BackgroundStopGuard;
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, getpgrp};
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, Termios};
use std::fs::File;

const IDLE_POLL_LIMIT: u8 = 8;

pub struct ForegroundGuard {
    terminal: File,
    group: Pid,
    original_modes: Termios,
    /// With mended modes: after how many more looks that find no reader the question is over.
    idle_polls_left: Option<u8>,
    _stop_guard: BackgroundStopGuard,
}

impl ForegroundGuard {
    /// `None` while the terminal is not ours to lend. `resumed` has the modes of a suspended question.
    pub fn hand_over(borrower: Pid, resumed: &mut Option<Termios>) -> Option<Self> {
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let terminal = File::from(rustix::fs::open("/dev/tty", flags, Mode::empty()).ok()?);
        let modes =
            termios::tcgetattr(&terminal).ok().filter(|_| termios::tcgetpgrp(&terminal) == Ok(getpgrp()))?;
        resumed.take().inspect(|modes| _ = termios::tcsetattr(&terminal, OptionalActions::Now, modes));
        let _bystander = BackgroundStopGuard::new();
        termios::tcsetpgrp(&terminal, borrower).ok()?;
        Some(Self {
            terminal,
            group: borrower,
            original_modes: modes,
            idle_polls_left: None,
            _stop_guard: _bystander,
        })
    }

    /// The terminal's modes, if the borrower has changed them.
    pub fn changed_modes(&self) -> Option<Termios> {
        termios::tcgetattr(&self.terminal)
            .ok()
            .filter(|modes| modes.local_modes != self.original_modes.local_modes)
    }

    /// Whether the question is still open: echo is off for a password, or a line is being waited for.
    pub fn is_needed(&mut self) -> bool {
        self.repair_raw_modes();
        match self.idle_polls_left {
            None => self.changed_modes().is_some() || self.has_reader(),
            Some(left) => {
                self.idle_polls_left =
                    Some(if self.has_reader() { IDLE_POLL_LIMIT } else { left.saturating_sub(1) });
                self.idle_polls_left != Some(0)
            }
        }
    }

    /// A child that asks during a session has read the session's raw modes before it was stopped, and sets those,
    /// in which Enter ends no line. It goes back to them too, so they no longer tell when it is done.
    fn repair_raw_modes(&mut self) {
        let maps_enter = |modes: &Termios| modes.input_modes.contains(InputModes::ICRNL);
        if maps_enter(&self.original_modes)
            && self.changed_modes().is_some_and(|modes| !maps_enter(&modes))
            && self.take_back()
        {
            let mut secret = self.original_modes.clone();
            secret.local_modes -= LocalModes::ECHO;
            _ = termios::tcsetattr(&self.terminal, OptionalActions::Now, &secret);
            _ = termios::tcsetpgrp(&self.terminal, self.group);
            self.idle_polls_left = Some(IDLE_POLL_LIMIT);
        }
    }

    fn has_reader(&self) -> bool {
        self.take_back() && {
            let has_reader = platform::may_have_reader(&self.terminal);
            termios::tcsetpgrp(&self.terminal, self.group).is_ok() && has_reader
        }
    }

    /// A shell may have taken the terminal meanwhile.
    pub fn group_is_foreground(&self) -> bool {
        termios::tcgetpgrp(&self.terminal) == Ok(self.group)
    }

    /// Returns whether the terminal is ours.
    fn take_back(&self) -> bool {
        if self.group_is_foreground() {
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

impl Drop for ForegroundGuard {
    fn drop(&mut self) {
        // A question that was cut short leaves echo off, and half a password that the shell must not get.
        if self.take_back() && self.changed_modes().is_some() {
            _ = termios::tcflush(&self.terminal, termios::QueueSelector::IFlush);
            _ = termios::tcsetattr(&self.terminal, OptionalActions::Now, &self.original_modes);
        }
    }
}
