//! HTTP's CONNECT (RFC 9110 9.3.6), with Basic authentication (RFC 7617).

use super::common::{
    HandshakeError, HandshakeOutput, HandshakeProgress, HandshakeProtocol, NEEDS_PASSWORD,
    OTHER_LOGIN_ADVICE, WRONG_PASSWORD, authority, first_line, status_code,
};
use crate::settings::Proxy;
use crate::text::excerpt;
use base64::prelude::{BASE64_STANDARD, Engine};

const STATUS_LINE_PREFIX: &[u8] = b"HTTP/";
const PROTOCOL_ADVICE: &str = "check the proxy's port, or try socks5://";
/// Keeps a hostile list of authentication schemes from filling the screen.
const MAX_SCHEMES: usize = 8;

/// Which part of the proxy's answer comes next.
enum ConnectState {
    StatusLine,
    /// The header of a 1xx answer, after which another answer comes.
    InterimHeader,
    SuccessHeader,
    /// The header of an answer that demands a login, and names the schemes that the proxy takes.
    LoginHeader {
        status: String,
        schemes: Vec<String>,
    },
}

/// Asks an HTTP proxy for a tunnel, and reads the header of its answer.
pub struct HttpConnect {
    state: ConnectState,
    /// The password, plain and in base64. An error does not quote text of the proxy that repeats either.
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
        let login = if secrets.is_empty() { "without a login" } else { "with a Basic login" };
        log::debug!("the proxy will be asked to connect to {destination}, {login}");
        output.transmit = (request + "\r\n").into();
        Self { state: ConnectState::StatusLine, secrets, destination }
    }

    fn repeats_secret(&self, text: &[u8]) -> bool {
        self.secrets.iter().any(|secret| !secret.is_empty() && memchr::memmem::find(text, secret).is_some())
    }

    fn read_status(&self, line: &[u8]) -> Result<ConnectState, HandshakeError> {
        let status = line.splitn(2, |&byte| byte == b' ').nth(1).unwrap_or_default().trim_ascii();
        let code = status_code(status).ok_or_else(not_http)?;
        let status = if self.repeats_secret(status) { code.to_string() } else { excerpt(status) };
        match code {
            100..200 => Ok(ConnectState::InterimHeader),
            200..300 => Ok(ConnectState::SuccessHeader),
            // tinyproxy answers a wrong password with 401.
            401 | 407 => Ok(ConnectState::LoginHeader { status, schemes: Vec::new() }),
            _ => Err(HandshakeError {
                reason: format!("did not connect to {}: {status}", self.destination),
                retryable: matches!(code, 408 | 429 | 500 | 502..),
            }),
        }
    }

    /// The password is at fault only if the proxy takes Basic, or does not say what it takes.
    fn login_error(&self, status: &str, schemes: &[String]) -> HandshakeError {
        let takes_basic = schemes.iter().any(|scheme| scheme.eq_ignore_ascii_case("Basic"));
        let reason = if !takes_basic && !schemes.is_empty() {
            let shown =
                schemes.iter().take(MAX_SCHEMES).map(|scheme| match self.repeats_secret(scheme.as_bytes()) {
                    true => "***".into(),
                    false => excerpt(scheme.as_bytes()),
                });
            let shown = shown.collect::<Vec<_>>().join(" or ");
            format!("takes only a login by {shown}, and we have only Basic; {OTHER_LOGIN_ADVICE}")
        } else if self.secrets.is_empty() {
            NEEDS_PASSWORD.into()
        } else {
            WRONG_PASSWORD.into()
        };
        HandshakeError::permanent(format!("answered {status}: it {reason}"))
    }
}

fn not_http() -> HandshakeError {
    HandshakeError::permanent(format!("does not speak HTTP; {PROTOCOL_ADVICE}"))
}

/// The schemes that a header line offers, if it is a challenge (RFC 9110 11.3). Commas separate both the
/// schemes and their parameters, which are `NAME=VALUE`.
fn offered_schemes(line: &str) -> Vec<String> {
    let Some((name, value)) = line.split_once(':') else { return Vec::new() };
    if !["Proxy-Authenticate", "WWW-Authenticate"].iter().any(|known| name.eq_ignore_ascii_case(known)) {
        return Vec::new();
    }
    let unquoted: String = value.replace(r"\\", "").replace(r#"\""#, "").split('"').step_by(2).collect();
    let schemes = unquoted.split(',').filter_map(|item| {
        let mut words = item.split_whitespace();
        let first = words.next()?;
        let is_parameter = first.contains('=') || words.next().is_some_and(|next| next.starts_with('='));
        (!is_parameter).then(|| first.into())
    });
    schemes.collect()
}

impl HandshakeProtocol for HttpConnect {
    fn step(&mut self, unread: &[u8], _: &mut HandshakeOutput) -> Result<HandshakeProgress, HandshakeError> {
        if matches!(self.state, ConnectState::StatusLine)
            && !STATUS_LINE_PREFIX.starts_with(&unread[..unread.len().min(STATUS_LINE_PREFIX.len())])
        {
            return Err(not_http());
        }
        let Some((line, length)) = first_line(unread) else { return Ok(HandshakeProgress::Incomplete) };
        match &mut self.state {
            ConnectState::StatusLine => self.state = self.read_status(line)?,
            ConnectState::LoginHeader { schemes, .. } if !line.is_empty() => {
                schemes.extend(offered_schemes(&String::from_utf8_lossy(line)));
            }
            _ if !line.is_empty() => {}
            ConnectState::LoginHeader { .. } => return Err(self.hang_up_error()),
            ConnectState::InterimHeader => self.state = ConnectState::StatusLine,
            // A successful answer has no body, whatever its header says.
            ConnectState::SuccessHeader => return Ok(HandshakeProgress::Done(length)),
        }
        Ok(HandshakeProgress::Consumed(length))
    }

    fn hang_up_error(&self) -> HandshakeError {
        match &self.state {
            ConnectState::LoginHeader { status, schemes } => self.login_error(status, schemes),
            _ => HandshakeError::temporary(format!(
                "hung up before it had answered; it may be unable to reach {}, or else {PROTOCOL_ADVICE}",
                self.destination
            )),
        }
    }

    fn timeout_detail(&self, peer: &str) -> String {
        match &self.state {
            ConnectState::StatusLine => {
                format!(
                    " while waiting for {peer} to reach {}; if that host is up, {PROTOCOL_ADVICE}",
                    self.destination
                )
            }
            _ => format!(" while waiting for {peer} to finish its answer"),
        }
    }
}
