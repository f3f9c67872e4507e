//! The values of the settings `jump`, `proxy` and `starttls`.

use crate::text::hex_byte;
use std::fmt;

/// SSH jump hosts: one or more `[USER@]HOST[:PORT]`, joined by commas. No part can be taken for an option of
/// ssh. The only character that is special to a shell is the backslash in a user such as `DOMAIN\user`.
#[derive(Clone, Debug, PartialEq)]
pub struct JumpHosts(pub String);

impl JumpHosts {
    /// The error names the form that was expected.
    pub fn parse(text: &[u8]) -> Result<Self, &'static str> {
        const FORM: &str = "[USER@]HOST[:PORT], or several joined by commas";
        let hops = str::from_utf8(text.trim_ascii()).or(Err(FORM))?.split(',');
        let hops: Vec<_> = hops.map(|hop| hop.strip_prefix("ssh://").unwrap_or(hop)).collect();
        let is_hop = |hop: &&str| {
            let (user, address) =
                hop.rsplit_once('@').map_or((None, *hop), |(user, rest)| (Some(user), rest));
            // OpenSSH refuses a user that ends in a backslash.
            user.is_none_or(|user| is_name(user, "@+\\") && !user.ends_with('\\'))
                && split_address(address).is_some()
        };
        if hops.iter().all(is_hop) { Ok(Self(hops.join(","))) } else { Err(FORM) }
    }
}

/// The protocol that a proxy speaks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ProxyKind {
    Socks5,
    Http,
}

/// A proxy's URL, taken apart.
#[derive(Clone, PartialEq)]
pub struct Proxy {
    pub kind: ProxyKind,
    /// A name, or an address without brackets.
    pub host: String,
    pub port: u16,
    /// The user and the password.
    pub credentials: Option<(Vec<u8>, Vec<u8>)>,
}

impl Proxy {
    pub fn parse(text: &[u8]) -> Result<Self, &'static str> {
        const FORM: &str = "socks5://[USER:PASSWORD@]HOST:PORT or http://[USER:PASSWORD@]HOST:PORT";
        const SOCKS_PORT: u16 = 1080;
        let (scheme, rest) =
            str::from_utf8(text.trim_ascii()).or(Err(FORM))?.split_once("://").ok_or(FORM)?;
        let (kind, default_port) = match scheme.to_ascii_lowercase().as_str() {
            // curl's name for a proxy that resolves the name, as ours always does.
            "socks5" | "socks5h" => (ProxyKind::Socks5, Some(SOCKS_PORT)),
            "http" => (ProxyKind::Http, None),
            _ => return Err(FORM),
        };
        let (user_info, address) = rest.rsplit_once('@').unwrap_or(("", rest));
        let (host, port) = split_address(address.trim_end_matches('/')).ok_or(FORM)?;
        let (user, password) = user_info.split_once(':').unwrap_or((user_info, ""));
        let (user, password) = (percent_decode(user), percent_decode(password));
        match kind {
            // RFC 1929 2.
            ProxyKind::Socks5 if user.len().max(password.len()) > 255 => {
                return Err("a SOCKS user and password of at most 255 bytes each");
            }
            // RFC 7617 2.
            ProxyKind::Http if user.contains(&b':') => return Err("an HTTP proxy's user without a colon"),
            _ => {}
        }
        Ok(Self {
            kind,
            host: host.replacen("%25", "%", 1),
            port: port.or(default_port).ok_or(FORM)?,
            credentials: (!user_info.is_empty()).then_some((user, password)),
        })
    }
}

/// The URL, without the credentials.
impl fmt::Display for Proxy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let scheme = if self.kind == ProxyKind::Socks5 { "socks5" } else { "http" };
        let user_info = if self.credentials.is_some() { "***@" } else { "" };
        let (open, close) = if self.host.contains(':') { ("[", "]") } else { ("", "") };
        write!(out, "{scheme}://{user_info}{open}{}{close}:{}", self.host, self.port)
    }
}

impl fmt::Debug for Proxy {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

/// A protocol whose own way of starting TLS we know.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StarttlsProtocol {
    Smtp,
    Lmtp,
    Imap,
    Pop3,
    Ftp,
    Nntp,
    Sieve,
}

impl StarttlsProtocol {
    /// Its name for `--starttls`, and for the same option of `openssl s_client`.
    pub fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    pub fn default_port(self) -> u16 {
        match self {
            Self::Smtp => 25,
            Self::Lmtp => 24,
            Self::Imap => 143,
            Self::Pop3 => 110,
            Self::Ftp => 21,
            Self::Nntp => 119,
            Self::Sieve => 4190,
        }
    }
}

/// Whether `name` has only letters, digits, `._-` and the characters of `also`, and is not like an option.
fn is_name(name: &str, also: &str) -> bool {
    !name.is_empty()
        && !name.starts_with('-')
        && name.chars().all(|c| c.is_alphanumeric() || "._-".contains(c) || also.contains(c))
}

/// Splits `HOST[:PORT]`, where an IPv6 address is in brackets.
fn split_address(address: &str) -> Option<(&str, Option<u16>)> {
    let (host, rest) = match address.strip_prefix('[') {
        Some(inner) => inner.split_once(']')?,
        None => address.split_at(address.find(':').unwrap_or(address.len())),
    };
    let port = match rest {
        "" => None,
        _ => Some(rest.strip_prefix(':')?.parse().ok().filter(|&port| port > 0)?),
    };
    is_name(host, if address.starts_with('[') { ":%" } else { "" }).then_some((host, port))
}

/// Decodes `%XX`. A `%` without two hexadecimal digits stands for itself.
fn percent_decode(text: &str) -> Vec<u8> {
    let (mut rest, mut bytes) = (text.as_bytes(), Vec::new());
    while let Some((&first, after)) = rest.split_first() {
        let escaped = if first == b'%' { hex_byte(after) } else { None };
        bytes.push(escaped.unwrap_or(first));
        rest = if escaped.is_some() { &after[2..] } else { after };
    }
    bytes
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_jump_host_is_never_an_option_or_shell_text() {
        for good in ["gw", "me@gw:2222", "me@corp@gw,[fe80::1%eth0]:22,b", r"CORP\me@a,CORP\me@b"] {
            assert_eq!(JumpHosts::parse(good.as_bytes()), Ok(JumpHosts(good.into())));
        }
        for bad in [
            "", "-v", "me@-v", "a,-v", "-l@gw", "a b", "a;b", "$(x)", "a,", "gw:0", "gw:x", "::1", r"me\@gw",
            r"a\b",
        ] {
            assert!(JumpHosts::parse(bad.as_bytes()).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_proxys_credentials_are_decoded_and_never_shown() {
        let proxy = Proxy::parse(b"HTTP://m%65:p@s:s%2f%@[::1]:3128/").unwrap();
        assert_eq!(proxy.credentials, Some((b"me".to_vec(), b"p@s:s/%".to_vec())));
        assert_eq!(format!("{proxy} {proxy:?}"), "http://***@[::1]:3128 http://***@[::1]:3128");
        assert_eq!(Proxy::parse(b"socks5h://gw").unwrap().to_string(), "socks5://gw:1080");
    }

    #[test]
    fn a_proxy_that_cannot_work_is_refused() {
        let long = format!("socks5://me:{}@gw:1", "x".repeat(256));
        for bad in ["gw:1", "https://gw:1", "http://gw", "http://gw:1/x", "http://a%3Ab:c@gw:1", &long] {
            assert!(Proxy::parse(bad.as_bytes()).is_err(), "{bad}");
        }
    }
}
