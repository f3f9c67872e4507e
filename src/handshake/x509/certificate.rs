//! What a certificate says of itself (RFC 5280 4.1). Unlike webpki, this reads any version, since devices
//! still make certificates of version 1, and it reads what webpki ignores in a trusted certificate.

use super::der::{self, DerReader, SEQUENCE};
use super::names::{DistinguishedName, HostName};
use super::time::parse_time;

/// The OIDs of extensions (RFC 5280 4.2.1).
const KEY_USAGE: &[u8] = &[0x55, 0x1d, 15];
const SUBJECT_ALT_NAME: &[u8] = &[0x55, 0x1d, 17];
const BASIC_CONSTRAINTS: &[u8] = &[0x55, 0x1d, 19];
const NAME_CONSTRAINTS: &[u8] = &[0x55, 0x1d, 30];
const CRL_DISTRIBUTION_POINTS: &[u8] = &[0x55, 0x1d, 31];
const EXTENDED_KEY_USAGE: &[u8] = &[0x55, 0x1d, 37];
/// The extensions that may be marked critical. webpki has the same list.
const KNOWN_EXTENSIONS: [&[u8]; 6] = [
    KEY_USAGE,
    SUBJECT_ALT_NAME,
    BASIC_CONSTRAINTS,
    NAME_CONSTRAINTS,
    CRL_DISTRIBUTION_POINTS,
    EXTENDED_KEY_USAGE,
];

/// The OID of the purpose "TLS server" in extendedKeyUsage.
pub const SERVER_AUTH: &[u8] = &[0x2b, 6, 1, 5, 5, 7, 3, 1];

/// Bits in the first byte of keyUsage (RFC 5280 4.2.1.3).
const DIGITAL_SIGNATURE: u8 = 0x80;
const KEY_ENCIPHERMENT: u8 = 0x20;
const KEY_AGREEMENT: u8 = 0x08;
const KEY_CERT_SIGN: u8 = 0x04;

/// The fields of a certificate, borrowed from its DER. Times are in seconds since 1970.
#[derive(Clone, Copy, Debug)]
pub struct Certificate<'a> {
    pub subject: DistinguishedName<'a>,
    pub issuer: DistinguishedName<'a>,
    pub not_before: i64,
    pub not_after: i64,
    /// The whole SubjectPublicKeyInfo.
    pub public_key: &'a [u8],
    /// The content of the AlgorithmIdentifier of the issuer's signature.
    pub signature_algorithm: &'a [u8],
    /// Version 1 has no extensions, so it can neither name a host nor say whether it is an authority.
    pub is_version_1: bool,
    /// The extensions, one after the other.
    extensions: &'a [u8],
}

struct Extension<'a> {
    oid: &'a [u8],
    is_critical: bool,
    /// Empty if the extension is malformed, so that it allows nothing.
    value: DerReader<'a>,
}

impl<'a> Certificate<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let mut fields = DerReader(bytes).enter(SEQUENCE)?.enter(SEQUENCE)?;
        let version = fields.enter(der::context_tag(0)).and_then(|mut field| field.enter(der::INTEGER));
        let _serial_number = fields.enter(der::INTEGER)?;
        let signature_algorithm = fields.enter(SEQUENCE)?.0;
        let issuer = DistinguishedName(fields.enter(SEQUENCE)?.0);
        let mut validity = fields.enter(SEQUENCE)?;
        let (not_before, not_after) = (parse_time(&validity.next()?)?, parse_time(&validity.next()?)?);
        let subject = DistinguishedName(fields.enter(SEQUENCE)?.0);
        let public_key = fields.next()?.encoded;
        let extensions = fields.find(|field| field.tag == der::context_tag(3));
        let extensions = extensions.and_then(|field| DerReader(field.content).enter(SEQUENCE));
        Some(Self {
            subject,
            issuer,
            not_before,
            not_after,
            public_key,
            signature_algorithm,
            is_version_1: version.is_none_or(|number| number.0 == [0]),
            extensions: extensions.unwrap_or_default().0,
        })
    }

    fn extensions(&self) -> impl Iterator<Item = Extension<'a>> {
        DerReader(self.extensions).filter_map(|extension| {
            let mut parts = DerReader(extension.content);
            let oid = parts.enter(der::OID)?.0;
            let is_critical = parts.take_boolean();
            Some(Extension { oid, is_critical, value: parts.enter(der::OCTET_STRING).unwrap_or_default() })
        })
    }

    /// The content of an extension whose value has this tag; `None` only if the extension is absent.
    fn extension(&self, oid: &[u8], tag: u8) -> Option<DerReader<'a>> {
        let mut extension = self.extensions().find(|extension| extension.oid == oid)?;
        Some(extension.value.enter(tag).unwrap_or_default())
    }

    /// Whether keyUsage has any of these bits; `None` if the certificate has no keyUsage.
    fn has_key_usage(&self, bits: u8) -> Option<bool> {
        let usage = self.extension(KEY_USAGE, der::BIT_STRING)?;
        Some(matches!(usage.0, [_unused_bits, first, ..] if first & bits != 0))
    }

    /// Whether the subject and the issuer are the same, as in a self-signed certificate.
    pub fn is_self_issued(&self) -> bool {
        self.subject == self.issuer
    }

    /// Whether the key may sign other certificates, by the rules of OpenSSL's `X509_check_ca`. Roots from
    /// before basicConstraints count if they are of version 1 or if their keyUsage allows it.
    pub fn is_authority(&self) -> bool {
        match (self.has_key_usage(KEY_CERT_SIGN), self.extension(BASIC_CONSTRAINTS, SEQUENCE)) {
            (Some(false), _) => false,
            (_, Some(mut constraints)) => constraints.take_boolean(),
            (Some(true), None) => true,
            (None, None) => self.is_version_1 && self.is_self_issued(),
        }
    }

    /// How many authorities may stand between this one and a server, if it sets a limit.
    pub fn max_path_length(&self) -> Option<usize> {
        let mut constraints = self.extension(BASIC_CONSTRAINTS, SEQUENCE)?;
        constraints.take_boolean();
        match *constraints.enter(der::INTEGER)?.0 {
            [length] => Some(length.into()),
            _ => None,
        }
    }

    /// Whether extendedKeyUsage, if there is one, includes TLS servers. In an authority it binds all that it signs.
    pub fn allows_servers(&self) -> bool {
        let purposes = self.extension(EXTENDED_KEY_USAGE, SEQUENCE);
        purposes.is_none_or(|mut purposes| purposes.any(|oid| oid.content == SERVER_AUTH))
    }

    /// Whether keyUsage, if there is one, lets the key take part in a TLS handshake.
    pub fn allows_handshakes(&self) -> bool {
        self.has_key_usage(DIGITAL_SIGNATURE | KEY_ENCIPHERMENT | KEY_AGREEMENT).unwrap_or(true)
    }

    /// The OIDs, with dots, of the extensions that are marked critical and that we do not enforce.
    pub fn unknown_critical_extensions(&self) -> impl Iterator<Item = String> {
        let critical = self.extensions().filter(|extension| extension.is_critical);
        critical
            .filter(|extension| !KNOWN_EXTENSIONS.contains(&extension.oid))
            .map(|unknown| der::format_oid(unknown.oid))
    }

    /// The names and addresses in subjectAltName.
    pub fn hosts(&self) -> Vec<HostName> {
        self.extension(SUBJECT_ALT_NAME, SEQUENCE).unwrap_or_default().filter_map(HostName::parse).collect()
    }
}
