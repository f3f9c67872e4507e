//! Why a connection could not be made.

use super::resolve::LookupError;
use crate::runtime::error_text;
use std::io;

/// A failure of a proxy, a tunnel's process or a server before TLS. It travels inside an `io::Error`.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct HopError {
    /// A sentence that names the proxy, program or server that failed.
    pub message: String,
    /// Another attempt may succeed.
    pub retryable: bool,
}

/// Why an attempt to connect failed. It is shown as the whole message, in the classic client's words.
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
    pub(super) fn hop(message: String, retryable: bool) -> Self {
        io::Error::other(HopError { message, retryable }).into()
    }

    /// Rewords a failure to look up or connect to `proxy`, so that it is not taken for the host's.
    pub(super) fn while_reaching_proxy(self, proxy: &str) -> Self {
        let why = match &self {
            Self::Lookup { failure, .. } => lookup_advice(failure).into(),
            Self::Connect(error) => error_text(error),
            Self::Permanent(_) => return self,
        };
        let retryable = !matches!(&self, Self::Lookup { failure, .. } if !failure.is_temporary);
        Self::hop(format!("cannot reach {proxy}: {why}"), retryable)
    }

    /// Whether another attempt may succeed. A name that cannot be looked up is taken for a typing mistake,
    /// unless the host has been reached before.
    pub fn is_retryable(&self, reached_before: bool) -> bool {
        match self {
            Self::Connect(error) => as_hop_error(error).is_none_or(|failure| failure.retryable),
            Self::Lookup { .. } => reached_before,
            Self::Permanent(_) => false,
        }
    }
}

/// The `HopError` inside `error`, if it has one.
pub fn as_hop_error(error: &io::Error) -> Option<&HopError> {
    error.get_ref()?.downcast_ref()
}
