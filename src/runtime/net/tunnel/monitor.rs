//! Watches a tunnel's program from other threads: relays its standard error, and notes its stops and its
//! exit.

use crate::handshake::ssh_log::SshLog;
use crate::runtime::descriptor::open_pty;
use crate::runtime::process::{ChildProcess, Placement, ProcessGroup};
use rustix::process::Signal;
use rustix::termios::{OptionalActions, tcgetattr, tcsetattr};
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::Builder;
use std::time::{Duration, Instant};

/// How long the exit is held back for the program's last message. A process that it left may keep the stream
/// open.
const LAST_MESSAGE_TIMEOUT: Duration = Duration::from_millis(100);

/// What the watching threads have found out.
#[derive(Default)]
pub struct TunnelState {
    pub log: SshLog,
    /// When a jump host last said that it had passed input on.
    pub forwarded_at: Option<Instant>,
    pub exit: Option<ExitStatus>,
    /// The program has been stopped for touching the terminal.
    pub wants_terminal: bool,
    /// Ctrl-Z has stopped the program.
    pub suspended: bool,
    /// Ctrl-C or Ctrl-\ has reached the program.
    pub interrupt: Option<Signal>,
    /// We are ending the program, so its further messages are not shown.
    pub terminating: bool,
}

impl TunnelState {
    pub fn note_signal(&mut self, signal: Option<i32>) {
        match signal {
            Some(libc::SIGTTIN | libc::SIGTTOU) => self.wants_terminal = true,
            Some(libc::SIGTSTP) => self.suspended = true,
            Some(libc::SIGINT) => self.interrupt = Some(Signal::INT),
            Some(libc::SIGQUIT) => self.interrupt = Some(Signal::QUIT),
            _ => {}
        }
    }
}

/// The state that the threads share with the event loop, and the socket pair through which they wake it.
pub struct TunnelMonitor {
    state: Mutex<TunnelState>,
    changed: Condvar,
    wake_sender: UnixStream,
    pub wake_receiver: UnixStream,
}

impl TunnelMonitor {
    pub fn new(log: SshLog) -> io::Result<Arc<Self>> {
        let (wake_sender, wake_receiver) = UnixStream::pair()?;
        wake_sender.set_nonblocking(true)?;
        wake_receiver.set_nonblocking(true)?;
        let state = Mutex::new(TunnelState { log, ..TunnelState::default() });
        Ok(Arc::new(Self { state, changed: Condvar::new(), wake_sender, wake_receiver }))
    }

    pub fn state(&self) -> MutexGuard<'_, TunnelState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Changes the state, and wakes the event loop.
    pub fn update(&self, change: impl FnOnce(&mut TunnelState)) {
        change(&mut self.state());
        self.changed.notify_all();
        _ = (&self.wake_sender).write(&[0]);
    }

    pub fn clear_wakeups(&self) {
        _ = (&self.wake_receiver).read(&mut [0; 256]);
    }

    /// Wakes the loop at `time`, or at the program's exit if that is earlier. An open connection has no other
    /// timer.
    pub fn wake_at(self: &Arc<Self>, time: Instant) -> io::Result<()> {
        let monitor = Arc::clone(self);
        let wake = move || {
            monitor.await_exit(time.saturating_duration_since(Instant::now()));
            monitor.update(|_| {});
        };
        Builder::new().spawn(wake).map(drop)
    }

    pub fn await_exit(&self, timeout: Duration) {
        drop(self.changed.wait_timeout_while(self.state(), timeout, |state| state.exit.is_none()));
    }

    /// Starts `command` in a new process group, and watches both.
    pub fn spawn(
        self: &Arc<Self>,
        command: &mut Command,
        runs_ssh: bool,
    ) -> io::Result<(ProcessGroup, ChildProcess)> {
        let [for_signals, for_messages, for_exit] = [(); 3].map(|()| Arc::clone(self));
        let group =
            ProcessGroup::start(move |signal| for_signals.update(|state| state.note_signal(Some(signal))))?;
        let ((messages, its_stderr), (relaying, relayed)) =
            (stderr_channel(runs_ssh)?, mpsc::channel::<()>());
        Builder::new().spawn(move || {
            for_messages.relay_stderr(messages);
            drop(relaying);
        })?;
        let process =
            ChildProcess::spawn(command.stderr(its_stderr), Placement::Group(group.id), move |status| {
                log::debug!("the tunnel's program has ended ({status})");
                _ = relayed.recv_timeout(LAST_MESSAGE_TIMEOUT);
                for_exit.update(|state| {
                    state.exit = Some(status);
                    state.note_signal(status.signal());
                });
            });
        // The stream ends only when our copy of its writing end is closed too.
        command.stderr(Stdio::null());
        Ok((group, process?))
    }

    /// Parses the program's standard error until it ends, and copies the part that is for the user to our
    /// own.
    fn relay_stderr(&self, messages: OwnedFd) {
        // With a descriptor of its own, this thread never holds a lock that the loop wants.
        let mut errors = io::stderr().as_fd().try_clone_to_owned().map(File::from).ok();
        let (is_terminal, mut buffer) = (io::stderr().is_terminal(), [0; 8192]);
        loop {
            let count = rustix::io::retry_on_intr(|| rustix::io::read(&messages, &mut buffer)).unwrap_or(0);
            let mut state = self.state();
            if state.terminating {
                errors = None;
            }
            let (was_open, forwarded) = (state.log.channel_is_open, state.log.forwarded);
            let text =
                if count == 0 { state.log.handle_end() } else { state.log.handle_received(&buffer[..count]) };
            if state.log.forwarded > forwarded {
                state.forwarded_at = Some(Instant::now());
            }
            let has_opened = state.log.channel_is_open != was_open;
            drop(state);
            let text = if is_terminal { with_crlf(&text) } else { text };
            errors.take_if(|errors| errors.write_all(&text).is_err());
            if has_opened {
                self.update(|_| {});
            }
            if count == 0 {
                return;
            }
        }
    }
}

/// Returns the reading and the writing end of the program's standard error. ssh asks the user to touch a
/// security key only if that is a terminal, so it gets a pty where our own standard error is one.
fn stderr_channel(runs_ssh: bool) -> io::Result<(OwnedFd, OwnedFd)> {
    if runs_ssh
        && io::stderr().is_terminal()
        && let Ok((master, slave)) = open_pty()
    {
        // The line ends must arrive as they were written, because they tell ssh's messages from a banner.
        let mut modes = tcgetattr(&slave)?;
        modes.make_raw();
        tcsetattr(&slave, OptionalActions::Now, &modes)?;
        return Ok((master, slave));
    }
    io::pipe().map(|(reader, writer)| (reader.into(), writer.into()))
}

/// Puts CR before each LF, because the terminal may be raw.
fn with_crlf(text: &[u8]) -> Vec<u8> {
    text.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}
