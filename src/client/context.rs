//! What every part of the client works with: the time, the settings, and the ways to speak and to act.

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

pub struct ClientContext {
    pub clock: PausableClock,
    pub system: SystemInfo,
    pub settings: Settings,
    pub secrets: Secrets,
    pub output: OutputQueues,
    pub files: OutputFiles,
    effects: VecDeque<Effect>,
    mode: TerminalMode,
    /// Something has gone wrong that the run outlives, but that its status must tell.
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

    /// The mode in which we have the terminal to ourselves.
    pub fn raw_mode(&self) -> TerminalMode {
        if self.system.stdout_is_tty { TerminalMode::Raw } else { TerminalMode::RawInput }
    }

    /// In the background, the terminal's modes are the shell's.
    pub fn set_mode(&mut self, mode: TerminalMode) {
        let ours = self.system.stdin_is_tty && (!self.system.background || mode == TerminalMode::Original);
        if ours && mode != self.mode {
            self.request(Effect::SetMode { mode, queued: self.output.stdout_len() });
            (self.mode, self.output.raw) = (mode, mode == TerminalMode::Raw);
        }
    }

    /// Follows the user's `stty`; returns whether that changed a setting.
    pub fn adopt_keys(&mut self, keys: SlcKeys) -> bool {
        let before = std::mem::replace(&mut self.system.keys, keys);
        for function in SlcFunction::ALL.into_iter().filter(|&function| keys[function] != before[function]) {
            self.settings.keys[function] = keys[function];
        }
        keys != before
    }

    /// A line about the connection, for standard output, which `--quiet` leaves out.
    pub fn print_status(&mut self, line: &str) {
        if !self.settings.quiet {
            self.output.write_stdout(format!("{line}\n").as_bytes());
        }
    }

    fn shows_prompt(&self) -> bool {
        !self.settings.quiet || self.is_interactive()
    }

    /// The prompt's side of the dialogue.
    pub fn print_prompt(&mut self, text: impl AsRef<[u8]>) {
        if self.shows_prompt() {
            self.output.write_terminal(text.as_ref());
        }
    }

    /// Lines in answer to a command.
    pub fn print_reply(&mut self, lines: &str) {
        if self.shows_prompt() {
            self.output.write_terminal_lines(lines);
        }
    }

    /// Prints lines on standard error, with or without `--quiet`. Every error leaves here, without its secrets.
    pub fn print_error(&mut self, lines: &str) {
        self.output.write_stderr_lines(&self.secrets.conceal(lines));
    }

    pub fn warn(&mut self, why: &str) {
        self.print_error(&format!("telnet: {why}"));
    }

    /// Warns, and makes the run fail when it ends.
    pub fn warn_and_fail_at_exit(&mut self, why: &str) {
        self.fail_at_exit();
        self.warn(why);
    }

    /// For one that is reported in another way.
    pub fn fail_at_exit(&mut self) {
        self.will_fail = true;
    }

    pub fn will_fail_at_exit(&self) -> bool {
        self.will_fail
    }

    /// Reports a typed command's mistake where the classic client does.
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
