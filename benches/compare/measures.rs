//! One sample of each measure.

use crate::clients::{Client, Running, is_readable, listen};
use crate::pty::Pty;
use crate::{MIB, median};
use rustix::termios;
use std::fs::File;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::os::fd::AsFd;
use std::process::Stdio;
use std::time::{Duration, Instant};

const CHARACTER_MODE: &[u8] = b"\xff\xfb\x01\xff\xfb\x03";
const BINARY: &[u8] = b"\xff\xfb\x00\xff\xfd\x00";
/// plink offers options unasked, and edits or not by the answers.
const LINE_MODE: &[u8] = b"\xff\xfc\x01\xff\xfc\x03";
const END: &[u8] = b"<<the end of the data>>";

#[derive(Default)]
pub struct Sample {
    pub value: f64,
    /// The bytes arrived, apart from the line ends that Telnet may convert.
    pub intact: bool,
    pub peak_kib: u64,
}

fn figure(value: f64) -> Sample {
    Sample { value, intact: true, peak_kib: 0 }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    /// Lines of 80 columns.
    Text,
    Random,
    Iac,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Screen {
    Pipe,
    CharacterMode,
    LineMode,
}

/// About one MiB, which is sent over and over.
fn block(content: Content, line_end: &[u8]) -> Vec<u8> {
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    let mut random = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
        (state >> 56) as u8
    };
    match content {
        Content::Text => {
            let mut line = || [&[0; 80].map(|_| b' ' + random() % 95)[..], line_end].concat();
            (0..MIB / (80 + line_end.len())).flat_map(|_| line()).collect()
        }
        Content::Random => (0..MIB).map(|_| random()).collect(),
        Content::Iac => vec![255; MIB / 2],
    }
}

/// Sends `blocks` copies with sendfile, which costs the sender almost nothing, and times their arrival.
fn transfer(
    block: &[u8],
    blocks: usize,
    to: impl AsFd + Write + Send,
    from: impl AsFd + Read,
    keep: bool,
) -> (f64, Arrival) {
    let mut source = File::from(rustix::fs::memfd_create("data", rustix::fs::MemfdFlags::CLOEXEC).unwrap());
    source.write_all(block).unwrap();
    let mut to = to;
    let started = Instant::now();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            for _ in 0..blocks {
                let mut offset = 0;
                while let left @ 1.. = block.len() - offset as usize {
                    rustix::fs::sendfile(&to, &source, Some(&mut offset), left).unwrap();
                }
            }
            to.write_all(&[END, b"\r\n"].concat()).unwrap();
        });
        let arrival = arrive(from, keep);
        ((block.len() * blocks) as f64 / MIB as f64 / started.elapsed().as_secs_f64(), arrival)
    })
}

struct Arrival {
    count: usize,
    /// Kept only in the round that compares every byte.
    bytes: Option<Vec<u8>>,
}

fn arrive(mut from: impl AsFd + Read, keep: bool) -> Arrival {
    let (mut buffer, mut last) = (vec![0; MIB], Vec::new());
    let mut arrival = Arrival { count: 0, bytes: keep.then(Vec::new) };
    loop {
        assert!(!keep || is_readable(&from, Duration::from_secs(20)), "the data stopped");
        let count = from.read(&mut buffer).unwrap();
        assert!(count > 0, "the client ended early");
        arrival.count += count;
        arrival.bytes.iter_mut().for_each(|bytes| bytes.extend(&buffer[..count]));
        last.drain(..last.len().saturating_sub(64));
        last.extend(&buffer[count.saturating_sub(64)..count]);
        if let Some(at) = memchr::memmem::find(&last, END) {
            arrival.count -= last.len() - at;
            return arrival;
        }
    }
}

impl Arrival {
    /// Whether it is `blocks` copies of one of the `forms`.
    fn is_one_of(&self, forms: &[Vec<u8>], blocks: usize) -> bool {
        forms.iter().any(|form| {
            let same = |bytes: &Vec<u8>| bytes[..self.count].chunks(form.len()).all(|chunk| chunk == form);
            self.count == form.len() * blocks && self.bytes.as_ref().is_none_or(same)
        })
    }
}

/// The text with each line end that a client or a terminal driver may give it.
fn text_forms(text: &[u8]) -> Vec<Vec<u8>> {
    let text = String::from_utf8_lossy(text).replace('\r', "");
    ["\n", "\r\n", "\r\r\n", "\r\0"].map(|end| text.replace('\n', end).into_bytes()).into()
}

/// nc leaves the terminal as it finds it, so for character mode it is given a raw one.
fn terminal(client: &Client, character_mode: bool) -> Pty {
    let pty = Pty::open();
    if character_mode && !client.speaks_telnet {
        let mut modes = termios::tcgetattr(&pty.slave).unwrap();
        modes.make_raw();
        termios::tcsetattr(&pty.slave, termios::OptionalActions::Now, &modes).unwrap();
    }
    pty
}

pub fn receive(client: &Client, content: Content, screen: Screen, size: usize, check: bool) -> Sample {
    let opening = match (content, screen) {
        (Content::Text, Screen::CharacterMode) => CHARACTER_MODE,
        (Content::Text, _) => LINE_MODE,
        _ => BINARY,
    };
    let data = block(content, b"\r\n");
    let wire: Vec<u8> =
        data.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == 255))).collect();
    let pty = (screen != Screen::Pipe).then(|| terminal(client, screen == Screen::CharacterMode));
    let running = Running::start(client, pty, opening);
    let (value, arrival) = transfer(&wire, size / MIB, &running.socket, &running.output, check);
    let forms = if content == Content::Text {
        text_forms(&data)
    } else {
        vec![if client.speaks_telnet { data } else { wire }]
    };
    Sample { value, intact: arrival.is_one_of(&forms, size / MIB), peak_kib: running.figure("VmHWM") }
}

pub fn send(client: &Client, size: usize, check: bool) -> Sample {
    let data = block(Content::Text, b"\n");
    let running = Running::start(client, None, LINE_MODE);
    let (value, arrival) = transfer(&data, size / MIB, &running.input, &running.socket, check);
    Sample { intact: arrival.is_one_of(&text_forms(&data), size / MIB), ..figure(value) }
}

/// What the benchmark itself can move through a socket.
pub fn ceiling(size: usize) -> f64 {
    let listener = listen();
    let reader = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    transfer(&block(Content::Text, b"\r\n"), size / MIB, &listener.accept().unwrap().0, reader, false).0
}

/// The median of many round trips: terminal, client, server, client, terminal.
pub fn keystroke(client: &Client) -> Sample {
    let mut running = Running::start(client, Some(terminal(client, true)), CHARACTER_MODE);
    let mut intact = true;
    let times = (0..1000).map(|round| {
        let (key, mut seen) = ([b'a' + (round % 26) as u8], [0]);
        let started = Instant::now();
        running.input.write_all(&key).unwrap();
        running.socket.read_exact(&mut seen).unwrap();
        running.socket.write_all(&seen).unwrap();
        running.output.read_exact(&mut seen).unwrap();
        intact &= seen == key;
        started.elapsed().as_secs_f64() * 1e6
    });
    let value = median(times.collect());
    Sample { intact, ..figure(value) }
}

pub fn start(client: &Client) -> Sample {
    let listener = listen();
    let mut command = client.command(&listener);
    command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let started = Instant::now();
    let mut child = command.spawn().unwrap();
    let _connection = listener.accept().unwrap();
    let elapsed = started.elapsed();
    child.kill().unwrap();
    child.wait().unwrap();
    figure(elapsed.as_secs_f64() * 1e6)
}

pub fn memory(client: &Client) -> Sample {
    figure(Running::start(client, Some(terminal(client, true)), CHARACTER_MODE).figure("VmHWM") as f64)
}

pub fn wake_ups(client: &Client) -> Sample {
    let running = Running::start(client, Some(terminal(client, true)), CHARACTER_MODE);
    let before = running.figure("voluntary_ctxt_switches");
    std::thread::sleep(Duration::from_secs(2));
    figure((running.figure("voluntary_ctxt_switches") - before) as f64)
}
