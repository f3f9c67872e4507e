//! Pacing and logging, with real time and real files.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;
use std::time::{Duration, Instant};

#[test]
fn a_paced_configuration_never_gets_ahead_of_its_delay() {
    let line = format!("{}\n", "interface x ".repeat(5));
    for (flags, input) in [
        (&["--line-delay", "10"][..], line.repeat(85)),
        (&["--line-delay", "10", "--run", "sendfile f"], String::new()),
    ] {
        let started = Instant::now();
        let mut client = telnet(flags).file("f", line.repeat(85)).reading(input + "\x1dquit\n");
        let mut server = client.accept();
        for number in 0..85 {
            server.net.next_is(line.replace('\n', "\r\n"));
            assert!(started.elapsed() >= Duration::from_millis(10) * number);
        }
        assert_eq!((client.status(), server.net.rest()), (0, Vec::new()));
    }
}

#[test]
fn output_and_the_prompt_stay_live_while_a_paste_waits() {
    let (mut client, mut server) = telnet(&["--line-delay", "600000"]).on_terminal().in_character_mode();
    client.types("one\rtwo\r");
    server.hears("'one' CR NUL").send("live");
    client.out.expect("live");
    client.command("cancel").out.expect("Cancelled; 5 bytes were not sent.");
    client.command("quit");
    assert_eq!(server.net.rest(), b"");
}

#[test]
fn the_log_is_private_appended_decoded_and_free_of_passwords() {
    let setup = telnet(&["--log", "{host}.log", "--encoding", "latin1"]).file("127.0.0.1.log", "earlier\n");
    let (mut client, mut server) = setup.on_terminal().connected();
    client.types("me\r");
    server.hears("'me' CR LF").say("IAC WILL ECHO").hears("IAC DO ECHO");
    client.types("hunter2\r");
    server.hears("'hunter2' CR LF").send(b"\x1b[32mcaf\xe9\x1b[0m\r\n$ ");
    client.out.expect("$ ");
    client.signal(rustix::process::Signal::TERM).status();
    assert_eq!(client.read("127.0.0.1.log"), "earlier\nme\ncafé\n$ \n");
    assert_eq!(client.path("127.0.0.1.log").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn logs_start_stop_and_change_format_at_the_prompt() {
    let (mut client, mut server) = telnet(&["--log-format", "timestamps"]).on_pipes().connected();
    for (command, text) in [
        ("set log stamped", "one"),
        ("unset log", "two"),
        ("set log-format raw", "three"),
        ("set log raw", "four"),
    ] {
        client.command(command).out.expect("set to");
        server.send(format!("\x1b[m{text}\r\n"));
        client.out.expect(text);
    }
    client.command("quit").status();
    assert_eq!(
        client.read("stamped").replace(|c: char| c.is_ascii_digit(), "0"),
        "[0000-00-00 00:00:00] one\n"
    );
    assert_eq!(client.read("raw"), "\x1b[mfour\r\n");
}

#[test]
fn a_log_that_cannot_open_stops_the_run_and_one_that_cannot_write_does_not() {
    let (status, out, err) = telnet(&["--log", "missing/log"]).reading("").outcome();
    assert!(
        status == 1 && out.is_empty() && err.contains("cannot open the log missing/log: No such file"),
        "{err}"
    );

    let no_room = shell("trap '' XFSZ; ulimit -f 0; exec telnet --log log 127.0.0.1 PORT");
    let (mut client, mut server) = no_room.on_pipes().connected();
    server.send("one\r\n");
    client.err.expect("stopped logging");
    server.send("two\r\n");
    client.out.next_is("one\ntwo\n");
}
