//! The steps between a connected wire and a session. Each hands on the bytes that it read too far, except into
//! TLS.

use super::error::{DialError, hop_failure};
use super::tls::Tls;
use super::transport::Transport;
use crate::handshake::Handshake;
use crate::runtime::error_text;
use std::time::{Duration, Instant};

const VERDICT_PATIENCE: Duration = Duration::from_secs(1);

pub enum Step {
    /// A child reaches the host.
    Tunnel,
    Proxy(Handshake),
    Starttls(Handshake),
    /// Nothing may be unread when TLS starts.
    Hello,
    Handshake,
    /// For `--check`. In TLS 1.3 a server judges the client's certificate after the handshake; this waits for its
    /// refusal until the time that it holds.
    Verdict(Option<Instant>),
}

/// What the steps share.
pub struct Context<'a> {
    pub transport: &'a mut Transport,
    pub tls: &'a mut Option<Box<Tls>>,
    pub dialogue: &'a mut Vec<u8>,
    pub must_prove: bool,
    pub now: Instant,
}

impl Step {
    /// Returns whether the step is done.
    pub fn advance(&mut self, context: Context) -> Result<bool, DialError> {
        let Context { transport, tls, dialogue, must_prove, now } = context;
        match self {
            Self::Tunnel => {
                Ok(transport.child().map_or(Ok(true), |child| child.has_connected(now, must_prove))?)
            }
            Self::Proxy(handshake) => {
                let proxy = transport.hop().unwrap_or_default().to_string();
                converse(handshake, transport, &proxy)
            }
            Self::Starttls(handshake) => {
                let outcome = converse(handshake, transport, "the server");
                dialogue.append(&mut handshake.output.transcript);
                if outcome.as_ref().is_ok_and(|&done| done) && transport.unread() > 0 {
                    let why = "the server sent clear text behind its go-ahead for TLS, as someone on the way who \
                               forges answers would; nothing was sent to it, so try another network or its TLS port";
                    return Err(DialError::Final(why.into()));
                }
                outcome
            }
            Self::Hello => {
                if transport.unread() > 0 {
                    let why = "TLS handshake failed: the server sent clear text where TLS should start; does this \
                               port speak TLS? If it upgrades on request, use --starttls";
                    return Err(DialError::Final(why.into()));
                }
                tls.take().into_iter().for_each(|tls| transport.start_tls(tls));
                Ok(true)
            }
            Self::Handshake => transport.shake_hands(),
            Self::Verdict(_) if !(must_prove && transport.was_asked_for_identity()) => Ok(true),
            Self::Verdict(until) => {
                let heard =
                    transport.read(&mut [0], false).map_err(|error| DialError::Final(error_text(&error)))?;
                Ok(heard.is_some() || now >= *until.get_or_insert(now + VERDICT_PATIENCE))
            }
        }
    }

    /// Ends the sentence "Connection timed out".
    pub fn delay(&self, hop: &str) -> String {
        match self {
            Self::Tunnel => format!(" while waiting for {hop} to reach it"),
            Self::Proxy(_) => format!(" while waiting for {hop} to answer"),
            Self::Starttls(_) => {
                " before the server agreed to TLS; if this port speaks TLS from the start, use --tls".into()
            }
            Self::Hello | Self::Handshake | Self::Verdict(_) => {
                " in the TLS handshake; does this port speak TLS?".into()
            }
        }
    }
}

/// Moves a dialogue with `peer` along; returns whether it has succeeded.
fn converse(handshake: &mut Handshake, transport: &mut Transport, peer: &str) -> Result<bool, DialError> {
    let mut buffer = [0; 4096];
    loop {
        let transmit = &mut handshake.output.transmit;
        while let Some(count @ 1..) = (!transmit.is_empty()).then(|| transport.write(transmit, false)) {
            transmit.drain(..count);
        }
        let count = match transport.read(&mut buffer, false) {
            Ok(None) => return Ok(false),
            Ok(Some(count @ 1..)) => count,
            Err(error) if hop_failure(&error).is_some() => return Err(error.into()),
            end => {
                let how = end.err().map(|error| format!(" ({})", error_text(&error))).unwrap_or_default();
                let sentence =
                    format!("{peer} hung up before it had answered{how}; check its port and protocol");
                return Err(DialError::hop(sentence, true));
            }
        };
        match handshake.handle_received(&buffer[..count]) {
            Ok(None) => {}
            Ok(Some(rest)) => {
                transport.hand_on(rest);
                return Ok(true);
            }
            Err(refusal) => {
                return Err(DialError::hop(format!("{peer} {}", refusal.reason), refusal.retryable));
            }
        }
    }
}
