//! What is said about a command that cannot be run.

/// Why a command was not run.
#[derive(Debug, PartialEq)]
pub struct CommandError {
    pub text: String,
    /// The classic client prints this one on standard output, where scripts look for it.
    pub on_stdout: bool,
}

impl CommandError {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), on_stdout: false }
    }

    pub fn on_stdout(text: impl Into<String>) -> Self {
        Self { text: text.into(), on_stdout: true }
    }

    /// The arguments do not fit. It has no text until the table of commands gives it the usage line.
    pub(super) fn usage() -> Self {
        Self::on_stdout("")
    }

    /// The cause on one line, behind the place where it was found.
    pub fn located(&self, origin: &str) -> String {
        format!("{origin}: {}", self.text.replace('\n', "  "))
    }
}
