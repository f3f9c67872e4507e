//! A process group for a child and all that it starts, which ends with us.
//!
//! Its leader is a shell that only waits on a pipe from us, and kills the group when that closes. So even a
//! SIGKILL leaves nothing behind. The terminal signals a whole group, so the leader also shows when any member
//! has touched the terminal, or the user has pressed Ctrl-C or Ctrl-Z.

use super::monitor::TunnelMonitor;
use rustix::process::{Pid, Signal, WaitOptions};
use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::Arc;

const LEADER_SCRIPT: &str = "trap '' TERM HUP; read -r line; kill -s KILL 0";

pub struct ProcessGroup {
    pub id: Pid,
    _leader_stdin: Option<ChildStdin>,
}

/// Starts `command` in the group `id`, or in a new one for 0, with no signal ignored or blocked.
fn spawn(command: &mut Command, id: i32) -> io::Result<Child> {
    // SAFETY: these calls may be made between fork and exec, and `none` is set before it is read.
    let reset = || unsafe {
        (1..32).for_each(|signal| _ = libc::signal(signal, libc::SIG_DFL));
        let mut none = std::mem::zeroed();
        libc::sigemptyset(&mut none);
        libc::sigprocmask(libc::SIG_SETMASK, &none, std::ptr::null_mut());
        Ok(())
    };
    // SAFETY: as above.
    unsafe { command.process_group(id).pre_exec(reset) }.spawn()
}

impl ProcessGroup {
    pub fn start(newsroom: &Arc<TunnelMonitor>) -> io::Result<Self> {
        let mut shell = Command::new("/bin/sh");
        shell
            .args(["-c", LEADER_SCRIPT])
            .env_clear()
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::null());
        let mut leader = spawn(&mut shell, 0)?;
        let (id, newsroom) = (Pid::from_child(&leader), Arc::clone(newsroom));
        std::thread::Builder::new().spawn(move || watch_leader(id, &newsroom))?;
        Ok(Self { id, _leader_stdin: leader.stdin.take() })
    }

    pub fn spawn(&self, command: &mut Command) -> io::Result<Child> {
        spawn(command, self.id.as_raw_pid())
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

/// Reports what happens to the leader, and reaps it.
fn watch_leader(leader: Pid, newsroom: &TunnelMonitor) {
    let wait = || rustix::process::waitpid(Some(leader), WaitOptions::UNTRACED);
    while let Ok(Some((_, status))) = rustix::io::retry_on_intr(wait) {
        newsroom.update(|news| news.note_signal(status.stopping_signal().or(status.terminating_signal())));
        if !status.stopped() {
            break;
        }
    }
}
