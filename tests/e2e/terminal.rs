//! The terminal: its modes on every way in and out, the prompt, and job control.

mod keys;

use crate::support::*;
use rustix::process::Signal;

#[test]
fn keys_pass_at_once_in_character_mode_and_naws_follows_the_window() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.types("a\x03\x1a\x13\r");
    server.hears("'a' 3 26 19 CR NUL").say("IAC DO NAWS").hears("IAC WILL NAWS < NAWS 0 80 0 24 >");
    client.pty().resize(300, 255);
    server.hears("< NAWS 1 44 0 255 255 >");
}

#[test]
fn the_terminals_own_characters_edit_and_are_exported() {
    let (mut client, mut server) =
        shell("stty erase '#' kill @ intr undef; exec telnet 127.0.0.1 PORT").on_terminal().connected();
    client.types("junk@abx#\x03\r");
    server
        .hears("'ab' 3 CR LF")
        .say("IAC DO LINEMODE")
        .net
        .expect(wire("3 0 0"))
        .expect(wire("10 2 35 11 2 64"));
}

#[test]
fn output_goes_above_the_line_being_typed() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    server.send("db> ");
    client.out.expect("db> ");
    client.types("get").out.expect("get");
    server.send("news\n");
    client.shows(|rows| rows.ends_with(&["db> news".into(), "db> get".into()]));
    client.command("status").shows(|rows| rows.last().unwrap() == "db> get").types("\r");
    server.hears("'get' CR LF");
}

#[test]
fn signals_restore_the_terminal_in_a_session_and_at_the_prompt() {
    for (keys, sign) in [("", ""), ("\x1d", "telnet> "), ("\x1dstat\t", "us ")] {
        for signal in [Signal::TERM, Signal::HUP, Signal::INT, Signal::QUIT] {
            let (mut client, _server) =
                shell("ulimit -c 0; exec telnet 127.0.0.1 PORT").on_terminal().in_character_mode();
            client.types(keys).out.expect(sign);
            assert!(!client.is_restored());
            assert_eq!(client.signal(signal).status(), -signal.as_raw());
            assert!(client.is_restored(), "{keys:?} {signal:?}");
        }
    }
}

#[test]
fn a_stop_restores_the_terminal_and_resuming_takes_it_again() {
    for (keys, sign, back) in [("", "", ""), ("\x1dstat\t", "us ", "\r")] {
        let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
        client.types(keys).out.expect(sign);
        client.signal(Signal::TSTP);
        eventually("it stops", || client.is_stopped());
        assert!(client.is_restored());
        client.signal(Signal::CONT);
        eventually("it is raw again", || !client.is_restored());
        client.types(back).types("\x03");
        server.hears("3");
    }
}

#[test]
fn z_and_a_background_start_work_under_a_shell() {
    let mut client = program("/bin/sh", &["-i"]).env("PS1", "$ ").on_terminal();
    client.types(format!("telnet 127.0.0.1 {} &\n", port_of(&client.setup.listener)));
    let (mut client, mut server) = client.connected();
    server.say("IAC WILL SGA IAC WILL ECHO").hears("IAC DO SGA IAC DO ECHO");
    client.types("echo $((6 * 7))\n").out.expect("42");
    for _ in 0..2 {
        let cooked = |client: &Client| {
            let modes = rustix::termios::tcgetattr(&client.pty().slave).unwrap();
            modes.local_modes.contains(rustix::termios::LocalModes::ISIG)
        };
        client.types("fg\n").out.expect("telnet 127.0.0.1");
        eventually("it has the terminal", || !cooked(&client));
        client.types("\x03");
        server.hears("3");
        client.command("z").out.expect("Stopped");
    }
    client.types("kill -KILL %1\n");
    assert_eq!(server.net.rest(), b"");
}

#[test]
fn plain_use_of_the_prompt_writes_what_the_classic_client_writes() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.types("a\x1dsend nop\rb\x1d").out.expect("nop").expect("telnet> ");
    client.types("\rc\x1d\x1dquit\r");
    assert_eq!(server.net.rest(), wire("'a' IAC NOP 'bc'"));
    assert!(client.status() == 0 && client.is_restored());
    assert!(
        client
            .out
            .text()
            .ends_with("\r\ntelnet> send nop\r\n\r\ntelnet> \r\n\r\ntelnet> quit\r\nConnection closed.\r\n")
    );
}

#[test]
fn the_prompt_completes_and_recalls_and_keeps_what_follows_the_line() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.types("\x1dsend do ttyp\tay\t\rafter\x1d\x1b[A\x17nop\r\nmore\x1djunk\x01\x03end");
    server.hears("IAC DO TTYPE IAC AYT 'after' IAC NOP 'moreend'");
    assert!(client.types("\x1d\x04").status() == 0 && client.is_restored());
    assert!(!client.out.text().contains("\x1b[?"));
}

#[test]
fn a_dumb_terminal_gets_no_escape_sequence() {
    let (mut client, mut server) = telnet(&[]).env("TERM", "dumb").on_terminal().connected();
    client.types("bc\x01a\r\x1djunk\x15quix\x7ft\r");
    server.hears("'abc' CR LF");
    assert!(client.status() == 0 && !client.out.all.contains(&0x1b));
}

#[test]
fn a_subshell_gets_the_users_terminal() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.command("!echo $((6 * 7)); read line; echo got $line").out.expect("42");
    assert!(client.is_restored());
    client.types("this\r").out.expect("got this");
    eventually("it is raw again", || !client.is_restored());
    client.types("x");
    server.hears("'x'");
}

#[test]
fn xoff_holds_output_until_xon() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    client.types("\x13\r");
    server.hears("CR LF").say("'held' IAC DO 99").hears("IAC WONT 99");
    while client.out.pull(Default::default()) {}
    assert!(!client.out.text().contains("held"));
    client.types("\x11").out.expect("held");
}

#[test]
fn typing_stays_out_of_redirected_output() {
    let (mut client, mut server) = shell("telnet 127.0.0.1 PORT | tee copy").on_terminal().connected();
    client.types("typed\r");
    server.hears("'typed' CR LF").send("reply\r\n");
    drop(server);
    assert!(client.status() == 0 && client.is_restored());
    assert!(client.out.text().contains("typed") && client.read("copy").ends_with("'^]'.\nreply\n"));
}

#[test]
fn a_synch_is_urgent_in_both_directions() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    client.signal(Signal::STOP);
    eventually("it stops", || client.is_stopped());
    socket2::SockRef::from(&server.socket).send_out_of_band(&wire("'stale' IAC WILL SGA IAC DM")).unwrap();
    server.send("fresh");
    client.signal(Signal::CONT).out.next_is("fresh");
    server.hears("IAC DO SGA");
    // Without SO_OOBINLINE, exactly the urgent octet is taken out of the stream.
    socket2::SockRef::from(&server.socket).set_out_of_band_inline(false).unwrap();
    client.command("send synch nop");
    server.hears("DM IAC NOP");
}

#[test]
fn a_long_paste_arrives_whole() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    let text = format!("{}\r{}", "long line ".repeat(20_000), "short line\r".repeat(3000));
    let mut keys = client.input.take().unwrap();
    std::thread::scope(|scope| {
        scope.spawn(|| std::io::Write::write_all(&mut keys, format!("{text}the end\r").as_bytes()).unwrap());
        scope.spawn(|| _ = client.out.expect("the end"));
        server.net.next_is(text.replace('\r', "\r\n"));
    });
}

const SCREEN_MODES: &str = "\x1b[?1049h\x1b[?25l\x1b[?1000h\x1b[?2004h\x1b[0;31m";
const SCREEN_MODES_UNDONE: &str = "\x1b[?1049l\x1b[?25h\x1b[?1000l\x1b[?2004l\x1b[0m";

#[test]
fn the_servers_screen_modes_are_off_while_a_shell_has_the_terminal() {
    let mut client = program("/bin/sh", &["-i"]).env("PS1", "$ ").on_terminal();
    client.types(format!("telnet 127.0.0.1 {}\n", port_of(&client.setup.listener)));
    let (mut client, mut server) = client.in_character_mode();
    server.send(SCREEN_MODES);
    client.out.expect(SCREEN_MODES);
    client.command("z").out.expect(SCREEN_MODES_UNDONE).expect("Stopped");
    client.types("bg\n").out.expect("telnet 127.0.0.1");
    server.send("\x1b[?25lnews");
    client.out.expect("news\x1b[?25h");
    client.types("fg\n").out.expect(SCREEN_MODES);
    client.command("!echo $((6 * 7))").out.expect(SCREEN_MODES_UNDONE).expect("42").expect(SCREEN_MODES);
    client.command("quit").out.expect(SCREEN_MODES_UNDONE);
}

#[test]
fn a_stop_signal_undoes_the_servers_screen_modes_before_the_client_stops() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    server.send(SCREEN_MODES);
    client.out.expect(SCREEN_MODES);
    client.signal(Signal::TSTP);
    eventually("it stops", || client.is_stopped());
    client.out.expect(SCREEN_MODES_UNDONE);
    client.signal(Signal::CONT).out.expect(SCREEN_MODES);
}
