//! Certificates, and a TLS server that shows one.

use crate::support::*;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::{RootCertStore, ServerConfig, ServerConnection, StreamOwned};
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

pub type TlsStream = StreamOwned<ServerConnection, TcpStream>;

pub struct TestIdentity {
    /// What a client has to trust.
    pub trusted_pem: String,
    pub certificate: rcgen::Certificate,
    pub key: KeyPair,
    client_verifier: Arc<dyn ClientCertVerifier>,
}

fn provider() -> Arc<CryptoProvider> {
    #[expect(deprecated, reason = "the provider that the client has")]
    Arc::new(rustls::crypto::ring::default_provider())
}

/// A certificate for `name`, if that is not empty: an authority's own if `self_signed`, or else issued by one.
pub fn identity(name: &str, self_signed: bool, expired: bool) -> TestIdentity {
    let names: Vec<_> = name.split_whitespace().map(String::from).collect();
    let (mut leaf, key) = (CertificateParams::new(names).unwrap(), KeyPair::generate().unwrap());
    leaf.not_after = rcgen::date_time_ymd(if expired { 2001 } else { 4000 }, 1, 1);
    leaf.distinguished_name.push(DnType::CommonName, "leaf");
    let clients = WebPkiClientVerifier::no_client_auth();
    if self_signed {
        leaf.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        leaf.distinguished_name.push(DnType::OrganizationName, name);
        let certificate = leaf.self_signed(&key).unwrap();
        return TestIdentity { trusted_pem: certificate.pem(), certificate, key, client_verifier: clients };
    }
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "authority");
    let issuer = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    TestIdentity {
        trusted_pem: issuer.pem(),
        certificate: leaf.signed_by(&key, &issuer).unwrap(),
        key,
        client_verifier: clients,
    }
}

impl TestIdentity {
    pub fn require_client_of(&mut self, user: &TestIdentity) {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(user.trusted_pem.as_bytes()).unwrap()).unwrap();
        self.client_verifier =
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider()).build().unwrap();
    }

    pub fn serve(&self, client: &mut Client) -> io::Result<TlsStream> {
        self.accept_tls(client.accept())
    }

    pub fn accept_tls(&self, Server { mut socket, .. }: Server) -> io::Result<TlsStream> {
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(Arc::clone(&self.client_verifier))
            .with_single_cert(
                vec![self.certificate.der().clone()],
                self.key.serialize_der().try_into().unwrap(),
            );
        socket.set_read_timeout(Some(PATIENCE))?;
        let mut connection = ServerConnection::new(Arc::new(config.unwrap())).unwrap();
        connection.complete_io(&mut socket)?;
        Ok(StreamOwned::new(connection, socket))
    }
}

pub fn echo(stream: &mut (impl Read + Write)) {
    let mut buffer = [0; 5000];
    while let Ok(count @ 1..) = stream.read(&mut buffer) {
        stream.write_all(&buffer[..count]).unwrap();
    }
}
