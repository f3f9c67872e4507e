//! Child processes: starting one, signalling it together with what it has started, and learning how it ended.

mod group;
mod shell;

pub use group::ProcessGroup;
pub use shell::{PipedProgram, Subshell, cannot_run};

use rustix::process::{Pid, Signal, kill_process, kill_process_group};
use std::io;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, ExitStatus};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// How long a child gets to tidy up when we end it. The event loop stands still meanwhile, so this is short.
pub const EXIT_GRACE_PERIOD: Duration = Duration::from_millis(100);

/// Which process group a child runs in. That decides whether it can use the terminal, and how it is
/// signalled.
#[derive(Clone, Copy)]
pub enum Placement {
    /// In our own group, so that it shares the terminal with us.
    OurGroup,
    /// In a session of its own, without a terminal.
    NewSession,
    /// In the background, in the [`ProcessGroup`] with this ID.
    Group(Pid),
}

/// A running or ended child. A thread reaps it, so dropping this neither waits for it nor ends it.
pub struct ChildProcess {
    pid: Pid,
    placement: Placement,
    exit: Arc<ExitSlot>,
}

/// Where the reaping thread leaves a child's status.
#[derive(Default)]
struct ExitSlot {
    status: Mutex<Option<ExitStatus>>,
    filled: Condvar,
}

impl ExitSlot {
    fn lock(&self) -> MutexGuard<'_, Option<ExitStatus>> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl ChildProcess {
    /// Starts `command`. `on_exit` runs on another thread, once [`Self::exit_status`] has the status.
    pub fn spawn(
        command: &mut Command,
        placement: Placement,
        on_exit: impl FnOnce(ExitStatus) + Send + 'static,
    ) -> io::Result<Self> {
        match placement {
            Placement::OurGroup => {}
            // SAFETY: the closure makes one system call, which is allowed between fork and exec.
            Placement::NewSession => {
                _ = unsafe { command.pre_exec(|| Ok(rustix::process::setsid().map(drop)?)) }
            }
            Placement::Group(id) => group::join(command, Some(id)),
        }
        let mut child = command.spawn()?;
        let process = Self { pid: Pid::from_child(&child), placement, exit: Arc::default() };
        log::debug!("started {} as process {}", command.get_program().display(), process.pid);
        let exit = Arc::clone(&process.exit);
        let reap = move || {
            // Waiting fails only while SIGCHLD is ignored, which `signals::watch` has ruled out.
            let status = child.wait().unwrap_or_default();
            *exit.lock() = Some(status);
            exit.filled.notify_all();
            on_exit(status);
        };
        std::thread::Builder::new().spawn(reap).inspect_err(|_| process.signal(Signal::KILL))?;
        Ok(process)
    }

    pub fn exit_status(&self) -> Option<ExitStatus> {
        *self.exit.lock()
    }

    /// Sends `signal` to the child and to the processes that it has started.
    pub fn signal(&self, signal: Signal) {
        match self.placement {
            // The ID of a child that has been reaped may be another process's by now.
            Placement::OurGroup if self.exit_status().is_some() => {}
            Placement::OurGroup => {
                for pid in with_descendants(self.pid) {
                    _ = kill_process(pid, signal);
                }
            }
            Placement::NewSession => _ = kill_process_group(self.pid, signal),
            Placement::Group(id) => _ = kill_process_group(id, signal),
        }
    }

    /// Sends `signal`, also to a child that is stopped, and waits up to [`EXIT_GRACE_PERIOD`] for its exit.
    pub fn end_with(&self, signal: Signal) {
        self.signal(signal);
        self.signal(Signal::CONT);
        drop(
            self.exit
                .filled
                .wait_timeout_while(self.exit.lock(), EXIT_GRACE_PERIOD, |status| status.is_none()),
        );
    }
}

/// Fails, unless `status` is 0, with the words that follow the program's name in a message.
pub fn check_status(status: ExitStatus) -> Result<(), String> {
    match status.code() {
        Some(0) => Ok(()),
        Some(code) => Err(format!("ended with status {code}")),
        None => Err(format!("was ended by signal {}", status.signal().unwrap_or_default())),
    }
}

/// A process and, where /proc lists them, its descendants.
fn with_descendants(pid: Pid) -> Vec<Pid> {
    let children = std::fs::read_to_string(format!("/proc/{pid}/task/{pid}/children")).unwrap_or_default();
    let children = children.split_whitespace().filter_map(|number| Pid::from_raw(number.parse().ok()?));
    std::iter::once(pid).chain(children.flat_map(with_descendants)).collect()
}
