//! SOCKS5's CONNECT (RFC 1928), with a user and password (RFC 1929).

use super::common::{
    HandshakeError, HandshakeOutput, HandshakeProgress, HandshakeProtocol, NEEDS_PASSWORD, WRONG_PASSWORD,
    authority,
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

const NOT_SOCKS: &str = "does not speak SOCKS5; check its port, or try http://";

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
            _ if version != VERSION => return Err(HandshakeError::permanent(NOT_SOCKS)),
            (SocksState::MethodChoice, METHOD_NONE, _) => (&self.connect_request, SocksState::ConnectReply),
            (SocksState::MethodChoice, METHOD_PASSWORD, Some(auth_request)) => {
                (auth_request, SocksState::AuthStatus)
            }
            (SocksState::MethodChoice, _, None) => return Err(HandshakeError::permanent(NEEDS_PASSWORD)),
            (SocksState::MethodChoice, ..) => {
                return Err(HandshakeError::permanent("takes no password, and wants another kind of login"));
            }
            (SocksState::ConnectReply, SUCCESS, _) => return skip_bound_address(rest),
            (SocksState::ConnectReply, ..) => return Err(self.connect_error(code)),
        };
        output.transmit.extend(message);
        self.state = next;
        Ok(HandshakeProgress::Consumed(2))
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
        _ => return Err(HandshakeError::permanent(NOT_SOCKS)),
    };
    let length = 2 + address + 2;
    Ok(if rest.len() < length { HandshakeProgress::Incomplete } else { HandshakeProgress::Done(2 + length) })
}
