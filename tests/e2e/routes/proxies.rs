//! SOCKS5 and HTTP proxies, played by the test.

use super::*;
use crate::tls::identity::{Signer, identity};
use std::io::{Read, Write};

const SOCKS: [&str; 2] = ["--proxy", "socks5://127.0.0.1:PORT"];
const HTTP: [&str; 2] = ["--proxy", "http://127.0.0.1:PORT"];

/// Plays a SOCKS proxy, with `greeting` in the same segment as its last answer.
fn accept_socks(client: &mut Client, greeting: &str) -> Server {
    let mut proxy = client.accept();
    proxy.hears("5 1 0").say("5 0").hears("5 1 0 3 11 'device.test' 7 209");
    proxy.send([wire("5 0 0 1 0 0 0 0 0 0"), greeting.into()].concat());
    proxy
}

#[test]
fn a_script_sees_the_greeting_and_status_shows_the_route() {
    let script = ["--run", "expect login:", "--run", "sendline me", "--run", "send synch", "--run", "status"];
    let mut client = to_device(&[&SOCKS[..], &script].concat()).on_pipes();
    let mut server = accept_socks(&mut client, "login:");
    // A proxy would drop an urgent octet.
    socket2::SockRef::from(&server.socket).set_out_of_band_inline(false).unwrap();
    server.hears("'me' CR LF IAC DM");
    client
        .out
        .expect("Trying device.test through the proxy")
        .expect("Route: through the proxy socks5://127.0.0.1:");
}

#[test]
fn a_failure_names_the_proxy_and_never_its_password() {
    let (_socket, closed) = closed_port();
    let mut client = telnet(&["--proxy", &format!("http://me:s3cret@127.0.0.1:{closed}")]).reading("x\n");
    assert_fails(
        &mut client,
        &format!("cannot reach the proxy http://***@127.0.0.1:{closed}: Connection refused"),
    );
    client.setup.listener.set_nonblocking(true).unwrap();
    assert!(client.setup.listener.accept().is_err(), "it connected directly");

    let mut client = to_device(&["--reconnect", "--proxy", "http://me:s3cret@127.0.0.1:PORT"]).on_pipes();
    let mut proxy = client.accept();
    proxy.net.expect("Basic bWU6czNjcmV0\r\n\r\n");
    proxy.send("HTTP/1.1 407 s3cret is wrong\r\n\r\n");
    assert_fails(&mut client, "answered 407: it refused the user or the password");
    assert!(!client.err.text().contains("s3cret"));
}

#[test]
fn a_proxy_that_stalls_or_hangs_up_is_named() {
    let mut client = to_device(&[&HTTP[..], &["--connect-timeout", "0.3"]].concat()).on_pipes();
    let mut proxy = client.accept();
    proxy.send("HTTP/1.1 200 OK\r\n");
    assert_fails(&mut client, "timed out while waiting for the proxy http://");

    let mut client = to_device(&[&SOCKS[..], &["--check"]].concat()).on_pipes();
    client.accept().hears("5 1 0");
    assert_fails(&mut client, "hung up before it had answered");

    let mut client = to_device(&SOCKS).on_pipes();
    client.accept().hears("5 1 0").say("5 0").hears("5 1 0 3 11 'device.test' 7 209");
    assert_fails(&mut client, "did not connect to device.test:2001: it hung up");
}

#[test]
fn reconnecting_goes_through_the_proxy_each_time() {
    let mut client = to_device(&[&SOCKS[..], &["--reconnect"]].concat()).on_pipes();
    drop(accept_socks(&mut client, "first\r\n"));
    let mut proxy = client.accept();
    proxy.hears("5 1 0").say("5 0").hears("5 1 0 3 11 'device.test' 7 209").say("5 5");
    let _server = accept_socks(&mut client, "second\r\n");
    client.out.expect("first").expect("second");
}

#[test]
fn starttls_follows_the_proxy_and_verifies_the_hosts_name() {
    let identity = identity("device.test", Signer::Authority);
    let setup = to_device(&[&SOCKS[..], &["--starttls", "pop3", "--tls-ca", "ca"]].concat());
    let mut client = setup.file("ca", &identity.trusted_pem).on_pipes();
    let mut server = accept_socks(client.types("STAT\n"), "+OK\r\n");
    server.hears("'STLS' CR LF").send("+OK\r\n");
    let (mut stream, mut heard) = (identity.accept_tls(server).unwrap(), [0; 6]);
    stream.read_exact(&mut heard).unwrap();
    assert_eq!(&heard, b"STAT\r\n");
    stream.write_all(b"private\r\n").unwrap();
    client.out.expect("private");
}

#[test]
fn clear_text_after_a_proxys_answer_never_passes_for_tls() {
    let mut client = to_device(&[&SOCKS[..], &["--tls-insecure"]].concat()).reading("secret\n");
    let mut server = accept_socks(&mut client, "forged");
    assert_fails(&mut client, "clear text where TLS should start");
    assert!(server.net.rest().is_empty() && !client.out.text().contains("forged"));
}

#[test]
fn a_route_takes_no_unix_socket_and_no_odd_name() {
    assert_fails(&mut program(TELNET, &[SOCKS[0], SOCKS[1], "-u", "socket"]).reading(""), "Unix socket");
    assert_fails(&mut program(TELNET, &[SOCKS[0], SOCKS[1], &"x".repeat(256)]).reading(""), "255 bytes");
}

#[test]
#[cfg(target_os = "linux")]
fn a_unix_socket_keeps_its_urgent_octet() {
    let setup = program(TELNET, &["-q", "-u", "socket"]);
    let listener = std::os::unix::net::UnixListener::bind(setup.home.path().join("socket")).unwrap();
    let mut client = setup.on_pipes();
    let mut socket = listener.accept().unwrap().0;
    socket.write_all(&wire("IAC")).unwrap();
    // Before Linux 5.15, the DM can only be sent as ordinary data.
    let dm = wire("DM");
    socket2::SockRef::from(&socket).send_out_of_band(&dm).or_else(|_| socket.write(&dm)).unwrap();
    socket.write_all(b"after\r\n").unwrap();
    client.out.next_is("after\n");
}
