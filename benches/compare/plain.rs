//! A plain connection, beside nc and the other Telnet clients.

use crate::clients::{Client, Program, Running, listen};
use crate::data::{self, Expected, MIB};
use crate::pty::Pty;
use crate::table::{ROUNDS, Sample, Selection, Table, compare, median, medians};
use rustix::termios;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

const CHARACTER_MODE: &[u8] = b"\xff\xfb\x01\xff\xfb\x03";
const BINARY: &[u8] = b"\xff\xfb\x00\xff\xfd\x00";
/// plink offers options unasked, and edits or not by the answers.
const LINE_MODE: &[u8] = b"\xff\xfc\x01\xff\xfc\x03";
/// How much goes through a pipe.
pub const BULK: usize = 256 * MIB;

pub fn run(selection: &Selection) {
    let mut clients = Vec::from(Client::ours(&[]));
    clients.extend([
        Client::new("nc", Program::Relay("nc.openbsd"), &["127.0.0.1", "PORT"]),
        Client::new("GNU", Program::Telnet("inetutils-telnet"), &["127.0.0.1", "PORT"]),
        Client::new("netkit", Program::Telnet("telnet-ssl"), &["127.0.0.1", "PORT"]),
        Client::new("BusyBox", Program::Telnet("busybox"), &["telnet", "127.0.0.1", "PORT"]),
        Client::new(
            "plink",
            Program::Telnet("plink"),
            &["-telnet", "-no-sanitise-stdout", "127.0.0.1", "-P", "PORT"],
        ),
    ]);
    let mut table = Table::of_clients(selection, "Plain connection", &clients);
    let mut row = |title, rounds, run: &dyn Fn(&Client, bool) -> Sample| {
        table.row(title, || compare(&clients, rounds, run));
    };
    row("Receive text to a pipe, MiB/s", ROUNDS, &|client, thorough| {
        receive_text(&Running::start(client, None, LINE_MODE), client.share(BULK), thorough)
    });
    row("Receive BINARY to a pipe, MiB/s", ROUNDS, &|client, thorough| {
        let running = Running::start(client, None, BINARY);
        receive_binary(client, &running, data::random(), client.share(BULK), thorough)
    });
    row("Send text from a pipe, MiB/s", ROUNDS, &|client, thorough| {
        send_text(&Running::start(client, None, LINE_MODE), client.share(BULK), thorough)
    });
    row("Receive to a pty, character mode, MiB/s", ROUNDS, &|client, thorough| {
        receive_text(&in_character_mode(client), 8 * MIB, thorough)
    });
    row("Receive to a pty, line mode, MiB/s", ROUNDS, &|client, thorough| {
        receive_text(&Running::start(client, Some(Pty::open()), LINE_MODE), 8 * MIB, thorough)
    });
    row("Keystroke to echo, µs", 2 * ROUNDS + 1, &|client, _| keystroke(client));
    row("Start to connect, µs", 201, &|client, _| Running::connect(client, None).microseconds().into());
    row("Peak memory when connected, KiB", ROUNDS, &|client, _| {
        in_character_mode(client).figure("VmHWM").into()
    });
    row("Private memory when connected, KiB", 3, &|client, _| {
        in_character_mode(client).figure("RssAnon").into()
    });
    row("Wake-ups in 1 s idle", 1, &|client, _| wake_ups(client).into());

    let mut table = Table::new(selection, "No client", &["MiB/s"]);
    table.row("The benchmark's own limit", || vec![format!("{:.0}", medians(ROUNDS, |_| [ceiling()])[0])]);
}

pub fn scaling(selection: &Selection) {
    let columns = ["64 MiB, ms", "640 MiB, ms", "Ratio", "Peak KiB at 64", "Peak KiB at 640"];
    let mut table = Table::new(selection, "Scaling", &columns);
    let [client, _] = Client::ours(&[]);
    for (title, is_text) in [("Text", true), ("All IAC", false)] {
        let sample = |size: usize, thorough| {
            let running = Running::start(&client, None, if is_text { LINE_MODE } else { BINARY });
            let sample = match is_text {
                true => receive_text(&running, size * MIB, thorough),
                false => receive_binary(&client, &running, vec![255; MIB / 2], size * MIB, thorough),
            };
            assert!(sample.intact, "our client changed the data");
            (1000.0 * size as f64 / sample.value, running.figure("VmHWM"))
        };
        table.row(title, || {
            let [small, large, small_peak, large_peak] = medians(5, |thorough| {
                let (small, large) = (sample(64, thorough), sample(640, false));
                [small.0, large.0, small.1, large.1]
            });
            let figures = [(small, 0), (large, 0), (large / small, 1), (small_peak, 0), (large_peak, 0)];
            figures.map(|(figure, decimals)| format!("{figure:.decimals$}")).into()
        });
    }
}

/// nc leaves the terminal as it finds it, so it is given a raw one.
fn in_character_mode(client: &Client) -> Running {
    let pty = Pty::open();
    if !client.speaks_telnet() {
        let mut modes = termios::tcgetattr(&pty.slave).unwrap();
        modes.make_raw();
        termios::tcsetattr(&pty.slave, termios::OptionalActions::Now, &modes).unwrap();
    }
    Running::start(client, Some(pty), CHARACTER_MODE)
}

pub fn receive_text(running: &Running, size: usize, thorough: bool) -> Sample {
    let text = data::text("\r\n");
    Expected::text(&text, size, thorough).relay(&text, &running.socket, &running.output)
}

pub fn send_text(running: &Running, size: usize, thorough: bool) -> Sample {
    let text = data::text("\n");
    Expected::text(&text, size, thorough).relay(&text, &running.input, &running.socket)
}

fn receive_binary(client: &Client, running: &Running, block: Vec<u8>, size: usize, thorough: bool) -> Sample {
    let wire: Vec<u8> =
        block.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == 255))).collect();
    let forms = vec![if client.speaks_telnet() { block } else { wire.clone() }];
    Expected { forms, copies: size / MIB, thorough }.relay(&wire, &running.socket, &running.output)
}

/// The same server and reader, joined by a socket.
fn ceiling() -> f64 {
    let (listener, text) = (listen(), data::text("\r\n"));
    let reader = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    Expected::text(&text, BULK, false).relay(&text, &listener.accept().unwrap().0, reader).value
}

/// The median of many round trips: terminal, client, server, client, terminal.
fn keystroke(client: &Client) -> Sample {
    let mut running = in_character_mode(client);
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
    Sample { value, intact }
}

fn wake_ups(client: &Client) -> f64 {
    let running = in_character_mode(client);
    let before = running.figure("voluntary_ctxt_switches");
    std::thread::sleep(Duration::from_secs(1));
    running.figure("voluntary_ctxt_switches") - before
}
