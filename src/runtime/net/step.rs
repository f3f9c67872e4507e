//! The steps between an open stream and a session. Bytes that a step has read past its end go to the next
//! step or the session. They never go into TLS, since an attacker could have added them.

use super::error::{DialError, as_hop_error};
use super::tls::TlsLayer;
use super::transport::Transport;
use crate::handshake::{Handshake, HandshakeError};
use crate::runtime::error_text;
use std::time::{Duration, Instant};

/// How long `--check` waits for a refusal of the client's certificate. A server that accepts it says nothing,
/// and a refusal takes one round trip.
const CLIENT_AUTH_TIMEOUT: Duration = Duration::from_secs(1);

/// One thing that must happen before the session can start.
pub enum DialStep {
    /// Waits until a tunnel's process has reached the host, or has had its question answered.
    AwaitTunnel,
    Proxy(Handshake),
    Starttls(Handshake),
    /// Checks that no clear text is unread, and puts the TLS layer on the transport.
    BeginTls,
    TlsHandshake,
    /// In TLS 1.3 a server judges the client's certificate after the handshake. Under `--check`, this waits
    /// for a refusal until the given time, which is set when the step begins.
    AwaitClientAuth(Option<Instant>),
}

/// The parts of the `Dialer` that a step works on.
pub struct DialContext<'a> {
    pub transport: &'a mut Transport,
    pub tls: &'a mut Option<Box<TlsLayer>>,
    pub starttls_transcript: &'a mut Vec<u8>,
    pub must_confirm: bool,
    pub now: Instant,
}

impl DialStep {
    /// Returns whether the step is done.
    pub fn advance(&mut self, context: DialContext) -> Result<bool, DialError> {
        let DialContext { transport, tls, starttls_transcript, must_confirm, now } = context;
        match self {
            Self::AwaitTunnel => {
                Ok(transport.child().map_or(Ok(true), |child| child.has_connected(now, must_confirm))?)
            }
            Self::Proxy(handshake) => {
                let proxy = transport.hop_name().unwrap_or_default().to_string();
                drive_handshake(handshake, transport, &proxy)
            }
            Self::Starttls(handshake) => {
                let outcome = drive_handshake(handshake, transport, "the server");
                starttls_transcript.append(&mut handshake.output.transcript);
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
                if let Some(tls) = tls.take() {
                    transport.start_tls(tls);
                }
                Ok(true)
            }
            Self::TlsHandshake => transport.advance_tls_handshake(),
            Self::AwaitClientAuth(_) if !(must_confirm && transport.client_cert_requested()) => Ok(true),
            Self::AwaitClientAuth(until) => {
                let heard = transport
                    .read(&mut [0], false)
                    .map_err(|error| DialError::Permanent(error_text(&error)))?;
                Ok(heard.is_some() || now >= *until.get_or_insert(now + CLIENT_AUTH_TIMEOUT))
            }
        }
    }

    /// What is known once this step is done, for the debugging log.
    pub fn describe_success(&self) -> &'static str {
        match self {
            Self::AwaitTunnel => "the wait for the tunnel is over",
            Self::Proxy(_) => "the proxy reports that it has reached the host",
            Self::Starttls(_) => "the server has agreed to start TLS",
            Self::BeginTls => "no clear text is unread, so the TLS handshake starts",
            Self::TlsHandshake => "the TLS handshake is complete",
            Self::AwaitClientAuth(_) => "the server has not refused us for want of a client certificate",
        }
    }

    /// The rest of the sentence "Connection timed out", if that happens in this step.
    pub fn timeout_detail(&self, hop: &str) -> String {
        match self {
            Self::AwaitTunnel => format!(" while waiting for {hop} to reach it"),
            Self::Proxy(handshake) => handshake.timeout_detail(hop),
            Self::Starttls(handshake) => handshake.timeout_detail("the server"),
            Self::BeginTls | Self::TlsHandshake | Self::AwaitClientAuth(_) => {
                " in the TLS handshake; does this port speak TLS?".into()
            }
        }
    }
}

/// Sends and receives for `handshake` as far as it can without blocking; returns whether it has succeeded.
/// `peer` is what errors call the other side.
fn drive_handshake(
    handshake: &mut Handshake,
    transport: &mut Transport,
    peer: &str,
) -> Result<bool, DialError> {
    let blame_peer =
        |error: HandshakeError| DialError::hop(format!("{peer} {}", error.reason), error.retryable);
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
                if let Err(error) = end {
                    log::debug!("{peer} broke the connection off: {error}");
                }
                return Err(blame_peer(handshake.hang_up_error()));
            }
        };
        match handshake.handle_received(&buffer[..count]) {
            Ok(None) => {}
            Ok(Some(rest)) => {
                transport.push_back(rest);
                return Ok(true);
            }
            Err(error) => return Err(blame_peer(error)),
        }
    }
}
