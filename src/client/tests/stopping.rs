//! Signals, the time limit and `quit`, in the states in which something is stuck.

use super::*;
use crate::fuzzing::client::runtime::STALLED_FIFO;

fn stuck_runs(terminal: bool, settings: &[(&str, &str)]) -> Vec<SimulatedRuntime> {
    let begin = |more: &[(&str, &str)], script, prepare: fn(&mut SimulatedRuntime)| {
        let mut sim =
            SimulatedRuntime::new(launch(&[settings, more].concat(), script), system_info(terminal));
        prepare(&mut sim);
        sim.waits(0).prints("text\r\n".repeat(2000));
        sim
    };
    vec![
        begin(&[], "", |sim| sim.server.on_dial = DialBehaviour::Hangs),
        begin(&[("reconnect", "on")], "", |sim| sim.server.on_dial = DialBehaviour::Refuses),
        begin(&[], "", |sim| _ = sim.files.insert("~/.telnetrc".into(), STALLED_FIFO.into())),
        begin(&[], "sendfile silent", |_| {}),
        begin(&[], "! sleep", |_| {}),
        begin(&[], "quit", |sim| sim.stdout_room = Some(0)),
        begin(&[("log", STALLED_FIFO)], "expect text\nquit", |_| {}),
    ]
}

#[test]
fn a_signal_and_the_time_limit_end_every_state() {
    for terminal in [false, true] {
        for mut sim in stuck_runs(terminal, &[]) {
            sim.waits(5000).runs_on().handle(ClientEvent::Signal(15));
            sim.waits(500).has_ended(RunStatus::Signal(15));
        }
        for mut sim in stuck_runs(terminal, &[("timeout", "5")]) {
            sim.waits(4999).runs_on().waits(500).has_ended(RunStatus::TimedOut);
        }
    }
}

#[test]
fn the_interrupt_key_works_while_a_fifo_holds_the_run() {
    on_terminal(&[], "sendfile silent").types("\x03").has_ended(RunStatus::Signal(2));
    on_terminal(&[], "").types("\x1dsendfile silent\r\x03a\r").has_said("Cancelled").hears("'a' CR LF");
    // Here the key is the terminal's to turn into a signal.
    let mut sim = on_terminal(&[("log", STALLED_FIFO)], "");
    assert_eq!(sim.prints("text\r\n").types("\x1dquit\r").runs_on().mode, TerminalMode::Original);
    sim.waits(1000).has_said("waiting for silent to be read");
}

#[test]
fn a_piped_quit_behind_data_gives_a_lost_host_a_moment_and_no_more() {
    for (back_after, status, heard) in
        [(1000, RunStatus::Success, "'data' CR LF"), (5000, RunStatus::Failure, "")]
    {
        let mut sim = piped(&[("reconnect", "on")], "");
        sim.server.on_dial = DialBehaviour::Refuses;
        sim.closes().types("data\n").types("\x1dquit\n").waits(back_after).server.on_dial =
            DialBehaviour::Accepts;
        sim.waits(2000).has_ended(status).hears(heard);
    }
}

#[test]
fn quit_is_reached_behind_text_that_the_server_holds_back_for_ever() {
    let mut sim = piped(&[("serial", "9600")], "");
    sim.says("IAC DO COMPORT < COMPORT 108 >").types("text\n\x1dquit\n").waits(29_000).runs_on();
    sim.waits(3000).has_ended(RunStatus::Failure).has_said("not delivered");
}

#[test]
fn the_servers_screen_modes_are_undone_while_another_program_has_the_terminal() {
    let mut sim = on_terminal(&[], "");
    sim.prints("\x1b[?25l\x1b[?1000h").types("\x1d").stdout.clear();
    assert!(sim.types("! sh\r").has_said("\x1b[?25h").has_said("\x1b[?1000l").in_shell);
    sim.stdout.clear();
    sim.end_shell();
    sim.waits(0).has_said("\x1b[?25l").has_said("\x1b[?1000h");
}

#[test]
fn the_half_typed_line_is_drawn_again_only_in_the_foreground() {
    let mut sim = on_terminal(&[], "");
    sim.types("half").stdout.clear();
    sim.handle(ClientEvent::Terminal(TerminalEvent::Continued { foreground: false }));
    assert_eq!((sim.waits(0).mode, sim.seen().contains("half")), (TerminalMode::Original, false));
    sim.handle(ClientEvent::Terminal(TerminalEvent::Continued { foreground: true }));
    assert_eq!(sim.waits(0).has_said("half").mode, TerminalMode::Raw);
}
