//! Parses the host and port to connect to, in every form that users write them.

use crate::text::excerpt;

/// The port of a target, as the user gave it.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum TargetPort {
    /// No port was given, so the protocol's usual one is used.
    #[default]
    Default,
    Number(u16),
    Name(String),
}

/// Where to connect.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Target {
    /// A name, an address, or the path of a Unix socket.
    pub host: String,
    pub service: TargetPort,
    /// `host` is the path of a Unix socket.
    pub unix: bool,
    /// The port was written `-PORT`, which asks the client to start Telnet negotiation.
    pub negotiate: bool,
    /// The target was a `telnets://` URL.
    pub tls: bool,
    /// The user before an `@`.
    pub user: Option<String>,
}

impl Target {
    pub fn unix(path: &[u8]) -> Result<Self, String> {
        Ok(Self { host: valid_text(path)?.into(), unix: true, ..Self::default() })
    }

    pub fn parse(host: &[u8], port: Option<&[u8]>) -> Result<Self, String> {
        if host.starts_with(b"/") && port.is_none() {
            return Self::unix(host);
        }
        let mut target = Self::default();
        let written = trim_pasted(host)?;
        let authority = match written.split_once("://") {
            Some((scheme, rest)) => target.read_url(scheme, rest)?,
            None if written.starts_with('/') && port.is_none() => return Self::unix(written.as_bytes()),
            None => target.read_user(written)?.into(),
        };
        let not_understood = || format!("?Name of host was not understood: '{}'", excerpt(host));
        let (name, attached) = split_port(&authority).ok_or_else(not_understood)?;
        if name.is_empty() || name.starts_with('-') {
            return Err(not_understood());
        }
        target.host = name.into();
        match (attached, port.map(trim_pasted).transpose()?.map(|port| port.trim_end_matches('/'))) {
            (Some(_), Some(_)) => return Err(format!("'{}' has a port already.", excerpt(host))),
            (Some(port), None) | (None, Some(port)) => target.read_port(port)?,
            (None, None) => {}
        }
        Ok(target)
    }

    /// Reads what follows `://` in a Telnet URL (RFC 4248), and returns its host and port.
    fn read_url(&mut self, scheme: &str, rest: &str) -> Result<String, String> {
        self.tls = scheme.eq_ignore_ascii_case("telnets");
        if !self.tls && !scheme.eq_ignore_ascii_case("telnet") {
            return Err(format!(
                "'{}://' is not telnet:// or telnets://; give a host and a port.",
                excerpt(scheme.as_bytes())
            ));
        }
        let authority = self.read_user(rest)?;
        if authority.contains('/') {
            return Err("A Telnet URL has no path.".into());
        }
        // In a URL, the % before an IPv6 zone is itself escaped (RFC 6874).
        Ok(authority.replacen("%25", "%", 1))
    }

    /// Reads any `USER@`, and returns the host and port behind it without a trailing slash.
    fn read_user<'a>(&mut self, written: &'a str) -> Result<&'a str, String> {
        let (user, authority) = written.rsplit_once('@').unwrap_or(("", written));
        if user.contains(':') {
            return Err("A URL cannot carry a password; a script can send one from ${NAME}.".into());
        }
        self.user = (!user.is_empty()).then(|| user.into());
        Ok(authority.trim_end_matches('/'))
    }

    fn read_port(&mut self, written: &str) -> Result<(), String> {
        let port = written.strip_prefix('-').unwrap_or(written);
        self.negotiate = port.len() < written.len();
        let shown = excerpt(port.as_bytes());
        self.service = match port.parse() {
            _ if port.is_empty()
                || !port.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.".contains(&byte)) =>
            {
                return Err(format!("Invalid port name '{shown}'."));
            }
            Ok(number @ 1..) => TargetPort::Number(number),
            _ if port.bytes().all(|byte| byte.is_ascii_digit()) => {
                return Err(format!("Port number {shown} is out of range."));
            }
            _ => TargetPort::Name(port.to_ascii_lowercase()),
        };
        Ok(())
    }
}

/// Removes the invisible characters that a spreadsheet or a Windows file leaves around a host or port.
fn trim_pasted(bytes: &[u8]) -> Result<&str, String> {
    let is_unseen = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    valid_text(str::from_utf8(bytes).map_or(bytes, |written| written.trim_matches(is_unseen).as_bytes()))
}

fn valid_text(bytes: &[u8]) -> Result<&str, String> {
    let text = str::from_utf8(bytes).ok().filter(|text| !text.contains(char::is_control));
    text.ok_or_else(|| format!("'{}' is not a valid name.", excerpt(bytes)))
}

/// Splits `HOST[:PORT]` or `[ADDRESS][:PORT]`. `None` means that the brackets are malformed.
fn split_port(authority: &str) -> Option<(&str, Option<&str>)> {
    if let Some(bracketed) = authority.strip_prefix('[') {
        let (address, rest) = bracketed.split_once(']')?;
        return Some((address, if rest.is_empty() { None } else { Some(rest.strip_prefix(':')?) }));
    }
    // More than one colon makes it a bare IPv6 address.
    let with_port = authority.split_once(':').filter(|(_, port)| !port.contains(':'));
    Some(with_port.map_or((authority, None), |(host, port)| (host, Some(port))))
}
