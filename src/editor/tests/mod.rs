//! The editor as its user sees it, through a terminal emulator.

mod output;

use super::*;
use crate::testing::{emulator, rows, seeded};
use proptest::prelude::*;

/// The emulator can lose the byte after a character that was split, unless it gets one byte at a time.
fn feed(terminal: &mut vt100::Parser, bytes: &[u8]) {
    bytes.chunks(1).for_each(|byte| terminal.process(byte));
}

/// An editor that draws on an emulated terminal.
struct TestEditor {
    editor: LineEditor,
    terminal: vt100::Parser,
    options: DrawOptions,
    /// Everything written to the terminal.
    written: Vec<u8>,
}

impl TestEditor {
    fn new(columns: u16) -> Self {
        Self::with(DrawOptions { size: (columns, 12), ansi: true, ..DrawOptions::default() })
    }

    fn with(options: DrawOptions) -> Self {
        let terminal = emulator(options.size.0, options.size.1);
        let mut test = Self { editor: LineEditor::default(), terminal, options, written: Vec::new() };
        test.act(|editor, out| editor.set_draw_options(options, out));
        test
    }

    fn act<T>(&mut self, action: impl FnOnce(&mut LineEditor, &mut Vec<u8>) -> T) -> T {
        let mut out = Vec::new();
        let result = action(&mut self.editor, &mut out);
        feed(&mut self.terminal, &out);
        self.written.extend(out);
        result
    }

    /// DEL, Ctrl-U and Ctrl-W stand for the terminal's characters, which the session looks up.
    fn types(&mut self, keys: impl AsRef<[u8]>) -> &mut Self {
        self.act(|editor, out| {
            for &key in keys.as_ref() {
                match key {
                    0x7f => editor.edit(EditAction::Erase, out),
                    0x15 => editor.edit(EditAction::KillLine, out),
                    0x17 => editor.edit(EditAction::EraseWord, out),
                    _ => editor.key(key, out),
                }
            }
            editor.refresh(out);
        });
        self
    }

    fn enter(&mut self) -> String {
        self.act(|editor, out| {
            let line = editor.take(LineDisposition::Entered, out);
            editor.new_line(out);
            String::from_utf8(line.text).unwrap()
        })
    }

    fn receives(&mut self, text: impl AsRef<[u8]>) -> &mut Self {
        self.act(|editor, out| {
            out.extend(text.as_ref());
            editor.handle_server_text(out, 0);
        });
        self
    }

    #[track_caller]
    fn shows(&mut self, expected: &[&str], cursor: (u16, u16)) -> &mut Self {
        assert_eq!(rows(&self.terminal), expected);
        assert_eq!(self.terminal.screen().cursor_position(), cursor);
        self
    }
}

#[test]
fn each_key_edits_as_it_does_in_a_shell() {
    let cases = [
        ("ac\x1b[Db", "abc"),
        ("bc\x1b[Ha\x1b[Fd", "abcd"),
        ("bc\x1b[1~a\x1bOCx\x05d", "abxcd"),
        ("abc\x01\x1b[3~", "bc"),
        ("one two\x1bbx\x1b[1;5D\x1b[1;5Dy\x1bf!", "yone! xtwo"),
        ("one two-three\x17", "one "),
        ("one two-three\x1b\x7f", "one two-"),
        ("one two\x01\x1bd", " two"),
        ("one two\x02\x02\x0b\x01\x19", "woone t"),
        ("ab\x14", "ba"),
        ("\x01I2\x02x", "\x01Ix2"),
        ("a\x15\x02b", "\x02b"),
        ("\x1b[H\x1b[Da", "a"),
        ("a \x1b[200~pasted\x1b[201~!", "a pasted!"),
        ("abc\x01\x1b[2~éx", "éxc"),
        ("junk\x02\x15ok", "ok"),
        ("e\u{301}👩‍👩‍👧日\x7f\x7f", "e\u{301}"),
        ("a\x1b[15~\x1bx\x07\x1b", "a\x1b[15~\x1bx\x07\x1b"),
    ];
    for (keys, line) in cases {
        assert_eq!(TestEditor::new(40).types(keys).enter(), line, "{keys:?}");
    }
}

#[test]
fn history_is_walked_and_searched_and_keeps_the_unsent_line() {
    let mut test = TestEditor::new(40);
    for line in ["get one", "set two", "get three"] {
        test.types(line).enter();
    }
    assert_eq!(test.types("draft\x1b[A\x1b[A\x1b[B\x1b[B").enter(), "draft");
    test.types("\x12get\x12");
    assert_eq!(rows(&test.terminal).last().unwrap(), "(search)'get': get one");
    assert_eq!(test.types("\x05!").enter(), "get one!");
    assert_eq!(test.types("\x12nothing like it").enter(), "nothing like it");
    assert_eq!(test.types("kept\x12two\x07").enter(), "kept");
}

#[test]
fn loaded_lines_are_recalled_and_only_new_visible_ones_are_polled() {
    let mut test = TestEditor::new(40);
    test.editor.load_history(vec![b"older".into(), b"old".into()]);
    assert_eq!(test.types("\x1b[A\x1b[A").enter(), "older");
    test.types("PASS ").act(|editor, out| editor.set_echo(false, out));
    test.types("hunter2").act(|editor, out| editor.set_echo(true, out));
    test.enter();
    test.types("new").enter();
    assert_eq!(test.editor.poll_history(), [&b"older"[..], b"new"]);
    assert!(test.editor.poll_history().is_empty());
    (0..600).for_each(|number| _ = test.types(number.to_string()).enter());
    assert_eq!(test.editor.poll_history().len(), crate::text::history::MAX_LINES);
}

#[test]
fn wide_characters_and_tabs_wrap_where_the_terminal_wraps_them() {
    let mut test = TestEditor::new(10);
    test.receives("> ").types("a\tb日本").shows(&["> a     b", "日本"], (1, 4));
    test.types("\x01\x1b[3~\x1b[3~").shows(&["> b日本"], (0, 2));
}

#[test]
fn a_line_that_fills_its_row_leaves_no_blank_row() {
    let mut test = TestEditor::new(10);
    test.types("0123456789").shows(&["0123456789"], (1, 0)).types("\x7f").shows(&["012345678"], (0, 9));
    test.types("9").enter();
    test.receives("next").shows(&["0123456789", "next"], (1, 4));
}

#[test]
fn a_resize_draws_the_line_again_and_spares_the_text_above() {
    let mut test = TestEditor::new(20);
    test.receives("above\r\n> ").types("0123456789abc");
    test.terminal.screen_mut().set_size(12.try_into().unwrap(), 10.try_into().unwrap());
    let options = DrawOptions { size: (10, 12), ..test.options };
    test.act(|editor, out| editor.set_draw_options(options, out));
    test.shows(&["above", "> 01234567", "89abc"], (2, 5));
}

#[test]
fn a_terminal_that_reflows_is_left_no_stale_row() {
    let mut test =
        TestEditor::with(DrawOptions { size: (20, 12), ansi: true, reflows: true, ..DrawOptions::default() });
    test.receives("above\r\n> ").types("0123456789abc");
    test.terminal = emulator(10, 12);
    test.terminal.process(&test.written);
    let options = DrawOptions { size: (10, 12), ..test.options };
    test.act(|editor, out| editor.set_draw_options(options, out));
    test.shows(&["above", "> 01234567", "89abc"], (2, 5));
}

#[test]
fn a_dumb_terminal_gets_no_escape_sequence() {
    let mut test = TestEditor::with(DrawOptions { size: (40, 12), ..DrawOptions::default() });
    test.receives("> ")
        .types("hllo wrld")
        .types("\x01\x06e")
        .types("\x05\x17")
        .receives("news\r\n")
        .types("\x0c");
    test.shows(&["> news", "> hello", "> hello"], (2, 8));
    assert!(!test.written.contains(&0x1b));
}

#[test]
fn hidden_text_is_not_shown_recalled_or_yanked() {
    let mut test = TestEditor::new(40);
    test.types("PASS ");
    test.act(|editor, out| editor.set_echo(false, out));
    test.types("zzz\x17hunter2");
    test.act(|editor, out| editor.set_echo(true, out));
    assert_eq!(test.types("\x0c").enter(), "PASS hunter2");
    assert_eq!(test.types("\x1b[A\x19").enter(), "");
    assert!(!test.written.iter().any(|byte| b"hz".contains(byte)));
}

#[test]
fn a_long_paste_writes_no_more_than_a_few_times_its_length() {
    let mut test = TestEditor::new(80);
    let text = "0123456789".repeat(20_000);
    test.types("end\x01");
    text.as_bytes().chunks(4096).for_each(|chunk| _ = test.types(chunk));
    assert_eq!(test.enter(), format!("{text}end"));
    assert!(test.written.len() < 3 * text.len());
}

#[test]
fn killing_and_yanking_cannot_multiply_a_line_without_bound() {
    let mut test = TestEditor::new(80);
    test.types("x").types(format!("\x15{}", "\x19".repeat(20)).repeat(4));
    assert!(test.editor.len() <= 20 * edit_line::LONGEST_YANK);
}

#[derive(Clone, Debug)]
enum EditStep {
    Type(&'static str),
    Key(&'static str),
    Print,
}

proptest! {
    #![proptest_config(seeded())]

    /// The model is a list of graphemes and an index; the screen must be what printing it afresh gives.
    #[test]
    fn the_editor_agrees_with_a_simple_model(steps in prop::collection::vec(prop_oneof![
        6 => prop::sample::select(vec!["a", "b", " ", "日", "e\u{301}"]).prop_map(EditStep::Type),
        4 => prop::sample::select(vec!["\x02", "\x06", "\x01", "\x05", "\x7f", "\x1b[3~", "\x0b", "\x17"]).prop_map(EditStep::Key),
        1 => Just(EditStep::Print),
    ], 0..60)) {
        let mut test = TestEditor::with(DrawOptions { size: (11, 80), ansi: true, ..DrawOptions::default() });
        test.receives("> ");
        let (mut line, mut at, mut above) = (Vec::new(), 0usize, String::new());
        for step in steps {
            match step {
                EditStep::Key("\x01" | "\x02") if line.is_empty() => continue,
                EditStep::Type(text) => {
                    line.insert(at, text);
                    at += 1;
                }
                EditStep::Key("\x02") => at = at.saturating_sub(1),
                EditStep::Key("\x06") => at = line.len().min(at + 1),
                EditStep::Key("\x01") => at = 0,
                EditStep::Key("\x05") => at = line.len(),
                EditStep::Key("\x0b") => line.truncate(at),
                EditStep::Key("\x1b[3~") => _ = line.drain(at..line.len().min(at + 1)),
                EditStep::Key(key) => {
                    let blanks = line[..at].iter().rev().take_while(|text| **text == " ").count();
                    let word = line[..at - blanks].iter().rev().take_while(|text| **text != " ").count();
                    let start = at.saturating_sub(if key == "\x17" { blanks + word } else { 1 });
                    line.drain(start..at);
                    at = start;
                }
                EditStep::Print if line.is_empty() => continue,
                EditStep::Print => above += if above.is_empty() { "> news\r\n" } else { "news\r\n" },
            }
            match step {
                EditStep::Type(keys) | EditStep::Key(keys) => test.types(keys),
                EditStep::Print => test.receives("news\r\n"),
            };
            let mut fresh = emulator(11, 80);
            fresh.process(format!("{above}> {}", line.concat()).as_bytes());
            prop_assert_eq!(rows(&test.terminal), rows(&fresh));
        }
        prop_assert_eq!(test.enter(), line.concat());
    }
}
