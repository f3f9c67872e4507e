//! A device's password, from a command's output or from the terminal.

use crate::client::context::ClientContext;
use crate::client::event::Effect;
use crate::text::{CR, LF, decode_file};
use std::os::unix::ffi::OsStrExt;

/// Only this much of a command's output is looked at.
const LONGEST: usize = 64 * 1024;

/// Collects what `--password-command` prints, or what the user types with echo off.
#[derive(Default)]
pub struct PasswordReader {
    text: Vec<u8>,
    from_command: bool,
}

impl PasswordReader {
    /// Runs the command or asks the user. The terminal must be as the user had it, since a command may ask on
    /// it too.
    pub fn start(cx: &mut ClientContext, host: &str) -> Self {
        let who = cx.settings.user.as_ref().map(|user| format!("{}@", user.display())).unwrap_or_default();
        cx.request(match &cx.settings.password_command {
            Some(line) => Effect::Capture(line.as_bytes().to_vec()),
            None => Effect::AskPassword(format!("Password for {who}{host}: ")),
        });
        Self { text: Vec::new(), from_command: cx.settings.password_command.is_some() }
    }

    /// Returns whether the user has finished typing.
    pub fn handle_read(&mut self, bytes: &[u8]) -> bool {
        self.text.extend(bytes.iter().take(LONGEST - self.text.len()));
        !self.from_command && bytes.contains(&LF)
    }

    /// Whether a command gives the password. Its reading ends with its exit status, not with its output.
    pub fn is_from_command(&self) -> bool {
        self.from_command
    }

    /// The first line that was read; `None` if nothing was.
    pub fn finish(self) -> Option<Vec<u8>> {
        // The command may print a file that Windows has saved, with a byte-order mark or as UTF-16.
        let text = if self.from_command { decode_file(&self.text) } else { self.text.as_slice().into() };
        let line = text.split(|&byte| byte == LF).next()?;
        (!text.is_empty()).then(|| line.strip_suffix(&[CR]).unwrap_or(line).to_vec())
    }
}
