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
