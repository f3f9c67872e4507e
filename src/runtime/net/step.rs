//! The steps between a connected wire and a session. Each hands on the bytes that it read too far, except into
//! TLS.

use super::error::{DialError, as_hop_error};
use super::tls::TlsLayer;
use super::transport::Transport;
use crate::handshake::Handshake;
use crate::runtime::error_text;
use std::time::{Duration, Instant};

const CLIENT_AUTH_TIMEOUT: Duration = Duration::from_secs(1);

pub enum DialStep {
    /// A child reaches the host.
    AwaitTunnel,
    Proxy(Handshake),
    Starttls(Handshake),
    /// Nothing may be unread when TLS starts.
    BeginTls,
    TlsHandshake,
    /// For `--check`. In TLS 1.3 a server judges the client's certificate after the handshake; this waits for its
    /// refusal until the time that it holds.
    AwaitClientAuth(Option<Instant>),
}

/// What the steps share.
pub struct DialContext<'a> {
    pub transport: &'a mut Transport,
    pub tls: &'a mut Option<Box<TlsLayer>>,
    pub starttls_transcript: &'a mut Vec<u8>,
    pub must_prove: bool,
    pub now: Instant,
}

impl DialStep {
    /// Returns whether the step is done.
    pub fn advance(&mut self, context: DialContext) -> Result<bool, DialError> {
        let DialContext { transport, tls, starttls_transcript: dialogue, must_prove, now } = context;
        match self {
            Self::AwaitTunnel => {
                Ok(transport.child().map_or(Ok(true), |child| child.has_connected(now, must_prove))?)
            }
            Self::Proxy(handshake) => {
                let proxy = transport.hop_name().unwrap_or_default().to_string();
                drive_handshake(handshake, transport, &proxy)
            }
            Self::Starttls(handshake) => {
                let outcome = drive_handshake(handshake, transport, "the server");
                dialogue.append(&mut handshake.output.transcript);
                if outcome.as_ref().is_ok_and(|&done| done) && transport.unread() > 0 {
                    let why = "the server sent clear text behind its go-ahead for TLS, as someone on the way who \
                               forges answers would; nothing was sent to it, so try another network or its TLS port";
                    return Err(DialError::Permanent(why.into()));
                }
                outcome
            }
            Self::BeginTls => {
                if transport.unread() > 0 {
                    let why = "TLS handshake failed: the server sent clear text where TLS should start; does this \
                               port speak TLS? If it upgrades on request, use --starttls";
                    return Err(DialError::Permanent(why.into()));
                }
                tls.take().into_iter().for_each(|tls| transport.start_tls(tls));
                Ok(true)
            }
            Self::TlsHandshake => transport.advance_tls_handshake(),
            Self::AwaitClientAuth(_) if !(must_prove && transport.client_cert_requested()) => Ok(true),
            Self::AwaitClientAuth(until) => {
                let heard = transport
                    .read(&mut [0], false)
                    .map_err(|error| DialError::Permanent(error_text(&error)))?;
                Ok(heard.is_some() || now >= *until.get_or_insert(now + CLIENT_AUTH_TIMEOUT))
            }
        }
    }

    /// Ends the sentence "Connection timed out".
    pub fn timeout_detail(&self, hop: &str) -> String {
        match self {
            Self::AwaitTunnel => format!(" while waiting for {hop} to reach it"),
            Self::Proxy(_) => format!(" while waiting for {hop} to answer"),
            Self::Starttls(_) => {
                " before the server agreed to TLS; if this port speaks TLS from the start, use --tls".into()
            }
            Self::BeginTls | Self::TlsHandshake | Self::AwaitClientAuth(_) => {
                " in the TLS handshake; does this port speak TLS?".into()
            }
        }
    }
}

/// Moves a dialogue with `peer` along; returns whether it has succeeded.
fn drive_handshake(
    handshake: &mut Handshake,
    transport: &mut Transport,
    peer: &str,
) -> Result<bool, DialError> {
    let mut buffer = [0; 4096];
    loop {
        let transmit = &mut handshake.output.transmit;
        while let Some(count @ 1..) = (!transmit.is_empty()).then(|| transport.write(transmit, false)) {
            transmit.drain(..count);
        }
        let count = match transport.read(&mut buffer, false) {
            Ok(None) => return Ok(false),
            Ok(Some(count @ 1..)) => count,
            Err(error) if as_hop_error(&error).is_some() => return Err(error.into()),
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
                transport.finish_handshake(rest);
                return Ok(true);
            }
            Err(refusal) => {
                return Err(DialError::hop(format!("{peer} {}", refusal.reason), refusal.retryable));
            }
        }
    }
}
