use super::*;
use StarttlsProtocol::*;

fn proxy(url: &str, host: &str) -> Handshake {
    Handshake::proxy(&Proxy::parse(url.as_bytes()).unwrap(), host, 23).unwrap()
}

/// Runs a handshake through pairs of what we must send and what the peer answers, with the answers cut in
/// several ways. Returns the bytes that came after the handshake.
fn play(
    start: impl Fn() -> Handshake,
    turns: &[(impl AsRef<[u8]>, impl AsRef<[u8]>)],
) -> Result<Vec<u8>, HandshakeError> {
    let [by_bytes, by_threes, whole] = [1, 3, usize::MAX].map(|size| {
        let mut handshake = start();
        for (ours, theirs) in turns {
            let sent = std::mem::take(&mut handshake.output.transmit);
            assert_eq!(sent.escape_ascii().to_string(), ours.as_ref().escape_ascii().to_string());
            let mut pieces = theirs.as_ref().chunks(size);
            while let Some(piece) = pieces.next() {
                if let Some(rest) = handshake.handle_received(piece)? {
                    return Ok(rest.into_iter().chain(pieces.flatten().copied()).collect());
                }
            }
        }
        panic!("the dialogue did not end");
    });
    assert!(by_bytes == whole && by_threes == whole, "{by_bytes:?} {by_threes:?} {whole:?}");
    whole
}

#[track_caller]
fn assert_refused(outcome: Result<Vec<u8>, HandshakeError>, words: &str, retryable: bool) {
    let error = outcome.unwrap_err();
    assert!(error.reason.contains(words) && error.retryable == retryable, "{error:?}");
}

const SOCKS_HELLO: (&str, &str) = ("\x05\x01\0", "\x05\0");
const SOCKS_REQUEST: &str = "\x05\x01\0\x03\x03sw1\0\x17";
const CONNECT: &str = "CONNECT sw1:23 HTTP/1.1\r\nHost: sw1:23\r\n\r\n";
const EHLO: &str = "EHLO [127.0.0.1]\r\n";

#[test]
fn socks_keeps_the_greeting_after_any_kind_of_bound_address() {
    for bound in ["\x01abcd", "\x03\x02gw", "\x04abcdefghijklmnop"] {
        let turns = [SOCKS_HELLO, (SOCKS_REQUEST, &format!("\x05\0\0{bound}\0\0login:"))];
        assert_eq!(play(|| proxy("socks5://gw:1", "sw1"), &turns).unwrap(), b"login:");
    }
}

#[test]
fn socks_logs_in_and_sends_an_ip_address_in_binary() {
    let start = || proxy("socks5://me:pw@gw:1", "10.0.0.1");
    let (hello, login) = (("\x05\x02\0\x02", "\x05\x02"), "\x01\x02me\x02pw");
    let request = ("\x05\x01\0\x01\x0a\0\0\x01\0\x17", "\x05\0\0\x01abcd\0\0");
    assert_eq!(play(start, &[hello, (login, "\x01\0"), request]).unwrap(), b"");
    assert_refused(play(start, &[hello, (login, "\x01\x01")]), "refused the user or the password", false);
}

#[test]
fn socks_says_why_it_failed() {
    let start = || proxy("socks5://gw:1", "sw1");
    assert_refused(play(start, &[(SOCKS_HELLO.0, b"\x05\xff")]), "needs a password", false);
    assert_refused(play(start, &[(SOCKS_HELLO.0, "HTTP/1.1 400")]), "try http://", false);
    assert_refused(
        play(start, &[SOCKS_HELLO, (SOCKS_REQUEST, "\x05\x05")]),
        "sw1:23: Connection refused",
        true,
    );
    assert_refused(play(start, &[SOCKS_HELLO, (SOCKS_REQUEST, "\x05\x02")]), "rules", false);
}

#[test]
fn connect_skips_interim_answers_and_keeps_the_greeting() {
    let request =
        "CONNECT [::1]:23 HTTP/1.1\r\nHost: [::1]:23\r\nProxy-Authorization: Basic bWU6cHc=\r\n\r\n";
    let start = || proxy("http://me:pw@gw:1", "::1");
    let answer = "HTTP/1.1 100 Wait\r\n\r\nHTTP/1.0 200\nContent-Length: 2\n\n\r\nlogin:";
    assert_eq!(play(start, &[(request, answer)]).unwrap(), b"\r\nlogin:");
    assert_refused(
        play(start, &[(request, "HTTP/1.1 407 not pw\r\n\r\n")]),
        "answered 407: it refused",
        false,
    );
}

#[test]
fn connect_says_why_it_failed() {
    let cases = [
        ("HTTP/1.1 407 Who\r\n\r\n", "needs a password", false),
        ("HTTP/1.1 403 \x1b[2J\r\n", "sw1:23: 403 \\x1b[2J", false),
        ("HTTP/1.1 503 Down\r\n", "503 Down", true),
        ("SSH-", "try socks5://", false),
    ];
    for (answer, words, retryable) in cases {
        assert_refused(play(|| proxy("http://gw:1", "sw1"), &[(CONNECT, answer)]), words, retryable);
    }
}

#[test]
fn the_password_is_blamed_only_by_a_proxy_that_takes_basic() {
    let cases = [
        ("Proxy-Authenticate: NTLM", "only a login by NTLM, and"),
        ("proxy-authenticate: Negotiate YII=\r\nProxy-Authenticate: NTLM", "by Negotiate or NTLM,"),
        (r#"Proxy-Authenticate: Digest realm="a\", Basic b", qop = auth"#, "by Digest, and"),
        ("Proxy-Authenticate: NT\x1bLM, s3cret", r"by NT\x1bLM or ***,"),
        (r#"Proxy-Authenticate: NTLM, basic realm="gw""#, "refused the user or the password"),
        ("Server: NTLM", "refused the user or the password"),
    ];
    for (header, words) in cases {
        let mut handshake = proxy("http://me:s3cret@gw:1", "sw1");
        let answer = format!("HTTP/1.1 407 Login\r\n{header}\r\n");
        assert_eq!(handshake.handle_received(answer.as_bytes()), Ok(None));
        assert_refused(Err(handshake.hang_up_error()), words, false);
        assert_eq!(handshake.handle_received(b"\r\n"), Err(handshake.hang_up_error()));
    }
}

#[test]
fn a_socks_proxy_that_stops_after_the_request_points_at_the_host() {
    let mut handshake = proxy("socks5://gw:1", "sw1");
    assert_refused(Err(handshake.hang_up_error()), "try http://", true);
    assert!(handshake.timeout_detail("gw").contains("try http://"));
    handshake.handle_received(SOCKS_HELLO.1.as_bytes()).unwrap();
    assert_refused(Err(handshake.hang_up_error()), "did not connect to sw1:23", true);
    assert_eq!(handshake.timeout_detail("gw"), " while waiting for gw to reach sw1:23");
}

#[test]
fn each_starttls_protocol_stops_reading_at_its_go_ahead() {
    let listed = "250-mx\r\n250-starttls\r\n250 HELP\r\n";
    let dialogues: [(StarttlsProtocol, &[(&str, &str)]); 8] = [
        (Smtp, &[("", "220-a\r\n220 b\r\n"), (EHLO, listed), ("STARTTLS\r\n", "220-a\r\n220\r\nX")]),
        (Lmtp, &[("", "220 a\n"), ("LHLO [127.0.0.1]\r\n", listed), ("STARTTLS\r\n", "220 go\nX")]),
        (Imap, &[("", "* OK [CAPABILITY IMAP4rev1 STARTTLS] a\r\n"), ("a2 STARTTLS\r\n", "a2 OK go\r\nX")]),
        (
            Imap,
            &[
                ("", "* OK no STARTTLS list\r\n"),
                ("a1 CAPABILITY\r\n", "* CAPABILITY STARTTLS\r\na1 OK\r\n"),
                ("a2 STARTTLS\r\n", "* OK wait\r\na2 ok\r\nX"),
            ],
        ),
        (Pop3, &[("", "+OK\r\n"), ("STLS\r\n", "+OK go\r\nX")]),
        (Ftp, &[("", "120 soon\r\n220-a\r\n any\r\n500 text\r\n220 b\r\n"), ("AUTH TLS\r\n", "234 go\r\nX")]),
        (Nntp, &[("", "201 a\r\n"), ("STARTTLS\r\n", "382 go\r\nX")]),
        (
            Sieve,
            &[("", "\"A\" {4}\r\nNO\r\n\r\n\"STARTTLS\"\r\nOK\r\n"), ("STARTTLS\r\n", "OK {2}\r\ngo\r\nX")],
        ),
    ];
    for (protocol, turns) in dialogues {
        assert_eq!(play(|| Handshake::starttls(protocol), turns).unwrap(), b"X", "{protocol:?}");
    }
}

#[test]
fn a_status_needs_no_space_after_it_and_blank_lines_are_skipped() {
    let dialogues: [(StarttlsProtocol, &[(&str, &str)]); 7] = [
        (Pop3, &[("", "+OK<1.2@mx>\r\n"), ("STLS\r\n", "+OK.\r\nX")]),
        (Pop3, &[("", "\r\n +OKready\r\n"), ("STLS\r\n", "+ok\tgo\r\nX")]),
        (Smtp, &[("", "220mx\r\n"), (EHLO, "250-mx\r\n250STARTTLS \r\n"), ("STARTTLS\r\n", "220go\r\nX")]),
        (Imap, &[("", "*OK[CAPABILITY STARTTLS]hi\r\n"), ("a2 STARTTLS\r\n", "a2 OK, go\r\nX")]),
        (Ftp, &[("", "220-a\r\n 220 text\r\n\r\n220b\r\n"), ("AUTH TLS\r\n", "234go\r\nX")]),
        (Nntp, &[("", "200news\r\n"), ("STARTTLS\r\n", "382\r\nX")]),
        (Sieve, &[("", "\"STARTTLS\"\t\r\nOK\"ready\"\r\n"), ("STARTTLS\r\n", "OK(WARNINGS)\r\nX")]),
    ];
    for (protocol, turns) in dialogues {
        assert_eq!(play(|| Handshake::starttls(protocol), turns).unwrap(), b"X", "{protocol:?}");
    }
}

#[test]
fn a_server_that_will_not_upgrade_is_quoted() {
    let refused = |protocol, turns: &[(&str, &str)], words, retryable| {
        assert_refused(play(|| Handshake::starttls(protocol), turns), words, retryable)
    };
    refused(Smtp, &[("", "220 STARTTLS\r\n"), (EHLO, "250 no STARTTLS\r\n")], "does not offer", false);
    refused(Smtp, &[("", "421 busy\r\n")], "turned the connection away: 421 busy", true);
    refused(Smtp, &[("", "+OK\r\n")], "which is not SMTP", false);
    refused(Imap, &[("", "* PREAUTH [CAPABILITY STARTTLS]\r\n")], "PREAUTH", false);
    refused(Imap, &[("", "* OK\r\n"), ("a1 CAPABILITY\r\n", "a1 OK\r\n")], "does not offer", false);
    refused(Pop3, &[("", "+OK\r\n"), ("STLS\r\n", "-ERR no\r\n")], "refused to start TLS", false);
    refused(Pop3, &[("", "-ERR[SYS/TEMP] busy\r\n")], "turned the connection away", true);
    refused(Imap, &[("", "*PREAUTH\r\n")], "PREAUTH", false);
    refused(Ftp, &[("", "220 a\r\n"), ("AUTH TLS\r\n", "502 no\r\n")], "502 no", false);
    refused(Nntp, &[("", "200 a\r\n"), ("STARTTLS\r\n", "580 no\r\n")], "580 no", false);
    refused(Sieve, &[("", "\"SIEVE\" \"STARTTLS\"\r\nOK\r\n")], "does not offer", false);
}

#[test]
fn an_endless_answer_fails_at_the_size_limit() {
    let endless = [
        (proxy("http://gw:1", "sw1"), "HTTP/1.1 200 OK\r\n", "Via: x\r\n"),
        (Handshake::starttls(Smtp), "", "220-xx\r\n"),
        (Handshake::starttls(Pop3), "+OK ", "xxxxxxxx"),
    ];
    for (mut handshake, start, piece) in endless {
        let nearly = start.to_string() + &piece.repeat(MAX_RECEIVED / 8 - 4);
        assert_eq!(handshake.handle_received(nearly.as_bytes()), Ok(None));
        let error = handshake.handle_received(piece.repeat(4).as_bytes()).unwrap_err();
        assert!(error.reason.contains("more than 64 KiB"), "{error:?}");
    }
}

#[test]
fn the_transcript_is_safe_and_ends_at_the_go_ahead() {
    let mut handshake = Handshake::starttls(Pop3);
    handshake.handle_received(b"+OK \x1b[2J\r\n+OK go\r\nforged\r\n").unwrap();
    assert_eq!(handshake.output.transcript, b"+OK \\x1b[2J\nSTLS\n+OK go\n");
}
