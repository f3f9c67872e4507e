//! Servers and lines that stray from the RFCs, and settings that change under an agreed option.

use super::*;

#[test]
fn a_synch_is_sent_unasked_only_where_the_server_has_confirmed_flushin() {
    let mut d = TestSession::in_linemode(3);
    d.types("say no\x03").sends("IAC IP IAC DO TM").types("\x1a").sends("IAC SUSP");
    assert_eq!(d.runs("send synch").sends("IAC DM").urgent, wire("IAC"));
    d.server("< LINEMODE SLC 3 98 3 >").types("\x03").sends("IAC IP IAC DM IAC DO TM");
    assert_eq!(d.runs("send synch").sends("IAC DM").urgent, wire("IAC DM DM"));
    d.server("< LINEMODE SLC 3 162 3 >").types("\x03").sends("IAC IP IAC DO TM");
    d.runs("set autosynch").types("\x03").sends("IAC IP IAC DM IAC DO TM");
}

#[test]
fn the_eof_key_is_a_command_once_we_have_opened_negotiation() {
    TestSession::opened().types("ab\x04").sends("'ab'").types("\x04").sends("IAC EOF");
}

#[test]
fn each_do_naws_gets_the_size() {
    let mut d = TestSession::new();
    d.server("IAC DO NAWS IAC DO NAWS").sends("IAC WILL NAWS < NAWS 0 80 0 24 > < NAWS 0 80 0 24 >");
}

#[test]
fn a_send_is_answered_while_our_offer_stands() {
    let mut d = TestSession::opened();
    d.runs("environ define TERM a,b")
        .server("< TTYPE SEND > < TSPEED SEND > < ENVIRON SEND 0 'X' > < LFLOW 1 >");
    d.sends("< TTYPE IS 'A' > < TSPEED IS '9600,4800' > < ENVIRON IS 0 'X' >");
    d.server("IAC DO TTYPE < TTYPE SEND >").sends("< TTYPE IS 'B' >");
    d.server("IAC DONT TSPEED < TSPEED SEND > < STATUS SEND >").sends("");
}

#[test]
fn the_servers_own_request_for_serial_control_is_agreed_and_its_signature_answered() {
    let mut d = TestSession::new();
    d.server("IAC DO COMPORT").sends("IAC WILL COMPORT").runs("serial dtr off").sends("< COMPORT 5 9 >");
    d.server("< COMPORT 100 'ser2net' >").sends("").server("< COMPORT 100 >");
    d.sends(&format!("< COMPORT 0 'telnet-cli_{}' >", env!("CARGO_PKG_VERSION")));
}

#[test]
fn an_empty_subnegotiation_swallows_nothing() {
    TestSession::piped(&[]).server("'a' < > 'b'").writes("ab");
}

#[test]
fn a_subnegotiation_left_open_through_silence_was_data() {
    let mut d = TestSession::piped(&[]);
    d.server("'boot' < 17 'noise'").waits(1999).server("'login:'").waits(1999).writes("boot");
    d.waits(1).server("'more'").writes(b"\xff\xfa\x11noiselogin:more");
    d.server_bytes(&[wire("< 17"), vec![0; 70_000]].concat()).waits(2000).server("'on'");
    assert!(d.written.ends_with(b"on") && d.session.poll_deadline().is_none());
}

#[test]
fn a_forced_mode_ends_linemode() {
    let mut d = TestSession::in_linemode(3);
    d.types("a").runs("set mode character").sends("IAC WONT LINEMODE 'a'").types("\x03").sends("3");
    TestSession::opened().runs("set mode line").server("IAC DO LINEMODE").sends("IAC WONT LINEMODE");
}

#[test]
fn a_flush_forgets_half_a_character_and_half_a_sequence() {
    let mut d = TestSession::in_linemode(3);
    d.runs("set encoding gbk").server("214").types("\x03").server("208 IAC WILL TM 'ok'").shows(&["^Cok"]);

    let mut d = TestSession::in_character_mode();
    d.server("27 '[3'").session.handle_urgent(true);
    d.session.handle_urgent(false);
    d.server("'1mred' IAC DM 'prompt'").shows(&["prompt"]);
}

#[test]
fn the_mask_forwards_a_key_after_literal_next_and_counts_only_where_it_applies() {
    let mut d = TestSession::in_linemode(2);
    d.server("< LINEMODE DO FORWARDMASK 0 4 >").sent.clear();
    d.types("ab\x16\r").sends("'ab' 22 CR NUL");
    d.server(&format!("< LINEMODE DO FORWARDMASK {} 128 >", "0 ".repeat(16))).sent.clear();
    d.types("a").sends("'a'");
}

#[test]
fn output_is_never_stopped_without_a_key_to_start_it() {
    let mut d = TestSession::in_linemode(3);
    assert!(d.types("\x13").session.is_output_stopped());
    assert!(!d.server("< LINEMODE SLC 15 0 0 >").session.is_output_stopped());
    assert!(!d.types("\x13").session.is_output_stopped());
}

#[test]
fn charset_follows_the_locale() {
    for (locale, chosen) in [
        ("de_DE.ISO-8859-1", "ISO-8859-1"),
        ("de_DE.iso88591@euro", "ISO-8859-1"),
        ("ja_JP.eucJP", "EUC-JP"),
        ("sr_RS@latin", "UTF-8"),
        ("C.utf8", "UTF-8"),
    ] {
        let mut d = TestSession::start(true, &[&format!("environ define LANG {locale}")]);
        d.server("IAC WILL CHARSET < CHARSET 1 ';UTF-8;EUC-JP;ISO-8859-1' >");
        d.sends(&format!("IAC DO CHARSET < CHARSET 2 '{chosen}' >"));
    }
}

#[test]
fn a_withdrawn_display_ends_its_option() {
    let mut d = TestSession::start(true, &["environ define DISPLAY h:0"]);
    d.server("IAC DO XDISPLOC").runs("environ unexport DISPLAY").server("< XDISPLOC SEND >");
    d.sends("IAC WILL XDISPLOC IAC WONT XDISPLOC");
}

#[test]
fn dont_exopl_stops_our_requests_until_the_server_allows_them_again() {
    let mut d = TestSession::new();
    d.server("IAC WILL EXOPL IAC DO EXOPL IAC DONT EXOPL").sent.clear();
    d.runs("send do 300").sends("IAC WILL EXOPL").server("IAC DO EXOPL").sends("< EXOPL DO 44 >");
}

#[test]
fn forced_line_mode_with_local_echo_shows_typing_but_no_password() {
    let forced = || TestSession::start(true, &["set mode line", "set local-echo"]);
    forced().server("IAC WILL SGA IAC WILL ECHO").types("look").shows(&["look"]);
    forced().server("IAC WILL ECHO").types("look").shows(&["look"]);
    forced().types("me\r").server("IAC WILL ECHO 'pw:'").types("hunter2").shows(&["me", "pw:"]);
}

#[test]
fn mode_line_before_the_servers_opening_shows_typing_but_no_password() {
    for opening in ["IAC WILL SGA IAC WILL ECHO", "IAC WILL ECHO IAC WILL SGA"] {
        for mut d in [TestSession::new(), TestSession::opened()] {
            d.runs("mode line").server(opening).server("IAC WONT ECHO IAC WONT SGA").sent.clear();
            d.types("me").sends("").shows(&["me"]).types("\r");
            d.server("IAC WILL ECHO 'pw:'").types("hunter2").shows(&["me", "pw:"]);
        }
    }
    TestSession::new().runs("mode line").server("IAC WILL ECHO").types("hunter2").writes("");
    let mut d = TestSession::new();
    d.runs("mode line").server("IAC WILL SGA IAC DO LINEMODE < LINEMODE MODE 1 > IAC WILL ECHO");
    d.types("hunter2").writes("");
}

#[test]
fn busybox_is_known_by_its_opening_until_the_server_answers_anything() {
    let mut d = TestSession::opened();
    assert!(!d.server("IAC DO ECHO IAC DO NAWS IAC DO LFLOW IAC WILL ECHO").session.server_is_busybox());
    assert!(d.server("IAC WILL SGA").session.server_is_busybox());
    assert!(!d.server("IAC DONT BINARY").session.server_is_busybox());
}
