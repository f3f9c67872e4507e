//! The ways in which a run ends.

use std::io;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Status {
    Success,
    Failure,
    Usage,
    TimedOut,
    /// The process should end as this signal would have ended it.
    Signal(i32),
}

/// The end of the run, with what is left to say on standard error.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct Exit {
    pub status: Status,
    pub message: String,
}

impl Exit {
    pub fn silent(status: Status) -> Self {
        Self { status, message: String::new() }
    }

    /// An error, under the program's name.
    pub fn new(status: Status, why: impl std::fmt::Display) -> Self {
        Self { status, message: format!("telnet: {why}") }
    }
}

impl From<io::Error> for Exit {
    fn from(error: io::Error) -> Self {
        Self::new(Status::Failure, cause(&error))
    }
}

/// The system's words for an error, without Rust's "(os error N)".
pub fn cause(error: &io::Error) -> String {
    let text = error.to_string();
    text.split_once(" (os error").map_or(text.as_str(), |(words, _)| words).into()
}
