//! The error of a command that cannot be parsed or run.

/// Why a command was not run.
#[derive(Debug, PartialEq)]
pub struct CommandError {
    pub text: String,
    /// The classic client prints this error on standard output, where scripts look for it.
    pub on_stdout: bool,
}

impl CommandError {
    pub fn new(text: impl Into<String>) -> Self {
        Self { text: text.into(), on_stdout: false }
    }

    pub fn on_stdout(text: impl Into<String>) -> Self {
        Self { text: text.into(), on_stdout: true }
    }

    /// The error for wrong arguments. It has no text until `CommandSpec::with_usage` puts in the usage line.
    pub(super) fn usage() -> Self {
        Self::on_stdout("")
    }

    /// The error as one line that starts with `origin`, its file and line number.
    pub fn located(&self, origin: &str) -> String {
        format!("{origin}: {}", self.text.replace('\n', "  "))
    }
}
