//! Telling a rejection from output.

use super::*;

fn answering(answer: &str) -> DeviceRig {
    rig(Dialect { raw: (answer.replace('|', "\r\n") + "\r\n").leak(), ..IOS })
}

#[test]
fn a_rejection_is_known_by_its_shape() {
    let answers = [
        "raw|  ^|% Invalid input detected at '^' marker.",
        "     ^|Nein",
        "Checking:|raw|---^",
        "E7012: Command Not Found",
        "raw: no such command",
        "% missing mandatory parameter",
        "% The VLAN cannot be removed",
        "Illegal port number|Try again",
        "Saving...|% Error: flash is full",
        "You do not have permission for this",
        "Valid commands are:|a|b|c|d|e|f|g",
        "Command: raw||Next possible completions:|a  b",
        "Duplicate entry number",
        "The port name is illegal",
        "% Unterminated string",
        "Command aborted",
        "Two arguments expected",
        "The flash is busy, please try again later",
        "Traceback (most recent call last):|  File \"<stdin>\", line 1|a|b|c|KeyError: 1",
    ];
    for answer in answers {
        answering(answer).fails("raw", DeviceFailureKind::Rejected);
        answering(answer).in_pieces(&[(1, 1000)]).fails("raw", DeviceFailureKind::Rejected);
    }
}

#[test]
fn output_may_have_the_words_of_a_complaint() {
    let answers = [
        ("raw", "%IPv6 is not running"),
        ("raw", "No matching entries"),
        ("raw", "Invalid packets: 0|Error detection : enabled"),
        ("raw", "State: unknown|Last test: failed"),
        ("raw", " description bad input cable"),
        ("raw", "% Access VLAN does not exist. Creating vlan 7"),
        ("raw", "Cannot reach one peer|a|b|c|d|e"),
        ("raw | include invalid", "port 7 saw an invalid value"),
        ("raw", "3 tests passed, 0 failed"),
        ("raw", "Info: The list does not exist."),
        ("raw | count", "1 duplicate found"),
        ("raw ?", "Available commands:|a|b"),
    ];
    for (command, answer) in answers {
        answering(answer).prints(command, &(answer.replace('|', "\n") + "\n"));
    }
    rig(BASH).prints("echo unknown option", "unknown option\n").prints("echo ^", "^\n");
}

#[test]
fn a_refused_hop_is_a_rejection() {
    for dialect in [IOS, BASH] {
        let raw = "Trying 192.0.2.9 ...\r\n% Connection timed out; remote host not responding\r\n";
        let message = rig(Dialect { raw, ..dialect }).fails("telnet 192.0.2.9", DeviceFailureKind::Rejected);
        assert!(message.contains("timed out"), "{message}");
    }
}

#[test]
fn a_refused_hop_is_known_however_it_was_started() {
    for command in ["tel branch", "do telnet branch", "TERM=vt100 timeout 9 /bin/ssh branch", "192.0.2.9"] {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        let answer = format!("{command}\r\nTrying 192.0.2.9 ...\r\nConnection refused\r\nsw1#");
        rig.keys_for(command, &[&answer, "\r\nsw1#"]);
        assert_eq!(rig.last_failure, Some(DeviceFailureKind::Rejected), "{command}");
    }
}

#[test]
fn a_hop_that_ends_during_a_command_fails_it() {
    let lost = Some(DeviceFailureKind::Lost);
    for (command, prompt, failure) in [("show", "gw#", lost), ("exit", "gw#", None), ("show", "sw1#", None)] {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        let answer = format!("{command}\r\nvlan 1\r\n[Connection to sw1 closed by foreign host]\r\n{prompt}");
        rig.keys_for(command, &[&answer, &format!("\r\n{prompt}")]);
        assert_eq!(rig.last_failure, failure, "{command} {prompt}");
    }
}

#[test]
fn a_shells_program_or_a_query_may_say_anything() {
    let (raw, output) = ("Failed password for root\r\n", "Failed password for root\n");
    for prompt in ["bash-5.2# ", "sh-4.4# ", "vm# \x1b[K\x1b[?2004h"] {
        for mut rig in both_ways(Dialect { raw, prompt, ..IOS }) {
            rig.prints("raw", output);
        }
    }
    for command in ["echo $line", "select line from log;", "select 'Failed';", "print(line)"] {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        rig.keys_for(command, &[&format!("{command}\r\n{raw}sw1#"), "\r\nsw1#"]);
        assert_eq!((&rig.output[..], rig.last_failure), (output.as_bytes(), None), "{command}");
    }
}
