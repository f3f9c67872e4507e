//! The classic flags and `.telnetrc`, and what the binary prints about itself.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;

#[test]
fn flags_win_over_telnetrc_and_bad_lines_are_reported() {
    let rc = "DEFAULT\n set escape ^A\n set crlf\n bogus\n127.0.0.1\n send ayt\n";
    for (flags, escape) in [(&[][..], "^A"), (&["-e", "^X"], "^X"), (&["-E"], "off")] {
        let mut client = telnet(flags).file(".telnetrc", rc).on_pipes();
        client.accept().hears("IAC AYT");
        client
            .out
            .expect("<CR><LF>.\n")
            .expect(format!("Connected to 127.0.0.1.\nEscape character is '{escape}'."));
        client.err.expect("telnet: ~/.telnetrc:4: ?Invalid command: bogus\n");
    }
    let (client, _server) = telnet(&["-c"]).file(".telnetrc", rc).on_pipes().connected();
    assert!(client.out.text().ends_with("'^]'.\n"));
}

#[test]
fn a_hosts_settings_end_with_its_connection() {
    let rc = "127.0.0.1\n set encoding gbk\n set crmod\n environ define LAB yes\n";
    let mut client = program(TELNET, &[]).file(".telnetrc", rc).on_pipes();
    let port = port_of(&client.setup.listener);
    client.types(format!("open 127.0.0.1 {port} -l me\n\x1dset crlf\n\x1dclose\ndisplay encoding crmod crlf user\nenviron list\n"));
    client.end_input();
    let _server = client.accept();
    client
        .out
        .expect("Connection closed.")
        .expect("[off]\nwon't map")
        .expect("will send carriage")
        .expect("[off]");
    assert!(!String::from_utf8(client.out.rest()).unwrap().contains('*'));
}

#[test]
fn the_login_name_is_offered_only_when_asked_for() {
    let cases: [(&[&str], &str); 5] = [
        (&[], ""),
        (&["-a"], "1 'me'"),
        (&["-l", "guest"], "1 'guest'"),
        (&["--user=guest", "-K"], ""),
        (&["--lo"], "1 'me'"),
    ];
    for (flags, value) in cases {
        let mut client = telnet(flags).env("USER", "me").env("TOKEN", "s3cret").on_pipes();
        let mut server = client.accept();
        server.say("IAC DO ENVIRON < ENVIRON SEND 0 'USER' 3 'TOKEN' >");
        server.hears(&format!("IAC WILL ENVIRON < ENVIRON IS 0 'USER' {value} 3 'TOKEN' >"));
    }
}

#[test]
fn rlogin_style_closes_on_tilde_dot() {
    let (mut client, mut server) = telnet(&["-r"]).on_terminal().in_character_mode();
    assert_eq!(client.types("a~.\r~.").status(), 0);
    assert_eq!(server.net.rest(), b"a~.\r\0");
}

#[test]
fn a_trace_file_is_private() {
    let (mut client, mut server) =
        telnet(&["-n", "trace", "--run", "toggle options"]).file("trace", "old").on_pipes().connected();
    server.say("IAC DO TTYPE < TTYPE SEND >").net.expect(wire(">"));
    drop(server);
    assert_eq!(client.status(), 0);
    let expected = "RCVD DO TERMINAL TYPE\nSENT WILL TERMINAL TYPE\nRCVD IAC SB TERMINAL-TYPE SEND\nSENT IAC SB TERMINAL-TYPE IS \"XTERM\"\n";
    assert_eq!(client.read("trace"), expected);
    assert_eq!(client.path("trace").metadata().unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn kerberos_is_explained_and_debugging_speaks() {
    let (mut client, _server) = telnet(&["-d", "-k", "REALM"]).on_pipes().connected();
    client.err.expect("-k is not supported").expect("DEBUG: connected to 127.0.0.1");
    client
        .types("\x1dencrypt start\nset autoencrypt\n")
        .out
        .expect("?encrypt is not supported")
        .expect("?autoencrypt is not");
}

#[test]
fn the_binary_prints_its_help_manual_and_completions() {
    let cases: [(&[&str], &str); 7] = [
        (&["-?"], "--line-delay"),
        (&["--usage"], "telnet [OPTIONS] [HOST [PORT]]"),
        (&["-V"], env!("CARGO_PKG_VERSION")),
        (&["--man"], include_str!("../../man/telnet.1")),
        (&["--completions", "bash"], "crlf crnul cr lf"),
        (&["--completions", "zsh"], "#compdef telnet"),
        (&["--completions", "fish"], "-l connect-timeout"),
    ];
    for (arguments, text) in cases {
        let (status, out, _) = program(TELNET, arguments).reading("").outcome();
        assert!(status == 0 && out.contains(text), "{arguments:?}");
    }
}
