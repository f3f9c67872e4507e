//! The send queue: its order, what each item waits for, and when its timers run.

use super::*;

const BREAK_ON: &str = "< COMPORT 5 5 >";
const BREAK_OFF: &str = "< COMPORT 5 6 >";

fn with_serial_port(commands: &[&str]) -> TestSession {
    let mut d = TestSession::start(true, commands);
    d.server("IAC WILL SGA IAC WILL ECHO IAC DO COMPORT").sent.clear();
    d
}

#[test]
fn a_paced_interrupt_leaves_before_its_synch_and_its_mark() {
    let mut d = TestSession::flushing_server();
    d.runs("set line-delay 500").types("cmd\r").sends("'cmd' CR LF").types("\x03").written.clear();
    d.waits(499).sends("").server("'shown'").writes("shown");
    d.waits(1).sends("IAC IP IAC DM IAC DO TM").server("'stale'").writes("");
}

#[test]
fn a_second_interrupt_does_not_cancel_the_first() {
    let mut d = TestSession::in_character_mode();
    d.runs("set line-delay 500").types("\r").types("\x03").types("\x03").waits(500).sends("CR NUL 3 3");
    assert!(
        d.runs("sendline").runs("sendline more").types("\x03").notices().starts_with("Cancelled; 6 bytes")
    );
}

#[test]
fn commands_stay_behind_paced_text() {
    let mut d = with_serial_port(&["set char-delay 100"]);
    d.types("ab").runs("serial speed 19200").runs("send do 99 synch").runs("mode line").sends("'a'");
    d.server("IAC DO 98").sends("IAC WONT 98").waits(100).sends("'b'").waits(100);
    d.sends("< COMPORT 1 0 0 75 0 > IAC DO 99 IAC DM IAC DONT SGA IAC WILL LINEMODE IAC DONT ECHO");
    assert!(!d.session.has_pending_work());
}

#[test]
fn suspend_holds_text_and_commands_but_not_replies() {
    let mut d = with_serial_port(&[]);
    d.server("< COMPORT 108 >").types("a").runs("send brk").runs("serial rts off").waits(60_000).sends("");
    assert!(d.session.has_pending_work() && d.session.backlog() > 1 && d.session.poll_deadline().is_none());
    d.server("IAC DO 99")
        .sends("IAC WONT 99")
        .server("< COMPORT 109 >")
        .sends("'a' IAC BRK < COMPORT 5 12 >");
    d.server("< COMPORT 108 >").types("b").sends("").runs("set raw").sends("'b'");
}

#[test]
fn text_is_encoded_as_the_connection_is_when_it_leaves() {
    let mut d = TestSession::piped(&["set binary", "set serial 9600"]);
    d.types(b"a\nb\r\xff").runs("sendline c").sends("IAC WILL COMPORT").server("IAC DO COMPORT");
    d.sends("IAC DO BINARY IAC WILL BINARY < COMPORT 1 0 0 37 128 > 'a' LF 'b' CR 255 255 'c' LF");

    let mut d = TestSession::piped(&["set line-delay 100"]);
    d.types("a\nb\n").runs("toggle outbinary").types("c\n").waits(100).waits(100);
    d.sends("'a' CR LF 'b' CR LF IAC WILL BINARY 'c' LF");
}

#[test]
fn an_open_cr_is_settled_before_a_command_and_before_binary() {
    TestSession::piped(&[]).types("a\r").runs("send nop").sends("'a' CR NUL IAC NOP");
    TestSession::piped(&[])
        .types("a\r")
        .server("IAC DO BINARY")
        .waits(100)
        .sends("'a' CR NUL IAC WILL BINARY");
}

#[test]
fn a_paced_cr_lf_is_one_line_end_however_it_is_read() {
    let mut d = TestSession::piped(&["set line-delay 500", "set newline cr"]);
    d.types("a\r").types("\nb\r\nc").sends("'a' CR").waits(500).sends("'b' CR").waits(500).sends("'c'");
}

#[test]
fn a_shorter_delay_applies_to_what_already_waits() {
    TestSession::piped(&["set line-delay 600000"])
        .types("a\nb\n")
        .runs("set line-delay 0")
        .sends("'a' CR LF 'b' CR LF");
}

#[test]
fn a_pulse_asked_for_before_the_agreement_is_sent_whole() {
    let mut d = TestSession::piped(&[]);
    d.runs("serial dtr off").runs("serial dtr on").types("a").sends("IAC WILL COMPORT");
    assert!(d.session.has_pending_work());
    d.waits(1999).server("IAC DO COMPORT").sends("< COMPORT 5 9 > < COMPORT 5 8 > 'a'");
    assert!(!d.session.has_pending_work() && d.failures().is_empty());
}

#[test]
fn a_refusal_or_silence_fails_each_command() {
    let mut d = TestSession::piped(&[]);
    for command in ["serial dtr off", "serial break", "set serial 9600"] {
        assert!(d.runs(command).server("IAC DONT COMPORT").failures().contains("refused serial"));
    }
    for _ in 0..2 {
        assert_eq!(d.runs("serial dtr off").waits(1999).failures(), "");
        assert!(d.waits(1).failures().contains("did not answer") && !d.session.has_pending_work());
    }
    // What has been reported as failed must not happen later.
    d.sent.clear();
    d.server("IAC DO COMPORT").sends("");
}

#[test]
fn each_command_that_needs_an_option_waits_for_the_pending_answer() {
    for (command, yes, no, sent) in [
        ("send getstatus", "WILL STATUS", "WONT STATUS", "< STATUS SEND >"),
        ("send sb naws 7", "DO NAWS", "DONT NAWS", "< NAWS 7 >"),
        ("mode edit", "DO LINEMODE", "DONT LINEMODE", "< LINEMODE MODE 1 >"),
        ("environ send A", "DO ENVIRON", "DONT ENVIRON", "< ENVIRON 2 3 'A' 1 'b' >"),
    ] {
        let waiting = || {
            let mut d = TestSession::opened();
            assert_eq!(d.runs("environ define A b").asks(command), "");
            assert!(d.sends("").session.has_pending_work());
            d
        };
        assert!(waiting().server(&format!("IAC {yes}")).sent.ends_with(&wire(sent)), "{command}");
        assert!(!waiting().server(&format!("IAC {no}")).sends("").failures().is_empty(), "{command}");
        assert!(waiting().waits(2000).sends("").failures().contains("did not answer"), "{command}");
    }
}

#[test]
fn a_script_asks_for_status_itself_and_waits_for_the_report() {
    let mut d = TestSession::piped(&[]);
    let mut statement =
        shell::parse_line(b"send getstatus", CommandSource::Prompt, &|_| None).unwrap().unwrap();
    statement.origin = Some("script:1".into());
    shell::execute(&statement, &mut d.settings, Some(&mut d.session)).unwrap();
    assert!(
        d.sends("IAC DO STATUS")
            .server("IAC WILL STATUS")
            .sends("< STATUS SEND >")
            .session
            .has_pending_work()
    );
    assert!(!d.server("< STATUS IS WILL STATUS >").session.has_pending_work());
}

#[test]
fn a_break_is_timed_from_when_it_is_sent_and_holds_what_follows() {
    let mut d = TestSession::piped(&[]);
    d.runs("serial break").types("h").waits(1000).server("IAC DO COMPORT");
    d.sends(&format!("IAC WILL COMPORT {BREAK_ON}")).waits(249).sends("").waits(1);
    d.sends(&format!("{BREAK_OFF} 'h'"));

    // The socket takes nothing for a while.
    d.session.submit(ControlRequest::Break(Duration::from_millis(100))).unwrap();
    assert_eq!(d.session.poll_deadline(), None);
    d.waits(5000).sends(BREAK_ON).waits(99).sends("").waits(1).sends(BREAK_OFF);
}

#[test]
fn a_break_always_ends() {
    let endings: [fn(&mut TestSession); 5] = [
        |d| _ = d.sets_clock(ClockMode::Paused).waits(900),
        |d| _ = d.server("< COMPORT 108 >").waits(900),
        |d| _ = d.types("\x03"),
        |d| _ = d.session.cancel_queued(),
        |d| d.session.finish(),
    ];
    for ending in endings {
        let mut d = with_serial_port(&[]);
        ending(d.runs("serial break 900").sends(BREAK_ON));
        assert!(!d.sends(BREAK_OFF).session.has_pending_work());
    }
}

#[test]
fn no_limit_on_the_server_runs_while_it_is_not_read() {
    let waits: [fn(&mut TestSession); 5] = [
        |d| _ = d.types("\x03"),
        |d| _ = d.runs("serial dtr off"),
        |d| _ = d.server("IAC WILL STATUS").runs("send getstatus"),
        |d| _ = d.server("< TTYPE"),
        |d| [true, false].into_iter().for_each(|ahead| d.session.handle_urgent(ahead)),
    ];
    for (wait, mode) in
        waits.iter().flat_map(|wait| [(wait, ClockMode::NotReading), (wait, ClockMode::Paused)])
    {
        let mut d = TestSession::in_linemode(3);
        wait(&mut d);
        assert_eq!(d.waits(1500).sets_clock(mode).session.poll_deadline(), None);
        d.waits(60_000).session.handle_timeout();
        d.sets_clock(ClockMode::Running);
        assert_eq!(d.session.poll_deadline(), Some(d.now + Duration::from_millis(500)));
    }
}

#[test]
fn pacing_and_keepalives_stand_still_only_while_paused() {
    let mut d = TestSession::piped(&["set char-delay 100", "set keepalive 5"]);
    d.server("IAC GA").types("abc").sets_clock(ClockMode::NotReading).waits(100).sends("'ab'");
    d.sets_clock(ClockMode::Paused).waits(60_000).sets_clock(ClockMode::Running).waits(99).sends("");
    d.waits(1).sends("'c'").waits(5000).sends("IAC NOP");
}

#[test]
fn what_waits_for_a_failed_socket_is_counted_and_blocks_nothing() {
    let mut d = with_serial_port(&[]);
    d.runs("serial break").types("abc").session.handle_write_failure();
    d.types("d").runs("send ayt");
    assert_eq!(
        (d.session.undelivered(0), d.session.has_pending_work(), d.session.poll_deadline()),
        (6, false, None)
    );
}

#[test]
fn send_enter_is_the_enter_key_of_each_mode() {
    for binary in ["", "IAC DO BINARY"] {
        for mut d in [TestSession::new(), TestSession::in_character_mode(), TestSession::in_linemode(3)] {
            d.server(binary).sent.clear();
            let typed = std::mem::take(&mut d.types("\r").sent);
            d.session.send_enter();
            assert_eq!(d.collect().sent, typed);
        }
    }
}
