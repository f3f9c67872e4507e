//! A fuzz target for the Telnet decoder and a whole session.

use super::{environment, steps, usual_keys};
use crate::clock::ClockMode;
use crate::protocol::{DecodedEvent, TelnetDecoder};
use crate::session::{PassthroughKind, Session, TerminalInfo};
use crate::settings::Settings;
use crate::shell::{self, CommandSource};
use crate::text::Transcript;
use std::time::{Duration, Instant};

/// The events of a stream, with data byte by byte, since only its grouping may depend on the split.
pub fn decode<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<DecodedEvent<'a>> {
    let (mut decoder, mut events) = (TelnetDecoder::default(), Vec::new());
    for mut piece in pieces {
        while let Some(event) = decoder.next(&mut piece) {
            match event {
                DecodedEvent::Data(data) => events.extend(data.chunks(1).map(DecodedEvent::Data)),
                event => events.push(event),
            }
        }
    }
    events
}

fn run(line: &[u8], settings: &mut Settings, session: &mut Session) {
    if let Ok(Some(statement)) = shell::parse_line(line, CommandSource::Prompt, &environment) {
        _ = shell::execute(&statement, settings, Some(session));
    }
}

const COMMANDS: [&str; 27] = [
    "toggle options netdata termdata",
    "send getstatus",
    "send do 300",
    "mode line",
    "mode character",
    "mode -edit",
    "toggle binary",
    "set encoding shift_jis",
    "set encoding cp437",
    "set char-delay 1",
    "serial break",
    "slc import",
    "set rlogin ~",
    "toggle crmod localchars",
    "set erase ^H",
    "set encoding iso-2022-jp",
    "set line-delay 30",
    "serial dtr off",
    "send synch ayt",
    "set mode line",
    "set timestamps delta",
    "toggle hex",
    "toggle raw",
    "sendline x",
    "highlight -r '[a-m]+.' red",
    "key F5 send nop",
    "key ^B send nop",
];

const OPENINGS: [&[u8]; 6] = [
    b"\xff\xfd\x22\xff\xfa\x22\x01\x03\xff\xf0",
    b"\xff\xfb\x01\xff\xfb\x03",
    b"\xff\xfd\x05\xff\xfb\x05\xff\xfd\xff\xff\xfd\x27",
    b"\xff\xfd\x18\xff\xfd\x21\xff\xfd\x2a\xff\xfd\x2c",
    // SUSPEND and RESUME.
    b"\xff\xfa\x2c\x6c\xff\xf0",
    b"\xff\xfa\x2c\x6d\xff\xf0",
];

/// Makes one of the calls, other than passing bytes, that the client makes on a session.
fn call_session_api(choice: u8, bytes: &[u8], session: &mut Session) {
    match choice % 12 {
        0 => session.set_clock_mode(ClockMode::NotReading),
        1 => session.set_clock_mode(ClockMode::Paused),
        2 | 3 => session.set_clock_mode(ClockMode::Running),
        4 => session.start_passthrough(PassthroughKind::Transfer),
        5 => session.start_passthrough(PassthroughKind::Program),
        6 => session.send_passthrough(bytes),
        7 => session.end_passthrough(bytes),
        8 => _ = session.cancel_queued(),
        9 => session.handle_resize((u16::from(choice), bytes.len() as u16)),
        other => session.handle_urgent(other == 10),
    }
}

fn transmit(session: &mut Session) {
    while let Some((bytes, _)) = session.poll_transmit() {
        session.handle_transmitted(bytes.len());
    }
}

fn advance(session: &mut Session, now: Instant) {
    session.set_time(now);
    session.handle_timeout();
    assert!(session.poll_deadline().is_none_or(|deadline| deadline > now));
}

/// Whatever the server and the user do, nothing panics, input is consumed, timers do not stick, and only
/// SUSPEND can hold the queue for ever.
pub fn session(input: &[u8]) {
    assert_eq!(decode([input]), decode(input.chunks(1)));
    let Some((&setup, input)) = input.split_first() else { return };
    let [stdin_is_tty, stdout_is_tty, ansi, negotiate] = [1, 2, 4, 8].map(|bit| setup & bit == 0);
    let mut settings = Settings { keys: usual_keys(), ..Settings::new() };
    let mut now = Instant::now();
    let terminal =
        TerminalInfo { stdin_is_tty, stdout_is_tty, ansi, size: (20, 5), ..TerminalInfo::default() };
    let mut session = Session::new(&settings, terminal, negotiate, now);
    let mut transcript = Transcript::default();
    for (kind, mut bytes) in steps(input) {
        let choice = kind / 8;
        match kind % 8 {
            0 | 1 => assert_eq!(session.handle_received(bytes), bytes.len()),
            2 | 3 => {
                while !bytes.is_empty() {
                    let (taken, request) = session.handle_input(bytes);
                    assert!(taken > 0 || request.is_some());
                    bytes = &bytes[taken..];
                }
            }
            4 => run(COMMANDS[usize::from(choice) % COMMANDS.len()].as_bytes(), &mut settings, &mut session),
            5 => _ = session.handle_received(OPENINGS[usize::from(choice) % OPENINGS.len()]),
            6 => call_session_api(choice, bytes, &mut session),
            _ => {
                now += Duration::from_millis(u64::from(kind) * 16);
                advance(&mut session, now);
            }
        }
        transmit(&mut session);
        let mut log = Vec::new();
        transcript.append(&std::mem::take(&mut session.output().stdout), b"", &mut log);
        assert!(!log.contains(&0x1b));
        assert!(!session.poll_trace().contains('\x1b'));
        session.poll_notices();
    }
    session.set_clock_mode(ClockMode::Running);
    while session.has_pending_work() && !session.is_suspended_by_server() {
        now = now.max(session.poll_deadline().expect("a wait with no end"));
        advance(&mut session, now);
        transmit(&mut session);
    }
    assert!(session.backlog() == 0 || session.is_suspended_by_server());
    session.finish();
}
