//! Decides whether to trust the server's certificate.

use crate::runtime::files;
use crate::settings::Settings;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use std::ffi::OsStr;

#[derive(Debug)]
pub struct Verifier {
    /// `None` accepts any certificate.
    roots: Option<RootCertStore>,
    /// The certificates of `--tls-ca`.
    given: Vec<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub fn new(settings: &Settings, provider: &CryptoProvider) -> Result<Self, String> {
        let given = settings.tls_ca.as_deref().map(read_certificates).transpose()?.unwrap_or_default();
        let roots = (!settings.tls_insecure).then(|| {
            let mut roots = RootCertStore::empty();
            let trusted =
                if given.is_empty() { rustls_native_certs::load_native_certs().certs } else { given.clone() };
            roots.add_parsable_certificates(trusted);
            roots
        });
        if roots.as_ref().is_some_and(RootCertStore::is_empty) {
            return Err("there is no usable certificate to trust; name some with --tls-ca FILE".into());
        }
        Ok(Self { roots, given, algorithms: provider.signature_verification_algorithms })
    }
}

fn read_certificates(path: &OsStr) -> Result<Vec<CertificateDer<'static>>, String> {
    let pem = files::read(path).map_err(|error| files::describe("cannot read", path, &error))?;
    let certificates: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&pem).collect();
    let certificates = certificates.ok().filter(|certificates| !certificates.is_empty());
    certificates.ok_or_else(|| format!("{} holds no certificate in PEM form", path.display()))
}

/// Whether the server showed a certificate that is marked as an authority's, as self-signed ones often are.
pub fn is_authority_as_server(error: &Error) -> bool {
    let Error::InvalidCertificate(CertificateError::Other(other)) = error else { return false };
    matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
}

/// The DNS names in a certificate.
pub fn names(certificate: &CertificateDer) -> String {
    let parsed = webpki::EndEntityCert::try_from(certificate);
    parsed.map(|parsed| parsed.valid_dns_names().take(8).collect::<Vec<_>>().join(", ")).unwrap_or_default()
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        if let Some(roots) = &self.roots {
            let parsed = ParsedCertificate::try_from(certificate)?;
            match verify_server_cert_signed_by_trust_anchor(
                &parsed,
                roots,
                intermediates,
                now,
                self.algorithms.all,
            ) {
                // The user named this very certificate. Its dates were checked before this error arose.
                Err(error) if is_authority_as_server(&error) && self.given.contains(certificate) => {}
                outcome => outcome?,
            }
            verify_server_name(&parsed, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check(|| crypto::verify_tls12_signature(message, certificate, signature, &self.algorithms))
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check(|| crypto::verify_tls13_signature(message, certificate, signature, &self.algorithms))
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}

impl Verifier {
    /// A signature by an unchecked key proves nothing, and old devices have keys that cannot be parsed.
    fn check(
        &self,
        verify: impl FnOnce() -> Result<HandshakeSignatureValid, Error>,
    ) -> Result<HandshakeSignatureValid, Error> {
        if self.roots.is_some() { verify() } else { Ok(HandshakeSignatureValid::assertion()) }
    }
}
