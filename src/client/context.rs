//! The state that every part of the client uses, and the ways to print and to request an effect.
//!
//! | Method | Stream | With `--quiet` |
//! |---|---|---|
//! | `print_status` | Standard output | Hidden |
//! | `print_prompt`, `print_reply` | The terminal, or else standard output | Hidden, unless a user is typing |
//! | `print_error`, `warn` | Standard error | Shown |

use super::event::{Effect, SystemInfo, TerminalMode};
use super::files::OutputFiles;
use super::output::OutputQueues;
use crate::clock::{PausableClock, TimeBase};
use crate::protocol::linemode::slc::{SlcFunction, SlcKeys};
use crate::secrets::Secrets;
use crate::settings::Settings;
use crate::shell::CommandError;
use crate::text::key_name;
use std::collections::VecDeque;
use std::time::Instant;

/// The clock, the settings and the queues that all parts of the client share.
pub struct ClientContext {
    pub clock: PausableClock,
    pub system: SystemInfo,
    pub settings: Settings,
    pub secrets: Secrets,
    pub output: OutputQueues,
    pub files: OutputFiles,
    effects: VecDeque<Effect>,
    /// The terminal's mode, once the queued effects have been carried out.
    mode: TerminalMode,
    /// An error did not end the run, but must show in its exit status.
    will_fail: bool,
}

impl ClientContext {
    pub fn new(mut system: SystemInfo, now: Instant) -> Self {
        let environment = std::mem::take(&mut system.environment);
        Self {
            clock: PausableClock::new(now),
            settings: Settings { keys: system.keys, environment, ..Settings::new() },
            secrets: Secrets::default(),
            output: OutputQueues::new(&system),
            files: OutputFiles::default(),
            effects: VecDeque::new(),
            mode: TerminalMode::Original,
            will_fail: false,
            system,
        }
    }

    /// The real time.
    pub fn now(&self) -> Instant {
        self.clock.now(TimeBase::Real)
    }

    /// Queues an effect for the runtime.
    pub fn request(&mut self, effect: Effect) {
        self.effects.push_back(effect);
    }

    pub fn has_effects(&self) -> bool {
        !self.effects.is_empty()
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front().or_else(|| self.files.poll_close())
    }

    /// Whether a user is at the keyboard.
    pub fn is_interactive(&self) -> bool {
        self.system.stdin_is_tty
    }

    pub fn mode(&self) -> TerminalMode {
        self.mode
    }

    /// The terminal's mode during a session.
    pub fn raw_mode(&self) -> TerminalMode {
        if self.system.stdout_is_tty { TerminalMode::Raw } else { TerminalMode::RawInput }
    }

    /// Changes the terminal's mode. A background job may only restore it, since the terminal is the shell's.
    pub fn set_mode(&mut self, mode: TerminalMode) {
        let ours = self.system.stdin_is_tty && (!self.system.background || mode == TerminalMode::Original);
        if ours && mode != self.mode {
            self.request(Effect::SetMode { mode, queued: self.output.stdout_len() });
            (self.mode, self.output.raw) = (mode, mode == TerminalMode::Raw);
        }
    }

    /// Takes over the special characters that the user has changed with `stty`; returns whether there were
    /// any.
    pub fn adopt_keys(&mut self, keys: SlcKeys) -> bool {
        let before = std::mem::replace(&mut self.system.keys, keys);
        for function in SlcFunction::ALL.into_iter().filter(|&function| keys[function] != before[function]) {
            self.settings.keys[function] = keys[function];
        }
        keys != before
    }

    /// Prints a line about the connection, such as "Trying ...".
    pub fn print_status(&mut self, line: &str) {
        if !self.settings.quiet {
            self.output.write_stdout(format!("{line}\n").as_bytes());
        }
    }

    fn shows_prompt(&self) -> bool {
        !self.settings.quiet || self.is_interactive()
    }

    /// Prints the prompt or the echo of what is typed at it, without adding a line end.
    pub fn print_prompt(&mut self, text: impl AsRef<[u8]>) {
        if self.shows_prompt() {
            self.output.write_terminal(text.as_ref());
        }
    }

    /// Prints whole lines in answer to a command.
    pub fn print_reply(&mut self, lines: &str) {
        if self.shows_prompt() {
            self.output.write_terminal_lines(lines);
        }
    }

    /// Prints lines on standard error, with or without `--quiet`. Every error leaves here, without its secrets.
    pub fn print_error(&mut self, lines: &str) {
        self.output.write_stderr_lines(&self.secrets.conceal(lines));
    }

    /// Prints an error under the program's name.
    pub fn warn(&mut self, why: &str) {
        self.print_error(&format!("telnet: {why}"));
    }

    /// Prints an error, lets the run go on, and makes it exit 1 in the end.
    pub fn warn_and_fail_at_exit(&mut self, why: &str) {
        self.fail_at_exit();
        self.warn(why);
    }

    /// Makes the run exit 1 without printing; the caller reports the error.
    pub fn fail_at_exit(&mut self) {
        self.will_fail = true;
    }

    pub fn will_fail_at_exit(&self) -> bool {
        self.will_fail
    }

    /// Prints the error of a typed command on the stream that the classic client uses for it.
    pub fn print_command_error(&mut self, error: &CommandError) {
        if error.on_stdout && !self.settings.quiet {
            self.print_reply(&self.secrets.conceal(&error.text));
        } else {
            self.print_error(&error.text);
        }
    }

    pub fn escape_line(&self) -> String {
        format!("Escape character is '{}'.", key_name(self.settings.escape))
    }
}
