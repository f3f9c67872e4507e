//! The ways in which a run ends.

use crate::text::excerpt;
use std::ffi::OsStr;
use std::io;
use std::os::unix::ffi::OsStrExt;

/// An `Err` ends the run, successfully or not.
pub type ExitResult<T = ()> = Result<T, Exit>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RunStatus {
    Success,
    Failure,
    Usage,
    /// A device refused the login, or rejected a command.
    LoginRefused,
    CommandRejected,
    TimedOut,
    /// The status that a script chose.
    Chosen(u8),
    /// The process should end as this signal would have ended it.
    Signal(i32),
}

impl RunStatus {
    pub fn is_success(self) -> bool {
        matches!(self, Self::Success | Self::Chosen(0))
    }
}

/// The end of the run, with what is left to say on standard error.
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

/// What could not be done with a file, and why.
pub fn file_error(failure: &str, name: &OsStr, error: &io::Error) -> String {
    format!("{failure} {}: {}", excerpt(name.as_bytes()), error_text(error))
}

/// The message for a file to send, whose name is left out if it is `secret`.
pub fn unreadable_file_error(name: &OsStr, secret: bool, error: &io::Error) -> String {
    file_error("cannot read", if secret { "the file".as_ref() } else { name }, error)
}

/// The system's words for an error, without Rust's "(os error N)".
pub fn error_text(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(text.as_str(), |(words, _)| words).into()
}
