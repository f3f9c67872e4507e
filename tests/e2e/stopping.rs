//! Nothing keeps a run from being stopped, and no way out leaves the terminal raw.

use crate::support::*;
use rustix::process::Signal;
use std::io::Write;

#[test]
fn a_silent_fifo_as_any_file_obeys_the_time_limit_and_signals() {
    let uses = [
        "--script fifo",
        "--script - <>fifo",
        "--run 'sendfile fifo'",
        "--log fifo --run 'expect text' --run quit",
        "-n fifo --run 'toggle netdata' --run 'expect text' --run quit",
        "--tls-ca fifo",
        "--run 'set tracefile fifo' --run 'toggle netdata' --run 'expect never'",
    ];
    let setups = uses.map(|flags| format!("mkfifo fifo; exec telnet {flags}"));
    for setup in setups.iter().map(String::as_str).chain(["mkfifo .telnetrc; exec telnet"]) {
        let mut client = shell(&format!("{setup} --timeout 0.5 127.0.0.1 PORT")).reading("");
        let listener = client.setup.listener.try_clone().unwrap();
        std::thread::spawn(move || {
            let mut socket = listener.accept().unwrap().0;
            _ = socket.write_all(b"text\r\n").and_then(|()| std::io::copy(&mut socket, &mut std::io::sink()));
        });
        assert_eq!(client.status(), 124, "{setup}: {}", client.err.text());
    }
    let (mut client, _server) =
        shell("mkfifo fifo; exec telnet --run 'sendfile fifo' 127.0.0.1 PORT").on_terminal().connected();
    assert!(client.signal(Signal::TERM).status() == -libc::SIGTERM && client.is_restored());
}

#[test]
fn fifos_work_as_the_files_they_stand_for() {
    let command = "mkfifo in log; (echo one; echo two) >in & cat log >copy & \
                   telnet -q --log log --run 'sendfile in' --run 'expect bye' 127.0.0.1 PORT; wait";
    let mut client = shell(command).reading("");
    client.accept().hears("'one' CR LF 'two' CR LF").send("bye\r\n");
    assert_eq!((client.status(), client.read("copy")), (0, "bye\n".into()));
}

#[test]
fn a_stuck_standard_error_does_not_hold_the_time_limit() {
    let command = "mkfifo errors; exec telnet -q --timeout 0.5 --run 'toggle netdata' 127.0.0.1 PORT 2<>errors >/dev/null";
    let mut client = shell(command).on_pipes();
    let mut server = client.accept();
    std::thread::spawn(move || while server.socket.write_all(&[b'x'; 4096]).is_ok() {});
    assert_eq!(client.status(), 124);
}

#[test]
fn the_suspend_key_does_nothing_where_no_shell_could_resume() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.command("!echo $((6 * 7)); read line").out.expect("42");
    client.types("\x1a").out.expect("^Z");
    client.types("\r");
    eventually("it is raw again", || !client.is_restored());
    client.types("x");
    server.hears("'x'");
}

#[test]
fn the_servers_screen_modes_are_off_while_a_signal_has_stopped_us() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    server.send("\x1b[?1049h\x1b[?25lmenu");
    client.out.expect("menu");
    client.signal(Signal::TSTP);
    eventually("it stops", || client.is_stopped());
    client.out.expect("\x1b[?1049l").expect("\x1b[?25h");
    assert!(client.is_restored());
    client.signal(Signal::CONT).out.expect("\x1b[?1049h").expect("\x1b[?25l");
}

#[test]
fn the_password_is_asked_for_again_after_a_suspension() {
    let mut client = program("/bin/sh", &["-i"]).env("PS1", "shell> ").on_terminal();
    client.types(format!("telnet -l kim --exec show 127.0.0.1 {}\r", port_of(&client.setup.listener)));
    let mut server = client.accept();
    server.send("Password: ");
    client.out.expect("Password for kim@127.0.0.1: ");
    client.types("half\x1a").out.expect("Stopped").expect("shell> ");
    client.types("fg\r").out.expect("fg").expect("Password for kim@127.0.0.1: ");
    client.types("s3cret\r");
    server.net.next_is("s3cret\r");
    assert!(!client.out.text().contains("s3cret") && client.out.text().matches("Password for").count() == 2);
}

#[test]
fn a_signal_during_a_subshell_ends_it_and_restores_the_terminal() {
    let (mut client, _server) = telnet(&[]).on_terminal().connected();
    client
        .command("!stty raw -echo; trap 'echo >hung; exit' HUP; echo $((6 * 7)); sleep 60 & wait")
        .out
        .expect("42");
    assert!(client.signal(Signal::TERM).status() == -libc::SIGTERM && client.is_restored());
    eventually("the shell is hung up on", || client.path("hung").exists());
}

#[test]
fn a_signal_in_the_middle_of_a_key_at_the_prompt_restores_the_terminal() {
    for _ in 0..20 {
        let mut client = program(TELNET, &[]).on_terminal();
        client.out.expect("telnet> ");
        client.types("ab\x01\x16").out.expect("\x1b[");
        assert!(client.signal(Signal::TERM).status() == -libc::SIGTERM && client.is_restored());
    }
}

#[test]
fn the_limit_on_a_files_size_is_an_error_and_its_signal_restores_the_terminal() {
    let (mut client, mut server) =
        shell("ulimit -f 1; exec telnet --log log 127.0.0.1 PORT").on_terminal().connected();
    server.send("a line of text\r\n".repeat(200));
    client.out.expect("stopped logging: cannot write log: File too large");
    assert!(client.command("quit").status() == 1 && client.is_restored());

    let (mut client, _server) = shell("ulimit -c 0; exec telnet 127.0.0.1 PORT").on_terminal().connected();
    assert!(client.signal(Signal::XFSZ).status() == -libc::SIGXFSZ && client.is_restored());
}

#[test]
fn signals_that_the_parent_ignored_stay_ignored() {
    let (mut client, mut server) =
        shell("trap '' INT TERM TSTP; exec telnet 127.0.0.1 PORT").on_pipes().connected();
    client.signal(Signal::INT).signal(Signal::TERM).signal(Signal::TSTP).types("a\n");
    server.hears("'a' CR LF").send("alive");
    client.out.expect("alive");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs GNU env"]
fn urgent_data_does_not_stall_output_when_its_signal_was_blocked() {
    let (mut client, mut server) =
        shell("exec env --block-signal=URG telnet 127.0.0.1 PORT").on_pipes().connected();
    client.signal(Signal::STOP);
    eventually("it stops", || client.is_stopped());
    socket2::SockRef::from(&server.socket).send_out_of_band(&wire("'stale' IAC DM")).unwrap();
    server.send("fresh");
    client.signal(Signal::CONT).out.next_is("fresh");
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs unshare, and the right to use it"]
fn process_1_exits_with_128_plus_the_signal() {
    let command = "exec unshare --map-root-user --pid --fork telnet --run '! kill -TERM 1' --run 'sleep 60' 127.0.0.1 PORT";
    assert_eq!(shell(command).reading("").status(), 128 + libc::SIGTERM);
}

#[test]
fn tab_completes_a_path() {
    let (mut client, mut server) =
        telnet(&[]).file("my notes.txt", "text\n").on_terminal().in_character_mode();
    client.types("\x1dsendfile my\t\r");
    server.hears("'text' CR LF");
}
