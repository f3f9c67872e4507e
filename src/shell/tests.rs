use super::lookup::NameError;
use super::*;
use crate::settings::Settings;

fn env(name: &str) -> Option<Vec<u8>> {
    (name == "PW").then(|| b"a \"${PW}\\x41.".to_vec())
}

fn parse(line: &str) -> Result<Action, String> {
    parse_line(line.as_bytes(), CommandSource::File, &env)
        .map(|statement| statement.unwrap().action)
        .map_err(|error| error.text)
}

fn error_of(line: &str) -> String {
    parse(line).err().unwrap_or_else(|| panic!("{line} was accepted"))
}

/// Every prefix that names one thing in the classic table must name the same thing in ours.
fn assert_abbreviations(tables: &[&str], ours: impl Fn(&str) -> Option<String>) {
    for name in tables.iter().flat_map(|table| table.split(' ')) {
        for prefix in (1..=name.len()).map(|length| &name[..length]) {
            let matches = tables
                .iter()
                .map(|table| table.split(' ').filter(|name| name.starts_with(prefix)).collect::<Vec<_>>());
            let expected = match matches.into_iter().find(|matches| !matches.is_empty()).unwrap()[..] {
                [only] => Some(only),
                ref several => several.contains(&prefix).then_some(prefix),
            };
            assert_eq!(ours(prefix).as_deref(), expected, "{prefix}");
        }
    }
}

#[test]
fn every_classic_abbreviation_of_a_command_keeps_its_meaning() {
    let classic =
        "close logout display mode open quit send set unset status toggle slc auth encrypt z environ ?";
    assert_abbreviations(&[classic, "help escape crmod"], |word| {
        Some(commands::find(word.as_bytes()).ok()?.name.into())
    });
    assert_eq!(
        ["sen", "l", "sl"].map(|word| commands::find(word.as_bytes()).unwrap().name),
        ["send", "logout", "slc"]
    );
}

#[test]
fn every_classic_abbreviation_of_a_setting_keeps_its_meaning() {
    let keys = "echo escape rlogin tracefile flushoutput interrupt quit eof erase kill lnext susp reprint worderase \
                start stop forw1 forw2 ayt";
    let toggles = "autoflush autosynch autologin authdebug autoencrypt autodecrypt verbose_encrypt encdebug skiprc binary \
                   inbinary outbinary crlf crmod localchars debug netdata prettydump options termdata";
    let name = |command: &str, word: &str| match parse(&format!("{command} {word}")).ok()? {
        Action::Set(changes) => Some(changes[0].0.name.to_string()),
        Action::Unsupported(name) => Some(name.into()),
        _ => None,
    };
    assert_abbreviations(&[keys, toggles], |word| name("unset", word));
    assert_abbreviations(&[toggles], |word| name("toggle", word));
}

#[test]
fn help_names_every_command_and_fits_80_columns() {
    let overview = help::overview();
    for command in commands::listed() {
        assert!(overview.split_whitespace().any(|word| word == command.name), "{}", command.name);
        assert!(help::command(command).lines().all(|line| line.len() <= 80), "{}", help::command(command));
    }
}

#[test]
fn typos_get_a_suggestion() {
    assert_eq!(commands::find(b"stauts").err(), Some(NameError::Unknown(Some("status"))));
    assert_eq!(commands::find(b"frobnicate").err(), Some(NameError::Unknown(None)));
    assert_eq!(error_of("exit"), "?Invalid command: exit\nDid you mean 'quit'?");
    assert!(error_of("set escpae ^A").ends_with("Did you mean 'escape'?"));
}

#[test]
fn text_is_quoted_escaped_and_expanded_once() {
    let cases: [(&str, &[u8]); 6] = [
        ("show  ip   route", b"show  ip   route"),
        (r#""a\r\n\t\x00\xff\\\"\$\d""#, b"a\r\n\t\0\xff\\\"$\\d"),
        (r#"'${PW}\r'"#, br"${PW}\r"),
        (r#"<"${PW}">"#, br#"<a "${PW}\x41.>"#),
        (r#""done" # a comment"#, b"done"),
        ("# not one", b"# not one"),
    ];
    for (written, expected) in cases {
        let Ok(Action::SendText { text, .. }) = parse(&format!("sendline {written}")) else {
            panic!("{written}")
        };
        assert_eq!(text, expected, "{written}");
    }
}

#[test]
fn errors_name_their_cause_and_never_an_expanded_value() {
    let cases = [
        ("sendline \"${NOPE}\"", "${NOPE} is not set"),
        ("sendline \"open", "closing quote"),
        ("sendline \"\\xZ1\"", "two hexadecimal digits"),
        ("sleep soon", "number of seconds"),
        ("sleep -1", "number of seconds"),
        ("sleep 1e400", "number of seconds"),
        ("sleep \"${PW}\"", "'\"${PW}\"': bad value"),
        ("expect -r \"(${PW}\"", "unclosed group"),
        ("expect \"\"", "matches empty text"),
        ("set enable-command sudo -i", "in quotes"),
        ("reply one", "usage: reply"),
        ("send do 512", "bad value"),
        ("send sb naws 256", "up to 255"),
        ("set serial 9600,9N1", "115200,8N1"),
        ("set encoding utf-16", "ASCII"),
        ("open \"${PW}:x:y\" 0", "usage: open"),
        ("\x1b[2J", "\\x1b[2J"),
    ];
    for (line, cause) in cases {
        let text = error_of(line);
        assert!(text.contains(cause) && !text.contains("x41"), "{line}: {text}");
    }
}

#[test]
fn every_value_that_is_shown_can_be_set_again() {
    for setting in setting_table::SETTINGS {
        let mut settings = Settings::new();
        for choice in (setting.field.choices)(&settings).iter().chain(&["off"]) {
            (setting.field.read)(&mut settings, choice.as_bytes()).unwrap();
            let shown = (setting.field.show)(&settings);
            assert_eq!((setting.field.read)(&mut settings, shown.as_bytes()), Ok(()), "{}", setting.name);
        }
    }
}

#[test]
fn completion_knows_commands_arguments_values_and_options() {
    let cases: [(&str, &[&str]); 11] = [
        ("highlight up bold,r", &["red", "reverse"]),
        ("key F1", &["f1", "f10", "f11", "f12"]),
        ("key ^B o", &["off", "open"]),
        ("key ^B send b", &["brk"]),
        ("sl", &["slc", "sleep"]),
        ("tog cr", &["crlf", "crmod"]),
        ("set newline c", &["cr", "crlf", "crnul"]),
        ("send ayt do ter", &["terminal-speed", "terminal-type"]),
        ("mode -e", &["-echo", "-edit"]),
        ("serial flow r", &["rtscts"]),
        ("? q", &["quit"]),
    ];
    for (line, expected) in cases {
        assert_eq!(complete(line).1, expected, "{line}");
    }
}

#[test]
fn completion_finds_the_start_of_a_path() {
    let cases = [
        ("sendf ", Some((6, ""))),
        (r"upload zm a.bin my\ d", Some((16, "my d"))),
        ("download x \"é d", Some((11, "é d"))),
        ("set tls-key ~/k", Some((12, "~/k"))),
        ("!cat 'a", Some((5, "a"))),
        ("sendfile", None),
        ("upload z", None),
        ("set user a", None),
        ("sendline a", None),
    ];
    for (line, expected) in cases {
        assert_eq!(complete_path(line), expected.map(|(start, typed)| (start, typed.into())), "{line}");
    }
}

#[test]
fn what_surrounds_a_pasted_target_is_dropped() {
    let clean = Target::parse(b"h:25", None);
    for written in [" h:25\r", "\u{feff}h:25\u{a0}", "h:25/", "telnet://h:25/ "] {
        assert_eq!(Target::parse(written.as_bytes(), None), clean, "{written:?}");
    }
    assert_eq!(Target::parse(b"h/\t", Some(b" 25\r\n")), clean);
    assert_eq!(Target::parse(b"me@corp@h:25", None), Target::parse(b"telnet://me@corp@h:25", None));
    assert!(Target::parse(b"me:pw@h", None).is_err_and(|why| !why.contains("pw")));
}

#[test]
fn targets_are_read_in_every_form() {
    let cases = [
        ("h", "h", TargetPort::Default),
        ("h:25", "h", TargetPort::Number(25)),
        ("h:SMTP", "h", TargetPort::Name("smtp".into())),
        ("::1", "::1", TargetPort::Default),
        ("[fe80::1%eth0]:7", "fe80::1%eth0", TargetPort::Number(7)),
        ("TELNET://me@[fe80::1%25eth0]:7/", "fe80::1%eth0", TargetPort::Number(7)),
    ];
    for (written, host, service) in cases {
        let target = Target::parse(written.as_bytes(), None).unwrap();
        assert_eq!((target.host.as_str(), target.service), (host, service));
    }
    assert!(
        Target::parse(b"h", Some(b"-25")).unwrap().negotiate
            && Target::parse(b"telnets://h", None).unwrap().tls
    );
    for bad in ["", "h:0", "h:65536", "h:", "[::1", "http://h", "telnet://u:p@h", "telnet://h/x", "a\x1bb"] {
        assert!(Target::parse(bad.as_bytes(), None).is_err(), "{bad}");
    }
}
