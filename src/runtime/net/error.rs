//! Why a connection could not be made.

use super::resolve::LookupFailure;
use crate::runtime::error_text;
use std::io;

/// What a proxy, a tunnel's program or the server did wrong, as a sentence that names it.
#[derive(Debug, thiserror::Error)]
#[error("{sentence}")]
pub struct HopFailure {
    pub sentence: String,
    pub may_pass: bool,
}

#[derive(Debug, thiserror::Error)]
pub enum DialError {
    #[error(
        "Server lookup failure:  {host}:{port}, {}\ntelnet: could not resolve {host}: {}",
        failure.words,
        verdict(failure)
    )]
    Lookup { host: String, port: u16, failure: LookupFailure },
    #[error("telnet: Unable to connect to remote host: {}", error_text(.0))]
    Connect(#[from] io::Error),
    /// Trying again would not help.
    #[error("telnet: {0}")]
    Final(String),
}

fn verdict(failure: &LookupFailure) -> &'static str {
    match failure.is_outage {
        true => "the name service is not answering; check the network and DNS, or give an address",
        false => "unknown host",
    }
}

impl DialError {
    pub(super) fn hop(sentence: String, may_pass: bool) -> Self {
        io::Error::other(HopFailure { sentence, may_pass }).into()
    }

    /// The same failure, when it was `proxy` that we were trying to reach.
    pub(super) fn on_the_way_to(self, proxy: &str) -> Self {
        let why = match &self {
            Self::Lookup { failure, .. } => verdict(failure).into(),
            Self::Connect(error) => error_text(error),
            Self::Final(_) => return self,
        };
        let may_pass = !matches!(&self, Self::Lookup { failure, .. } if !failure.is_outage);
        Self::hop(format!("cannot reach {proxy}: {why}"), may_pass)
    }

    /// Whether another attempt may succeed; `known` says that the host has been reached before.
    pub fn may_pass(&self, known: bool) -> bool {
        match self {
            Self::Connect(error) => hop_failure(error).is_none_or(|failure| failure.may_pass),
            Self::Lookup { .. } => known,
            Self::Final(_) => false,
        }
    }
}

pub fn hop_failure(error: &io::Error) -> Option<&HopFailure> {
    error.get_ref()?.downcast_ref()
}
