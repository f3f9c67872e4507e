//! SOCKS5's CONNECT (RFC 1928), with a user and password (RFC 1929).

use super::dialogue::{Dialogue, NEEDS_PASSWORD, Output, Refusal, Step, WRONG_PASSWORD, authority};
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

enum Awaited {
    Method,
    Verdict,
    Reply,
}

pub struct Socks {
    awaited: Awaited,
    login: Option<Vec<u8>>,
    request: Vec<u8>,
    destination: String,
}

/// A field with its length before it. Longer ones have been refused earlier.
fn counted(field: &[u8]) -> Vec<u8> {
    let length = u8::try_from(field.len()).unwrap_or(u8::MAX);
    [&[length], &field[..length.into()]].concat()
}

impl Socks {
    pub fn start(proxy: &Proxy, host: &str, port: u16, output: &mut Output) -> Self {
        let login = proxy.credentials.as_ref();
        let login = login.map(|(user, word)| [vec![PASSWORD_VERSION], counted(user), counted(word)].concat());
        let methods: &[u8] = if login.is_some() { &[METHOD_NONE, METHOD_PASSWORD] } else { &[METHOD_NONE] };
        output.transmit = [vec![VERSION], counted(methods)].concat();
        let (kind, address) = match host.parse() {
            Ok(IpAddr::V4(address)) => (ADDRESS_IPV4, address.octets().to_vec()),
            Ok(IpAddr::V6(address)) => (ADDRESS_IPV6, address.octets().to_vec()),
            Err(_) => (ADDRESS_NAME, counted(host.as_bytes())),
        };
        let request = [&[VERSION, CONNECT, 0, kind], &address[..], &port.to_be_bytes()].concat();
        Self { awaited: Awaited::Method, login, request, destination: authority(host, port) }
    }

    fn refusal(&self, code: u8) -> Refusal {
        let (why, may_pass) = match code {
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
        Refusal { why: format!("did not connect to {}: {why}", self.destination), may_pass }
    }
}

impl Dialogue for Socks {
    fn step(&mut self, unread: &[u8], output: &mut Output) -> Result<Step, Refusal> {
        let Some((&[version, code], rest)) = unread.split_first_chunk() else { return Ok(Step::Wait) };
        let (message, next) = match (&self.awaited, code, &self.login) {
            // Proxies disagree on the version of this one answer.
            (Awaited::Verdict, SUCCESS, _) => (&self.request, Awaited::Reply),
            (Awaited::Verdict, ..) => return Err(Refusal::lasting(WRONG_PASSWORD)),
            _ if version != VERSION => return Err(Refusal::lasting(NOT_SOCKS)),
            (Awaited::Method, METHOD_NONE, _) => (&self.request, Awaited::Reply),
            (Awaited::Method, METHOD_PASSWORD, Some(login)) => (login, Awaited::Verdict),
            (Awaited::Method, _, None) => return Err(Refusal::lasting(NEEDS_PASSWORD)),
            (Awaited::Method, ..) => {
                return Err(Refusal::lasting("takes no password, and wants another kind of login"));
            }
            (Awaited::Reply, SUCCESS, _) => return skip_bound_address(rest),
            (Awaited::Reply, ..) => return Err(self.refusal(code)),
        };
        output.transmit.extend(message);
        self.awaited = next;
        Ok(Step::Took(2))
    }
}

/// `rest` follows the reply's code: a reserved byte, the kind of address, the address and a port.
fn skip_bound_address(rest: &[u8]) -> Result<Step, Refusal> {
    let address = match *rest {
        [_, ADDRESS_IPV4, ..] => 4,
        [_, ADDRESS_IPV6, ..] => 16,
        [_, ADDRESS_NAME, length, ..] => 1 + usize::from(length),
        [] | [_] | [_, ADDRESS_NAME] => return Ok(Step::Wait),
        _ => return Err(Refusal::lasting(NOT_SOCKS)),
    };
    let length = 2 + address + 2;
    Ok(if rest.len() < length { Step::Wait } else { Step::Done(2 + length) })
}
