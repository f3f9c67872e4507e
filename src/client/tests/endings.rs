//! When redirected input ends the run, and with what status.

use super::*;
use crate::fuzzing::client::tunnel::{SimulatedTunnel, TunnelKind};
use std::io::ErrorKind;

const PROBES: [&str; 6] = ["\n", "\r\n \n", "quit\n", "\nEXIT\r\n", "\x1dstatus\n", "\x1dset crlf\nQuit"];

fn tick(sim: &mut SimulatedRuntime, every: u64, times: usize) -> &mut SimulatedRuntime {
    (0..times).fold(sim, |sim, _| sim.waits(every).prints("tick\r\n"))
}

#[test]
fn a_probe_shows_half_a_second_of_a_stream() {
    for text in PROBES {
        let mut sim = piped(&[], "");
        tick(sim.types(text).ends_input(), 100, 4)
            .runs_on()
            .waits(100)
            .has_ended(RunStatus::Success)
            .has_said("tick");
    }
}

#[test]
fn a_probe_succeeds_however_the_server_hangs_up() {
    for text in PROBES {
        for how in [Ok(()), Err(ErrorKind::ConnectionReset.into())] {
            let mut sim = piped(&[], "");
            sim.server.close(how);
            sim.stdin.extend([Some(text.into()), None]);
            sim.waits(10).has_ended(RunStatus::Success);
        }
    }
}

#[test]
fn quiet_linger_and_scripts_keep_waiting_for_silence() {
    for (settings, script) in [(&[("quiet", "on")][..], ""), (&[("linger", "2")], ""), (&[], "set crlf")] {
        let mut sim = piped(settings, script);
        tick(sim.types("\n").ends_input(), 1000, 20).runs_on().waits(2000).has_ended(RunStatus::Success);
    }
}

#[test]
fn a_trickle_is_cut_after_ten_seconds_of_pauses_and_a_steady_stream_never() {
    let mut sim = piped(&[], "");
    tick(sim.types("quit\nquit\n").ends_input(), 500, 19).runs_on();
    tick(&mut sim, 500, 1).has_ended(RunStatus::Success).has_said("--linger");

    let mut sim = piped(&[], "");
    tick(sim.types("get\n").ends_input(), 199, 500).runs_on().waits(2000).has_ended(RunStatus::Success);
    assert!(!sim.seen().contains("--linger"));
}

#[test]
fn a_line_end_straight_after_the_escape_key_is_no_command() {
    for end in ["\r", "\n", "\r\n"] {
        piped(&[], "").types(format!("\x1d{end}quit{end}")).has_ended(RunStatus::Success).hears("");
        on_terminal(&[], "")
            .types(format!("\x1d{end}"))
            .types("quit\r")
            .has_ended(RunStatus::Success)
            .hears("");
    }
    on_terminal(&[], "").types("\x1d").types("\r").types("quit\r").runs_on().hears("'quit' CR LF");
}

#[test]
fn data_taken_for_commands_fails_the_run() {
    let cut: [&[u8]; 5] = [
        b"ab\x1d\x01\n! rm\n",
        b"ab\x1dcd\n\nmore\n",
        b"ab\x1d#cd\n",
        b"\x1done\ntwo\nquit\n",
        b"ab\x1d!\xff\n",
    ];
    for input in cut {
        let mut sim = piped(&[], "");
        assert!(
            !sim.types(input).ends_input().waits(3000).has_ended(RunStatus::Failure).has_said("-E").in_shell
        );
    }
    for meant in ["a\n\x1dsned ayt\nsend ayt\n", "a\x1dquit\n", "\x1d\nexit\n", "a\n\x1d# why\n", "a\x1d"] {
        piped(&[], "").types(meant).ends_input().waits(3000).has_ended(RunStatus::Success);
    }
}

#[test]
fn a_log_that_cannot_be_written_fails_the_run_at_its_end() {
    let mut sim = piped(&[("log", "full")], "");
    sim.prints("one\r\n").has_said("stopped logging").prints("two\r\n").has_said("two").runs_on();
    sim.closes().has_ended(RunStatus::Failure);
}

#[test]
fn text_with_a_mark_or_in_utf_16_is_sent_as_the_clean_file_would_be() {
    let wide: Vec<u8> = "\u{feff}é\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in [&wide[..], "\u{feff}é\r\n".as_bytes()] {
        piped(&[], "").types(file).hears("195 169 CR LF");
        let mut sim = piped(&[], "");
        sim.files.insert("f".into(), file.into());
        sim.types("\x1dsendfile f\n").hears("195 169 CR LF");
        assert_eq!(piped(&[("raw", "on")], "").types(file).server.received, file);
    }
}

#[test]
fn a_script_that_is_held_up_when_the_server_closes_does_not_pass_for_done() {
    let mut sim = piped(&[("serial", "9600")], "expect go\nsend getstatus\nsendline never");
    sim.says("IAC DO COMPORT < COMPORT 108 > 'go'").closes().waits(10_000).has_ended(RunStatus::Failure);
}

#[test]
fn input_that_a_lost_connection_took_with_it_fails_a_run_that_reconnects() {
    let mut sim = piped(&[("reconnect", "on"), ("line-delay", "400")], "");
    sim.types("1\n2\n3\n").closes().waits(1000).has_said("not delivered").ends_input().waits(3000);
    assert_eq!(sim.has_ended(RunStatus::Failure).server.connections, 2);
}

#[test]
fn quit_waits_for_a_tunnel_and_reports_one_that_keeps_the_input() {
    let quit_through = |kind, terminal| {
        let mut sim = SimulatedRuntime::new(launch(&[], "sendline last\nquit"), system_info(terminal));
        sim.server.tunnel = Some(SimulatedTunnel::new(kind));
        sim
    };
    quit_through(TunnelKind::Slow, false)
        .waits(700)
        .runs_on()
        .waits(200)
        .has_ended(RunStatus::Success)
        .hears("'last' CR LF");
    let mut piped = quit_through(TunnelKind::Stuck, false);
    piped
        .waits(29_000)
        .runs_on()
        .waits(2000)
        .has_ended(RunStatus::Failure)
        .has_said("passed nothing on for 30 s");
    quit_through(TunnelKind::Stuck, true).waits(3100).has_said("still holds input");
}

#[test]
fn a_file_that_the_server_cuts_short_fails_the_run() {
    piped(&[], "sendfile silent")
        .closes()
        .has_ended(RunStatus::Failure)
        .has_said("s:1: the rest of the file was not sent");
}
