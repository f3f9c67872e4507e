//! Uploads and downloads, offers from `sz` and `rz`, and `attach`.

mod attach;
#[path = "../../src/fuzzing/transfers/frames.rs"]
mod frames;
mod real;
mod relay;

use crate::support::*;
use frames::{block, header, subpacket};
use relay::ServerKind;
use std::path::Path;

const CANCEL: &str = "\x18\x18\x18\x18\x18\x18\x18\x18";
const ZRQINIT: u8 = 0;
const ZRINIT: u8 = 1;
const ZFILE: u8 = 4;
const ZFIN: u8 = 8;
const ZRPOS: u8 = 9;
const ZDATA: u8 = 10;
const ZEOF: u8 = 11;
/// How our ZRINIT begins.
const READY: &str = "**\x18B01";

/// Every byte value, the pairs that Telnet and terminals treat specially, and noise. XMODEM adds no padding.
fn awkward_bytes(kibibytes: usize) -> Vec<u8> {
    let noise = std::iter::successors(Some(1_u64), |state| {
        Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1))
    });
    let start = (0..=255).chain(*b"\r\0\r\n\r\r\xff\xff\xff\xf2\x1d\x03\x18\x18\x18\x18\x18\r");
    start.chain(noise.map(|state| (state >> 56) as u8)).take(kibibytes << 10).collect()
}

/// Our client, quiet, with these commands.
fn quiet_client(flags: &[&str], commands: &[&str]) -> Setup {
    let runs = commands.iter().flat_map(|command| ["--run", command]);
    telnet(&["-q"].into_iter().chain(flags.iter().copied()).chain(runs).collect::<Vec<_>>())
}

fn names(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).unwrap();
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[track_caller]
fn assert_holds(client: &Client, name: &str, wanted: &[u8]) {
    assert!(std::fs::read(client.path(name)).unwrap() == wanted, "{name} differs");
}

/// As `sz`, once our ZRINIT is due: offers a file and sends its first `data`.
fn begin_file(server: &mut Server, label: &str, data: &[u8]) {
    server.net.expect(READY);
    server.send(header(ZFILE, 0)).send(subpacket(label.as_bytes(), b'k')).net.expect(header(ZRPOS, 0));
    server
        .send(header(ZDATA, 0))
        .send(data.chunks(1024).flat_map(|part| subpacket(part, b'i')).collect::<Vec<_>>());
}

fn end_file(server: &mut Server, size: u32) {
    server.send(subpacket(b"", b'h')).send(header(ZEOF, size)).net.expect(READY);
    server.send(header(ZFIN, 0)).net.expect(header(ZFIN, 0));
}

#[test]
fn every_byte_value_crosses_every_kind_of_server_in_both_directions() {
    let data = awkward_bytes(5);
    let there_and_back = |kind, protocol: &str| {
        let place = |name| if protocol.starts_with('x') { name } else { "" };
        let bare = protocol.trim_end_matches("-1k");
        let [up, down] = [("out", "back"), ("back", "out")].map(|(sent, received)| {
            [format!("upload {protocol} {sent}"), format!("download {bare} {}", place(received))]
        });
        // The settings that would change text must not touch a file.
        let flags = ["--encoding", "cp437", "--log", "log"];
        let mut near =
            quiet_client(&flags, &["expect hello", &up[0], &up[1], "quit"]).file("out", &data).reading("");
        let mut far = quiet_client(&["--raw"], &[&down[1], &down[0], "quit"]).file("back", &data).reading("");
        relay::start(near.accept().socket, far.accept().socket, kind, None);
        assert_eq!((near.status(), near.err.text()), (0, String::new()), "{kind:?} {protocol}");
        assert_eq!((far.status(), far.err.text()), (0, String::new()), "{kind:?} {protocol}");
        assert_holds(&far, "out", &data);
        assert_holds(&near, "back", &data);
        // A request that comes between two commands is shown, but nothing of a file.
        for text in [near.out.text(), near.read("log")] {
            assert!(text.starts_with("hello") && text.len() < 100, "{kind:?} {protocol}: {text:?}");
        }
    };
    std::thread::scope(|scope| {
        for kind in ServerKind::ALL {
            scope.spawn(move || {
                ["xmodem-1k", "ymodem", "zmodem"].map(|protocol| there_and_back(kind, protocol))
            });
        }
    });
}

#[test]
fn a_request_that_came_before_the_command_is_answered_and_the_session_goes_on() {
    let (mut client, mut server) = telnet(&[]).file("a", "1").on_terminal().in_character_mode();
    server.send("## Ready\r\nC");
    client.out.expect("Ready\r\nC");
    client.command("upload xmodem a");
    server.net.expect(block(1, b"1", 0x1a));
    server.send("\x06").net.expect("\x04");
    server.send("\x06## Total Size = 1\r\n=> ");
    client.out.expect("## Total Size = 1\r\n=> ");
    client.types("boot\r");
    server.net.expect("boot\r");
    assert!(
        client.command("quit").status() == 0
            && client.is_restored()
            && client.out.text().contains("Sent a: 1 B")
    );
}

#[test]
fn a_failure_says_why_and_fails_the_script() {
    for (command, answer, why) in [
        ("upload ymodem a /dev/null", "", "cannot read /dev/null: it is not a regular file"),
        ("download xmodem a", "", "never overwrites"),
        ("download zmodem missing", "", "cannot download into missing"),
        ("upload xmodem a", CANCEL, "the receiver cancelled"),
    ] {
        let mut client = quiet_client(&[], &[command, "sendline on"]).file("a", "1").reading("");
        let mut server = client.accept();
        server.send(answer);
        let (status, _, err) = client.outcome();
        assert!(status == 1 && err.contains(why), "{command}: {status} {err}");
        assert_eq!(server.net.rest(), b"");
    }
}

#[test]
fn a_lost_connection_leaves_no_file() {
    let mut client = quiet_client(&[], &["download zmodem"]).on_pipes();
    begin_file(&mut client.accept(), "a\x00999999", &awkward_bytes(100));
    let (status, out, err) = client.outcome();
    assert!(status == 1 && out.is_empty() && err.contains("download failed"), "{status} {out} {err}");
    assert!(names(&client.path("")).is_empty());
}

#[test]
fn a_signal_leaves_no_file() {
    let mut client = quiet_client(&[], &["download zmodem"]).on_pipes();
    let mut server = client.accept();
    begin_file(&mut server, "a\x00999999", &awkward_bytes(100));
    assert_eq!(names(&client.path("")), [".a.part"]);
    assert_eq!(client.signal(rustix::process::Signal::TERM).status(), -libc::SIGTERM);
    assert!(names(&client.path("")).is_empty());
}

#[test]
fn a_full_disk_is_reported_and_the_sender_is_stopped() {
    let mut client = shell("ulimit -f 8; exec telnet -q --run 'download zmodem' 127.0.0.1 PORT").on_pipes();
    let mut server = client.accept();
    begin_file(&mut server, "a\x00999999", &awkward_bytes(70));
    server.net.expect(CANCEL);
    let (status, _, err) = client.outcome();
    assert!(status == 1 && err.contains("cannot write ./a: File too large"), "{status} {err}");
    assert!(names(&client.path("")).is_empty());
}

#[test]
fn a_download_stays_in_its_folder_and_overwrites_nothing() {
    let mut client = shell("mkdir in; echo old >in/a; exec telnet -q --run 'download zmodem ~/in' --run 'expect done' --run quit 127.0.0.1 PORT").on_pipes();
    let mut server = client.accept();
    begin_file(&mut server, "../a\x003 0 100755", b"new");
    end_file(&mut server, 3);
    server.send("done");
    let (status, out, err) = client.outcome();
    assert!(status == 0 && out == "done" && err.contains("../a was saved as a.1"), "{status} {out} {err}");
    assert_eq!(
        (names(&client.path("")), client.read("in/a"), client.read("in/a.1")),
        (vec!["in".into()], "old\n".into(), "new".into())
    );
}

#[test]
fn a_terminal_shows_a_bar_and_ctrl_c_stops_both_sides() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    client.command("download zmodem");
    begin_file(&mut server, "image.bin\x00409600", &awkward_bytes(100));
    client.shows(|rows| {
        rows.iter().any(|row| row.starts_with("image.bin [###") && row.contains("25% 100.0 KiB"))
    });
    client.types("\x03");
    server.net.expect(CANCEL);
    server.send(subpacket(b"still on the way", b'i')).send(CANCEL).send("remote$ ");
    client.out.expect("remote$ ");
    client.shows(|rows| {
        rows.iter().any(|row| row.contains("cancelled")) && !rows.iter().any(|row| row.contains("25%"))
    });
    client.types("ls\r");
    server.net.expect("ls\r\n");
    assert!(!client.out.text().contains("on the way") && names(&client.path("")).is_empty());
}

#[test]
fn an_offer_is_announced_and_can_be_cancelled_or_accepted() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    server.send(header(ZRINIT, 0x23 << 24));
    client.out.expect("upload zmodem");
    client.types("\x03");
    server.net.next_is(CANCEL).expect("\x08");
    server.send("rz\r").send(header(ZRQINIT, 0));
    client.out.expect("download zmodem");
    client.command("download zmodem");
    begin_file(&mut server, "a\x002", b"hi");
    end_file(&mut server, 2);
    server.send("OOremote$ ");
    client.out.expect("remote$ ");
    assert!(client.read("a") == "hi" && !client.out.text().contains("OO"));
}

#[test]
fn a_download_folder_accepts_one_offer_after_another() {
    let (mut client, mut server) = shell("mkdir in; exec telnet 127.0.0.1 PORT").on_terminal().connected();
    client.command("set download-folder in");
    for (name, before) in [("a", "rz\r"), ("b", "OOrz\r")] {
        server.send([before.as_bytes(), &header(ZRQINIT, 0)].concat());
        begin_file(&mut server, &format!("{name}\x002"), b"hi");
        end_file(&mut server, 2);
    }
    server.send("OOremote$ ");
    client.out.expect("remote$ ");
    assert_eq!(names(&client.path("in")), ["a", "b"]);
}

#[test]
fn redirected_output_is_never_interpreted() {
    let mut client = quiet_client(&["--download-folder", "."], &["expect end", "quit"]).on_pipes();
    let (mut server, offer) = (client.accept(), [&header(ZRQINIT, 0)[..18], b" end"].concat());
    server.send(&offer);
    assert_eq!((client.status(), &client.out.all, client.err.text()), (0, &offer, String::new()));
    assert!(server.net.rest().is_empty() && names(&client.path("")).is_empty());
}
