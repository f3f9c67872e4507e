//! Flags, words, targets and files as people write them.

use crate::support::*;

/// A quiet client that runs these lines, each given by a `--run`, and has no other input.
fn running(lines: &[&str]) -> Client {
    let runs = lines.iter().flat_map(|line| ["--run", line]);
    telnet(&["-q"].into_iter().chain(runs).collect::<Vec<_>>()).env("PW", "s3cret").reading("")
}

const LOGIN: &str = r#"
wait
    when "Username:"
        sendline admin
        wait
            when "Password:"
                sendline "${PW}"
            when-closed
                quit 6
        end
        again
    when "% Login invalid"
        quit 7
    when -r '^\S+#'
end
print in
quit 5
"#;

#[test]
fn a_block_answers_what_comes_until_an_arm_lets_it_end() {
    for (last, status, printed) in [("\r\nsw1#", 5, true), ("% Login invalid\r\nsw1#", 7, false)] {
        let mut client = running(&[LOGIN]);
        let mut server = client.accept();
        for _ in 0..2 {
            server.send("Username:").hears("'admin' CR LF").send("Password:").hears("'s3cret' CR LF");
        }
        server.send(last);
        assert_eq!((client.status(), client.out.text().ends_with("in\n")), (status, printed));
    }
}

#[test]
fn an_inner_block_can_take_the_servers_close() {
    let mut client = running(&[LOGIN]);
    client.accept().send("Username:").hears("'admin' CR LF");
    assert_eq!(client.status(), 6);
}

#[test]
fn a_timeout_arm_wakes_a_silent_console_and_loses_no_text() {
    let mut client =
        running(&["wait", "when never", "when-timeout 0.05", "sendline", "end", "expect early", "quit 9"]);
    let mut server = client.accept();
    server.send("early").hears("CR LF");
    assert_eq!(client.status(), 9);
}

#[test]
fn the_time_limit_of_expect_bounds_a_block_that_goes_round() {
    let mut client =
        running(&["set expect-timeout 0.3", "wait", "when never", "when-timeout 0.05", "again", "end"]);
    let _server = client.accept();
    assert_eq!(client.status(), 124);
    client.err.expect("--run:2: ");
}

#[test]
fn a_block_in_the_rc_file_runs_for_the_hosts_that_fit_its_section() {
    let rc = "127.0.?.*\n wait\n when unix\n  set newline lf\n when dos\n  set newline cr\n end\n*.example\n sendline no\n";
    let mut client = telnet(&["-q"]).file(".telnetrc", rc).reading("a\n");
    client.accept().send("unix").net.next_is("a\n");
    assert_eq!(client.status(), 0);
}

#[test]
fn a_script_can_come_from_standard_input() {
    let mut client = telnet(&["-q", "--script", "-"]).reading("\u{feff}sendline a\r\nexpect b\r\nquit 3\r\n");
    let mut server = client.accept();
    server.hears("'a' CR LF").send("b");
    assert_eq!(client.status(), 3);
}

#[test]
fn a_script_of_the_largest_size_fits_in_256_mib() {
    let line = format!("expect -r '^\\S+#{}'\n", " ".repeat(40));
    let script =
        format!("wait\nwhen go\nexpect on\nquit 5\n{}end\n", line.repeat((16 << 20) / line.len() - 1));
    let setup = shell("ulimit -v 262144 2>/dev/null; exec telnet -q --script s 127.0.0.1 PORT");
    let mut client = setup.file("s", script).reading("");
    let mut server = client.accept();
    server.send("go on");
    assert_eq!(client.status(), 5);
}

#[test]
fn dropped_quotes_are_pointed_out_and_the_line_keeps_its_meaning() {
    let mut client = running(&["sendline setenv x \"a; b\" ${PW}"]);
    client.accept().net.next_is("setenv x a; b ${PW}\r\n");
    let (status, _, err) = client.outcome();
    assert!(
        err.contains("--run:1: the quotes are dropped") && err.contains("${PW} is not expanded"),
        "{err}"
    );
    assert!(status == 0 && !err.contains("s3cret"), "{err}");
}

#[test]
fn a_variable_in_the_logs_name_is_data() {
    let mut client =
        telnet(&["--run", "set log \"${N}-{host}\"", "--run", "expect x"]).env("N", "{port}").reading("");
    client.accept().send("x\r\n");
    assert_eq!((client.status(), client.read("{port}-127.0.0.1")), (0, "x\n".into()));
}

#[test]
fn a_route_flag_wins_over_another_kind_of_route_in_the_rc_file() {
    let rc = "DEFAULT\n set proxy-command echo from the file\n";
    assert!(
        telnet(&["-q", "--linger", "5"])
            .file(".telnetrc", rc)
            .reading("")
            .outcome()
            .1
            .contains("from the file")
    );
    let mut client = telnet(&["-q", "--linger", "5", "--proxy", "off"]).file(".telnetrc", rc).reading("");
    client.accept().send("direct");
    assert_eq!(client.outcome(), (0, "direct".into(), String::new()));
}

#[test]
fn flags_that_cannot_work_are_refused_before_connecting() {
    let cases: [(&[&str], &str); 8] = [
        (&["-J", "a", "--proxy-command", "b", "h"], "two routes"),
        (&["--jump=-v", "h"], "[USER@]HOST[:PORT]"),
        (&["--proxy", "https://me:hunter2@gw:1", "h"], "socks5://"),
        (&["--starttls", "xmpp", "h"], "smtp, lmtp"),
        (&["--prompt", "(", "h"], "regular expression"),
        (&["--exec", "a"], "needs a host"),
        (&["--exec", "a", "--check", "h"], "runs no command"),
        (&["--run", "upload ymodem missing", "h"], "--run:1: cannot read missing"),
    ];
    for (arguments, cause) in cases {
        let arguments: Vec<_> =
            arguments.iter().map(|word| if *word == "h" { "127.0.0.1:PORT" } else { word }).collect();
        let (status, _, err) = program(TELNET, &arguments).reading("").outcome();
        assert!(status == 2 && err.contains(cause) && !err.contains("hunter2"), "{arguments:?}: {err}");
    }
}

#[test]
fn display_shows_the_newer_settings_but_no_password() {
    let (_, out, err) = program(TELNET, &[]).reading("set proxy http://me:hunter2@gw:1\ndisplay\n").outcome();
    assert!(out.matches("http://***@gw:1").count() == 2 && !(out + &err).contains("hunter2"));
}

#[test]
fn a_target_is_taken_as_it_was_pasted() {
    for target in [&["\u{feff} 127.0.0.1:PORT\r"][..], &["me@127.0.0.1/", "PORT\r"]] {
        let mut client = program(TELNET, &[&["--check"], target].concat()).reading("");
        let _server = client.accept();
        assert_eq!(client.status(), 0, "{target:?}");
    }
}

#[test]
fn a_request_for_tls_that_the_rc_file_cannot_obey_prevents_the_connection() {
    let (status, _, err) =
        telnet(&[]).file(".telnetrc", "127.0.0.1\nset tls\n").reading("secret\n").outcome();
    assert!(status == 1 && err.contains(".telnetrc:2: ") && err.contains("not connecting"), "{err}");

    let mut client = telnet(&["-q"]).file(".telnetrc", "other\nset tls\n").reading("plain\n");
    client.accept().hears("'plain' CR LF");
}

#[test]
fn a_password_given_as_a_flag_is_neither_run_nor_shown() {
    for flags in [&["--password", "hunter2>made"][..], &["--pass=hunter2>made"], &["--pa", "--hunter2"]] {
        let mut client = telnet(&[flags, &["--exec", "show"]].concat()).reading("");
        let (status, out, err) = client.outcome();
        assert!(status == 2 && err.contains("TELNET_PASSWORD") && !(out + &err).contains("hunter2"), "{err}");
        assert!(!client.path("made").exists());
    }
}

#[test]
fn an_unknown_placeholder_in_a_file_name_gets_a_warning() {
    for flags in [["--log", "{hostname}.log"], ["--run", "set log {hostname}.log"]] {
        let mut client = telnet(&flags).reading("");
        let _server = client.accept();
        client.err.expect("{hostname} stays in the file's name");
    }
}

#[test]
fn patterns_know_unicode_classes() {
    let mut client = running(&[r"set prompt '\p{Han}#'", r"expect -r '^\p{L}+\p{Greek}#'", "quit 5"]);
    let mut server = client.accept();
    server.send("büroλ#");
    assert_eq!(client.status(), 5);
}
