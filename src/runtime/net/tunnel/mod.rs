//! A program whose standard input and output lead to the host: `ssh -W`, or the user's proxy command.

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

/// How long a proxy command gets to show that it has reached the host, where that is the question.
pub const CONFIRM_TIMEOUT: Duration = Duration::from_secs(5);
/// A program that has neither failed nor asked for this long is taken to have reached a silent host.
/// ssh gets twice as long.
const ASSUME_CONNECTED_DELAY: Duration = Duration::from_millis(500);
/// How long a program that has closed its output gets to exit, so that its status can tell why.
const EXIT_STATUS_TIMEOUT: Duration = Duration::from_millis(250);
/// OpenSSH's server reports what it has passed on in steps of less than this.
const SSH_WINDOW_ADJUST_LAG: u64 = 160 * 1024;

pub struct TunnelCommand {
    pub command: Command,
    /// What messages call it.
    pub name: String,
    /// The command line is ours, and asks for OpenSSH's debugging lines.
    pub is_jump: bool,
    /// ssh takes megabytes ahead of the server, and loses them if it is killed.
    pub runs_ssh: bool,
}

pub struct TunnelProcess {
    name: String,
    runs_ssh: bool,
    // The terminal is taken back before the group ends.
    prompts: TunnelPrompts,
    group: ProcessGroup,
    process: ChildProcess,
    monitor: Arc<TunnelMonitor>,
    input: Option<PipeWriter>,
    /// The child's end of that pipe, which tells what is left in it on any system, even after its death.
    input_read_end: PipeReader,
    output: PipeReader,
    written: u64,
    has_output: bool,
    /// When it was started, or had its last answer.
    quiet_since: Instant,
    /// When it must have given or taken a byte, if it has not yet.
    confirm_by: Option<Instant>,
    output_ended_at: Option<Instant>,
}

impl TunnelProcess {
    pub fn start(launch: &mut TunnelCommand, now: Instant, registry: &Registry) -> Result<Self, DialError> {
        let newsroom = TunnelMonitor::new(SshLog::new(launch.is_jump))?;
        let ((input_gauge, input), (output, its_output)) = (io::pipe()?, io::pipe()?);
        let unstarted = |error: io::Error| {
            let advice = if launch.is_jump { "; --jump needs OpenSSH's client in PATH" } else { "" };
            DialError::Permanent(format!("cannot run {}: {}{advice}", launch.name, error_text(&error)))
        };
        launch.command.stdin(input_gauge.try_clone()?).stdout(its_output);
        let (group, process) = newsroom.spawn(&mut launch.command).map_err(unstarted)?;
        descriptor::enlarge_pipe(output.as_fd());
        let bell = newsroom.wake_receiver.as_fd();
        for (end, interest) in [
            (input.as_fd(), Interest::WRITABLE),
            (output.as_fd(), Interest::READABLE),
            (bell, Interest::READABLE),
        ] {
            ioctl_fionbio(end, true).map_err(io::Error::from)?;
            registry.register(&mut SourceFd(&end.as_raw_fd()), SOCKET, interest)?;
        }
        Ok(Self {
            name: launch.name.clone(),
            runs_ssh: launch.runs_ssh,
            prompts: TunnelPrompts::default(),
            group,
            process,
            monitor: newsroom,
            input: Some(input),
            input_read_end: input_gauge,
            output,
            written: 0,
            has_output: false,
            quiet_since: now,
            confirm_by: None,
            output_ended_at: None,
        })
    }

    /// Looks after the child's questions during a dial, as [`Questions::attend`] does.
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
        self.quiet_since + ASSUME_CONNECTED_DELAY * if self.runs_ssh { 2 } else { 1 }
    }

    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        self.prompts.deadline().or(Some(self.assume_connected_at()).filter(|&at| at > now))
    }

    /// Whether the child has settled down, and will not say when it has reached the host.
    pub fn will_not_confirm(&self, now: Instant) -> bool {
        now >= self.assume_connected_at() && !self.monitor.state().log.is_openssh
    }

    /// Whether the host is reached, or, unless `must_prove`, may well be.
    pub fn has_connected(&mut self, now: Instant, must_prove: bool) -> io::Result<bool> {
        // Whatever it wrote before it ended is in the pipe by now.
        let exited = self.has_exited();
        let has_ended = !matches!(exited, Ok(false));
        // In a session, reading tells of the end.
        if self.unread() > 0 || self.monitor.state().log.channel_is_open || has_ended && self.written > 0 {
            return Ok(has_ended || !self.prompts.is_surely_open());
        }
        if exited? {
            return Err(self.failure("ended without a byte from the host"));
        }
        Ok(!must_prove && self.will_not_confirm(now))
    }

    /// Takes the terminal back. A child that is only thought to be through still has to meet `give_up_at`.
    pub fn end_dial(&mut self, give_up_at: Option<Instant>) {
        self.prompts = TunnelPrompts::default();
        let is_proved = self.written > 0 || self.monitor.state().log.channel_is_open;
        self.confirm_by = give_up_at.filter(|&at| !is_proved && self.monitor.wake_at(at).is_ok());
    }

    /// Whether it has neither given nor taken a byte, so that the host is only assumed to be reached.
    pub fn is_unconfirmed(&self) -> bool {
        !self.has_output
            && !self.monitor.state().log.channel_is_open
            && self.input_backlog() as u64 == self.written
    }

    pub fn wants_terminal(&self) -> bool {
        self.monitor.state().wants_terminal
    }

    fn failure(&self, what: &str) -> io::Error {
        let news = self.monitor.state();
        let colon = if news.log.last_message.is_empty() { "" } else { ": " };
        // The shell's statuses for a command that it cannot run.
        let cannot_run = matches!(news.exit.and_then(|status| status.code()), Some(126 | 127));
        io::Error::other(HopError {
            message: format!("{} {what}{colon}{}", self.name, news.log.last_message),
            retryable: !cannot_run && !news.log.failure_is_permanent,
        })
    }

    /// An exit with a bad status is an error.
    pub fn has_exited(&self) -> io::Result<bool> {
        let Some(status) = self.monitor.state().exit else { return Ok(false) };
        check_status(status).map(|()| true).map_err(|how| self.failure(&how))
    }

    /// Whether nothing will take input any more. A process that the child has left may carry on for it.
    pub fn is_gone(&self) -> bool {
        self.has_exited().map_or(true, |exited| exited && self.output_ended_at.is_some())
    }

    pub fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.output.read(buffer) {
            Ok(0) if self.output_ended_at.is_none() => {
                let now = Instant::now();
                self.output_ended_at = Some(now);
                self.monitor.wake_at(now + EXIT_STATUS_TIMEOUT)?;
            }
            Ok(0) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            outcome => return outcome.inspect(|_| (self.confirm_by, self.has_output) = (None, true)),
        }
        self.monitor.clear_wakeups();
        let (exited, now) = (self.has_exited(), Instant::now());
        if self.unread() > 0 {
            return Err(ErrorKind::Interrupted.into());
        }
        if self.confirm_by.take_if(|at| *at <= now).is_some()
            && self.written > 0
            && self.input_backlog() as u64 == self.written
        {
            return Err(self.failure("took no input and gave no output within the time for connecting"));
        }
        match (exited?, self.output_ended_at) {
            (exited, Some(at)) if exited || now >= at + EXIT_STATUS_TIMEOUT => Ok(0),
            _ => Err(ErrorKind::WouldBlock.into()),
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let mut input = self.input.as_ref().filter(|_| !self.is_gone()).ok_or(ErrorKind::BrokenPipe)?;
        input.write(bytes).inspect(|&count| self.written += count as u64)
    }

    pub fn unread(&self) -> u64 {
        ioctl_fionread(&self.output).unwrap_or(0)
    }

    /// How many written bytes the child has not read.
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

    /// How much input an ssh that has ended is known to have dropped, at least.
    pub fn dropped_input(&self) -> u64 {
        let log = &self.monitor.state().log;
        if log.forwarded_is_reliable {
            self.written.saturating_sub(log.forwarded).saturating_sub(SSH_WINDOW_ADJUST_LAG)
        } else {
            0
        }
    }

    pub fn forwarded_at(&self) -> Option<Instant> {
        self.monitor.state().forwarded_at
    }
}

impl Drop for TunnelProcess {
    /// The waits are short, and a child that ends as it should cuts them shorter.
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
