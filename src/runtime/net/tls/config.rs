//! Sets up a rustls connection from the settings, and describes it for the command `status`.

use super::verify::CertificateVerifier;
use super::{files, openssl_advice};
use crate::handshake::x509::{self, Certificate};
use crate::settings::Settings;
use crate::shell::Target;
use crate::text::excerpt;
use rustls::client::{ResolvesClientCert, UnbufferedClientConnection};
use rustls::crypto::CryptoProvider;
use rustls::crypto::hash::HashAlgorithm;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::sign::CertifiedKey;
use rustls::{ClientConfig, CommonState, SignatureScheme};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// The one place that chooses the cryptography.
fn provider() -> CryptoProvider {
    #[expect(deprecated, reason = "aws-lc-rs seeds for 50 ms before a handshake; see docs/performance.md")]
    rustls::crypto::ring::default_provider()
}

/// The client's certificate and key, if the user gave any, and whether the server asked for them.
#[derive(Debug)]
pub struct ClientIdentity {
    pub key: Option<Arc<CertifiedKey>>,
    requested: AtomicBool,
}

impl ClientIdentity {
    fn load(settings: &Settings, provider: &CryptoProvider) -> Result<Self, String> {
        // Either file may hold both parts.
        let (Some(chain_file), Some(key_file)) = (
            settings.tls_cert.as_ref().or(settings.tls_key.as_ref()),
            settings.tls_key.as_ref().or(settings.tls_cert.as_ref()),
        ) else {
            return Ok(Self { key: None, requested: false.into() });
        };
        let mut chain = files::certificates(chain_file).map_err(|why| match settings.tls_cert {
            Some(_) => why,
            None => "--tls-key needs its certificate too; name that with --tls-cert FILE".into(),
        })?;
        let key = PrivateKeyDer::try_from(files::parse(key_file, x509::private_key)?).ok();
        let key = key.and_then(|key| provider.key_provider.load_private_key(key).ok()).ok_or_else(|| {
            let kinds = "RSA of 2048 to 4096 bits, ECDSA on P-256 or P-384, or Ed25519";
            files::file_error(key_file, &format!("holds a key that cannot be used; it must be {kinds}"))
        })?;
        let is_ours = |certificate: &CertificateDer| {
            let public = Certificate::parse(certificate).map(|certificate| certificate.public_key);
            key.public_key().is_none_or(|ours| public == Some(&ours))
        };
        let place = chain.iter().position(is_ours).ok_or_else(|| {
            files::file_error(
                key_file,
                "holds the key of another certificate; check --tls-cert and --tls-key",
            )
        })?;
        // TLS wants the key's own certificate first, wherever it stands in the file.
        chain[..=place].rotate_right(1);
        Ok(Self { key: Some(Arc::new(CertifiedKey::new(chain, key))), requested: false.into() })
    }

    pub fn was_requested(&self) -> bool {
        self.requested.load(Ordering::Relaxed)
    }
}

impl ResolvesClientCert for ClientIdentity {
    fn resolve(&self, _issuers: &[&[u8]], _schemes: &[SignatureScheme]) -> Option<Arc<CertifiedKey>> {
        let answer = if self.key.is_some() { "sending that of --tls-cert" } else { "we have none" };
        log::debug!("the server asks for a client certificate; {answer}");
        self.requested.store(true, Ordering::Relaxed);
        self.key.clone()
    }

    fn has_certs(&self) -> bool {
        self.key.is_some()
    }
}

/// What one connection was set up with. Its parts also record what the server sent, to explain a failure.
pub struct TlsConfig {
    /// The name that is sent as SNI and verified.
    pub server_name: String,
    pub verifier: Arc<CertificateVerifier>,
    pub identity: Arc<ClientIdentity>,
    /// The server has already agreed to TLS in its own protocol, so the port is not in doubt.
    pub is_upgrade: bool,
    /// How to reach this server with OpenSSL instead, as the end of a sentence.
    pub openssl_advice: String,
    provider: Arc<CryptoProvider>,
}

impl TlsConfig {
    /// Loads the certificates and keys, and makes a connection that has not yet sent anything. `port` is
    /// `None` if TLS starts on an open connection, by the command `starttls`.
    pub fn connect(
        target: &Target,
        port: Option<u16>,
        settings: &Settings,
    ) -> Result<(Self, UnbufferedClientConnection), String> {
        let name = match &settings.tls_name {
            Some(name) => name.to_string_lossy().trim().trim_matches(['[', ']']).to_string(),
            None if target.unix => "localhost".into(),
            None => target.host.split('%').next().unwrap_or_default().into(),
        };
        let server = ServerName::try_from(name.clone()).map_err(|_| {
            let name = excerpt(name.as_bytes());
            format!(
                "TLS cannot use the name '{name}'; give the one in the server's certificate with --tls-name"
            )
        })?;
        let provider = Arc::new(provider());
        let verifier = Arc::new(CertificateVerifier::new(settings, &provider)?);
        let identity = Arc::new(ClientIdentity::load(settings, &provider)?);
        let connect = || {
            let config = ClientConfig::builder_with_provider(Arc::clone(&provider))
                .with_safe_default_protocol_versions()?
                .dangerous()
                .with_custom_certificate_verifier(verifier.clone())
                .with_client_cert_resolver(identity.clone());
            UnbufferedClientConnection::new(Arc::new(config), server)
        };
        let connection = connect().map_err(|error| format!("cannot start TLS: {error}"))?;
        log::debug!("the server's name for TLS is {name}");
        let openssl_advice = openssl_advice::advice(target, port, settings, &name, verifier.store.as_ref());
        let is_upgrade = port.is_none() || settings.starttls.is_some();
        Ok((Self { server_name: name, verifier, identity, is_upgrade, openssl_advice, provider }, connection))
    }

    /// The SHA-256 of a certificate, as `openssl x509 -fingerprint -sha256` writes it.
    fn fingerprint(&self, certificate: &[u8]) -> Option<String> {
        let mut hashes =
            self.provider.cipher_suites.iter().filter_map(|suite| Some(suite.tls13()?.common.hash_provider));
        let sum = hashes.find(|hash| hash.algorithm() == HashAlgorithm::SHA256)?.hash(certificate);
        Some(sum.as_ref().iter().map(|byte| format!("{byte:02X}")).collect::<Vec<_>>().join(":"))
    }

    /// The lines that the command `status` shows.
    pub fn describe(&self, connection: &CommonState) -> Vec<String> {
        let version = connection.protocol_version().and_then(|version| version.as_str()).unwrap_or("TLS");
        let cipher = connection.negotiated_cipher_suite().and_then(|suite| suite.suite().as_str());
        let bytes = connection.peer_certificates().and_then(<[_]>::first);
        let certificate = bytes.and_then(|bytes| Certificate::parse(bytes));
        let mut lines = vec![
            format!("Encrypted with {}, cipher {}", version.replace('_', "."), cipher.unwrap_or("unknown")),
            format!(
                "Peer: {}, {}",
                self.server_name,
                if self.verifier.is_enabled() { "verified" } else { "NOT verified" }
            ),
        ];
        if let Some(certificate) = certificate {
            lines[1] += &format!("; its certificate names {}", x509::list_hosts(&certificate.hosts()));
            lines.push(format!("Subject: {}", certificate.subject));
            lines.push(format!("Issuer: {}", certificate.issuer));
            lines.push(format!("Expires: {}", x509::format_time(certificate.not_after)));
        }
        lines.extend(
            bytes.and_then(|bytes| self.fingerprint(bytes)).map(|sum| format!("SHA-256 fingerprint: {sum}")),
        );
        lines
    }
}
