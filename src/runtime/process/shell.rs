//! The command lines that run in the user's shell: `!`, `attach` and `--password-command`.

use super::{ChildProcess, Placement, check_status};
use crate::exit::error_text;
use mio::Waker;
use rustix::process::Signal;
use std::ffi::{OsStr, OsString};
use std::io::{self, PipeReader};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;
use std::process::{Command, Stdio};
use std::sync::Arc;

/// The login shells of accounts that must not log in, such as those of services. They run no command.
const REFUSING_SHELLS: [&str; 2] = ["nologin", "false"];

/// `$SHELL`, or /bin/sh if that names no shell.
fn user_shell() -> OsString {
    let runs_commands = |shell: &OsString| {
        Path::new(shell).file_name().is_some_and(|name| REFUSING_SHELLS.iter().all(|it| name != *it))
    };
    std::env::var_os("SHELL").filter(runs_commands).unwrap_or("/bin/sh".into())
}

/// An empty `line` starts an interactive shell. Its standard input is the `terminal` or nothing, because the
/// rest of our own redirected input is meant for the server.
fn shell_command(line: &[u8], terminal: Option<BorrowedFd>) -> io::Result<Command> {
    let mut shell = Command::new(user_shell());
    if !line.is_empty() {
        shell.arg("-c").arg(OsStr::from_bytes(line));
    }
    shell.stdin(terminal.map_or(Ok(Stdio::null()), |fd| fd.try_clone_to_owned().map(Stdio::from))?);
    Ok(shell)
}

/// Starts a child whose exit wakes the event loop.
fn spawn(mut command: Command, placement: Placement, waker: &Arc<Waker>) -> io::Result<ChildProcess> {
    let waker = Arc::clone(waker);
    ChildProcess::spawn(&mut command, placement, move |_| _ = waker.wake())
}

/// The message for a shell that could not be started.
pub fn cannot_run(error: &io::Error) -> String {
    format!("cannot run {}: {}", user_shell().display(), error_text(error))
}

/// The shell that `!` starts. If it is still running when this is dropped, it gets SIGHUP.
pub struct Subshell(ChildProcess);

impl Subshell {
    pub fn start(line: &[u8], terminal: Option<BorrowedFd>, waker: &Arc<Waker>) -> io::Result<Self> {
        spawn(shell_command(line, terminal)?, Placement::OurGroup, waker).map(Self)
    }

    pub fn has_exited(&self) -> bool {
        self.0.exit_status().is_some()
    }
}

impl Drop for Subshell {
    fn drop(&mut self) {
        self.0.end_with(Signal::HUP);
    }
}

/// A program whose output we read through a pipe. Dropping this ends the program.
pub struct PipedProgram {
    process: ChildProcess,
    output: PipeReader,
    /// For an attached program, a copy of the pipe end that it reads. Afterwards it holds what was left
    /// unread.
    input: Option<PipeReader>,
}

/// How a [`PipedProgram`] ended.
pub struct ProgramExit {
    pub outcome: Result<(), String>,
    /// What it wrote that we had not read yet.
    pub output: Vec<u8>,
    /// What we wrote that it never read.
    pub unread: Vec<u8>,
}

impl PipedProgram {
    /// Starts a program that may ask the user something on the `terminal`.
    pub fn capture(line: &[u8], terminal: Option<BorrowedFd>, waker: &Arc<Waker>) -> io::Result<Self> {
        let (output, its_output) = io::pipe()?;
        let mut command = shell_command(line, terminal)?;
        command.stdout(its_output);
        Ok(Self { process: spawn(command, Placement::OurGroup, waker)?, output, input: None })
    }

    /// Starts the program of `attach`, and also returns the non-blocking pipe to its input.
    pub fn attach(line: &[u8], waker: &Arc<Waker>) -> io::Result<(Self, OwnedFd)> {
        let ((output, its_output), (its_input, input)) = (io::pipe()?, io::pipe()?);
        rustix::io::ioctl_fionbio(&input, true)?;
        let mut command = shell_command(line, None)?;
        command.stdin(its_input.try_clone()?).stdout(its_output);
        // In a session of its own, a whole pipeline can be ended, and none of it can take the terminal.
        let process = spawn(command, Placement::NewSession, waker)?;
        Ok((Self { process, output, input: Some(its_input) }, input.into()))
    }

    pub fn output(&self) -> BorrowedFd<'_> {
        self.output.as_fd()
    }

    pub fn stop(&self, forcibly: bool) {
        self.process.signal(if forcibly { Signal::KILL } else { Signal::TERM });
    }

    /// Once the program has ended, returns how, and empties its pipes.
    pub fn poll_exit(&self) -> Option<ProgramExit> {
        Some(ProgramExit {
            outcome: check_status(self.process.exit_status()?),
            output: drain(&self.output),
            unread: self.input.as_ref().map(drain).unwrap_or_default(),
        })
    }
}

impl Drop for PipedProgram {
    fn drop(&mut self) {
        self.process.end_with(Signal::TERM);
        self.process.signal(Signal::KILL);
    }
}

/// Reads what the pipe holds now, without waiting for its end: a process that the program left running may
/// keep it open, or empty it first.
fn drain(pipe: &PipeReader) -> Vec<u8> {
    let mut bytes = vec![0; rustix::io::ioctl_fionread(pipe).unwrap_or(0) as usize];
    let count = rustix::io::ioctl_fionbio(pipe, true).and_then(|()| rustix::io::read(pipe, &mut bytes));
    bytes.truncate(count.unwrap_or(0));
    bytes
}
