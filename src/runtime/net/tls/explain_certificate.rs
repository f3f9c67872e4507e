//! Says why a server's certificate is not trusted, and what would help. webpki tells which rule was broken but
//! not by which certificate, so that is looked for among the server's certificate and its possible issuers.

use super::trust::{self, CertificateFault, ServerClaim, TrustSource, TrustStore};
use crate::handshake::x509::{self, Certificate, HostName, format_time};
use rustls::pki_types::ServerName;
use webpki::Error as PkiError;

pub const INSECURE_ADVICE: &str = "--tls-insecure skips the check";
/// Bounds the search for issuers among certificates that the server chose.
const MAX_CHAIN: usize = 16;

/// The rest of a sentence that begins "the server's certificate".
pub fn explain(fault: &CertificateFault, claim: &ServerClaim, store: &TrustStore) -> String {
    let Some(server) = Certificate::parse(claim.certificate) else {
        return format!("is malformed; replace it, or {INSECURE_ADVICE}");
    };
    let rejected = RejectedChain { chain: possible_chain(server, claim, store), server, claim, store };
    match fault {
        CertificateFault::UnusableKey(kind) => {
            format!("has a key that we cannot check ({kind}); replace it, or {INSECURE_ADVICE}")
        }
        CertificateFault::WrongHost => rejected.wrong_host(),
        CertificateFault::Invalid(error) => rejected.invalid(error),
    }
}

/// `server`, and then each trusted or intermediate certificate whose subject is the issuer of an earlier one.
fn possible_chain<'a>(
    server: Certificate<'a>,
    claim: &ServerClaim<'a>,
    store: &'a TrustStore,
) -> Vec<Certificate<'a>> {
    let intermediates = claim.intermediates.iter().filter_map(|der| Certificate::parse(der));
    let mut others: Vec<_> = store.parsed().map(|(trusted, _)| trusted).chain(intermediates).collect();
    let mut chain = vec![server];
    for index in 0..MAX_CHAIN {
        let Some(&Certificate { issuer, .. }) = chain.get(index) else { break };
        chain.extend(others.extract_if(.., |other| other.subject == issuer));
    }
    chain
}

/// A value for `--tls-name` that one of `hosts` matches.
fn matching_name(hosts: &[HostName]) -> Option<String> {
    hosts.iter().find_map(|host| {
        let name = host.to_string().replacen("*.", "any.", 1);
        (ServerName::try_from(name.as_str()).is_ok() && host.matches(&name)).then_some(name)
    })
}

struct RejectedChain<'a> {
    server: Certificate<'a>,
    /// What [`possible_chain`] found, with `server` first.
    chain: Vec<Certificate<'a>>,
    claim: &'a ServerClaim<'a>,
    store: &'a TrustStore,
}

impl RejectedChain<'_> {
    /// How to trust `what`, which is or includes the server's own certificate.
    fn trust_advice(&self, what: &str) -> String {
        let fits_host = trust::trusted_certificate_fits_host(&self.server, &self.claim.name.to_str());
        let name = if fits_host { None } else { matching_name(&self.server.hosts()) };
        let name = name.map(|name| format!(" (with --tls-name {name})")).unwrap_or_default();
        match self.store.source {
            TrustSource::System => {
                format!("--tls-ca FILE with {what} trusts it{name}, and {INSECURE_ADVICE}")
            }
            TrustSource::CaFile => {
                format!(
                    "add {what} to the file of trusted certificates, which lacks it{name}; {INSECURE_ADVICE}"
                )
            }
        }
    }

    fn pin_advice(&self) -> String {
        self.trust_advice("the server's own certificate")
    }

    /// Describes the first certificate of the chain in which `flaw` finds something, as in "expired on ...".
    fn blame(&self, flaw: impl Fn(&Certificate) -> Option<String>) -> Option<String> {
        flaw(&self.server).or_else(|| self.blame_issuer(flaw))
    }

    fn blame_issuer(&self, flaw: impl Fn(&Certificate) -> Option<String>) -> Option<String> {
        let mut issuers = self.chain.iter().skip(1);
        issuers.find_map(|issuer| Some(format!("has an issuer ({}) that {}", issuer.subject, flaw(issuer)?)))
    }

    fn wrong_host(&self) -> String {
        let (host, pin) = (self.claim.name.to_str(), self.pin_advice());
        let is_in_system =
            self.store.source == TrustSource::System && self.store.contains(self.claim.certificate);
        let hosts = match is_in_system && self.server.is_self_issued() {
            true => trust::hosts_or_common_name(&self.server),
            false => self.server.hosts(),
        };
        let listed = x509::list_hosts(&hosts);
        if hosts.iter().any(|name| name.is_address_as_dns(&host)) {
            format!(
                "has {host} as a DNS name, where an address needs subjectAltName=IP:{host}; reissue it, or {pin}"
            )
        } else if hosts.is_empty() {
            format!("names no host, as it has no subjectAltName; {pin}")
        } else if let Some(name) = matching_name(&hosts) {
            format!(
                "is not valid for name {host}, only for {listed}; connect by such a name, or give --tls-name {name}"
            )
        } else {
            format!(
                "is not valid for name {host}, and no host can match its names ({listed}); reissue it, or {INSECURE_ADVICE}"
            )
        }
    }

    fn invalid(&self, error: &PkiError) -> String {
        let out_of_date =
            |certificate: &Certificate| match trust::check_dates(certificate, self.claim.now).err()? {
                PkiError::CertExpired { .. } => {
                    Some(format!("expired on {}; renew it, or check", format_time(certificate.not_after)))
                }
                _ => Some(format!(
                    "is not valid yet (it starts on {}); check",
                    format_time(certificate.not_before)
                )),
            };
        if matches!(error, PkiError::CertExpired { .. } | PkiError::CertNotValidYet { .. })
            && let Some(flaw) = self.blame(out_of_date)
        {
            format!("{flaw} this machine's clock; {INSECURE_ADVICE}")
        } else if self.server.is_self_issued() && !self.store.contains(self.claim.certificate) {
            format!("is self-signed, so it has an unknown issuer; {}", self.pin_advice())
        } else if *error == PkiError::UnknownIssuer {
            let advice = self.trust_advice("the issuer's or the server's own certificate");
            format!("has an unknown issuer ({}); {advice}", self.server.issuer)
        } else {
            let flaw =
                self.broken_rule(error).unwrap_or_else(|| format!("breaks a rule of X.509 ({error:?})"));
            format!("{flaw}; {}", self.pin_advice())
        }
    }

    /// Describes a fault that no longer matters once the server's own certificate is in `--tls-ca`.
    fn broken_rule(&self, error: &PkiError) -> Option<String> {
        let issuer_key = || {
            self.blame_issuer(|issuer| {
                Some(format!("has a key that we cannot check ({})", x509::unusable_key(issuer.public_key)?))
            })
        };
        let signed_by = |algorithm: &[u8]| {
            let flaw =
                format!("is signed by a method that we cannot check ({})", x509::signature_name(algorithm));
            self.blame(|signed| (signed.signature_algorithm == algorithm).then(|| flaw.clone()))
        };
        let wrong_purpose = || {
            let flaw = "is not meant for servers";
            let own = (!self.server.allows_handshakes()).then(|| flaw.into());
            self.blame(|certificate| (!certificate.allows_servers()).then(|| flaw.into())).or(own)
        };
        match error {
            PkiError::UnsupportedSignatureAlgorithmContext(context) => {
                issuer_key().or_else(|| signed_by(&context.signature_algorithm_id))
            }
            PkiError::UnsupportedSignatureAlgorithmForPublicKeyContext(_)
            | PkiError::InvalidSignatureForPublicKey => {
                let issuer = self.server.issuer;
                issuer_key()
                    .or(Some(format!("has a signature that does not match its issuer's key ({issuer})")))
            }
            PkiError::UnsupportedCriticalExtension => self.blame(|certificate| {
                let oid = certificate.unknown_critical_extensions().next()?;
                Some(format!("has a critical extension that we do not know (OID {oid})"))
            }),
            PkiError::UnsupportedCertVersion => self.blame(|certificate| {
                certificate
                    .is_version_1
                    .then(|| "is of X.509 version 1, for which no issuer can vouch".into())
            }),
            PkiError::EndEntityUsedAsCa => self.blame_issuer(|issuer| {
                (!issuer.is_authority()).then(|| "is not an authority, and so vouches only for itself".into())
            }),
            PkiError::CaUsedAsEndEntity => Some("is an authority's (CA:TRUE), not a server's".into()),
            PkiError::PathLenConstraintViolated => {
                Some("has more authorities above it than one of them allows (pathlen)".into())
            }
            PkiError::NameConstraintViolation => {
                Some("names a host for which its issuer may not sign (nameConstraints)".into())
            }
            PkiError::RequiredEkuNotFoundContext(_) => wrong_purpose(),
            _ if *error == trust::WRONG_PURPOSE => wrong_purpose(),
            _ => None,
        }
    }
}
