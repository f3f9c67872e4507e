//! Editing, history and completion at the prompt, by rustyline.
//!
//! rustyline blocks, and drops whatever it reads beyond its line. So it runs on a thread, reading a pty of
//! its own, and the event loop feeds that pty one line at a time. The loop keeps the real terminal, its
//! signals and its deadlines, and what is typed after the line stays in the loop's hands.

use super::terminal::Terminal;
use crate::queue::Queue;
use crate::shell;
use crate::text::{CR, LF};
use mio::Waker;
use rustyline::config::Configurer;
use rustyline::history::MemHistory;
use rustyline::{CompletionType, Config, Context, Editor};
use std::io;
use std::os::fd::{AsFd, FromRawFd, OwnedFd};
use std::ptr::null_mut;
use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

/// After a key that should end the line, how long later keys wait in case it does not.
const ENDING_PATIENCE: Duration = Duration::from_millis(500);
/// How soon to try again when the pty is full.
const RETRY: Duration = Duration::from_millis(5);

pub struct Readline {
    master: OwnedFd,
    real_stdin: OwnedFd,
    result: mpsc::Receiver<rustyline::Result<String>>,
    /// No keys are fed until then.
    pub resume_at: Option<Instant>,
}

pub fn open_pty() -> io::Result<(OwnedFd, OwnedFd)> {
    let (mut master, mut slave) = (-1, -1);
    // SAFETY: the name, modes and size may be null; on success both descriptors are new, and ours to own.
    unsafe {
        if libc::openpty(&mut master, &mut slave, null_mut(), null_mut(), null_mut()) != 0 {
            return Err(io::Error::last_os_error());
        }
        Ok((OwnedFd::from_raw_fd(master), OwnedFd::from_raw_fd(slave)))
    }
}

impl Readline {
    /// Takes over a prompt at which `typed` has been typed already.
    pub fn start(
        label: &'static str,
        typed: String,
        history: Vec<String>,
        terminal: &Terminal,
        waker: Arc<Waker>,
    ) -> io::Result<Self> {
        let (master, slave) = open_pty()?;
        terminal.prepare(slave.as_fd())?;
        rustix::io::ioctl_fionbio(&master, true)?;
        let (sender, result) = mpsc::channel();
        let readline =
            Self { master, real_stdin: terminal.fd().try_clone_to_owned()?, result, resume_at: None };
        rustix::stdio::dup2_stdin(&slave)?;
        std::thread::Builder::new().spawn(move || {
            _ = sender.send(read_line(label, &typed, history));
            _ = waker.wake();
        })?;
        Ok(readline)
    }

    pub fn result(&self) -> Option<rustyline::Result<String>> {
        // Standard input goes back only once the thread is over. Its last act is to set that terminal's
        // modes, which must never reach the real one.
        self.result.try_recv().ok().inspect(|_| _ = rustix::stdio::dup2_stdin(&self.real_stdin))
    }

    /// Passes on the first `available` keys, stopping after one that ends the line.
    pub fn feed(&mut self, keys: &mut Queue, available: usize, interrupts: &[Option<u8>], now: Instant) {
        if self.resume_at.is_some_and(|at| now < at) {
            return;
        }
        let ending = keys[..available]
            .iter()
            .position(|&key| key == CR || key == LF || interrupts.contains(&Some(key)));
        let length = ending.map_or(available, |at| at + 1);
        let written = rustix::io::write(&self.master, &keys[..length]).unwrap_or(0);
        let pasted_crlf = written > 0 && keys[written - 1..].starts_with(&[CR, LF]);
        keys.consume(written + usize::from(pasted_crlf));
        self.resume_at =
            if written < length { Some(now + RETRY) } else { ending.map(|_| now + ENDING_PATIENCE) };
    }
}

fn read_line(label: &str, typed: &str, history: Vec<String>) -> rustyline::Result<String> {
    // Bracketed paste and synchronized output are the remote program's to switch.
    let mut config = Config::builder().completion_type(CompletionType::List).bracketed_paste(false);
    config.enable_synchronized_output(false);
    let mut editor = Editor::with_history(config.build(), MemHistory::new())?;
    editor.set_helper(Some(Completion));
    for line in history {
        editor.add_history_entry(line)?;
    }
    editor.readline_with_initial(label, (typed, ""))
}

struct Completion;

impl rustyline::completion::Completer for Completion {
    type Candidate = String;

    fn complete(&self, line: &str, cursor: usize, _: &Context) -> rustyline::Result<(usize, Vec<String>)> {
        let (start, mut words) = shell::complete(&line[..cursor]);
        if let [only] = &mut words[..] {
            only.push(' ');
        }
        Ok((start, words))
    }
}

impl rustyline::hint::Hinter for Completion {
    type Hint = String;
}

impl rustyline::highlight::Highlighter for Completion {}
impl rustyline::validate::Validator for Completion {}
impl rustyline::Helper for Completion {}
