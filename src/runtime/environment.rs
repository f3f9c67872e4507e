//! Looks up the environment, the user, the local time and the kind of terminal for the client.

use super::descriptor::is_same_file;
use super::terminal::{DEFAULT_SPEED, LocalTerminal};
use crate::client::event::{LocalTime, SystemInfo};
use crate::protocol::environ::TelnetEnvironment;
use rustix::stdio::{stderr, stdout};
use rustix::termios::isatty;
use std::ffi::{CStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::time::{Duration, SystemTime};

pub fn system_info(terminal: Option<&LocalTerminal>) -> SystemInfo {
    let (stdout_is_tty, stderr_is_stdout) = (isatty(stdout()), is_same_file(stdout(), stderr()));
    SystemInfo {
        stdin_is_tty: terminal.is_some(),
        stdout_is_tty,
        stderr_is_tty: if stderr_is_stdout { stdout_is_tty } else { isatty(stderr()) },
        stderr_is_stdout,
        ansi: terminal_is_ansi(),
        reflows: terminal_reflows(),
        speed: terminal.map_or((DEFAULT_SPEED, DEFAULT_SPEED), LocalTerminal::speed),
        keys: terminal.map(LocalTerminal::keys).unwrap_or_default(),
        background: terminal.is_some_and(|terminal| !terminal.is_foreground()),
        environment: inherited_environment(),
        env_var,
        login_name,
        local_time,
    }
}

fn local_time() -> LocalTime {
    let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
    // SAFETY: all zeros is a valid `tm`, and both pointers are to live values of the right type.
    let now = unsafe {
        let mut now: libc::tm = std::mem::zeroed();
        libc::localtime_r(&(since_epoch.as_secs() as _), &mut now);
        now
    };
    let seconds = now.tm_hour * 3600 + now.tm_min * 60 + now.tm_sec;
    LocalTime {
        year_month_day: [now.tm_year + 1900, now.tm_mon + 1, now.tm_mday],
        since_midnight: Duration::new(seconds.unsigned_abs().into(), since_epoch.subsec_nanos()),
    }
}

/// The value of `${NAME}`.
pub fn env_var(name: &str) -> Option<Vec<u8>> {
    std::env::var_os(name).map(OsString::into_vec)
}

/// Every variable, with only DISPLAY and PRINTER exported, as in the classic client.
fn inherited_environment() -> TelnetEnvironment {
    let mut environment = TelnetEnvironment::default();
    for (name, value) in std::env::vars_os() {
        let mut value = value.into_vec();
        let local_display = value.strip_prefix(b"unix").unwrap_or(&value);
        if name == "DISPLAY" && local_display.starts_with(b":") {
            // To the server, a display without a host would be its own.
            value = [rustix::system::uname().nodename().to_bytes(), local_display].concat();
        }
        let exported = (name == "DISPLAY" || name == "PRINTER") && !value.is_empty();
        environment.define(name.as_bytes(), &value, exported);
    }
    environment
}

/// The local user's name, which `-a` sends.
fn login_name() -> Option<Vec<u8>> {
    env_var("USER").or_else(|| env_var("LOGNAME")).or_else(|| {
        // SAFETY: the entry and its name are null or valid until the next such call, and only this thread
        // makes one.
        unsafe {
            libc::getpwuid(libc::getuid())
                .as_ref()
                .map(|entry| CStr::from_ptr(entry.pw_name).to_bytes().to_vec())
        }
    })
}

/// Whether the terminal takes escape sequences.
fn terminal_is_ansi() -> bool {
    let name = env_var("TERM").unwrap_or_default().to_ascii_lowercase();
    !matches!(&name[..], b"" | b"dumb" | b"unknown" | b"emacs" | b"cons25")
}

/// Whether the terminal is known to wrap its rows again when it is resized. xterm itself does not.
fn terminal_reflows() -> bool {
    let name = String::from_utf8_lossy(&env_var("TERM").unwrap_or_default()).into_owned();
    names_reflowing_terminal(&name)
        || ["VTE_VERSION", "KONSOLE_VERSION", "TERM_PROGRAM", "WT_SESSION"]
            .iter()
            .any(|name| env_var(name).is_some())
}

fn names_reflowing_terminal(term: &str) -> bool {
    ["tmux", "screen", "kitty", "alacritty", "foot", "ghostty"].iter().any(|known| term.contains(known))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn screen_and_tmux_wrap_their_rows_again_and_xterm_does_not() {
        let terms = ["screen", "screen-256color", "tmux-256color", "xterm-kitty", "xterm"];
        assert_eq!(terms.map(names_reflowing_terminal), [true, true, true, true, false]);
    }
}
