//! What a newcomer sees first: `-h`, `--help`, `?`, the manual, and completion in real shells.

use crate::support::*;

fn printed(arguments: &[&str], input: &str) -> String {
    let (status, out, err) = program(TELNET, arguments).reading(input).outcome();
    assert_eq!((status, &*err), (0, ""), "{arguments:?}");
    out
}

fn assert_fits(text: &str, rows: usize) {
    assert!(text.lines().count() <= rows && text.lines().all(|line| line.len() <= 80), "{text}");
}

#[test]
fn the_short_help_fits_a_window_and_has_examples() {
    let help = printed(&["-h"], "");
    assert_fits(&help, 40);
    assert!(
        ["--exec", "Examples:", "telnet --help", "Ctrl-]"].iter().all(|word| help.contains(word)),
        "{help}"
    );
}

#[test]
fn the_full_help_has_every_flag_and_says_how_to_give_a_password() {
    for flag in ["--help", "--h", "-?"] {
        let help = printed(&[flag], "");
        assert!(
            ["--line-delay", "--omit", "TELNET_PASSWORD"].iter().all(|word| help.contains(word)),
            "{flag}"
        );
    }
}

#[test]
fn the_list_of_commands_fits_24_rows_with_the_prompts_around_it() {
    let out = printed(&[], "?\n");
    let list = out.trim_start_matches("telnet> ").rsplit_once("telnet>").unwrap().0.trim();
    assert_fits(list, 22);
    assert!(list.starts_with("Commands may be abbreviated.  Commands are:\n"), "{list}");
}

#[test]
fn the_manual_has_its_examples_near_the_top() {
    assert!(printed(&["--man"], "").lines().take(50).any(|line| line == ".SH EXAMPLES"));
}

const RC: &str = "DEFAULT\n set crlf\nzsw1 # core\n*.lab\nzcon:2001\n set backspace bs\nzsw1\n$(reboot)\n";

#[test]
fn the_hosts_of_the_rc_file_are_listed_for_completion() {
    let outcome = program(TELNET, &["--completions", "hosts"]).file(".telnetrc", RC).reading("").outcome();
    assert_eq!(outcome, (0, "zcon:2001\nzsw1\n".into(), String::new()));
}

/// Starts an interactive shell, loads the completions, and presses Tab behind the start of several lines.
fn assert_completes(name: &str, arguments: &[&str], load: &str) {
    let cases = [
        ("--connect-t", "--connect-timeout"),
        ("--newline crn", "--newline crnul"),
        ("--newline=crn", "--newline=crnul"),
        ("--timestamps=d", "--timestamps=delta"),
        ("--log=uniq", "--log=unique.log"),
        ("--script uniq", "--script unique.log"),
        ("zs", "zsw1"),
        ("zc", "zcon:2001"),
        ("zcon:2", "zcon:2001"),
        ("--timestamps zs", "--timestamps zsw1"),
        ("-l me --exec 'a b' --mode=line zs", "-l me --exec 'a b' --mode=line zsw1"),
    ];
    let setup = program(peers::path(name), arguments).file(".telnetrc", RC).file("unique.log", "");
    let mut shell = setup.on_terminal();
    // Keys that come before the prompt would be echoed by the terminal as well as by the shell.
    shell.types(format!("{load}; echo LOAD''ED\r")).out.expect("LOADED").expect("$");
    for (typed, completed) in cases {
        let ends_line =
            |row: &String| row.trim_end_matches([' ', '=']).ends_with(&format!("telnet {completed}"));
        shell.types(format!("telnet {typed}\t")).shows(|rows| rows.iter().any(ends_line));
        shell.types("\x15printf '\\033[H\\033[2J'; echo CLEAR''ED\r").out.expect("CLEARED").expect("$");
    }
}

#[test]
#[ignore = "needs bash from .ci/peers"]
fn bash_completes_flags_values_and_hosts() {
    assert_completes("bash", &["--norc"], "PS1='$ '; eval \"$(telnet --completions bash)\"");
}

#[test]
#[ignore = "needs zsh from .ci/peers"]
fn zsh_completes_flags_values_and_hosts() {
    let load = "PS1='$ '; autoload compinit; compinit -u; eval \"$(telnet --completions zsh)\"";
    assert_completes("zsh", &["-f"], load);
}

#[test]
#[ignore = "needs fish from .ci/peers"]
fn fish_completes_flags_values_and_hosts() {
    let load = "function fish_prompt; echo '$ '; end; set fish_autosuggestion_enabled 0; \
                telnet --completions fish | source";
    assert_completes("fish", &["--no-config"], load);
}
