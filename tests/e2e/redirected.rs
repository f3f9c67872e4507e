//! Pipes and files, and when a run with them ends.

use crate::support::*;
use std::io::Write;
use std::thread::sleep;
use std::time::Duration;

/// These tests are about pauses, so here a sleep is part of the input.
const PAUSE: Duration = Duration::from_millis(800);

#[test]
fn a_file_is_delivered_and_a_late_reply_is_printed() {
    let (mut client, mut server) = telnet(&[]).reading("one\ntwo\r\nthree\r").connected();
    server.hears("'one' CR LF 'two' CR LF 'three' CR NUL");
    sleep(PAUSE);
    assert!(!server.net.pull(Duration::ZERO) && !server.net.ended, "the client half-closed");
    server.send("late\r\n");
    assert!(client.status() == 0 && client.out.rest() == b"late\n");
}

#[test]
fn input_that_is_empty_or_closed_does_not_wait_for_silence() {
    for redirection in ["</dev/null", "<&-", "0>/dev/null"] {
        let (mut client, mut server) =
            shell(&format!("exec telnet 127.0.0.1 PORT {redirection}")).on_pipes().connected();
        eventually("it closes on a server that is never silent", || server.socket.write(b"x").is_err());
        assert!(!client.outcome().2.contains("input"));
    }
}

#[test]
fn negotiation_in_telnetrc_is_not_input() {
    let setup = telnet(&[]).file(".telnetrc", "DEFAULT\n mode character\n");
    let (_client, mut server) = setup.reading("").connected();
    server.hears("IAC DO SGA IAC DO ECHO");
    eventually("it closes on a server that is never silent", || server.socket.write(b"x").is_err());
}

#[test]
fn input_that_ends_with_a_pause_does_not_wait_for_silence() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    client.types("a\n");
    server.hears("'a' CR LF");
    sleep(PAUSE);
    client.end_input();
    eventually("it closes on a server that is never silent", || server.socket.write(b"x").is_err());
}

#[test]
fn what_has_arrived_reaches_a_slow_reader_before_we_close() {
    let (mut client, mut server) = telnet(&[]).on_pipes().connected();
    server.socket.set_write_timeout(Some(PAUSE / 2)).unwrap();
    let sent: usize = std::iter::from_fn(|| server.socket.write(&[b'x'; 50_000]).ok()).sum();
    let arrived = sent - server.unacknowledged() as usize;
    client.types("\x1dquit\n");
    assert!(client.out.rest().iter().filter(|&&byte| byte == b'x').count() >= arrived);
}

#[test]
fn linger_waits_even_for_empty_input_and_keep_alives_are_silence() {
    let (mut client, mut server) = telnet(&["--linger", "2"]).reading("").connected();
    sleep(PAUSE);
    server.send("late\r\n");
    client.out.expect("late");
    eventually("it closes", || server.socket.write(&wire("IAC NOP")).is_err());
}

#[test]
fn waiting_for_the_server_to_read_is_no_pause() {
    let text = "x".repeat(20 << 20);
    let (mut client, mut server) = telnet(&[]).reading(&text).connected();
    sleep(PAUSE);
    server.net.next_is(&text);
    sleep(PAUSE / 4);
    server.send("thanks");
    client.out.expect("thanks");
}

#[test]
fn tens_of_megabytes_come_back_whole_in_bounded_memory() {
    let text: Vec<u8> =
        (0..600_000).flat_map(|line| [format!("{line:060}").as_bytes(), b"\xff\n"].concat()).collect();
    let (mut client, server) = telnet(&["--linger", "60"]).reading(&text).connected();
    std::thread::spawn(move || std::io::copy(&mut &server.socket, &mut &server.socket));
    client.out.next_is(&text);
    assert!(client.figure("VmHWM") < 24_000);
}

#[test]
fn commands_and_data_mix_on_a_pipe() {
    let mut client = program(TELNET, &[]).on_pipes();
    let open = format!("open 127.0.0.1 {}\r\n", port_of(&client.setup.listener));
    client
        .types(format!("{open}one\n\x1dbogus\nsend ayt\ntwo\n\x1dclose\n{open}three\n\x1dquit"))
        .end_input();
    assert_eq!(client.accept().net.rest(), wire("'one' CR LF IAC AYT 'two' CR LF"));
    assert_eq!(client.accept().net.rest(), b"three\r\n");
    let (status, out, _) = client.outcome();
    assert!(
        status == 0
            && out.contains("\ntelnet> bogus\n?Invalid command\ntelnet> ")
            && out.ends_with("quit\nConnection closed.\n")
    );
}

#[test]
fn a_failed_open_on_a_pipe_fails_the_run() {
    let (_socket, port) = closed_port();
    assert_eq!(program(TELNET, &[]).reading(format!("open\n127.0.0.1 {port}\n")).status(), 1);
}

#[test]
fn quiet_leaves_only_the_servers_data() {
    let mut client = telnet(&["-q", "-e", "^A"]).reading("PING\n\x01status\n\x01set crlf\n");
    client.accept().hears("'PING' CR LF").send("+PONG\r\n");
    assert_eq!(client.outcome(), (0, "+PONG\n".into(), String::new()));
}

#[test]
fn every_byte_passes_with_binary_and_no_escape() {
    let bytes: Vec<u8> = (0..=255).chain(*b"\r\0\r\n\r").collect();
    let doubled = [&bytes[..256], &bytes[255..]].concat();
    let mut client = telnet(&["-8Eq"]).reading(&bytes);
    let mut server = client.accept();
    server.net.next_is(&doubled);
    server.say("IAC WILL BINARY IAC DO BINARY").hears("IAC DO BINARY IAC WILL BINARY").send(&doubled);
    drop(server);
    assert_eq!(client.out.rest(), bytes);
}
