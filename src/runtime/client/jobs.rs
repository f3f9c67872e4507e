//! Sharing the terminal: its mode for each state, signals, suspending, the background, and subshells.

use super::link::Link;
use super::prompt::Prompt;
use super::{Client, Flow};
use crate::protocol::linemode::slc::Function;
use crate::runtime::terminal::{self, Mode};
use crate::runtime::{Exit, Status, cause, signals};
use crate::shell::Mistake;
use libc::{SIGCHLD, SIGCONT, SIGINT, SIGQUIT, SIGTSTP, SIGURG, SIGWINCH};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::process::{Command, Stdio};
use std::time::Duration;

const CHILD_CHECK: Duration = Duration::from_millis(20);

impl Client {
    /// Puts the terminal in the mode that the present state needs.
    pub(super) fn settle_terminal(&mut self) -> Flow {
        let Some(terminal) = &self.terminal else { return Ok(()) };
        if self.background {
            if !terminal.is_foreground() {
                return Ok(());
            }
            self.regain_terminal()?;
        }
        let first_dial = matches!(self.link, Link::Dialling(_))
            && self.visit.as_ref().is_some_and(|visit| !visit.retrying);
        self.set_terminal(match () {
            // A connection that fails then leaves what was typed ahead to the shell.
            () if first_dial => Mode::Original,
            () if !self.console.is_terminal || self.prompt.as_ref().is_some_and(Prompt::is_editing) => {
                Mode::RawInput
            }
            () => Mode::Raw,
        })
    }

    pub(super) fn set_terminal(&mut self, mode: Mode) -> Flow {
        let Some(terminal) = self.terminal.as_mut().filter(|terminal| terminal.mode() != mode) else {
            return Ok(());
        };
        // What is queued was written for the mode that is ending.
        _ = self.console.try_flush();
        terminal.set(mode).map_err(|error| {
            Exit::new(Status::Failure, format!("cannot set up the terminal: {}", cause(&error)))
        })?;
        self.console.raw = mode == Mode::Raw;
        let keys = terminal.keys();
        let before = std::mem::replace(&mut self.terminal_keys, keys);
        if keys != before {
            for function in Function::ALL.into_iter().filter(|&function| keys[function] != before[function]) {
                self.settings.keys[function] = keys[function];
            }
            if let Some(session) = self.link.session() {
                session.configure(&self.settings);
            }
        }
        Ok(())
    }

    /// After someone else has had the terminal: finds out whose it is now, and what has changed.
    fn regain_terminal(&mut self) -> Flow {
        self.update_time();
        self.input.forget_readiness();
        if let Some(terminal) = &self.terminal {
            self.background = !terminal.is_foreground();
            if terminal.mode() != Mode::Original {
                terminal.apply()?;
            }
        }
        self.follow_window();
        Ok(())
    }

    pub(super) fn window_size(&self) -> (u16, u16) {
        let output = self.console.is_terminal.then(rustix::stdio::stdout);
        self.terminal
            .as_ref()
            .map(|terminal| terminal.fd())
            .or(output)
            .map(terminal::window_size)
            .unwrap_or_default()
    }

    fn follow_window(&mut self) {
        let size = self.window_size();
        if let Some(session) = self.link.session() {
            session.handle_resize(size);
        }
    }

    /// `child_runs` says that the keyboard's signals are meant for a subshell.
    pub(super) fn handle_signals(&mut self, child_runs: bool) -> Flow {
        for signal in signals::take() {
            log::debug!("signal {signal}");
            let dialling = matches!(self.link, Link::Dialling(_)) && self.terminal.is_some();
            match signal {
                SIGINT | SIGQUIT | SIGCONT if child_runs => {}
                SIGCHLD => {}
                SIGTSTP if child_runs => signals::stop(false),
                SIGTSTP => self.suspend(false)?,
                SIGCONT => self.regain_terminal()?,
                SIGWINCH => self.follow_window(),
                SIGURG => {
                    if let Some(connection) = self.link.connection() {
                        connection.transport.readable = true;
                    }
                }
                SIGINT if dialling && !self.single_visit && self.script.is_idle() => {
                    self.end_visit();
                    self.tell("\n");
                }
                _ => return Err(Exit::silent(Status::Signal(signal))),
            }
        }
        Ok(())
    }

    fn lend_terminal(&mut self) -> Flow {
        if self.prompt.is_none() {
            self.leave_screen();
        }
        self.set_terminal(Mode::Original)
    }

    /// Stops until continued: the `whole_job` when the user asked us, or just us after a signal.
    pub(super) fn suspend(&mut self, whole_job: bool) -> Flow {
        // A raw terminal makes no signals, so this one came from someone who can also resume us.
        let sent =
            !whole_job && self.terminal.as_ref().is_some_and(|terminal| terminal.mode() != Mode::Original);
        self.lend_terminal()?;
        if sent {
            signals::stop_anyway()
        } else {
            signals::stop(whole_job)
        }
        self.reclaim_terminal()
    }

    fn reclaim_terminal(&mut self) -> Flow {
        self.regain_terminal()?;
        self.settle_terminal()?;
        match self.link.session() {
            _ if self.prompt.is_some() => self.redraw_prompt(),
            Some(session) => session.return_to_screen(),
            None => {}
        }
        Ok(())
    }

    /// Runs `command` in the user's shell, or an interactive shell if it is empty.
    pub(super) fn subshell(&mut self, command: &[u8]) -> Flow<Result<(), Mistake>> {
        if let Some(connection) = self.link.connection() {
            connection.transmit();
        }
        self.lend_terminal()?;
        self.drain()?;
        let program = std::env::var_os("SHELL").filter(|shell| !shell.is_empty()).unwrap_or("/bin/sh".into());
        let mut shell = Command::new(&program);
        if !command.is_empty() {
            shell.arg("-c").arg(OsStr::from_bytes(command));
        }
        if self.terminal.is_none() {
            // The rest of our input is not the shell's to read.
            shell.stdin(Stdio::null());
        }
        let mut child = shell.spawn();
        while child.as_mut().is_ok_and(|child| matches!(child.try_wait(), Ok(None))) {
            self.wait(Some(self.now + CHILD_CHECK))?;
            self.handle_signals(true)?;
        }
        self.reclaim_terminal()?;
        Ok(child
            .map(drop)
            .map_err(|error| Mistake::new(format!("?cannot run {}: {}", program.display(), cause(&error)))))
    }
}
