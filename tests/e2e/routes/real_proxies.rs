//! microsocks and tinyproxy.

use super::*;
use crate::support::peers::{self, Daemon};
use crate::tls::identity::{Signer, echo, identity};
use std::process::{Command, Stdio};

/// What must hold on any route to the test's listener. `start` adds the route to the flags.
pub fn assert_route_works(start: impl Fn(&[&str]) -> Setup) {
    let mut client = start(&["--check"]).on_pipes();
    assert_eq!(client.status(), 0, "{}", client.err.text());

    let mut client = start(&["--reconnect", "--run", "expect login:", "--run", "sendline me"]).on_pipes();
    client.accept().send("login:").hears("'me' CR LF");
    client.accept().send("again");
    client.out.expect("again");

    let text = megabytes();
    let mut client = start(&["-q", "--linger", "0"]).reading(&text);
    assert!(client.accept().net.rest() == text.replace('\n', "\r\n").as_bytes());
    assert_eq!(client.outcome(), (0, String::new(), String::new()));

    let identity = identity("127.0.0.1", Signer::Authority);
    let mut client = start(&["-q", "--tls-ca", "ca"]).file("ca", &identity.trusted_pem).reading(&text);
    let mut stream = identity.serve(&mut client).unwrap();
    std::thread::spawn(move || echo(&mut stream));
    client.out.next_is(&text);
    assert_eq!(client.status(), 0, "{}", client.err.text());
}

fn assert_proxy_works(scheme: &str, port: &str, refusal: &str) {
    let url = |who| format!("{scheme}://{who}127.0.0.1:{port}");
    assert_route_works(|flags| telnet(&[flags, &["--proxy", &url("me:s3cr%65t@")]].concat()));
    assert_fails(&mut telnet(&["--proxy", &url("")]).on_pipes(), "needs a password");
    assert_fails(&mut telnet(&["--proxy", &url("me:wrong@")]).on_pipes(), "refused the user or the password");
    let (_socket, closed) = closed_port();
    let mut client =
        program(TELNET, &["--check", "--proxy", &url("me:s3cret@"), "127.0.0.1", &closed]).on_pipes();
    assert_fails(&mut client, &format!("did not connect to 127.0.0.1:{closed}: {refusal}"));
}

#[test]
#[ignore = "needs .ci/peers"]
fn microsocks() {
    let (_proxy, port) =
        Daemon::listening("microsocks", &["-i", "127.0.0.1", "-p", "PORT", "-u", "me", "-P", "s3cret"]);
    assert_proxy_works("socks5", &port, "Connection refused");
}

#[test]
#[ignore = "needs .ci/peers"]
fn tinyproxy() {
    let (folder, port) = (tempfile::tempdir().unwrap(), port_of(&listen()));
    let config = folder.path().join("config");
    std::fs::write(&config, format!("Listen 127.0.0.1\nPort {port}\nTimeout 60\nBasicAuth me s3cret\n"))
        .unwrap();
    let _proxy =
        Daemon::start(Command::new(peers::path("tinyproxy")).arg("-dc").arg(config).stdout(Stdio::null()));
    await_port(&port);
    assert_proxy_works("http", &port, "500");
}
