//! Makes a tunnel's process group the terminal's foreground job for a question, as a shell does for its jobs.

use crate::runtime::net::platform;
use crate::runtime::signals::BackgroundStopGuard;
use rustix::fs::{Mode, OFlags};
use rustix::process::{Pid, getpgrp};
use rustix::termios::{self, InputModes, LocalModes, OptionalActions, Termios};
use std::fs::File;

/// After `repair_raw_modes`, the question counts as answered when this many polls in a row find nobody reading.
const IDLE_POLL_LIMIT: u8 = 8;

/// While this exists, another process group has the terminal. Dropping it takes the terminal back.
pub struct ForegroundGuard {
    terminal: File,
    group: Pid,
    original_modes: Termios,
    /// Once the modes have been repaired, the polls without a reader that are left until the question is
    /// over.
    idle_polls_left: Option<u8>,
    _stop_guard: BackgroundStopGuard,
}

impl ForegroundGuard {
    /// Returns `None` while we are in the background ourselves. `resumed` has the modes of a suspended
    /// question.
    pub fn hand_over(group: Pid, resumed: &mut Option<Termios>) -> Option<Self> {
        let flags = OFlags::RDWR | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let terminal = File::from(rustix::fs::open("/dev/tty", flags, Mode::empty()).ok()?);
        if termios::tcgetpgrp(&terminal) != Ok(getpgrp()) {
            return None;
        }
        let modes = termios::tcgetattr(&terminal).ok()?;
        if let Some(modes) = resumed.take() {
            _ = termios::tcsetattr(&terminal, OptionalActions::Now, &modes);
        }
        let _stop_guard = BackgroundStopGuard::new();
        termios::tcsetpgrp(&terminal, group).ok()?;
        log::debug!("the tunnel's program wants to ask something, so it gets the terminal");
        Some(Self { terminal, group, original_modes: modes, idle_polls_left: None, _stop_guard })
    }

    /// The terminal's modes, if the program has changed them.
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

    /// Replaces raw modes that the program has set with line input without echo. A program that asks during a
    /// session has read the session's raw modes before it was stopped, and in those Enter ends no line. It
    /// also restores them afterwards, so from here on the modes do not show whether the question is open.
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

    /// Whether a process waits for a line. Only the foreground job can test that, so we take the terminal for
    /// a moment.
    fn has_reader(&self) -> bool {
        self.take_back() && {
            let has_reader = platform::may_have_reader(&self.terminal);
            termios::tcsetpgrp(&self.terminal, self.group).is_ok() && has_reader
        }
    }

    /// Whether the group still has the terminal, which a shell may have taken meanwhile.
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
        log::debug!("the tunnel's program has had its answer, or was interrupted");
    }
}
