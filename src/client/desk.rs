//! What every part of the client works with: the time, the settings, and the ways to speak and to act.

use super::console::Console;
use super::event::{Effect, Machine, TerminalMode};
use super::files::Files;
use crate::protocol::linemode::slc::{Function, Keys};
use crate::script::Secrets;
use crate::settings::Settings;
use crate::shell::Mistake;
use crate::text::key_name;
use std::collections::VecDeque;
use std::time::Instant;

pub struct Desk {
    pub now: Instant,
    pub machine: Machine,
    pub settings: Settings,
    pub secrets: Secrets,
    pub console: Console,
    pub files: Files,
    effects: VecDeque<Effect>,
    mode: TerminalMode,
    /// Something has gone wrong that the run outlives, but that its status must tell.
    spoilt: bool,
}

impl Desk {
    pub fn new(mut machine: Machine, now: Instant) -> Self {
        let environment = std::mem::take(&mut machine.environment);
        Self {
            now,
            settings: Settings { keys: machine.keys, environment, ..Settings::new() },
            secrets: Secrets::default(),
            console: Console::new(&machine),
            files: Files::default(),
            effects: VecDeque::new(),
            mode: TerminalMode::Original,
            spoilt: false,
            machine,
        }
    }

    pub fn ask(&mut self, effect: Effect) {
        self.effects.push_back(effect);
    }

    pub fn has_effects(&self) -> bool {
        !self.effects.is_empty()
    }

    pub fn poll_effect(&mut self) -> Option<Effect> {
        self.effects.pop_front().or_else(|| self.files.poll_close())
    }

    /// Whether a user is at the keyboard.
    pub fn is_attended(&self) -> bool {
        self.machine.keyboard
    }

    pub fn mode(&self) -> TerminalMode {
        self.mode
    }

    /// The mode in which we have the terminal to ourselves.
    pub fn own_mode(&self) -> TerminalMode {
        if self.machine.screen { TerminalMode::Raw } else { TerminalMode::RawInput }
    }

    /// In the background, the terminal's modes are the shell's.
    pub fn set_mode(&mut self, mode: TerminalMode) {
        let ours = self.machine.keyboard && (!self.machine.background || mode == TerminalMode::Original);
        if ours && mode != self.mode {
            self.ask(Effect::Mode { mode, queued: self.console.queued() });
            (self.mode, self.console.raw) = (mode, mode == TerminalMode::Raw);
        }
    }

    /// Follows the user's `stty`; returns whether that changed a setting.
    pub fn adopt_keys(&mut self, keys: Keys) -> bool {
        let before = std::mem::replace(&mut self.machine.keys, keys);
        for function in Function::ALL.into_iter().filter(|&function| keys[function] != before[function]) {
            self.settings.keys[function] = keys[function];
        }
        keys != before
    }

    /// A line about the connection, for standard output, which `--quiet` leaves out.
    pub fn announce(&mut self, line: &str) {
        if !self.settings.quiet {
            self.console.print(format!("{line}\n").as_bytes());
        }
    }

    fn has_listener(&self) -> bool {
        !self.settings.quiet || self.is_attended()
    }

    /// The prompt's side of the dialogue.
    pub fn tell(&mut self, text: impl AsRef<[u8]>) {
        if self.has_listener() {
            self.console.tell(text.as_ref());
        }
    }

    /// Lines in answer to a command.
    pub fn say(&mut self, lines: &str) {
        if self.has_listener() {
            self.console.say(lines);
        }
    }

    pub fn warn(&mut self, why: &str) {
        self.console.complain(&format!("telnet: {why}"));
    }

    /// Warns, and makes the run fail when it ends.
    pub fn spoil(&mut self, why: &str) {
        self.note_failure();
        self.warn(why);
    }

    /// For one that is reported in another way.
    pub fn note_failure(&mut self) {
        self.spoilt = true;
    }

    pub fn is_spoilt(&self) -> bool {
        self.spoilt
    }

    /// Reports a typed command's mistake where the classic client does.
    pub fn correct(&mut self, mistake: &Mistake) {
        if mistake.on_stdout && !self.settings.quiet {
            self.say(&mistake.text);
        } else {
            self.console.complain(&mistake.text);
        }
    }

    pub fn escape_line(&self) -> String {
        format!("Escape character is '{}'.", key_name(self.settings.escape))
    }
}
