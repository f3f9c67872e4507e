//! What comes before a session's first byte, without I/O: a proxy's handshake, the request for TLS, the
//! command that makes a tunnel, and certificates.

pub mod command;
mod dialogue;
mod http;
mod socks;
pub mod ssh_log;
mod starttls;
#[cfg(test)]
mod tests;
pub mod x509;

pub use dialogue::Refusal;

use crate::settings::{Proxy, ProxyKind, Starttls};
use dialogue::{Dialogue, Output, Step};

/// The most that a proxy, or a server before TLS, may send in all.
const LIMIT: usize = 64 * 1024;

/// A dialogue with a proxy or a server, which takes the answers in pieces of any size.
pub struct Handshake {
    dialogue: Box<dyn Dialogue>,
    received: Vec<u8>,
    taken: usize,
    pub output: Output,
}

impl Handshake {
    /// Asks `proxy` for a connection to `host`, which the proxy resolves.
    pub fn proxy(proxy: &Proxy, host: &str, port: u16) -> Result<Self, String> {
        command::check_host(host)?;
        let mut output = Output::default();
        let dialogue: Box<dyn Dialogue> = match proxy.kind {
            ProxyKind::Socks5 => Box::new(socks::Socks::start(proxy, host, port, &mut output)),
            ProxyKind::Http => Box::new(http::Connect::start(proxy, host, port, &mut output)),
        };
        Ok(Self { dialogue, received: Vec::new(), taken: 0, output })
    }

    /// Asks a server to start TLS.
    pub fn starttls(protocol: Starttls) -> Self {
        let dialogue = Box::new(starttls::Upgrade::new(protocol));
        Self { dialogue, received: Vec::new(), taken: 0, output: Output::default() }
    }

    /// Once the dialogue has succeeded, returns the bytes that came behind it.
    pub fn handle_received(&mut self, bytes: &[u8]) -> Result<Option<Vec<u8>>, Refusal> {
        self.received.extend(bytes);
        loop {
            let unread = &self.received[self.taken..self.received.len().min(LIMIT)];
            match self.dialogue.step(unread, &mut self.output)? {
                Step::Took(count) => self.taken += count,
                Step::Done(count) => return Ok(Some(self.received.split_off(self.taken + count))),
                Step::Wait if self.received.len() < LIMIT => return Ok(None),
                Step::Wait => {
                    let why = format!("sent more than {} KiB without finishing its answer", LIMIT >> 10);
                    return Err(Refusal::lasting(why + "; check the port"));
                }
            }
        }
    }
}
