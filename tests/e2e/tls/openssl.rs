//! Certificates as OpenSSL writes them, and its server.

use crate::support::peers::{self, Daemon};
use crate::support::*;

/// A self-signed certificate of version 1, as old devices make them, in each of OpenSSL's forms.
const MAKE_CERTIFICATES: &str = "openssl req -new -newkey rsa:2048 -nodes -subj /CN=device -keyout key -out request &&
    openssl x509 -req -in request -signkey key -out pem && openssl x509 -in pem -outform der -out der &&
    openssl x509 -in pem -addtrust serverAuth -trustout -out trusted && openssl x509 -in pem -text -out text &&
    openssl crl2pkcs7 -nocrl -certfile pem -out p7b && openssl pkey -in key -traditional -out pkcs1 &&
    openssl x509 -in pem -noout -fingerprint -sha256";

fn with_openssl(setup: Setup) -> Setup {
    setup.env("PATH", &format!("{}:/usr/bin:/bin", peers::path("openssl").parent().unwrap().display()))
}

/// A server that sends each line back reversed.
fn serve(files: &Client, flags: &[&str]) -> (Daemon, String) {
    let [key, pem] = ["key", "pem"].map(|name| files.path(name).display().to_string());
    let fixed = ["s_server", "-rev", "-accept", "127.0.0.1:PORT", "-key", &key, "-cert", &pem];
    Daemon::listening("openssl", &[&fixed, flags].concat())
}

#[test]
#[ignore = "needs .ci/peers"]
fn an_old_certificate_works_in_every_form_and_on_both_sides() {
    let mut files = with_openssl(shell(MAKE_CERTIFICATES)).reading("");
    let fingerprint = String::from_utf8(files.out.expect("=").until("\n")).unwrap();
    let path = |name| files.path(name).display().to_string();
    for version in ["-tls1_2", "-tls1_3"] {
        let (_server, port) = serve(&files, &[version, "-Verify", "1"]);
        for form in ["pem", "der", "trusted", "text", "p7b"].map(path) {
            let flags =
                ["--tls-ca", &form, "--tls-cert", &form, "--tls-key", &path("pkcs1"), "127.0.0.1", &port];
            let mut client = program(TELNET, &flags).on_pipes();
            client.types("abc\n").out.expect("cba");
            client.types("\x1dstatus\n").out.expect("Subject: CN=device").expect(&fingerprint);
        }
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn the_advice_for_an_old_server_works() {
    let mut files = with_openssl(shell(MAKE_CERTIFICATES)).reading("");
    assert_eq!(files.status(), 0);
    for flags in [["-tls1", "-cipher", "ALL:@SECLEVEL=0"], ["-tls1_2", "-cipher", "AES128-SHA"]] {
        let (_server, port) = serve(&files, &flags);
        let (_, _, err) = program(TELNET, &["--tls-insecure", "127.0.0.1", &port]).reading("").outcome();
        let command = err.rsplit('\'').nth(1).filter(|_| err.contains("too old")).expect(&err);
        let mut client =
            with_openssl(program(TELNET, &["--proxy-command", command, "127.0.0.1", &port])).on_pipes();
        client.types("abc\n").out.expect("cba");
    }
}

/// Makes an authority with `openssl req` and these options, and a server's certificate that it signs.
fn issue(authority: &str, server: &str) -> Client {
    let request = "openssl req -x509 -nodes -newkey";
    let mut files = with_openssl(shell(&format!(
        "{request} {authority} -subj /CN=root -keyout root-key -out root &&
         {request} {server} -subj /CN=server -CA root -CAkey root-key -keyout key -out pem \
             -addext basicConstraints=CA:FALSE -addext subjectAltName=IP:127.0.0.1"
    )))
    .reading("");
    assert_eq!(files.status(), 0, "{}", files.err.text());
    files
}

const P256: &str = "ec -pkeyopt ec_paramgen_curve:P-256";
const P521: &str = "ec -pkeyopt ec_paramgen_curve:P-521";

#[test]
#[ignore = "needs .ci/peers"]
fn an_algorithm_that_we_cannot_check_is_named_and_can_be_bypassed() {
    let cases = [
        (P521, P256.into(), "issuer (CN=root) that has a key that we cannot check (P-521)"),
        (P256, format!("{P256} -sha512"), "(ECDSA with SHA-512)"),
        ("rsa:2048", format!("{P256} -sha1"), "(RSA with SHA-1)"),
        (P256, "rsa:1024".into(), "certificate has a key that we cannot check (1024-bit RSA)"),
        (P256, P521.into(), "P-521"),
    ];
    for (authority, server, words) in cases {
        let files = issue(authority, &server);
        let (_server, port) = serve(&files, &["-cipher", "ALL:@SECLEVEL=0"]);
        let check = |flags: &[&str]| {
            program(TELNET, &[flags, &["--check", "127.0.0.1", &port]].concat()).reading("").outcome()
        };
        let [root, own] = ["root", "pem"].map(|name| files.path(name).display().to_string());
        let (status, _, err) = check(&["--tls-ca", &root]);
        assert!(status == 1 && err.contains(words), "{err}");
        assert_eq!(check(&["--tls-ca", &own]).0 == 0, err.contains("server's own certificate"), "{err}");
        assert_eq!(check(&["--tls-insecure"]).0, 0, "{err}");
    }
}

#[test]
#[ignore = "needs .ci/peers"]
fn the_advice_for_an_old_server_still_checks_its_certificate() {
    let (files, stranger) = (issue(P256, P256), issue(P256, P256));
    let (_server, port) = serve(&files, &["-tls1", "-cipher", "ALL:@SECLEVEL=0"]);
    let follow_advice = |authority: &Client| {
        let root = authority.path("root").display().to_string();
        let (_, _, err) = program(TELNET, &["--tls-ca", &root, "127.0.0.1", &port]).reading("").outcome();
        let command = err.split_once("do the TLS: telnet").expect(&err).1;
        with_openssl(shell(&format!("{TELNET}{command}"))).reading("abc\n").outcome()
    };
    assert!(follow_advice(&files).1.contains("cba"));
    let (status, out, _) = follow_advice(&stranger);
    assert!(status == 1 && !out.contains("cba"), "{out}");
}
