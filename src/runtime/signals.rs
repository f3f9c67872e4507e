//! Signals, delivered to the event loop through a socket pair.

use super::SIGNALS;
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use signal_hook::consts::*;
use signal_hook::iterator::backend::SignalDelivery;
use signal_hook::iterator::exfiltrator::SignalOnly;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const HANDLED: [i32; 11] =
    [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGTSTP, SIGCONT, SIGWINCH, SIGURG];

pub struct Signals {
    delivery: SignalDelivery<UnixStream, SignalOnly>,
    urgent: Arc<AtomicBool>,
}

impl Signals {
    pub fn install(registry: &Registry) -> io::Result<Self> {
        let (reader, writer) = UnixStream::pair()?;
        registry.register(&mut SourceFd(&reader.as_raw_fd()), SIGNALS, Interest::READABLE)?;
        let urgent = Arc::default();
        signal_hook::flag::register(SIGURG, Arc::clone(&urgent))?;
        // Under nohup, SIGHUP stays ignored.
        let wanted = HANDLED.into_iter().filter(|&signal| signal != SIGHUP || !is_ignored(signal));
        Ok(Self { delivery: SignalDelivery::with_pipe(reader, writer, SignalOnly, wanted)?, urgent })
    }

    pub fn take(&mut self) -> Vec<i32> {
        self.delivery.pending().collect()
    }

    /// Whether any server has ever sent urgent data. It is true as soon as the signal is, without a poll.
    pub fn urgent_seen(&self) -> bool {
        self.urgent.load(Ordering::Relaxed)
    }
}

fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and a null new action only reads the current one.
    unsafe {
        let mut current: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut current) == 0 && current.sa_sigaction == libc::SIG_IGN
    }
}

/// Stops this process, in answer to a SIGTSTP, until it is continued.
pub fn stop() {
    _ = signal_hook::low_level::raise(SIGSTOP);
}

/// Stops the whole job, as the terminal's suspend key would. Where no shell could resume it, the
/// system ignores this.
pub fn stop_job() {
    // SAFETY: all zeros is the default action with an empty mask, and ours is put back unchanged.
    unsafe {
        let (default, mut ours): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        libc::sigaction(SIGTSTP, &default, &mut ours);
        libc::kill(0, SIGTSTP);
        libc::sigaction(SIGTSTP, &ours, std::ptr::null_mut());
    }
}
