//! What comes before a session's first byte, without I/O: a proxy's handshake, the request for TLS, the
//! command that makes a tunnel, and certificates.

pub mod command;
mod common;
mod http;
mod socks;
pub mod ssh_log;
mod starttls;
#[cfg(test)]
mod tests;
pub mod x509;

pub use common::HandshakeError;

use crate::settings::{Proxy, ProxyKind, StarttlsProtocol};
use common::{HandshakeOutput, HandshakeProgress, HandshakeProtocol};

/// The most that a proxy, or a server before TLS, may send in all.
const MAX_RECEIVED: usize = 64 * 1024;

/// A dialogue with a proxy or a server, which takes the answers in pieces of any size.
pub struct Handshake {
    protocol: Box<dyn HandshakeProtocol>,
    received: Vec<u8>,
    consumed: usize,
    pub output: HandshakeOutput,
}

impl Handshake {
    /// Asks `proxy` for a connection to `host`, which the proxy resolves.
    pub fn proxy(proxy: &Proxy, host: &str, port: u16) -> Result<Self, String> {
        command::check_host(host)?;
        let mut output = HandshakeOutput::default();
        let dialogue: Box<dyn HandshakeProtocol> = match proxy.kind {
            ProxyKind::Socks5 => Box::new(socks::Socks5Connect::start(proxy, host, port, &mut output)),
            ProxyKind::Http => Box::new(http::HttpConnect::start(proxy, host, port, &mut output)),
        };
        Ok(Self { protocol: dialogue, received: Vec::new(), consumed: 0, output })
    }

    /// Asks a server to start TLS.
    pub fn starttls(protocol: StarttlsProtocol) -> Self {
        let dialogue = Box::new(starttls::StarttlsRequest::new(protocol));
        Self { protocol: dialogue, received: Vec::new(), consumed: 0, output: HandshakeOutput::default() }
    }

    /// Once the dialogue has succeeded, returns the bytes that came behind it.
    pub fn handle_received(&mut self, bytes: &[u8]) -> Result<Option<Vec<u8>>, HandshakeError> {
        self.received.extend(bytes);
        loop {
            let unread = &self.received[self.consumed..self.received.len().min(MAX_RECEIVED)];
            match self.protocol.step(unread, &mut self.output)? {
                HandshakeProgress::Consumed(count) => self.consumed += count,
                HandshakeProgress::Done(count) => {
                    return Ok(Some(self.received.split_off(self.consumed + count)));
                }
                HandshakeProgress::Incomplete if self.received.len() < MAX_RECEIVED => return Ok(None),
                HandshakeProgress::Incomplete => {
                    let why =
                        format!("sent more than {} KiB without finishing its answer", MAX_RECEIVED >> 10);
                    return Err(HandshakeError::permanent(why + "; check the port"));
                }
            }
        }
    }
}
