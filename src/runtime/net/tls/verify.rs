//! Decides whether to trust the server's certificate.

use super::files;
use crate::handshake::x509::Certificate;
use crate::settings::Settings;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{verify_server_cert_signed_by_trust_anchor, verify_server_name};
use rustls::crypto::{self, CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use std::sync::OnceLock;

#[derive(Debug)]
pub struct CertificateVerifier {
    /// `None` accepts any certificate.
    roots: Option<RootCertStore>,
    /// The certificates of `--tls-ca`.
    pub given: Vec<CertificateDer<'static>>,
    /// The server's, for explaining a failure.
    pub server_certificate: OnceLock<CertificateDer<'static>>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl CertificateVerifier {
    pub fn new(settings: &Settings, provider: &CryptoProvider) -> Result<Self, String> {
        let (mut roots, mut given) = (RootCertStore::empty(), Vec::new());
        if let Some(name) = &settings.tls_ca {
            given = files::certificates(name)?;
            if let Some(index) = given.iter().position(|certificate| roots.add(certificate.clone()).is_err())
            {
                let rest = format!("has a malformed certificate, number {}; replace or remove it", index + 1);
                return Err(files::file_error(name, &rest));
            }
        } else if !settings.tls_insecure {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
            if roots.is_empty() {
                return Err("there is no usable certificate to trust; name some with --tls-ca FILE".into());
            }
        }
        let (roots, algorithms) =
            ((!settings.tls_insecure).then_some(roots), provider.signature_verification_algorithms);
        Ok(Self { roots, given, server_certificate: OnceLock::new(), algorithms })
    }

    pub fn is_enabled(&self) -> bool {
        self.roots.is_some()
    }

    /// Checks a signature of the handshake by `verify`, which is given the certificate's key. That works for
    /// certificates that webpki cannot parse.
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

/// The user has named this very certificate, so its issuer does not matter, nor that it names no host.
fn check_pinned(bytes: &CertificateDer, name: &ServerName, now: UnixTime) -> Result<(), Error> {
    let certificate = Certificate::parse(bytes).ok_or(CertificateError::BadEncoding)?;
    match i64::try_from(now.as_secs()).unwrap_or(i64::MAX) {
        now if now < certificate.not_before => Err(CertificateError::NotValidYet.into()),
        now if now > certificate.not_after => Err(CertificateError::Expired.into()),
        _ if certificate.names.is_empty() => Ok(()),
        _ => verify_server_name(&ParsedCertificate::try_from(bytes)?, name),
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
        _ = self.server_certificate.set(certificate.clone().into_owned());
        match &self.roots {
            None => {}
            Some(_) if self.given.contains(certificate) => check_pinned(certificate, name, now)?,
            Some(roots) => {
                let parsed = ParsedCertificate::try_from(certificate)?;
                verify_server_cert_signed_by_trust_anchor(
                    &parsed,
                    roots,
                    intermediates,
                    now,
                    self.algorithms.all,
                )?;
                verify_server_name(&parsed, name)?;
            }
        }
        Ok(ServerCertVerified::assertion())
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
        self.algorithms.supported_schemes()
    }
}
