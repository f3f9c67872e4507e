//! STARTTLS, against servers played by the test.

use super::*;
use crate::tls::identity::{Signer, echo, identity};

fn play_smtp_until_starttls(client: &mut Client) -> Server {
    let mut server = client.accept();
    server.send("220 mail\r\n").net.next_is("EHLO [127.0.0.1]\r\n");
    server.send("250-mail\r\n250 STARTTLS\r\n").net.next_is("STARTTLS\r\n");
    server
}

#[test]
fn the_dialogue_is_shown_and_input_waits_for_the_handshake() {
    let identity = identity("127.0.0.1", Signer::Authority);
    let mut client = telnet(&["--starttls", "smtp", "--tls-ca", "ca"])
        .file("ca", &identity.trusted_pem)
        .reading("RCPT TO:<a>\n");
    let mut server = play_smtp_until_starttls(&mut client);
    server.send("220 go\r\n");
    std::thread::spawn(move || echo(&mut identity.accept_tls(server).unwrap()));
    client.out.expect("220 mail\nEHLO [127.0.0.1]\n250-mail\n250 STARTTLS\nSTARTTLS\n220 go\nConnected to");
    client.out.expect("'^]'.\n").next_is("RCPT TO:<a>\n");
}

#[test]
fn nothing_is_sent_after_a_refusal_or_clear_text_after_the_go_ahead() {
    for (answer, why) in [("454 no\r\n", "refused to start TLS"), ("220 go\r\nforged", "behind its go-ahead")]
    {
        let mut client = telnet(&["--starttls", "smtp", "--tls-insecure"]).reading("secret\n");
        let mut server = play_smtp_until_starttls(&mut client);
        server.send(answer);
        assert_fails(&mut client, why);
        assert!(server.net.rest().is_empty() && !(client.out.text() + &client.err.text()).contains("forged"));
    }
}

#[test]
fn the_advice_for_an_old_server_keeps_the_upgrade_and_the_port() {
    let mut client = telnet(&["--starttls", "smtp", "--tls-insecure"]).on_pipes();
    let mut server = play_smtp_until_starttls(&mut client);
    server.send("220 go\r\n").net.expect("\x16\x03");
    server.send(b"\x15\x03\x01\x00\x02\x02\x46");
    let port = port_of(&client.setup.listener);
    assert_fails(&mut client, &format!("-starttls smtp -connect %h:%p' 127.0.0.1 {port}\n"));
}

#[test]
fn a_silent_server_meets_the_time_limit() {
    let mut client = telnet(&["--starttls", "imap", "--tls-insecure", "--connect-timeout", "0.2"]).on_pipes();
    assert_fails(&mut client, "if this port speaks TLS from the start, use --tls");
}

#[test]
fn a_script_upgrades_any_other_protocol() {
    let identity = identity("127.0.0.1", Signer::Authority);
    let script =
        "set tls-ca ca\nsendline UP\nexpect GO\nstarttls\nsendline private\nexpect private\nstatus\nquit\n";
    let mut client =
        telnet(&["--script", "script"]).file("script", script).file("ca", &identity.trusted_pem).on_pipes();
    let mut server = client.accept();
    server.hears("'UP' CR LF").send("GO\r\n");
    std::thread::spawn(move || echo(&mut identity.accept_tls(server).unwrap()));
    client.out.expect("private").expect("Encrypted with");
    assert_eq!(client.status(), 0);
}
