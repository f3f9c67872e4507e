//! The exit statuses, and the wording of errors from the operating system.

use crate::text::excerpt;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;

/// The result of anything that can end the run. An `Err` ends it, successfully or not.
pub type ExitResult<T = ()> = Result<T, Exit>;

/// How a run ended. `main` turns this into the exit status.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunStatus {
    Success,
    Failure,
    Usage,
    LoginRefused,
    CommandRejected,
    TimedOut,
    /// The status that a script gave to `quit`.
    Chosen(u8),
    /// The process should end as this signal would have ended it.
    Signal(i32),
}

impl RunStatus {
    pub fn is_success(self) -> bool {
        matches!(self, Self::Success | Self::Chosen(0))
    }
}

/// The decision to end the run, with the message for standard error, which may be empty.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Exit {
    pub status: RunStatus,
    pub message: String,
}

impl Exit {
    pub fn silent(status: RunStatus) -> Self {
        Self { status, message: String::new() }
    }

    /// The first line of the message, for diagnostics.
    pub fn reason(&self) -> &str {
        self.message
            .lines()
            .next()
            .map_or("there is nothing left to do", |line| line.trim_start_matches("telnet: "))
    }

    /// An error, under the program's name.
    pub fn new(status: RunStatus, why: impl std::fmt::Display) -> Self {
        Self { status, message: format!("telnet: {why}") }
    }
}

impl From<io::Error> for Exit {
    fn from(error: io::Error) -> Self {
        Self::new(RunStatus::Failure, error_text(&error))
    }
}

/// The message for a file operation that has failed: `failure`, the file's name, and the cause.
pub fn file_error(failure: &str, name: &OsStr, error: &io::Error) -> String {
    format!("{failure} {}: {}", excerpt(name.as_bytes()), error_text(error))
}

/// The message for a file that `sendfile` cannot read. A `secret` name is left out.
pub fn unreadable_file_error(name: &OsStr, secret: bool, error: &io::Error) -> String {
    file_error("cannot read", if secret { "the file".as_ref() } else { name }, error)
}

/// The system's words for an error, without Rust's "(os error N)".
pub fn error_text(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(text.as_str(), |(words, _)| words).into()
}
