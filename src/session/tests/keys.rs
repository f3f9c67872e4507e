//! Keys without LINEMODE, and redirected input.

use super::*;

#[test]
fn character_mode_passes_every_key_but_the_escape() {
    let mut d = TestSession::in_character_mode();
    d.types(b"a\x03\x13\x16\x7f\xff\r\n\x1d").sends("'a' 3 19 22 127 255 255 CR NUL LF").writes("");
    assert_eq!(d.requests, [InputRequest::Prompt]);
    d.runs("toggle crlf localchars").types("\r\x7f\x15\x1c").sends("CR LF IAC EC IAC EL IAC BRK IAC DO TM");
}

#[test]
fn a_half_typed_line_is_sent_when_character_mode_begins() {
    let mut d = TestSession::new();
    d.types("ad")
        .server("IAC WILL ECHO IAC WILL SGA")
        .sends("IAC DO ECHO IAC DO SGA 'ad'")
        .server("'ad'")
        .shows(&["ad"]);
}

#[test]
fn line_mode_edits_and_shows_a_bare_lf_as_a_new_line() {
    let mut d = TestSession::new();
    d.types("junk\x15HELO x\x17a.bx\x08\r\nNOOP\n").sends("'HELO_a.b' CR LF 'NOOP' CR LF");
    d.server("'one' LF 'two'").shows(&["HELO a.b", "NOOP", "one", "two"]);
}

#[test]
fn a_marked_prompt_is_drawn_again_once_for_a_whole_read() {
    let mut d = TestSession::new();
    d.server("'Name' IAC GA")
        .types("me")
        .server("'news' CR LF")
        .shows(&["Namenews", "Nameme"])
        .written
        .clear();
    assert!(d.server(&"'x' CR LF IAC GA ".repeat(100)).written.len() < 350);
}

#[test]
fn the_eof_key_acts_as_in_a_terminal_driver_and_deletes_in_mid_line() {
    TestSession::new().types("abc\x02\x04").sends("").types("\x04").sends("'ab'").types("\x04").sends("4");
}

#[test]
fn an_interrupt_sends_nothing_to_a_plain_service_and_a_second_quits() {
    let mut d = TestSession::new();
    d.types("junk\x03").shows(&["junk^C", "(to quit, press ^C again, or ^] and then 'quit')"]);
    d.types("ok\r\x03\x1a").sends("'ok' CR LF").types("\x03\x03");
    assert_eq!(d.requests, [InputRequest::Suspend, InputRequest::Quit]);
}

#[test]
fn an_interrupt_reaches_a_telnet_server_in_line_mode() {
    TestSession::new()
        .server("IAC GA")
        .types("junk\x03")
        .sends("IAC IP IAC DO TM")
        .types("\r")
        .sends("CR LF");
}

#[test]
fn the_echo_key_hides_typing_unless_it_is_needed_as_end() {
    let mut d = TestSession::new();
    d.types("PASS \x05hunter2\x05\r")
        .sends("'PASS_hunter2' CR LF")
        .types("b\x05\x01a\x05c\r")
        .sends("'abc' CR LF");
    d.shows(&["(echo is off; ^E turns it on again)", "PASS", "abc"]);
}

#[test]
fn the_servers_echo_hides_a_password_even_after_mode_echo() {
    TestSession::new().runs("mode echo").server("IAC WILL ECHO").types("hunter2\r").writes("");
}

#[test]
fn reprint_searches_when_there_is_nothing_to_reprint() {
    let mut d = TestSession::new();
    d.types("first\rsecond").types("\x12").shows(&["first", "second", "second"]).types("\r").sent.clear();
    d.types("\x12fi\r").sends("'first' CR LF");
}

#[test]
fn flow_control_acts_here_while_the_server_wants_it_to() {
    let mut d = TestSession::in_character_mode();
    d.server("IAC DO LFLOW").sends("IAC WILL LFLOW");
    assert!(d.types("\x13a").sends("'a'").session.is_output_stopped());
    assert!(!d.types("\x11").sends("").session.is_output_stopped());
    assert!(!d.server("< LFLOW 2 >").types("\x13b").sends("'b'").session.is_output_stopped());
    assert!(!d.types("\x13").server("< LFLOW 0 >").types("\x13").sends("19").session.is_output_stopped());
    assert!(d.runs("mode flow").types("\x13").sends("").session.is_output_stopped());
    assert!(!d.runs("mode flow off").types("\x13").sends("19").session.is_output_stopped());
}

#[test]
fn mode_character_takes_effect_before_the_server_answers() {
    let mut d = TestSession::new();
    d.runs("mode character").sends("IAC DO SGA IAC DO ECHO").types("a").sends("'a'").writes("");
    d.server("IAC WILL SGA IAC WONT ECHO").types("b").sends("'b'").writes("b");
    d.runs("mode line").sends("IAC DONT SGA IAC WILL LINEMODE").types("c").sends("");
}

#[test]
fn rlogin_escapes_count_only_at_the_start_of_a_line() {
    for terminal in [true, false] {
        let mut d = TestSession::start(terminal, &["set rlogin ~", "set mode character"]);
        d.types("~~a~.\x1d\r~x\r~\x1d~.").sends("'~a~.' 29 CR NUL '~x' CR NUL");
        assert_eq!(d.requests, [InputRequest::Prompt, InputRequest::Close]);
    }
}

#[test]
fn a_line_beyond_the_limit_is_forwarded_whole() {
    let mut d = TestSession::new();
    let line = "x".repeat((1 << 20) + 5);
    d.runs("mode -echo").types(&line).types("\r");
    assert!(d.sent == format!("{line}\r\n").as_bytes());
}

#[test]
fn a_redirected_cr_waits_briefly_for_its_lf() {
    let mut d = TestSession::piped(&[]);
    d.types("a\r").waits(50).types("\n\x03\x7f\r").sends("'a' CR LF 3 127 CR").waits(100).sends("NUL");
}

#[test]
fn redirected_output_keeps_cr_lf_only_while_the_server_echoes() {
    let mut d = TestSession::piped(&[]);
    d.server("'a' CR").server("LF IAC WILL ECHO 'b' CR LF IAC WONT ECHO 'c' CR").session.finish();
    d.collect().writes("a\nb\r\nc\r");
}

#[test]
fn the_line_makes_way_for_output_that_comes_through_a_pipe_and_returns() {
    let mut d = TestSession::new();
    let info = TerminalInfo { stdin_is_tty: true, ansi: true, size: (80, 24), ..Default::default() };
    d.session = Session::new(&d.settings, info, false, d.now);
    d.server("IAC WILL BINARY")
        .types("loo")
        .server("'news' CR LF")
        .shows(&["news"])
        .waits(1000)
        .types("k")
        .shows(&["news", "look"]);
    d.server("'more' CR LF").waits(1000).shows(&["news", "more", "look"]);
}

#[test]
fn an_esc_that_stays_alone_is_text() {
    TestSession::new().types("a\x1b").waits(600).types("bye\r").sends("'a' 27 'bye' CR LF");
    TestSession::new().types("a\x1b").waits(100).types("bye\r").sends("'yea' CR LF");
}
