//! Finds certificates and keys in a file, however it was saved or pasted. What looks like a certificate and
//! cannot be read is an error, never skipped. Each error is the rest of a sentence that starts with the
//! file's name.

use super::certificate::{Certificate, SERVER_AUTH};
use super::der::{self, DerReader, SEQUENCE};
use base64::Engine;
use base64::engine::general_purpose::STANDARD_NO_PAD_INDIFFERENT;
use std::ops::Range;

/// The purposes "TLS server" and "any".
const SERVER_PURPOSES: [&[u8]; 2] = [SERVER_AUTH, &[0x55, 0x1d, 0x25, 0]];
const PKCS12_ADVICE: &str = "`openssl pkcs12 -in FILE -nodes` turns a .p12 or .pfx file into PEM";

/// The text from a BEGIN line to its END line (RFC 7468).
struct PemBlock {
    label: String,
    body: String,
    /// The number of the BEGIN line.
    line: usize,
}

impl PemBlock {
    fn damaged(&self) -> String {
        format!("is damaged in the {} at line {}; copy it again", self.label.to_lowercase(), self.line)
    }

    fn decode(&self) -> Result<Vec<u8>, String> {
        decode_base64(&self.body).ok_or_else(|| self.damaged())
    }
}

/// Drops all but printable ASCII and white space. PEM is ASCII, so this decodes UTF-16 and UTF-32 and removes
/// byte order marks, even where files of several encodings were joined.
fn ascii_only(file: &[u8]) -> String {
    file.iter()
        .filter(|byte| matches!(byte, b'\t'..=b'\r' | b' '..=b'~'))
        .map(|&byte| char::from(byte))
        .collect()
}

fn decode_base64(text: &str) -> Option<Vec<u8>> {
    // Text copied from JSON or an environment file has a backslash and a letter for each line end.
    let digits: String = text.replace("\\r", "").replace("\\n", "").split_whitespace().collect();
    STANDARD_NO_PAD_INDIFFERENT.decode(digits).ok()
}

/// The words `BEGIN LABEL` or `END LABEL`, without the dashes around them.
struct PemBoundary<'a> {
    /// Where the words stand in the text.
    place: Range<usize>,
    is_begin: bool,
    label: &'a str,
}

/// Finds the boundaries of certificates and keys by their words alone, since editors change or drop dashes.
fn pem_boundaries(text: &str) -> impl Iterator<Item = PemBoundary<'_>> {
    const MAX_LABEL: usize = 40;
    text.match_indices(['B', 'E']).filter_map(|(start, _)| {
        let is_begin = text[start..].starts_with("BEGIN ");
        let rest = text[start..].strip_prefix(if is_begin { "BEGIN " } else { "END " })?;
        let is_label = |byte: &u8| byte.is_ascii_uppercase() || byte.is_ascii_digit() || *byte == b' ';
        let length = rest.bytes().take(MAX_LABEL).take_while(is_label).count();
        let (place, label) = (start..text.len() - rest.len() + length, rest[..length].trim());
        let is_known = ["CERTIFICATE", "PKCS7", "PRIVATE KEY"].iter().any(|kind| label.ends_with(kind));
        is_known.then_some(PemBoundary { place, is_begin, label })
    })
}

/// A BEGIN without its END, or an END without its BEGIN, is an error.
fn pem_blocks(text: &str) -> Result<Vec<PemBlock>, String> {
    let (mut blocks, mut boundaries) = (Vec::new(), pem_boundaries(text));
    let (mut line, mut lines_counted_to) = (1, 0);
    while let Some(begin) = boundaries.next() {
        line += text[lines_counted_to..begin.place.start].matches('\n').count();
        lines_counted_to = begin.place.start;
        let mut block = PemBlock { label: begin.label.into(), body: String::new(), line };
        let end = boundaries.next().filter(|end| begin.is_begin && !end.is_begin && end.label == begin.label);
        let body = end.and_then(|end| text.get(begin.place.end..end.place.start));
        block.body = body.ok_or_else(|| block.damaged())?.trim_matches('-').into();
        blocks.push(block);
    }
    Ok(blocks)
}

/// The DER in a file that is not PEM: the file itself, or its base64 without BEGIN and END lines.
fn bare_der(file: &[u8]) -> Vec<u8> {
    if file.first() == Some(&SEQUENCE) {
        file.into()
    } else {
        decode_base64(&ascii_only(file)).unwrap_or_default()
    }
}

/// Separates certificates that stand in a row, or in a PKCS #7 bundle. `None` if anything else is there.
fn split_certificates(bytes: &[u8]) -> Option<Vec<Vec<u8>>> {
    let bundled = || {
        let mut bundle = DerReader(bytes).enter(SEQUENCE)?;
        bundle.enter(der::OID)?;
        let mut signed = bundle.enter(der::context_tag(0))?.enter(SEQUENCE)?;
        let _version_digests_and_content =
            (signed.enter(der::INTEGER)?, signed.enter(der::SET)?, signed.enter(SEQUENCE)?);
        signed.enter(der::context_tag(0))
    };
    let (mut elements, mut found) = (bundled().unwrap_or(DerReader(bytes)), Vec::new());
    while found.is_empty() || !elements.0.trim_ascii().is_empty() {
        let whole = elements.next()?.encoded;
        found.push(Certificate::parse(whole).map(|_| whole.to_vec())?);
    }
    Some(found)
}

/// Reads OpenSSL's `TRUSTED CERTIFICATE`: a certificate, the purposes for which it is trusted, and those for
/// which it is rejected. One that is rejected for servers is an error.
fn trusted_certificate(block: &PemBlock) -> Result<Option<Vec<Vec<u8>>>, String> {
    let bytes = block.decode()?;
    let mut elements = DerReader(&bytes);
    let certificate = elements.next().and_then(|certificate| split_certificates(certificate.encoded));
    let mut purposes = elements.enter(SEQUENCE).unwrap_or_default();
    let _trusted_for = purposes.enter(SEQUENCE);
    if purposes
        .enter(der::context_tag(0))
        .unwrap_or_default()
        .any(|oid| SERVER_PURPOSES.contains(&oid.content))
    {
        return Err(format!("marks the certificate at line {} as not to be trusted; remove it", block.line));
    }
    Ok(certificate)
}

/// Each certificate in `file`, as DER. There is at least one.
pub fn certificates(file: &[u8]) -> Result<Vec<Vec<u8>>, String> {
    if let Some(found) = split_certificates(&bare_der(file)) {
        return Ok(found);
    }
    if Certificate::parse(file).is_some() {
        return Err("has something else behind its certificates in DER; save them all as PEM".into());
    }
    let mut found = Vec::new();
    for block in pem_blocks(&ascii_only(file))?.iter().filter(|block| !block.label.ends_with("KEY")) {
        let inside = if block.label.starts_with("TRUSTED") {
            trusted_certificate(block)?
        } else {
            split_certificates(&block.decode()?)
        };
        found.extend(inside.ok_or_else(|| block.damaged())?);
    }
    if found.is_empty() {
        Err(format!("holds no certificate in PEM or DER form; {PKCS12_ADVICE}"))
    } else {
        Ok(found)
    }
}

/// The first private key in `file`, as DER.
pub fn private_key(file: &[u8]) -> Result<Vec<u8>, String> {
    const ENCRYPTED: &str =
        "holds an encrypted key; --tls-key <(openssl pkey -in FILE) asks for its password";
    let blocks = pem_blocks(&ascii_only(file))?;
    match blocks.iter().find(|block| block.label.ends_with("KEY")) {
        Some(key) if key.label.starts_with("ENCRYPTED") || key.body.contains(",ENCRYPTED") => {
            Err(ENCRYPTED.into())
        }
        Some(key) => key.decode(),
        None => {
            // Every form of a key starts with its version: 0 or 1. PKCS #12 has 3 there.
            let bytes = bare_der(file);
            let version = DerReader(&bytes).enter(SEQUENCE).and_then(|mut key| key.enter(der::INTEGER));
            let is_key = version.is_some_and(|version| matches!(version.0, [0 | 1]));
            is_key
                .then_some(bytes)
                .ok_or(format!("holds no private key; name one with --tls-key FILE ({PKCS12_ADVICE})"))
        }
    }
}
