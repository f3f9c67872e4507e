//! A child that asks for a password on the terminal.

use super::*;
use rustix::termios::{LocalModes, tcgetattr};

const ASK: &str =
    r#"exec 3<>/dev/tty; stty -echo <&3; printf 'Password: ' >&3; read -r word <&3; stty echo <&3"#;

fn on_terminal_through(command: &str, flags: &[&str]) -> Client {
    to_device(&[flags, &["--proxy-command", command]].concat()).on_terminal()
}

fn await_password_mode(client: &Client) {
    eventually("the terminal takes a line without echo", || {
        let modes = tcgetattr(&client.pty().slave).unwrap().local_modes;
        modes.contains(LocalModes::ICANON) && !modes.contains(LocalModes::ECHO)
    });
}

#[test]
fn the_answer_goes_to_the_child_and_then_the_keys_to_a_silent_host() {
    let in_the_open = "printf 'Password: ' >/dev/tty; read -r word </dev/tty";
    for ask in [ASK, in_the_open].into_iter().take(if cfg!(target_os = "linux") { 2 } else { 1 }) {
        let mut client =
            on_terminal_through(&format!(r#"{ask}; read -r line; echo "${{#word}} $line"; cat"#), &[]);
        client.out.expect("Password: ");
        client.types("s3cret\r").out.expect("Escape character");
        client.types("hello\r").out.expect("6 hello");
        assert_eq!(client.out.text().contains("s3cret"), ask == in_the_open);
        assert!(client.command("quit").status() == 0 && client.is_restored());
    }
}

#[test]
fn a_question_that_comes_after_the_banner_still_gets_the_terminal() {
    let mut client =
        on_terminal_through(&format!(r#"read -r line; {ASK}; echo "${{#word}} $line"; cat"#), &[]);
    client.out.expect("Escape character");
    client.types("hello\r").out.expect("Password: ");
    await_password_mode(&client);
    client.types("s3cret\r").out.expect("6 hello");
    assert!(
        client.command("quit").status() == 0 && client.is_restored() && !client.out.text().contains("s3cret")
    );
}

#[test]
fn the_time_limit_waits_for_the_answer() {
    let command = format!("(sleep 3; echo overdue >&2) & {ASK}; echo in; cat");
    let mut client = on_terminal_through(&command, &["--connect-timeout", "2"]);
    client.out.expect("overdue");
    client.types("s3cret\r").out.expect("Escape character");
}

#[test]
fn ctrl_c_at_a_question_ends_everything_and_turns_echo_back_on() {
    let mut client = on_terminal_through(ASK, &[]);
    client.out.expect("Password: ");
    assert!(client.types("s3\x03").status() == -libc::SIGINT && client.is_restored());
}

#[test]
fn ctrl_z_at_a_question_suspends_the_job() {
    let command = format!("{ASK}; echo \"${{#word}} letters\"; cat");
    let mut client = program("/bin/sh", &["-i"]).env("PS1", "shell> ").env("ASK", &command).on_terminal();
    client.types("telnet --proxy-command \"$ASK\" device.test 2001\r").out.expect("Password: ");
    client.types("\x1a").out.expect("Stopped").expect("shell> ");
    client.types("fg\r").out.expect("device.test 2001");
    await_password_mode(&client);
    client.types("s3cret\r").out.expect("6 letters");
}

#[test]
fn a_pager_that_starts_during_a_question_waits_for_its_end() {
    let command = format!("{ASK}; echo \"${{#word}} letters\"");
    let mut client = program("/bin/sh", &["-i"]).env("PS1", "shell> ").env("ASK", &command).on_terminal();
    let pager = "(until [ -e go ]; do sleep 0.1; done; echo >touching; stty echo </dev/tty; cat)";
    client.types(format!("echo a | telnet --proxy-command \"$ASK\" device.test 2001 | {pager}\r"));
    client.out.expect("Password: ");
    std::fs::write(client.path("go"), "").unwrap();
    eventually("the pager has started", || client.path("touching").exists());
    assert!(!client.out.pull(std::time::Duration::from_millis(300)), "{}", client.out.text());
    client.types("s3cret\r").out.expect("6 letters");
}
