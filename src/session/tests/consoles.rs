//! The features for consoles and legacy hosts: keys, pacing, encodings, serial ports and the log.

use super::*;
use crate::text::Transcript;

#[test]
fn an_explicit_newline_wins_in_every_mode() {
    for (name, end) in [("crlf", "CR LF"), ("crnul", "CR NUL"), ("cr", "CR"), ("lf", "LF")] {
        let sessions = [
            TestSession::new(),
            TestSession::in_character_mode(),
            TestSession::in_linemode(3),
            TestSession::piped(&[]),
        ];
        for (mut d, keys) in sessions.into_iter().zip(["a\r", "a\r", "a\n", "a\r\n"]) {
            d.server("IAC DO BINARY").runs(&format!("set newline {name}")).sent.clear();
            d.types(keys).runs("sendline b").sends(&format!("'a' {end} 'b' {end}"));
        }
    }
}

#[test]
fn forced_character_mode_echoes_only_if_asked() {
    let mut d = TestSession::start(true, &["set mode character", "set backspace bs"]);
    d.types("a\x7f").sends("'a' 8").writes("").runs("set local-echo").types("b").writes("b");
    d.runs("set backspace del").types("\x08").sends("'b' 127");
}

#[test]
fn raw_speaks_no_telnet_either_way() {
    let mut d = TestSession::piped(&["set raw"]);
    d.server("IAC DO NAWS CR NUL CR LF")
        .writes(wire("IAC DO NAWS CR NUL CR LF"))
        .types(b"\xff\r\n\n")
        .sends("255 CR LF LF");
    assert!(d.asks("send ayt").contains("raw"));
}

#[test]
fn pacing_spaces_characters_and_lines_but_not_replies() {
    let mut d = TestSession::piped(&["set char-delay 10", "set line-delay 100"]);
    d.types(b"a\xff\nb").sends("'a'").waits(9).sends("").waits(1).sends("255 255").waits(10).sends("CR LF");
    d.server("IAC DO 99").sends("IAC WONT 99").waits(99).sends("").waits(1).sends("'b'");
    assert_eq!(d.session.poll_deadline(), None);
}

#[test]
fn an_interrupt_alone_cancels_a_paced_paste() {
    let mut d = TestSession::in_character_mode();
    d.runs("set line-delay 100").types("a\rb\x03\rc\r").waits(100).sends("'a' CR NUL 'b' 3 CR NUL");
    assert_eq!(d.types("\x03").waits(500).sends("").notices(), "Cancelled; 3 bytes were not sent.");
}

#[test]
fn encodings_convert_both_ways_at_any_split() {
    let cases: [(&str, &str, &[u8]); 8] = [
        ("CP437", "╔é\u{a0}", b"\xc9\x82\xff\xff"),
        ("Latin-1", "éÿ", b"\xe9\xff\xff"),
        ("gbk", "中文", b"\xd6\xd0\xce\xc4"),
        ("Big5", "中文", b"\xa4\xa4\xa4\xe5"),
        ("sjis", "表示", b"\x95\x5c\x8e\xa6"),
        ("euckr", "한", b"\xc7\xd1"),
        ("KOI8R", "Ъж", b"\xff\xff\xd6"),
        ("win1251", "ж", b"\xe6"),
    ];
    for (name, text, bytes) in cases {
        let mut d = TestSession::piped(&[&format!("set encoding {name}")]);
        let (text, bytes) = (format!("\x1b[1m{text}\x07"), [b"\x1b[1m", bytes, b"\x07"].concat());
        bytes.chunks(1).for_each(|byte| _ = d.server_bytes(byte));
        text.as_bytes().chunks(1).for_each(|byte| _ = d.types(byte));
        assert_eq!(d.writes(&text).sent, bytes, "{name}");
    }
}

#[test]
fn a_character_that_cannot_be_encoded_is_reported_and_not_sent() {
    for name in ["latin1", "cp437", "shift_jis"] {
        let mut d = TestSession::piped(&[&format!("set encoding {name}")]);
        assert!(d.types("a€b").sends("'ab'").notices().contains("U+20AC"), "{name}");
    }
}

#[test]
fn charset_accepts_only_what_we_are_using() {
    let mut d = TestSession::new();
    d.server("IAC WILL CHARSET < CHARSET 1 ';IBM437;UTF-8' >").sends("IAC DO CHARSET < CHARSET 2 'UTF-8' >");
    d.runs("environ define LANG ru_RU.KOI8-R").server("< CHARSET 1 ';UTF-8' >").sends("< CHARSET 3 >");
    d.runs("set encoding cp437")
        .server("< CHARSET 1 '[TTABLE]' 1 '_UTF-8_IBM437' >")
        .sends("< CHARSET 2 'IBM437' >");
    d.server("< CHARSET 1 ';UTF-8' > < CHARSET 4 1 >").sends("< CHARSET 3 > < CHARSET 5 >");
}

#[test]
fn input_waits_until_the_serial_port_is_set() {
    let mut d = TestSession::piped(&["set serial 9600,7E2,rtscts"]);
    d.types("a").sends("IAC WILL COMPORT").server("IAC DO COMPORT");
    d.sends("< COMPORT 1 0 0 37 128 > < COMPORT 2 7 > < COMPORT 3 3 > < COMPORT 4 2 > < COMPORT 5 3 > 'a'");
    d.runs("serial dtr off")
        .runs("serial break")
        .sends("< COMPORT 5 9 > < COMPORT 5 5 >")
        .waits(250)
        .sends("< COMPORT 5 6 >");
    d.server(
        "< COMPORT 101 0 0 18 192 > < COMPORT 102 8 > < COMPORT 103 1 > < COMPORT 104 1 > < COMPORT 105 9 >",
    );
    assert_eq!(d.session.describe_options().last().unwrap(), "Serial port: 4800,8N1,DTR off");
    d.server("< COMPORT 108 >").types("b").sends("").server("< COMPORT 109 >").sends("'b'");
}

#[test]
fn a_server_without_serial_control_is_reported_and_still_gets_the_input() {
    for (answer, wait) in [("IAC DONT COMPORT", 0), ("", 2000)] {
        let mut d = TestSession::piped(&["set serial 9600"]);
        assert!(
            d.types("a")
                .server(answer)
                .waits(wait)
                .sends("IAC WILL COMPORT 'a'")
                .notices()
                .contains("RFC 2217")
        );
    }
}

#[test]
fn keepalive_sends_nop_only_to_a_telnet_server() {
    TestSession::piped(&["set keepalive 5"])
        .waits(5000)
        .sends("")
        .server("IAC GA")
        .waits(0)
        .sends("IAC NOP")
        .waits(4999)
        .sends("");
}

#[test]
fn the_log_gets_what_was_shown_and_nothing_hidden() {
    let mut d = TestSession::new();
    d.session.output().for_log = Some(Vec::new());
    d.server("'login:_'").types("me\r").server("IAC WILL ECHO 'pw:_'").types("hunter2\r").server("CR LF");
    d.server_bytes("\x1b[1mtypé\x08 \x08o\x1b[m\r\n --More-- \r          \rok\r\nab\x08\x1b[K".as_bytes());
    let (mut transcript, mut log) = (Transcript::default(), Vec::new());
    d.session
        .output()
        .for_log
        .take()
        .unwrap()
        .chunks(1)
        .for_each(|byte| transcript.append(byte, b"", &mut log));
    transcript.append_unfinished(b"", &mut log);
    assert_eq!(String::from_utf8(log).unwrap(), "login: me\npw: \ntypo\nok\na\n");
}

#[test]
fn timestamps_reach_the_screen_alone_and_follow_our_own_lines() {
    let mut d = TestSession::start(true, &["set timestamps"]);
    d.session.output().for_patterns = Some(Vec::new());
    d.session.set_time_of_day(Duration::from_millis(3_723_004));
    d.server("'>_'").types("go\r").server("'gone' CR LF").runs("unset timestamps").server("'plain'");
    d.shows(&["01:02:03.004 > go", "01:02:03.004 gone", "plain"]);
    assert_eq!(d.session.output().for_patterns.take().unwrap(), b"> gone\r\nplain");
}

#[test]
fn a_hex_dump_shows_the_data_undecoded_while_patterns_still_see_text() {
    let mut d = TestSession::piped(&["set encoding latin1"]);
    d.session.output().for_patterns = Some(Vec::new());
    d.server("'a'").runs("set hex").server("233 IAC GA").runs("unset hex").server("'b'");
    d.writes(format!("a\n00000000  e9{:48}|.|\n00000001\nb", ""));
    assert_eq!(d.session.output().for_patterns.take().unwrap(), "aéb".as_bytes());
}

#[test]
fn history_can_be_loaded_and_collected() {
    let mut d = TestSession::new();
    d.session.load_history(vec![b"old".to_vec()]);
    d.types("\x1b[Aer\r").sends("'older' CR LF");
    assert_eq!(d.session.poll_history(), [b"older"]);
}
