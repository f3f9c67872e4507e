//! Why a connection could not be made.

use crate::runtime::cause;
use std::io;

#[derive(Debug, thiserror::Error)]
pub enum DialError {
    #[error("Server lookup failure:  {host}:{port}, {why}\ntelnet: could not resolve {host}: unknown host")]
    Lookup { host: String, port: u16, why: String },
    #[error("telnet: Unable to connect to remote host: {}", cause(.0))]
    Connect(#[from] io::Error),
    /// Trying again would not help.
    #[error("telnet: {0}")]
    Final(String),
}

impl DialError {
    /// Whether another attempt may succeed; `known` says that the host has been reached before.
    pub fn may_pass(&self, known: bool) -> bool {
        match self {
            Self::Connect(_) => true,
            Self::Lookup { .. } => known,
            Self::Final(_) => false,
        }
    }
}
