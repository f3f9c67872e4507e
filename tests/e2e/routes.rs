//! Jump hosts, proxies and STARTTLS.

mod commands;
mod proxies;
mod questions;
mod real_proxies;
mod real_servers;
mod real_ssh;
mod starttls;

use crate::support::*;

/// Waits for a failure with these words in it, before any session began.
#[track_caller]
fn assert_fails(client: &mut Client, words: &str) {
    let (status, out, err) = client.outcome();
    assert!(status == 1 && err.contains(words) && !out.contains("Connected"), "{status} {out} {err}");
}

fn megabytes() -> String {
    (0..400_000).map(|number| format!("line {number}\n")).collect()
}

/// Our client, to a host that only a route can resolve.
fn to_device(flags: &[&str]) -> Setup {
    program(TELNET, &[flags, &["device.test", "2001"]].concat())
}

/// Puts `script` in PATH under the name `ssh`.
fn with_ssh(setup: Setup, script: &str) -> Setup {
    // `cp` makes the executable, since running a file that we wrote fails with ETXTBSY if another test has
    // forked while it was open.
    let setup = setup.file("script", format!("#!/bin/sh\n{script}\n"));
    let mut install = std::process::Command::new("sh");
    install.args(["-c", "cp script ssh && chmod +x ssh"]).current_dir(setup.home.path());
    assert!(install.status().unwrap().success());
    let path = format!("{}:/usr/bin:/bin", setup.home.path().display());
    setup.env("PATH", &path)
}

fn await_port(port: &str) {
    eventually("the server listens", || std::net::TcpStream::connect(format!("127.0.0.1:{port}")).is_ok());
}

#[test]
fn the_remedy_for_a_binary_reply_still_sends_http() {
    let mut client = telnet(&["-q", "--raw", "--newline", "crlf"]).reading("GET / HTTP/1.0\n\n");
    client.accept().hears("'GET' 32 '/' 32 'HTTP/1.0' CR LF CR LF").say("IAC IAC CR NUL CR LF");
    assert_eq!(client.out.rest(), wire("IAC IAC CR NUL CR LF"));
}
