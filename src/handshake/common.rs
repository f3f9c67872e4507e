//! What the dialogues with proxies and servers have in common.

/// Why a dialogue failed.
#[derive(Debug, PartialEq)]
pub struct HandshakeError {
    /// The rest of a sentence whose subject is the proxy or the server.
    pub reason: String,
    /// Another attempt may succeed.
    pub retryable: bool,
}

impl HandshakeError {
    pub fn permanent(why: impl Into<String>) -> Self {
        Self { reason: why.into(), retryable: false }
    }

    pub fn temporary(why: impl Into<String>) -> Self {
        Self { reason: why.into(), retryable: true }
    }
}

#[derive(Debug, Default, PartialEq)]
pub struct HandshakeOutput {
    pub transmit: Vec<u8>,
    /// Both sides' lines, safe to print.
    pub transcript: Vec<u8>,
}

pub enum HandshakeProgress {
    /// The next message is not whole yet.
    Incomplete,
    /// A message of this length is dealt with.
    Consumed(usize),
    /// The same, and it was the last.
    Done(usize),
}

pub trait HandshakeProtocol {
    /// Deals with the message at the start of `unread`.
    fn step(
        &mut self,
        unread: &[u8],
        output: &mut HandshakeOutput,
    ) -> Result<HandshakeProgress, HandshakeError>;
}

pub const NEEDS_PASSWORD: &str = "needs a password; give USER:PASSWORD@ before its host";
pub const WRONG_PASSWORD: &str = "refused the user or the password";

/// The first line without its end, and its length with it.
pub fn first_line(bytes: &[u8]) -> Option<(&[u8], usize)> {
    let end = memchr::memchr(b'\n', bytes)?;
    Some((bytes[..end].strip_suffix(b"\r").unwrap_or(&bytes[..end]), end + 1))
}

/// The three digits that start a status.
pub fn status_code(text: &[u8]) -> Option<u16> {
    let add = |sum: u16, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + u16::from(digit - b'0'));
    text.get(..3)?.iter().try_fold(0, add)
}

/// `HOST:PORT`, with an IPv6 address in brackets.
pub fn authority(host: &str, port: u16) -> String {
    if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
}
