//! Bracketed pastes, in which every key is data.

use super::*;

const START: &str = "\x1b[200~";
const END: &str = "\x1b[201~";
/// The escape character, signal, editing and flow keys, an arrow key, and a near miss of the end mark.
const TEXT: &str = "a\x1d\x03\x15\x16\x13\x7f\x02\x1b[D\x1b[201x\x1d\x1b";

#[test]
fn pasted_keys_are_data_in_every_mode_at_any_split() {
    let paste = format!("{START}{TEXT}{END}");
    for size in 1..=paste.len() {
        for (mut d, sent) in [
            (TestSession::in_character_mode(), format!("{paste}\r\0")),
            (TestSession::in_linemode(2), format!("{paste}\r\0")),
            (TestSession::new(), format!("{TEXT}\r\n")),
            (TestSession::in_linemode(3), format!("{TEXT}\r\n")),
        ] {
            paste.as_bytes().chunks(size).for_each(|read| _ = d.types(read).waits(100));
            assert_eq!(d.types("\r").sent, sent.as_bytes(), "{size}");
            assert_eq!(d.requests, []);
            assert_eq!(d.types("\x1d").requests, [InputRequest::Prompt]);
        }
    }
}

#[test]
fn pasted_line_ends_send_lines_and_rlogins_escape_is_data() {
    let mut d = TestSession::start(true, &["set rlogin ~"]);
    d.types(format!("{START}a\r\n~.\r{END}")).sends("'a' CR LF '~.' CR LF");
    assert_eq!(d.requests, []);
}

#[test]
fn a_pasted_interrupt_does_not_cancel_even_when_it_is_read_alone() {
    let mut d = TestSession::in_character_mode();
    d.runs("set line-delay 100")
        .types(format!("{START}\rb"))
        .types("\x03")
        .waits(100)
        .sends("27 '[200~' CR NUL 'b' 3");
}

#[test]
fn a_paste_without_an_end_is_over_after_a_silence() {
    for mut d in [TestSession::in_character_mode(), TestSession::new()] {
        assert_eq!(d.types(format!("{START}a")).waits(999).types("\x1d").requests, []);
        assert_eq!(d.waits(1).types("\x1dquit").requests, [InputRequest::Prompt]);
    }
}

#[test]
fn a_paste_survives_a_stall_if_what_follows_was_plainly_not_typed() {
    for rest in [format!("\x1d{END}"), format!("\x1d{}", "x".repeat(100))] {
        assert_eq!(TestSession::in_character_mode().types(START).waits(60_000).types(rest).requests, []);
    }
}

#[test]
fn redirected_input_has_no_pastes() {
    assert_eq!(TestSession::piped(&[]).types(format!("{START}\x1d")).requests, [InputRequest::Prompt]);
}
