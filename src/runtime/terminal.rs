//! The terminal's modes and special characters. The `termios` crate is used nowhere else.

use crate::client::event::TerminalMode;
use crate::protocol::linemode::slc::{SlcFunction, SlcKeys};
use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, OwnedFd};
use termios::os::target::{B57600, B115200, B230400, VDISCARD, VEOL2, VLNEXT, VREPRINT, VWERASE};
use termios::*;

const SPECIAL_CHARACTERS: [(SlcFunction, usize); 14] = [
    (SlcFunction::Ip, VINTR),
    (SlcFunction::Ao, VDISCARD),
    (SlcFunction::Abort, VQUIT),
    (SlcFunction::Eof, VEOF),
    (SlcFunction::Susp, VSUSP),
    (SlcFunction::Ec, VERASE),
    (SlcFunction::El, VKILL),
    (SlcFunction::Ew, VWERASE),
    (SlcFunction::Rp, VREPRINT),
    (SlcFunction::Lnext, VLNEXT),
    (SlcFunction::Xon, VSTART),
    (SlcFunction::Xoff, VSTOP),
    (SlcFunction::Forw1, VEOL),
    (SlcFunction::Forw2, VEOL2),
];

#[rustfmt::skip]
const SPEEDS: [(speed_t, u32); 18] = [
    (B50, 50), (B75, 75), (B110, 110), (B134, 134), (B150, 150), (B200, 200), (B300, 300), (B600, 600),
    (B1200, 1200), (B1800, 1800), (B2400, 2400), (B4800, 4800), (B9600, 9600), (B19200, 19200), (B38400, 38400),
    (B57600, 57600), (B115200, 115_200), (B230400, 230_400),
];

/// What is reported when there is no terminal, or its speed is not in the table.
pub const DEFAULT_SPEED: u32 = 38400;

/// The terminal on standard input. Its modes are restored when this is dropped, and before a panic is
/// reported.
pub struct LocalTerminal {
    fd: OwnedFd,
    original: Termios,
    mode: TerminalMode,
}

impl LocalTerminal {
    /// `None` if `fd` is no terminal.
    pub fn open(fd: BorrowedFd) -> Option<Self> {
        let original = Termios::from_fd(fd.as_raw_fd()).ok()?;
        let (hook_fd, report) = (fd.try_clone_to_owned().ok()?, std::panic::take_hook());
        std::panic::set_hook(Box::new(move |panic| {
            _ = tcsetattr(hook_fd.as_raw_fd(), TCSANOW, &original);
            report(panic);
        }));
        Some(Self { fd: fd.try_clone_to_owned().ok()?, original, mode: TerminalMode::Original })
    }

    pub fn fd(&self) -> BorrowedFd<'_> {
        self.fd.as_fd()
    }

    /// Whether our job has the terminal. In the background, its modes and keys are the shell's.
    pub fn is_foreground(&self) -> bool {
        let owner = rustix::termios::tcgetpgrp(&self.fd).ok();
        owner.is_none_or(|group| group == rustix::process::getpgrp())
    }

    pub fn set(&mut self, mode: TerminalMode) -> io::Result<()> {
        if mode == self.mode {
            return Ok(());
        }
        if self.mode == TerminalMode::Original {
            // The user may have run stty since we last looked.
            self.original = Termios::from_fd(self.fd.as_raw_fd())?;
        }
        self.mode = mode;
        self.apply()
    }

    /// Sets the current mode again, as is needed after a stop that we could not see coming.
    pub fn reapply(&self) -> io::Result<()> {
        if self.mode == TerminalMode::Original { Ok(()) } else { self.apply() }
    }

    /// Sets the original modes even if we have not changed them, because a subshell that we ended may have.
    pub fn restore(&mut self) {
        self.mode = TerminalMode::Original;
        _ = self.apply();
    }

    fn apply(&self) -> io::Result<()> {
        let mut modes = self.original;
        if self.mode != TerminalMode::Original {
            make_input_raw(&mut modes);
        }
        if self.mode == TerminalMode::Raw {
            modes.c_oflag &= !OPOST;
        }
        // Not TCSAFLUSH, which would drop what was typed ahead.
        if self.is_foreground() { tcsetattr(self.fd.as_raw_fd(), TCSANOW, &modes) } else { Ok(()) }
    }

    /// Gives another terminal our special characters, and raw input.
    pub fn copy_keys_to(&self, other: BorrowedFd) -> io::Result<()> {
        let mut modes = Termios::from_fd(other.as_raw_fd())?;
        modes.c_cc = self.original.c_cc;
        make_input_raw(&mut modes);
        tcsetattr(other.as_raw_fd(), TCSANOW, &modes)
    }

    /// The special characters that the user had set, by their LINEMODE function.
    pub fn keys(&self) -> SlcKeys {
        let key = |index: usize| Some(self.original.c_cc[index]).filter(|&key| key != libc::_POSIX_VDISABLE);
        let mut keys = SlcKeys::default();
        for (function, index) in SPECIAL_CHARACTERS {
            keys[function] = key(index);
        }
        #[cfg(not(any(target_os = "linux", target_os = "android")))]
        {
            keys[SlcFunction::Ayt] = key(libc::VSTATUS);
        }
        keys
    }

    /// Output and input speed, in bits per second.
    pub fn speed(&self) -> (u32, u32) {
        let rate = |code| SPEEDS.iter().find(|speed| speed.0 == code).map_or(DEFAULT_SPEED, |speed| speed.1);
        (rate(cfgetospeed(&self.original)), rate(cfgetispeed(&self.original)))
    }
}

impl Drop for LocalTerminal {
    fn drop(&mut self) {
        _ = self.set(TerminalMode::Original);
    }
}

fn make_input_raw(modes: &mut Termios) {
    modes.c_iflag &= !(BRKINT | ICRNL | IGNCR | INLCR | ISTRIP | IXON | PARMRK);
    modes.c_lflag &= !(ECHO | ECHONL | ICANON | IEXTEN | ISIG);
    (modes.c_cc[VMIN], modes.c_cc[VTIME]) = (1, 0);
}

/// Returns the columns and rows, or zeros if they are not known.
pub fn window_size(terminal: BorrowedFd) -> (u16, u16) {
    // crossterm asks the controlling terminal, which need not be this one.
    let controlling = rustix::termios::tcgetpgrp(terminal).is_ok();
    let size = controlling.then(crossterm::terminal::window_size).and_then(Result::ok);
    let own = || rustix::termios::tcgetwinsize(terminal).ok().map(|size| (size.ws_col, size.ws_row));
    size.map(|size| (size.columns, size.rows)).or_else(own).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_restores_the_modes() {
        let (_master, slave) = crate::runtime::descriptor::open_pty().unwrap();
        let modes = || Termios::from_fd(slave.as_raw_fd()).unwrap();
        let before = modes();
        let outcome = std::panic::catch_unwind(|| {
            // A release build aborts without dropping anything.
            let mut terminal = std::mem::ManuallyDrop::new(LocalTerminal::open(slave.as_fd()).unwrap());
            terminal.set(TerminalMode::Raw).unwrap();
            std::panic::panic_any(modes().c_lflag);
        });
        assert_eq!(*outcome.unwrap_err().downcast::<tcflag_t>().unwrap() & ICANON, 0);
        assert_eq!(modes(), before);
    }
}
