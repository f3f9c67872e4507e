use super::*;
use base64::prelude::{BASE64_STANDARD, Engine};
use rcgen::{CertificateParams, DnType, KeyPair};

fn self_signed(name: &str) -> (rcgen::Certificate, KeyPair) {
    let mut params = CertificateParams::new([name.into(), "192.0.2.1".into(), "::1".into()]).unwrap();
    params.distinguished_name.push(DnType::CommonName, "a\x1bb");
    params.distinguished_name.push(DnType::OrganizationName, "Lab");
    (params.not_before, params.not_after) =
        (rcgen::date_time_ymd(1999, 12, 31), rcgen::date_time_ymd(2096, 2, 29));
    let key = KeyPair::generate().unwrap();
    (params.self_signed(&key).unwrap(), key)
}

fn pem_block(label: &str, bytes: &[u8]) -> String {
    format!("-----BEGIN {label}-----\n{}\n-----END {label}-----\n", BASE64_STANDARD.encode(bytes))
}

fn der_element(tag: u8, content: &[u8]) -> Vec<u8> {
    [&[tag, 0x82], &(content.len() as u16).to_be_bytes()[..], content].concat()
}

fn utf16(text: &str) -> Vec<u8> {
    ["\u{feff}", text].concat().encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[test]
fn a_certificates_names_dates_and_key_are_read() {
    let (made, key) = self_signed("sw1.example");
    let certificate = Certificate::parse(made.der()).unwrap();
    assert_eq!(
        [certificate.subject, certificate.issuer].map(|name| name.to_string()),
        ["CN=a\\x1bb, O=Lab"; 2]
    );
    assert_eq!(list_hosts(&certificate.hosts()), "sw1.example, 192.0.2.1, ::1");
    assert_eq!(
        (certificate.not_before, &*format_time(certificate.not_after)),
        (946_598_400, "2096-02-29 00:00:00 UTC")
    );
    assert_eq!(certificate.public_key, rcgen::PublicKeyData::subject_public_key_info(&key));
    assert_eq!(
        [format_time(-1), format_time(1_700_000_000)],
        ["1969-12-31 23:59:59 UTC", "2023-11-14 22:13:20 UTC"]
    );
}

#[test]
fn keys_and_signatures_that_we_cannot_check_are_named() {
    let public_key = |algorithm: &[u8], key: &[u8]| {
        let key = der_element(0x03, &[&[0], key].concat());
        der_element(0x30, &[der_element(0x30, algorithm), key].concat())
    };
    let rsa = |bytes| {
        let modulus = der_element(0x02, &[vec![0], vec![0xff; bytes]].concat());
        public_key(b"\x06\x09\x2a\x86\x48\x86\xf7\x0d\x01\x01\x01\x05\0", &der_element(0x30, &modulus))
    };
    let p521 = public_key(b"\x06\x07\x2a\x86\x48\xce\x3d\x02\x01\x06\x05\x2b\x81\x04\0\x23", b"");
    let p256 = rcgen::PublicKeyData::subject_public_key_info(&KeyPair::generate().unwrap());
    let kinds = [rsa(128), rsa(256), p521, p256].map(|key| unusable_key(&key).unwrap_or_default());
    assert_eq!(kinds, ["1024-bit RSA", "", "P-521", ""]);
    assert_eq!(signature_name(b"\x06\x08\x2a\x86\x48\xce\x3d\x04\x03\x04"), "ECDSA with SHA-512");
    assert_eq!(signature_name(b"\x06\x03\x88\x37\x03"), "OID 2.999.3");
}

#[test]
fn every_form_of_a_file_gives_every_certificate() {
    let ((first, key), (second, _)) = (self_signed("a"), self_signed("b"));
    let (ders, pem) = (vec![first.der().to_vec(), second.der().to_vec()], first.pem() + &second.pem());
    let signed = [&b"\x02\x01\x01\x31\0\x30\0"[..], &der_element(0xa0, &ders.concat())].concat();
    let bundle =
        der_element(0x30, &[&b"\x06\x01\x00"[..], &der_element(0xa0, &der_element(0x30, &signed))].concat());
    let forms: [Vec<u8>; 12] = [
        ders.concat(),
        utf16(&pem),
        [first.pem().into(), utf16(&second.pem())].concat(),
        format!("\u{feff}{}\u{feff}{}", first.pem(), second.pem()).into(),
        pem.replace('\n', "\r\n \t\u{a0}").into(),
        pem.replace('\n', " ").into(),
        pem.replace('\n', "\\n").into(),
        pem.replace("-----", "\u{2014}\u{2013}").into(),
        format!("subject=END x\n{}{}{}", first.pem().trim(), key.serialize_pem(), second.pem()).into(),
        (pem_block("TRUSTED CERTIFICATE", &[&ders[0], &b"\x30\x02\x30\0"[..]].concat()) + &second.pem())
            .into(),
        pem_block("PKCS7", &bundle).into(),
        bundle,
    ];
    for (index, form) in forms.iter().enumerate() {
        assert_eq!(certificates(form).as_ref(), Ok(&ders), "form {index}");
    }
}

#[test]
fn a_certificate_that_cannot_be_used_is_never_skipped() {
    let (good, der) = (self_signed("a").0.pem(), self_signed("b").0.der().to_vec());
    let rejected = [&der, &b"\x30\x08\xa0\x06\x06\x04\x55\x1d\x25\0"[..]].concat();
    let bad = [
        good.replace("MII", "M?I"),
        good.replace("-----END CERTIFICATE-----", ""),
        good.replace("-----BEGIN CERTIFICATE-----", ""),
        pem_block("CERTIFICATE", &der[..der.len() - 1]),
        pem_block("TRUSTED CERTIFICATE", &rejected),
    ];
    for bad in bad {
        for file in [[&*good, &bad].concat(), [&*bad, &good].concat()] {
            assert!(certificates(file.as_bytes()).unwrap_err().contains("at line"), "{file}");
        }
    }
    assert!(certificates(&[&der, good.as_bytes()].concat()).unwrap_err().contains("behind"));
    assert!(certificates(b"").unwrap_err().contains("no certificate"));
}

#[test]
fn a_key_is_found_in_any_form_unless_it_is_encrypted() {
    let (certificate, key) = self_signed("a");
    for file in [key.serialize_der(), utf16(&(certificate.pem() + &key.serialize_pem()))] {
        assert_eq!(private_key(&file), Ok(key.serialize_der()));
    }
    assert!(
        private_key(pem_block("ENCRYPTED PRIVATE KEY", b"x").as_bytes()).unwrap_err().contains("encrypted")
    );
    assert!(private_key(certificate.der()).unwrap_err().contains("no private key"));
}
