//! Keys that `key` has bound to a command.

use super::*;
use crate::settings::BoundKey;

const CTRL_B: InputRequest = InputRequest::BoundKey(BoundKey::Byte(2));
const F5: InputRequest = InputRequest::BoundKey(BoundKey::Function(5));

fn bound(mut d: TestSession) -> TestSession {
    for key in ["^B", "F1", "F5", "F9"] {
        d.runs(&format!("key {key} send nop"));
    }
    d
}

#[test]
fn each_terminals_function_keys_are_known() {
    let rest = "[17~ [18~ [19~ [20~ [21~ [23~ [24~";
    let (xterm, rxvt, linux) = ("OP OQ OR OS [15~", "[11~ [12~ [13~ [14~ [15~", "[[A [[B [[C [[D [[E");
    for first_five in [xterm, rxvt, linux] {
        for mut d in [TestSession::new(), TestSession::in_character_mode()] {
            (1..=12).for_each(|number| _ = d.runs(&format!("key F{number} send nop")));
            d.types(format!(" {first_five} {rest}").replace(' ', "\x1b")).sends("").writes("");
            assert!(
                d.requests.into_iter().eq((1..=12).map(|n| InputRequest::BoundKey(BoundKey::Function(n))))
            );
        }
    }
}

#[test]
fn the_keys_before_a_bound_one_are_sent_first_and_those_after_it_are_left() {
    let mut buffered = TestSession::in_linemode(0);
    buffered.server("< LINEMODE DO FORWARDMASK 0 4 >").sent.clear();
    for d in [TestSession::in_character_mode(), buffered] {
        let mut d = bound(d);
        assert_eq!(d.session.handle_input(b"a\x1b[15~b"), (6, Some(F5)));
        d.sends("'a'");
    }
    let mut d = bound(TestSession::start(true, &["set rlogin ~", "set mode character"]));
    assert_eq!(d.types("~\x02").sends("'~'").requests, [CTRL_B]);
}

#[test]
fn a_half_typed_line_outlasts_a_bound_key() {
    let mut d = bound(TestSession::new());
    assert_eq!(d.types("ab\x02c").sends("").types("\r").sends("'abc' CR LF").requests, [CTRL_B]);
}

#[test]
fn a_bound_key_is_data_after_ctrl_v_in_a_paste_and_in_redirected_input() {
    let mut d = bound(TestSession::in_character_mode());
    d.types("\x16\x02\x16\x1bOP").sends("22 2 22 27 'OP'");
    d.types("\x1b[200~\x02\x1bOP\x1b[201~").sends("27 '[200~' 2 27 'OP' 27 '[201~'");
    assert_eq!(d.types("\x16\x16\x02").sends("22 22").requests, [CTRL_B]);

    let mut d = bound(TestSession::new());
    d.types("a\x16\x02\x16\x1bOP\r").sends("'a' 2 27 'OP' CR LF");
    b"\x1b[200~a\x02\x1bOP\x1b[201~\r".chunks(1).for_each(|byte| _ = d.types(byte));
    assert_eq!(d.sends("'a' 2 27 'OP' CR LF").requests, []);

    assert_eq!(bound(TestSession::piped(&[])).types("\x02\x1bOP").sends("2 27 'OP'").requests, []);
}

#[test]
fn other_keys_are_not_delayed_or_changed() {
    let mut d = bound(TestSession::in_character_mode());
    d.runs("key A send nop");
    for key in ["\x1b", "\x1b[", "\x1bO", "\x1b[A", "\x1bOA", "\x1bA", "\x1b[1~", "\x1b[15;2~", "\x1b[17~"] {
        assert_eq!(std::mem::take(&mut d.types(key).sent), key.as_bytes());
    }
    let mut d = TestSession::in_linemode(1);
    d.server("< LINEMODE SLC 17 2 27 >").sent.clear();
    bound(d).types("sh\x1b").sends("'sh' 27");
    bound(TestSession::new())
        .types("a\x1b")
        .waits(600)
        .types("b\x1b")
        .types("[Dc\r")
        .sends("'a' 27 'cb' CR LF");
}

#[test]
fn a_function_key_is_known_across_reads_where_that_delays_no_key() {
    let key = "\x1b[15~";
    for at in 1..key.len() {
        let mut d = bound(TestSession::new());
        assert_eq!(
            d.types(&key[..at]).waits(100).types(&key[at..]).types("\r").sends("CR LF").requests,
            [F5]
        );
    }
    let mut d = bound(TestSession::in_character_mode());
    assert_eq!(d.types("\x1b[1").types("5").types("~").sends("").requests, [F5]);
    d.types("\x1b[1").types("~").sends("27 '[1~'");
    d.types("\x1b[15").waits(499).sends("").waits(1).sends("27 '[15'");
}

#[test]
fn a_bound_interrupt_key_does_not_cancel() {
    let mut d = TestSession::in_character_mode();
    d.runs("key ^C send ip")
        .runs("set line-delay 100")
        .types("\ra")
        .types("\x03")
        .waits(100)
        .sends("CR NUL 'a'");
    assert_eq!(d.requests, [InputRequest::BoundKey(BoundKey::Byte(3))]);
}

#[test]
fn an_esc_left_in_the_editor_does_not_disable_bindings_in_character_mode() {
    let mut d = TestSession::new();
    d.runs("key % send nop").types("\x1b").server("IAC WILL SGA IAC WILL ECHO");
    assert_eq!(d.types("%").requests, [InputRequest::BoundKey(BoundKey::Byte(b'%'))]);
}
