//! TLS, against a rustls server with certificates made for each test.

use crate::support::*;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

struct Identity {
    /// What a client has to trust.
    pem: String,
    config: Arc<ServerConfig>,
}

/// A certificate for `name`: an authority's own if `self_signed`, or else issued by one.
fn identity(name: &str, self_signed: bool, expired: bool) -> Identity {
    let mut leaf = CertificateParams::new([name.to_string()]).unwrap();
    leaf.not_after = rcgen::date_time_ymd(if expired { 2001 } else { 4000 }, 1, 1);
    let mut authority = if self_signed { leaf.clone() } else { CertificateParams::default() };
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(rcgen::DnType::CommonName, "authority");
    let (issuer, key) = (
        CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap(),
        KeyPair::generate().unwrap(),
    );
    let (certificate, key) = match self_signed {
        true => (issuer.der().clone(), issuer.key().serialize_der()),
        false => (leaf.signed_by(&key, &issuer).unwrap().der().clone(), key.serialize_der()),
    };
    #[expect(deprecated, reason = "the provider that the client has")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .unwrap()
        .with_no_client_auth()
        .with_single_cert(vec![certificate], key.try_into().unwrap());
    Identity { pem: issuer.pem(), config: Arc::new(config.unwrap()) }
}

impl Identity {
    fn serve(&self, client: &mut Client) -> std::io::Result<StreamOwned<ServerConnection, TcpStream>> {
        let mut socket = client.accept().socket;
        socket.set_read_timeout(Some(PATIENCE))?;
        let mut connection = ServerConnection::new(Arc::clone(&self.config)).unwrap();
        connection.complete_io(&mut socket)?;
        Ok(StreamOwned::new(connection, socket))
    }
}

#[test]
fn a_verified_connection_has_sni_status_and_an_in_band_synch() {
    let identity = identity("localhost", false, false);
    let setup =
        program(TELNET, &["telnets://localhost:PORT"]).file("ca", &identity.pem).env("SSL_CERT_FILE", "ca");
    let mut client = setup.reading("a\n\x1dsend synch\n\x1dstatus\n\x1dquit\n");
    let mut stream = identity.serve(&mut client).unwrap();
    let mut received = Vec::new();
    stream.read_to_end(&mut received).unwrap();
    assert_eq!((received, stream.conn.server_name()), (wire("'a' CR LF IAC DM"), Some("localhost")));
    client.out.expect("Encrypted with TLSv1.3, cipher TLS13_").expect("Peer: localhost, verified");
}

#[test]
fn megabytes_come_back_whole() {
    let (identity, text) = (identity("127.0.0.1", true, false), "some text\n".repeat(500_000));
    let mut client = telnet(&["-q", "--tls-ca", "ca"]).file("ca", &identity.pem).reading(&text);
    let mut stream = identity.serve(&mut client).unwrap();
    std::thread::spawn(move || {
        let mut buffer = [0; 5000];
        while let Ok(count @ 1..) = stream.read(&mut buffer) {
            stream.write_all(&buffer[..count]).unwrap();
        }
    });
    client.out.next_is(&text);
    assert_eq!(client.status(), 0);
}

#[test]
fn a_bad_certificate_is_explained_unless_the_check_is_waived() {
    let cases = [
        (identity("127.0.0.1", false, false), false, "unknown issuer"),
        (identity("127.0.0.1", true, false), false, "self-signed"),
        (identity("other.example", false, false), true, "not valid for name"),
        (identity("other.example", true, false), true, "not valid for name"),
        (identity("127.0.0.1", false, true), true, "expired"),
        (identity("127.0.0.1", true, true), true, "expired"),
    ];
    let stranger = identity("stranger", true, false).pem;
    for (identity, trusted, why) in cases {
        let mut client = telnet(&["--tls-ca", "ca"])
            .file("ca", if trusted { &identity.pem } else { &stranger })
            .reading("secret\n");
        assert!(identity.serve(&mut client).is_err());
        let (status, out, err) = client.outcome();
        assert!(
            status == 1
                && !out.contains("Connected")
                && (err.contains(why) || !trusted && err.contains("certificate")),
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
