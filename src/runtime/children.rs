//! The programs that the user has us run: a subshell, an attached program, or a password command.

use super::error_text;
use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use std::ffi::{OsStr, OsString};
use std::io::{self, PipeReader};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

/// How long a program gets to tidy up when we leave.
const EXIT_GRACE_PERIOD: Duration = Duration::from_millis(100);

fn user_shell() -> OsString {
    std::env::var_os("SHELL").filter(|shell| !shell.is_empty()).unwrap_or("/bin/sh".into())
}

/// The rest of redirected input is not a program's to read, so it gets only a `terminal`.
fn shell_command(line: &[u8], terminal: Option<BorrowedFd>) -> io::Result<Command> {
    let mut shell = Command::new(user_shell());
    if !line.is_empty() {
        shell.arg("-c").arg(OsStr::from_bytes(line));
    }
    shell.stdin(terminal.map_or(Ok(Stdio::null()), |fd| fd.try_clone_to_owned().map(Stdio::from))?);
    Ok(shell)
}

pub fn cannot_run(error: &io::Error) -> String {
    format!("cannot run {}: {}", user_shell().display(), error_text(error))
}

/// The shell of `!`. If we have to leave while it runs, it is hung up on.
pub struct Subshell(Child);

impl Subshell {
    pub fn start(line: &[u8], terminal: Option<BorrowedFd>) -> io::Result<Self> {
        shell_command(line, terminal)?.spawn().map(Self)
    }

    pub fn has_exited(&mut self) -> bool {
        !matches!(self.0.try_wait(), Ok(None))
    }
}

impl Drop for Subshell {
    fn drop(&mut self) {
        if !self.has_exited() {
            with_descendants(Pid::from_child(&self.0))
                .into_iter()
                .for_each(|pid| _ = kill_process(pid, Signal::HUP));
            await_exit(&mut self.0);
        }
    }
}

/// A process and, where /proc tells them, its descendants. They share our group, so it cannot be signalled.
fn with_descendants(pid: Pid) -> Vec<Pid> {
    let children = std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap_or_default();
    let children = children.split_whitespace().filter_map(|number| Pid::from_raw(number.parse().ok()?));
    std::iter::once(pid).chain(children.flat_map(with_descendants)).collect()
}

/// Returns whether it has exited in time.
fn await_exit(child: &mut Child) -> bool {
    let deadline = Instant::now() + EXIT_GRACE_PERIOD;
    while matches!(child.try_wait(), Ok(None)) {
        if Instant::now() >= deadline {
            return false;
        }
        std::thread::sleep(EXIT_GRACE_PERIOD / 50);
    }
    true
}

/// A program whose output we read. It does not outlive this.
pub struct PipedProgram {
    child: Child,
    output: PipeReader,
    /// If it is attached: a copy of its end of its input, which tells afterwards what it did not read.
    input: Option<PipeReader>,
    exited: bool,
}

/// How a program ended, what it wrote last, and what it left unread.
pub struct ProgramExit {
    pub outcome: Result<(), String>,
    pub output: Vec<u8>,
    pub unread: Vec<u8>,
}

impl PipedProgram {
    pub fn capture(line: &[u8], terminal: Option<BorrowedFd>) -> io::Result<Self> {
        let (output, writer) = io::pipe()?;
        let child = shell_command(line, terminal)?.stdout(writer).spawn()?;
        Ok(Self { child, output, input: None, exited: false })
    }

    /// Also returns where to write its input, which never blocks.
    pub fn attach(line: &[u8]) -> io::Result<(Self, OwnedFd)> {
        let ((output, its_output), (input, ours)) = (io::pipe()?, io::pipe()?);
        rustix::io::ioctl_fionbio(&ours, true)?;
        let mut command = shell_command(line, None)?;
        // In a session of its own, a whole pipeline can be ended, and none of it can take the terminal.
        // SAFETY: the closure makes one system call, which is allowed between fork and exec.
        unsafe { command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?)) };
        let child = command.stdin(input.try_clone()?).stdout(its_output).spawn()?;
        Ok((Self { child, output, input: Some(input), exited: false }, ours.into()))
    }

    pub fn output(&self) -> BorrowedFd<'_> {
        self.output.as_fd()
    }

    pub fn stop(&self, forcibly: bool) {
        let (pid, signal) =
            (Pid::from_child(&self.child), if forcibly { Signal::KILL } else { Signal::TERM });
        if self.input.is_some() {
            _ = kill_process_group(pid, signal);
        } else if !self.exited {
            with_descendants(pid).into_iter().for_each(|pid| _ = kill_process(pid, signal));
        }
    }

    pub fn poll_exit(&mut self) -> Option<ProgramExit> {
        let status = self.child.try_wait().transpose()?;
        self.exited = true;
        let outcome = status.map_err(|error| format!("was lost: {}", error_text(&error))).and_then(judge);
        Some(ProgramExit {
            outcome,
            output: drain(&self.output),
            unread: self.input.as_ref().map(drain).unwrap_or_default(),
        })
    }
}

fn judge(status: ExitStatus) -> Result<(), String> {
    match (status.code(), status.signal()) {
        (Some(0), _) => Ok(()),
        (Some(code), _) => Err(format!("ended with status {code}")),
        (_, signal) => Err(format!("was ended by signal {}", signal.unwrap_or_default())),
    }
}

/// What is in the pipe now. Something that the program left running may keep it open, or empty it first.
fn drain(pipe: &PipeReader) -> Vec<u8> {
    let mut bytes = vec![0; rustix::io::ioctl_fionread(pipe).unwrap_or(0) as usize];
    let count = rustix::io::ioctl_fionbio(pipe, true).and_then(|()| rustix::io::read(pipe, &mut bytes));
    bytes.truncate(count.unwrap_or(0));
    bytes
}

impl Drop for PipedProgram {
    fn drop(&mut self) {
        self.stop(false);
        self.exited = await_exit(&mut self.child);
        self.stop(true);
    }
}
