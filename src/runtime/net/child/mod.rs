//! A program whose standard input and output lead to the host: `ssh -W`, or the user's proxy command.

mod group;
mod loan;
mod news;
mod questions;

use super::error::{DialError, HopFailure};
use crate::handshake::ssh_log::Log;
use crate::runtime::{SOCKET, descriptor, error_text};
use group::Group;
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use news::Newsroom;
use questions::Questions;
use rustix::io::{ioctl_fionbio, ioctl_fionread};
use rustix::process::Signal;
use std::io::{self, ErrorKind, PipeReader, PipeWriter, Read, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How long a proxy command gets to show that it has reached the host, where that is the question.
pub const PROOF_PATIENCE: Duration = Duration::from_secs(5);
/// A program that has neither failed nor asked for this long is taken to have reached a silent host.
/// ssh gets twice as long.
const SILENT_START: Duration = Duration::from_millis(500);
/// How long a program that has closed its output gets to exit, so that its status can tell why.
const STATUS_WAIT: Duration = Duration::from_millis(250);
/// How long one that is dropped gets to end by itself, and then after SIGTERM.
const END_WAIT: Duration = Duration::from_millis(100);
/// OpenSSH's server reports what it has passed on in steps of less than this.
const UNREPORTED: u64 = 160 * 1024;

pub struct Launch {
    pub command: Command,
    /// What messages call it.
    pub name: String,
    /// The command line is ours, and asks for OpenSSH's debugging lines.
    pub is_jump: bool,
    /// ssh takes megabytes ahead of the server, and loses them if it is killed.
    pub runs_ssh: bool,
}

pub struct Child {
    name: String,
    runs_ssh: bool,
    // The terminal is taken back before the group ends.
    questions: Questions,
    group: Group,
    newsroom: Arc<Newsroom>,
    input: Option<PipeWriter>,
    /// The child's end of that pipe, which tells what is left in it on any system, even after its death.
    input_gauge: PipeReader,
    output: PipeReader,
    written: u64,
    has_spoken: bool,
    /// When it was started, or had its last answer.
    quiet_since: Instant,
    /// When it must have given or taken a byte, if it has not yet.
    prove_by: Option<Instant>,
    output_ended_at: Option<Instant>,
}

impl Child {
    pub fn start(launch: &mut Launch, now: Instant, registry: &Registry) -> Result<Self, DialError> {
        let newsroom = Newsroom::new(Log::new(launch.is_jump))?;
        let ((input_gauge, input), (output, its_output)) = (io::pipe()?, io::pipe()?);
        let unstarted = |error: io::Error| {
            let advice = if launch.is_jump { "; --jump needs OpenSSH's client in PATH" } else { "" };
            DialError::Final(format!("cannot run {}: {}{advice}", launch.name, error_text(&error)))
        };
        let group = Group::start(&newsroom).map_err(unstarted)?;
        launch.command.stdin(input_gauge.try_clone()?).stdout(its_output).stderr(Stdio::piped());
        newsroom.follow(group.spawn(&mut launch.command).map_err(unstarted)?)?;
        descriptor::enlarge_pipe(output.as_fd());
        let bell = newsroom.bell.as_fd();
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
            questions: Questions::default(),
            group,
            newsroom,
            input: Some(input),
            input_gauge,
            output,
            written: 0,
            has_spoken: false,
            quiet_since: now,
            prove_by: None,
            output_ended_at: None,
        })
    }

    /// Looks after the child's questions during a dial, as [`Questions::attend`] does.
    pub fn attend(&mut self, now: Instant) -> Option<Duration> {
        self.newsroom.silence_bell();
        let was_asking = self.questions.is_open();
        let answering = self.questions.attend(&self.group, &self.newsroom, now);
        if was_asking || self.questions.is_open() {
            self.quiet_since = now;
        }
        answering
    }

    fn settles_at(&self) -> Instant {
        self.quiet_since + SILENT_START * if self.runs_ssh { 2 } else { 1 }
    }

    pub fn deadline(&self, now: Instant) -> Option<Instant> {
        self.questions.deadline().or(Some(self.settles_at()).filter(|&at| at > now))
    }

    /// Whether the child has settled down, and will not say when it has reached the host.
    pub fn is_mute(&self, now: Instant) -> bool {
        now >= self.settles_at() && !self.newsroom.news().log.is_openssh
    }

    /// Whether the host is reached, or, unless `must_prove`, may well be.
    pub fn is_through(&mut self, now: Instant, must_prove: bool) -> io::Result<bool> {
        // Whatever it wrote before it ended is in the pipe by now.
        let exited = self.has_exited();
        let has_ended = !matches!(exited, Ok(false));
        // In a session, reading tells of the end.
        if self.unread() > 0 || self.newsroom.news().log.channel_is_open || has_ended && self.written > 0 {
            return Ok(has_ended || !self.questions.is_surely_open());
        }
        if exited? {
            return Err(self.failure("ended without a byte from the host"));
        }
        Ok(!must_prove && self.is_mute(now))
    }

    /// Takes the terminal back. A child that is only thought to be through still has to meet `give_up_at`.
    pub fn end_dial(&mut self, give_up_at: Option<Instant>) {
        self.questions = Questions::default();
        let is_proved = self.written > 0 || self.newsroom.news().log.channel_is_open;
        self.prove_by = give_up_at.filter(|&at| !is_proved && self.newsroom.ring_at(at).is_ok());
    }

    /// Whether it has neither given nor taken a byte, so that the host is only assumed to be reached.
    pub fn is_unproved(&self) -> bool {
        !self.has_spoken && !self.newsroom.news().log.channel_is_open && self.untaken() as u64 == self.written
    }

    pub fn wants_terminal(&self) -> bool {
        self.newsroom.news().wants_terminal
    }

    fn failure(&self, what: &str) -> io::Error {
        let news = self.newsroom.news();
        let colon = if news.log.last_message.is_empty() { "" } else { ": " };
        // The shell's statuses for a command that it cannot run.
        let cannot_run = matches!(news.exit.and_then(|status| status.code()), Some(126 | 127));
        io::Error::other(HopFailure {
            sentence: format!("{} {what}{colon}{}", self.name, news.log.last_message),
            may_pass: !cannot_run && !news.log.failure_would_last,
        })
    }

    /// An exit with a bad status is an error.
    pub fn has_exited(&self) -> io::Result<bool> {
        let exit = self.newsroom.news().exit;
        match exit.map(|status| (status.code(), status.signal().unwrap_or_default())) {
            None => Ok(false),
            Some((Some(0), _)) => Ok(true),
            Some((Some(code), _)) => Err(self.failure(&format!("ended with status {code}"))),
            Some((None, signal)) => Err(self.failure(&format!("was ended by signal {signal}"))),
        }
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
                self.newsroom.ring_at(now + STATUS_WAIT)?;
            }
            Ok(0) => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => {}
            outcome => return outcome.inspect(|_| (self.prove_by, self.has_spoken) = (None, true)),
        }
        self.newsroom.silence_bell();
        let (exited, now) = (self.has_exited(), Instant::now());
        if self.unread() > 0 {
            return Err(ErrorKind::Interrupted.into());
        }
        if self.prove_by.take_if(|at| *at <= now).is_some()
            && self.written > 0
            && self.untaken() as u64 == self.written
        {
            return Err(self.failure("took no input and gave no output within the time for connecting"));
        }
        match (exited?, self.output_ended_at) {
            (exited, Some(at)) if exited || now >= at + STATUS_WAIT => Ok(0),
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
    pub fn untaken(&self) -> usize {
        ioctl_fionread(&self.input_gauge).unwrap_or(0) as usize
    }

    pub fn end_input(&mut self) {
        self.input = None;
    }

    /// Whether ssh has taken much more than it is known to have passed on.
    pub fn holds_input(&self) -> bool {
        self.runs_ssh && self.written.saturating_sub(self.newsroom.news().log.forwarded) > UNREPORTED
    }

    /// How much input an ssh that has ended is known to have dropped, at least.
    pub fn dropped_input(&self) -> u64 {
        let log = &self.newsroom.news().log;
        if log.counts_closely {
            self.written.saturating_sub(log.forwarded).saturating_sub(UNREPORTED)
        } else {
            0
        }
    }

    pub fn forwarded_at(&self) -> Option<Instant> {
        self.newsroom.news().forwarded_at
    }
}

impl Drop for Child {
    /// The waits are short, and a child that ends as it should cuts them shorter.
    fn drop(&mut self) {
        if self.input.take().is_some() && self.written > 0 {
            self.newsroom.await_exit(END_WAIT);
        }
        self.newsroom.news().dismissed = true;
        self.group.signal(Signal::TERM);
        self.group.signal(Signal::CONT);
        self.newsroom.await_exit(END_WAIT);
    }
}
