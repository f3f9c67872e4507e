//! The protocols that come before a session's first byte, without I/O: a proxy's handshake, the request for
//! TLS, a tunnel's command line, and reading certificates.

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

/// The most that a proxy, or a server before TLS, may send in all. Real answers are a few KiB at most.
const MAX_RECEIVED: usize = 64 * 1024;

/// An exchange with a proxy, or with a server before TLS. It takes the peer's bytes in pieces of any size.
pub struct Handshake {
    protocol: Box<dyn HandshakeProtocol>,
    received: Vec<u8>,
    /// How much of `received` the protocol has dealt with.
    consumed: usize,
    pub output: HandshakeOutput,
}

impl Handshake {
    /// Asks `proxy` for a connection to `host`, which the proxy resolves.
    pub fn proxy(proxy: &Proxy, host: &str, port: u16) -> Result<Self, String> {
        command::check_host(host)?;
        let mut output = HandshakeOutput::default();
        let protocol: Box<dyn HandshakeProtocol> = match proxy.kind {
            ProxyKind::Socks5 => Box::new(socks::Socks5Connect::start(proxy, host, port, &mut output)),
            ProxyKind::Http => Box::new(http::HttpConnect::start(proxy, host, port, &mut output)),
        };
        Ok(Self { protocol, received: Vec::new(), consumed: 0, output })
    }

    /// Asks a server to start TLS, once it has sent its greeting.
    pub fn starttls(protocol: StarttlsProtocol) -> Self {
        let protocol = Box::new(starttls::StarttlsRequest::new(protocol));
        Self { protocol, received: Vec::new(), consumed: 0, output: HandshakeOutput::default() }
    }

    /// Why the peer is likely to have hung up, if it does so now.
    pub fn hang_up_error(&self) -> HandshakeError {
        self.protocol.hang_up_error()
    }

    /// The rest of the sentence "Connection timed out", if `peer` sends nothing more.
    pub fn timeout_detail(&self, peer: &str) -> String {
        self.protocol.timeout_detail(peer)
    }

    /// Takes the peer's next bytes. Returns `None` while the handshake goes on; once it has succeeded,
    /// returns the bytes that came after its last message.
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
                    let reason =
                        format!("sent more than {} KiB without finishing its answer", MAX_RECEIVED >> 10);
                    return Err(HandshakeError::permanent(reason + "; check the port"));
                }
            }
        }
    }
}
