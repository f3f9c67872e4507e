//! What the process's environment says about the user.

use crate::protocol::environ::Environment;
use std::ffi::{CStr, OsString};
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// The value of `${NAME}`.
pub fn variable(name: &str) -> Option<Vec<u8>> {
    std::env::var_os(name).map(OsString::into_vec)
}

/// Every variable, with only DISPLAY and PRINTER exported, as in the classic client.
pub fn inherited() -> Environment {
    let mut environment = Environment::default();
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

/// The name for `-a`.
pub fn login_name() -> Option<Vec<u8>> {
    variable("USER").or_else(|| variable("LOGNAME")).or_else(|| {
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
pub fn terminal_is_ansi() -> bool {
    let name = variable("TERM").unwrap_or_default().to_ascii_lowercase();
    !matches!(&name[..], b"" | b"dumb" | b"unknown" | b"emacs" | b"cons25")
}

/// Whether the terminal is one of those that wrap their rows anew on a resize. xterm itself does not.
pub fn terminal_reflows() -> bool {
    let name = String::from_utf8_lossy(&variable("TERM").unwrap_or_default()).into_owned();
    ["tmux", "screen", "kitty", "alacritty", "foot", "ghostty"].iter().any(|known| name.contains(known))
        || ["VTE_VERSION", "KONSOLE_VERSION", "TERM_PROGRAM", "WT_SESSION"]
            .iter()
            .any(|mark| variable(mark).is_some())
}
