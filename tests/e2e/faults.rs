//! Servers, readers and terminals that fail or misbehave.

use crate::support::*;
use rustix::process::Signal;
use std::io::Write;
use std::net::Shutdown;
use std::time::Duration;

/// Far above what a debug build needs, and far below what the floods here would take if kept.
const MEMORY_LIMIT_KIB: u64 = 24_000;

/// Sends `unit` over and over until the client stops reading, or 100 MB.
fn flood(server: &mut Server, unit: &[u8]) {
    let block = unit.repeat(100_000 / unit.len() + 1);
    server.socket.set_write_timeout(Some(Duration::from_millis(500))).unwrap();
    _ = (0..1000).try_for_each(|_| server.socket.write_all(&block));
}

#[test]
fn everything_received_is_printed_before_a_reset() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    client.signal(Signal::STOP);
    eventually("it stops", || client.is_stopped());
    server.say("'last' IAC DO NAWS 'words' CR");
    server.reset();
    let (status, out, err) = client.signal(Signal::CONT).outcome();
    assert!(
        status == 1 && out.ends_with("lastwords\r") && err.contains("reset by peer"),
        "{status} {out} {err}"
    );
}

#[test]
fn a_close_with_input_unsent_is_an_error() {
    let (mut client, server) = telnet(&[]).reading("x".repeat(20 << 20)).connected();
    drop(server);
    let (status, _, err) = client.outcome();
    assert!(status == 1 && err.contains("input unsent"), "{err}");
}

#[test]
fn a_close_that_loses_only_our_replies_is_clean() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    client.signal(Signal::STOP);
    eventually("it stops", || client.is_stopped());
    server.say("IAC DO NAWS 'busy'").socket.shutdown(Shutdown::Write).unwrap();
    drop(server);
    assert!(client.signal(Signal::CONT).status() == 0 && client.out.rest() == b"busy");
}

#[test]
fn a_server_that_half_closes_still_gets_all_the_input() {
    let text = "x".repeat(20 << 20);
    let (mut client, mut server) = telnet(&[]).reading(&text).connected();
    server.socket.shutdown(Shutdown::Write).unwrap();
    assert!(server.net.rest() == text.as_bytes());
    assert_eq!(client.status(), 0);
}

#[test]
fn a_closed_stdout_is_a_quiet_end_and_a_full_one_is_an_error() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    client.out = Stream::new(tempfile::tempfile().unwrap());
    // Another test's child may hold the pipe for a moment between fork and exec, so one write is not enough.
    eventually("it ends", || server.socket.write(b"unread\r\n").is_err() || !client.is_running());
    assert_eq!(client.outcome(), (0, String::new(), String::new()));

    let mut client = shell("exec telnet -q 127.0.0.1 PORT >/dev/full").on_pipes();
    client.accept().send("data");
    let (status, _, err) = client.outcome();
    assert!(status == 1 && err.contains("cannot write to standard output: No space left"), "{err}");
}

#[test]
fn a_stuck_stdout_holds_back_the_server_but_not_input_or_signals() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    flood(&mut server, b"0123456789");
    assert!(client.figure("VmHWM") < MEMORY_LIMIT_KIB);
    client.types("a\n");
    server.hears("'a' CR LF");
    client.signal(Signal::TERM);
    eventually("it exits with its output unread", || !client.is_running());
}

#[test]
fn the_time_limit_holds_while_stdout_is_stuck() {
    let (mut client, mut server) = telnet(&["--timeout", "1"]).on_pipes().connected();
    flood(&mut server, b"0123456789");
    eventually("it exits with its output unread", || !client.is_running());
    assert_eq!(client.status(), 124);
}

#[test]
fn floods_from_a_server_that_never_reads_leave_memory_bounded_and_quit_working() {
    let big = "v".repeat(60_000);
    for request in
        ["IAC DO 99", "< STATUS SEND >", "< LINEMODE SLC 10 2 1 10 2 2 >", "< ENVIRON SEND >", "IAC DO TM"]
    {
        let (mut client, mut server) = telnet(&[]).env("PRINTER", &big).on_terminal().connected();
        flood(server.say("IAC DO STATUS IAC DO LINEMODE IAC DO ENVIRON"), &wire(request));
        assert!(client.figure("VmHWM") < MEMORY_LIMIT_KIB, "{request}");
        assert!(client.command("quit").status() == 0 && client.is_restored(), "{request}");
    }
}

#[test]
fn a_piped_quit_works_behind_replies_that_the_server_never_reads() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    flood(&mut server, &wire("IAC DO 99"));
    let (status, _, err) = client.types("hi\n\x1dquit\n").outcome();
    assert!(status == 1 && err.contains(" 4 bytes were not delivered"), "{err}");
}

#[test]
fn an_endless_subnegotiation_costs_one_warning() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    server.say("< TTYPE").send(vec![255; 30_000_000]).say("> 'after'");
    client.out.next_is("after");
    assert!(client.figure("VmHWM") < MEMORY_LIMIT_KIB);
    client.end_input();
    assert_eq!(client.outcome().2.matches("subnegotiation").count(), 1);
}

#[test]
fn the_keyboard_is_served_under_a_flood_of_output() {
    let (mut client, server) = telnet(&[]).on_terminal().in_character_mode();
    let Server { mut socket, mut net } = server;
    std::thread::spawn(move || while socket.write_all(&[b'x'; 4096]).is_ok() {});
    client.out.expect("x".repeat(100_000));
    client.types("key");
    net.next_is("key");
    assert_eq!(client.command("quit").status(), 0);
}

#[test]
fn a_vanished_terminal_ends_the_run() {
    let (mut client, mut server) = shell("trap '' HUP; exec telnet 127.0.0.1 PORT").on_terminal().connected();
    client.lose_terminal();
    assert_eq!((client.status(), server.net.rest()), (1, Vec::new()));
}

#[test]
fn a_storm_of_signals_loses_nothing() {
    let text = "line\n".repeat(400_000);
    let (mut client, mut server) = telnet(&[]).reading(&text).connected();
    while server.net.all.len() < text.len() / 5 * 6 {
        client.signal(Signal::WINCH).signal(Signal::URG).signal(Signal::CONT);
        assert!(server.net.pull(STEP_TIMEOUT));
    }
    server.net.next_is(text.replace('\n', "\r\n"));
}

#[test]
fn modes_left_on_are_undone_on_a_terminal_only() {
    let modes_on = "\x1b[?1049h\x1b[?25l";
    for (mut client, undone) in [(telnet(&[]).on_terminal(), true), (telnet(&[]).on_pipes(), false)] {
        client.accept().send(modes_on);
        client.status();
        assert_eq!(client.out.text().contains("\x1b[?1049l\x1b[?25h"), undone);
    }
    let mut client = telnet(&[]).on_terminal();
    client.accept().send("plain");
    assert_eq!(client.status(), 0);
    assert!(client.out.text().ends_with("plain\r\nConnection closed by foreign host.\r\n"));
}

#[test]
fn very_long_commands_and_files_are_refused_clearly() {
    let (status, out, _) =
        program(TELNET, &[]).reading(format!("set {}\nstatus\n", "x".repeat(3 << 20))).outcome();
    assert!(status == 0 && out.contains("No connection.") && out.len() < 200);
    let (mut client, _server) = telnet(&[]).file(".telnetrc", "#".repeat(17 << 20)).on_pipes().connected();
    client.err.expect("larger than 16 MiB");
}

#[test]
fn a_mistyped_flag_is_answered_with_a_whole_name() {
    let (status, _, err) = telnet(&["--tls-"]).on_pipes().outcome();
    assert!(status == 2 && err.contains("'--tls-ca'"), "{err}");
}
