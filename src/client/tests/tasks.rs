//! `starttls`, attached programs, offers of files, and the output of `exec`.

use super::*;

const OFFER: &[u8] = b"rz\r**\x18B00000000000000\r\x8a\x11";

#[test]
fn input_is_held_until_the_handshake_has_ended() {
    let mut sim = piped(&[], "expect 220\nstarttls");
    sim.server.on_dial = DialBehaviour::Hangs;
    sim.types("secret\n").prints("220 go\r\n").waits(5000).hears("").server.on_dial = DialBehaviour::Accepts;
    sim.waits(0).hears("'secret' CR LF");
}

#[test]
fn clear_text_behind_the_go_ahead_or_a_failed_handshake_sends_nothing() {
    for (answer, host) in
        [("220 go\r\n250 for", DialBehaviour::Accepts), ("220 go\r\n", DialBehaviour::Refuses)]
    {
        let mut sim = piped(&[("reconnect", "on")], "expect 220\nstarttls");
        sim.server.on_dial = host;
        sim.types("secret\n").prints(answer).has_ended(RunStatus::Failure).hears("");
    }
}

#[test]
fn an_upgraded_connection_is_not_made_again_in_clear_text() {
    let mut sim = piped(&[("reconnect", "on")], "starttls");
    sim.closes().waits(5000).has_ended(RunStatus::Failure).has_said("not reconnecting in clear text");
    assert_eq!(sim.server.connections, 1);
}

#[test]
fn what_a_program_did_not_read_is_shown_once_and_seen_by_expect() {
    let mut sim = piped(&[("quiet", "on")], "expect go\nattach cat\nexpect late\nquit");
    assert_eq!(sim.prints("go\r\nearly ").prints("late").runs_on().seen(), "go\nearly ");
    sim.end_program(Ok(()));
    assert_eq!(sim.waits(0).has_ended(RunStatus::Success).seen(), "go\nearly late");
}

#[test]
fn the_interrupt_key_ends_a_program_that_ignores_the_first_request() {
    let mut sim = on_terminal(&[], "");
    assert!(sim.types("\x1dattach cat\r").types("kept\r\x03").waits(999).hears("").program_runs);
    sim.waits(1).has_said("was interrupted").hears("'kept' CR LF").runs_on();
}

#[test]
fn an_offer_is_pointed_out_once_on_a_terminal_and_never_in_redirected_output() {
    let mut sim = on_terminal(&[], "");
    assert_eq!(
        sim.prints(OFFER).waits(10_000).prints(OFFER).hears("").seen().matches("download zmodem").count(),
        1
    );
    assert!(sim.types("\x03").server.received.starts_with(&[0x18; 5]));
    assert!(
        !piped(&[("download-folder", ".")], "")
            .prints(OFFER)
            .waits(1000)
            .hears("")
            .seen()
            .contains("download")
    );
}

#[test]
fn the_output_replaces_its_file_only_if_every_command_finished() {
    for (then, kept) in [("quit", true), ("quit 1", false), ("expect never", false), ("exec second", false)] {
        let mut sim = piped(&[("output", "{host}.cfg"), ("prompt", "sw1#")], &format!("exec first\n{then}"));
        sim.prints("sw1#");
        while sim.status.is_none() {
            let heard = String::from_utf8(std::mem::take(&mut sim.server.received)).unwrap();
            match heard.as_str() {
                "first\r\n" => sim.prints("first\r\ntext\r\nsw1#"),
                "" => sim.waits(1),
                _ if heard.contains("second") => sim.closes(),
                _ => sim.prints(heard.replace("\r\n", "\r\nsw1#")),
            };
        }
        assert_eq!(sim.files[std::ffi::OsStr::new("h.cfg")], b"text\n", "{then}");
        assert_eq!(sim.committed == ["h.cfg"], kept, "{then}");
    }
}

#[test]
fn setting_tls_says_that_the_open_connection_is_not_changed() {
    piped(&[], "set tls on").has_said("'tls' applies from the next connection");
}

#[test]
fn text_is_shown_when_a_transfer_is_cut_short() {
    let mut sim = piped(&[("timeout", "3")], "download zmodem");
    sim.prints("sz: not found\r\n").waits(3000).has_ended(RunStatus::TimedOut).has_said("sz: not found");
}
