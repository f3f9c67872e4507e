//! The queues for standard output, standard error and the terminal, and the placing of our own lines among
//! the server's.

use super::event::{OutputTarget, SystemInfo};
use crate::queue::ByteQueue;
use crate::session::Session;

/// The server is not read while more than this waits for standard output.
const STDOUT_BACKLOG_LIMIT: usize = 4096;
/// Commands stop too while more than this waits in any one queue.
const QUEUE_LIMIT: usize = 1 << 20;

/// The bytes that wait to be written to the standard streams and to the terminal.
#[derive(Default)]
pub struct OutputQueues {
    terminal: ByteQueue,
    stdout: ByteQueue,
    stderr: ByteQueue,
    stdin_is_tty: bool,
    stdout_is_tty: bool,
    stderr_is_stdout: bool,
    /// The terminal is raw, so our line ends need their CR.
    pub raw: bool,
    /// The session is drawing on the screen, so our lines go through it and it can redraw what is being
    /// typed.
    session_has_screen: bool,
    /// Our lines that wait to be passed to the session.
    pending_lines: String,
    /// The session's output is dropped, because `exec` prints a clean copy instead.
    muted: bool,
    stderr_is_tty: bool,
}

impl OutputQueues {
    pub fn new(system: &SystemInfo) -> Self {
        let SystemInfo { stdin_is_tty, stdout_is_tty, stderr_is_stdout, stderr_is_tty, .. } = *system;
        Self { stdin_is_tty, stdout_is_tty, stderr_is_stdout, stderr_is_tty, ..Self::default() }
    }

    /// Queues text for standard output, with CR before each LF if the terminal is raw.
    pub fn write_stdout(&mut self, text: &[u8]) {
        let back = self.stdout.back();
        if !self.raw {
            return back.extend_from_slice(text);
        }
        for &byte in text {
            back.extend((byte == b'\n').then_some(b'\r').into_iter().chain([byte]));
        }
    }

    /// Queues text for the user's terminal, or for standard output if there is no terminal.
    pub fn write_terminal(&mut self, text: &[u8]) {
        if self.stdin_is_tty && !self.stdout_is_tty {
            self.terminal.back().extend(text)
        } else {
            self.write_stdout(text)
        }
    }

    /// Like `write_terminal`, for whole lines. They start on a fresh line if the server has left one
    /// unfinished.
    pub fn write_terminal_lines(&mut self, lines: &str) {
        if self.session_has_screen && !self.muted {
            self.pending_lines.extend([lines, "\n"]);
        } else {
            self.write_terminal(format!("{lines}\n").as_bytes());
        }
    }

    /// Queues lines for standard error, in order with standard output if both lead to one place.
    pub fn write_stderr_lines(&mut self, lines: &str) {
        match (self.stderr_is_stdout, self.stdout_is_tty) {
            (true, true) => self.write_terminal_lines(lines),
            (true, false) => self.write_stdout(format!("{lines}\n").as_bytes()),
            (false, _) => self.stderr.back().extend(lines.bytes().chain(*b"\n")),
        }
    }

    /// Queues what the session has for the screen; returns whether it had anything.
    pub fn collect(&mut self, session: &mut Session) -> bool {
        if !self.pending_lines.is_empty() {
            session.show_message(&std::mem::take(&mut self.pending_lines));
        }
        let output = session.output();
        if self.muted {
            output.stdout.clear();
        }
        let any = !output.stdout.is_empty() || !output.tty_echo.is_empty();
        if !self.stdin_is_tty {
            output.tty_echo.clear();
        }
        self.terminal.append(&mut output.tty_echo);
        self.stdout.append(&mut output.stdout);
        any
    }

    pub fn is_muted(&self) -> bool {
        self.muted
    }

    pub fn mute(&mut self, session: &mut Session, muted: bool) {
        if muted != self.muted {
            let shared = self.session_has_screen;
            self.collect(session);
            // The session must forget the line that it believes to be on the screen.
            if self.muted {
                self.take_screen(session);
            }
            self.muted = muted;
            if shared {
                self.give_screen(session);
            }
        }
    }

    /// Queues a progress bar for a terminal, and drops it if neither input nor standard error is one.
    pub fn show_progress(&mut self, text: &str) {
        if self.stdin_is_tty || (self.stderr_is_tty && self.stderr_is_stdout) {
            self.write_terminal(text.as_bytes());
        } else if self.stderr_is_tty {
            self.stderr.back().extend(text.bytes());
        }
    }

    /// Lets the session draw on the screen again.
    pub fn give_screen(&mut self, session: &mut Session) {
        if !std::mem::replace(&mut self.session_has_screen, true) {
            session.return_to_screen();
            self.collect(session);
        }
    }

    /// Takes the screen from the session, for the prompt or another program; returns whether that printed a
    /// line end.
    pub fn take_screen(&mut self, session: &mut Session) -> bool {
        self.collect(session);
        if std::mem::take(&mut self.session_has_screen) {
            session.leave_screen();
        }
        self.collect(session)
    }

    /// Queues the last output of a session that is ending.
    pub fn finish_session(&mut self, session: &mut Session) {
        self.collect(session);
        session.finish();
        self.collect(session);
        (self.session_has_screen, self.muted) = (false, false);
    }

    /// Whether so much is waiting that the server should not be read. While the server's output is
    /// `discarded`, reading it adds only traces, so the higher limit applies.
    pub fn is_backed_up(&self, discarded: bool) -> bool {
        self.is_full() || (!discarded && self.stdout.len() > STDOUT_BACKLOG_LIMIT)
    }

    pub fn is_full(&self) -> bool {
        self.outputs().any(|(_, bytes)| bytes.len() > QUEUE_LIMIT)
    }

    pub fn stdout_len(&self) -> usize {
        self.stdout.len()
    }

    pub fn is_empty(&self) -> bool {
        self.outputs().next().is_none()
    }

    pub fn outputs(&self) -> impl Iterator<Item = (OutputTarget, &[u8])> {
        let all = [
            (OutputTarget::Terminal, &*self.terminal),
            (OutputTarget::Stdout, &self.stdout),
            (OutputTarget::Stderr, &self.stderr),
        ];
        all.into_iter().filter(|(_, bytes)| !bytes.is_empty())
    }

    /// Removes the first `count` bytes of a queue, or all if it has fewer.
    pub fn consume(&mut self, target: OutputTarget, count: usize) {
        let queue = match target {
            OutputTarget::Terminal => &mut self.terminal,
            OutputTarget::Stdout => &mut self.stdout,
            _ => &mut self.stderr,
        };
        queue.consume(count.min(queue.len()));
    }
}
