//! HTTP's CONNECT (RFC 9110 9.3.6), with Basic authentication (RFC 7617).

use super::common::{
    HandshakeError, HandshakeOutput, HandshakeProgress, HandshakeProtocol, NEEDS_PASSWORD, WRONG_PASSWORD,
    authority, first_line, status_code,
};
use crate::settings::Proxy;
use crate::text::excerpt;
use base64::prelude::{BASE64_STANDARD, Engine};

const STATUS_LINE_PREFIX: &[u8] = b"HTTP/";
const NOT_HTTP: &str = "does not speak HTTP; check its port, or try socks5://";

/// Asks an HTTP proxy for a tunnel, and reads the header of its answer.
pub struct HttpConnect {
    /// The status of the answer whose header is being read; `None` before its first line.
    status: Option<u16>,
    /// The password, plain and in base64. An error does not quote a status line that repeats either.
    secrets: Vec<Vec<u8>>,
    destination: String,
}

impl HttpConnect {
    /// Queues the request in `output`.
    pub fn start(proxy: &Proxy, host: &str, port: u16, output: &mut HandshakeOutput) -> Self {
        let destination = authority(host, port);
        let mut request = format!("CONNECT {destination} HTTP/1.1\r\nHost: {destination}\r\n");
        let mut secrets = Vec::new();
        if let Some((user, password)) = &proxy.credentials {
            let token = BASE64_STANDARD.encode([user, &b":"[..], password].concat());
            request += &format!("Proxy-Authorization: Basic {token}\r\n");
            secrets = vec![password.clone(), token.into()];
        }
        output.transmit = (request + "\r\n").into();
        Self { status: None, secrets, destination }
    }

    fn read_status(&self, line: &[u8]) -> Result<u16, HandshakeError> {
        let status = line.splitn(2, |&byte| byte == b' ').nth(1).unwrap_or_default().trim_ascii();
        let code = status_code(status).ok_or(HandshakeError::permanent(NOT_HTTP))?;
        let is_echoed =
            |secret: &Vec<u8>| !secret.is_empty() && memchr::memmem::find(status, secret).is_some();
        let shown = if self.secrets.iter().any(is_echoed) { code.to_string() } else { excerpt(status) };
        match code {
            100..300 => Ok(code),
            // tinyproxy answers a wrong password with 401.
            401 | 407 => {
                let why = if self.secrets.is_empty() { NEEDS_PASSWORD } else { WRONG_PASSWORD };
                Err(HandshakeError::permanent(format!("answered {shown}: it {why}")))
            }
            _ => Err(HandshakeError {
                reason: format!("did not connect to {}: {shown}", self.destination),
                retryable: matches!(code, 408 | 429 | 500 | 502..),
            }),
        }
    }
}

impl HandshakeProtocol for HttpConnect {
    fn step(&mut self, unread: &[u8], _: &mut HandshakeOutput) -> Result<HandshakeProgress, HandshakeError> {
        if self.status.is_none()
            && !STATUS_LINE_PREFIX.starts_with(&unread[..unread.len().min(STATUS_LINE_PREFIX.len())])
        {
            return Err(HandshakeError::permanent(NOT_HTTP));
        }
        let Some((line, length)) = first_line(unread) else { return Ok(HandshakeProgress::Incomplete) };
        match self.status {
            None => self.status = Some(self.read_status(line)?),
            Some(_) if !line.is_empty() => {}
            Some(..200) => self.status = None,
            // A successful answer has no body, whatever its header says.
            Some(_) => return Ok(HandshakeProgress::Done(length)),
        }
        Ok(HandshakeProgress::Consumed(length))
    }
}
