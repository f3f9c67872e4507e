//! TLS and SOCKS5, beside the programs that people use for them. The benchmark is the server and the proxy.

use crate::clients::{Client, Program, Running};
use crate::data::{self, END, Expected, MIB};
use crate::plain::{BULK, receive_text, send_text};
use crate::system::Source;
use crate::table::{ROUNDS, Sample, Selection, Table, compare};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

const SECRET_BULK: usize = 128 * MIB;

pub fn tls(selection: &Selection) {
    let (server, trusted) = certificate();
    let ca = trusted.path().to_str().unwrap();
    let mut clients = Vec::from(Client::ours(&["-q", "--tls-ca", ca]));
    let s_client =
        ["s_client", "-quiet", "-verify_return_error", "-CAfile", ca, "-connect", "127.0.0.1:PORT"];
    clients.extend([
        Client::new("openssl s_client", Program::Relay("openssl"), &s_client),
        Client::new(
            "ncat",
            Program::Relay("ncat"),
            &["--ssl-verify", "--ssl-trustfile", ca, "-4", "localhost", "PORT"],
        ),
        Client::new("socat", Program::Relay("socat"), &["-", &format!("OPENSSL:127.0.0.1:PORT,cafile={ca}")]),
    ]);
    let mut table = Table::of_clients(selection, "TLS", &clients);
    let mut row = |title, rounds, run: &dyn Fn(Running, ServerConnection, bool) -> Sample| {
        let sample = |client: &Client, thorough| {
            let mut tls = ServerConnection::new(Arc::clone(&server)).unwrap();
            let mut running = Running::connect(client, None);
            tls.complete_io(&mut running.socket).unwrap();
            run(running, tls, thorough)
        };
        table.row(title, || compare(&clients, rounds, sample));
    };
    row("Receive text to a pipe, MiB/s", ROUNDS, &receive_encrypted);
    row("Send text from a pipe, MiB/s", ROUNDS, &send_encrypted);
    row("Start to the end of the handshake, µs", 31, &|running, _, _| running.microseconds().into());
}

/// A server's configuration, and a file with the certificate to trust.
fn certificate() -> (Arc<ServerConfig>, tempfile::NamedTempFile) {
    let identity = rcgen::generate_simple_self_signed(["127.0.0.1".into(), "localhost".into()]).unwrap();
    let mut trusted = tempfile::NamedTempFile::new().unwrap();
    trusted.write_all(identity.cert.pem().as_bytes()).unwrap();
    let key = PrivateKeyDer::Pkcs8(identity.signing_key.serialize_der().into());
    #[expect(deprecated, reason = "it is the provider that the client has")]
    let config = ServerConfig::builder_with_provider(Arc::new(rustls::crypto::ring::default_provider()));
    let config = config.with_safe_default_protocol_versions().unwrap().with_no_client_auth();
    (Arc::new(config.with_single_cert(vec![identity.cert.der().clone()], key).unwrap()), trusted)
}

/// All is encrypted before the clock starts, or the server would be the limit.
fn receive_encrypted(running: Running, mut tls: ServerConnection, thorough: bool) -> Sample {
    let text = data::text("\r\n");
    let expected = Expected::text(&text, SECRET_BULK, thorough);
    let mut records = Vec::with_capacity(SECRET_BULK + MIB);
    tls.set_buffer_limit(None);
    for block in std::iter::repeat_n(&text[..], expected.copies).chain([END]) {
        tls.writer().write_all(block).unwrap();
        while tls.write_tls(&mut records).unwrap() > 0 {}
    }
    let source = Source::new(&records);
    expected.time(text.len() * expected.copies, || source.send(&mut &running.socket), &running.output)
}

fn send_encrypted(running: Running, tls: ServerConnection, thorough: bool) -> Sample {
    let text = data::text("\n");
    let server = Decrypting { tls, socket: &running.socket, records: vec![0; MIB / 4] };
    Expected::text(&text, SECRET_BULK, thorough).relay(&text, &running.input, server)
}

/// Yields all the text of each read from the socket, so that the socket tells whether there is more.
struct Decrypting<'a> {
    tls: ServerConnection,
    socket: &'a TcpStream,
    records: Vec<u8>,
}

impl Read for Decrypting<'_> {
    fn read(&mut self, text: &mut [u8]) -> std::io::Result<usize> {
        let mut filled = 0;
        while filled == 0 {
            let count @ 1.. = self.socket.read(&mut self.records)? else { break };
            let mut records = &self.records[..count];
            while !records.is_empty() {
                self.tls.read_tls(&mut records)?;
                let ready = self.tls.process_new_packets().unwrap().plaintext_bytes_to_read();
                self.tls.reader().read_exact(&mut text[filled..filled + ready])?;
                filled += ready;
            }
        }
        Ok(filled)
    }
}

impl AsFd for Decrypting<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

pub fn socks(selection: &Selection) {
    let mut clients = Vec::from(Client::ours(&["-q", "--proxy", "socks5://127.0.0.1:PORT"]));
    let ncat = ["--proxy-type", "socks5", "--proxy", "127.0.0.1:PORT", "127.0.0.1", "PORT"];
    clients.extend([
        Client::new("ncat", Program::Relay("ncat"), &ncat),
        // Debian 12's has no SOCKS5. After the handshake the two are the same.
        Client::new(
            "socat (SOCKS4)",
            Program::Relay("socat"),
            &["-", "SOCKS4:127.0.0.1:127.0.0.1:PORT,socksport=PORT"],
        ),
    ]);
    let mut table = Table::of_clients(selection, "SOCKS5", &clients);
    let mut row = |title, rounds, run: &dyn Fn(&Running, bool) -> Sample| {
        let sample = |client: &Client, thorough| {
            let mut running = Running::connect(client, None);
            grant(&mut running.socket);
            run(&running, thorough)
        };
        table.row(title, || compare(&clients, rounds, sample));
    };
    row("Receive text to a pipe, MiB/s", ROUNDS, &|running, thorough| receive_text(running, BULK, thorough));
    row("Send text from a pipe, MiB/s", ROUNDS, &|running, thorough| send_text(running, BULK, thorough));
    row("Start to the end of the handshake, µs", 31, &|running, _| running.microseconds().into());
}

/// Says yes to a SOCKS client, each of whose messages comes in one piece on loopback.
fn grant(socket: &mut TcpStream) {
    let mut request = [0; 512];
    assert!(socket.read(&mut request).unwrap() > 0, "the client ended early");
    if request[0] == 4 {
        return socket.write_all(&[0, 90, 0, 0, 0, 0, 0, 0]).unwrap();
    }
    socket.write_all(&[5, 0]).unwrap();
    assert!(socket.read(&mut request).unwrap() > 0, "the client ended early");
    socket.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
}
