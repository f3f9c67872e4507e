//! A background process group that cannot outlive this process.
//!
//! Its leader is a shell that only waits on a pipe from us, and kills the group when that pipe closes. So
//! even our death by SIGKILL leaves nothing behind. The terminal signals a whole group, so what happens to
//! the leader also shows that a member has touched the terminal, or that the user has pressed Ctrl-C or
//! Ctrl-Z.

use rustix::process::{Pid, Signal, WaitOptions};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{ChildStdin, Command, Stdio};

const LEADER_SCRIPT: &str = "trap '' TERM HUP; read -r line; kill -s KILL 0";

/// A process group for children to join. Dropping it kills every member.
pub struct ProcessGroup {
    pub id: Pid,
    _leader_stdin: Option<ChildStdin>,
}

impl ProcessGroup {
    /// `on_signal` runs on another thread, with each signal that stops or ends the group's leader.
    pub fn start(on_signal: impl Fn(i32) + Send + 'static) -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", LEADER_SCRIPT]).env_clear();
        shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        join(&mut shell, None);
        let mut leader = shell.spawn()?;
        let id = Pid::from_child(&leader);
        std::thread::Builder::new().spawn(move || watch_leader(id, on_signal))?;
        Ok(Self { id, _leader_stdin: leader.stdin.take() })
    }

    pub fn signal(&self, signal: Signal) {
        _ = rustix::process::kill_process_group(self.id, signal);
    }
}

impl Drop for ProcessGroup {
    fn drop(&mut self) {
        self.signal(Signal::KILL);
    }
}

/// Makes `command` start in the group `id`, or lead a new one, with no signal ignored or blocked.
pub(super) fn join(command: &mut Command, id: Option<Pid>) {
    // SAFETY: these calls may be made between fork and exec, and `none` is set before it is read.
    let reset_signals = || unsafe {
        (1..32).for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
        let mut none = std::mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
        Ok(())
    };
    // SAFETY: as above.
    unsafe { command.process_group(Pid::as_raw(id)).pre_exec(reset_signals) };
}

/// Reports the signals that stop or end the leader, and reaps it.
fn watch_leader(leader: Pid, on_signal: impl Fn(i32)) {
    let wait = || rustix::process::waitpid(Some(leader), WaitOptions::UNTRACED);
    while let Ok(Some((_, status))) = rustix::io::retry_on_intr(wait) {
        if let Some(signal) = status.stopping_signal().or(status.terminating_signal()) {
            on_signal(signal);
        }
        if !status.stopped() {
            break;
        }
    }
}
