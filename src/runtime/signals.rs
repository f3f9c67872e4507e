//! Delivers signals to the event loop through a socket pair, and stops or ends the process by a signal.

use super::SIGNALS;
use libc::{SIG_DFL, SIG_IGN, SIGCHLD, SIGCONT, SIGTSTP, SIGURG, SIGWINCH, SIGXFSZ, c_int};
use mio::unix::SourceFd;
use mio::{Interest, Registry};
use rustix::net::{RecvFlags, SendFlags};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};

/// The signals that are caught because they would end or stop us with the terminal raw. One that our parent
/// had ignored stays ignored.
const ENDING_OR_STOPPING: [c_int; 12] = {
    use libc::*;
    [
        SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGVTALRM, SIGPROF, SIGXCPU, SIGXFSZ,
        SIGTSTP,
    ]
};
/// The signals that only report something. They are caught even if our parent had them ignored or blocked.
const INFORMATIONAL: [c_int; 4] = [SIGCONT, SIGWINCH, SIGURG, SIGCHLD];

/// A bit for each signal that has come and has not been taken.
static PENDING: AtomicU32 = AtomicU32::new(0);
static URGENT_SEEN: AtomicBool = AtomicBool::new(false);
/// The socket that the loop polls, and its peer, to which the handler writes.
static WAKE_SOCKETS: OnceLock<(UnixStream, UnixStream)> = OnceLock::new();

extern "C" fn record_signal(signal: c_int, info: *mut libc::siginfo_t, _: *mut libc::c_void) {
    // SAFETY: with SA_SIGINFO, `info` is null or valid for the call, and `getpid` is safe in a handler.
    let from_others =
        || unsafe { info.as_ref().is_some_and(|info| ![0, libc::getpid()].contains(&info.si_pid())) };
    // SIGXFSZ for a write of our own is dropped: the write fails too, and its error can name the file.
    if signal == SIGXFSZ && !from_others() {
        return;
    }
    URGENT_SEEN.fetch_or(signal == SIGURG, Ordering::Relaxed);
    // Only the first pending signal writes a byte. So the socket never fills, and no failure changes `errno`.
    if let (0, Some((_, sender))) = (PENDING.fetch_or(1 << signal, Ordering::SeqCst), WAKE_SOCKETS.get()) {
        _ = rustix::net::send(sender, &[0], SendFlags::empty());
    }
}

/// Returns the action that was in force.
fn set_action(signal: c_int, handler: libc::sighandler_t) -> libc::sigaction {
    // SAFETY: all zeros is a valid `sigaction`, and our handlers only do what a handler may.
    unsafe {
        let (mut action, mut before): (libc::sigaction, libc::sigaction) = std::mem::zeroed();
        action.sa_sigaction = handler;
        action.sa_flags = libc::SA_RESTART | if handler > SIG_IGN { libc::SA_SIGINFO } else { 0 };
        libc::sigaction(signal, &action, &mut before);
        before
    }
}

fn unblock(signals: &[c_int]) {
    // SAFETY: the set is initialised before it is used, and outlives the calls.
    unsafe {
        let mut set = std::mem::zeroed();
        libc::sigemptyset(&mut set);
        for &signal in signals {
            libc::sigaddset(&mut set, signal);
        }
        libc::pthread_sigmask(libc::SIG_UNBLOCK, &set, std::ptr::null_mut());
    }
}

/// Catches the signals. From now on each wakes this registry's poll, and waits for [`take_pending`].
pub fn watch(registry: &Registry) -> io::Result<()> {
    if WAKE_SOCKETS.get().is_none() {
        let pair = UnixStream::pair()?;
        WAKE_SOCKETS.get_or_init(|| pair);
        let handler = record_signal as *const () as libc::sighandler_t;
        for signal in ENDING_OR_STOPPING.into_iter().chain(INFORMATIONAL) {
            if set_action(signal, handler).sa_sigaction == SIG_IGN && !INFORMATIONAL.contains(&signal) {
                set_action(signal, SIG_IGN);
                PENDING.fetch_and(!(1 << signal), Ordering::SeqCst);
            }
        }
        unblock(&INFORMATIONAL);
    }
    let Some((receiver, _)) = WAKE_SOCKETS.get() else { return Ok(()) };
    registry.register(&mut SourceFd(&receiver.as_raw_fd()), SIGNALS, Interest::READABLE)
}

/// The signals that have come since the last call.
pub fn take_pending() -> impl Iterator<Item = c_int> + Clone {
    let mut pending = 0;
    if PENDING.load(Ordering::SeqCst) != 0
        && let Some((receiver, _)) = WAKE_SOCKETS.get()
    {
        _ = rustix::net::recv(receiver, &mut [0; 64], RecvFlags::DONTWAIT);
        pending = PENDING.swap(0, Ordering::SeqCst);
    }
    (1..if pending == 0 { 0 } else { 32 }).filter(move |signal| pending & 1 << signal != 0)
}

/// Whether the signal asks the process to end.
pub fn is_fatal(signal: c_int) -> bool {
    signal != SIGTSTP && !INFORMATIONAL.contains(&signal)
}

/// Whether any server has ever sent urgent data. It is true as soon as the signal is, without a poll.
pub fn urgent_seen() -> bool {
    URGENT_SEEN.load(Ordering::Relaxed)
}

/// Keeps us running while a tunnel's process group has the terminal. If another member of our job, such as a
/// pager, touches the terminal meanwhile, the system stops the whole job, and the shell would then take the
/// terminal back. Dropping the guard continues the members that were stopped.
pub struct BackgroundStopGuard([libc::sigaction; 2]);

const BACKGROUND_STOPS: [c_int; 2] = [libc::SIGTTIN, libc::SIGTTOU];
static JOB_WAS_STOPPED: AtomicBool = AtomicBool::new(false);

extern "C" fn record_background_stop(_: c_int, _: *mut libc::siginfo_t, _: *mut libc::c_void) {
    JOB_WAS_STOPPED.store(true, Ordering::Relaxed);
}

impl BackgroundStopGuard {
    pub fn new() -> Self {
        Self(
            BACKGROUND_STOPS
                .map(|signal| set_action(signal, record_background_stop as *const () as libc::sighandler_t)),
        )
    }
}

impl Drop for BackgroundStopGuard {
    fn drop(&mut self) {
        // SAFETY: the actions are put back as they were given to us.
        unsafe {
            for (signal, action) in BACKGROUND_STOPS.into_iter().zip(&self.0) {
                libc::sigaction(signal, action, std::ptr::null_mut());
            }
            if JOB_WAS_STOPPED.swap(false, Ordering::Relaxed) {
                libc::kill(0, SIGCONT);
            }
        }
    }
}

/// Stops this process until it is continued, whether or not a shell could do that.
pub fn stop_unconditionally() {
    // SAFETY: the call has no conditions.
    unsafe { libc::raise(libc::SIGSTOP) };
}

/// Stops this process or its `whole_job`, as the terminal's suspend key would. Where no shell could
/// resume it, the system ignores this.
pub fn stop(whole_job: bool) {
    let ours = set_action(SIGTSTP, SIG_DFL);
    // SAFETY: the action is put back as it was given to us.
    unsafe {
        if ours.sa_sigaction != SIG_IGN {
            libc::kill(if whole_job { 0 } else { libc::getpid() }, SIGTSTP);
        }
        libc::sigaction(SIGTSTP, &ours, std::ptr::null_mut());
    }
}

/// Ends the process as `signal` would have. It returns in a container's process 1, which is immune.
pub fn die_by(signal: c_int) {
    set_action(signal, SIG_DFL);
    unblock(&[signal]);
    // SAFETY: the call has no conditions.
    unsafe { libc::raise(signal) };
}
