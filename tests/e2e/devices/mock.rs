//! A device's command line, as a state machine. The unit tests drive it in virtual time, and the others on a
//! socket. It reads a key only when it has printed everything.

use super::dialects::{Dialect, EchoStyle, WIDTH};
use std::time::Duration;

pub const PASSWORD: &str = "s3cret";
pub const ENABLE_PASSWORD: &str = "en4ble";

const CTRL_E: u8 = 0x05;
const DEL: u8 = 0x7f;

/// In a mock's text these stand for pauses.
pub const BLINK: char = '\u{1}';
pub const PAUSE: char = '\u{2}';
pub const STALL: char = '\u{4}';

pub fn pause(byte: u8) -> Option<Duration> {
    let pauses = [(BLINK, 20), (PAUSE, 400), (STALL, 2500)];
    pauses.iter().find(|pause| pause.0 == char::from(byte)).map(|pause| Duration::from_millis(pause.1))
}

/// The columns that a prompt takes.
fn width(prompt: &str) -> usize {
    let mut pieces = prompt.split('\x1b');
    let plain = pieces
        .next()
        .into_iter()
        .chain(pieces.filter_map(|piece| Some(piece.split_once(char::is_alphabetic)?.1)));
    plain.flat_map(str::chars).filter(|c| !c.is_control()).count()
}

#[derive(Clone, Copy, PartialEq)]
enum MockState {
    Asleep,
    Key,
    User,
    Password,
    Report,
    Offer,
    Command,
    Enable,
    /// The next line of the configuration.
    Pager(usize),
    Confirm,
    Closed,
}

/// Takes keys one at a time, and records what it printed and was asked to do.
pub struct MockDevice {
    dialect: Dialect,
    state: MockState,
    line: Vec<u8>,
    user: String,
    prompt: &'static str,
    last: String,
    pub printed: Vec<u8>,
    pub passwords: Vec<String>,
    /// Each line that ran, blank ones aside.
    pub commands: Vec<String>,
    pub pager_keys: Vec<u8>,
    pub confirmed: bool,
}

impl MockDevice {
    pub fn new(dialect: Dialect) -> Self {
        let prompt = if dialect.user_prompt.is_empty() { dialect.prompt } else { dialect.user_prompt };
        let (line, last, printed, passwords, commands) = Default::default();
        let (state, user) = (MockState::Asleep, "admin".into());
        let mut mock = Self {
            dialect,
            state,
            line,
            user,
            prompt,
            last,
            printed,
            passwords,
            commands,
            pager_keys: Vec::new(),
            confirmed: false,
        };
        if !mock.dialect.asleep {
            mock.greet();
        }
        mock
    }

    pub fn is_closed(&self) -> bool {
        self.state == MockState::Closed
    }

    fn print(&mut self, text: &str) {
        self.printed.extend_from_slice(text.as_bytes());
    }

    fn ask(&mut self, question: &str, state: MockState) {
        self.print(question);
        self.state = state;
    }

    fn greet(&mut self) {
        self.print(self.dialect.banner);
        if self.dialect.any_key.is_empty() {
            self.log_in()
        } else {
            self.ask(self.dialect.any_key, MockState::Key)
        }
    }

    fn log_in(&mut self) {
        match (self.dialect.ask_user, self.dialect.ask_password) {
            ("", "") => self.welcome(),
            ("", question) => self.ask(question, MockState::Password),
            (question, _) => self.ask(question, MockState::User),
        }
    }

    fn welcome(&mut self) {
        match self.dialect.query {
            query if query.is_empty() || self.state == MockState::Report => self.print(self.dialect.motd),
            query => return self.ask(query, MockState::Report),
        }
        if self.dialect.offer.is_empty() {
            self.show_prompt()
        } else {
            self.ask(self.dialect.offer, MockState::Offer)
        }
    }

    fn show_prompt(&mut self) {
        self.ask(self.prompt, MockState::Command);
    }

    pub fn key(&mut self, key: u8) {
        match (self.state, key) {
            (MockState::Closed, _) | (_, 0 | b'\n') => {}
            (MockState::Asleep, b'\r') => self.greet(),
            (MockState::Report, b'R') => self.welcome(),
            (MockState::Asleep | MockState::Report, _) => {}
            (MockState::Key, _) => {
                self.print("\r\n");
                self.log_in();
            }
            (MockState::Confirm, _) => {
                self.confirmed = matches!(key, b'\r' | b'y');
                self.print("\r\n");
                if self.confirmed { self.state = MockState::Closed } else { self.show_prompt() }
            }
            (MockState::Pager(next), _) => {
                self.pager_keys.push(key);
                self.print(self.dialect.unmore);
                let takes_space =
                    self.dialect.more.to_lowercase().contains("space") || !self.dialect.more.contains(" to ");
                self.show(next, if key == b'\r' && takes_space { 1 } else { self.dialect.page });
            }
            (_, b'\r') => {
                let line = String::from_utf8(std::mem::take(&mut self.line)).unwrap();
                self.print(if self.state == MockState::Command { self.dialect.line_end } else { "\r\n" });
                self.enter(line);
            }
            (MockState::Password | MockState::Enable, _) => self.line.push(key),
            (MockState::Command, CTRL_E) => {}
            (MockState::Command, DEL) => {
                let erasure = self.line.pop().map_or("\x07", |_| "\x08 \x08");
                self.print(if matches!(self.dialect.echo, EchoStyle::None) { "" } else { erasure });
            }
            (MockState::Command, _)
                if self.dialect.loses.as_bytes().contains(&key)
                    || self.line.len() >= self.dialect.longest_line => {}
            _ => {
                self.line.push(key);
                self.echo(key);
            }
        }
    }

    fn echo(&mut self, key: u8) {
        let prompt = self.prompt.rsplit('\n').next().unwrap();
        let (line, column) =
            (String::from_utf8_lossy(&self.line).into_owned(), width(prompt) + self.line.len());
        match self.dialect.echo {
            EchoStyle::None => {}
            _ if self.state != MockState::Command => self.printed.push(key),
            EchoStyle::Wrap(margin) => {
                self.printed.push(key);
                self.print(if column % WIDTH == 0 { margin } else { "" });
            }
            EchoStyle::Scroll if column > WIDTH => {
                let room = WIDTH - width(prompt);
                self.print(&format!("{}${}", "\x08".repeat(room), &line[line.len() + 1 - room..]));
            }
            EchoStyle::Scroll => self.printed.push(key),
            EchoStyle::Redraw => self.print(&format!("\r{prompt}\x1b[35m{line}\x1b[m\x1b[K")),
            EchoStyle::Address(start) => {
                let column = start + line.len();
                self.print(&format!("\x1b[24;{column}H{}\x1b[?25h\x1b[24;{}H", char::from(key), column + 1));
            }
        }
    }

    fn enter(&mut self, line: String) {
        match self.state {
            MockState::User => {
                self.user = line;
                self.ask(self.dialect.ask_password, MockState::Password);
            }
            MockState::Password => {
                let right = self.user == "admin" && line == PASSWORD;
                self.passwords.push(line);
                if right {
                    return self.welcome();
                }
                self.print(self.dialect.refusal);
                self.log_in();
            }
            MockState::Enable => {
                if line == ENABLE_PASSWORD {
                    self.prompt = self.dialect.prompt
                } else {
                    self.print("% Access denied\r\n")
                }
                self.passwords.push(line);
                self.show_prompt();
            }
            MockState::Offer if !["n", "no"].contains(&&line[..]) => {
                self.ask(self.dialect.offer, MockState::Offer)
            }
            MockState::Offer => self.show_prompt(),
            _ if line.is_empty() && self.dialect.repeats => self.run(&self.last.clone()),
            _ => {
                self.run(&line);
                self.last = line;
            }
        }
    }

    fn run(&mut self, command: &str) {
        if !command.trim().is_empty() {
            self.commands.push(command.into());
        }
        match command.trim_start().split_once(' ').unwrap_or((command.trim(), "")) {
            ("" | "hostname", _) => {}
            ("show", _) if self.prompt != self.dialect.user_prompt => return self.show(0, self.dialect.page),
            ("echo", text) => self.print(&format!("{text}\r\n")),
            ("telnet", "branch") => {
                self.prompt = "branch#";
                self.print("Trying 192.0.2.9 ... Open\r\n");
                return self.log_in();
            }
            ("raw" | "telnet", _) => self.print(self.dialect.raw),
            ("configure", _) => self.prompt = self.dialect.other_prompt,
            ("end", _) => self.prompt = self.dialect.prompt,
            ("enable", _) if !self.dialect.user_prompt.is_empty() => {
                return self.ask("Password: ", MockState::Enable);
            }
            ("reload", _) => return self.ask(self.dialect.question, MockState::Confirm),
            ("exit", _) if self.dialect.asleep => {
                return self.ask("\r\nPress RETURN to get started.\r\n", MockState::Asleep);
            }
            ("exit" | "crash", _) => return self.ask("Bye\r\n", MockState::Closed),
            _ => self.print(self.dialect.mistake),
        }
        self.show_prompt();
    }

    fn show(&mut self, from: usize, count: usize) {
        let lines: Vec<String> =
            self.dialect.config.lines().skip(from).map(|line| format!("{line}\r\n")).collect();
        let count = if self.dialect.more.is_empty() { lines.len() + 1 } else { count };
        lines.iter().take(count).for_each(|line| self.print(line));
        if lines.len() >= count {
            self.ask(self.dialect.more, MockState::Pager(from + count))
        } else {
            self.show_prompt()
        }
    }
}
