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
