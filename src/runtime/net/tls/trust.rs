//! Decides whether a server's certificate is trusted.
//!
//! A certificate is trusted either directly, because the very same one is in the store, or through a chain of
//! signatures that ends at an authority in the store. webpki builds and checks the chain, but it takes any
//! trusted certificate for an authority without limits, so [`check_issuer`] adds what that certificate says of
//! itself.

use super::files;
use crate::handshake::x509::{self, Certificate, HostName};
use rustls::pki_types::{CertificateDer, ServerName, SignatureVerificationAlgorithm, UnixTime};
use std::ffi::OsStr;
use std::time::Duration;
use webpki::{EndEntityCert, Error as PkiError, KeyUsage, VerifiedPath};

/// Where the trusted certificates come from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TrustSource {
    /// The user chose them for this server, with `--tls-ca`.
    CaFile,
    /// They are the system's, and apply to every server.
    System,
}

/// The certificates that we trust.
#[derive(Debug)]
pub struct TrustStore {
    certificates: Vec<CertificateDer<'static>>,
    pub source: TrustSource,
}

/// What a server sent to prove who it is, and who it should be.
pub struct ServerClaim<'a> {
    pub certificate: &'a CertificateDer<'a>,
    pub intermediates: &'a [CertificateDer<'a>],
    pub name: &'a ServerName<'a>,
    pub now: UnixTime,
}

/// Why a server's certificate is not trusted.
#[derive(Debug)]
pub enum CertificateFault {
    /// We cannot check signatures by its key, which is of this kind.
    UnusableKey(String),
    /// It is not for the host that was asked for.
    WrongHost,
    /// It or one of its issuers breaks a rule of X.509.
    Invalid(PkiError),
}

impl From<PkiError> for CertificateFault {
    fn from(error: PkiError) -> Self {
        Self::Invalid(error)
    }
}

impl TrustStore {
    pub fn from_file(name: &OsStr) -> Result<Self, String> {
        let certificates = files::certificates(name)?;
        if let Some(index) =
            certificates.iter().position(|der| webpki::anchor_from_trusted_cert(der).is_err())
        {
            let rest = format!("has a malformed certificate, number {}; replace or remove it", index + 1);
            return Err(files::file_error(name, &rest));
        }
        log::debug!("trusting only the {} certificates of --tls-ca", certificates.len());
        Ok(Self { certificates, source: TrustSource::CaFile })
    }

    /// Loads the system's store, or the one that `SSL_CERT_FILE` and `SSL_CERT_DIR` name.
    pub fn from_system() -> Result<Self, String> {
        let loaded = rustls_native_certs::load_native_certs();
        for error in &loaded.errors {
            log::debug!("skipped a part of the system's certificates: {error}");
        }
        if loaded.certs.is_empty() {
            return Err("there is no usable certificate to trust; name some with --tls-ca FILE".into());
        }
        log::debug!("trusting the system's {} certificates, since --tls-ca is not given", loaded.certs.len());
        Ok(Self { certificates: loaded.certs, source: TrustSource::System })
    }

    /// The trusted certificates that can be read, each with its DER.
    pub fn parsed(&self) -> impl Iterator<Item = (Certificate<'_>, &CertificateDer<'static>)> {
        self.certificates.iter().filter_map(|der| Some((Certificate::parse(der)?, der)))
    }

    pub fn contains(&self, certificate: &CertificateDer) -> bool {
        self.certificates.contains(certificate)
    }

    pub fn verify(
        &self,
        claim: &ServerClaim,
        algorithms: &[&dyn SignatureVerificationAlgorithm],
    ) -> Result<(), CertificateFault> {
        let certificate = Certificate::parse(claim.certificate).ok_or(PkiError::BadDer)?;
        if let Some(kind) = x509::unusable_key(certificate.public_key) {
            return Err(CertificateFault::UnusableKey(kind));
        }
        check_dates(&certificate, claim.now)?;
        let (host, is_in_store) = (claim.name.to_str(), self.contains(claim.certificate));
        let fits_host = match self.source {
            TrustSource::CaFile if is_in_store => {
                log::debug!("the server's certificate is itself in --tls-ca, so its issuer does not matter");
                trusted_certificate_fits_host(&certificate, &host)
            }
            TrustSource::System if is_in_store && certificate.is_self_issued() => {
                log::debug!("the server's certificate is self-signed, and itself in the system's store");
                check_server_purpose(&certificate)?;
                hosts_or_common_name(&certificate).iter().any(|name| name.matches(&host))
            }
            _ => {
                let server = EndEntityCert::try_from(claim.certificate)?;
                self.check_chain(&server, claim, algorithms)?;
                server.verify_is_valid_for_subject_name(claim.name).is_ok()
            }
        };
        if fits_host { Ok(()) } else { Err(CertificateFault::WrongHost) }
    }

    fn check_chain(
        &self,
        server: &EndEntityCert,
        claim: &ServerClaim,
        algorithms: &[&dyn SignatureVerificationAlgorithm],
    ) -> Result<(), PkiError> {
        let (roots, anchors): (Vec<_>, Vec<_>) = self
            .parsed()
            .filter_map(|(root, der)| Some((root, webpki::anchor_from_trusted_cert(der).ok()?)))
            .unzip();
        // A path that fails here makes webpki look for another, such as one to a renewed root.
        let check_path = |path: &VerifiedPath| {
            let mut authorities_below = 0;
            for intermediate in path.intermediate_certificates() {
                let der = intermediate.der();
                let issuer = Certificate::parse(&der).ok_or(PkiError::BadDer)?;
                check_issuer(&issuer, authorities_below, claim.now)?;
                authorities_below += usize::from(!issuer.is_self_issued());
            }
            let mut trusted = roots.iter().zip(&anchors);
            let (root, _) = trusted
                .find(|(_, anchor)| std::ptr::eq(*anchor, path.anchor()))
                .ok_or(PkiError::UnknownIssuer)?;
            check_issuer(root, authorities_below, claim.now)?;
            log::debug!("the server's certificate leads to the trusted authority {}", root.subject);
            Ok(())
        };
        let (usage, check_path) = (KeyUsage::server_auth(), Some(&check_path as &dyn Fn(&VerifiedPath) -> _));
        server.verify_for_usage(
            algorithms,
            &anchors,
            claim.intermediates,
            claim.now,
            usage,
            None,
            check_path,
        )?;
        Ok(())
    }
}

/// Whether a certificate that is itself in `--tls-ca` may be used for `host`. The user chose it for this
/// server, so it may name no host at all, or have the host's address as a DNS name, as devices' often do.
pub fn trusted_certificate_fits_host(certificate: &Certificate, host: &str) -> bool {
    certificate.hosts().is_empty()
        || hosts_or_common_name(certificate)
            .iter()
            .any(|name| name.matches(host) || name.is_address_as_dns(host))
}

/// The hosts of a certificate that is trusted directly. As in OpenSSL's `X509_check_host`, its common name
/// counts if subjectAltName has no DNS name.
pub fn hosts_or_common_name(certificate: &Certificate) -> Vec<HostName> {
    let mut hosts = certificate.hosts();
    if !hosts.iter().any(|name| matches!(name, HostName::Dns(_))) {
        hosts.extend(certificate.subject.common_names());
    }
    hosts
}

pub fn check_dates(certificate: &Certificate, now: UnixTime) -> Result<(), PkiError> {
    let time = |seconds: i64| UnixTime::since_unix_epoch(Duration::from_secs(seconds.max(0).unsigned_abs()));
    let (not_before, not_after) = (time(certificate.not_before), time(certificate.not_after));
    if now < not_before {
        Err(PkiError::CertNotValidYet { time: now, not_before })
    } else if now > not_after {
        Err(PkiError::CertExpired { time: now, not_after })
    } else {
        Ok(())
    }
}

/// The error for a certificate whose key usages rule out TLS servers. webpki's own needs its private context.
#[expect(deprecated)]
pub const WRONG_PURPOSE: PkiError = PkiError::RequiredEkuNotFound;

/// What OpenSSL demands of a server's certificate even when that is in the store.
fn check_server_purpose(certificate: &Certificate) -> Result<(), PkiError> {
    // Policies matter only to a client that demands one, and we demand none.
    const CERTIFICATE_POLICIES: &str = "2.5.29.32";
    if certificate.unknown_critical_extensions().any(|oid| oid != CERTIFICATE_POLICIES) {
        Err(PkiError::UnsupportedCriticalExtension)
    } else if certificate.allows_servers() && certificate.allows_handshakes() {
        Ok(())
    } else {
        Err(WRONG_PURPOSE)
    }
}

/// Checks that `issuer` may vouch for a server with this many other authorities between them.
fn check_issuer(issuer: &Certificate, authorities_below: usize, now: UnixTime) -> Result<(), PkiError> {
    if !issuer.is_authority() {
        Err(PkiError::EndEntityUsedAsCa)
    } else if issuer.max_path_length().is_some_and(|most| authorities_below > most) {
        Err(PkiError::PathLenConstraintViolated)
    } else if !issuer.allows_servers() {
        Err(WRONG_PURPOSE)
    } else {
        check_dates(issuer, now)
    }
}
