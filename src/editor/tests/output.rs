//! The line being typed and the server's text on one screen.

use super::{TestEditor, feed};
use crate::editor::DrawOptions;
use crate::testing::{cuts, emulator, rows, seeded, split};
use proptest::prelude::*;

#[test]
fn text_that_arrives_in_mid_line_appears_above_a_copy_of_the_prompt() {
    let mut test = TestEditor::new(40);
    test.receives("\x1b[1msw1>\x1b[0m ").shows(&["sw1>"], (0, 5)).types("shw\x02");
    test.receives("link down\r\n").shows(&["sw1> link down", "sw1> shw"], (1, 7));
    test.receives("link").receives(" up\r").shows(&["sw1> link down", "link upshw"], (1, 9));
    test.receives("\n").shows(&["sw1> link down", "link up", "sw1> shw"], (2, 7));
    test.receives("sw2> ").types("o").shows(&["sw1> link down", "link up", "sw2> show"], (2, 8));
}

#[test]
fn half_a_line_that_looks_like_a_prompt_is_not_erased() {
    let mut test = TestEditor::new(40);
    test.receives("Balance: ").types("x").receives("42\r\n").shows(&["Balance: 42", "Balance: x"], (1, 10));
}

#[test]
fn a_server_that_repeats_its_own_prompt_gets_no_second_one() {
    let mut test = TestEditor::new(40);
    test.receives("hp 9> ").types("kill").receives("\r\nAn orc!\r\nhp 8> ");
    test.shows(&["hp 9>", "An orc!", "hp 8> kill"], (2, 10));
}

#[test]
fn a_line_that_is_still_arriving_is_not_torn() {
    let mut test = TestEditor::new(40);
    test.receives("250 mail").types("QU").receives("box \x1b[3").receives("1mok\r\n");
    test.shows(&["250 mailbox ok", "QU"], (1, 2));
}

#[test]
fn typing_starts_where_a_pager_has_erased_itself() {
    for erasure in ["\r        \r", "\r\x1b[K", &"\x08 \x08".repeat(8)] {
        TestEditor::new(40).receives("--More--").receives(erasure).types("q").shows(&["q"], (0, 1));
    }
}

#[test]
fn typing_is_shown_even_if_a_sequence_never_ends() {
    TestEditor::new(40).receives("> \x1b]noise").types("ok").shows(&["> ok"], (0, 4));
}

#[test]
fn typing_goes_below_a_line_too_long_to_remember() {
    let mut test = TestEditor::new(70);
    test.receives("x".repeat(5000)).types("y".repeat(40)).types("\x15ok");
    assert!(rows(&test.terminal).ends_with(&["x".repeat(5000 % 70), "ok".into()]));
}

#[test]
fn the_line_is_erased_for_output_that_comes_through_a_pipe() {
    let mut test = TestEditor::with(DrawOptions { size: (40, 12), ..DrawOptions::default() });
    assert!(!test.act(|editor, out| editor.erase_for_piped_output(out)));
    test.terminal.process(b"Balance: ");
    assert!(test.types("get\x02").act(|editor, out| editor.erase_for_piped_output(out)));
    test.terminal.process(b"42\r\n");
    test.act(|editor, out| editor.resume(false, out));
    test.shows(&["Balance: 42", "get"], (1, 2));
}

#[test]
fn a_job_in_the_background_draws_its_line_only_when_it_is_back() {
    let mut test = TestEditor::new(40);
    test.receives("> ").types("get").act(|editor, out| editor.suspend(out));
    test.receives("news\r\n").act(|editor, out| editor.show_message(b"note\r\n", true, out));
    test.terminal.process(b"$ fg\r\n");
    for _ in 0..2 {
        test.act(|editor, out| editor.resume(false, out));
        test.shows(&["> get", "news", "note", "$ fg", "> get"], (4, 5));
    }
}

#[test]
fn backspace_erases_what_was_echoed_and_nothing_else() {
    let echo = |test: &mut TestEditor, keys: &str| {
        test.act(|editor, out| keys.bytes().for_each(|key| editor.echo(key, out)))
    };
    let mut test = TestEditor::new(10);
    echo(test.receives("> "), "a\t\x01日本\x7f");
    test.shows(&["> a     ^A", "日"], (1, 2));
    echo(&mut test, "\x7f\x08\x7fb");
    test.shows(&["> ab"], (0, 4));
    echo(&mut test, "\x7f\x7f\x7fc");
    echo(test.receives("!"), "\x7f");
    test.shows(&["> c!"], (0, 4));
}

/// Some of the server's text, or keys. Only keys are capitals.
fn pieces(choices: &'static [&'static str], most: usize) -> impl Strategy<Value = Vec<&'static str>> {
    prop::collection::vec(prop::sample::select(choices), 0..most)
}

const TEXT: &[&str] = &[
    "a",
    "word",
    "sum: ",
    "> ",
    " ",
    "é",
    "日本",
    "\r\n",
    "\r\n",
    "\n\r",
    "\r",
    "\x1b[1;31m",
    "\x1b[0m",
    "\x1b]0;title\x07",
    "b\nc",
    "d\te",
    "fg\x08",
];
const KEYS: &[&str] =
    &["", "", "", "X", "X", "WORD ", "LONGER LINE", "\x7f", "\x1b[D", "\x1b[H", "\x17", "\x15"];

/// Leaves out LF, tab and backspace where the cursor waits at the margin, on which terminals disagree.
fn portable(text: &str, columns: u16) -> Vec<u8> {
    let mut terminal = emulator(columns, 200);
    let kept = text.bytes().filter(|byte| {
        let keep = !b"\n\t\x08".contains(byte) || terminal.screen().cursor_position().1 < columns;
        terminal.process(&[*byte][..usize::from(keep)]);
        keep
    });
    kept.collect()
}

proptest! {
    #![proptest_config(seeded())]

    /// With the line wiped, the screen must be the one that the server's text alone gives.
    #[test]
    fn the_servers_text_stays_whole_and_in_order(
        text in pieces(TEXT, 30), keys in pieces(KEYS, 40), cuts in cuts(), columns in 4..30u16,
    ) {
        let mut test = TestEditor::with(DrawOptions { size: (columns, 200), ansi: true, ..DrawOptions::default() });
        let mut alone = emulator(columns, 200);
        let text = portable(&text.concat(), columns);
        let mut keys = keys.iter();
        for read in split(&text, &cuts) {
            test.receives(read);
            feed(&mut alone, read);
            if let Some(keys) = keys.next().filter(|keys| !keys.is_empty()) {
                test.types(keys);
            }
            let screen = rows(&test.terminal);
            for (index, row) in rows(&alone).iter().enumerate() {
                prop_assert!(screen.get(index).is_some_and(|shown| shown.starts_with(row)), "{screen:?} lacks {row:?}");
            }
        }
        test.types("\x15").receives("end");
        alone.process(b"end");
        prop_assert_eq!(rows(&test.terminal), rows(&alone));
    }

    #[test]
    fn the_prompt_and_the_line_come_last_after_any_lines(
        text in pieces(TEXT, 30), cuts in cuts(), columns in 10..30u16,
    ) {
        let mut test = TestEditor::with(DrawOptions { size: (columns, 200), ansi: true, ..DrawOptions::default() });
        test.receives("db> ").types("GET");
        split((text.concat() + "\r\n").as_bytes(), &cuts).into_iter().for_each(|read| _ = test.receives(read));
        let screen = rows(&test.terminal);
        prop_assert_eq!(screen.iter().position(|row| row.contains('G')), Some(screen.len() - 1));
        prop_assert_eq!(screen.last().unwrap(), "db> GET");
    }
}

#[test]
fn the_rest_of_a_form_outlasts_the_typing_in_its_field() {
    let mut test = TestEditor::new(40);
    test.receives("Name: [     ] (required)\x1b[1;8H").types("bob").receives("\x1b7\x1b[2;1Hstatus\x1b[1;8H");
    test.shows(&["Name: [bob  ] (required)", "status"], (0, 10));
}

#[test]
fn a_copy_of_a_coloured_prompt_leaves_the_servers_colour_on() {
    let mut test = TestEditor::new(40);
    test.receives("\x1b[32mHP>\x1b[0m ").types("abc").receives("\x1b[31mred\r\n").receives("still\r\n");
    test.shows(&["HP> red", "still", "HP> abc"], (2, 7));
    assert_eq!(test.terminal.screen().cell(1, 0).unwrap().fgcolor(), vt100::Color::Idx(1));
}
