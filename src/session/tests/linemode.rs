//! RFC 1116 and RFC 1184.

use super::*;

const EXPORT: &str = "< LINEMODE SLC 1 3 0  2 0 0  3 98 3  4 2 15  5 3 0  6 0 0  7 98 28  8 2 4  9 66 26  10 2 127 \
                      11 2 21  12 2 23  13 2 18  14 2 22  15 2 17  16 2 19  17 0 0  18 0 0 >";

#[test]
fn the_connection_of_section_5_10() {
    let mut d = TestSession::new();
    d.server("IAC DO LFLOW IAC DO LINEMODE").sends(&format!("IAC WILL LFLOW IAC WILL LINEMODE {EXPORT}"));
    d.server("< LINEMODE MODE 1 >").sends("< LINEMODE MODE 5 >");
    d.server(
        "< LINEMODE SLC 1 0 0  3 226 3  4 0 0  5 0 0  7 226 28  8 130 4  9 0 0  10 130 127  11 130 21  12 130 23 \
         13 130 18  14 130 22  15 130 17  16 130 19 >",
    );
    d.sends("< LINEMODE SLC 1 128 0  4 128 0  5 128 0  9 128 0 >");
    d.server("'Login:'").types("my_account\r").sends("'my' 95 'account' CR LF");
    d.server("IAC WILL ECHO 'Password:'").sends("IAC DO ECHO").types("secret\r").sends("'secret' CR LF");
    d.server("IAC WONT ECHO").sends("IAC DONT ECHO").shows(&["Login:my_account", "Password:"]);
    for mode in [2, 0] {
        d.server(&format!("IAC WILL ECHO < LINEMODE MODE {mode} >"));
        d.sends(&format!("IAC DO ECHO < LINEMODE MODE {} >", mode | 4));
        d.server("IAC WONT ECHO < LINEMODE MODE 3 >").sends("IAC DONT ECHO < LINEMODE MODE 7 >");
    }
    d.runs("set erase ^H").sends("< LINEMODE SLC 10 2 8 >").server("< LINEMODE SLC 10 130 8 >").sends("");
    d.runs("set erase ^?").sends("< LINEMODE SLC 10 2 127 >").runs("slc export").sends(EXPORT);
    d.server("< LINEMODE SLC 1 0 0  4 0 15  5 0 0  9 64 26  10 130 127  12 130 23  13 130 18 >");
    d.sends("< LINEMODE SLC 1 128 0  4 128 15  5 128 0  9 192 26 >");
    d.runs("slc import").sends("< LINEMODE SLC 0 3 0 >");
    d.server("< LINEMODE SLC 3 98 3  7 98 28  8 2 4  10 2 127  11 2 21 >").sends("");

    // The RFC's last two examples omit the ACK, which 2.2 demands.
    d.server("< LINEMODE MODE 0 > < LINEMODE DO FORWARDMASK 255 255 255 255 255 255 255 255 0 0 0 0 0 0 0 0 0 0 0 1 >");
    d.sends("< LINEMODE MODE 4 > < LINEMODE WILL FORWARDMASK >");
    d.types("ab").sends("").types("\x7f").sends("'ab' 127").types("c\x01d").sends("'c' 1");
    d.server("< LINEMODE MODE 3 > < LINEMODE DONT FORWARDMASK >");
    d.sends("< LINEMODE MODE 7 > 'd' < LINEMODE WONT FORWARDMASK >");
}

#[test]
fn modes_follow_the_ack_rules() {
    let mut d = TestSession::in_linemode(3);
    d.server("< LINEMODE MODE 3 > < LINEMODE MODE 7 > < LINEMODE MODE 4 >").sends("").types("a").sends("");
    d.server("< LINEMODE MODE 27 >").sends("< LINEMODE MODE 31 >");
    d.server("< LINEMODE MODE 67 >").sends("< LINEMODE MODE 3 >");
    d.server("< LINEMODE MODE 2 >").sends("< LINEMODE MODE 6 > 'a'");
    d.runs("mode edit").sends("< LINEMODE MODE 3 >").server("< LINEMODE MODE 7 >").types("b").sends("");
    d.server("IAC WILL LINEMODE").sends("IAC DONT LINEMODE");
}

#[test]
fn slc_follows_the_state_table() {
    let cases = [
        ("10 2 127", ""),
        ("10 2 35", "10 130 35"),
        ("10 1 35", "10 129 35"),
        ("10 0 0", "10 128 0"),
        ("10 3 0", "10 2 127"),
        ("2 3 0", "2 0 0"),
        ("2 0 9", ""),
        ("3 2 3", "3 130 3"),
        ("10 130 35", ""),
        ("10 129 35", ""),
        ("99 2 1  98 0 0  97 130 1  0 3 0", "99 0 0"),
        ("11 2 255 255  12 2", "11 130 255 255"),
    ];
    for (offer, reply) in cases {
        let reply = if reply.is_empty() { String::new() } else { format!("< LINEMODE SLC {reply} >") };
        TestSession::in_linemode(3).server(&format!("< LINEMODE SLC {offer} >")).sends(&reply);
    }
}

#[test]
fn an_acknowledged_new_value_is_adopted_at_once() {
    let mut d = TestSession::in_linemode(3);
    d.types("ab").server("< LINEMODE SLC 10 130 35  11 0 0 >").sent.clear();
    d.types("#\x7f\x15\r").sends("'a' 127 21 CR LF");
    d.runs("set erase ^?").types("ab\x7f\r");
    assert!(d.sent.ends_with(b"\xf0a\r\n"));
}

#[test]
fn visual_editing_keys_win_over_the_built_in_ones() {
    let mut d = TestSession::in_linemode(3);
    d.server("< LINEMODE SLC 19 2 6  20 2 2  21 2 60  22 2 62  23 2 5  24 2 1  25 2 40  26 2 41  27 2 33  28 2 36  29 2 37  30 2 38 >");
    d.sent.clear();
    d.types("ac\x06b\x02d\x05)X(Y!\x01e\r").sends("'XYcde' CR LF");
    d.types("one two three<<$>&\x06%\r").sends("'e' CR LF");
}

#[test]
fn signals_flush_as_their_bits_say_and_all_but_interrupts_forward_the_line() {
    for (key, sent) in [
        ("\x03", "IAC IP IAC DM IAC DO TM"),
        ("\x1c", "IAC ABORT IAC DM IAC DO TM"),
        ("\x1a", "'ab' IAC SUSP IAC DM"),
        ("\x04", "'ab' IAC EOF"),
        ("\x0f", "'ab' IAC AO"),
    ] {
        let mut d = TestSession::flushing_server();
        d.types("ab").types(key).sends(sent).types("\r").sends("CR LF");
        assert_eq!(d.urgent, wire(if sent.contains("DM") { "DM" } else { "" }));
    }
    let mut d = TestSession::in_linemode(2);
    d.server("< LINEMODE SLC 1 2 33  2 2 34  5 2 35  6 2 36 >").sent.clear();
    d.types("!\"#$").sends("IAC DM IAC BRK IAC AYT IAC EOR");
}

#[test]
fn autosynch_and_autoflush_override_the_bits() {
    TestSession::flushing_server().runs("unset autosynch").types("\x03").sends("IAC IP IAC DO TM");
    TestSession::flushing_server().runs("unset autoflush").types("\x03").sends("IAC IP IAC DM");
    TestSession::flushing_server().runs("set autoflush").types("\x1a").sends("IAC SUSP IAC DM IAC DO TM");
}

#[test]
fn literal_next_works_on_every_special_key() {
    let mut d = TestSession::in_linemode(3);
    d.types("\x16\x03\x16\x1d\x16\x7f\x16\x13\x16\x16\x16\r\x16\x1b[A\r")
        .sends("3 29 127 19 22 CR NUL 27 '[A' CR LF");
    assert_eq!(d.requests, []);
    TestSession::in_linemode(2).types("\x16\x03").sends("22 3");
}

#[test]
fn output_is_discarded_until_every_mark_is_answered() {
    let mut d = TestSession::in_linemode(3);
    d.types("\x03\x03").written.clear();
    d.server("'stale' IAC WILL TM 'stale' IAC WONT TM 'fresh'").writes("fresh");
}

#[test]
fn an_unanswered_mark_ends_flushing_for_good_and_says_what_was_lost() {
    let mut d = TestSession::flushing_server();
    d.types("\x03").sends("IAC IP IAC DM IAC DO TM").written.clear();
    d.waits(1999).server("'lost'").waits(1).server("'alive'").writes("alive");
    assert!(d.notices().contains("4 bytes were discarded"));
    d.types("\x03").sends("IAC IP").server("IAC WILL TM").sends("");
}

#[test]
fn a_received_synch_discards_data_up_to_the_mark_after_the_urgent_octet() {
    let mut d = TestSession::piped(&[]);
    d.session.handle_urgent(true);
    d.server("'a' IAC DM 'b' IAC WILL SGA IAC").sends("IAC DO SGA");
    d.session.handle_urgent(false);
    d.server("DM 'c' IAC AO").writes("c").sends("IAC DM");
    assert_eq!(d.urgent, wire("IAC"));
}

#[test]
fn the_upper_half_of_the_mask_needs_binary() {
    let mut d = TestSession::in_linemode(1);
    d.server(&format!("< LINEMODE DO FORWARDMASK {} 128 >", "0 ".repeat(16))).sent.clear();
    d.types(b"a\x80").sends("").server("IAC DO BINARY").types(b"\x80").sends("IAC WILL BINARY 'a' 128 128");
}

#[test]
fn keys_are_not_buffered_for_an_empty_mask_or_a_server_that_echoes() {
    for (setup, replies) in [("0 0 >", ""), ("255 255 > IAC WILL ECHO", "IAC DO ECHO")] {
        let mut d = TestSession::in_linemode(0);
        d.server(&format!("< LINEMODE DO FORWARDMASK {setup}")).types("a");
        d.sends(&format!("< LINEMODE WILL FORWARDMASK > {replies} 'a'"));
    }
}

#[test]
fn forwarding_characters_send_the_line_with_themselves() {
    let mut d = TestSession::in_linemode(1);
    d.server("< LINEMODE SLC 17 2 27  18 2 63 >").sent.clear();
    d.types("sh\x1b").sends("'sh' 27").types("ow?\x7fx").sends("'ow?'").shows(&["sh^[ow?x"]);
}

#[test]
fn echo_obeys_soft_tab_and_lit_echo() {
    TestSession::in_linemode(1).types("a\t\x16\x07").writes("a\t^G");
    TestSession::in_linemode(25)
        .types("a\t\x16\x07")
        .writes("a       \x07")
        .types("\r")
        .sends("'a' 9 7 CR LF");
    TestSession::in_linemode(8).types("a\t\x01\r").writes("a       ^A\r\n").sends("'a' 9 1 CR NUL");
}

#[test]
fn under_binary_a_line_ends_in_one_byte() {
    TestSession::in_linemode(3)
        .server("IAC DO BINARY")
        .types("a\r")
        .runs("sendline b")
        .sends("IAC WILL BINARY 'a' LF 'b' LF");
    TestSession::in_linemode(0)
        .server("IAC DO BINARY")
        .types("a\r")
        .runs("sendline b")
        .sends("IAC WILL BINARY 'a' CR 'b' CR");
}

#[test]
fn the_server_does_all_output_processing() {
    TestSession::in_linemode(3).server("'a' LF 'b' CR NUL").writes("a\nb\r");
}

#[test]
fn without_a_terminal_the_characters_are_imported() {
    TestSession::piped(&[]).server("IAC DO LINEMODE").sends("IAC WILL LINEMODE < LINEMODE SLC 0 3 0 >");
}
