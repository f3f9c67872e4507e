//! What threads find out about a child: its messages, and its end. They wake the loop through a socket.

use crate::handshake::ssh_log::SshLog;
use crate::runtime::process::{ChildProcess, Placement, ProcessGroup};
use rustix::process::Signal;
use std::fs::File;
use std::io::{self, IsTerminal, Read, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, ExitStatus, Stdio};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::Builder;
use std::time::{Duration, Instant};

/// How long an ended child's last message is waited for. A process that it left may keep the pipe open.
const LAST_MESSAGE_TIMEOUT: Duration = Duration::from_millis(100);

#[derive(Default)]
pub struct TunnelState {
    pub log: SshLog,
    /// When a jump host last said that it had passed input on.
    pub forwarded_at: Option<Instant>,
    pub exit: Option<ExitStatus>,
    /// The child has stopped, for touching the terminal.
    pub wants_terminal: bool,
    /// Ctrl-Z has stopped it.
    pub suspended: bool,
    /// Ctrl-C or Ctrl-\ has reached it.
    pub interrupt: Option<Signal>,
    /// We are ending it, so its complaints about that are not for the user.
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

pub struct TunnelMonitor {
    state: Mutex<TunnelState>,
    changed: Condvar,
    wake_sender: UnixStream,
    pub wake_receiver: UnixStream,
}

impl TunnelMonitor {
    pub fn new(log: SshLog) -> io::Result<Arc<Self>> {
        let (ringer, bell) = UnixStream::pair()?;
        ringer.set_nonblocking(true)?;
        bell.set_nonblocking(true)?;
        let news = Mutex::new(TunnelState { log, ..TunnelState::default() });
        Ok(Arc::new(Self { state: news, changed: Condvar::new(), wake_sender: ringer, wake_receiver: bell }))
    }

    pub fn state(&self) -> MutexGuard<'_, TunnelState> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn update(&self, change: impl FnOnce(&mut TunnelState)) {
        change(&mut self.state());
        self.changed.notify_all();
        _ = (&self.wake_sender).write(&[0]);
    }

    pub fn clear_wakeups(&self) {
        _ = (&self.wake_receiver).read(&mut [0; 256]);
    }

    /// Wakes the loop at `time`, for an open connection has no deadline of its own.
    pub fn wake_at(self: &Arc<Self>, time: Instant) -> io::Result<()> {
        let newsroom = Arc::clone(self);
        let ring = move || {
            newsroom.await_exit(time.saturating_duration_since(Instant::now()));
            newsroom.update(|_| {});
        };
        Builder::new().spawn(ring).map(drop)
    }

    pub fn await_exit(&self, at_most: Duration) {
        drop(self.changed.wait_timeout_while(self.state(), at_most, |news| news.exit.is_none()));
    }

    /// Starts `command` in a new process group, and watches both.
    pub fn spawn(self: &Arc<Self>, command: &mut Command) -> io::Result<(ProcessGroup, ChildProcess)> {
        let [for_signals, for_messages, for_exit] = [(); 3].map(|()| Arc::clone(self));
        let group =
            ProcessGroup::start(move |signal| for_signals.update(|state| state.note_signal(Some(signal))))?;
        let ((messages, its_stderr), (relaying, relayed)) = (io::pipe()?, mpsc::channel::<()>());
        Builder::new().spawn(move || {
            for_messages.relay_stderr(messages.into());
            drop(relaying);
        })?;
        let process =
            ChildProcess::spawn(command.stderr(its_stderr), Placement::Group(group.id), move |status| {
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

    fn relay_stderr(&self, messages: OwnedFd) {
        // With a descriptor of its own, this thread never holds a lock that the loop wants.
        let mut errors = io::stderr().as_fd().try_clone_to_owned().map(File::from).ok();
        let (is_terminal, mut buffer) = (io::stderr().is_terminal(), [0; 4096]);
        while let Ok(count @ 1..) = rustix::io::retry_on_intr(|| rustix::io::read(&messages, &mut buffer)) {
            let mut news = self.state();
            errors.take_if(|_| news.terminating);
            let (was_open, forwarded) = (news.log.channel_is_open, news.log.forwarded);
            let text = news.log.handle_received(&buffer[..count]);
            if news.log.forwarded > forwarded {
                news.forwarded_at = Some(Instant::now());
            }
            let has_opened = news.log.channel_is_open != was_open;
            drop(news);
            let text = if is_terminal { with_crlf(&text) } else { text };
            errors.take_if(|errors| errors.write_all(&text).is_err());
            if has_opened {
                self.update(|_| {});
            }
        }
    }
}

/// The terminal may be raw.
fn with_crlf(text: &[u8]) -> Vec<u8> {
    text.split(|&byte| byte == b'\n').collect::<Vec<_>>().join(&b"\r\n"[..])
}
