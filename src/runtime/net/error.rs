//! Why a connection could not be made.

use super::resolve::LookupError;
use crate::runtime::error_text;
use std::io;

/// What a proxy, a tunnel's program or the server did wrong, as a sentence that names it.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct HopError {
    pub message: String,
    pub retryable: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum DialError {
    #[error(
        "Server lookup failure:  {host}:{port}, {}\ntelnet: could not resolve {host}: {}",
        failure.message,
        lookup_advice(failure)
    )]
    Lookup { host: String, port: u16, failure: LookupError },
    #[error("telnet: Unable to connect to remote host: {}", error_text(.0))]
    Connect(#[from] io::Error),
    /// Trying again would not help.
    #[error("telnet: {0}")]
    Permanent(String),
}

fn lookup_advice(failure: &LookupError) -> &'static str {
    match failure.is_temporary {
        true => "the name service is not answering; check the network and DNS, or give an address",
        false => "unknown host",
    }
}

impl DialError {
    pub(super) fn hop(sentence: String, may_pass: bool) -> Self {
        io::Error::other(HopError { message: sentence, retryable: may_pass }).into()
    }

    /// The same failure, when it was `proxy` that we were trying to reach.
    pub(super) fn while_reaching_proxy(self, proxy: &str) -> Self {
        let why = match &self {
            Self::Lookup { failure, .. } => lookup_advice(failure).into(),
            Self::Connect(error) => error_text(error),
            Self::Permanent(_) => return self,
        };
        let may_pass = !matches!(&self, Self::Lookup { failure, .. } if !failure.is_temporary);
        Self::hop(format!("cannot reach {proxy}: {why}"), may_pass)
    }

    /// Whether another attempt may succeed; `known` says that the host has been reached before.
    pub fn is_retryable(&self, known: bool) -> bool {
        match self {
            Self::Connect(error) => as_hop_error(error).is_none_or(|failure| failure.retryable),
            Self::Lookup { .. } => known,
            Self::Permanent(_) => false,
        }
    }
}

pub fn as_hop_error(error: &io::Error) -> Option<&HopError> {
    error.get_ref()?.downcast_ref()
}
