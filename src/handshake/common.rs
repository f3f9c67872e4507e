//! The interface that each handshake's protocol implements, and the parsing that they share.

/// Why a handshake failed.
#[derive(Debug, PartialEq)]
pub struct HandshakeError {
    /// The rest of a sentence whose subject is the proxy or the server.
    pub reason: String,
    /// Another attempt may succeed.
    pub retryable: bool,
}

impl HandshakeError {
    pub fn permanent(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), retryable: false }
    }

    pub fn temporary(reason: impl Into<String>) -> Self {
        Self { reason: reason.into(), retryable: true }
    }
}

/// What a handshake has produced and its caller has not yet taken.
#[derive(Debug, Default, PartialEq)]
pub struct HandshakeOutput {
    /// Bytes to send to the peer.
    pub transmit: Vec<u8>,
    /// The lines that both sides sent before STARTTLS, safe to print.
    pub transcript: Vec<u8>,
}

/// What a protocol did with the unread bytes.
pub enum HandshakeProgress {
    /// The next message is not whole yet.
    Incomplete,
    /// A message of this length was dealt with, and more are expected.
    Consumed(usize),
    /// A message of this length completed the handshake.
    Done(usize),
}

/// The client's side of one protocol, such as SOCKS5.
pub trait HandshakeProtocol {
    /// Deals with the message at the start of `unread`.
    fn step(
        &mut self,
        unread: &[u8],
        output: &mut HandshakeOutput,
    ) -> Result<HandshakeProgress, HandshakeError>;

    /// Why the peer is likely to have hung up, if it does so now.
    fn hang_up_error(&self) -> HandshakeError;

    /// What we are waiting for now, and what to try: the rest of the sentence "Connection timed out". `peer`
    /// is what messages call the other side.
    fn timeout_detail(&self, peer: &str) -> String;
}

pub const NEEDS_PASSWORD: &str = "needs a password; give USER:PASSWORD@ before its host";
pub const OTHER_LOGIN_ADVICE: &str = "--proxy-command can run a program that has such a login";
pub const WRONG_PASSWORD: &str = "refused the user or the password";

/// The first whole line: its text without CR LF or LF, and its length with them.
pub fn first_line(bytes: &[u8]) -> Option<(&[u8], usize)> {
    let end = memchr::memchr(b'\n', bytes)?;
    Some((bytes[..end].strip_suffix(b"\r").unwrap_or(&bytes[..end]), end + 1))
}

/// The number in the first three bytes, which is a reply's code in HTTP, SMTP, FTP and NNTP.
pub fn status_code(text: &[u8]) -> Option<u16> {
    let add = |sum: u16, digit: &u8| digit.is_ascii_digit().then(|| sum * 10 + u16::from(digit - b'0'));
    text.get(..3)?.iter().try_fold(0, add)
}

/// `HOST:PORT`, with an IPv6 address in brackets.
pub fn authority(host: &str, port: u16) -> String {
    if host.contains(':') { format!("[{host}]:{port}") } else { format!("{host}:{port}") }
}
