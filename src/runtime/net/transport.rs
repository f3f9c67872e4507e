//! A connected socket, with or without TLS, and TCP's urgent data.

use super::DialError;
use super::tls::Tls;
use crate::settings::Seconds;
use crate::settings::Settings;
use rustix::event::{PollFd, PollFlags, Timespec};
use socket2::{Socket, TcpKeepalive};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::time::Duration;

/// Linux takes no longer keep-alive time.
const LONGEST_KEEPALIVE: Duration = Duration::from_secs(32_767);

pub struct Transport {
    socket: Socket,
    is_tcp: bool,
    tls: Option<Box<Tls>>,
    /// A read or a write may succeed; events set these.
    pub readable: bool,
    pub writable: bool,
    /// An event has said that the stream ends, so reading goes on until it does.
    pub hung_up: bool,
    /// The system reports an error once. If that was not to a read, it waits here for the end of the data.
    error: Option<io::Error>,
    write_failed: bool,
}

/// Sets the options of a new TCP socket.
pub fn prepare(socket: &Socket, settings: &Settings) -> io::Result<()> {
    socket.set_tcp_nodelay(true)?;
    // Otherwise the urgent DM vanishes, and leaves its IAC behind.
    socket.set_out_of_band_inline(true)?;
    // SAFETY: F_SETOWN takes an integer, and the descriptor is open. It directs SIGURG to this process.
    unsafe { libc::fcntl(socket.as_raw_fd(), libc::F_SETOWN, libc::getpid()) };
    tune(socket, settings);
    Ok(())
}

/// Sets the options that the user can change. The connection works without them.
fn tune(socket: &Socket, settings: &Settings) {
    let report = |what, outcome: io::Result<()>| {
        outcome.unwrap_or_else(|error| log::debug!("cannot set {what}: {error}"))
    };
    if let Some(interval) = settings.keepalive.and_then(Seconds::nonzero) {
        let interval = interval.clamp(Duration::from_secs(1), LONGEST_KEEPALIVE);
        let keepalive = TcpKeepalive::new().with_time(interval);
        #[cfg(not(target_os = "openbsd"))]
        let keepalive = keepalive.with_interval(interval).with_retries(3);
        report("keep-alive", socket.set_tcp_keepalive(&keepalive));
    }
    if let Some(tos) = settings.tos {
        let ipv6 = socket.local_addr().is_ok_and(|address| address.is_ipv6());
        report(
            "TOS",
            if ipv6 { socket.set_tclass_v6(tos.0.into()) } else { socket.set_tos_v4(tos.0.into()) },
        );
    }
    if settings.debug {
        let on: libc::c_int = 1;
        let (value, size) = ((&raw const on).cast(), size_of_val(&on) as libc::socklen_t);
        // SAFETY: the descriptor is open, and `value` points to `size` bytes that outlive the call.
        let code =
            unsafe { libc::setsockopt(socket.as_raw_fd(), libc::SOL_SOCKET, libc::SO_DEBUG, value, size) };
        report("SO_DEBUG", if code == 0 { Ok(()) } else { Err(io::Error::last_os_error()) });
    }
}

impl Transport {
    pub fn new(socket: Socket, tls: Option<Tls>, error: Option<io::Error>) -> Self {
        // The events so far went to the dialler, so nothing is known: the stream may even have ended.
        Self {
            is_tcp: !socket.local_addr().is_ok_and(|address| address.is_unix()),
            socket,
            tls: tls.map(Box::new),
            readable: true,
            writable: true,
            hung_up: true,
            error,
            write_failed: false,
        }
    }

    /// Takes note of an event with the token `SOCKET`.
    pub fn handle_event(&mut self, event: &mio::event::Event) {
        self.hung_up |= event.is_read_closed() || event.is_error();
        self.readable |= event.is_readable() || self.hung_up;
        self.writable |= event.is_writable() || event.is_write_closed() || event.is_error();
    }

    pub fn retune(&self, settings: &Settings) {
        _ = self.socket.set_keepalive(false);
        tune(&self.socket, settings);
    }

    /// Returns whether the connection is ready for data.
    pub fn shake_hands(&mut self) -> Result<bool, DialError> {
        self.tls.as_mut().map_or(Ok(true), |tls| tls.shake_hands(&self.socket))
    }

    /// `None` if nothing has come, and `Some(0)` at the end of the stream.
    pub fn read(&mut self, buffer: &mut [u8], urgent_seen: bool) -> io::Result<Option<usize>> {
        while self.readable {
            let result = match &mut self.tls {
                Some(tls) => tls.read(&self.socket, buffer),
                None => (&self.socket).read(buffer),
            };
            match result {
                // EPIPE is a reset that came after a clean end.
                Ok(0) => {
                    return self
                        .error
                        .take()
                        .filter(|error| error.kind() != ErrorKind::BrokenPipe)
                        .map_or(Ok(Some(0)), Err);
                }
                Ok(count) => {
                    // A short read has emptied the socket, unless it stopped at an urgent mark or a TLS record.
                    self.readable =
                        count == buffer.len() || urgent_seen || self.hung_up || self.tls.is_some();
                    return Ok(Some(count));
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {
                    (self.readable, self.hung_up) = (false, false)
                }
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        Ok(None)
    }

    /// Returns how many bytes were taken. A failure shows in `has_failed`.
    pub fn write(&mut self, bytes: &[u8], urgent: bool) -> usize {
        while self.writable && !self.write_failed {
            let result = match &mut self.tls {
                // TLS has no urgent data, so the DM goes in-band; so it does on a Unix socket.
                Some(tls) => tls.write(&self.socket, bytes),
                None if urgent && self.is_tcp => self.socket.send_out_of_band(bytes),
                None => (&self.socket).write(bytes),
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

    /// Looks for a reset that no read or write has met.
    pub fn check(&mut self) {
        if let Ok(Some(error)) = self.socket.take_error() {
            self.fail(error);
        }
    }

    pub fn has_failed(&self) -> bool {
        self.write_failed
    }

    /// Whether TCP's urgent octet is still to be read.
    pub fn urgent_ahead(&self) -> bool {
        let mut watched = [PollFd::new(&self.socket, PollFlags::PRI)];
        let polled =
            rustix::io::retry_on_intr(|| rustix::event::poll(&mut watched, Some(&Timespec::default())));
        self.tls.is_none() && polled.is_ok() && watched[0].revents().contains(PollFlags::PRI)
    }

    /// How many bytes have arrived and are not read yet.
    pub fn unread(&self) -> u64 {
        rustix::io::ioctl_fionread(&self.socket).unwrap_or(0)
    }

    /// How many written bytes the server has not acknowledged, as far as the system tells.
    pub fn in_flight(&self) -> usize {
        let buffered = self.tls.as_ref().map_or(0, |tls| tls.buffered());
        let mut unacknowledged: libc::c_int = 0;
        if cfg!(target_os = "linux") && self.is_tcp {
            // SAFETY: the descriptor is open, and this request writes one integer.
            unsafe { libc::ioctl(self.socket.as_raw_fd(), libc::TIOCOUTQ, &mut unacknowledged) };
        }
        buffered + usize::try_from(unacknowledged).unwrap_or(0)
    }

    /// Lines for `status`.
    pub fn describe(&self) -> Vec<String> {
        self.tls.as_ref().map(|tls| tls.describe()).unwrap_or_default()
    }
}

impl Drop for Transport {
    fn drop(&mut self) {
        if let Some(tls) = &mut self.tls {
            tls.close(&self.socket);
        }
    }
}
