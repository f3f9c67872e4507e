//! The verifier that rustls calls: it asks the trust store about the server's certificate, and checks the
//! handshake's signature.

use super::explain_certificate;
use super::trust::{CertificateFault, ServerClaim, TrustStore};
use crate::handshake::x509::Certificate;
use crate::settings::Settings;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::{CertificateError, DigitallySignedStruct, Error, SignatureScheme};
use std::sync::OnceLock;

/// Signatures that we cannot check. They are offered under `--tls-insecure`, so that a server with such a key
/// can still be reached. Offering them always would make some TLS 1.2 servers choose SHA-512 for a good key.
const UNCHECKED_SCHEMES: [SignatureScheme; 3] =
    [SignatureScheme::ECDSA_NISTP521_SHA512, SignatureScheme::ED448, RSA_PSS_PSS_SHA256];
/// rustls has no name for it (RFC 8446 4.2.3).
const RSA_PSS_PSS_SHA256: SignatureScheme = SignatureScheme::Unknown(0x0809);

/// Checks the server's certificate for one connection, and remembers the result.
#[derive(Debug)]
pub struct CertificateVerifier {
    /// `None` under `--tls-insecure`, which accepts any certificate.
    pub store: Option<TrustStore>,
    /// Set once the server has sent its certificate. An error is the rest of a sentence about that.
    pub outcome: OnceLock<Result<(), String>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl CertificateVerifier {
    pub fn new(settings: &Settings, provider: &CryptoProvider) -> Result<Self, String> {
        let store = match settings.tls_ca.as_deref().map(TrustStore::from_file).transpose()? {
            _ if settings.tls_insecure => None,
            Some(given) => Some(given),
            None => Some(TrustStore::from_system()?),
        };
        Ok(Self { store, outcome: OnceLock::new(), algorithms: provider.signature_verification_algorithms })
    }

    pub fn is_enabled(&self) -> bool {
        self.store.is_some()
    }

    /// Has `verify` check the handshake's signature against the certificate's key. The key is taken out by
    /// our own parser, since webpki's refuses some certificates that the user can trust, such as those of
    /// version 1.
    fn check_signature(
        &self,
        certificate: &CertificateDer,
        verify: impl FnOnce(&SubjectPublicKeyInfoDer) -> Result<HandshakeSignatureValid, Error>,
    ) -> Result<HandshakeSignatureValid, Error> {
        if !self.is_enabled() {
            // A signature by an unchecked key proves nothing, and old devices have keys that cannot be used.
            return Ok(HandshakeSignatureValid::assertion());
        }
        verify(&Certificate::parse(certificate).ok_or(CertificateError::BadEncoding)?.public_key.into())
    }
}

/// The error from which rustls chooses the alert that tells the server why it was refused.
fn alert_for(fault: &CertificateFault) -> CertificateError {
    match fault {
        CertificateFault::Invalid(webpki::Error::UnknownIssuer) => CertificateError::UnknownIssuer,
        CertificateFault::Invalid(webpki::Error::CertExpired { .. }) => CertificateError::Expired,
        CertificateFault::WrongHost => CertificateError::NotValidForName,
        _ => CertificateError::ApplicationVerificationFailure,
    }
}

impl ServerCertVerifier for CertificateVerifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer,
        intermediates: &[CertificateDer],
        name: &ServerName,
        _ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let claim = ServerClaim { certificate, intermediates, name, now };
        let Some(store) = &self.store else {
            log::debug!("accepting the server's certificate unchecked, because of --tls-insecure");
            _ = self.outcome.set(Ok(()));
            return Ok(ServerCertVerified::assertion());
        };
        let verified = store.verify(&claim, self.algorithms.all);
        let explain = |fault| explain_certificate::explain(fault, &claim, store);
        _ = self.outcome.set(verified.as_ref().copied().map_err(explain));
        verified.map(|()| ServerCertVerified::assertion()).map_err(|fault| alert_for(&fault).into())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_signature(certificate, |key| {
            let key = webpki::RawPublicKeyEntity::try_from(key).map_err(|_| CertificateError::BadEncoding)?;
            // In TLS 1.2, a scheme does not name its curve.
            let schemes = self.algorithms.mapping.iter().filter(|(scheme, _)| *scheme == signed.scheme);
            let mut algorithms = schemes.flat_map(|(_, algorithms)| *algorithms);
            let is_valid = algorithms
                .any(|&algorithm| key.verify_signature(algorithm, message, signed.signature()).is_ok());
            is_valid.then(HandshakeSignatureValid::assertion).ok_or(CertificateError::BadSignature.into())
        })
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        self.check_signature(certificate, |key| {
            crypto::verify_tls13_signature_with_raw_key(message, key, signed, &self.algorithms)
        })
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        let mut schemes = self.algorithms.supported_schemes();
        if !self.is_enabled() {
            schemes.extend(UNCHECKED_SCHEMES);
        }
        schemes
    }
}
