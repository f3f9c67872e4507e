//! Names the keys and signatures that our cryptography cannot check, so that an error can say which one it met.

use super::der::{self, DerReader, SEQUENCE};

/// The OIDs of the keys and curves that we can use (RFC 3279, RFC 5480, RFC 8410).
const RSA_KEY: &str = "1.2.840.113549.1.1.1";
const EC_KEY: &str = "1.2.840.10045.2.1";
const ED25519: &str = "1.3.101.112";
const P256: &str = "1.2.840.10045.3.1.7";
const P384: &str = "1.3.132.0.34";
/// The sizes of RSA key whose signatures `ring` checks.
const RSA_BITS: std::ops::RangeInclusive<usize> = 2048..=8192;

const NAMES: [(&str, &str); 20] = [
    ("1.2.840.113549.1.1.4", "RSA with MD5"),
    ("1.2.840.113549.1.1.5", "RSA with SHA-1"),
    ("1.2.840.113549.1.1.10", "RSA-PSS"),
    ("1.2.840.113549.1.1.14", "RSA with SHA-224"),
    ("1.2.840.10045.4.1", "ECDSA with SHA-1"),
    ("1.2.840.10045.4.3.1", "ECDSA with SHA-224"),
    ("1.2.840.10045.4.3.4", "ECDSA with SHA-512"),
    ("1.2.840.10040.4.1", "DSA"),
    ("1.2.840.10040.4.3", "DSA with SHA-1"),
    ("2.16.840.1.101.3.4.3.2", "DSA with SHA-256"),
    ("2.16.840.1.101.3.4.3.10", "ECDSA with SHA3-256"),
    ("2.16.840.1.101.3.4.3.14", "RSA with SHA3-256"),
    ("1.3.101.113", "Ed448"),
    ("1.2.840.10045.3.1.1", "P-192"),
    ("1.3.132.0.33", "P-224"),
    ("1.3.132.0.35", "P-521"),
    ("1.3.132.0.10", "secp256k1"),
    ("1.3.36.3.3.2.8.1.1.7", "brainpoolP256r1"),
    ("1.3.36.3.3.2.8.1.1.11", "brainpoolP384r1"),
    ("1.3.36.3.3.2.8.1.1.13", "brainpoolP512r1"),
];

fn name_of(oid: &str) -> String {
    NAMES.iter().find(|(known, _)| *known == oid).map_or(format!("OID {oid}"), |(_, name)| name.to_string())
}

/// The name of a signature's algorithm, from the content of its AlgorithmIdentifier.
pub fn signature_name(algorithm: &[u8]) -> String {
    name_of(&der::format_oid(DerReader(algorithm).enter(der::OID).unwrap_or_default().0))
}

/// The kind of the key in a SubjectPublicKeyInfo, as in "1024-bit RSA" or "P-521", if we cannot check its
/// signatures. A malformed key gives `None`, and fails when it is used.
pub fn unusable_key(public_key: &[u8]) -> Option<String> {
    let mut parts = DerReader(public_key).enter(SEQUENCE)?;
    let mut algorithm = parts.enter(SEQUENCE)?;
    match der::format_oid(algorithm.enter(der::OID)?.0).as_str() {
        RSA_KEY => {
            // The first byte of a BIT STRING counts its unused bits.
            let key = parts.enter(der::BIT_STRING)?.0.get(1..)?;
            let modulus = DerReader(key).enter(SEQUENCE)?.enter(der::INTEGER)?.0;
            let bytes = modulus.strip_prefix(&[0]).unwrap_or(modulus).len();
            (!RSA_BITS.contains(&(bytes * 8))).then(|| format!("{}-bit RSA", bytes * 8))
        }
        EC_KEY => match algorithm.enter(der::OID).map(|curve| der::format_oid(curve.0)).as_deref() {
            Some(P256 | P384) => None,
            Some(curve) => Some(name_of(curve)),
            None => Some("ECDSA on an unnamed curve".into()),
        },
        ED25519 => None,
        other => Some(name_of(other)),
    }
}
