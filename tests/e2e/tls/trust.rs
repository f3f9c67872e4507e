//! Which certificates are trusted, from `--tls-ca` and from the system's store, and what is said of the others.

use super::identity::TestIdentity;
use crate::support::*;
use rcgen::{
    BasicConstraints, CertificateParams, CertifiedIssuer, CustomExtension, DnType, ExtendedKeyUsagePurpose,
    IsCa, KeyPair, KeyUsagePurpose, SanType,
};

type Issuer = CertifiedIssuer<'static, KeyPair>;
type Change = fn(&mut CertificateParams);

const AUTHORITY: Change = |params| params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
const FOR_CLIENTS: Change = |params| params.extended_key_usages = vec![ExtendedKeyUsagePurpose::ClientAuth];
const EXPIRED: Change = |params| params.not_after = rcgen::date_time_ymd(2001, 1, 1);
const CRITICAL_EXTENSION: Change = |params| {
    let mut extension = CustomExtension::from_oid_content(&[1, 2, 3, 4], vec![5, 0]);
    extension.set_criticality(true);
    params.custom_extensions.push(extension);
};

/// A certificate's fields, with the common name `name` and `localhost` as its host until `changes` are made.
fn params(name: &str, changes: &[Change]) -> CertificateParams {
    let mut params = CertificateParams::new(["localhost".into()]).unwrap();
    params.distinguished_name.push(DnType::CommonName, name);
    for change in changes {
        change(&mut params);
    }
    params
}

fn root(changes: &[Change]) -> Issuer {
    CertifiedIssuer::self_signed(params("root", changes), KeyPair::generate().unwrap()).unwrap()
}

fn issued_by(issuer: &Issuer, changes: &[Change]) -> TestIdentity {
    let key = KeyPair::generate().unwrap();
    TestIdentity::new(params("server", changes).signed_by(&key, issuer).unwrap(), key, issuer.pem())
}

fn self_signed(name: &str, changes: &[Change]) -> TestIdentity {
    let key = KeyPair::generate().unwrap();
    let certificate = params(name, changes).self_signed(&key).unwrap();
    let pem = certificate.pem();
    TestIdentity::new(certificate, key, pem)
}

/// Connects to `server` under the name localhost, with `system` as the system's store and `given` as the
/// file `given`. Returns the error, which is empty if the server was trusted.
fn connect(server: &TestIdentity, system: &str, given: &str, flags: &[&str]) -> String {
    let setup = program(TELNET, &[&["-4", "--check", "--tls", "localhost", "PORT"], flags].concat());
    let setup = setup.file("system", system).env("SSL_CERT_FILE", "system").file("given", given);
    let mut client = setup.reading("");
    let _stream = server.serve(&mut client);
    let (status, _, error) = client.outcome();
    assert_eq!(status, i32::from(!error.is_empty()), "{error}");
    error
}

fn with_system_store(server: &TestIdentity) -> String {
    connect(server, &server.trusted_pem, "", &[])
}

fn with_ca_file(server: &TestIdentity, pem: &str, flags: &[&str]) -> String {
    connect(server, "", pem, &[&["--tls-ca", "given"], flags].concat())
}

/// Checks that both stores refuse `server` with these words, and that the advice to trust it directly works.
#[track_caller]
fn assert_refused_until_pinned(server: &TestIdentity, words: &str) {
    for error in [with_system_store(server), with_ca_file(server, &server.trusted_pem, &[])] {
        assert!(error.contains(words), "{error}");
    }
    assert_eq!(with_ca_file(server, &server.certificate.pem(), &[]), "");
}

#[test]
fn a_trusted_certificate_that_is_no_authority_vouches_for_no_other() {
    let roots: [&[Change]; 3] = [
        &[],
        &[|params| params.is_ca = IsCa::ExplicitNoCa],
        &[AUTHORITY, |params| params.key_usages = vec![KeyUsagePurpose::DigitalSignature]],
    ];
    for changes in roots {
        assert_refused_until_pinned(&issued_by(&root(changes), &[]), "(CN=root) that is not an authority");
    }
}

#[test]
fn an_authority_vouches_only_within_its_own_limits() {
    assert_refused_until_pinned(&issued_by(&root(&[AUTHORITY, EXPIRED]), &[]), "that expired on 2001");
    assert_refused_until_pinned(&issued_by(&root(&[AUTHORITY, FOR_CLIENTS]), &[]), "not meant for servers");

    let below_intermediate = |root: Issuer| {
        let (params, key) = (params("intermediate", &[AUTHORITY]), KeyPair::generate().unwrap());
        let intermediate = CertifiedIssuer::signed_by(params, key, &root).unwrap();
        let mut server = issued_by(&intermediate, &[]);
        (server.intermediates, server.trusted_pem) = (vec![intermediate.der().clone()], root.pem());
        server
    };
    let allows_one = root(&[|params| params.is_ca = IsCa::Ca(BasicConstraints::Constrained(1))]);
    assert_eq!(with_system_store(&below_intermediate(allows_one)), "");
    let allows_none = root(&[|params| params.is_ca = IsCa::Ca(BasicConstraints::Constrained(0))]);
    assert_refused_until_pinned(&below_intermediate(allows_none), "pathlen");
}

#[test]
fn an_expired_root_does_not_hide_its_renewal() {
    let renewed = root(&[AUTHORITY]);
    let expired = params("root", &[AUTHORITY, EXPIRED]).self_signed(renewed.key()).unwrap();
    assert_eq!(with_ca_file(&issued_by(&renewed, &[]), &(expired.pem() + &renewed.pem()), &[]), "");
}

#[test]
fn a_self_signed_certificate_in_the_system_store_is_trusted_for_its_own_names() {
    let nameless: Change = |params| params.subject_alt_names.clear();
    let other_name: Change =
        |params| params.subject_alt_names = vec![SanType::DnsName("sw1".try_into().unwrap())];
    let cases: [(&str, &[Change], &str); 9] = [
        ("device", &[], ""),
        ("device", &[AUTHORITY], ""),
        (
            "localhost",
            &[|params| params.subject_alt_names = vec![SanType::IpAddress([192, 0, 2, 1].into())]],
            "",
        ),
        ("localhost", &[AUTHORITY, nameless], ""),
        ("device", &[AUTHORITY, nameless], "only for device"),
        ("localhost", &[AUTHORITY, other_name], "only for sw1"),
        ("device", &[AUTHORITY, EXPIRED], "expired on 2001"),
        ("device", &[FOR_CLIENTS], "not meant for servers"),
        ("device", &[CRITICAL_EXTENSION], "critical extension"),
    ];
    for (name, changes, words) in cases {
        let server = self_signed(name, changes);
        let error = with_system_store(&server);
        if error.is_empty() {
            assert_eq!(with_ca_file(&server, &server.trusted_pem, &[]), "");
        }
        assert!(error.contains(words) && error.is_empty() == words.is_empty(), "{name}, {words}: {error}");
    }
}

#[test]
fn an_issued_certificate_in_the_system_store_still_needs_its_issuer() {
    let server = issued_by(&root(&[AUTHORITY]), &[]);
    assert!(connect(&server, &server.certificate.pem(), "", &[]).contains("unknown issuer (CN=root)"));
}

#[test]
fn the_rule_that_a_certificate_breaks_is_named() {
    let cases = [
        (CRITICAL_EXTENSION, "critical extension that we do not know (OID 1.2.3.4)"),
        (AUTHORITY, "is an authority's (CA:TRUE)"),
        (FOR_CLIENTS, "certificate is not meant for servers"),
    ];
    for (change, words) in cases {
        assert_refused_until_pinned(&issued_by(&root(&[AUTHORITY]), &[change]), words);
    }
}

#[test]
fn an_address_written_as_a_dns_name_is_explained_and_can_be_pinned() {
    let as_dns: Change =
        |params| params.subject_alt_names = vec![SanType::DnsName("127.0.0.1".try_into().unwrap())];
    let (server, by_address) = (issued_by(&root(&[AUTHORITY]), &[as_dns]), ["--tls-name", "127.0.0.1"]);
    let error = with_ca_file(&server, &server.trusted_pem, &by_address);
    assert!(error.contains("has 127.0.0.1 as a DNS name"), "{error}");
    assert_eq!(with_ca_file(&server, &server.certificate.pem(), &by_address), "");
}

#[test]
fn the_name_that_an_error_suggests_is_accepted() {
    let wildcard: Change =
        |params| params.subject_alt_names = vec![SanType::DnsName("*.lab.example".try_into().unwrap())];
    for server in [issued_by(&root(&[AUTHORITY]), &[wildcard]), self_signed("device", &[wildcard])] {
        let error = with_ca_file(&server, &server.trusted_pem, &[]);
        let name = error.trim_end().rsplit_once("--tls-name ").expect(&error).1;
        assert_eq!(with_ca_file(&server, &server.trusted_pem, &["--tls-name", name]), "");
    }
}
