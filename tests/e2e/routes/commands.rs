//! Proxy commands and `ssh`, played by shell scripts.

use super::*;
use rustix::process::Signal;

fn with_proxy_command(command: &str, flags: &[&str]) -> Setup {
    to_device(&[flags, &["--proxy-command", command]].concat())
}

#[test]
fn megabytes_come_back_whole() {
    let text = megabytes();
    let (status, out, err) = with_proxy_command("echo %h %p 1%%; cat", &["-q"]).reading(&text).outcome();
    assert!(status == 0 && err.is_empty() && out == format!("device.test 2001 1%\n{text}"), "{err}");
}

#[test]
fn a_command_gets_time_to_pass_on_what_it_holds() {
    let setup = with_proxy_command("echo up; cat >held; sleep 0.5; cp held passed", &["--linger", "0"]);
    let (text, mut client) = (megabytes(), setup.reading(megabytes()));
    assert!(client.status() == 0 && client.read("passed") == text.replace('\n', "\r\n"));
}

#[test]
fn input_that_a_command_left_is_reported() {
    let (status, _, err) = with_proxy_command("echo up; read -r line", &[]).reading(megabytes()).outcome();
    assert!(status == 1 && err.contains("not delivered"), "{err}");
}

#[test]
fn a_failure_has_the_commands_message_and_status() {
    let mut client = with_proxy_command("echo no route >&2; exit 3", &["--check"]).on_pipes();
    assert_fails(&mut client, "the proxy command (echo) ended with status 3: no route");
    assert_fails(
        &mut with_proxy_command("nonesuch %h", &["--reconnect", "--check"]).on_pipes(),
        "status 127",
    );
    assert_fails(&mut to_device(&["-J", "gw"]).env("PATH", "/nonexistent").on_pipes(), "cannot run ssh");

    let mut client =
        with_proxy_command("echo up; read -r line; echo last; echo cut >&2; exit 4", &["-q"]).on_pipes();
    let (status, out, err) = client.types("x\n").outcome();
    assert!(status == 1 && out == "up\nlast\n" && err.contains("status 4: cut"), "{out} {err}");
}

#[test]
fn a_hosts_name_is_never_shell_text() {
    let mut client = program(TELNET, &["--proxy-command", "echo %h", "a;>made", "23"]).reading("");
    assert_ne!(client.status(), 0);
    assert!(!client.path("made").exists());
}

#[test]
fn a_command_that_has_only_started_proves_nothing() {
    let limit = ["--connect-timeout", "1", "--check"];
    assert_fails(&mut with_proxy_command("cat", &limit).on_pipes(), "not known to be open");
    assert_fails(&mut with_proxy_command("true", &["--check"]).on_pipes(), "without a byte");
    assert_eq!(with_proxy_command("echo up; cat", &["--check"]).on_pipes().status(), 0);
    let (status, _, err) = with_proxy_command("sleep 100", &limit[..2]).reading("x\n").outcome();
    assert!(status == 1 && (err.contains("took no input") || err.contains("timed out")), "{err}");
}

#[test]
fn a_probe_waits_for_a_slow_command_to_fail() {
    for input in ["", "\n", "quit\n"] {
        let (status, _, err) =
            with_proxy_command("sleep 1.5; echo refused >&2; exit 1", &[]).reading(input).outcome();
        assert!(status == 1 && err.contains("status 1: refused"), "{err}");
    }
    assert_eq!(with_proxy_command("cat >/dev/null", &[]).reading("").status(), 0);
}

#[test]
fn no_process_outlives_us_however_we_end() {
    for signal in [None, Some(Signal::TERM), Some(Signal::KILL)] {
        let setup =
            with_proxy_command("trap '' TERM HUP PIPE; exec 3>alive; echo up; sleep 100 | sleep 100", &[]);
        assert!(
            std::process::Command::new("mkfifo")
                .arg(setup.home.path().join("alive"))
                .status()
                .unwrap()
                .success()
        );
        let mut client = setup.on_pipes();
        let mut alive = Stream::new(std::fs::File::open(client.path("alive")).unwrap());
        client.out.expect("up");
        match signal {
            Some(signal) => client.signal(signal),
            None => client.types("\x1dquit\n"),
        };
        assert_eq!(client.status(), signal.map_or(0, |signal| -signal.as_raw()));
        assert!(alive.rest().is_empty());
    }
}

#[test]
fn a_command_starts_with_no_signal_ignored() {
    let command =
        "trap '' USR1; exec telnet --proxy-command 'kill -s USR1 $$; echo ignored' --check device.test";
    assert_fails(&mut shell(command).on_pipes(), "was ended by signal");
}

#[test]
fn reconnecting_runs_the_command_again() {
    let command = "echo x >>runs; grep -c x runs; [ $(grep -c x runs) = 2 ] && cat";
    let mut client = with_proxy_command(command, &["-q", "--reconnect"]).on_pipes();
    client.out.next_is("1\n2\n");
    client.types("again\n").out.next_is("again\n");
}

#[test]
fn a_jump_waits_for_sshs_channel_and_shows_only_its_messages() {
    let ssh = r#"say() { printf '%s\r\n' "$1" >&2; }
        say 'debug1: Reading configuration'; say "$*"; say 'debug2: channel 0: open confirm rwindow 1'; cat"#;
    let (status, _, err) = with_ssh(to_device(&["-J", "a,me@b:2222", "--check"]), ssh).on_pipes().outcome();
    assert_eq!((status, &*err), (0, "-o LogLevel=DEBUG2 -W device.test:2001 -J a -p 2222 me@b\r\n"));

    let connecting = r"printf 'debug1: Connecting\r\n' >&2; cat";
    let mut client = with_ssh(to_device(&["-J", "gw", "--connect-timeout", "1.5"]), connecting).on_pipes();
    assert_fails(&mut client, "timed out while waiting for the jump host gw");
}

#[test]
fn a_banner_is_no_reason_for_an_ssh_that_ends_without_failing() {
    let setup = with_proxy_command("ssh -W %h:%p gw", &["--check"]);
    let (status, _, err) = with_ssh(setup, "echo Outsiders keep out >&2").on_pipes().outcome();
    assert!(status == 1 && err.ends_with("ended without a byte from the host\n"), "{err}");
}

#[test]
fn sshs_request_to_touch_a_security_key_reaches_the_terminal() {
    // Like ssh, it asks only if its standard error is a terminal.
    let ssh = r"[ -t 2 ] && printf '\rConfirm user presence\r\n' >&2; cat";
    for route in [["-J", "gw"], ["--proxy-command", "ssh -W %h:%p gw"]] {
        with_ssh(to_device(&route), ssh).on_terminal().out.expect("Confirm user presence");
    }
}

#[test]
fn input_that_the_jump_host_never_passed_on_is_reported() {
    let ssh = r#"say() { printf '%s\r\n' "$1" >&2; }
        say 'debug1: remote software version OpenSSH_9'; say 'debug2: channel 0: open confirm rwindow 1'
        cat >/dev/null; say "debug2: channel 0: rcvd adjust $PASSED""#;
    for (passed, expected) in [("1000000", 0), ("500000", 1)] {
        let setup = with_ssh(to_device(&["-J", "gw", "--raw", "--linger", "0"]), ssh).env("PASSED", passed);
        let (status, _, err) = setup.reading("x".repeat(1_000_000)).outcome();
        assert_eq!((status, err.contains("not delivered")), (expected, expected == 1), "{err}");
    }
}

#[test]
fn a_bad_line_for_a_route_or_tls_prevents_the_connection_unless_a_flag_replaces_it() {
    for line in [r#"set proxy "socks5://me:${UNSET}@gw""#, "set jump a b", "set starttls smpt", "set tls=on"]
    {
        let mut client = telnet(&[]).file(".telnetrc", format!("DEFAULT\n {line}\n")).reading("secret\n");
        let (status, out, err) = client.outcome();
        assert!(status == 1 && !out.contains("Trying") && err.contains("not connecting without"), "{err}");
    }
    let replaced =
        with_proxy_command("echo up; cat", &["--check"]).file(".telnetrc", "DEFAULT\n set jump a b\n");
    assert_eq!(replaced.on_pipes().status(), 0);
}
