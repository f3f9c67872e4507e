//! Each failure of TLS as a sentence with a next step.

use super::config::TlsConfig;
use crate::handshake::x509::{Certificate, format_time};
use crate::text::printable;
use rustls::{AlertDescription as Alert, CertificateError, Error, PeerIncompatible};

pub const TRUNCATED: &str =
    "the connection ended in the middle of a record, so the last output is missing; connect again";
const INSECURE_ADVICE: &str = "--tls-insecure skips the check";
const USE_OPENSSL: &str = "update it, or let OpenSSL do the TLS: drop the --tls flags and give --proxy-command \
    'openssl s_client -quiet -min_protocol TLSv1 -cipher ALL:@SECLEVEL=0 -legacy_renegotiation -connect %h:%p'";

/// If the server asked for a client certificate, that is the likeliest reason for its giving up.
fn client_certificate(config: &TlsConfig) -> Option<&'static str> {
    config.identity.was_requested().then_some(match config.identity.key {
        Some(_) => "the server refused our certificate; check that --tls-cert is current and from an authority that it trusts",
        None => "the server wants a client certificate; give one with --tls-cert FILE and --tls-key FILE",
    })
}

pub fn hang_up(config: &TlsConfig) -> String {
    let guess = "does this port speak TLS? A server that is too old for TLS 1.2 may also do that";
    format!("the server hung up in the TLS handshake; {}", client_certificate(config).unwrap_or(guess))
}

pub fn handshake(error: &Error, config: &TlsConfig) -> String {
    match error {
        Error::InvalidCertificate(error) => format!("the server's certificate {}", certificate(error, config)),
        Error::AlertReceived(_) if let Some(why) = client_certificate(config) => why.into(),
        Error::AlertReceived(Alert::ProtocolVersion)
        | Error::PeerIncompatible(
            PeerIncompatible::ServerDoesNotSupportTls12Or13 | PeerIncompatible::ServerTlsVersionIsDisabledByOurConfig,
        ) => format!("the server is too old, since it speaks neither TLS 1.2 nor 1.3; {USE_OPENSSL}"),
        Error::AlertReceived(Alert::UnrecognisedName) => {
            format!("the server does not serve the name {}; give its own with --tls-name NAME", config.server_name)
        }
        Error::AlertReceived(Alert::HandshakeFailure | Alert::InsufficientSecurity) | Error::PeerIncompatible(_) => format!(
            "the server takes none of our ciphers. It may want its name, by --tls-name NAME. If it is too old, {USE_OPENSSL}"
        ),
        Error::InvalidMessage(_) if config.verifier.server_certificate.get().is_none() => {
            "the server's answer is not TLS; does this port speak TLS? If it upgrades on request, use --starttls".into()
        }
        Error::AlertReceived(alert) => format!("the server gave up with the alert {alert:?}; its log may say why"),
        _ => format!("the server broke the rules of TLS ({}); {USE_OPENSSL}", printable(error.to_string().as_bytes())),
    }
}

pub fn in_session(error: &Error, config: &TlsConfig) -> String {
    match error {
        Error::AlertReceived(Alert::BadRecordMac | Alert::RecordOverflow) => {
            "what we sent was damaged on the way, so some input is lost; connect again".into()
        }
        // In TLS 1.3, the verdict on a client comes after the handshake.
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

/// The rest of a sentence about the server's certificate.
fn certificate(error: &CertificateError, config: &TlsConfig) -> String {
    use CertificateError::*;
    let Some(shown) = config.verifier.server_certificate.get().and_then(|bytes| Certificate::parse(bytes))
    else {
        return format!("is malformed; replace it, or {INSECURE_ADVICE}");
    };
    let is_given =
        config.verifier.server_certificate.get().is_some_and(|shown| config.verifier.given.contains(shown));
    let trust = |what: &str| match config.verifier.given.is_empty() {
        true => format!("--tls-ca FILE with {what} trusts it, and {INSECURE_ADVICE}"),
        false => format!("add {what} to the file of trusted certificates, which lacks it; {INSECURE_ADVICE}"),
    };
    let itself = trust("the server's own certificate");
    match error {
        Expired | ExpiredContext { .. } => {
            let end = if let ExpiredContext { not_after, .. } = error {
                not_after.as_secs() as i64
            } else {
                shown.not_after
            };
            let whose = if end == shown.not_after { "" } else { "has an issuer that " };
            format!(
                "{whose}expired on {}; renew it, or check this machine's clock; {INSECURE_ADVICE}",
                format_time(end)
            )
        }
        NotValidYet | NotValidYetContext { .. } => {
            format!(
                "is not valid yet (it starts on {}); check this machine's clock; {INSECURE_ADVICE}",
                format_time(shown.not_before)
            )
        }
        NotValidForName | NotValidForNameContext { .. } if shown.names.is_empty() => {
            format!("names no host, as it has no subjectAltName; {itself}")
        }
        NotValidForName | NotValidForNameContext { .. } => format!(
            "is not valid for name {}, only for {}; connect by such a name, or give it with --tls-name NAME",
            config.server_name,
            shown.list_names()
        ),
        _ if is_given => {
            format!(
                "has a key that is too weak or of an unknown kind, or the server lacks that key; {INSECURE_ADVICE}"
            )
        }
        _ if shown.issuer == shown.subject => {
            format!("is self-signed, so it has an unknown issuer; {itself}")
        }
        UnknownIssuer => {
            format!(
                "has an unknown issuer ({}); {}",
                shown.issuer,
                trust("the issuer's or the server's own certificate")
            )
        }
        BadSignature => format!("has a signature that is wrong, or by a key that is too weak; {itself}"),
        UnsupportedSignatureAlgorithmContext { .. }
        | UnsupportedSignatureAlgorithmForPublicKeyContext { .. } => {
            format!("is signed in a way that is not accepted, such as SHA-1; {itself}")
        }
        InvalidPurpose | InvalidPurposeContext { .. } => format!("is not meant for a server; {itself}"),
        _ => format!("is not in a form that its issuer can vouch for, such as X.509 version 1; {itself}"),
    }
}
