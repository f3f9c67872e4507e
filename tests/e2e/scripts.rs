//! `--script` and `--run`.

use crate::support::*;

const LOGIN: &str = "expect \"login: \"\nsendline admin\nexpect -r '[Pp]assword:'\nsendline \"${PW}\"\n";

#[test]
fn a_login_script_hands_over_to_the_user_with_what_was_typed_meanwhile() {
    let setup =
        telnet(&["--run", "fail Invalid", "--script", "login"]).file("login", LOGIN).env("PW", "a\x1d\"${b}");
    let (mut client, mut server) = setup.on_terminal().in_character_mode();
    client.types("typed ahead");
    server.send("log\x1b[1min: ").hears("'admin' CR LF").say("IAC DO NAWS").net.expect(wire(">"));
    server.send("Password:").net.next_is("a\x1d\"${b}\r\ntyped ahead");
    server.send("Invalid");
    client.out.expect("Invalid");
    assert_eq!(client.command("quit").status(), 0);
}

#[test]
fn standard_input_follows_the_script_and_the_last_reply_is_printed() {
    let mut client =
        telnet(&["-q", "--run", "sendtext \"a\\r\"", "--run", "sleep 0.01", "--run", "sendfile f"])
            .file("f", "b\x1d\n")
            .reading("c\n");
    client.accept().hears("'a' CR NUL 'b' 29 CR LF 'c' CR LF").send("done");
    assert_eq!(client.outcome(), (0, "done".into(), String::new()));
}

#[test]
fn a_script_is_checked_whole_before_connecting() {
    let script = "sendline ok\n\nexpcet x\nsendline \"${UNSET}\"\nsendfile missing\n";
    let (status, out, err) =
        telnet(&["--script", "s", "--run", "sleep"]).file("s", script).reading("").outcome();
    assert_eq!((status, out.as_str()), (2, ""));
    let causes = [
        "s:3: ?Invalid command: expcet  Did you mean 'expect'?",
        "s:4: ?${UNSET} is not set",
        "s:5: cannot read missing",
        "--run:1: usage",
    ];
    assert!(
        err.lines().count() == 4 && err.lines().zip(causes).all(|(line, cause)| line.contains(cause)),
        "{err}"
    );
}

#[test]
fn a_miss_names_the_line_the_pattern_and_the_last_text_but_no_secret() {
    let script = "sendline \"${PW}\"\nexpect !\nset expect-timeout 0.3\nexpect \"${PW}#\"\n";
    for (closes, status, what) in [(false, 124, "timed out"), (true, 1, "the connection closed")] {
        let mut client = telnet(&["--script", "s"]).file("s", script).env("PW", "s3cret").reading("");
        let mut server = client.accept();
        server.hears("'s3cret' CR LF").send("s3cret\x07 denied!");
        if closes {
            drop(server);
        }
        let message = format!(
            "telnet: s:4: {what} while waiting for \"${{PW}}#\"; last text seen: \"******\\x07 denied!\"\n"
        );
        assert_eq!((client.status(), client.err.text()), (status, message));
    }
}

#[test]
fn errors_about_files_and_hosts_do_not_show_an_expanded_value() {
    for command in [
        "set log \"no/${PW}\"",
        "set tracefile \"no/${PW}\"",
        "sendfile \"${PW}\"",
        "close\nopen 127.0.0.1 \"${PW}\"",
    ] {
        let setup = program(TELNET, &["--run", "open 127.0.0.1 PORT", "--run", command]).env("PW", "s3cret");
        let (_, out, err) = setup.reading("").outcome();
        assert!(!err.is_empty() && !(out + &err).contains("s3cret"), "{command}: {err}");
    }
}

#[test]
fn a_match_in_the_last_text_before_a_close_counts() {
    let mut client = telnet(&["--run", "sleep 60", "--run", "expect one", "--run", "expect two"]).reading("");
    client.accept().send("one two");
    assert_eq!(client.status(), 0);
}

#[test]
fn a_failing_pattern_ends_the_run_even_after_the_last_line() {
    let mut client = telnet(&["--run", "fail % Invalid", "--run", "sendline shw"]).reading("");
    let mut server = client.accept();
    server.hears("'shw' CR LF").send("% Invalid input\r\n");
    let (status, out, err) = client.outcome();
    assert!(
        status == 1
            && out.ends_with("% Invalid input\n")
            && err.contains("--run:1: the server sent % Invalid"),
        "{err}"
    );
}

#[test]
fn expect_keeps_printing_in_bounded_memory() {
    let (mut client, mut server) =
        telnet(&["--expect-timeout", "0", "--run", "expect needle", "--run", "sendline found"])
            .on_pipes()
            .connected();
    std::thread::scope(|scope| {
        scope.spawn(|| _ = server.send("hay ".repeat(8 << 20)).send("needle").hears("'found' CR LF"));
        client.out.expect("needle");
    });
    assert!(client.figure("VmHWM") < 24_000);
}

#[test]
fn a_waiting_script_can_be_interrupted_or_cancelled() {
    let (mut client, _server) = telnet(&["--run", "expect never"]).on_terminal().in_character_mode();
    assert!(client.types("\x03").status() == -libc::SIGINT && client.is_restored());

    let (mut client, mut server) =
        telnet(&["--run", "sleep 60", "--run", "sendline never"]).on_terminal().in_character_mode();
    client.command("cancel").command("expect never").types("\x03").out.expect("Cancelled");
    client.types("a");
    server.hears("'a'");
}

#[test]
fn fail_sees_what_came_during_a_shell_command_before_the_next_line_is_sent() {
    let script = "fail ERROR\n! echo waiting; until [ -e go ]; do sleep 0.05; done\nsendline commit\n";
    let mut client = telnet(&["--script", "s"]).file("s", script).on_pipes();
    let mut server = client.accept();
    client.out.expect("waiting");
    server.send("ERROR\r\n");
    std::fs::write(client.path("go"), "").unwrap();
    assert_eq!((client.status(), server.net.rest()), (1, Vec::new()));
}
