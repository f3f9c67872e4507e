//! The keys that we press unasked: that they do no harm, and what they cost.

use super::*;
use DeviceFailureKind::*;

/// A console at which Enter runs the last command again.
fn repeating(prompt: &'static str) -> Dialect {
    Dialect { banner: "", prompt, echo: EchoStyle::Wrap(""), repeats: true, ..IOS }
}

fn as_last(rig: &mut DeviceRig) -> &mut DeviceRig {
    rig.options.next = NextStatement::End;
    rig
}

#[test]
fn a_command_runs_once_where_enter_repeats_it() {
    for (prompt, given) in
        [("(Pdb) ", None), ("pdu> ", None), ("\x1b[?2004h(gdb) ", None), ("pdu#", Some("pdu#"))]
    {
        for mut rig in both_ways(repeating(prompt)) {
            rig.options.prompt = given.and_then(|given| given.parse().ok());
            as_last(rig.prints("hostname a", "").prints("echo b", "b\n")).prints("echo c", "c\n");
            assert_eq!(rig.mock.commands, ["hostname a", "echo b", "echo c"], "{prompt}");
        }
    }
}

#[test]
fn a_command_that_prints_nothing_runs_once_at_any_prompt() {
    for mut rig in both_ways(repeating("pdu# ")) {
        as_last(rig.prints("hostname a", "")).prints("hostname b", "");
        assert_eq!(rig.mock.commands, ["hostname a", "hostname b"]);
    }
}

#[test]
fn a_repeat_that_shows_stops_the_run() {
    for mut rig in both_ways(repeating("pdu#")) {
        assert!(rig.fails("echo on", Misunderstood).contains("give --prompt 'pdu#$'"));
        assert_eq!(rig.mock.commands, ["echo on"; 2]);
    }
    let mut rig = rig(IOS);
    rig.login().unwrap();
    assert_eq!(rig.keys_for("toggle", &["toggle\r\non\r\nsw1#", "\r\noff\r\nsw1#"]), "toggle\r\r");
}

#[test]
fn output_that_pauses_on_an_untested_prompt_is_not_lost() {
    for (dialect, raw) in [(IOS, "sw1#\u{2}\r\nb\r\n"), (repeating("pdu> "), "a\r\npdu> \u{2}\r\nb\r\n")] {
        let whole = raw.replace(['\u{2}', '\r'], "");
        for mut rig in both_ways(Dialect { raw, ..dialect }) {
            let output = rig.exec("raw").unwrap() + &rig.exec("echo c").unwrap();
            assert_eq!(output, whole.clone() + "c\n");
            as_last(&mut rig).prints("raw", &whole);
            assert_eq!(rig.mock.commands, ["raw", "echo c", "raw"]);
        }
    }
}

#[test]
fn a_terminal_drivers_echo_does_not_prove_a_prompt() {
    let mut rig = rig(repeating("(Cmd) "));
    rig.login().unwrap();
    let (erasure, began) = ("\x08 \x08".repeat(3), rig.now);
    as_last(&mut rig).keys_for("slow", &["slow\r\n(Cmd) ", " ", &format!("^E{erasure}")]);
    assert!(rig.now - began > Duration::from_secs(1));
}

#[test]
fn a_command_that_the_device_did_not_get_fails() {
    let long = format!("echo {}end", "0123456789".repeat(12));
    for echo in [EchoStyle::Wrap(""), EchoStyle::Wrap("\r\n"), EchoStyle::Scroll] {
        for (loses, longest_line, command) in
            [("1", 999, "echo log12"), ("x", 999, "echo box"), ("", 20, &long[..40]), ("", 100, &long)]
        {
            for mut rig in both_ways(Dialect { echo, loses, longest_line, ..IOS }) {
                assert!(rig.fails(command, Misunderstood).contains("--char-delay"), "{command}");
            }
        }
    }
}

#[test]
fn a_stray_character_in_the_echo_fails_the_command() {
    for echo in ["no vlan 100", "no vllan 10"] {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        rig.keys_for("no vlan 10", &[&format!("{echo}\r\nsw1#"), "\r\nsw1#"]);
        assert_eq!(rig.last_failure, Some(Misunderstood), "{echo}");
    }
}

#[test]
fn an_echo_may_complete_words_or_hide_a_secret() {
    for (command, echo) in
        [("sh int", "show interfaces"), ("set password abc", "set password ***"), ("set key abc", "set key ")]
    {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        rig.keys_for(command, &[&format!("{echo}\r\nok\r\nsw1#"), "\r\nsw1#"]);
        assert_eq!((&rig.output[..], rig.last_failure), (&b"ok\n"[..], None), "{command}");
    }
}

#[test]
fn a_command_costs_one_round_trip_and_its_output_another() {
    let mut rig = DeviceRig {
        latency: Duration::from_millis(50),
        ..rig(Dialect { config: "1\n2\n3\n4\n5\n6\n7\n8\n9\n", ..IOS })
    };
    rig.login().unwrap();
    for (command, round_trips) in [("configure", 1), ("hostname a", 1), ("echo a", 2), ("show", 4)] {
        let began = rig.now;
        rig.exec(command).unwrap();
        assert_eq!((rig.now - began).as_millis() / 10, round_trips * 10, "{command}");
    }
}

#[test]
fn no_part_of_a_prompt_is_output() {
    let padded = format!("\r\r[me@gw] >{}\r[me@gw] > ", " ".repeat(60)).leak();
    let right_hand = "box% \x1b[K\x1b[50C[~] 9:28\x1b[58D\x1b[?2004h";
    for (prompt, other_prompt, line_end) in [
        (&*padded, &*padded, "\r\n\r"),
        ("\r\n~/one\r\nbox# ", "\r\n/etc (main)\r\nbox# ", "\r\n"),
        ("\x1b[?2004h~/one\r\n$ ", "\x1b[?2004h/etc (main)\r\n$ ", "\r\n\x1b[?2004l\r"),
        (right_hand, right_hand, "\x1b[?2004l\r\r\n"),
    ] {
        let echo = EchoStyle::Wrap("");
        for mut rig in both_ways(Dialect { prompt, other_prompt, line_end, echo, raw: "a\r\nend", ..IOS }) {
            rig.prints("echo a", "a\n").prints("configure", "").prints("echo b", "b\n");
            if prompt.contains("2004") {
                rig.prints("raw", "a\nend");
            }
        }
    }
}

#[test]
fn a_request_for_the_rest_of_a_command_is_no_prompt() {
    for line in ["quote> ", "   ...> ", "... ", "> "] {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        assert_eq!(rig.keys_for("it's", &[&format!("it's\r\n\x1b[?2004h{line}")]), "it's\r");
        assert_eq!(rig.last_failure, Some(TimedOut), "{line}");
    }
}

#[test]
fn an_answer_may_follow_a_prompt_that_is_drawn_too_early() {
    let raw = "\x1b[?2004l\r\x1b[?2004hbird> \u{1}\r\x1b[K2 routes\r\n";
    let mut rig = rig(Dialect { raw, ..repeating("\x1b[?2004hbird> ") });
    as_last(rig.prints("raw", "2 routes\n")).prints("raw", "2 routes\n");
}

#[test]
fn output_that_pauses_on_another_programs_prompt_is_not_cut_short() {
    let marked = Dialect { line_end: "\r\n\x1b[?2004l\r", ..repeating("\x1b[?2004h(gdb) ") };
    let shell = Dialect { prompt: "\x1b[?2004hme@box:~$ ", repeats: false, ..marked.clone() };
    for dialect in [IOS, repeating("pdu> "), marked, shell] {
        for start in ["db1> ", "copying a -> ", "(eth0) ", "=> "] {
            let raw = format!("{start}{STALL}done\r\n").leak();
            as_last(&mut rig(Dialect { raw, ..dialect.clone() })).prints("raw", &format!("{start}done\n"));
        }
    }
}

#[test]
fn no_space_is_left_on_a_console_that_does_not_echo() {
    let mut rig =
        rig(Dialect { echo: EchoStyle::None, ask_user: "", ask_password: "", ..repeating("(Cmd) ") });
    rig.login().unwrap();
    assert_eq!(as_last(&mut rig).keys_for("state", &["on\r\n(Cmd) "]), "state\r");
}

#[test]
fn paused_output_gets_no_enter_that_would_repeat_its_command() {
    for prompt in ["(Cmd) ", "pdu> ", "\x1b[?2004h(gdb) "] {
        for start in ["foo# ", "other> "] {
            let raw = format!("{start}{STALL}done\r\n").leak();
            let (mut rig, command) = (rig(Dialect { raw, ..repeating(prompt) }), format!("raw '{start}'"));
            rig.prints(&command, &format!("{start}done\n")).prints("echo z", "z\n");
            assert_eq!(rig.mock.commands, [&command, "echo z"], "{prompt}");
        }
    }
}
