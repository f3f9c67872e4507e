//! Dialogues with a session, on a virtual clock and an emulated screen.

mod bindings;
mod consoles;
mod highlight;
mod keys;
mod linemode;
mod options;
mod passthrough;
mod paste;
mod queue;
mod quirks;
mod screen_modes;
mod status;

use super::*;
use crate::fuzzing::usual_keys;
use crate::shell::{self, CommandSource};
use crate::testing::{emulator, rows, wire};
use std::time::Duration;

/// A session with a scripted server and user. Its methods chain, so that a test reads as a dialogue.
struct TestSession {
    session: Session,
    settings: Settings,
    now: Instant,
    terminal: vt100::Parser,
    /// What the session has produced and the test has not looked at.
    sent: Vec<u8>,
    urgent: Vec<u8>,
    written: Vec<u8>,
    requests: Vec<InputRequest>,
}

impl TestSession {
    /// On a terminal, with a server that may not speak Telnet.
    fn new() -> Self {
        Self::start(true, &[])
    }

    fn piped(commands: &[&str]) -> Self {
        Self::start(false, commands)
    }

    /// `commands` are run before connecting.
    fn start(terminal: bool, commands: &[&str]) -> Self {
        Self::connect(terminal, false, commands)
    }

    /// On a terminal, after our opening negotiation.
    fn opened() -> Self {
        let mut test = Self::connect(true, true, &[]);
        test.collect().sent.clear();
        test
    }

    fn connect(terminal: bool, negotiate: bool, commands: &[&str]) -> Self {
        let mut settings =
            Settings { keys: if terminal { usual_keys() } else { Default::default() }, ..Settings::new() };
        for line in commands {
            let statement =
                shell::parse_line(line.as_bytes(), CommandSource::Prompt, &|_| None).unwrap().unwrap();
            shell::execute(&statement, &mut settings, None).unwrap();
        }
        let info = TerminalInfo {
            stdin_is_tty: terminal,
            stdout_is_tty: terminal,
            ansi: true,
            reflows: false,
            size: (80, 24),
            speed: (9600, 4800),
        };
        let now = Instant::now();
        let session = Session::new(&settings, info, negotiate, now);
        let terminal = emulator(80, 24);
        Self {
            session,
            settings,
            now,
            terminal,
            sent: vec![],
            urgent: vec![],
            written: vec![],
            requests: vec![],
        }
    }

    fn in_character_mode() -> Self {
        let mut test = Self::new();
        test.server("IAC WILL SGA IAC WILL ECHO").sends("IAC DO SGA IAC DO ECHO");
        test
    }

    fn in_linemode(mode: u8) -> Self {
        let mut test = Self::new();
        test.server(&format!("IAC DO LINEMODE < LINEMODE MODE {mode} >")).sent.clear();
        test
    }

    /// In LINEMODE, with a server that acknowledges our signal keys and their flushing, as BSD's does.
    fn flushing_server() -> Self {
        let mut test = Self::in_linemode(3);
        test.server("< LINEMODE SLC 3 226 3  7 226 28  9 194 26 >").sends("");
        test
    }

    fn collect(&mut self) -> &mut Self {
        while let Some((bytes, urgent)) = self.session.poll_transmit() {
            self.sent.extend(bytes);
            if urgent {
                self.urgent.extend(bytes);
            }
            self.session.handle_transmitted(bytes.len());
        }
        self.terminal.process(&std::mem::take(&mut self.session.output().tty_echo));
        let screen = std::mem::take(&mut self.session.output().stdout);
        self.terminal.process(&screen);
        self.written.extend(screen);
        self
    }

    fn server(&mut self, words: &str) -> &mut Self {
        self.server_bytes(&wire(words))
    }

    fn server_bytes(&mut self, bytes: &[u8]) -> &mut Self {
        assert_eq!(self.session.handle_received(bytes), bytes.len());
        self.collect()
    }

    fn types(&mut self, keys: impl AsRef<[u8]>) -> &mut Self {
        let mut keys = keys.as_ref();
        while !keys.is_empty() {
            let (taken, request) = self.session.handle_input(keys);
            self.requests.extend(request);
            keys = &keys[taken..];
        }
        self.collect()
    }

    /// Runs a command; returns its output or its error message.
    fn asks(&mut self, line: &str) -> String {
        let statement =
            shell::parse_line(line.as_bytes(), CommandSource::Prompt, &|_| Some(b"s3cret".to_vec()))
                .unwrap()
                .unwrap();
        self.session.set_secrets(&statement.secrets);
        let outcome = shell::execute(&statement, &mut self.settings, Some(&mut self.session));
        self.collect();
        outcome.map_or_else(|mistake| mistake.text, |lines| lines.join("\n"))
    }

    fn runs(&mut self, line: &str) -> &mut Self {
        self.asks(line);
        self
    }

    fn sets_clock(&mut self, mode: ClockMode) -> &mut Self {
        self.session.set_clock_mode(mode);
        self
    }

    fn waits(&mut self, milliseconds: u64) -> &mut Self {
        self.now += Duration::from_millis(milliseconds);
        self.session.set_time(self.now);
        if self.session.poll_deadline().is_some_and(|deadline| deadline <= self.now) {
            self.session.handle_timeout();
        }
        self.collect()
    }

    /// Asserts what was sent to the server since the last check.
    #[track_caller]
    fn sends(&mut self, words: &str) -> &mut Self {
        self.collect();
        assert_eq!(std::mem::take(&mut self.sent), wire(words), "expected {words}");
        self
    }

    /// Asserts what was written to standard output since the last check.
    #[track_caller]
    fn writes(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        assert_eq!(
            std::mem::take(&mut self.written).escape_ascii().to_string(),
            bytes.as_ref().escape_ascii().to_string()
        );
        self
    }

    /// Asserts the rows of the emulated screen.
    #[track_caller]
    fn shows(&mut self, expected: &[&str]) -> &mut Self {
        assert_eq!(rows(&self.terminal), expected);
        self
    }

    fn failures(&mut self) -> String {
        self.session.poll_failures().join("\n")
    }

    fn notices(&mut self) -> String {
        let texts = self
            .session
            .poll_notices()
            .into_iter()
            .map(|(SessionNotice::Info(text) | SessionNotice::Warning(text))| text);
        texts.collect::<Vec<_>>().join("\n")
    }
}
