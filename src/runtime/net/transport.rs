//! A connection by any route, with or without TLS, and TCP's urgent data.

use super::error::DialError;
use super::stream::RawStream;
use super::tls::TlsLayer;
use super::tunnel::TunnelProcess;
use super::{platform, socket_options};
use crate::client::event::TunnelStatus;
use crate::runtime::descriptor;
use crate::settings::Settings;
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsFd;

/// A proxy or a program between us and the server.
struct TunnelHop {
    hop_name: String,
    /// We have ended its input.
    write_shut_down: bool,
    /// The stream from it has ended.
    ended: bool,
}

/// An open connection to the server. It reads and writes plain bytes without blocking, whatever the route and
/// with or without TLS.
pub struct Transport {
    stream: RawStream,
    tunnel: Option<TunnelHop>,
    tls: Option<Box<TlsLayer>>,
    /// The server's first bytes, if they were read together with a proxy's answer.
    read_ahead: Vec<u8>,
    /// A read may succeed. An event sets this, and a read that would block clears it.
    pub readable: bool,
    /// The same for a write.
    writable: bool,
    /// An event has said that the stream ends, so reading goes on until it does.
    hung_up: bool,
    /// An error that a write or `poll_error` met. The system reports it only once, so it is kept until the
    /// server's remaining data has been read.
    error: Option<io::Error>,
    write_failed: bool,
}

/// The methods that only the `Dialer` uses.
impl Transport {
    pub(super) fn new(stream: RawStream, hop: Option<String>, error: Option<io::Error>) -> Self {
        Self {
            stream,
            tunnel: hop.map(|hop| TunnelHop { hop_name: hop, write_shut_down: false, ended: false }),
            tls: None,
            read_ahead: Vec::new(),
            readable: true,
            writable: true,
            hung_up: true,
            error,
            write_failed: false,
        }
    }

    /// Makes the next read and write try the stream. The transport gets no events while it is being dialled,
    /// so it cannot know what is ready, or whether the stream has ended.
    pub(super) fn assume_ready(&mut self) {
        (self.readable, self.writable, self.hung_up) = (true, true, true);
    }

    pub(super) fn child(&mut self) -> Option<&mut TunnelProcess> {
        self.stream.child()
    }

    pub fn hop_name(&self) -> Option<&str> {
        self.tunnel.as_ref().map(|tunnel| tunnel.hop_name.as_str())
    }

    /// Gives back the bytes that a handshake has read too far, so that the next read returns them.
    pub(super) fn push_back(&mut self, rest: Vec<u8>) {
        self.read_ahead.splice(..0, rest);
    }

    pub(super) fn start_tls(&mut self, tls: Box<TlsLayer>) {
        self.tls = Some(tls);
    }

    pub(super) fn client_cert_requested(&self) -> bool {
        self.tls.as_ref().is_some_and(|tls| tls.client_cert_requested())
    }

    /// Returns whether the connection is ready for data.
    pub(super) fn advance_tls_handshake(&mut self) -> Result<bool, DialError> {
        self.tls.as_mut().map_or(Ok(true), |tls| tls.advance_handshake(&mut self.stream))
    }
}

impl Transport {
    /// Takes note of an event with the token `SOCKET`.
    pub fn handle_event(&mut self, event: &mio::event::Event) {
        self.hung_up |= event.is_read_closed() || event.is_error();
        self.readable |= event.is_readable() || self.hung_up;
        self.writable |= event.is_writable() || event.is_write_closed() || event.is_error();
    }

    /// Applies changed keep-alive, TOS and debug settings to the socket.
    pub fn apply_settings(&self, settings: &Settings) {
        if let RawStream::Tcp(socket) = &self.stream {
            _ = socket.set_keepalive(false);
            socket_options::apply_settings(socket, settings);
        }
    }

    /// Returns `None` if nothing has come, and `Some(0)` at the end of the stream. `urgent_seen` says that
    /// SIGURG has been received, after which a short read does not show that the socket is empty.
    pub fn read(&mut self, buffer: &mut [u8], urgent_seen: bool) -> io::Result<Option<usize>> {
        if !self.read_ahead.is_empty() {
            let count = self.read_ahead.as_slice().read(buffer)?;
            self.read_ahead.drain(..count);
            return Ok(Some(count));
        }
        while self.readable {
            let result = match &mut self.tls {
                Some(tls) => tls.read(&mut self.stream, buffer),
                None => self.stream.read(buffer),
            };
            match result {
                Ok(count @ 1..) => {
                    // A short read has emptied a socket, unless it stopped at an urgent mark or a TLS record.
                    let is_plain = self.tls.is_none() && self.stream.child().is_none();
                    self.readable = count == buffer.len() || urgent_seen || self.hung_up || !is_plain;
                    return Ok(Some(count));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    (self.readable, self.hung_up) = (false, false)
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                end => {
                    if let Some(tunnel) = &mut self.tunnel {
                        tunnel.ended = true;
                    }
                    end?;
                    // EPIPE is a reset that came after a clean end.
                    let error = self.error.take().filter(|error| error.kind() != ErrorKind::BrokenPipe);
                    return error.map_or(Ok(Some(0)), Err);
                }
            }
        }
        Ok(None)
    }

    /// Returns how many bytes were taken. A failure shows in `has_failed`.
    pub fn write(&mut self, bytes: &[u8], urgent: bool) -> usize {
        // Only answers to the server's negotiation can follow `shut_down_write`, and they no longer matter.
        if self.is_write_shut_down() {
            return bytes.len();
        }
        while self.writable && !self.write_failed {
            let result = match (&mut self.tls, &mut self.stream) {
                // Only a direct TCP connection without TLS carries urgent data. Elsewhere the DM is ordinary data.
                (Some(tls), stream) => tls.write(stream, bytes),
                (None, RawStream::Tcp(socket)) if urgent && self.tunnel.is_none() => {
                    socket.send_out_of_band(bytes)
                }
                (None, stream) => stream.write(bytes),
            };
            match result {
                Ok(count) => return count,
                Err(error) if error.kind() == ErrorKind::WouldBlock => self.writable = false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => self.fail(error),
            }
        }
        0
    }

    /// Sends what TLS has buffered.
    pub fn flush(&mut self) {
        if self.tls.as_ref().is_some_and(|tls| tls.has_output()) {
            self.write(&[], false);
        }
    }

    fn fail(&mut self, error: io::Error) {
        log::debug!("cannot send: {error}");
        (self.write_failed, self.readable, self.hung_up) = (true, true, true);
        self.error.get_or_insert(error);
    }

    /// Looks for a reset that no read or write has reported.
    pub fn poll_error(&mut self) {
        if let Some(error) = self.stream.take_error() {
            self.fail(error);
        }
    }

    /// Whether nothing more can be written.
    pub fn has_failed(&self) -> bool {
        self.write_failed
    }

    pub fn is_encrypted(&self) -> bool {
        self.tls.is_some()
    }

    /// Whether a proxy command has stopped to ask something on the terminal. `Dialer::resume` lets it.
    pub fn wants_terminal(&self) -> bool {
        matches!(&self.stream, RawStream::Child(child) if child.wants_terminal())
    }

    /// Makes TCP acknowledge received data without its usual delay.
    pub fn acknowledge_now(&self) {
        if let RawStream::Tcp(socket) = &self.stream {
            platform::acknowledge_now(socket);
        }
    }

    /// Whether a tunnel's process is only assumed to have reached the host, since nothing has passed through
    /// it.
    pub fn is_unconfirmed(&self) -> bool {
        matches!(&self.stream, RawStream::Child(child) if child.is_unconfirmed())
    }

    /// Whether the urgent octet is still to be read.
    pub fn urgent_ahead(&self) -> bool {
        match &self.stream {
            RawStream::Tcp(socket) | RawStream::Unix(socket) => {
                self.tls.is_none() && descriptor::has_urgent_data(socket.as_fd())
            }
            RawStream::Child(_) => false,
        }
    }

    /// How many bytes have arrived and are not read yet.
    pub fn unread(&self) -> u64 {
        self.stream.unread()
            + (self.read_ahead.len() + self.tls.as_ref().map_or(0, |tls| tls.unread())) as u64
    }

    /// How many written bytes the next hop does not have yet, as far as the system tells.
    pub fn in_flight(&self) -> usize {
        // TLS's closing alert is not the user's input.
        if self.is_write_shut_down() {
            return 0;
        }
        self.tls.as_ref().map_or(0, |tls| tls.buffered()) + self.stream.in_flight()
    }

    fn is_write_shut_down(&self) -> bool {
        self.tunnel.as_ref().is_some_and(|tunnel| tunnel.write_shut_down)
    }

    /// Ends a tunnel's input, so that it can pass on what it holds and close. A direct connection is left open.
    pub fn shut_down_write(&mut self) {
        if self.write_failed {
            return;
        }
        let Some(tunnel) = &mut self.tunnel else { return };
        tunnel.write_shut_down = true;
        if let Some(tls) = &mut self.tls {
            tls.close(&mut self.stream);
        }
        self.stream.shutdown_write();
    }

    /// What a tunnel has done since `shut_down_write`. It is an error if its program has failed.
    pub fn tunnel_status(&mut self) -> io::Result<TunnelStatus> {
        let Some(tunnel) = self.tunnel.as_ref().filter(|tunnel| tunnel.write_shut_down && !self.write_failed)
        else {
            return Ok(TunnelStatus::default());
        };
        let Some(child) = self.stream.child() else {
            return Ok(TunnelStatus { closed: tunnel.ended, ..TunnelStatus::default() });
        };
        Ok(TunnelStatus {
            closed: child.has_exited()? && (tunnel.ended || child.unread() == 0),
            holds_input: child.holds_input(),
            dropped_input: child.dropped_input(),
            forwarded_at: child.forwarded_at(),
        })
    }

    /// The lines that the command `status` shows about the route and TLS.
    pub fn describe(&self) -> Vec<String> {
        let route = self.hop_name().map(|hop| format!("Route: through {hop}"));
        route.into_iter().chain(self.tls.iter().flat_map(|tls| tls.describe())).collect()
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        if let Some(tls) = &mut self.tls {
            tls.close(&mut self.stream);
        }
    }
}
