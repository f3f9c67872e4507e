//! What a feature costs: our processor time to receive text with it, over the time without.

use crate::clients::{ComparedClient, RunningClient, STEP_TIMEOUT, is_readable};
use crate::data;
use crate::system::RepeatedBytes;
use crate::table::{ROUNDS, Selection, Table, medians};
use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

const COPIES: usize = 64;
const PROMPT: &[u8] = b"sw1#";
const EXPECT: [&str; 2] = ["--run", r"expect -r '^\S+#'"];
pub const COMMAND: &str = "show tech-support";

pub fn run(selection: &Selection) {
    let mut table = Table::new(selection, "Features: CPU time for 64 MiB", &["Off, ms", "On, ms", "Ratio"]);
    let folder = tempfile::tempdir().unwrap();
    let log = folder.path().join("log");
    let text = data::text("\r\n");
    let features: [(&str, &[&str]); 6] = [
        ("Text log", &["--log", log.to_str().unwrap()]),
        (r"Waiting in `expect -r '^\S+#'`", &EXPECT),
        ("`--encoding cp437`", &["--encoding", "cp437"]),
        ("`--encoding gbk`", &["--encoding", "gbk"]),
        ("`--exec`", &["--exec", COMMAND]),
        ("`--timestamps`", &["--timestamps"]),
    ];
    for (title, flags) in features {
        table.row(title, || {
            ratio(medians(ROUNDS, |_| {
                let times = [receive(&[], &text), receive(flags, &text)];
                if flags[0] == "--log" {
                    assert!(
                        count_lines(std::fs::File::open(&log).unwrap()) >= COPIES * count_lines(&text[..])
                    );
                    std::fs::remove_file(&log).unwrap();
                }
                times
            }))
        });
    }
}

/// Checks that the cost of a pattern grows only linearly when each byte comes in a read of its own.
pub fn byte_at_a_time(selection: &Selection) {
    let title = "Features: CPU time in `expect -r`, a byte at a time";
    let mut table = Table::new(selection, title, &["4,000 bytes, ms", "40,000 bytes, ms", "Ratio"]);
    for (title, text) in [("Lines of 80 columns", data::text("\n")), ("One endless word", vec![b'x'; 40_000])]
    {
        table.row(title, || {
            ratio(medians(3, |_| [4_000, 40_000].map(|size| receive_bytewise(&text[..size]))))
        });
    }
}

fn ratio([first, second]: [f64; 2]) -> Vec<String> {
    vec![format!("{first:.0}"), format!("{second:.0}"), format!("{:.1}", second / first)]
}

fn connect(flags: &[&str]) -> RunningClient {
    let [client, _] = ComparedClient::ours(&[&["-q"], flags].concat());
    RunningClient::connect(&client, None)
}

/// The client's processor time, in milliseconds, for receiving copies of `text` with these flags.
fn receive(flags: &[&str], text: &[u8]) -> f64 {
    let (running, source) = (connect(flags), RepeatedBytes::new(text));
    let send_text = |mut socket: &TcpStream| (0..COPIES).for_each(|_| source.send(&mut socket));
    let lines = std::thread::scope(|scope| {
        scope.spawn(|| {
            if flags.contains(&COMMAND) {
                act_as_device(&running.socket, send_text);
            } else {
                send_text(&running.socket);
                (&running.socket).write_all(PROMPT).unwrap();
            }
            _ = running.socket.shutdown(Shutdown::Write);
        });
        count_lines(&running.output)
    });
    assert_eq!(lines, COPIES * count_lines(text), "lines received with {flags:?}");
    running.finish()
}

/// Plays a device that needs no login, echoes each line at Enter, and runs `answer` for [`COMMAND`].
pub fn act_as_device(mut socket: &TcpStream, answer: impl Fn(&TcpStream)) {
    let (mut line, mut key) = (Vec::new(), [0]);
    socket.write_all(PROMPT).unwrap();
    while socket.read_exact(&mut key).is_ok() {
        match key[0] {
            b'\r' if line == b"exit" => return,
            b'\r' => {
                _ = socket.write_all(&[&line[..], b"\r\n"].concat());
                if std::mem::take(&mut line) == COMMAND.as_bytes() {
                    answer(socket);
                }
                _ = socket.write_all(PROMPT);
            }
            key @ b' '..=b'~' => line.push(key),
            _ => {}
        }
    }
}

/// Each byte is sent when the one before has come out, so that no two share a read.
fn receive_bytewise(text: &[u8]) -> f64 {
    let mut running = connect(&[&["--expect-timeout", "600"], &EXPECT[..]].concat());
    for &byte in text.iter().chain(b"\n").chain(PROMPT) {
        let mut seen = [0];
        running.socket.write_all(&[byte]).unwrap();
        assert!(is_readable(&running.output, STEP_TIMEOUT), "the data stopped");
        running.output.read_exact(&mut seen).unwrap();
        assert_eq!(seen, [byte]);
    }
    running.socket.shutdown(Shutdown::Write).unwrap();
    running.finish()
}

fn count_lines(mut from: impl Read) -> usize {
    let (mut buffer, mut lines) = (vec![0; data::MIB], 0);
    while let count @ 1.. = from.read(&mut buffer).unwrap() {
        lines += memchr::memchr_iter(b'\n', &buffer[..count]).count();
    }
    lines
}
