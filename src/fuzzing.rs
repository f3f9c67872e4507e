//! Drives the I/O-free layers with arbitrary bytes and checks what must always hold. The targets in
//! `.ci/fuzz` call these functions, and so do the tests below.

use crate::editor::{Edit, Editor, Ending, Look};
use crate::protocol::linemode::slc::{Function, Keys};
use crate::protocol::{Decoder, Event};
use crate::session::{Session, Settings, Surroundings, Transcript};
use crate::shell::{self, Action, Place, Target, Watch};
use std::time::{Duration, Instant};

/// The characters of a usual Linux terminal.
pub fn usual_keys() -> Keys {
    use Function::*;
    let mut keys = Keys::default();
    let usual =
        [(Ip, 3), (Ao, 15), (Abort, 28), (Eof, 4), (Susp, 26), (Ec, 127), (El, 21), (Ew, 23), (Rp, 18)];
    for (function, key) in usual.into_iter().chain([(Lnext, 22), (Xon, 17), (Xoff, 19)]) {
        keys[function] = Some(key);
    }
    keys
}

/// The input as steps: a byte that says what to do, a byte of length, and that many bytes.
fn steps(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind, length], rest) = input.split_first_chunk()?;
        let bytes;
        (bytes, input) = rest.split_at(usize::from(length % 64).min(rest.len()));
        Some((kind, bytes))
    })
}

/// The events of a stream, with data byte by byte, since only its grouping may depend on the split.
pub fn decode<'a>(pieces: impl IntoIterator<Item = &'a [u8]>) -> Vec<Event<'a>> {
    let (mut decoder, mut events) = (Decoder::default(), Vec::new());
    for mut piece in pieces {
        while let Some(event) = decoder.next(&mut piece) {
            match event {
                Event::Data(data) => events.extend(data.chunks(1).map(Event::Data)),
                event => events.push(event),
            }
        }
    }
    events
}

fn environment(name: &str) -> Option<Vec<u8>> {
    (name == "A").then(|| b"\"${A}\xff(".to_vec())
}

fn run(line: &[u8], settings: &mut Settings, session: &mut Session) {
    if let Ok(Some(statement)) = shell::parse_line(line, Place::Prompt, &environment) {
        _ = shell::execute(&statement, settings, Some(session));
    }
}

/// Whatever the server and the user do, nothing panics, input is consumed, and timers do not stick.
pub fn session(input: &[u8]) {
    const COMMANDS: [&str; 16] = [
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
    ];
    const OPENINGS: [&[u8]; 4] = [
        b"\xff\xfd\x22\xff\xfa\x22\x01\x03\xff\xf0",
        b"\xff\xfb\x01\xff\xfb\x03",
        b"\xff\xfd\x05\xff\xfb\x05\xff\xfd\xff\xff\xfd\x27",
        b"\xff\xfd\x18\xff\xfd\x21\xff\xfd\x2a\xff\xfd\x2c",
    ];
    assert_eq!(decode([input]), decode(input.chunks(1)));
    let Some((&setup, input)) = input.split_first() else { return };
    let [keyboard, screen, ansi, negotiate] = [1, 2, 4, 8].map(|bit| setup & bit == 0);
    let mut settings = Settings { keys: usual_keys(), ..Settings::new() };
    let mut now = Instant::now();
    let surroundings = Surroundings { keyboard, screen, ansi, size: (20, 5), ..Surroundings::default() };
    let mut session = Session::new(&settings, surroundings, negotiate, now);
    let mut transcript = Transcript::default();
    for (kind, mut bytes) in steps(input) {
        match kind % 8 {
            0 | 1 => assert_eq!(session.handle_received(bytes), bytes.len()),
            2 | 3 => {
                while !bytes.is_empty() {
                    let (taken, _) = session.handle_input(bytes);
                    assert!(taken > 0);
                    bytes = &bytes[taken..];
                }
            }
            4 => {
                run(COMMANDS[usize::from(kind / 8) % COMMANDS.len()].as_bytes(), &mut settings, &mut session)
            }
            5 => _ = session.handle_received(OPENINGS[usize::from(kind / 8) % OPENINGS.len()]),
            6 => {
                session.handle_resize((u16::from(kind / 8), bytes.len() as u16));
                session.handle_urgent(kind > 200);
            }
            _ => {
                now += Duration::from_millis(u64::from(kind) * 16);
                session.set_time(now);
                session.handle_timeout();
                assert!(session.poll_deadline().is_none_or(|deadline| deadline > now));
            }
        }
        while let Some((bytes, _)) = session.poll_transmit() {
            session.handle_transmitted(bytes.len());
        }
        transcript.feed(&std::mem::take(&mut session.output().screen), |line| assert!(!line.contains(&0x1b)));
        assert!(!session.poll_trace().contains('\x1b'));
        session.poll_notices();
    }
    session.finish();
}

/// Whatever is typed, printed and resized, nothing panics and hidden text is never written.
pub fn editor(input: &[u8]) {
    const HIDDEN: u8 = b'%';
    const EDITS: [Edit; 6] =
        [Edit::Erase, Edit::EraseWord, Edit::KillLine, Edit::KillToStart, Edit::Reprint, Edit::Search];
    let (mut editor, mut out) = (Editor::default(), Vec::new());
    for (kind, bytes) in steps(input) {
        let bytes = bytes.iter().copied().filter(|&byte| byte != HIDDEN);
        let variant = usize::from(kind / 8);
        match kind % 8 {
            0 | 1 => bytes.for_each(|byte| editor.key(byte, &mut out)),
            2 => editor.edit(EDITS[variant % EDITS.len()], &mut out),
            3 => {
                out.extend(bytes);
                editor.printed(&mut out, 0);
            }
            4 => {
                editor.take([Ending::Entered, Ending::Kept, Ending::Erased][variant % 3], &mut out);
                assert!(editor.is_empty());
                editor.new_line(&mut out);
            }
            5 => {
                let [ansi, soft_tabs, literal, reflows] = [1, 2, 4, 8].map(|bit| variant & bit == 0);
                editor.set_look(
                    Look {
                        size: (bytes.count() as u16, variant as u16 / 4),
                        ansi,
                        reflows,
                        soft_tabs,
                        literal,
                    },
                    &mut out,
                );
            }
            6 => {
                editor.set_echo(false, &mut out);
                std::iter::once(HIDDEN).chain(bytes).for_each(|byte| editor.key(byte, &mut out));
                editor.refresh(&mut out);
                editor.set_echo(true, &mut out);
            }
            _ => editor.notice(b"note\r\n", variant % 2 == 0, &mut out),
        }
        editor.refresh(&mut out);
        assert!(!out.contains(&HIDDEN));
        out.clear();
    }
}

/// Any file of commands is parsed or refused, with no control character in the refusal; what parses can run.
pub fn commands(input: &[u8]) {
    let target = Target::parse(b"h", None).unwrap_or_default();
    let mut settings = Settings::new();
    let mut session = Session::new(&settings, Surroundings::default(), true, Instant::now());
    let results = shell::script::parse("f", input, &environment);
    for result in results.into_iter().chain(shell::rc::parse("f", input, &target, 23, &environment)) {
        match result {
            Ok(statement) => {
                if let Action::Expect(pattern) = &statement.action {
                    let mut watch = Watch::default();
                    watch.feed(input);
                    watch.expect(pattern);
                }
                _ = shell::execute(&statement, &mut settings, Some(&mut session));
            }
            Err(mistake) => assert!(!mistake.contains('\x1b'), "{mistake:?}"),
        }
    }
    let line = String::from_utf8_lossy(input);
    assert!(line.is_char_boundary(shell::complete(&line).0));
}

#[cfg(test)]
mod tests {
    use crate::testing::{seeded, telnet_bytes};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_session_survives_anything(telnet in telnet_bytes(400), noise in any::<[u8; 32]>()) {
            super::session(&[&noise[..], &telnet].concat());
        }

        #[test]
        fn the_editor_survives_anything(input in prop::collection::vec(any::<u8>(), 0..600)) {
            super::editor(&input);
        }

        #[test]
        fn the_parser_survives_anything(text in r#"((set|send|expect|reply|open|DEFAULT|mode|-r|do|sb|escape|\$\{A\}|[ "'\\#\n\x1b]|\PC) ?){0,12}"#) {
            super::commands(text.as_bytes());
        }
    }
}
