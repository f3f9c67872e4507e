//! Passthrough mode: the connection's data goes to a transfer or an attached program.

use super::*;

/// Every value, and the pairs that Telnet or a terminal would treat specially.
fn payload() -> Vec<u8> {
    (0..=255).chain(wire("CR NUL CR LF LF IAC IAC IAC WILL 1 IAC SB CR")).collect()
}

fn replaced(bytes: &[u8], special: u8, pair: [u8; 2]) -> Vec<u8> {
    bytes.iter().flat_map(|&byte| if byte == special { pair.to_vec() } else { vec![byte] }).collect()
}

impl TestSession {
    fn starts_passthrough(&mut self, kind: PassthroughKind) -> &mut Self {
        self.session.start_passthrough(kind);
        self.collect()
    }

    fn passes_through(&mut self, bytes: &[u8]) -> &mut Self {
        self.session.send_passthrough(bytes);
        self.collect()
    }

    fn ends_passthrough(&mut self, unread: &str) -> &mut Self {
        self.session.end_passthrough(unread.as_bytes());
        self.collect()
    }

    /// The payload goes both ways, where it looks like `on_the_wire`.
    #[track_caller]
    fn carries(&mut self, on_the_wire: &[u8]) -> &mut Self {
        self.server("'C'").sent.clear();
        assert_eq!(std::mem::take(&mut self.passes_through(&payload()).sent), on_the_wire);
        on_the_wire.chunks(1).for_each(|byte| _ = self.server_bytes(byte));
        assert_eq!(std::mem::take(&mut self.session.output().passthrough), [&b"C"[..], &payload()].concat());
        self.sends("")
    }
}

#[test]
fn every_value_passes_whatever_the_peer_makes_of_binary() {
    let doubled = replaced(&payload(), 255, [255, 255]);
    for (answer, on_the_wire, restoring) in [
        ("IAC WILL BINARY IAC DO BINARY", doubled.clone(), "IAC DONT BINARY IAC WONT BINARY"),
        ("", doubled.clone(), ""),
        ("IAC WONT BINARY IAC DONT BINARY", replaced(&doubled, b'\r', [b'\r', 0]), ""),
    ] {
        let mut d =
            TestSession::piped(&["set encoding cp437", "set newline lf", "set char-delay 9", "set hex"]);
        d.session.output().for_patterns = Some(Vec::new());
        d.server("IAC GA")
            .starts_passthrough(PassthroughKind::Transfer)
            .sends("IAC DO BINARY IAC WILL BINARY");
        d.server(answer).waits(500).carries(&on_the_wire).ends_passthrough("").sends(restoring).writes("");
        assert!(d.session.is_plain_text() && d.session.output().for_patterns == Some(Vec::new()));
    }
}

#[test]
fn nothing_is_asked_or_doubled_where_no_telnet_is_spoken() {
    for mut d in [TestSession::piped(&[]), TestSession::piped(&["set raw"]), TestSession::opened()] {
        d.starts_passthrough(PassthroughKind::Transfer)
            .sends("")
            .waits(500)
            .carries(&payload())
            .ends_passthrough("")
            .sends("");
        assert!(!d.session.speaks_telnet());
    }
}

#[test]
fn a_server_may_open_its_negotiation_after_the_transfer_has_begun() {
    let mut d = TestSession::piped(&[]);
    d.starts_passthrough(PassthroughKind::Transfer)
        .server("IAC")
        .server("WILL SGA")
        .sends("IAC DO BINARY IAC WILL BINARY IAC DO SGA");
    d.carries(&replaced(&payload(), 255, [255, 255]));
}

#[test]
fn a_transfer_waits_briefly_for_binary_and_leaves_on_what_was_on() {
    let mut d = TestSession::piped(&[]);
    d.server("IAC WILL BINARY").sent.clear();
    d.starts_passthrough(PassthroughKind::Transfer)
        .passes_through(b"\r")
        .sends("IAC WILL BINARY")
        .waits(499)
        .sends("");
    d.server("IAC DO BINARY").sends("CR").ends_passthrough("").sends("IAC WONT BINARY");
    assert_eq!(d.failures() + &d.notices(), "");
}

#[test]
fn binary_is_put_back_even_after_a_cancel() {
    let mut d = TestSession::piped(&[]);
    d.server("IAC GA")
        .starts_passthrough(PassthroughKind::Transfer)
        .passes_through(b"block")
        .ends_passthrough("")
        .sent
        .clear();
    assert_eq!(d.session.cancel_queued(), 5);
    d.server("IAC WILL BINARY IAC DO BINARY").sends("IAC DONT BINARY IAC WONT BINARY");
}

#[test]
fn a_program_follows_the_options_in_force() {
    let mut d = TestSession::piped(&[]);
    d.starts_passthrough(PassthroughKind::Program)
        .server("'a' IAC WILL 99 IAC IAC CR NUL CR LF")
        .sends("IAC DONT 99");
    assert_eq!(std::mem::take(&mut d.session.output().passthrough), b"a\xff\r\r\n");
    d.passes_through(b"\xff\x1d\n\r\n\rb").sends("255 255 29 LF CR LF CR NUL 'b'");
    d.server("IAC WILL BINARY IAC DO BINARY").carries(&replaced(&payload(), 255, [255, 255]));
}

#[test]
fn what_a_program_did_not_read_reaches_the_screen_and_the_patterns() {
    let mut d = TestSession::piped(&["set encoding latin1"]);
    d.session.output().for_patterns = Some(Vec::new());
    d.starts_passthrough(PassthroughKind::Program)
        .server("'caf' 233 CR LF")
        .writes("")
        .ends_passthrough("$ ")
        .writes("$ café\n");
    assert_eq!(d.session.output().for_patterns.take().unwrap(), "$ café\r\n".as_bytes());
}

#[test]
fn a_synch_discards_no_passthrough_data() {
    let mut d = TestSession::in_character_mode();
    d.starts_passthrough(PassthroughKind::Transfer).session.handle_urgent(true);
    assert_eq!(d.server("'OO' IAC DM").session.output().passthrough, b"OO");
}
