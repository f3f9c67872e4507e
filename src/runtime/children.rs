//! The programs that the user has us run.

use super::cause;
use std::ffi::{OsStr, OsString};
use std::io;
use std::os::fd::BorrowedFd;
use std::os::unix::ffi::OsStrExt;
use std::process::{Child, Command, Stdio};

fn user_shell() -> OsString {
    std::env::var_os("SHELL").filter(|shell| !shell.is_empty()).unwrap_or("/bin/sh".into())
}

fn shell_command(line: &[u8]) -> Command {
    let mut shell = Command::new(user_shell());
    if !line.is_empty() {
        shell.arg("-c").arg(OsStr::from_bytes(line));
    }
    shell
}

fn cannot_run(error: &io::Error) -> String {
    format!("cannot run {}: {}", user_shell().display(), cause(error))
}

/// The rest of redirected input is not the shell's to read, so it gets only a `terminal`.
pub fn subshell(line: &[u8], terminal: Option<BorrowedFd>) -> Result<Child, String> {
    let input = terminal.map_or(Ok(Stdio::null()), |fd| fd.try_clone_to_owned().map(Stdio::from));
    input.and_then(|input| shell_command(line).stdin(input).spawn()).map_err(|error| cannot_run(&error))
}
