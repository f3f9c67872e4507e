//! Drives our client and GNU's through the same dialogues. They may differ only as `DIFFERENCES` says, and
//! each of those must be a row of docs/differences.md and must really occur.

use crate::support::*;
use Step::*;
use std::collections::BTreeSet;
use std::path::Path;

enum Step {
    /// The server says these words.
    Server(&'static str),
    Keys(&'static str),
    /// A command at the prompt.
    Run(&'static str),
    /// Waits for these words on the wire, or this text on standard output.
    Heard(&'static str),
    Seen(&'static str),
    Close,
}

const CHARACTER_MODE: [Step; 2] = [Server("IAC WILL SGA IAC WILL ECHO"), Heard("IAC DO ECHO")];

/// A row's title, and a pattern for the text that only one of the two clients produces.
#[rustfmt::skip]
const DIFFERENCES: [(&str, &str); 10] = [
    ("Kerberos", r"<255 25[13] 38>"),
    ("Suggestions", r"Did you mean .*\n"),
    ("`status`", r"(Local|Remote) options: .*\n|Catching signals locally\r?\n"),
    ("The escape key's echo", r"(?m)\^\]\r$|\r$"),
    ("`display`", r"(?m)^(will|won't) .*(binary mode|<CR>).*\n|^ayt .*\n|\nuser (?s:.*)log-format.*\n(?:\n|[^t\n].*\n|t[^e].*\n)*"),
    ("`send getstatus`", r"telnet: Remote side did not answer the STATUS request\n"),
    ("`open` usage", r"usage: open .*\n"),
    ("SLC export", r"<255 250 34 3 1 [^>]*>"),
    ("SUPPRESS-GO-AHEAD with LINEMODE", r"<SGA before LINEMODE>"),
    ("Options accepted", r"<255 25[12] (5|25|255)>"),
];

/// The bytes on the wire as text, with each Telnet message in angle brackets.
fn show_wire(mut bytes: &[u8]) -> String {
    let mut text = String::new();
    while let Some(&first) = bytes.first() {
        let length = match bytes {
            [255, 250, ..] => memchr::memmem::find(bytes, &[255, 240]).unwrap() + 2,
            [255, 251..=254, ..] => 3,
            [255, ..] => 2,
            _ => 1,
        };
        let numbers: Vec<_> = bytes[..length].iter().map(u8::to_string).collect();
        text += &match bytes {
            [255, 253, 3, 255, 251, 34, ..] => "<SGA before LINEMODE>".into(),
            [255, ..] => format!("<{}>", numbers.join(" ")),
            _ => first.escape_ascii().to_string(),
        };
        bytes = &bytes[length..];
    }
    text
}

struct Dialogue {
    arguments: &'static [&'static str],
    start: fn(Setup) -> Client,
    steps: Vec<Step>,
}

fn transcript(binary: &Path, dialogue: &Dialogue) -> String {
    // GNU's client takes its prompt from its name.
    let folder = tempfile::tempdir().unwrap();
    std::os::unix::fs::symlink(binary, folder.path().join("telnet")).unwrap();
    let setup = program(folder.path().join("telnet"), dialogue.arguments).env("USER", "me").env("TOKEN", "t");
    let mut client = (dialogue.start)(setup.file(".telnetrc", "localhost\n set escape ^A\n toggle crlf\n"));
    let mut server = None;
    if dialogue.arguments.iter().any(|argument| argument.contains("PORT")) {
        server = Some(client.accept());
        client.out.expect("Escape character is").expect("\n");
    }
    for step in &dialogue.steps {
        match (step, &mut server) {
            (Keys(keys), _) => _ = client.types(keys),
            (Run(line), _) => _ = client.command(line),
            (Seen(text), _) => _ = client.out.expect(text),
            (Server(words), Some(server)) => _ = server.say(words),
            (Heard(words), Some(server)) => _ = server.net.expect(wire(words)),
            (Close, Some(server)) => server.socket.shutdown(std::net::Shutdown::Write).unwrap(),
            _ => panic!("this step needs a connection"),
        }
    }
    let (status, out, err) = client.outcome();
    let sent = server.map(|mut server| (server.net.rest(), show_wire(&server.net.all)).1).unwrap_or_default();
    format!("status {status}\n--- stdout\n{out}\n--- stderr\n{err}\n--- wire\n{sent}")
}

#[rustfmt::skip]
fn dialogues() -> Vec<Dialogue> {
    let on_terminal = |arguments, steps| Dialogue { arguments, start: Setup::on_terminal, steps };
    let on_pipes = |arguments, steps| Dialogue { arguments, start: Setup::on_pipes, steps };
    let in_character_mode = |arguments, steps: Vec<Step>| on_terminal(arguments, CHARACTER_MODE.into_iter().chain(steps).collect());
    const PLAIN: &[&str] = &["127.0.0.1", "PORT"];
    vec![
        on_pipes(&[], vec![Keys(
            "status\ndisplay\nfrobnicate\nstauts\ns\nse\ne\nclose\nl\nsen ayt\nsend\nsend x\nmode\nmode line\nmode x\nslc\nslc x\n\
             set\nset x y\nset e ^A\nset escape\nset escape ^B\nset erase off\nset crlf\nset crlf off\nset crlf x\nunset\nunset x\n\
             unset escape crlf\ntoggle\ntoggle x\ntoggle a\ndisplay x\ndisplay e\ndisplay escape crmod\nset tracefile t\n\
             unset tracefile\nenviron\nenviron x\nopen a b c\n? x\n? s\n\
             toggle autoflush autosynch autologin skiprc crmod localchars netdata prettydump options termdata\nquit\n")]),
        on_pipes(PLAIN, vec![
            Keys("one\na\rb\x03\n"), Heard("3 CR LF"), Server("'x' CR LF 'y' CR NUL IAC IAC 'z' LF"), Seen("z\n"), Close]),
        on_pipes(PLAIN, vec![Keys("\x1dstatus\n"), Seen("Escape"), Seen("\n"), Keys("\x1dclose\n")]),
        on_pipes(&["--", "127.0.0.1", "-PORT"], vec![Heard("IAC DO STATUS"), Close]),
        on_pipes(&["-4", "-l", "guest", "localhost", "PORT"], vec![
            Server("IAC DO ENVIRON < ENVIRON SEND >"), Heard(">"), Server("< ENVIRON SEND 3 'TOKEN' >"), Heard(">"), Close]),
        on_pipes(&["-e", "x", "127.0.0.1", "PORT"], vec![Keys("xquit\n")]),
        on_pipes(&["-E", "127.0.0.1", "PORT"], vec![Keys("\x1d\n"), Heard("LF"), Close]),
        on_terminal(PLAIN, vec![
            Keys("helo\r"), Heard("LF"), Seen("\n"), Server("'250' CR LF"), Seen("250"), Seen("\n"), Run("quit")]),
        in_character_mode(PLAIN, vec![
            Keys("a\x03\x7f\r"), Heard("NUL"),
            Server("IAC DO NAWS IAC DO TTYPE < TTYPE SEND > IAC DO TSPEED < TSPEED SEND > IAC DO ECHO IAC DO STATUS IAC DO 25 \
                    IAC DO EXOPL IAC DO TM IAC WILL STATUS IAC DO 99"), Heard("WONT 99"),
            Run("send ao ayt brk ec el eof eor escape ga ip nop abort susp synch getstatus"), Heard("< STATUS SEND >"),
            Run("toggle binary"), Heard("WILL BINARY"), Server("IAC WILL BINARY IAC DO BINARY IAC DO 98"), Heard("WONT 98"),
            Run("unset inbinary"), Heard("DONT BINARY"), Run("send do terminal"), Heard("DO TTYPE"),
            Run("logout"), Heard("DO LOGOUT"), Run("status"), Seen("Escape"), Seen("\n"), Close]),
        in_character_mode(&["-r", "127.0.0.1", "PORT"], vec![Keys("~~a\r"), Heard("NUL"), Keys("~.")]),
        on_terminal(PLAIN, vec![
            Server("IAC DO LINEMODE < LINEMODE MODE 3 > < LINEMODE SLC 10 2 35 > IAC DO 99"), Heard("WONT 99"),
            Run("mode softtabs"), Heard("MODE 11"), Run("slc import"), Heard("SLC 0 3 0"), Run("slc check"), Heard("SLC 0 2 0"),
            Run("status"), Seen("Escape"), Seen("\n"), Close]),
    ]
}

#[test]
#[ignore = "needs .ci/peers"]
fn we_differ_from_gnu_only_as_documented() {
    let mut occurred = BTreeSet::new();
    for dialogue in dialogues() {
        let mut pair =
            [Path::new(TELNET), &peers::path("inetutils-telnet")].map(|binary| transcript(binary, &dialogue));
        for (title, pattern) in DIFFERENCES {
            let pattern = regex::Regex::new(pattern).unwrap();
            let found = pair
                .each_ref()
                .map(|text| pattern.find_iter(text).map(|found| found.as_str()).collect::<String>());
            occurred.extend((found[0] != found[1]).then_some(title));
            pair = pair.map(|text| pattern.replace_all(&text, "").into_owned());
        }
        let [ours, gnu] = pair.each_ref().map(|text| text.split('\n').chain(["(end)"]));
        ours.zip(gnu).for_each(|(ours, gnu)| assert_eq!(ours, gnu, "with {:?}", dialogue.arguments));
    }
    let documented = include_str!("../../docs/differences.md");
    for (title, _) in DIFFERENCES {
        assert!(documented.contains(&format!("\n| {title} |")), "{title} is not documented");
        assert!(occurred.contains(title), "{title} no longer differs");
    }
}
