//! Negotiation, the small options, tracing, and limits.

use super::*;

#[test]
fn a_known_server_gets_the_classic_offers() {
    TestSession::start(true, &["set binary"]).sends("");
    TestSession::connect(true, true, &["set binary"]).sends(
        "IAC DO SGA IAC WILL TTYPE IAC WILL NAWS IAC WILL TSPEED IAC WILL LFLOW IAC WILL LINEMODE \
             IAC WILL ENVIRON IAC DO STATUS IAC DO BINARY IAC WILL BINARY",
    );
}

#[test]
fn only_what_a_client_should_do_is_agreed() {
    let mut d = TestSession::new();
    d.server(
        "IAC DO ECHO IAC DO 27 IAC WILL 27 IAC WILL TTYPE IAC DO XDISPLOC IAC DO 25 IAC DO TM IAC DO TM",
    );
    d.sends("IAC WONT ECHO IAC WONT 27 IAC DONT 27 IAC DONT TTYPE IAC WONT XDISPLOC IAC WILL 25 IAC WILL TM IAC WILL TM");
    d.server("< TTYPE SEND > < LINEMODE MODE 1 > < ENVIRON SEND >")
        .runs("send will echo")
        .runs("send do linemode")
        .sends("");
}

#[test]
fn the_terminal_is_described_on_request() {
    let mut d = TestSession::start(true, &["environ define TERM xterm,vt100", "environ define DISPLAY h:0"]);
    d.server("IAC DO TTYPE IAC DO TSPEED IAC DO XDISPLOC").sent.clear();
    for name in ["XTERM", "VT100", "VT100", "XTERM"] {
        d.server("< TTYPE SEND >").sends(&format!("< TTYPE IS '{name}' >"));
    }
    d.server("< TSPEED SEND > < XDISPLOC SEND >").sends("< TSPEED IS '9600,4800' > < XDISPLOC IS 'h:0' >");
}

#[test]
fn the_environment_is_escaped_and_only_exports_leave() {
    let mut d = TestSession::start(
        true,
        &[
            r#"environ define "A\x01" "\x02\xff""#,
            "environ define USER me",
            "environ define K v",
            "environ unexport K",
        ],
    );
    d.server("IAC DO ENVIRON < ENVIRON SEND >")
        .sends("IAC WILL ENVIRON < ENVIRON IS 0 'USER' 1 'me' 3 'A' 2 1 1 2 2 255 255 >");
    d.server("< ENVIRON SEND 3 'K' 0 'USER' 0 'USER' >").sends("< ENVIRON IS 3 'K' 0 'USER' 1 'me' >");
    assert_eq!(d.asks("environ send K"), "Cannot send 'K': variable not exported");
    d.runs("environ send USER").sends("< ENVIRON 2 0 'USER' 1 'me' >");
}

#[test]
fn binary_is_asked_for_only_once_the_server_speaks_telnet() {
    let mut d = TestSession::piped(&["set binary"]);
    d.types("a\n")
        .sends("'a' CR LF")
        .server("IAC WILL SGA")
        .sends("IAC DO BINARY IAC WILL BINARY IAC DO SGA");
    d.server("IAC WILL BINARY IAC DO BINARY CR NUL CR LF")
        .types("\r\n\n")
        .sends("CR LF LF")
        .writes("\r\0\r\n");
    assert_eq!(d.asks("toggle outbinary"), "Negotiating network ascii mode on output.");
    d.sends("IAC WONT BINARY");
}

#[test]
fn binary_without_an_escape_key_is_clear_from_the_first_byte() {
    TestSession::piped(&["set binary", "unset escape"])
        .types("\r\x1d\n")
        .sends("CR 29 LF")
        .server("CR NUL")
        .writes("\r\0");
}

#[test]
fn a_stray_255_from_a_plain_service_is_data() {
    let mut d = TestSession::piped(&[]);
    d.server("255 216 255").session.finish();
    d.collect().writes(b"\xff\xd8\xff");
    TestSession::piped(&[]).server("IAC NOP 255 216 'a'").writes("a");
}

#[test]
fn a_flood_of_requests_stops_being_read_until_the_replies_are() {
    let mut d = TestSession::new();
    let flood = wire("IAC DO 99").repeat(500_000);
    let taken = d.session.handle_received(&flood);
    assert!(d.session.has_reply_backlog() && taken < 300_000);
    assert!(!d.collect().session.has_reply_backlog());
}

#[test]
fn oversized_subnegotiations_get_one_warning() {
    let huge = [wire("< TTYPE"), vec![0; 70_000], wire("> 'a'")].concat();
    let mut d = TestSession::new();
    assert_eq!(d.server_bytes(&huge).server_bytes(&huge).writes("aa").notices().lines().count(), 1);
}

#[test]
fn traces_have_the_classic_form_and_no_secret() {
    let mut d = TestSession::start(true, &["toggle options netdata"]);
    d.server("IAC WILL ECHO");
    assert_eq!(d.session.poll_trace(), "RCVD WILL ECHO\nSENT DO ECHO\n> 0x0\tfffd01\n< 0x0\tfffb01\n");
    d.runs("toggle prettydump termdata").types("pw\r").runs("sendtext \"${PW}\"").server("'s3cret!'");
    let trace = d.session.poll_trace();
    assert!(
        trace.contains("(hidden)")
            && trace.contains("2a 2a 21")
            && !trace.contains("70 77")
            && !trace.contains("73 33"),
        "{trace}"
    );
}

#[test]
fn a_width_counts_as_announced_only_while_naws_is_on() {
    let mut d = TestSession::new();
    assert_eq!(d.session.announced_width(), None);
    assert_eq!(d.server("IAC DO NAWS").session.announced_width(), Some(80));
    d.session.handle_resize((0, 0));
    assert_eq!(d.session.announced_width(), None);
}
