use crate::settings::{Settings, Timestamps, TransferProtocol, expand_file_name};
use crate::shell::{Action, CommandSource, SettingChange, parse_line, setting_table};

fn env(name: &str) -> Option<Vec<u8>> {
    let known = [
        ("PW", "p@s:s%41/"),
        ("URL", "http://a:b@gw:1"),
        ("WHO", "a:b"),
        ("NAME", "~/{host}"),
        ("OFF", "off"),
    ];
    known.iter().find(|entry| entry.0 == name).map(|entry| entry.1.into())
}

fn parse(line: &str) -> Result<Action, String> {
    let statement = parse_line(line.as_bytes(), CommandSource::File, &env).map_err(|error| error.text)?;
    Ok(statement.unwrap().action)
}

/// The settings after these `set` commands.
fn after(lines: &[&str]) -> Settings {
    let mut settings = Settings::new();
    for line in lines {
        let Ok(Action::Set(changes)) = parse(line) else { panic!("{line}") };
        let [(setting, SettingChange::To(text))] = &changes[..] else { panic!("{line}") };
        (setting.field.read)(&mut settings, text).unwrap();
    }
    settings
}

#[test]
fn one_route_replaces_another_and_unsetting_another_leaves_it() {
    let settings = after(&["set jump gw", "set proxy-command nc", "set proxy socks5://gw:1", "unset jump"]);
    assert!(settings.jump.is_none() && settings.proxy_command.is_none() && settings.proxy.is_some());
}

#[test]
fn a_variable_in_a_proxys_url_is_its_password_or_the_whole() {
    let credentials =
        |url: &str| after(&[&format!("set proxy \"{url}\"")]).proxy.unwrap().credentials.unwrap();
    assert_eq!(credentials("socks5://me:${PW}@gw:1"), ("me".into(), env("PW").unwrap()));
    for url in ["${URL}", "http://${WHO}@gw:1"] {
        assert_eq!(credentials(url), ("a".into(), "b".into()));
    }
}

#[test]
fn a_proxys_password_is_compared_but_never_shown() {
    let field = &setting_table::named("proxy").field;
    let [one, other] =
        ["set proxy http://me:hunter2@gw:1", "set proxy http://me:other@gw:1"].map(|line| after(&[line]));
    assert!(!(field.same)(&one, &other));
    let error = parse("set proxy ftp://me:hunter2@gw:1").err().unwrap();
    assert!(!format!("{} {one:?} {error}", (field.show)(&one)).contains("hunter2"));
}

#[test]
fn a_command_for_the_shell_is_taken_quoted_or_as_it_stands() {
    let cases = [
        ("nc %h %p", "nc %h %p"),
        ("\"nc %h %p\" # why", "nc %h %p"),
        (r#"ssh gw "nc '%h' ${UNSET}"  # it's"#, r#"ssh gw "nc '%h' ${UNSET}"  # it's"#),
        ("\"tunnel ${PW} %h\"", "tunnel p@s:s%%41/ %h"),
    ];
    for (written, command) in cases {
        assert_eq!(after(&[&format!("set proxy-c {written}")]).proxy_command.unwrap(), command);
    }
    assert!(matches!(parse("attach  a 'b \"${X}"), Ok(Action::Attach(line)) if line == b"a 'b \"${X}"));
}

#[test]
fn a_variable_in_a_files_name_is_not_expanded_again() {
    let name = |line: &str| expand_file_name(&after(&[line]).log.unwrap(), "sw1", 23, "", "");
    assert_eq!(name("set log \"${NAME}-{host}\""), "./~/{host}-sw1");
    assert_eq!(name("set log \"${OFF}\""), "off");
    assert_eq!(after(&["set tls-key \"${NAME}\""]).tls_key.unwrap(), "./~/{host}");
    assert!(parse(r#"set log "a\x00b""#).is_err());
}

#[test]
fn timestamps_need_no_value() {
    assert_eq!(after(&["set timestamps"]).timestamps, Some(Timestamps::Clock));
    assert_eq!(after(&["set timestamps delta"]).timestamps, Some(Timestamps::Delta));
    assert!(parse("set timestamps soon").is_err_and(|why| why.contains("clock, delta or off")));
}

#[test]
fn quit_takes_a_status_and_ignores_other_words() {
    assert!(
        matches!(parse("quit 3"), Ok(Action::QuitWith(3))) && matches!(parse("quit now"), Ok(Action::Quit))
    );
    assert!(
        ["quit 256", "quit -1"].iter().all(|line| parse(line).is_err_and(|why| why.contains("0 to 255")))
    );
}

#[test]
fn a_transfer_needs_the_names_that_its_protocol_lacks() {
    assert!(
        matches!(parse("upload z a 'b c'"), Ok(Action::Upload(TransferProtocol::Zmodem, files)) if files.len() == 2)
    );
    assert!(matches!(parse("download ymodem"), Ok(Action::Download(TransferProtocol::Ymodem, None))));
    let cases = [
        ("upload zmodem", "usage: upload"),
        ("upload xmodem-1k a b", "one file"),
        ("download xmodem", "no name"),
        ("download kermit", "unknown argument"),
    ];
    for (line, cause) in cases {
        assert!(parse(line).is_err_and(|why| why.contains(cause)), "{line}");
    }
}

#[test]
fn require_and_omit_add_to_their_lists_until_they_are_unset() {
    let settings = after(&["set omit '^a'", "set omit b", "set omit b", "set require c", "unset require"]);
    assert_eq!((setting_table::named("omit").field.show)(&settings), "^a, b");
    assert!(settings.require.is_empty());
}

#[test]
fn login_takes_a_name_and_a_password_that_is_a_secret() {
    let statement = parse_line(b"login me hunter2", CommandSource::File, &env).unwrap().unwrap();
    assert_eq!(statement.secrets, [b"hunter2"]);
    assert!(matches!(statement.action, Action::Login(given) if given.user == Some(b"me".into())));
    assert_eq!(parse("login a b c").err().unwrap(), "usage: login [USER [PASSWORD]]");
}
