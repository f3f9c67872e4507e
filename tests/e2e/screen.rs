//! What the user sees: the line being typed among the server's text, time stamps, hex dumps and history.

use crate::support::*;
use std::os::unix::fs::PermissionsExt;

fn ends_with(expected: &[&str]) -> impl Fn(&[String]) -> bool {
    move |rows| rows[rows.len().saturating_sub(expected.len())..] == *expected
}

fn without_digits(text: &str) -> String {
    text.replace(|c: char| c.is_ascii_digit(), "0")
}

#[test]
fn a_key_between_the_halves_of_a_line_erases_neither() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    server.send("Balance: ");
    client.shows(ends_with(&["Balance:"])).types("x").shows(ends_with(&["Balance: x"]));
    server.send("42\r\n");
    client.shows(ends_with(&["Balance: 42", "Balance: x"]));
}

#[test]
fn a_line_starts_with_ctrl_a_and_a_paste_has_no_markers() {
    let (mut client, mut server) = telnet(&[]).on_terminal().connected();
    server.send("\x1b[?2004h> ");
    client.out.expect("> ");
    client
        .types("\x01I2\r\x1b[200~one\rtwo\x1b[201~")
        .shows(ends_with(&["> ^AI2", "one", "two"]))
        .types("\r");
    server.hears("1 'I2' CR LF 'one' CR LF 'two' CR LF");
    server.say("IAC WILL SGA IAC WILL ECHO").hears("IAC DO SGA IAC DO ECHO");
    client.types("\x1b[200~x\x1b[201~");
    server.net.next_is("\x1b[200~x\x1b[201~");
}

#[test]
fn backspace_erases_under_local_echo_and_is_sent() {
    let (mut client, mut server) = telnet(&["--mode", "character", "--local-echo"]).on_terminal().connected();
    server.send("> ");
    client.out.expect("> ");
    client.types("ab\x7f\x7f\x7fc").shows(ends_with(&["> c"]));
    server.hears("'ab' 127 127 127 'c'");
}

#[test]
fn the_half_typed_line_survives_output_through_tee() {
    let (mut client, mut server) = shell("telnet 127.0.0.1 PORT | tee copy").on_terminal().connected();
    client.types("half").shows(ends_with(&["half"]));
    server.send("news\r\n");
    client.shows(|rows| rows.contains(&"news".into()) && rows.last().unwrap() == "half").types(" more\r");
    server.hears("'half' 32 'more' CR LF");
}

#[test]
fn the_half_typed_line_is_drawn_again_after_bg_and_fg() {
    let mut client = program("/bin/sh", &["-i"]).env("PS1", "$ ").on_terminal();
    client.types(format!("telnet 127.0.0.1 {}\n", port_of(&client.setup.listener)));
    let (mut client, mut server) = client.connected();
    server.send("db> ");
    client.out.expect("db> ");
    client.types("half").shows(ends_with(&["db> half"])).types("\x1a").out.expect("Stopped");
    client.types("bg\n").out.expect("telnet 127.0.0.1").expect("$ ");
    server.send("news\r\n");
    client.shows(ends_with(&["$ news"])).types("fg\n").shows(ends_with(&["db> half"])).types("\r");
    server.hears("'half' CR LF");
    client.command("quit");
}

#[test]
fn stamps_start_each_line_on_the_screen_but_reach_neither_the_log_nor_expect() {
    let flags = ["-q", "--timestamps", "--log", "log", "--run", "expect -r '^two'", "--run", "sendline seen"];
    let mut client = telnet(&flags).on_pipes();
    client.accept().send("one\r\ntwo\r\n").hears("'seen' CR LF");
    client.status();
    assert_eq!(without_digits(&client.out.text()), "00:00:00.000 one\n00:00:00.000 two\n");
    assert_eq!(client.read("log"), "one\ntwo\n");
}

#[test]
fn a_stamp_is_the_local_time_of_arrival() {
    let millis = || (std::time::UNIX_EPOCH.elapsed().unwrap().as_millis() as i64) + 5 * 3_600_000;
    let (mut client, mut server) = telnet(&["--timestamps"]).env("TZ", "EAST-5").on_pipes().connected();
    let sent = millis();
    server.send("line\r\n");
    client.out.expect(" line\n");
    let text = client.out.text();
    let parts = text.lines().last().unwrap()[..12].split([':', '.']).map(|part| part.parse::<i64>().unwrap());
    let stamp: i64 = parts.zip([3_600_000, 60_000, 1000, 1]).map(|(part, unit)| part * unit).sum();
    assert!((stamp - sent).rem_euclid(86_400_000) <= millis() - sent, "{text}");
}

#[test]
fn an_answer_is_stamped_and_a_full_screen_program_is_not() {
    let (mut client, mut server) = telnet(&["--run", "set timestamps delta"]).on_terminal().connected();
    server.send("> ");
    client.shows(ends_with(&["+00:00:00.000 >"])).types("go\r");
    server.hears("'go' CR LF").send("ok\r\n");
    client.shows(|rows| without_digits(rows.last().unwrap()) == "+00:00:00.000 ok");
    server.send("\x1b[?1049h\x1b[Hmenu\r\nitem");
    client.shows(|rows| rows == ["menu", "item"]);
}

#[test]
fn the_hex_dump_shows_the_data_as_it_came_and_is_switched_at_the_prompt() {
    let (mut client, mut server) = telnet(&["--hex", "--encoding", "cp437"]).on_terminal().connected();
    server.say("'ok' 176 IAC IAC IAC NOP CR LF");
    let bytes = |rows: &[String]| {
        let pairs = rows.iter().filter(|row| row.contains('|')).flat_map(|row| row[8..60].split_whitespace());
        pairs.collect::<Vec<_>>().join(" ")
    };
    client.shows(|rows| bytes(rows) == "6f 6b b0 ff 0d 0a").command("toggle hex").out.expect("hex dump");
    server.send(b"text \xb0");
    client.shows(ends_with(&["text ░"]));
}

#[test]
fn history_outlives_the_run_in_a_private_file_without_hidden_lines() {
    let (mut client, mut server) = telnet(&["--history", "{host}"]).on_terminal().connected();
    client.types("USER me\rPASS \x05hunter2\x05\r");
    server.net.expect("hunter2\r\n");
    server.say("IAC WILL ECHO").hears("IAC DO ECHO");
    client.types("swordfish\r");
    server.hears("'swordfish' CR LF");
    assert_eq!(client.command("quit").status(), 0);
    let path = client.path("127.0.0.1");
    assert_eq!(client.read("127.0.0.1"), "USER me\n");
    assert_eq!(path.metadata().unwrap().permissions().mode() & 0o777, 0o600);

    let (mut next, mut server) = telnet(&["--history", path.to_str().unwrap()]).on_terminal().connected();
    next.types("\x1b[A\r");
    server.net.next_is("USER me\r\n");
}

#[test]
fn two_clients_at_once_lose_no_line_of_a_shared_history() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("shared");
    // Nearly full, and without its last line end, so that it is rewritten while both have it open.
    std::fs::write(&path, "an old line\nanother\n".repeat(13_100) + "last").unwrap();
    let mut both = ["a", "b"]
        .map(|name| (name, telnet(&["--history", path.to_str().unwrap()]).on_terminal().connected()));
    let mut entered = vec!["last".to_string()];
    for number in 0..40 {
        for (name, (client, _)) in &mut both {
            entered.push(format!("{name} {number}"));
            client.types(format!("{name} {number}\r"));
        }
    }
    for (_, (client, _)) in &mut both {
        assert_eq!(client.command("quit").status(), 0);
    }
    let file = std::fs::read_to_string(path).unwrap();
    assert!(file.len() <= 256 * 1024);
    let mut kept: Vec<_> = file.lines().filter(|line| !line.starts_with("an")).collect();
    kept.sort();
    entered.sort();
    assert_eq!(kept, entered);
}

/// The text in each colour other than the default, once the screen ends with `last_rows`.
fn coloured_text(client: &mut Client, last_rows: &[&str]) -> Vec<(u8, String)> {
    let mut terminal = vt100::Parser::default();
    terminal.process(&client.shows(ends_with(last_rows)).out.all);
    let mut texts = std::collections::BTreeMap::<u8, String>::new();
    for cell in (0..24 * 80).filter_map(|index| terminal.screen().cell(index / 80, index % 80)) {
        if let vt100::Color::Idx(colour) = cell.fgcolor() {
            *texts.entry(colour).or_default() += cell.contents();
        }
    }
    texts.into_iter().collect()
}

fn with_highlight(setup: Setup) -> Setup {
    setup.file(".telnetrc", "DEFAULT\n highlight -r '\\bdown\\b' red\n")
}

#[test]
fn a_match_is_shown_at_once_and_coloured_when_it_is_complete() {
    let (mut client, mut server) = with_highlight(telnet(&[])).on_terminal().connected();
    server.send("\x1b[34meth0 do");
    client.shows(ends_with(&["eth0 do"]));
    server.send("wn now\x1b[m\r\n> ");
    assert_eq!(
        coloured_text(&mut client, &["eth0 down now", ">"]),
        [(1, "down".into()), (4, "eth0  now".into())]
    );
}

#[test]
fn neither_a_pipe_nor_a_log_nor_a_pattern_gets_highlighting() {
    let flags =
        "--log log --log-format raw --run 'expect -r is.down.now' --run 'sendline seen' 127.0.0.1 PORT";
    for (pipe, on_screen) in [("", "is \x1b["), ("| cat", "is down now")] {
        let mut client = with_highlight(shell(&format!("telnet {flags} {pipe}"))).on_terminal();
        client.accept().send("is down now\r\n").hears("'seen' CR LF");
        client.out.expect(on_screen);
        client.status();
        assert_eq!(client.read("log"), "is down now\r\n");
    }
}

#[test]
fn the_guides_rules_colour_a_routers_output() {
    let guide = include_str!("../../docs/consoles.md");
    let rules: String = guide
        .lines()
        .filter(|line| line.starts_with("highlight "))
        .map(|rule| format!(" {rule}\n"))
        .collect();
    let (mut client, mut server) =
        telnet(&[]).file(".telnetrc", format!("DEFAULT\n{rules}")).on_terminal().connected();
    server.send("Gi0/1 10.0.0.1/24 up\r\nGi0/2 down backup\r\n shutdown\r\nr1#");
    let expected = [(1, "down"), (2, "up"), (3, "shutdown"), (6, "10.0.0.1/24")];
    assert_eq!(coloured_text(&mut client, &["r1#"]), expected.map(|(colour, text)| (colour, text.into())));
}
