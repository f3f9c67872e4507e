use crate::settings::Settings;
use crate::shell::{Statement, Target, execute, rc};

fn env(_: &str) -> Option<Vec<u8>> {
    None
}

/// What each line of `file` says or does for Sw1 on port 2001.
fn rc_outline(file: &[u8]) -> Vec<String> {
    let results = rc::parse("rc", file, &Target::parse(b"Sw1", None).unwrap(), 2001, &env).results;
    let outline = |statement: Statement| {
        let said = execute(&statement, &mut Settings::new(), None).unwrap().concat();
        format!("{} {said}", statement.origin.unwrap())
    };
    results.into_iter().map(|result| result.map_or_else(|error| error, outline)).collect()
}

#[test]
fn rc_sections_match_by_name_and_port_and_bad_lines_are_skipped() {
    let file = " set crlf\ndefault set erase #\nsw1:23\n set kill a\nSW1:2001 # lab\n\n\tbogus\n set kill b # why\nset crlf\nsw2\n x\n";
    let expected = [
        "rc:1: a command needs DEFAULT or a host name above it",
        "rc:2 erase character is '#'.",
        "rc:7: ?Invalid command: bogus",
        "rc:8 kill character is 'b'.",
        "rc:9: a command must be indented, under DEFAULT or a host name",
    ];
    assert_eq!(rc_outline(file.as_bytes()), expected);
}

#[test]
fn rc_sections_take_wildcards() {
    let applies = |name: &str| !rc_outline(format!("{name}\n set crlf").as_bytes()).is_empty();
    for name in ["*", "s*", "*1", "S?1", "*w*1*", "s*:2001"] {
        assert!(applies(name), "{name}");
    }
    for name in ["?", "s*2", "sw1?", "*w", "s*:23", "other@sw1"] {
        assert!(!applies(name), "{name}");
    }
}

#[test]
fn a_host_with_the_name_of_a_newer_command_keeps_its_section() {
    assert_eq!(rc_outline(b"DEFAULT\nupload set crlf\n set crlf\nprint # the printer\n set crlf\nkey set crlf\nhighlight\n z"), [""; 0]);
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let clean = "# caf\u{e9}\nDEFAULT\n  set escape ^B\n";
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(clean, u16::to_le_bytes),
        clean.chars().map(|c| c as u8).collect(),
        clean.replace('\n', "\r").into_bytes(),
        clean.replace("  ", "\u{a0}").into_bytes(),
        clean.replace(' ', "\t").trim_end().into(),
    ];
    for variant in variants {
        assert_eq!(rc_outline(&variant), ["rc:3 escape character is '^B'."], "{}", variant.escape_ascii());
    }
}

/// The security settings that keep `host` from being connected to.
fn unmet(file: impl AsRef<[u8]>, host: &str) -> Vec<&'static str> {
    let parsed = rc::parse("rc", file.as_ref(), &Target::parse(host.as_bytes(), None).unwrap(), 23, &env);
    assert!(parsed.unmet_requests.is_empty() || parsed.results.iter().any(Result::is_err));
    parsed.unmet_requests
}

#[test]
fn a_request_that_is_not_obeyed_stops_its_own_host_and_no_other() {
    let cases = [
        ("sw1\nset tls", "tls"),
        ("sw1\nSET starttls smtp", "starttls"),
        ("sw1\ntog crlf tls", "tls"),
        ("sw1\n expect 220\nstarttls\n sendline secret", "starttls"),
        ("sw1\njump gw", "jump"),
        ("sw1\nset crlf\nset proxy socks5://gw:1", "proxy"),
        ("sw1 set tls yes please", "tls"),
        ("sw1\n set tls=on", "tls"),
        ("sw1\n set startt smpt", "starttls"),
        ("sw1\n set start smtp", "starttls"),
        ("sw1\n starttls smtp", "starttls"),
        ("sw1\n set tsl", "tls"),
        ("sw1\n set ssl on", "tls"),
        ("sw1\n sett tls", "tls"),
        ("sw1\n tls", "tls"),
        ("sw1\n --tls", "tls"),
        ("sw1\n ProxyJump gw", "jump"),
        ("sw1\n -J gw", "jump"),
        ("sw1\n set tls#why", "tls"),
        ("sw1#core\n set tls", "tls"),
        ("sw1\n set user me; set jump gw", "jump"),
        ("sw1\n set prox http://gw:1", "proxy"),
        ("sw1\n set jump \"${UNSET}\"", "jump"),
        ("sw1\n set \"jump gw", "jump"),
        ("sw1\n toggle tls bogus", "tls"),
        ("sw1\n toggle tls autoencrypt", "tls"),
        ("sw1\n wait\n when a\n  starttls\n  bogus\n end", "starttls"),
        ("sw1\n wait\n when a\n set jump gw", "jump"),
        ("sw1\n wait\n when a\n  set tls\n end", "tls"),
        ("sw3\n set crlf\n sw1\n  set tls", "tls"),
        ("sw3,sw1\n set tls", "tls"),
        ("sw3 sw1\n set tls", "tls"),
        ("Host sw1\n set tls", "tls"),
        ("sw1:\n set tls", "tls"),
        ("sw1\n!\n set tls", "tls"),
        ("sw1\n; private\n set tls", "tls"),
        ("sw1\n--tls", "tls"),
        ("sw1\nlogin\nset tls", "tls"),
        ("sw1\nexpect status\nset tls", "tls"),
        ("sw1\n wait\n when a\nend\n starttls", "starttls"),
        ("sw1\n set\u{a0}tls", "tls"),
        ("sw1\n\u{3000}set tls", "tls"),
        ("sw1\n set t\u{200b}ls", "tls"),
        ("sw1\r set crlf\r set tls\n", "tls"),
        ("sw1\n# old Mac\r set tls\n", "tls"),
    ];
    for (file, setting) in cases {
        assert_eq!(unmet(file, "sw1"), [setting], "{file:?}");
        assert_eq!(unmet(file, "sw2"), [""; 0], "{file:?}");
    }
    assert_eq!(unmet(format!("sw1\n{} set tls", " set crlf\n".repeat(10_000)), "sw1"), ["tls"]);
}

#[test]
fn a_request_above_every_section_stops_every_host() {
    for file in ["set tls\nsw1\n", " set tls\nsw1\n"] {
        assert_eq!(unmet(file, "sw2"), ["tls"], "{file:?}");
    }
}

#[test]
fn a_request_in_another_encoding_than_the_rest_is_found() {
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    let (first, second) = ("\u{feff}DEFAULT\r\n set crlf\r\n", "\u{feff}sw1\r\n set tls\r\n");
    for file in [[utf16(first), second.into()].concat(), [first.into(), utf16(second)].concat()] {
        assert_eq!((unmet(&file, "sw1"), unmet(&file, "sw2")), (vec!["tls"], vec![]));
    }
    assert_eq!(unmet(utf16("\u{feff}# 上\r\nsw1\r\n set tls\r\n"), "sw1"), [""; 0]);
}

#[test]
fn a_file_that_asks_for_nothing_in_vain_stops_no_host() {
    let files = [
        "sw1\n set tls # why\n set jump gw\n toggle crlf tls\n starttls\n set j off",
        "sw1\n wait\n when a\n  starttls\n when b\n  unset tls\n end",
        "sw1\n bogus\n set tos bad\n set start long\n sendline set tls\n !set tls\n# set tls\n bogus # tls",
        "sw1\nset tls off\nunset jump\nset crlf",
        "sw1\n set crlf\njump\n set tls bad\nproxy # ours\n set crlf\ntls set crlf\nsw2 set jump a b",
        "sw2 # like sw1\n set tls bad\nsw3 sendline sw1\n set tls\nsw1:2001\nset tls",
        "sw1\n ; set tls\n// jump gw\n cls\n set dump\nlogin\n set tls\nsw2\n * note\n set tls",
        "sw1\n key F1 starttls\n highlight tls red",
    ];
    for file in files {
        assert_eq!(unmet(file, "sw1"), [""; 0], "{file:?}");
    }
    assert_eq!(unmet("starttls\n set crlf", "starttls"), [""; 0]);
}
