//! A plain connection, beside nc and the other Telnet clients.

use crate::clients::{ClientProgram, ComparedClient, RunningClient, listen};
use crate::data::{self, ExpectedData, MIB};
use crate::pty::Pty;
use crate::table::{ROUNDS, Sample, Selection, Table, compare, median, medians};
use rustix::termios;
use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

/// WILL ECHO and WILL SGA.
const CHARACTER_MODE: &[u8] = b"\xff\xfb\x01\xff\xfb\x03";
/// WILL BINARY and DO BINARY.
const BINARY: &[u8] = b"\xff\xfb\x00\xff\xfd\x00";
/// WONT ECHO and WONT SGA. plink asks for both unprompted, and edits lines only once they are refused.
const LINE_MODE: &[u8] = b"\xff\xfc\x01\xff\xfc\x03";
/// How much goes through a pipe.
pub const BULK: usize = 256 * MIB;

pub fn run(selection: &Selection) {
    let mut clients = Vec::from(ComparedClient::ours(&[]));
    clients.extend([
        ComparedClient::new("nc", ClientProgram::Relay("nc.openbsd"), &["127.0.0.1", "PORT"]),
        ComparedClient::new("GNU", ClientProgram::Telnet("inetutils-telnet"), &["127.0.0.1", "PORT"]),
        ComparedClient::new("netkit", ClientProgram::Telnet("telnet-ssl"), &["127.0.0.1", "PORT"]),
        ComparedClient::new("BusyBox", ClientProgram::Telnet("busybox"), &["telnet", "127.0.0.1", "PORT"]),
        ComparedClient::new(
            "plink",
            ClientProgram::Telnet("plink"),
            &["-telnet", "-no-sanitise-stdout", "127.0.0.1", "-P", "PORT"],
        ),
    ]);
    let mut table = Table::of_clients(selection, "Plain connection", &clients);
    let mut row = |title, rounds, run: &dyn Fn(&ComparedClient, bool) -> Sample| {
        table.row(title, || compare(&clients, rounds, run));
    };
    row("Receive text to a pipe, MiB/s", ROUNDS, &|client, compare_bytes| {
        receive_text(&RunningClient::start(client, None, LINE_MODE), client.data_size(BULK), compare_bytes)
    });
    row("Receive BINARY to a pipe, MiB/s", ROUNDS, &|client, compare_bytes| {
        let running = RunningClient::start(client, None, BINARY);
        receive_binary(client, &running, data::random(), client.data_size(BULK), compare_bytes)
    });
    row("Send text from a pipe, MiB/s", ROUNDS, &|client, compare_bytes| {
        send_text(&RunningClient::start(client, None, LINE_MODE), client.data_size(BULK), compare_bytes)
    });
    row("Receive to a pty, character mode, MiB/s", ROUNDS, &|client, compare_bytes| {
        receive_text(&in_character_mode(client), 8 * MIB, compare_bytes)
    });
    row("Receive to a pty, line mode, MiB/s", ROUNDS, &|client, compare_bytes| {
        receive_text(&RunningClient::start(client, Some(Pty::open()), LINE_MODE), 8 * MIB, compare_bytes)
    });
    row("Keystroke to echo, µs", 2 * ROUNDS + 1, &|client, _| keystroke(client));
    row("Start to connect, µs", 201, &|client, _| {
        RunningClient::connect(client, None).microseconds().into()
    });
    row("Peak memory when connected, KiB", ROUNDS, &|client, _| {
        in_character_mode(client).figure("VmHWM").into()
    });
    row("Private memory when connected, KiB", 3, &|client, _| {
        in_character_mode(client).figure("RssAnon").into()
    });
    row("Wake-ups in 1 s idle", 1, &|client, _| wake_ups(client).into());

    let mut table = Table::new(selection, "Plain connection without a client", &["MiB/s"]);
    table.row("The benchmark's own limit", || {
        vec![format!("{:.0}", medians(ROUNDS, |_| [rate_without_client()])[0])]
    });
}

/// Checks that ten times the data takes ten times as long, and no more memory.
pub fn scaling(selection: &Selection) {
    let columns = ["64 MiB, ms", "640 MiB, ms", "Ratio", "Peak KiB at 64", "Peak KiB at 640"];
    let mut table = Table::new(selection, "Scaling", &columns);
    let [client, _] = ComparedClient::ours(&[]);
    for (title, is_text) in [("Text", true), ("All IAC", false)] {
        let sample = |size: usize, compare_bytes| {
            let running = RunningClient::start(&client, None, if is_text { LINE_MODE } else { BINARY });
            let sample = match is_text {
                true => receive_text(&running, size * MIB, compare_bytes),
                false => receive_binary(&client, &running, vec![255; MIB / 2], size * MIB, compare_bytes),
            };
            assert!(sample.intact, "our client changed the data");
            (1000.0 * size as f64 / sample.value, running.figure("VmHWM"))
        };
        table.row(title, || {
            let [small, large, small_peak, large_peak] = medians(5, |compare_bytes| {
                let (small, large) = (sample(64, compare_bytes), sample(640, false));
                [small.0, large.0, small.1, large.1]
            });
            let figures = [(small, 0), (large, 0), (large / small, 1), (small_peak, 0), (large_peak, 0)];
            figures.map(|(figure, decimals)| format!("{figure:.decimals$}")).into()
        });
    }
}

/// Starts the client on a pty in character mode. nc leaves the terminal as it finds it, so it is given a raw one.
pub fn in_character_mode(client: &ComparedClient) -> RunningClient {
    let pty = Pty::open();
    if !client.speaks_telnet() {
        let mut modes = termios::tcgetattr(&pty.slave).unwrap();
        modes.make_raw();
        termios::tcsetattr(&pty.slave, termios::OptionalActions::Now, &modes).unwrap();
    }
    RunningClient::start(client, Some(pty), CHARACTER_MODE)
}

pub fn receive_text(running: &RunningClient, size: usize, compare_bytes: bool) -> Sample {
    let text = data::text("\r\n");
    ExpectedData::text(&text, size, compare_bytes).relay(&text, &running.socket, &running.output)
}

pub fn send_text(running: &RunningClient, size: usize, compare_bytes: bool) -> Sample {
    let text = data::text("\n");
    ExpectedData::text(&text, size, compare_bytes).relay(&text, &running.input, &running.socket)
}

fn receive_binary(
    client: &ComparedClient,
    running: &RunningClient,
    block: Vec<u8>,
    size: usize,
    compare_bytes: bool,
) -> Sample {
    let wire: Vec<u8> =
        block.iter().flat_map(|&byte| std::iter::repeat_n(byte, 1 + usize::from(byte == 255))).collect();
    let forms = vec![if client.speaks_telnet() { block } else { wire.clone() }];
    ExpectedData { forms, copies: size / MIB, compare_bytes }.relay(&wire, &running.socket, &running.output)
}

/// The rate in MiB/s of the same server and reader, joined directly by a socket.
fn rate_without_client() -> f64 {
    let (listener, text) = (listen(), data::text("\r\n"));
    let reader = TcpStream::connect(listener.local_addr().unwrap()).unwrap();
    ExpectedData::text(&text, BULK, false).relay(&text, &listener.accept().unwrap().0, reader).value
}

/// The median of many round trips: terminal, client, server, client, terminal.
fn keystroke(client: &ComparedClient) -> Sample {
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

fn wake_ups(client: &ComparedClient) -> f64 {
    let running = in_character_mode(client);
    let before = running.figure("voluntary_ctxt_switches");
    std::thread::sleep(Duration::from_secs(1));
    running.figure("voluntary_ctxt_switches") - before
}
