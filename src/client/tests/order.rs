//! Commands that wait for an option, and what waits behind them.

use super::*;

#[test]
fn quit_waits_for_the_command_before_it() {
    let mut script = piped(&[], "serial dtr off\nquit");
    let mut pipe = piped(&[], "");
    let mut typed = on_terminal(&[], "");
    pipe.types("\x1dserial dtr off\n\x1dquit\n");
    typed.types("\x1dserial dtr off\r\x1dquit\r");
    for sim in [&mut script, &mut pipe, &mut typed] {
        sim.waits(500).hears("IAC WILL COMPORT").runs_on().says("IAC DO COMPORT").waits(10);
        sim.hears("< COMPORT 5 9 >").has_ended(RunStatus::Success);
    }
}

#[test]
fn a_bound_key_runs_its_command_in_its_place_without_a_prompt() {
    let mut sim = on_terminal(&[], "key ^B send brk\nkey F5 sendline show");
    sim.says("IAC WILL ECHO IAC WILL SGA").server.received.clear();
    sim.types("a\x02b\x1b[15~c").hears("'a' IAC BRK 'bshow' CR LF 'c'");
    assert!(!sim.runs_on().seen().contains("telnet>"));
}

#[test]
fn a_paste_that_waits_for_a_script_is_all_data() {
    let mut sim = on_terminal(&[], "expect go");
    sim.says("IAC WILL ECHO IAC WILL SGA").server.received.clear();
    sim.types("\x1b[200~a\x1d").types("\x03b\x1b[201~").runs_on().hears("");
    assert_eq!(sim.prints("go").server.received, b"\x1b[200~a\x1d\x03b\x1b[201~");
}

#[test]
fn a_pulse_is_timed_from_the_agreement() {
    let mut sim = piped(&[], "serial dtr off\nsleep 0.1\nserial dtr on");
    sim.waits(500).says("IAC DO COMPORT").waits(99).hears("IAC WILL COMPORT < COMPORT 5 9 >");
    sim.waits(1).hears("< COMPORT 5 8 >");
}

#[test]
fn a_refusal_or_silence_fails_a_script_before_its_input_is_sent() {
    for (answer, words) in
        [("IAC DONT COMPORT", "s:1: the server refused"), ("", "s:1: the server did not answer")]
    {
        let mut sim = piped(&[], "serial speed 9600");
        sim.types("text\n").says(answer).waits(2000).hears("IAC WILL COMPORT");
        sim.has_ended(RunStatus::Failure).has_said(words);
    }
}

#[test]
fn a_refusal_is_reported_each_time_at_the_prompt() {
    let mut sim = on_terminal(&[], "");
    for _ in 0..2 {
        sim.types("\x1dserial dtr off\r").says("IAC DONT COMPORT");
    }
    assert_eq!(sim.runs_on().seen().matches("refused").count(), 2);
}

#[test]
fn a_break_ends_with_the_prompt_open_at_quit_and_at_a_signal() {
    let endings: [fn(&mut SimulatedRuntime); 3] = [
        |sim| _ = sim.types("\x1d").waits(60_000),
        |sim| _ = sim.types("\x1dquit\r").waits(3000).has_ended(RunStatus::Success),
        |sim| sim.handle(ClientEvent::Signal(15)),
    ];
    for end in endings {
        let mut sim = on_terminal(&[], "");
        sim.types("\x1dserial break 60000\r")
            .says("IAC DO COMPORT")
            .hears("IAC WILL COMPORT < COMPORT 5 5 >");
        end(&mut sim);
        sim.waits(0).hears("< COMPORT 5 6 >");
    }
}

#[test]
fn no_time_limit_runs_while_the_server_is_not_read() {
    let mut sim = on_terminal(&[], "expect ok");
    sim.waits(9000)
        .types("\x1d")
        .waits(60_000)
        .types("\r")
        .waits(999)
        .runs_on()
        .waits(1)
        .has_ended(RunStatus::TimedOut);

    let mut sim = piped(&[], "expect ok\nquit");
    sim.stdout_room = Some(0);
    sim.prints([b'x'; 5000]).prints("ok").waits(60_000).runs_on().stdout_room = None;
    sim.waits(10).has_ended(RunStatus::Success);
}
