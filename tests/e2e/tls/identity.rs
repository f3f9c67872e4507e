//! Certificates, and a TLS server that shows one.

use crate::support::*;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, DnType, IsCa, KeyPair};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::server::WebPkiClientVerifier;
use rustls::server::danger::ClientCertVerifier;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::{RootCertStore, ServerConfig, ServerConnection, StreamOwned};
use std::io::{self, Read, Write};
use std::net::TcpStream;
use std::sync::Arc;

pub type TlsStream = StreamOwned<ServerConnection, TcpStream>;

/// A certificate with its key, for a server or a client.
pub struct TestIdentity {
    /// What a client has to trust.
    pub trusted_pem: String,
    pub certificate: rcgen::Certificate,
    pub key: KeyPair,
    /// What a server sends after its own certificate.
    pub intermediates: Vec<CertificateDer<'static>>,
    client_verifier: Arc<dyn ClientCertVerifier>,
}

fn provider() -> Arc<CryptoProvider> {
    #[expect(deprecated, reason = "the provider that the client has")]
    Arc::new(rustls::crypto::ring::default_provider())
}

/// Who signs a test's certificate.
#[derive(PartialEq)]
pub enum Signer {
    /// An authority that is made for it.
    Authority,
    /// Its own key. It is then marked as an authority, as `openssl req -x509` does.
    Itself,
}

/// A valid certificate for the host `name`, or for no host if that is empty.
pub fn identity(name: &str, signer: Signer) -> TestIdentity {
    identity_until(name, signer, 4000)
}

pub fn expired_identity(name: &str, signer: Signer) -> TestIdentity {
    identity_until(name, signer, 2001)
}

fn identity_until(name: &str, signer: Signer, year: i32) -> TestIdentity {
    let names: Vec<_> = name.split_whitespace().map(String::from).collect();
    let (mut leaf, key) = (CertificateParams::new(names).unwrap(), KeyPair::generate().unwrap());
    leaf.not_after = rcgen::date_time_ymd(year, 1, 1);
    leaf.distinguished_name.push(DnType::CommonName, "leaf");
    if signer == Signer::Itself {
        leaf.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        leaf.distinguished_name.push(DnType::OrganizationName, name);
        let certificate = leaf.self_signed(&key).unwrap();
        let trusted_pem = certificate.pem();
        return TestIdentity::new(certificate, key, trusted_pem);
    }
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    authority.distinguished_name.push(DnType::CommonName, "authority");
    let issuer = CertifiedIssuer::self_signed(authority, KeyPair::generate().unwrap()).unwrap();
    TestIdentity::new(leaf.signed_by(&key, &issuer).unwrap(), key, issuer.pem())
}

impl TestIdentity {
    pub fn new(certificate: rcgen::Certificate, key: KeyPair, trusted_pem: String) -> Self {
        let client_verifier = WebPkiClientVerifier::no_client_auth();
        Self { trusted_pem, certificate, key, intermediates: Vec::new(), client_verifier }
    }

    /// Makes this server demand a client certificate from the issuer of `user`.
    pub fn require_client_of(&mut self, user: &TestIdentity) {
        let mut roots = RootCertStore::empty();
        roots.add(CertificateDer::from_pem_slice(user.trusted_pem.as_bytes()).unwrap()).unwrap();
        self.client_verifier =
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider()).build().unwrap();
    }

    /// Accepts the client's connection, and does the server's side of the handshake.
    pub fn serve(&self, client: &mut Client) -> io::Result<TlsStream> {
        self.accept_tls(client.accept())
    }

    pub fn accept_tls(&self, Server { mut socket, .. }: Server) -> io::Result<TlsStream> {
        let chain = [std::slice::from_ref(self.certificate.der()), &self.intermediates].concat();
        let key = provider().key_provider.load_private_key(self.key.serialize_der().try_into().unwrap());
        // `with_single_cert` would refuse the faulty certificates that some tests need.
        let resolver = SingleCertAndKey::from(CertifiedKey::new(chain, key.unwrap()));
        let config = ServerConfig::builder_with_provider(provider())
            .with_safe_default_protocol_versions()
            .unwrap()
            .with_client_cert_verifier(Arc::clone(&self.client_verifier))
            .with_cert_resolver(Arc::new(resolver));
        socket.set_read_timeout(Some(STEP_TIMEOUT))?;
        let mut connection = ServerConnection::new(Arc::new(config)).unwrap();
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
