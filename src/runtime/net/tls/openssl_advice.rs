//! The command with which OpenSSL reaches a server whose TLS we do not speak. It keeps what the user asked
//! for: STARTTLS, the name, the client certificate and the check of the server's.

use super::trust::{TrustSource, TrustStore};
use crate::settings::Settings;
use crate::shell::Target;
use crate::text::excerpt;
use std::ffi::OsStr;
use std::net::IpAddr;

/// Lets OpenSSL 3 use old versions, ciphers and keys.
const OLD_TLS_OPTIONS: &str = "-min_protocol TLSv1 -cipher ALL:@SECLEVEL=0 -legacy_renegotiation";

/// `text` as one word inside the single quotes of a proxy command, or `placeholder` if that would need escapes.
fn plain_or(text: &str, placeholder: &str) -> String {
    let is_plain = |text: &str| text.chars().all(|c| c.is_ascii_alphanumeric() || "/._-:~+".contains(c));
    match is_plain(text) {
        true => text.into(),
        false if is_plain(&text.replace(' ', "")) => format!("\"{text}\""),
        false => placeholder.into(),
    }
}

fn file_option(option: &str, name: &OsStr) -> String {
    format!(" {option} {}", plain_or(&name.to_string_lossy(), "FILE"))
}

/// The options that make `openssl s_client` stop at a certificate that `store` does not vouch for.
fn verify_options(settings: &Settings, server_name: &str, store: &TrustStore) -> String {
    let mut options = String::from(" -verify_return_error -verify_quiet");
    if let Some(name) = &settings.tls_ca {
        options += &file_option("-partial_chain -CAfile", name);
    }
    // A server's own certificate that names no host is trusted under any name, as we trust it. One of version 1
    // is taken for a server's, since old devices make those.
    let mut trusted = store.parsed().map(|(certificate, _)| certificate);
    let is_nameless = store.source == TrustSource::CaFile
        && trusted
            .all(|trusted| trusted.hosts().is_empty() && (trusted.is_version_1 || !trusted.is_authority()));
    if !is_nameless {
        let kind = if server_name.parse::<IpAddr>().is_ok() { "ip" } else { "hostname" };
        options += &format!(" -verify_{kind} {server_name}");
    }
    options
}

/// The end of a sentence that says how to let OpenSSL do the TLS. `port` is `None` if the user has asked the
/// server for TLS by hand, and `store` is `None` under `--tls-insecure`.
pub fn advice(
    target: &Target,
    port: Option<u16>,
    settings: &Settings,
    server_name: &str,
    store: Option<&TrustStore>,
) -> String {
    let mut command = format!("openssl s_client -quiet {OLD_TLS_OPTIONS}");
    if let Some(protocol) = settings.starttls {
        command += &format!(" -starttls {}", protocol.name());
    }
    if settings.tls_name.is_some() && server_name.parse::<IpAddr>().is_err() {
        command += &format!(" -servername {server_name}");
    }
    for (option, name) in [("-cert", &settings.tls_cert), ("-key", &settings.tls_key)] {
        if let Some(name) = name {
            command += &file_option(option, name);
        }
    }
    if let Some(store) = store {
        command += &verify_options(settings, server_name, store);
    }
    let host = excerpt(target.host.as_bytes());
    let (open, close) = if host.contains(':') { ("[", "]") } else { ("", "") };
    match port {
        _ if target.unix => format!("use OpenSSL: {command} -unix {}", plain_or(&host, "PATH")),
        None => format!(
            "use OpenSSL, if it knows the protocol: {command} -starttls PROTOCOL -connect {open}{host}{close}:PORT"
        ),
        Some(port) if settings.has_route() => {
            format!(
                "use OpenSSL on a machine that reaches it directly: {command} -connect {open}{host}{close}:{port}"
            )
        }
        // `-c` keeps a `set tls` in `.telnetrc` from starting TLS a second time.
        Some(port) => format!(
            "let OpenSSL do the TLS: telnet -c --proxy-command '{command} -connect {open}%h{close}:%p' {host} {port}"
        ),
    }
}
