//! Connecting: the forms of a target, the classic client's messages, exit statuses and reconnecting.

use crate::support::*;
use socket2::{Domain, Socket, Type};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::os::unix::net::UnixListener;

#[test]
fn a_connection_has_the_classic_words() {
    let mut client = telnet(&[]).on_pipes();
    client.accept().send("hello\r\n");
    let banner = "Trying 127.0.0.1...\nConnected to 127.0.0.1.\nEscape character is '^]'.\nhello\n";
    assert_eq!(client.outcome(), (0, banner.into(), "Connection closed by foreign host.\n".into()));
}

#[test]
fn every_form_of_target_connects() {
    let forms: [&[&str]; 6] = [
        &["localhost", "PORT"],
        &["127.0.0.1:PORT"],
        &["telnet://localhost:PORT/"],
        &["-4", "-N", "-S", "0x10", "127.1", "PORT"],
        &["[::ffff:127.0.0.1]:PORT"],
        &["127.0.0.1", "PORT", "-8"],
    ];
    for form in forms {
        let (mut client, mut server) = program(TELNET, form).on_pipes().connected();
        client.types("a\n");
        server.hears("'a' CR LF");
    }
}

#[test]
fn a_dashed_port_starts_negotiation() {
    for form in [&["127.0.0.1", "-PORT", "-c"][..], &["--", "127.0.0.1", "-PORT"]] {
        program(TELNET, form).on_pipes().accept().hears("IAC DO SGA IAC WILL TTYPE IAC WILL NAWS");
    }
}

#[test]
fn the_source_address_can_be_chosen() {
    for flag in ["-b", "-s"] {
        assert_eq!(
            telnet(&[flag, "127.0.0.2"]).on_pipes().accept().socket.peer_addr().unwrap().ip().to_string(),
            "127.0.0.2"
        );
    }
}

#[test]
fn a_unix_socket_is_a_target() {
    let setup = program(TELNET, &["-u", "socket"]);
    let listener = UnixListener::bind(setup.home.path().join("socket")).unwrap();
    let _client = setup.reading("a\n\x1dsend synch\n");
    Stream::new(listener.accept().unwrap().0).next_is(wire("'a' CR LF IAC DM"));
}

#[test]
fn failures_have_their_message_and_status() {
    let (_socket, port) = closed_port();
    let cases: [(&[&str], i32, &str); 9] = [
        (&["127.0.0.1", &port], 1, "telnet: Unable to connect to remote host: Connection refused\n"),
        (&["--check", "127.0.0.1", &port], 1, "Connection refused"),
        (&["-6", "127.0.0.1", &port], 1, "unknown host"),
        (&["127.0.0.1", "nosuchservice"], 1, "unknown service"),
        (&["127.0.0.1", "99999"], 2, "Port number 99999 is out of range."),
        (&["--bogus"], 2, "--bogus"),
        (&["a", "b", "c"], 2, "unexpected argument"),
        (&["--linger", "-1", "127.0.0.1"], 2, "a number of seconds"),
        (&["-x", "127.0.0.1", &port], 2, "not supported"),
    ];
    for (arguments, status, message) in cases {
        let outcome = program(TELNET, arguments).reading("").outcome();
        assert!(outcome.0 == status && outcome.2.contains(message), "{arguments:?}: {outcome:?}");
    }
}

/// A listener whose queue is full, so that further attempts get no answer.
fn black_hole(address: SocketAddr) -> (TcpListener, TcpStream) {
    let socket = Socket::new(Domain::for_address(address), Type::STREAM, None).unwrap();
    socket.bind(&address.into()).unwrap();
    socket.listen(0).unwrap();
    let filler = TcpStream::connect(socket.local_addr().unwrap().as_socket().unwrap()).unwrap();
    (socket.into(), filler)
}

#[test]
fn a_slow_connect_ends_by_time_limit_or_interrupt() {
    let (hole, _filler) = black_hole(([127, 0, 0, 1], 0).into());
    let port = port_of(&hole);
    let outcome = program(TELNET, &["--connect-timeout", "0.1", "127.0.0.1", &port]).reading("").outcome();
    assert_eq!(
        (outcome.0, outcome.2.as_str()),
        (1, "telnet: Unable to connect to remote host: Connection timed out\n")
    );
    assert_eq!(program(TELNET, &["--timeout", "0.1", "127.0.0.1", &port]).reading("").status(), 124);

    let mut client = program(TELNET, &["127.0.0.1", &port]).on_terminal();
    client.out.expect("Trying");
    assert_eq!(client.types("\x03").status(), -libc::SIGINT);

    let mut client = program(TELNET, &[]).on_terminal();
    client.out.expect("telnet> ");
    client.types(format!("open 127.0.0.1 {port}\r")).out.expect("Trying");
    client.types("\x03").out.expect("telnet> ");
    assert!(client.types("quit\r").status() == 0 && client.is_restored());
}

#[test]
fn check_connects_and_sends_nothing() {
    let mut client = telnet(&["--check"]).reading("never sent\n");
    assert_eq!(client.accept().net.rest(), b"");
    assert_eq!(
        client.outcome(),
        (0, "Trying 127.0.0.1...\nConnected to 127.0.0.1.\nConnection closed.\n".into(), String::new())
    );
}

#[test]
fn reconnecting_starts_afresh_and_replays_nothing() {
    let (mut client, mut server) = telnet(&["--reconnect"]).on_terminal().in_character_mode();
    client.types("old");
    server.hears("'old'");
    drop(server);
    client.out.expect("Connection closed by foreign host; reconnecting");
    let (mut client, mut server) = client.connected();
    client.types("nwe\x7f\x7few\r");
    server.hears("'new' CR LF");
    client.setup.listener = listen();
    drop(server);
    client.out.expect("reconnecting");
    assert!(client.types("dropped\x03").status() == 0 && client.is_restored());
    assert_eq!(client.out.text().matches("Trying").count(), 1);
}

#[test]
fn reconnect_waits_for_a_port_to_open() {
    let (socket, port) = closed_port();
    let mut client = program(TELNET, &["--reconnect", "--check", "127.0.0.1", &port]).reading("");
    client.err.expect("Connection refused; reconnecting\n");
    socket.listen(1).unwrap();
    assert_eq!(client.status(), 0);
}
