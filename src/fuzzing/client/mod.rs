//! The simulation: a whole run in virtual time, driven by arbitrary bytes. They choose the settings and a
//! script, and then keys, commands, the server's output, partial writes, stalls, closes, signals and the
//! passing of time. `oracle.rs` checks the result. It runs as a fuzz target and as a seeded test.

mod oracle;
pub mod runtime;
pub mod tunnel;

use crate::client::event::{ClientEvent, TerminalEvent};
use crate::shell::script::{self, ScriptText};
use crate::shell::{LaunchOptions, Target, setting_table};
use oracle::{MarkerKind, SentLog};
use runtime::{DialBehaviour, SimulatedRuntime, system_info};
use std::io::ErrorKind;
use std::time::Duration;
use tunnel::{SimulatedTunnel, TunnelKind};

const SIGTERM: i32 = 15;
const RUN_LIMIT: Duration = Duration::from_secs(40);

const SETTINGS: [(&str, &str); 14] = [
    ("line-delay", "300"),
    ("char-delay", "20"),
    ("serial", "9600"),
    ("binary", "on"),
    ("reconnect", "on"),
    ("reconnect", "on"),
    ("hex", "on"),
    ("quiet", "on"),
    ("timeout", "40"),
    ("linger", "1"),
    ("keepalive", "3"),
    ("log", "log"),
    ("log", runtime::STALLED_FIFO),
    ("encoding", "cp437"),
];

/// Commands that send no marker. Each may be typed at the prompt or stand in the script.
const COMMANDS: [&str; 20] = [
    "serial break 400",
    "serial dtr off",
    "send ayt",
    "send getstatus",
    "send synch",
    "status",
    "sleep 0.5",
    "expect ok",
    "toggle binary",
    "sendfile silent",
    "set log full",
    "! true",
    "z",
    "cancel",
    "print hello",
    "starttls",
    "attach cat",
    "download zmodem",
    "login",
    "exec show",
];

const SERVER_WORDS: [&[u8]; 13] = [
    b"\xff\xfd\x2c",
    b"\xff\xfd\x2c\xff\xfb\x01\xff\xfb\x03",
    b"\xff\xfe\x2c",
    b"\xff\xfa\x2c\x6c\xff\xf0",
    RESUME,
    b"\xff\xfd\x22\xff\xfa\x22\x01\x03\xff\xf0\xff\xfa\x22\x03\x03\xe2\x03\xff\xf0",
    b"\xff\xfd\x00\xff\xfb\x00",
    b"\xff\xfb\x06",
    b"\xff\xfb\x05",
    b"ok\r\n",
    b"rz\r**\x18B00000000000000\r\x8a\x11",
    b"\r\nsw1#",
    &[b'x'; 9000],
];
/// RFC 2217's FLOWCONTROL-RESUME, after an IAC SE that closes any subnegotiation left open.
const RESUME: &[u8] = b"\xff\xf0\xff\xfa\x2c\x6d\xff\xf0";

/// The command line that has these settings, this script, and the host `h`.
pub fn launch(settings: &[(&str, &str)], script: &str) -> LaunchOptions {
    let mut listing = ScriptText::default();
    listing.add_file("s", script.as_bytes());
    let checked = script::check(listing, &system_info(false).env_var, |_, _| Ok(()));
    LaunchOptions {
        flags: settings
            .iter()
            .map(|(name, value)| (setting_table::named(name), value.as_bytes().to_vec()))
            .collect(),
        target: Target::parse(b"h", Some(b"2001")).ok(),
        script: checked.map(|checked| checked.program).unwrap_or_else(|mistakes| panic!("{mistakes:?}")),
        ..LaunchOptions::default()
    }
}

/// The fuzzer's input, read as a series of small numbers.
struct Choices<'a>(std::slice::Iter<'a, u8>);

impl Choices<'_> {
    fn below(&mut self, bound: usize) -> usize {
        self.0.next().map_or(0, |&byte| usize::from(byte) % bound)
    }
}

struct Simulation<'a> {
    choices: Choices<'a>,
    runtime: SimulatedRuntime,
    sent: SentLog,
    trace: Vec<String>,
}

/// Prints the steps that led to a failed assertion.
impl Drop for Simulation<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let (story, heard) = (self.trace.join("; "), self.runtime.server.received.escape_ascii());
            eprintln!("story: {story}\nheard: {heard}\nstatus: {:?}", self.runtime.status);
        }
    }
}

/// Chooses a command, and notes in `sent` its marker and the checks that it excuses.
fn command(choices: &mut Choices, sent: &mut SentLog, kind: MarkerKind) -> String {
    match choices.below(COMMANDS.len() * 2) {
        index if index < COMMANDS.len() => {
            let is_one_of = |names: &[&str]| names.iter().any(|name| COMMANDS[index].starts_with(name));
            let has_own_line_ends = is_one_of(&["download", "login", "exec"]);
            sent.reordered |=
                has_own_line_ends || is_one_of(&["sleep", "expect", "sendfile", "starttls", "attach"]);
            sent.holds_commands |= is_one_of(&["download", "starttls", "attach"]);
            sent.binary_requests += 2 * usize::from(has_own_line_ends);
            sent.cancelled |= kind == MarkerKind::Script && COMMANDS[index] == "cancel";
            sent.binary_requests += usize::from(COMMANDS[index] == "toggle binary");
            COMMANDS[index].into()
        }
        index if index % 2 == 0 => format!("serial speed {}", sent.add(kind)),
        _ => format!("sendline m{};", sent.add(kind)),
    }
}

impl Simulation<'_> {
    fn types(&mut self, keys: &str) {
        let keys = if self.sent.interactive { keys.replace('\n', "\r") } else { keys.into() };
        self.trace.push(format!("{keys:?}"));
        self.runtime.stdin.push_back(Some(keys.into_bytes()));
        self.sent.end_read();
    }

    fn step(&mut self) {
        let (kind, detail) = (self.choices.below(32), self.choices.below(256));
        self.trace.push(format!("step {kind}.{detail}"));
        let server = &mut self.runtime.server;
        match kind {
            0..=5 => {
                let lines: String =
                    (0..=detail % 3).map(|_| format!("m{};\n", self.sent.add(MarkerKind::Text))).collect();
                self.types(&lines);
            }
            6..=10 => {
                let line = command(&mut self.choices, &mut self.sent, MarkerKind::Command);
                self.types(&format!("\x1d{line}\n"));
            }
            11 if self.sent.interactive => {
                self.sent.interrupted = true;
                self.types("\x03");
            }
            12 if self.sent.interactive => {
                self.types("\x1d");
                self.runtime.wait(Duration::from_millis(detail as u64 * 16));
                self.types("\n");
            }
            11..=18 => server.send(SERVER_WORDS[detail % SERVER_WORDS.len()]),
            19 => server.write_limit = Some(1 + detail % 7),
            20 => server.room = (detail < 128).then_some(detail % 16),
            21 => self.runtime.stdout_room = (detail < 128).then_some(detail),
            22 if detail < 96 => {
                server.close(if detail < 64 { Ok(()) } else { Err(ErrorKind::ConnectionReset.into()) });
                server.on_dial =
                    [DialBehaviour::Accepts, DialBehaviour::Refuses, DialBehaviour::Hangs][detail % 3];
            }
            23 => server.on_dial = DialBehaviour::Accepts,
            24 if detail < 64 => self.runtime.handle(ClientEvent::Terminal(TerminalEvent::StopRequested)),
            24 => self.runtime.handle(ClientEvent::Terminal(TerminalEvent::Size(detail as u16, 24))),
            25 => self.runtime.end_shell(),
            _ => self.runtime.wait(Duration::from_millis([1, 30, 250, 2500][detail % 4])),
        }
        if detail % 4 != 0 {
            self.runtime.settle();
        }
    }

    /// Asks the run to stop in one of the ways that must work.
    fn stop(&mut self, has_limit: bool) {
        let time_to_stop = match self.choices.below(4) {
            0 => {
                self.runtime.handle(ClientEvent::Signal(SIGTERM));
                Duration::from_secs(1)
            }
            1 if has_limit => RUN_LIMIT + Duration::from_secs(1),
            _ => return self.quit(),
        };
        self.runtime.wait(time_to_stop);
        assert!(self.runtime.status.is_some(), "a signal or the time limit did not end the run");
    }

    /// Types `quit`, and asserts that the run ends. Only a reader, a FIFO or a subshell may hold it up.
    fn quit(&mut self) {
        (self.runtime.stdout_room, self.runtime.server.room) = (None, None);
        let host = self.runtime.server.on_dial;
        self.runtime.server.on_dial =
            if self.runtime.server.connections == 0 || self.runtime.server.is_connected {
                DialBehaviour::Accepts
            } else {
                host
            };
        let text = format!("m{};\n", self.sent.add(MarkerKind::Text));
        self.types(&text);
        // The first line end leaves a prompt that a mistake has kept open.
        self.types(if self.sent.interactive { "\n\x1dquit\n" } else { "\x1dquit\n" });
        if !self.sent.interactive {
            self.runtime.stdin.push_back(None);
        }
        for round in 0..200 {
            // Keys that waited for a connection which has ended are dropped, and the user is told so.
            if round == 100
                && self.runtime.status.is_none()
                && self.runtime.seen().contains("typed ahead were not sent")
            {
                self.types("\n\x1dquit\n");
            }
            self.runtime.end_shell();
            self.runtime.wait(Duration::from_secs(if self.runtime.in_shell { 0 } else { 20 }));
        }
        if self.runtime.status.is_none() {
            assert!(self.runtime.waits_for_fifo(), "quit did not end the run: {}", self.runtime.seen());
            self.runtime.handle(ClientEvent::Signal(SIGTERM));
            self.runtime.wait(Duration::from_secs(1));
        }
    }
}

/// Runs the simulation that `input` describes, and panics if a promise is broken.
pub fn client(input: &[u8]) {
    let mut choices = Choices(input.iter());
    let mut sent = SentLog::new(choices.below(2) == 1);
    let settings: Vec<_> = (0..choices.below(4)).map(|_| SETTINGS[choices.below(SETTINGS.len())]).collect();
    let script: Vec<_> = (0..choices.below(8).saturating_sub(3))
        .map(|_| command(&mut choices, &mut sent, MarkerKind::Script))
        .collect();
    sent.reordered |= !script.is_empty();
    sent.binary_requests += usize::from(settings.contains(&("binary", "on")));
    let mut sim = SimulatedRuntime::new(launch(&settings, &script.join("\n")), system_info(sent.interactive));
    let tunnel = [Some(TunnelKind::Slow), Some(TunnelKind::Stuck), None, None, None, None][choices.below(6)];
    sim.server.tunnel = tunnel.map(SimulatedTunnel::new);
    let story =
        vec![format!("terminal {}, {settings:?}, script {script:?}, tunnel {tunnel:?}", sent.interactive)];
    let mut simulation = Simulation { choices, runtime: sim, sent, trace: story };
    simulation.runtime.settle();
    while simulation.choices.0.len() > 1 && simulation.runtime.status.is_none() && simulation.sent.len() < 200
    {
        simulation.step();
    }
    simulation.stop(settings.iter().any(|setting| setting.0 == "timeout"));
    simulation.sent.check(&simulation.runtime);
}
