//! A small terminal server: it speaks Telnet to the client as one kind of server does, and passes plain
//! bytes, perhaps damaged, to a program behind it.

use std::io::{Read, Write};
use std::net::{Shutdown, TcpStream};

const IAC: u8 = 255;
const WILL: u8 = 251;
const WONT: u8 = 252;
const DO: u8 = 253;
const DONT: u8 = 254;

/// How the server treats Telnet's BINARY option.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ServerKind {
    NoTelnet,
    AgreesToBinary,
    /// It never answers, and passes CR unchanged, as QEMU does.
    IgnoresBinary,
    /// It never answers, and keeps to CR NUL.
    IgnoresBinaryStrictly,
    RefusesBinary,
}

impl ServerKind {
    pub const ALL: [Self; 5] = [
        Self::NoTelnet,
        Self::AgreesToBinary,
        Self::IgnoresBinary,
        Self::IgnoresBinaryStrictly,
        Self::RefusesBinary,
    ];

    fn stuffs(self) -> bool {
        matches!(self, Self::IgnoresBinaryStrictly | Self::RefusesBinary)
    }

    fn answer(self, verb: u8) -> Option<u8> {
        match (self, verb) {
            (Self::AgreesToBinary, WILL) => Some(DO),
            (Self::AgreesToBinary, DO) => Some(WILL),
            (Self::AgreesToBinary, WONT) | (Self::RefusesBinary, WILL) => Some(DONT),
            (Self::AgreesToBinary, DONT) | (Self::RefusesBinary, DO) => Some(WONT),
            _ => None,
        }
    }
}

/// Greets the client with "hello". With `damage`, every so many bytes one is flipped or dropped, in turn.
pub fn start(client: TcpStream, program: TcpStream, kind: ServerKind, damage: Option<usize>) {
    let speaks_telnet = kind != ServerKind::NoTelnet;
    (&client).write_all(if speaks_telnet { b"\xff\xfb\x03hello\r\n" } else { b"hello\r\n" }).unwrap();
    let [to_client, answers, from_program] =
        [&client, &client, &program].map(|socket| socket.try_clone().unwrap());
    let (mut outward, mut inward) = (damager(damage), damager(damage));
    pump(from_program, to_client, move |byte, out| match outward(byte) {
        Some(IAC) if speaks_telnet => out.extend([IAC, IAC]),
        Some(b'\r') if kind.stuffs() => out.extend(b"\r\0"),
        byte => out.extend(byte),
    });
    let (mut command, mut last) = (Vec::new(), 0);
    pump(client, program, move |byte, out| {
        command.push(byte);
        match command[..] {
            [IAC] | [IAC, WILL..=DONT] if speaks_telnet => return,
            [IAC, verb, 0] => _ = kind.answer(verb).map(|answer| (&answers).write_all(&[IAC, answer, 0])),
            [0] if last == b'\r' && kind.stuffs() => {}
            [_] | [IAC, IAC] => out.extend(inward(byte)),
            _ => {}
        }
        command.clear();
        last = byte;
    });
}

fn damager(every: Option<usize>) -> impl FnMut(u8) -> Option<u8> {
    let mut count = 0_usize;
    move |byte| {
        count += 1;
        match every.filter(|&every| count.is_multiple_of(every)) {
            Some(every) => (count / every % 2 == 1).then_some(byte ^ 0x20),
            None => Some(byte),
        }
    }
}

fn pump(mut from: TcpStream, mut to: TcpStream, mut convert: impl FnMut(u8, &mut Vec<u8>) + Send + 'static) {
    std::thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(count @ 1..) = from.read(&mut buffer) {
            let mut out = Vec::new();
            buffer[..count].iter().for_each(|&byte| convert(byte, &mut out));
            _ = to.write_all(&out);
        }
        _ = to.shutdown(Shutdown::Write);
    });
}
