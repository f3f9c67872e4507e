//! SOCKS5's CONNECT (RFC 1928), with a user and password (RFC 1929).

use super::common::{
    HandshakeError, HandshakeOutput, HandshakeProgress, HandshakeProtocol, NEEDS_PASSWORD,
    OTHER_LOGIN_ADVICE, WRONG_PASSWORD, authority,
};
use crate::settings::Proxy;
use std::net::IpAddr;

const VERSION: u8 = 5;
const PASSWORD_VERSION: u8 = 1;
const CONNECT: u8 = 1;
const SUCCESS: u8 = 0;

const METHOD_NONE: u8 = 0;
const METHOD_PASSWORD: u8 = 2;

const ADDRESS_IPV4: u8 = 1;
const ADDRESS_NAME: u8 = 3;
const ADDRESS_IPV6: u8 = 4;

const PROTOCOL_ADVICE: &str = "check its port, or try http://";

fn not_socks() -> HandshakeError {
    HandshakeError::permanent(format!("does not speak SOCKS5; {PROTOCOL_ADVICE}"))
}

/// Which of the proxy's three answers comes next.
enum SocksState {
    MethodChoice,
    AuthStatus,
    ConnectReply,
}

/// Logs in to a SOCKS5 proxy if it asks, and has it connect to the host.
pub struct Socks5Connect {
    state: SocksState,
    auth_request: Option<Vec<u8>>,
    connect_request: Vec<u8>,
    destination: String,
}

/// `field` after one byte that holds its length. `Proxy::parse` and `check_host` refuse longer fields.
fn length_prefixed(field: &[u8]) -> Vec<u8> {
    let length = u8::try_from(field.len()).unwrap_or(u8::MAX);
    [&[length], &field[..length.into()]].concat()
}

impl Socks5Connect {
    /// Queues the list of our authentication methods in `output`.
    pub fn start(proxy: &Proxy, host: &str, port: u16, output: &mut HandshakeOutput) -> Self {
        let auth_request = proxy.credentials.as_ref().map(|(user, password)| {
            [vec![PASSWORD_VERSION], length_prefixed(user), length_prefixed(password)].concat()
        });
        let methods: &[u8] =
            if auth_request.is_some() { &[METHOD_NONE, METHOD_PASSWORD] } else { &[METHOD_NONE] };
        output.transmit = [vec![VERSION], length_prefixed(methods)].concat();
        let (kind, address) = match host.parse() {
            Ok(IpAddr::V4(address)) => (ADDRESS_IPV4, address.octets().to_vec()),
            Ok(IpAddr::V6(address)) => (ADDRESS_IPV6, address.octets().to_vec()),
            Err(_) => (ADDRESS_NAME, length_prefixed(host.as_bytes())),
        };
        let connect_request = [&[VERSION, CONNECT, 0, kind], &address[..], &port.to_be_bytes()].concat();
        Self {
            state: SocksState::MethodChoice,
            auth_request,
            connect_request,
            destination: authority(host, port),
        }
    }

    /// The meaning of a reply code other than success (RFC 1928 6).
    fn connect_error(&self, code: u8) -> HandshakeError {
        let (reason, retryable) = match code {
            1 => ("it reports a general failure; check the host's name", true),
            2 => ("its rules do not allow it", false),
            3 => ("Network is unreachable", true),
            4 => ("the host is unreachable or unknown", true),
            5 => ("Connection refused", true),
            6 => ("Connection timed out", true),
            7 => ("it does not support CONNECT", false),
            8 => ("it does not support this kind of address", false),
            _ => ("it gives no known reason", true),
        };
        HandshakeError { reason: format!("did not connect to {}: {reason}", self.destination), retryable }
    }
}

impl HandshakeProtocol for Socks5Connect {
    fn step(
        &mut self,
        unread: &[u8],
        output: &mut HandshakeOutput,
    ) -> Result<HandshakeProgress, HandshakeError> {
        let Some((&[version, code], rest)) = unread.split_first_chunk() else {
            return Ok(HandshakeProgress::Incomplete);
        };
        let (message, next) = match (&self.state, code, &self.auth_request) {
            // The version is not checked here: some proxies answer a login with 1, and others with 5.
            (SocksState::AuthStatus, SUCCESS, _) => (&self.connect_request, SocksState::ConnectReply),
            (SocksState::AuthStatus, ..) => return Err(HandshakeError::permanent(WRONG_PASSWORD)),
            _ if version != VERSION => return Err(not_socks()),
            (SocksState::MethodChoice, METHOD_NONE, _) => (&self.connect_request, SocksState::ConnectReply),
            (SocksState::MethodChoice, METHOD_PASSWORD, Some(auth_request)) => {
                (auth_request, SocksState::AuthStatus)
            }
            (SocksState::MethodChoice, _, None) => {
                return Err(HandshakeError::permanent(format!(
                    "{NEEDS_PASSWORD}. If it has none, it may not admit this machine"
                )));
            }
            (SocksState::MethodChoice, ..) => {
                let reason = format!(
                    "takes no password: it does not admit this machine, or wants a login such as GSSAPI; {OTHER_LOGIN_ADVICE}"
                );
                return Err(HandshakeError::permanent(reason));
            }
            (SocksState::ConnectReply, SUCCESS, _) => return skip_bound_address(rest),
            (SocksState::ConnectReply, ..) => return Err(self.connect_error(code)),
        };
        match next {
            SocksState::AuthStatus => log::debug!("the proxy wants the user and the password; sending them"),
            _ => log::debug!("the proxy admits us; asking it to connect to {}", self.destination),
        }
        output.transmit.extend(message);
        self.state = next;
        Ok(HandshakeProgress::Consumed(2))
    }

    fn hang_up_error(&self) -> HandshakeError {
        HandshakeError::temporary(match self.state {
            SocksState::MethodChoice => format!("hung up before it had answered; {PROTOCOL_ADVICE}"),
            SocksState::AuthStatus => {
                "hung up when it was given the user and the password; check them".into()
            }
            // `ssh -D` has no other way to report that it cannot reach the host.
            SocksState::ConnectReply => format!(
                "did not connect to {}: it hung up, as it may for a closed port or an unknown host; check that host and port",
                self.destination
            ),
        })
    }

    fn timeout_detail(&self, peer: &str) -> String {
        match self.state {
            SocksState::MethodChoice => format!(" while waiting for {peer} to answer; {PROTOCOL_ADVICE}"),
            SocksState::AuthStatus => format!(" while waiting for {peer} to check the password"),
            SocksState::ConnectReply => format!(" while waiting for {peer} to reach {}", self.destination),
        }
    }
}

/// Finds the end of a successful reply. `rest` follows its code: a reserved byte, the kind of address, the
/// address and a port.
fn skip_bound_address(rest: &[u8]) -> Result<HandshakeProgress, HandshakeError> {
    let address = match *rest {
        [_, ADDRESS_IPV4, ..] => 4,
        [_, ADDRESS_IPV6, ..] => 16,
        [_, ADDRESS_NAME, length, ..] => 1 + usize::from(length),
        [] | [_] | [_, ADDRESS_NAME] => return Ok(HandshakeProgress::Incomplete),
        _ => return Err(not_socks()),
    };
    let length = 2 + address + 2;
    Ok(if rest.len() < length { HandshakeProgress::Incomplete } else { HandshakeProgress::Done(2 + length) })
}
