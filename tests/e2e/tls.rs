//! TLS, against a rustls server with certificates made for each test.

pub mod identity;
mod openssl;
mod trust;

use crate::support::*;
use identity::{Signer, echo, expired_identity, identity};
use std::io::{Read, Write};

#[test]
fn a_verified_connection_has_sni_status_and_an_in_band_synch() {
    let identity = identity("localhost", Signer::Authority);
    let setup = program(TELNET, &["telnets://localhost:PORT"])
        .file("ca", &identity.trusted_pem)
        .env("SSL_CERT_FILE", "ca");
    let mut client = setup.reading("a\n\x1dsend synch\n\x1dstatus\n\x1dquit\n");
    let mut stream = identity.serve(&mut client).unwrap();
    let mut received = Vec::new();
    stream.read_to_end(&mut received).unwrap();
    assert_eq!((received, stream.conn.server_name()), (wire("'a' CR LF IAC DM"), Some("localhost")));
    client.out.expect("Encrypted with TLSv1.3, cipher TLS13_").expect("Peer: localhost, verified");
    client.out.expect(
        "names localhost\nSubject: CN=leaf\nIssuer: CN=authority\nExpires: 4000-01-01 00:00:00 UTC\n",
    );
    assert_eq!(client.out.expect("SHA-256 fingerprint: ").until("\n").len(), 32 * 3 - 1);
}

#[test]
fn megabytes_come_back_whole() {
    let (identity, text) = (identity("127.0.0.1", Signer::Itself), "some text\n".repeat(500_000));
    let mut client = telnet(&["-q", "--tls-ca", "ca"]).file("ca", &identity.trusted_pem).reading(&text);
    let mut stream = identity.serve(&mut client).unwrap();
    std::thread::spawn(move || echo(&mut stream));
    client.out.next_is(&text);
    assert_eq!(client.status(), 0);
}

#[test]
fn a_bad_certificate_is_explained_unless_the_check_is_waived() {
    let cases = [
        (identity("127.0.0.1", Signer::Authority), false, "unknown issuer"),
        (identity("127.0.0.1", Signer::Itself), false, "self-signed"),
        (identity("other.example", Signer::Authority), true, "not valid for name"),
        (identity("other.example", Signer::Itself), true, "not valid for name"),
        (expired_identity("127.0.0.1", Signer::Authority), true, "expired"),
        (expired_identity("127.0.0.1", Signer::Itself), true, "expired"),
    ];
    let stranger = identity("stranger", Signer::Itself).trusted_pem;
    for (identity, trusted, why) in cases {
        let mut client = telnet(&["--tls-ca", "ca"])
            .file("ca", if trusted { &identity.trusted_pem } else { &stranger })
            .reading("secret\n");
        assert!(identity.serve(&mut client).is_err());
        let (status, out, err) = client.outcome();
        assert!(
            status == 1 && !out.contains("Connected") && err.contains(why) && err.contains("--tls-"),
            "{why}: {err}"
        );

        let mut client = telnet(&["--tls-insecure", "--check"]).reading("");
        let _stream = identity.serve(&mut client);
        assert!(client.status() == 0 && client.err.text().contains("not verified"));
    }
}

#[test]
fn a_plain_server_never_gets_clear_text() {
    let mut client = telnet(&["--tls-insecure", "--reconnect"]).reading("secret\n");
    let mut server = client.accept();
    server.send("220 plain SMTP\r\n");
    assert!(client.status() == 1 && client.err.text().contains("does this port speak TLS?"));
    assert!(memchr::memmem::find(&server.net.rest(), b"secret").is_none());
}

#[test]
fn the_servers_own_certificate_is_trusted_whoever_issued_it_and_without_names() {
    for name in ["127.0.0.1", ""] {
        let identity = identity(name, Signer::Authority);
        let mut client =
            telnet(&["--check", "--tls-ca", "own"]).file("own", identity.certificate.der()).reading("");
        let _stream = identity.serve(&mut client);
        assert_eq!(client.status(), 0, "{}", client.err.text());
    }
}

#[test]
fn the_servers_own_certificate_still_has_to_be_current_and_to_fit() {
    for (identity, why) in [
        (expired_identity("", Signer::Authority), "expired on 2001"),
        (identity("sw1", Signer::Authority), "only for sw1"),
    ] {
        let mut client = telnet(&["--tls-ca", "own"]).file("own", identity.certificate.pem()).reading("");
        assert!(identity.serve(&mut client).is_err());
        assert!(client.status() == 1 && client.err.text().contains(why), "{}", client.err.text());
    }
}

#[test]
fn another_name_is_sent_and_verified() {
    let identity = identity("sw1.example", Signer::Authority);
    let mut client =
        telnet(&["--tls-ca", "ca", "--tls-name", "sw1.example"]).file("ca", &identity.trusted_pem).on_pipes();
    let stream = identity.serve(&mut client).unwrap();
    client.out.expect("Connected to 127.0.0.1");
    assert_eq!(stream.conn.server_name(), Some("sw1.example"));
}

#[test]
fn a_client_certificate_is_presented_or_its_lack_is_explained() {
    let (mut server, user) = (identity("127.0.0.1", Signer::Itself), identity("me", Signer::Authority));
    server.require_client_of(&user);
    let both = [user.trusted_pem.clone(), user.key.serialize_pem(), user.certificate.pem()].concat();
    let mut client = telnet(&["--tls-insecure", "--tls-cert", "me"]).file("me", both).on_pipes();
    let stream = server.serve(&mut client).unwrap();
    assert_eq!(&stream.conn.peer_certificates().unwrap()[0], user.certificate.der());

    for flags in [&["--tls-insecure"][..], &["--tls-insecure", "--check"]] {
        let mut client = telnet(flags).on_pipes();
        assert!(server.serve(&mut client).is_err());
        assert!(
            client.status() == 1
                && client.err.text().contains("wants a client certificate; give one with --tls-cert")
        );
    }
}

#[test]
fn a_file_that_cannot_work_is_named_before_connecting() {
    let (one, other) = (identity("a", Signer::Authority), identity("b", Signer::Authority));
    let cases: [(&[&str], &str); 5] = [
        (&["--tls-ca", "cut"], "cut is damaged in the certificate at line"),
        (&["--tls-ca", "key"], "key holds no certificate"),
        (&["--tls-insecure", "--tls-cert", "cert"], "cert holds no private key"),
        (
            &["--tls-insecure", "--tls-cert", "cert", "--tls-key", "key"],
            "key holds the key of another certificate",
        ),
        (&["--tls-insecure", "--tls-key", "key"], "needs its certificate"),
    ];
    for (flags, why) in cases {
        let setup = telnet(flags).file("cut", [&one.trusted_pem, &other.trusted_pem[..99]].concat());
        let setup = setup.file("cert", one.certificate.pem()).file("key", other.key.serialize_pem());
        let (status, out, err) = setup.reading("").outcome();
        assert!(status == 1 && out.is_empty() && err.contains(why), "{why}: {err}");
    }
}

#[test]
fn a_damaged_record_fails_the_run_after_the_good_data_is_shown() {
    let identity = identity("127.0.0.1", Signer::Itself);
    let damaged = [&b"\x17\x03\x03\x00\x28"[..], &[0; 40]].concat();
    for (tail, status, why) in
        [(&damaged[..], 1, "damaged"), (&damaged[..20], 1, "middle of a record"), (&[], 0, "")]
    {
        let mut client = telnet(&["-q", "--tls-ca", "ca"]).file("ca", &identity.trusted_pem).on_pipes();
        let (mut stream, mut records) = (identity.serve(&mut client).unwrap(), Vec::new());
        stream.conn.writer().write_all(b"good\r\n").unwrap();
        stream.conn.write_tls(&mut records).unwrap();
        stream.sock.write_all(&[&records, tail].concat()).unwrap();
        stream.sock.shutdown(std::net::Shutdown::Write).unwrap();
        let outcome = client.outcome();
        assert!((outcome.0, &*outcome.1) == (status, "good\n") && outcome.2.contains(why), "{outcome:?}");
    }
}

#[test]
fn a_server_that_is_too_old_is_called_so() {
    let hello_of_1_0 =
        [&b"\x16\x03\x01\x00\x2a\x02\x00\x00\x26\x03\x01"[..], &[7; 32], b"\x00\x00\x2f\x00"].concat();
    for answer in [&hello_of_1_0[..], b"\x15\x03\x01\x00\x02\x02\x46", b"\x15\x03\x03\x00\x02\x02\x28"] {
        let mut client = telnet(&["--tls-insecure"]).on_pipes();
        let mut server = client.accept();
        server.net.expect("\x16\x03");
        server.send(answer);
        let (status, _, err) = client.outcome();
        assert!(status == 1 && err.contains("too old") && err.contains("--proxy-command"), "{err}");
    }
}

#[test]
fn a_pipe_of_certificates_is_read_once_and_blocks_nothing() {
    let identity = identity("127.0.0.1", Signer::Itself);
    let command = "mkfifo ca; cat pem >ca & exec telnet --reconnect --tls-ca ca 127.0.0.1 PORT";
    let mut client = shell(command).file("pem", &identity.trusted_pem).on_pipes();
    for _ in 0..2 {
        let _stream = identity.serve(&mut client).unwrap();
        client.out.expect("Connected to");
    }
    let (status, _, err) =
        shell("mkfifo ca; exec telnet --connect-timeout 0.1 --tls-ca ca 127.0.0.1 PORT").on_pipes().outcome();
    assert!(status == 1 && err.contains("waiting for a pipe"), "{err}");
}
