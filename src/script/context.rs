//! Where a statement came from, and what a script may use while it runs.

use crate::exit::{Exit, RunStatus};
use crate::secrets::Secrets;
use crate::session::Session;
use crate::settings::Settings;
use crate::shell::Statement;
use std::time::Instant;

/// Where a statement came from, which decides whether its failure ends the run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StatementSource {
    /// The `telnet>` prompt, or a bound key.
    Typed,
    /// `.telnetrc`.
    Rc,
    /// `--script`, `--run` or `--exec`.
    Script,
}

/// A statement's source and line, for its error messages.
#[derive(Clone)]
pub struct StatementOrigin {
    pub source: StatementSource,
    /// "FILE:LINE: ", or nothing for a statement that is in no file.
    pub prefix: String,
}

impl StatementOrigin {
    pub fn of(statement: &Statement, source: StatementSource) -> Self {
        Self {
            source,
            prefix: statement.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default(),
        }
    }

    /// The failure of this statement, with its file and line before `why`.
    pub fn failure(&self, status: RunStatus, why: impl std::fmt::Display) -> ScriptFailure {
        ScriptFailure { source: self.source, exit: Exit::new(status, format!("{}{why}", self.prefix)) }
    }
}

/// A statement that failed, with the exit that follows if the failure ends the run.
pub struct ScriptFailure {
    pub source: StatementSource,
    pub exit: Exit,
}

/// The parts of the client that a waiting statement uses.
pub struct ScriptContext<'a> {
    /// The present in [`TimeBase::Script`](crate::clock::TimeBase::Script), in which waits for the server run.
    pub now: Instant,
    /// The real time, in which `sleep` runs.
    pub real_now: Instant,
    pub settings: &'a Settings,
    pub secrets: &'a Secrets,
    pub env_var: fn(&str) -> Option<Vec<u8>>,
    /// The host, as errors name it.
    pub host_label: &'a str,
    pub session: Option<&'a mut Session>,
    /// The server has closed its side of the connection.
    pub closed: bool,
    /// The server is being read, so a time limit on its answer may expire.
    pub reading_server: bool,
}
