//! TLS and SOCKS5, beside the programs that people use for them. The benchmark is the server and the proxy.

use crate::clients::{ClientProgram, ComparedClient, RunningClient};
use crate::data::{self, END, ExpectedData, MIB};
use crate::plain::{BULK, receive_text, send_text};
use crate::system::RepeatedBytes;
use crate::table::{ROUNDS, Sample, Selection, Table, compare};
use rustls::pki_types::PrivateKeyDer;
use rustls::{ServerConfig, ServerConnection};
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

const TLS_BULK: usize = 128 * MIB;

pub fn tls(selection: &Selection) {
    let (server, trusted) = certificate();
    let ca = trusted.path().to_str().unwrap();
    let mut clients = Vec::from(ComparedClient::ours(&["-q", "--tls-ca", ca]));
    let s_client =
        ["s_client", "-quiet", "-verify_return_error", "-CAfile", ca, "-connect", "127.0.0.1:PORT"];
    clients.extend([
        ComparedClient::new("openssl s_client", ClientProgram::Relay("openssl"), &s_client),
        ComparedClient::new(
            "ncat",
            ClientProgram::Relay("ncat"),
            &["--ssl-verify", "--ssl-trustfile", ca, "-4", "localhost", "PORT"],
        ),
        ComparedClient::new(
            "socat",
            ClientProgram::Relay("socat"),
            &["-", &format!("OPENSSL:127.0.0.1:PORT,cafile={ca}")],
        ),
    ]);
    let mut table = Table::of_clients(selection, "TLS", &clients);
    let mut row = |title, rounds, run: &dyn Fn(RunningClient, ServerConnection, bool) -> Sample| {
        let sample = |client: &ComparedClient, compare_bytes| {
            let mut tls = ServerConnection::new(Arc::clone(&server)).unwrap();
            let mut running = RunningClient::connect(client, None);
            tls.complete_io(&mut running.socket).unwrap();
            run(running, tls, compare_bytes)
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

/// All the data is encrypted before the clock starts, or the server would be the limit.
fn receive_encrypted(running: RunningClient, mut tls: ServerConnection, compare_bytes: bool) -> Sample {
    let text = data::text("\r\n");
    let expected = ExpectedData::text(&text, TLS_BULK, compare_bytes);
    let mut records = Vec::with_capacity(TLS_BULK + MIB);
    tls.set_buffer_limit(None);
    for block in std::iter::repeat_n(&text[..], expected.copies).chain([END]) {
        tls.writer().write_all(block).unwrap();
        while tls.write_tls(&mut records).unwrap() > 0 {}
    }
    let source = RepeatedBytes::new(&records);
    expected.time(text.len() * expected.copies, || source.send(&mut &running.socket), &running.output)
}

fn send_encrypted(running: RunningClient, tls: ServerConnection, compare_bytes: bool) -> Sample {
    let text = data::text("\n");
    let server = TlsServerReader { tls, socket: &running.socket, records: vec![0; MIB / 4] };
    ExpectedData::text(&text, TLS_BULK, compare_bytes).relay(&text, &running.input, server)
}

/// The server's end of TLS. Each read yields all the text that has been decrypted, so that polling the socket tells
/// whether there is more.
struct TlsServerReader<'a> {
    tls: ServerConnection,
    socket: &'a TcpStream,
    records: Vec<u8>,
}

impl Read for TlsServerReader<'_> {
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

impl AsFd for TlsServerReader<'_> {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.socket.as_fd()
    }
}

pub fn socks(selection: &Selection) {
    let mut clients = Vec::from(ComparedClient::ours(&["-q", "--proxy", "socks5://127.0.0.1:PORT"]));
    let ncat = ["--proxy-type", "socks5", "--proxy", "127.0.0.1:PORT", "127.0.0.1", "PORT"];
    clients.extend([
        ComparedClient::new("ncat", ClientProgram::Relay("ncat"), &ncat),
        // Debian 12's has no SOCKS5. After the handshake the two are the same.
        ComparedClient::new(
            "socat (SOCKS4)",
            ClientProgram::Relay("socat"),
            &["-", "SOCKS4:127.0.0.1:127.0.0.1:PORT,socksport=PORT"],
        ),
    ]);
    let mut table = Table::of_clients(selection, "SOCKS5", &clients);
    let mut row = |title, rounds, run: &dyn Fn(&RunningClient, bool) -> Sample| {
        let sample = |client: &ComparedClient, compare_bytes| {
            let mut running = RunningClient::connect(client, None);
            accept_socks_request(&mut running.socket);
            run(&running, compare_bytes)
        };
        table.row(title, || compare(&clients, rounds, sample));
    };
    row("Receive text to a pipe, MiB/s", ROUNDS, &|running, compare_bytes| {
        receive_text(running, BULK, compare_bytes)
    });
    row("Send text from a pipe, MiB/s", ROUNDS, &|running, compare_bytes| {
        send_text(running, BULK, compare_bytes)
    });
    row("Start to the end of the handshake, µs", 31, &|running, _| running.microseconds().into());
}

/// Plays a SOCKS proxy that accepts any request. On loopback each of the client's messages comes in one read.
fn accept_socks_request(socket: &mut TcpStream) {
    let mut request = [0; 512];
    assert!(socket.read(&mut request).unwrap() > 0, "the client ended early");
    if request[0] == 4 {
        return socket.write_all(&[0, 90, 0, 0, 0, 0, 0, 0]).unwrap();
    }
    socket.write_all(&[5, 0]).unwrap();
    assert!(socket.read(&mut request).unwrap() > 0, "the client ended early");
    socket.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
}
