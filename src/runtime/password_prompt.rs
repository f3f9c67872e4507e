//! Asks for a password on the controlling terminal.

use rustix::termios::{InputModes, LocalModes, OptionalActions, Termios, tcgetattr, tcgetpgrp, tcsetattr};
use std::fs::File;
use std::io::{self, Write};
use std::os::fd::{AsFd, BorrowedFd};

/// An open question for a password, with echo off. Dropping it restores the terminal.
pub struct TtyPasswordPrompt {
    terminal: File,
    question: String,
    original: Termios,
    /// The terminal has been restored for a stop.
    is_suspended: bool,
}

impl TtyPasswordPrompt {
    pub fn ask(question: &str) -> io::Result<Self> {
        let terminal = File::options().read(true).write(true).open("/dev/tty")?;
        if tcgetpgrp(&terminal)? != rustix::process::getpgrp() {
            return Err(io::Error::other("the terminal is another job's"));
        }
        let original = tcgetattr(&terminal)?;
        let mut prompt = Self { terminal, question: question.into(), original, is_suspended: false };
        prompt.show().map(|()| prompt)
    }

    /// Turns echo off and writes the question. What was typed before has been shown, so it is no password and
    /// is dropped. In the background, the system stops us here until `fg`.
    fn show(&mut self) -> io::Result<()> {
        let mut modes = self.original.clone();
        modes.local_modes =
            (modes.local_modes | LocalModes::ICANON) - (LocalModes::ECHO | LocalModes::ECHONL);
        modes.input_modes |= InputModes::ICRNL;
        tcsetattr(&self.terminal, OptionalActions::Flush, &modes)?;
        self.is_suspended = false;
        self.terminal.write_all(self.question.as_bytes())
    }

    /// Restores the terminal before a stop, and drops half a password, which the shell must not get.
    pub fn suspend(&mut self) {
        _ = tcsetattr(&self.terminal, OptionalActions::Flush, &self.original);
        self.is_suspended = true;
    }

    /// Asks again if the shell has had the terminal. After SIGSTOP, that shows only in the modes that it has
    /// set.
    pub fn resume(&mut self) {
        let is_hidden = |modes: Termios| {
            modes.local_modes & (LocalModes::ICANON | LocalModes::ECHO) == LocalModes::ICANON
        };
        if self.is_suspended || !tcgetattr(&self.terminal).is_ok_and(is_hidden) {
            _ = self.show();
        }
    }
}

impl AsFd for TtyPasswordPrompt {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.terminal.as_fd()
    }
}

impl Drop for TtyPasswordPrompt {
    fn drop(&mut self) {
        _ = tcsetattr(&self.terminal, OptionalActions::Now, &self.original);
        _ = self.terminal.write_all(b"\n");
    }
}
