//! The names in a certificate: the distinguished names of its subject and issuer, and the hosts that it is for.

use super::der::{self, DerElement, DerReader};
use crate::text::excerpt;
use std::fmt;
use std::net::IpAddr;

const COMMON_NAME: &[u8] = &[0x55, 4, 3];
/// The attributes of a distinguished name that are shown, by their OIDs.
const ATTRIBUTE_LABELS: [(&[u8], &str); 7] = [
    (COMMON_NAME, "CN"),
    (&[0x55, 4, 6], "C"),
    (&[0x55, 4, 7], "L"),
    (&[0x55, 4, 8], "ST"),
    (&[0x55, 4, 10], "O"),
    (&[0x55, 4, 11], "OU"),
    (&[0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 9, 1], "emailAddress"),
];
/// Keeps a hostile name from filling the screen.
const MAX_SHOWN_ATTRIBUTES: usize = 16;

/// The tags of dNSName and iPAddress in a GeneralName (RFC 5280 4.2.1.6).
const DNS_NAME: u8 = 0x82;
const IP_ADDRESS: u8 = 0x87;

/// A certificate's subject or issuer, still in DER. It is shown as `CN=sw1, O=Lab`, safe to print.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DistinguishedName<'a>(pub &'a [u8]);

impl<'a> DistinguishedName<'a> {
    /// Each attribute's OID and text.
    fn attributes(self) -> impl Iterator<Item = (&'a [u8], Vec<u8>)> {
        DerReader(self.0).flat_map(|set| DerReader(set.content)).filter_map(|attribute| {
            let mut parts = DerReader(attribute.content);
            let (oid, value) = (parts.enter(der::OID)?.0, parts.next()?);
            if value.tag == der::BMP_STRING {
                let (text, _) = encoding_rs::UTF_16BE.decode_without_bom_handling(value.content);
                Some((oid, text.into_owned().into()))
            } else {
                Some((oid, value.content.into()))
            }
        })
    }

    /// The common names, taken as hosts' names, as certificates gave them before subjectAltName.
    pub fn common_names(self) -> impl Iterator<Item = HostName> {
        self.attributes().filter(|(oid, _)| *oid == COMMON_NAME).map(|(_, text)| HostName::Dns(text))
    }
}

impl fmt::Display for DistinguishedName<'_> {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let shown = self.attributes().filter_map(|(oid, text)| {
            let (_, label) = ATTRIBUTE_LABELS.iter().find(|(known, _)| *known == oid)?;
            Some(format!("{label}={}", excerpt(&text)))
        });
        let shown: Vec<_> = shown.take(MAX_SHOWN_ATTRIBUTES).collect();
        if shown.is_empty() { out.write_str("(no name)") } else { out.write_str(&shown.join(", ")) }
    }
}

/// A host that a certificate is for. It is shown safe to print.
#[derive(Debug, PartialEq)]
pub enum HostName {
    /// A name, whose first label may be `*`.
    Dns(Vec<u8>),
    Ip(IpAddr),
}

impl HostName {
    /// Reads one entry of subjectAltName. Mail addresses, URIs and the like give `None`.
    pub fn parse(entry: DerElement) -> Option<Self> {
        match entry.tag {
            DNS_NAME => Some(Self::Dns(entry.content.into())),
            IP_ADDRESS => {
                let v4 = <[u8; 4]>::try_from(entry.content).map(IpAddr::from);
                v4.or(<[u8; 16]>::try_from(entry.content).map(IpAddr::from)).ok().map(Self::Ip)
            }
            _ => None,
        }
    }

    /// Whether this name stands for `host` (RFC 9525 6.3 and 6.4). An address matches only an address, and `*`
    /// stands for one whole label before at least two others.
    pub fn matches(&self, host: &str) -> bool {
        let host = host.strip_suffix('.').unwrap_or(host);
        match (self, host.parse::<IpAddr>()) {
            (Self::Ip(address), Ok(wanted)) => *address == wanted,
            (Self::Dns(name), Err(_)) => match (name.strip_prefix(b"*."), host.split_once('.')) {
                (Some(domain), Some((_, rest))) => {
                    rest.contains('.') && domain.eq_ignore_ascii_case(rest.as_bytes())
                }
                _ => name.eq_ignore_ascii_case(host.as_bytes()),
            },
            _ => false,
        }
    }

    /// Whether `host` is an address that stands here as a DNS name, which is a common mistake.
    pub fn is_address_as_dns(&self, host: &str) -> bool {
        let Self::Dns(name) = self else { return false };
        host.parse::<IpAddr>().is_ok_and(|wanted| String::from_utf8_lossy(name).parse() == Ok(wanted))
    }
}

impl fmt::Display for HostName {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Dns(name) => out.write_str(&excerpt(name)),
            Self::Ip(address) => address.fmt(out),
        }
    }
}

/// Hosts for a message: as many as suit a line, safe to print.
pub fn list_hosts(hosts: &[HostName]) -> String {
    const MAX_LISTED: usize = 8;
    let listed: Vec<_> = hosts.iter().take(MAX_LISTED).map(HostName::to_string).collect();
    match hosts.len() {
        0 => "no host".into(),
        1..=MAX_LISTED => listed.join(", "),
        count => format!("{} and {} more", listed.join(", "), count - MAX_LISTED),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wildcard_stands_for_one_label_and_never_for_an_address() {
        let matches = |name: &str, host| HostName::Dns(name.into()).matches(host);
        assert!(matches("SW1.lab", "sw1.lab.") && matches("*.lab.example", "sw1.LAB.example"));
        for (name, host) in [
            ("*.lab.example", "a.b.lab.example"),
            ("*.lab.example", "lab.example"),
            ("*.example", "sw1.example"),
            ("sw*.lab.example", "sw1.lab.example"),
            ("*.0.2.1", "192.0.2.1"),
            ("192.0.2.1", "192.0.2.1"),
            ("sw1\0.evil", "sw1"),
        ] {
            assert!(!matches(name, host), "{name} {host}");
        }
    }
}
