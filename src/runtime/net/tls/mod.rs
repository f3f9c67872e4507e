//! The TLS stage of the transport. Nothing here runs, and no root is loaded, unless TLS is asked for.

mod verify;

use super::DialError;
use crate::settings::Settings;
use crate::shell::Target;
use rustls::pki_types::ServerName;
use rustls::{CertificateError, ClientConfig, ClientConnection, Error};
use socket2::Socket;
use std::io::{self, ErrorKind, Read, Write};
use std::sync::Arc;

pub struct Tls {
    connection: ClientConnection,
    name: String,
    verified: bool,
    /// The plain text behind the records that are not written yet.
    buffered: usize,
}

impl Tls {
    pub fn new(target: &Target, settings: &Settings) -> Result<Self, String> {
        let name = if target.unix { "localhost" } else { target.host.split('%').next().unwrap_or_default() };
        let server = ServerName::try_from(name.to_string())
            .map_err(|_| format!("TLS cannot use the name '{name}'"))?;
        #[expect(deprecated, reason = "aws-lc-rs runs at every start, TLS or not; see docs/performance.md")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = verify::Verifier::new(settings, &provider)?;
        let builder = ClientConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| error.to_string())?;
        let config =
            builder.dangerous().with_custom_certificate_verifier(Arc::new(verifier)).with_no_client_auth();
        let connection =
            ClientConnection::new(Arc::new(config), server).map_err(|error| error.to_string())?;
        Ok(Self { connection, name: name.into(), verified: !settings.tls_insecure, buffered: 0 })
    }

    /// Returns whether the handshake is complete.
    pub fn shake_hands(&mut self, mut socket: &Socket) -> Result<bool, DialError> {
        while self.connection.is_handshaking() {
            let error = match self.connection.complete_io(&mut socket) {
                Ok(_) => continue,
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    return Ok(!self.connection.is_handshaking());
                }
                Err(error) => error,
            };
            return Err(match error.get_ref().and_then(|inner| inner.downcast_ref()) {
                Some(error) => DialError::Final(format!("TLS handshake failed: {}", explain(error))),
                None => {
                    io::Error::other("the server hung up in the TLS handshake; does this port speak TLS?")
                        .into()
                }
            });
        }
        Ok(true)
    }

    pub fn read(&mut self, mut socket: &Socket, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.connection.reader().read(buffer) {
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                // Many servers close without TLS's own goodbye.
                Err(error) if error.kind() == ErrorKind::UnexpectedEof => return Ok(0),
                outcome => return outcome,
            }
            self.connection.read_tls(&mut socket)?;
            if let Err(error) = self.connection.process_new_packets() {
                // Records before the bad one are delivered first; the error comes again at the next call.
                let earlier = self.connection.reader().read(buffer).ok().filter(|&count| count > 0);
                return earlier.ok_or_else(|| io::Error::other(format!("TLS error: {}", explain(&error))));
            }
        }
    }

    pub fn has_output(&self) -> bool {
        self.connection.wants_write()
    }

    pub fn buffered(&self) -> usize {
        self.buffered
    }

    /// Takes new text only once the earlier records are out; they leave at the next call.
    pub fn write(&mut self, mut socket: &Socket, bytes: &[u8]) -> io::Result<usize> {
        while self.connection.wants_write() {
            self.connection.write_tls(&mut socket)?;
        }
        self.buffered = self.connection.writer().write(bytes)?;
        Ok(self.buffered)
    }

    pub fn close(&mut self, socket: &Socket) {
        self.connection.send_close_notify();
        _ = self.write(socket, &[]);
    }

    pub fn describe(&self) -> Vec<String> {
        let version =
            self.connection.protocol_version().and_then(|version| version.as_str()).unwrap_or("TLS");
        let cipher = self.connection.negotiated_cipher_suite().and_then(|suite| suite.suite().as_str());
        let certificate = self.connection.peer_certificates().and_then(<[_]>::first);
        let names = certificate.map(verify::names).filter(|names| !names.is_empty());
        vec![
            format!("Encrypted with {}, cipher {}", version.replace('_', "."), cipher.unwrap_or("unknown")),
            format!(
                "Peer: {}, {}{}",
                self.name,
                if self.verified { "verified" } else { "NOT verified" },
                names.map(|names| format!("; its certificate names {names}")).unwrap_or_default()
            ),
        ]
    }
}

fn explain(error: &Error) -> String {
    const TRUST: &str = "--tls-ca FILE trusts it, and --tls-insecure skips the check";
    match error {
        Error::InvalidCertificate(CertificateError::UnknownIssuer) => {
            format!("the server's certificate has an unknown issuer; {TRUST}")
        }
        _ if verify::is_authority_as_server(error) => {
            format!("the server's certificate is self-signed, so its issuer is unknown; {TRUST}")
        }
        Error::InvalidMessage(_) => "the server's answer is not TLS; does this port speak TLS?".into(),
        _ => crate::text::printable(error.to_string().as_bytes()),
    }
}
