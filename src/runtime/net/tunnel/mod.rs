//! Runs a program whose standard input and output lead to the host: `ssh -W`, or the user's proxy command.
//!
//! Such a program does not say when it has reached the host, unless it is the ssh of `--jump`. So a
//! connection through it is *confirmed* only once the program has written or read a byte, or ssh has opened
//! its channel.

mod foreground;
mod monitor;
mod prompts;

use super::error::{DialError, HopError};
use crate::handshake::ssh_log::SshLog;
use crate::runtime::process::{ChildProcess, EXIT_GRACE_PERIOD, ProcessGroup, check_status};
use crate::runtime::{SOCKET, descriptor, error_text};
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use monitor::TunnelMonitor;
use prompts::TunnelPrompts;
use rustix::io::{ioctl_fionbio, ioctl_fionread};
use rustix::process::Signal;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A program that has neither failed nor asked a question for this long is assumed to have reached a silent
/// host.
const ASSUME_CONNECTED_DELAY: Duration = Duration::from_millis(500);
/// The same for a proxy command that runs ssh, whose login takes several round trips.
const ASSUME_SSH_CONNECTED_DELAY: Duration = Duration::from_secs(1);
/// How long a program that has closed its output gets to exit, so that its status can tell why.
const EXIT_STATUS_TIMEOUT: Duration = Duration::from_millis(250);
/// OpenSSH's server reports what it has passed on in steps of less than this.
const SSH_WINDOW_ADJUST_LAG: u64 = 160 * 1024;

/// A tunnel's program, ready to be started.
pub struct TunnelCommand {
    pub command: Command,
    /// What error messages call the program.
    pub name: String,
    /// It is the ssh of `--jump`, which we ask for its debugging output.
    pub is_jump: bool,
    /// It is or runs ssh, which buffers megabytes of input, and loses them if it is killed.
    pub runs_ssh: bool,
}

/// A tunnel's running program, which is read and written like a socket. Dropping this ends it.
pub struct TunnelProcess {
    name: String,
    runs_ssh: bool,
    /// This comes before `group`, so that the terminal is taken back before the group is killed.
    prompts: TunnelPrompts,
    group: ProcessGroup,
    process: ChildProcess,
    monitor: Arc<TunnelMonitor>,
    input: Option<PipeWriter>,
    /// A copy of the end that the program reads. On any system it shows what is unread, even after the exit.
    input_read_end: PipeReader,
    output: PipeReader,
    written: u64,
    has_output: bool,
    /// When the program was started, or last got an answer from the user.
    quiet_since: Instant,
    /// The end of the time for connecting, if the dial ended with the connection unconfirmed.
    confirm_by: Option<Instant>,
    output_ended_at: Option<Instant>,
}

impl TunnelProcess {
    pub fn start(tunnel: &mut TunnelCommand, now: Instant, registry: &Registry) -> Result<Self, DialError> {
        let monitor = TunnelMonitor::new(SshLog::new(tunnel.is_jump))?;
        let ((input_read_end, input), (output, its_output)) = (io::pipe()?, io::pipe()?);
        let cannot_start = |error: io::Error| {
            let advice = if tunnel.is_jump { "; --jump needs OpenSSH's client in PATH" } else { "" };
            DialError::Permanent(format!("cannot run {}: {}{advice}", tunnel.name, error_text(&error)))
        };
        tunnel.command.stdin(input_read_end.try_clone()?).stdout(its_output);
        let (group, process) = monitor.spawn(&mut tunnel.command, tunnel.runs_ssh).map_err(cannot_start)?;
        descriptor::enlarge_pipe(output.as_fd());
        let wakeups = monitor.wake_receiver.as_fd();
        for (end, interest) in [
            (input.as_fd(), Interest::WRITABLE),
            (output.as_fd(), Interest::READABLE),
            (wakeups, Interest::READABLE),
        ] {
            ioctl_fionbio(end, true).map_err(io::Error::from)?;
            registry.register(&mut SourceFd(&end.as_raw_fd()), SOCKET, interest)?;
        }
        Ok(Self {
            name: tunnel.name.clone(),
            runs_ssh: tunnel.runs_ssh,
            prompts: TunnelPrompts::default(),
            group,
            process,
            monitor,
            input: Some(input),
            input_read_end,
            output,
            written: 0,
            has_output: false,
            quiet_since: now,
            confirm_by: None,
            output_ended_at: None,
        })
    }

    /// Lets the program ask the user its questions during a dial; see [`TunnelPrompts::serve`].
    pub fn serve_prompts(&mut self, now: Instant) -> Option<Duration> {
        self.monitor.clear_wakeups();
        let was_asking = self.prompts.is_open();
        let answering = self.prompts.serve(&self.group, &self.monitor, now);
        if was_asking || self.prompts.is_open() {
            self.quiet_since = now;
        }
        answering
    }

    fn assume_connected_at(&self) -> Instant {
        self.quiet_since + if self.runs_ssh { ASSUME_SSH_CONNECTED_DELAY } else { ASSUME_CONNECTED_DELAY }
    }

    /// When the dialler must look at the program again.
    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        self.prompts.deadline().or(Some(self.assume_connected_at()).filter(|&at| at > now))
    }

    /// Whether the program has been quiet for a while, and is not one that reports reaching the host.
    pub fn will_not_confirm(&self, now: Instant) -> bool {
        now >= self.assume_connected_at() && !self.monitor.state().log.is_openssh
    }

    /// Whether the host has been reached. Unless `must_confirm` is set, a quiet program is assumed to have
    /// reached it.
    pub fn has_connected(&mut self, now: Instant, must_confirm: bool) -> io::Result<bool> {
        // The exit is looked at first, so that `unread` sees all that the program wrote before it.
        let exited = self.has_exited();
        let has_ended = !matches!(exited, Ok(false));
        let evidence = if self.unread() > 0 {
            "the host has sent data"
        } else if self.monitor.state().log.channel_is_open {
            "ssh has opened its channel"
        } else if has_ended && self.written > 0 {
            "it ended during the session, which the next read reports"
        } else if exited? {
            return Err(self.failure("ended without a byte from the host"));
        } else if !must_confirm && self.will_not_confirm(now) {
            "it is quiet, so the host is assumed to be reached"
        } else {
            return Ok(false);
        };
        let is_done = has_ended || !self.prompts.is_surely_open();
        if is_done {
            log::debug!("no longer waiting for {}: {evidence}", self.name);
        }
        Ok(is_done)
    }

    /// Takes the terminal back. A connection that is unconfirmed must still be confirmed by `give_up_at`.
    pub fn end_dial(&mut self, give_up_at: Option<Instant>) {
        self.prompts = TunnelPrompts::default();
        self.confirm_by = give_up_at.filter(|&at| self.is_unconfirmed() && self.monitor.wake_at(at).is_ok());
    }

    /// Whether the host is only assumed to be reached: the program has neither written nor read a byte.
    pub fn is_unconfirmed(&self) -> bool {
        !self.has_output
            && !self.monitor.state().log.channel_is_open
            && self.input_backlog() as u64 == self.written
    }

    /// Whether the program has been stopped for touching the terminal, as it does to ask a question.
    pub fn wants_terminal(&self) -> bool {
        self.monitor.state().wants_terminal
    }

    /// An error that says `what` the program did, followed by its own last message.
    fn failure(&self, what: &str) -> io::Error {
        let state = self.monitor.state();
        let code = state.exit.and_then(|status| status.code());
        // An ssh that has not failed has given no reason, and its last line may be a banner's.
        let has_reason = !self.runs_ssh || code.is_some_and(|code| code != 0);
        let reason = if has_reason { state.log.failure_reason() } else { String::new() };
        let (colon, hint) = if reason.is_empty() { ("", "") } else { (": ", state.log.failure_hint()) };
        // The shell has these statuses for a command that it cannot run.
        let is_permanent = matches!(code, Some(126 | 127)) || has_reason && state.log.failure_is_permanent();
        io::Error::other(HopError {
            message: format!("{} {what}{colon}{reason}{hint}", self.name),
            retryable: !is_permanent,
        })
    }

    /// Fails if the program has exited with a status other than 0.
    pub fn has_exited(&self) -> io::Result<bool> {
        let Some(status) = self.monitor.state().exit else { return Ok(false) };
        check_status(status).map(|()| true).map_err(|how| self.failure(&how))
    }

    /// Whether nothing will read our input any more. After a clean exit, a process that the program left may
    /// go on.
    pub fn is_gone(&self) -> bool {
        self.has_exited().map_or(true, |exited| exited && self.output_ended_at.is_some())
    }

    /// Reads like a non-blocking socket. The end of the stream waits briefly for the exit status, which may
    /// make it an error.
    pub fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.output.read(buffer) {
            Ok(0) if self.output_ended_at.is_none() => {
                let now = Instant::now();
                self.output_ended_at = Some(now);
                self.monitor.wake_at(now + EXIT_STATUS_TIMEOUT)?;
            }
            Ok(0) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            outcome => return outcome.inspect(|_| self.has_output = true),
        }
        self.monitor.clear_wakeups();
        let (exited, now) = (self.has_exited(), Instant::now());
        if self.unread() > 0 {
            return Err(ErrorKind::Interrupted.into());
        }
        if self.confirm_by.take_if(|at| *at <= now).is_some() && self.written > 0 && self.is_unconfirmed() {
            return Err(self.failure("took no input and gave no output within the time for connecting"));
        }
        match (exited?, self.output_ended_at) {
            (exited, Some(at)) if exited || now >= at + EXIT_STATUS_TIMEOUT => Ok(0),
            _ => Err(ErrorKind::WouldBlock.into()),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if self.is_gone() {
            return Err(ErrorKind::BrokenPipe.into());
        }
        let mut input = self.input.as_ref().ok_or(ErrorKind::BrokenPipe)?;
        input.write(bytes).inspect(|&count| self.written += count as u64)
    }

    /// How many bytes the program has written that we have not read.
    pub fn unread(&self) -> u64 {
        ioctl_fionread(&self.output).unwrap_or(0)
    }

    /// How many bytes we have written that the program has not read.
    pub fn input_backlog(&self) -> usize {
        ioctl_fionread(&self.input_read_end).unwrap_or(0) as usize
    }

    pub fn end_input(&mut self) {
        self.input = None;
    }

    /// Whether ssh has taken much more than it is known to have passed on.
    pub fn holds_input(&self) -> bool {
        self.runs_ssh
            && self.written.saturating_sub(self.monitor.state().log.forwarded) > SSH_WINDOW_ADJUST_LAG
    }

    /// The least number of bytes that an ssh which has ended did not pass on.
    pub fn dropped_input(&self) -> u64 {
        let log = &self.monitor.state().log;
        if log.forwarded_is_reliable {
            self.written.saturating_sub(log.forwarded).saturating_sub(SSH_WINDOW_ADJUST_LAG)
        } else {
            0
        }
    }

    /// When the jump host last reported that it had passed input on.
    pub fn forwarded_at(&self) -> Option<Instant> {
        self.monitor.state().forwarded_at
    }
}

impl Drop for TunnelProcess {
    /// Lets the program end by itself at the end of its input, then sends SIGTERM; dropping the group kills
    /// the rest.
    fn drop(&mut self) {
        if self.input.take().is_some() && self.written > 0 {
            self.monitor.await_exit(EXIT_GRACE_PERIOD);
        }
        self.monitor.state().terminating = true;
        self.process.end_with(Signal::TERM);
        if self.process.exit_status().is_some() {
            // The rest of a pipeline gets the same time, before the group is killed.
            self.monitor.await_exit(EXIT_GRACE_PERIOD);
        }
    }
}
