//! What a certificate says of itself (RFC 5280 4.1). Unlike webpki, this reads any version, since devices
//! still make certificates of version 1.

use super::der::{self, DerElement, DerReader, SEQUENCE};
use crate::text::excerpt;
use std::net::IpAddr;

const ALTERNATIVE_NAMES: &[u8] = &[0x55, 0x1d, 0x11];
const DNS_NAME: u8 = 0x82;
const IP_ADDRESS: u8 = 0x87;
/// A name's other attributes are left out.
const ATTRIBUTES: [(&[u8], &str); 7] = [
    (&[0x55, 4, 3], "CN"),
    (&[0x55, 4, 6], "C"),
    (&[0x55, 4, 7], "L"),
    (&[0x55, 4, 8], "ST"),
    (&[0x55, 4, 10], "O"),
    (&[0x55, 4, 11], "OU"),
    (&[0x2a, 0x86, 0x48, 0x86, 0xf7, 0x0d, 1, 9, 1], "emailAddress"),
];
const DAY: i64 = 24 * 60 * 60;

/// Its texts are safe to print, and its times are in seconds since 1970.
#[derive(Debug)]
pub struct Certificate<'a> {
    pub subject: String,
    pub issuer: String,
    /// The hosts and addresses among its alternative names.
    pub names: Vec<String>,
    pub not_before: i64,
    pub not_after: i64,
    /// The whole SubjectPublicKeyInfo.
    pub public_key: &'a [u8],
}

impl<'a> Certificate<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut fields = DerReader(bytes).enter(SEQUENCE)?.enter(SEQUENCE)?;
        let _version = fields.enter(der::context_tag(0));
        let _serial_and_algorithm = (fields.enter(der::INTEGER)?, fields.enter(SEQUENCE)?);
        let issuer = distinguished_name(fields.enter(SEQUENCE)?);
        let mut validity = fields.enter(SEQUENCE)?;
        let (not_before, not_after) = (parse_time(&validity.next()?)?, parse_time(&validity.next()?)?);
        let subject = distinguished_name(fields.enter(SEQUENCE)?);
        let public_key = fields.next()?.encoded;
        let extensions = fields.find(|field| field.tag == der::context_tag(3));
        let names = extensions.and_then(|field| alternative_names(field.content)).unwrap_or_default();
        Some(Self { subject, issuer, names, not_before, not_after, public_key })
    }

    /// The names, as many as suit a line.
    pub fn list_names(&self) -> String {
        const MOST: usize = 8;
        match self.names.len() {
            0 => "no host".into(),
            1..=MOST => self.names.join(", "),
            count => format!("{} and {} more", self.names[..MOST].join(", "), count - MOST),
        }
    }
}

fn distinguished_name(parts: DerReader) -> String {
    let attribute = |pair: DerElement| {
        let mut pair = DerReader(pair.content);
        let (kind, value) = (pair.enter(der::OID)?.0, pair.next()?);
        let (_, label) = ATTRIBUTES.iter().find(|(oid, _)| *oid == kind)?;
        let wide = || encoding_rs::UTF_16BE.decode_without_bom_handling(value.content).0.into_owned().into();
        let text: Vec<u8> = if value.tag == der::BMP_STRING { wide() } else { value.content.into() };
        Some(format!("{label}={}", excerpt(&text)))
    };
    let attributes: Vec<_> =
        parts.flat_map(|set| DerReader(set.content)).filter_map(attribute).take(16).collect();
    if attributes.is_empty() { "(no name)".into() } else { attributes.join(", ") }
}

fn alternative_names(extensions: &[u8]) -> Option<Vec<String>> {
    let mut extension = DerReader(extensions).enter(SEQUENCE)?.find_map(|extension| {
        let mut parts = DerReader(extension.content);
        (parts.enter(der::OID)?.0 == ALTERNATIVE_NAMES).then_some(parts)
    })?;
    let _critical = extension.enter(der::BOOLEAN);
    let names = extension.enter(der::OCTET_STRING)?.enter(SEQUENCE)?.filter_map(|name| match name.tag {
        DNS_NAME => Some(excerpt(name.content)),
        IP_ADDRESS => {
            let short = <[u8; 4]>::try_from(name.content).map(IpAddr::from);
            Some(short.or(<[u8; 16]>::try_from(name.content).map(IpAddr::from)).ok()?.to_string())
        }
        _ => None,
    });
    Some(names.collect())
}

/// `YYMMDDHHMMSSZ`, or the same with the century.
fn parse_time(element: &DerElement) -> Option<i64> {
    let mut pairs = element.content.chunks(2).map(|pair| match *pair {
        [tens @ b'0'..=b'9', ones @ b'0'..=b'9'] => {
            Some(i64::from(tens - b'0') * 10 + i64::from(ones - b'0'))
        }
        _ => None,
    });
    let mut next = || pairs.next().flatten();
    let year = match next()? {
        century if element.tag != der::UTC_TIME => century * 100 + next()?,
        year @ 50.. => 1900 + year,
        year => 2000 + year,
    };
    let month = next().filter(|month| (1..=12).contains(month))?;
    Some((days_before_month(year, month) + next()? - 1) * DAY + next()? * 3600 + next()? * 60 + next()?)
}

/// The number of days from the start of 1970 to the start of a month.
fn days_before_month(year: i64, month: i64) -> i64 {
    // In a year that starts with March, the leap day is the last, and five months have 153 days.
    let (year, month) = if month < 3 { (year - 1, month + 9) } else { (year, month - 3) };
    year * 365 + year / 4 - year / 100 + year / 400 + (month * 153 + 2) / 5 - 719_468
}

/// A time as `2030-01-31 23:59:59 UTC`.
pub fn format_time(time: i64) -> String {
    let (day, second) = (time.div_euclid(DAY), time.rem_euclid(DAY));
    let year = (1..=9999).take_while(|&year| days_before_month(year, 1) <= day).last().unwrap_or(1);
    let month = (1..=12).rfind(|&month| days_before_month(year, month) <= day).unwrap_or(1);
    let (day, hour, minute) = (day - days_before_month(year, month) + 1, second / 3600, second / 60 % 60);
    format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{:02} UTC", second % 60)
}
