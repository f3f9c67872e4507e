//! Sets a socket's options: those that Telnet needs, and those that the user chose.

use crate::settings::{Seconds, Settings};
use socket2::{Socket, TcpKeepalive};
use std::io;
use std::os::fd::AsRawFd;
use std::time::Duration;

/// The longest keep-alive time that Linux accepts.
const MAX_KEEPALIVE: Duration = Duration::from_secs(32_767);
/// The kernel counts the keep-alive time in whole seconds, and refuses 0.
const MIN_KEEPALIVE: Duration = Duration::from_secs(1);

/// How many keep-alive probes may go unanswered. More than one, so that a lost packet ends nothing.
#[cfg(not(target_os = "openbsd"))]
const KEEPALIVE_PROBES: u32 = 3;

/// Sets the options of a new socket.
pub fn configure_new(socket: &Socket, is_tcp: bool, settings: &Settings) -> io::Result<()> {
    // Without this, the system removes a Synch's urgent DM from the stream and leaves its IAC. Linux has urgent
    // data on Unix sockets too.
    socket.set_out_of_band_inline(true)?;
    // SAFETY: F_SETOWN takes an integer, and the descriptor is open. It directs SIGURG to this process.
    unsafe { libc::fcntl(socket.as_raw_fd(), libc::F_SETOWN, libc::getpid()) };
    if is_tcp {
        socket.set_tcp_nodelay(true)?;
        apply_settings(socket, settings);
    }
    Ok(())
}

/// Sets the options that the user can change. A failure is only logged, since the connection works without
/// them.
pub fn apply_settings(socket: &Socket, settings: &Settings) {
    let report = |what, outcome: io::Result<()>| {
        outcome.unwrap_or_else(|error| log::debug!("cannot set {what}: {error}"))
    };
    if let Some(interval) = settings.keepalive.and_then(Seconds::nonzero) {
        let interval = interval.clamp(MIN_KEEPALIVE, MAX_KEEPALIVE);
        let keepalive = TcpKeepalive::new().with_time(interval);
        #[cfg(not(target_os = "openbsd"))]
        let keepalive = keepalive.with_interval(interval).with_retries(KEEPALIVE_PROBES);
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
