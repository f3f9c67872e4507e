//! Where a statement comes from, and what it runs against.

use crate::exit::{Exit, RunStatus};
use crate::secrets::Secrets;
use crate::session::Session;
use crate::settings::Settings;
use crate::shell::Statement;
use std::time::Instant;

/// Where a statement came from, which decides what its failure means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StatementSource {
    Typed,
    Rc,
    Script,
}

/// A statement's place.
#[derive(Clone)]
pub struct StatementOrigin {
    pub source: StatementSource,
    /// Its file and line followed by a colon and a space, or nothing.
    pub prefix: String,
}

impl StatementOrigin {
    pub fn of(statement: &Statement, source: StatementSource) -> Self {
        Self {
            source,
            prefix: statement.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default(),
        }
    }

    pub fn failure(&self, status: RunStatus, why: impl std::fmt::Display) -> ScriptFailure {
        ScriptFailure { source: self.source, exit: Exit::new(status, format!("{}{why}", self.prefix)) }
    }
}

pub struct ScriptFailure {
    pub source: StatementSource,
    pub exit: Exit,
}

/// What a script runs against.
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
    /// The server's stream has ended.
    pub closed: bool,
    /// The server is being read, so its time runs.
    pub reading_server: bool,
}
