//! The queries about sockets and terminals that differ between Linux, macOS and the BSDs.

use socket2::Socket;
use std::fs::File;
use std::os::fd::AsRawFd;

/// How many bytes a TCP socket holds that its peer has not acknowledged; 0 where the system does not tell.
pub fn unacknowledged(socket: &Socket) -> usize {
    let mut count: libc::c_int = 0;
    let (descriptor, place) = (socket.as_raw_fd(), &raw mut count);
    // SAFETY: the descriptor is open, and each of these requests writes one integer to `place`.
    let code = unsafe {
        cfg_select! {
            target_os = "linux" => { libc::ioctl(descriptor, libc::TIOCOUTQ, place) }
            any(target_os = "freebsd", target_os = "netbsd") => { libc::ioctl(descriptor, libc::FIONWRITE, place) }
            target_vendor = "apple" => {{
                let mut size = size_of::<libc::c_int>() as libc::socklen_t;
                libc::getsockopt(descriptor, libc::SOL_SOCKET, libc::SO_NWRITE, place.cast(), &mut size)
            }}
            _ => { -1 }
        }
    };
    if code == 0 { usize::try_from(count).unwrap_or(0) } else { 0 }
}

/// Makes TCP acknowledge received data at once instead of after its usual delay. Only Linux can.
pub fn acknowledge_now(socket: &Socket) {
    cfg_select! {
        target_os = "linux" => { _ = socket.set_tcp_quickack(true); }
        _ => { _ = socket; }
    }
}

/// Whether [`may_have_reader`] is more than a guess.
pub const CAN_DETECT_READERS: bool = cfg!(target_os = "linux");

/// Whether another process may be waiting to read a line from `terminal`. The file must be non-blocking, and
/// we must be in the terminal's foreground.
pub fn may_have_reader(terminal: &File) -> bool {
    if CAN_DETECT_READERS {
        // Linux lets one process read a terminal at a time, so an empty read fails while another one waits.
        rustix::io::read(terminal, &mut [0u8; 0]) == Err(rustix::io::Errno::AGAIN)
    } else {
        // Elsewhere, only a line that lies unread shows that there is no reader.
        rustix::io::ioctl_fionread(terminal) == Ok(0)
    }
}
