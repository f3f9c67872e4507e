//! Keys that `key` has bound, and keys inside a bracketed paste.

use crate::support::*;

fn with_bindings() -> Setup {
    telnet(&[]).file(".telnetrc", "DEFAULT\n key ^B send brk\n key F5 sendline show\n")
}

#[test]
fn a_bound_key_runs_in_its_place_and_shows_nothing() {
    let (mut client, mut server) = with_bindings().on_terminal().in_character_mode();
    server.send("r1>");
    client.out.expect("r1>");
    client.types("a\x02b\x1b[15~\x1b[[Ec\x1b");
    server.hears("'a' IAC BRK 'bshow' CR LF 'show' CR LF 'c' 27").send("end");
    client.out.next_is("end");
}

#[test]
fn a_bound_key_leaves_the_half_typed_line_in_the_editor() {
    let (mut client, mut server) = with_bindings().on_terminal().connected();
    client.types("one\rtw\x1b[15~o").shows(|rows| rows.ends_with(&["one".into(), "two".into()])).types("\r");
    server.hears("'one' CR LF 'show' CR LF 'two' CR LF");
}

#[test]
fn a_bound_key_waits_behind_paced_keys() {
    let (mut client, mut server) = with_bindings().on_terminal().in_character_mode();
    client.command("set char-delay 20").types("abc\x02d");
    server.hears("'abc' IAC BRK 'd'");
}

#[test]
fn a_key_is_bound_and_freed_at_the_prompt() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.command("key F1 send ayt").types("\x1bOP");
    server.hears("IAC AYT");
    client.command("key F1 off").types("\x1bOP");
    server.hears("27 'OP'");
}

#[test]
fn a_bound_key_is_data_in_redirected_input() {
    let mut client = with_bindings().reading("a\x02\x1b[15~\n");
    client.accept().hears("'a' 2 27 '[15~' CR LF");
}

#[test]
fn pasted_escape_and_bound_keys_are_data() {
    let paste = "\x1b[200~a\x1dquit\x02\x1b[201~";
    let (mut client, mut server) = with_bindings().on_terminal().connected();
    client.types(paste).types("\r");
    server.hears("'a' 29 'quit' 2 CR LF").say("IAC WILL SGA IAC WILL ECHO").hears("IAC DO SGA IAC DO ECHO");
    for byte in paste.bytes() {
        client.types([byte]);
        server.net.next_is([byte]);
    }
    assert_eq!(client.command("quit").status(), 0);
}

#[test]
fn the_escape_key_gets_through_a_paste_that_never_ends() {
    let (mut client, mut server) = telnet(&[]).on_terminal().in_character_mode();
    client.types("\x1b[200~a");
    server.net.expect("a");
    eventually("the prompt opens", || {
        client.types("\x1d").out.pull(std::time::Duration::from_millis(200));
        client.out.text().contains("telnet> ")
    });
}
