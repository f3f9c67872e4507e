//! Running commands.

use super::*;
use DeviceFailureKind::*;

#[track_caller]
fn raw_gives(dialect: Dialect, raw: &'static str, output: &str) {
    for mut rig in both_ways(Dialect { raw, ..dialect }) {
        rig.prints("raw", output).prints("echo next", "next\n");
        assert_eq!(rig.mock.commands, ["raw", "echo next"]);
    }
}

#[test]
fn the_prompt_itself_with_a_pause_is_output() {
    let configs = [
        "a\nsw1#\u{2}\nb\n",
        "sw1#\u{4}\nsw1#\u{4}\nb\n",
        "a\nsw1#\u{1}\n",
        "a\nsw1#\u{4}\n",
        "!\nsw1#\u{2}\n!\n",
        "a\nsw1#\u{2}show run\nb\nc\nd\ne\nf\ng\nh\n",
        "r2#\u{4}\nsw1(config)#\u{2}\ndescription sw1#\u{2}\n",
        "a\nb\nc\nsw1#\u{2}\nsw1#\u{2}\n",
    ];
    for config in configs {
        let dialect = Dialect { config, ..IOS };
        for mut rig in both_ways(dialect.clone()) {
            rig.prints("show", &dialect.saved()).prints("echo sw1#", "sw1#\n");
        }
    }
}

#[test]
fn a_pagers_words_with_a_pause_are_output() {
    raw_gives(IOS, "a\r\n --More-- \u{2}\r\nb\r\n", "a\n --More-- \nb\n");
    raw_gives(IOS, "--More--\u{2} is a pager\r\n", "--More-- is a pager\n");
}

#[test]
fn a_pager_may_be_erased_in_any_way_or_none() {
    let erasures = [
        "",
        "\r",
        "\r\n",
        "\x1b[2K\r",
        "\x1b[1K\x1b[G",
        "\x1b[10D\x1b[J",
        "\x08 \x08".repeat(10).leak(),
        "\x08".repeat(10).leak(),
    ];
    for unmore in erasures {
        // Without an erasure, an empty line looks like the end of the pager's own.
        let config = if unmore.is_empty() { "a\nb\nc\nd\n e\nf\ng\nh\ni\n" } else { IOS.config };
        let dialect = Dialect { unmore, config, ..IOS };
        for mut rig in both_ways(dialect.clone()) {
            assert_eq!(rig.exec("show"), Ok(dialect.saved()), "{unmore:?}");
        }
    }
    let dialect = Dialect { config: "a\n --More-- \u{2}\nc\nd\ne\nf\ng\nh\ni\n", ..IOS };
    for mut rig in both_ways(dialect.clone()) {
        rig.prints("show", &dialect.saved());
    }
}

#[test]
fn a_device_that_is_slow_over_every_line_is_waited_for() {
    let dialect = Dialect { line_end: "\u{4}\r\n", echo: EchoStyle::None, ..FRR };
    rig(dialect.clone()).prints("show", &dialect.saved()).prints("echo a", "a\n");
}

#[test]
fn an_echo_may_end_at_any_column() {
    for (name, dialect) in ALL {
        let (echo, mut rig) = (dialect.echo, rig(dialect));
        // A line that is drawn again for each key takes long, and does not wrap.
        let second_row = if matches!(echo, EchoStyle::Redraw) { 0..0 } else { 125..165 };
        for len in (45..85).chain(second_row) {
            let text: String = ('a'..='z').cycle().take(len).collect();
            assert_eq!(rig.exec(&format!("echo {text}")), Ok(text + "\n"), "{name}");
        }
    }
}

#[test]
fn output_need_not_end_its_line() {
    raw_gives(IOS, "abc", "abc");
    raw_gives(BASH, "one\r\nabc", "one\nabc");
    raw_gives(UBOOT, "abc", "abc");
}

#[test]
fn only_erasures_and_escape_sequences_change_output() {
    raw_gives(
        IOS,
        "10%\r100%\r\n\x1b[1mbold\x1b[0m \r\r\nab\x08c\n\r\x0c\x7f\r\n\r\n",
        "100%\nbold \nac\n\x0c\x7f\n\n",
    );
    let long = "x".repeat(40_000) + "\r\n";
    let mut rig = rig(Dialect { raw: long.clone().leak(), ..IOS }).in_pieces(&[(999, 10)]);
    rig.prints("raw", &long.replace('\r', ""));
}

#[test]
fn progress_and_questions_are_never_answered() {
    let mut rig = rig(Dialect { raw: "####\u{4}\u{4} 50%\u{4}\u{4}\r\n[OK]\u{4}\u{4}\r\n", ..IOS });
    rig.prints("raw", "#### 50%\n[OK]\n");
    let message = rig.fails("reload", TimedOut);
    assert!(message.contains("while running \"reload\"") && message.contains("[confirm]"), "{message}");
    assert!(!rig.mock.confirmed);
}

#[test]
fn a_command_that_may_ask_is_not_probed_at_once() {
    let mut rig = rig(Dialect { question: "sw1#\u{2}\r\nSure? [confirm]", ..IOS });
    rig.fails("reload", TimedOut);
    assert!(!rig.mock.confirmed);
}

#[test]
fn an_error_is_a_rejection_except_in_a_shell() {
    rig(JUNOS).fails("echo error: database locked", Rejected);
    rig(BASH).prints("echo error: in a file", "error: in a file\n");
}

#[test]
fn a_second_line_answers_a_question() {
    let mut rig = rig(IOS);
    rig.prints("echo a\necho b", "a\nb\n").prints("reload\n", "");
    assert!(rig.mock.confirmed);
}

#[test]
fn only_a_command_that_leaves_may_end_the_connection() {
    rig(IOS).prints("exit", "Bye\n").fails("show", Lost);
    let mut cut = rig(IOS);
    assert!(cut.fails("crash", Lost).starts_with("the connection was closed while running \"crash\""));
    assert_eq!(cut.output, b"Bye\n");
    rig(Dialect { asleep: true, ..IOS }).prints("exit", "").prints("echo again", "again\n");
}

#[test]
fn log_messages_after_the_prompt_are_not_output() {
    let prompts = [
        "sw1(config)#\r\n*Mar  1 00:01:02.003: %SYS-5-CONFIG_I: Configured from console by console\r\n",
        "sw1(config)#\r\n00:01:02: %SYS-5-CONFIG_I: Configured from console by console",
        "sw1(config)#\r\n%LINK-3-UPDOWN: Interface Gi0/1, changed state to up\r\nsw1(config)#",
    ];
    for other_prompt in prompts {
        for mut rig in both_ways(Dialect { other_prompt, echo: EchoStyle::Wrap(""), ..IOS }) {
            rig.prints("configure", "").prints("echo a", "a\n").prints("end", "");
        }
    }
    let log = "%SYS-5-RESTART: System restarted\r\n%LINK-3-UPDOWN: up\r\n";
    raw_gives(IOS, log, &log.replace('\r', ""));
}

#[test]
fn a_prompt_may_change_altogether() {
    for other_prompt in ["edge-7#", "bash-5.2$ ", "% ", "sw1-with-a-very-long(config-if)#"] {
        for mut rig in both_ways(Dialect { other_prompt, ..IOS }) {
            rig.prints("configure", "").prints("echo a", "a\n").prints("end", "");
        }
    }
}

#[test]
fn what_counts_as_a_rejection_can_be_set() {
    let mut rig = rig(IOS).with(|options| options.reject = "^nope".parse().ok());
    assert!(rig.exec("bogus").unwrap().contains("% Invalid input"));
    assert_eq!(rig.fails("echo nope", Rejected), "the device rejected \"echo nope\": \"nope\"");
}

#[test]
fn the_limit_is_on_silence() {
    raw_gives(IOS, "a\u{4}\u{4}\u{4}b\u{4}\u{4}\u{4}\r\n", "ab\n");
    let mut rig = rig(Dialect { raw: "a\r\nb\u{4}\u{4}\u{4}\u{4}\u{4}", ..IOS });
    rig.fails("raw", TimedOut);
    assert_eq!(rig.output, b"a\nb");
}

/// A device that has been sent `command` at `prompt`, and is then played by hand.
fn running(prompt: &'static str, command: &str) -> (DeviceDriver, Instant) {
    let mut rig = rig(Dialect { prompt, ..IOS });
    rig.login().unwrap();
    rig.device.exec(command.as_bytes(), SinceLastStep::default(), rig.now);
    rig.device.poll().unwrap();
    rig.device.handle_text(format!("{command}\r\n").as_bytes(), rig.now);
    (rig.device, rig.now)
}

fn output_after(device: &mut DeviceDriver, text: &[u8], now: Instant) -> Vec<u8> {
    let mut output = Vec::new();
    device.handle_text(text, now);
    output.extend(device.take_output());
    output
}

#[test]
fn output_streams_and_little_is_kept() {
    let (mut device, now) = running("sw1#", "show");
    assert_eq!(output_after(&mut device, b"one \xff\r\ntw", now), b"one \xff\n");
    for text in [b"line\r\n", b"no end", b"\r\n\r\n\r\n"] {
        let len: usize = (0..100).map(|_| output_after(&mut device, &text.repeat(1000), now).len()).sum();
        assert!(len > 290_000 && device.channel.as_ref().unwrap().screen.since(0).len() < 32 * 1024);
    }
}

#[test]
fn an_enter_that_a_terminal_echoed_early_is_not_output() {
    let (mut device, now) = running("box$ ", "slow");
    let mut output = output_after(&mut device, b"box$ ", now);
    assert_eq!(device.poll(), Some(DeviceRequest::Send { text: Vec::new(), enter: true, secret: false }));
    output.extend(output_after(&mut device, b"\r\n", now));
    output.extend(output_after(&mut device, b"and more\r\nbox$ box$ ", now + Duration::from_secs(1)));
    device.handle_timeout(device.poll_deadline().unwrap());
    output.extend(device.take_output());
    assert_eq!((device.poll(), &output[..]), (Some(DeviceRequest::Done), &b"box$ and more\n"[..]));
}

#[test]
fn enter_follows_a_one_key_answer_only_if_the_device_waits_for_it() {
    let key = |text: &[u8], enter| Some(DeviceRequest::Send { text: text.into(), enter, secret: false });
    let mut rig = rig(IOS);
    rig.login().unwrap();
    let (device, mut now) = (&mut rig.device, rig.now);
    device.exec(b"wipe\ny\nn", SinceLastStep::default(), now);
    assert_eq!(device.poll(), key(b"wipe", true));
    for (text, step) in [
        ("wipe\r\nWipe it? [y/n]", key(b"y", false)),
        ("y\r\nThe backup too? [y/n]", key(b"n", false)),
        ("n", key(b"", true)),
    ] {
        device.handle_text(text.as_bytes(), now);
        now = device.poll_deadline().unwrap();
        device.handle_timeout(now);
        assert_eq!((device.poll(), device.poll()), (step, None));
    }
    assert!(device.describe().starts_with("while running \"wipe\""));
}

#[test]
fn a_rejection_may_follow_the_time() {
    let time = "Sun Dec 20 05:14:05.123 UTC\r\n";
    raw_gives(IOS, time, &time.replace('\r', ""));
    for why in
        ["% This command is not authorized", "%Error opening tftp://a/b", "% 10.0.0.0 overlaps with Vlan1"]
    {
        let message = rig(Dialect { raw: format!("{time}{why}\r\n").leak(), ..IOS }).fails("raw", Rejected);
        assert!(message.contains(why), "{message}");
    }
}

#[test]
fn a_prompt_may_start_with_the_time() {
    rig(Dialect { prompt: "[05:14:05] me@box:~$ ", ..IOS }).prints("echo a", "a\n");
}

#[test]
fn the_answer_to_lines_that_others_sent_is_not_the_next_commands() {
    for (name, dialect) in ALL {
        for mut rig in both_ways(dialect) {
            rig.login().unwrap();
            rig.type_keys(b"echo one\recho two\r");
            rig.unanswered = true;
            assert_eq!(rig.exec("echo three").as_deref(), Ok("three\n"), "{name}");
        }
    }
}
