//! Turns each failure of TLS into a sentence that says what to try.

use super::config::TlsConfig;
use super::explain_certificate::INSECURE_ADVICE;
use super::trust::TrustSource;
use crate::handshake::x509;
use crate::text::printable;
use rustls::{AlertDescription as Alert, Error, PeerIncompatible};

pub const TRUNCATED: &str =
    "the connection ended in the middle of a record, so the last output is missing; connect again";

/// If the server asked for a client certificate, that is the likeliest reason for its giving up.
fn client_certificate(config: &TlsConfig) -> Option<&'static str> {
    config.identity.was_requested().then_some(match config.identity.key {
        Some(_) => "the server refused our certificate; check that --tls-cert is current and from an authority that it trusts",
        None => "the server wants a client certificate; give one with --tls-cert FILE and --tls-key FILE",
    })
}

/// Explains a connection that ended during the handshake without an alert.
pub fn hang_up(config: &TlsConfig) -> String {
    let advice = client_certificate(config).map(String::from).unwrap_or_else(|| {
        let doubt = if config.is_upgrade { "its log may say why." } else { "does this port speak TLS?" };
        format!("{doubt} If it is too old for TLS 1.2, update it, or {}", config.openssl_advice)
    });
    format!("the server hung up in the TLS handshake; {advice}")
}

/// Explains an error before the handshake was complete.
pub fn handshake(error: &Error, config: &TlsConfig) -> String {
    let (outcome, openssl) = (config.verifier.outcome.get(), &config.openssl_advice);
    match error {
        _ if let Some(Err(flaw)) = outcome => format!("the server's certificate {flaw}"),
        Error::InvalidCertificate(_) => format!(
            "the server's signature does not match its certificate, so it may be an impostor; {INSECURE_ADVICE}"
        ),
        Error::AlertReceived(_) if let Some(why) = client_certificate(config) => why.into(),
        Error::AlertReceived(Alert::ProtocolVersion)
        | Error::PeerIncompatible(
            PeerIncompatible::ServerDoesNotSupportTls12Or13 | PeerIncompatible::ServerTlsVersionIsDisabledByOurConfig,
        ) => format!("the server is too old, since it speaks neither TLS 1.2 nor 1.3; update it, or {openssl}"),
        Error::AlertReceived(Alert::UnrecognisedName) => {
            format!("the server does not serve the name {}; give its own with --tls-name NAME", config.server_name)
        }
        Error::AlertReceived(Alert::HandshakeFailure | Alert::InsufficientSecurity) | Error::PeerIncompatible(_) => {
            nothing_in_common(config)
        }
        Error::InvalidMessage(_) if outcome.is_none() && config.is_upgrade => {
            "the server agreed to TLS, but its answer is not TLS; its log may say why".into()
        }
        Error::InvalidMessage(_) if outcome.is_none() => {
            "the server's answer is not TLS; does this port speak TLS? If it upgrades on request, use --starttls".into()
        }
        Error::AlertReceived(alert) => format!("the server gave up with the alert {alert:?}; its log may say why"),
        _ => {
            let error = printable(error.to_string().as_bytes());
            format!("the server broke the rules of TLS ({error}); update it, or {openssl}")
        }
    }
}

/// A server that can use nothing that we offer does not say what it lacks, and sends no certificate. A key
/// in `--tls-ca` that we cannot check is the likely cause; without one, all the causes are listed.
fn nothing_in_common(config: &TlsConfig) -> String {
    let given = config.verifier.store.iter().filter(|store| store.source == TrustSource::CaFile);
    let mut given = given.flat_map(|store| store.parsed());
    // RSA keys of any size take part in a handshake, and are judged after it.
    let unusable = |key| x509::unusable_key(key).filter(|kind| !kind.ends_with("RSA"));
    let cause = match given.find_map(|(certificate, _)| unusable(certificate.public_key)) {
        Some(kind) => {
            format!("Its key is probably {kind}, as one in --tls-ca is, and we cannot check that. Replace it")
        }
        None => "It may want its name (--tls-name NAME), have a key that we cannot check (such as P-521 or \
                 Ed448), or be too old. Update it"
            .into(),
    };
    format!("the server accepts nothing that we offer. {cause}, or {}", config.openssl_advice)
}

/// Explains an error after the handshake.
pub fn in_session(error: &Error, config: &TlsConfig) -> String {
    match error {
        Error::AlertReceived(Alert::BadRecordMac | Alert::RecordOverflow) => {
            "what we sent was damaged on the way, so some input is lost; connect again".into()
        }
        // In TLS 1.3, a server refuses a client's certificate only after the handshake.
        Error::AlertReceived(alert)
            if *alert != Alert::InternalError
                && let Some(why) = client_certificate(config) =>
        {
            why.into()
        }
        Error::AlertReceived(alert) => {
            format!("the server gave up with the alert {alert:?}; its log may say why")
        }
        Error::EncryptError => "the connection's keys are used up; connect again".into(),
        _ => format!(
            "the server's data was damaged or changed on the way ({}), so the output may be incomplete; connect again",
            printable(error.to_string().as_bytes())
        ),
    }
}
