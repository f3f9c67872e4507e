//! A pseudo-terminal, and a program started on it as a shell would start it.

use rustix::fs::{Mode, OFlags};
use rustix::pty::{self, OpenptFlags};
use rustix::termios::{self, Winsize};
use std::fs::File;
use std::os::unix::process::CommandExt;
use std::process::Command;

pub struct Pty {
    pub master: File,
    pub slave: File,
}

impl Pty {
    pub fn open() -> Self {
        let flags = OpenptFlags::RDWR | OpenptFlags::NOCTTY;
        // Where it can be had at once, no other test's child inherits the terminal in between.
        #[cfg(any(target_os = "linux", target_os = "freebsd", target_os = "netbsd"))]
        let flags = flags | OpenptFlags::CLOEXEC;
        let master = pty::openpt(flags).unwrap();
        rustix::io::fcntl_setfd(&master, rustix::io::FdFlags::CLOEXEC).unwrap();
        pty::grantpt(&master).unwrap();
        pty::unlockpt(&master).unwrap();
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::CLOEXEC;
        let slave =
            rustix::fs::open(pty::ptsname(&master, Vec::new()).unwrap(), flags, Mode::empty()).unwrap();
        let pty = Self { master: master.into(), slave: slave.into() };
        pty.resize(80, 24);
        pty
    }

    pub fn resize(&self, columns: u16, rows: u16) {
        termios::tcsetwinsize(
            &self.master,
            Winsize { ws_col: columns, ws_row: rows, ws_xpixel: 0, ws_ypixel: 0 },
        )
        .unwrap();
    }

    /// Makes this the command's three streams and its controlling terminal.
    pub fn attach(&self, command: &mut Command) {
        let slave = || self.slave.try_clone().unwrap();
        command.stdin(slave()).stdout(slave()).stderr(slave());
        let become_leader = || {
            rustix::process::setsid()?;
            Ok(rustix::process::ioctl_tiocsctty(rustix::stdio::stdin())?)
        };
        // SAFETY: the closure makes two system calls, which is allowed between fork and exec.
        unsafe { command.pre_exec(become_leader) };
    }
}

/// A number from the process's status in /proc, such as `VmHWM`.
#[cfg(target_os = "linux")]
pub fn process_figure(pid: u32, name: &str) -> u64 {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(name)?.strip_prefix(':')).unwrap();
    line.split_whitespace().next().unwrap().parse().unwrap()
}

/// What `ps` has that is nearest to Linux's figure: for any kind of memory, what is resident now.
#[cfg(not(target_os = "linux"))]
pub fn process_figure(pid: u32, name: &str) -> u64 {
    let keyword = if name == "voluntary_ctxt_switches" { "nvcsw=" } else { "rss=" };
    let output = Command::new("ps").args(["-o", keyword, "-p", &pid.to_string()]).output().unwrap();
    String::from_utf8(output.stdout).unwrap().trim().parse().unwrap()
}
