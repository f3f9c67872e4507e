//! `wait` blocks, `quit STATUS`, `print` and starting again.

use super::*;
use crate::shell::LaunchOptions;

const LOGIN: &str = "wait\nwhen name:\nsendline me\nagain\nwhen bad\nquit 7\nwhen '#'\nwhen-timeout 3\nsendline\nagain\n\
                     when-closed\nquit 4\nend\nprint in\nquit 5";

#[test]
fn the_earliest_match_chooses_the_arm() {
    piped(&[], LOGIN)
        .prints("name: # bad")
        .hears("'me' CR LF")
        .has_ended(RunStatus::Chosen(5))
        .has_said("bad\nin\n");
    piped(&[], LOGIN).prints("bad name: #").hears("").has_ended(RunStatus::Chosen(7));
    piped(&[], LOGIN).closes().has_ended(RunStatus::Chosen(4));
}

#[test]
fn the_time_limit_bounds_a_whole_block() {
    let mut sim = piped(&[], LOGIN);
    sim.waits(2999).hears("").waits(7000).hears("CR LF CR LF CR LF").runs_on().waits(1);
    sim.has_ended(RunStatus::TimedOut).has_said("s:1: timed out while waiting for name: or bad or '#'");

    let mut sim = piped(&[], LOGIN);
    (0..10).for_each(|_| _ = sim.waits(1001).prints("name:"));
    sim.has_ended(RunStatus::TimedOut);
}

#[test]
fn again_belongs_to_the_innermost_block() {
    let script = "wait\nwhen a\nwait\nwhen b\nsendtext B\nagain\nwhen c\nend\nsendtext A\nagain\nwhen d\nend\nsendtext D";
    piped(&[], script).prints("abbcabcd").hears("'BBABAD'");
}

#[test]
fn a_script_starts_again_on_a_new_connection_only_if_asked() {
    let script = "expect ready\nsendline go\nquit";
    piped(&[("reconnect", "on")], script).closes().has_ended(RunStatus::Failure);
    let mut sim = piped(&[("reconnect", "on"), ("rerun", "on")], script);
    sim.types("later\n").closes().waits(250).closes().waits(500).prints("ready");
    sim.hears("'go' CR LF").has_ended(RunStatus::Success);
}

#[test]
fn commands_behind_a_close_that_ends_the_run_are_pointed_out() {
    piped(&[], "close\nopen h\nsendline lost")
        .has_ended(RunStatus::Success)
        .has_said("s:1: 'close' ends a run");
    assert!(!piped(&[], "close\nquit").has_ended(RunStatus::Success).seen().contains("ends a run"));
}

#[test]
fn fail_sees_what_arrived_during_a_subshell_before_the_next_line_is_sent() {
    let mut sim = piped(&[], "fail oops\n! true\nsendline next");
    sim.prints("oops\r\n").end_shell();
    sim.waits(0).has_ended(RunStatus::Failure).hears("");
}

#[test]
fn print_is_heard_in_a_quiet_run() {
    assert_eq!(
        piped(&[("quiet", "on")], "print one\nprint \"t\\xffo\"\nprint three").stdout,
        b"one\nt\xffo\nthree\n"
    );
}

#[test]
fn exec_waits_for_the_prompt_after_a_line_of_the_script() {
    let mut sim = piped(&[("prompt", "sw1#")], "login\nsendline a\nexec b");
    sim.prints("sw1#").waits(100).hears("CR LF").prints("\r\nsw1#").waits(1000).hears("'a' CR LF");
}

#[test]
fn piped_input_waits_for_a_script_that_starts_again() {
    let mut sim = piped(&[("reconnect", "on"), ("rerun", "on")], "sleep 1");
    sim.types("kept\n").closes().waits(500).hears("").waits(1000).hears("'kept' CR LF");
}

#[test]
fn an_output_that_no_command_wrote_is_a_failure() {
    piped(&[("output", "o")], "sendline show\nquit").has_ended(RunStatus::Failure).has_said("no 'exec' ran");
    piped(&[("require", "end")], "sendline show\nquit").has_ended(RunStatus::Failure).has_said("none ran");
}

#[test]
fn exec_behind_a_script_that_quits_fails_the_run() {
    let launch = LaunchOptions { exec: vec![b"show".into()], ..launch(&[], "quit") };
    let mut sim = SimulatedRuntime::new(launch, system_info(false));
    sim.waits(100).has_ended(RunStatus::Failure).has_said("--exec was not run");
}

#[test]
fn exec_says_that_it_ignores_timestamps_and_hex() {
    piped(&[("hex", "on")], "exec show").has_said("--hex does not apply");
    piped(&[("timestamps", "on")], "exec show").has_said("--timestamps does not apply");
    assert!(!on_terminal(&[("hex", "on")], "exec show").seen().contains("does not apply"));
}

#[test]
fn the_interrupt_key_says_how_much_of_a_paced_script_it_drops() {
    on_terminal(&[("char-delay", "100")], "sendline abcd\nquit")
        .types("\x03")
        .has_said("bytes were not sent");
}

#[test]
fn a_sleep_ends_while_the_host_is_away() {
    let mut sim = piped(&[("reconnect", "on")], "");
    sim.server.on_dial = DialBehaviour::Refuses;
    sim.closes().types("\x1dsleep 1\n\x1dquit\n").waits(999).runs_on().waits(1).has_ended(RunStatus::Success);
}
