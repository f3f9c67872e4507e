//! The line model on what real programs print, and against a terminal emulator.

use super::grid::EDITABLE_COLUMNS;
use super::*;
use crate::testing::{cuts, emulator, seeded, split};
use crate::text::ansi::AnsiScanner;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::string::string_regex;

fn read_with<'a>(
    mut reader: LineReader,
    width: Option<u16>,
    reads: impl IntoIterator<Item = &'a [u8]>,
) -> Vec<u8> {
    let (mut scanner, mut lines) = (AnsiScanner::default(), Vec::new());
    reader.set_width(width);
    reads.into_iter().for_each(|read| scanner.scan(read, |token| reader.read(token, &mut lines)));
    reader.finish(&mut lines);
    lines
}

fn read<'a>(width: Option<u16>, reads: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
    read_with(LineReader::default(), width, reads)
}

/// Checks the lines that `output` gives, whole and in pieces.
#[track_caller]
fn assert_reads(width: Option<u16>, output: impl AsRef<[u8]>, expected: impl AsRef<[u8]>) {
    let output = output.as_ref();
    for size in [output.len(), 1, 2, 7] {
        let lines = read(width, output.chunks(size));
        let (lines, expected) =
            (lines.escape_ascii().to_string(), expected.as_ref().escape_ascii().to_string());
        assert_eq!(lines, expected, "{} in pieces of {size}", output.escape_ascii());
    }
}

#[test]
fn moves_erasures_insertions_and_deletions_are_applied() {
    let cases = [
        ("working 10%\x1b[1G\x1b[Kdone", "done"),
        ("10%\r99%\r", "99%"),
        ("shw\x08\x1b[@o", "show"),
        ("shw\x08\x1b[4ho\x1b[4l", "show"),
        ("shoow\x1b[2D\x1b[P", "show"),
        ("abcdef\x1b[4D\x1b[2X", "ab  ef"),
        ("abcdef\x1b[4D\x1b[1K", "   def"),
        ("abc\x1b[2Kd", "   d"),
        ("a\x1b[3Cb\x1b[5C", "a   b"),
        ("copy \x1b7 5%\x1b8100%", "copy 100%"),
        ("[=\x1b[4b]", "[=====]"),
        ("a\x1b[?25l\x1b[2 q\x1b[>1ub", "ab"),
    ];
    for (output, line) in cases {
        assert_reads(None, output, format!("{line}\n"));
    }
}

#[test]
fn blanks_at_the_end_stay_unless_they_rubbed_something_out() {
    assert_reads(None, "a long line \rA\r\n", "A long line \n");
    assert_reads(None, "DOWN\rmuch longer \r\n", "much longer \n");
    assert_reads(None, "one  \r\r\nlonger\rtwo   \r\nold\r\x1b[Knew  \n", "one  \ntwo\nnew  \n");
}

#[test]
fn wide_and_combining_characters_take_their_columns() {
    assert_reads(None, "日本語\x08\x08\x08\x08人", "日人語\n");
    assert_reads(None, "日本\rx", "x 本\n");
    assert_reads(None, "e\u{301}a\x08b", "e\u{301}b\n");
    assert_reads(None, "e\u{301}a\x08\x08o", "oa\n");
    assert_reads(Some(5), "ab日本\r語", "ab日語\n");
}

#[test]
fn a_tab_is_kept_unless_it_only_moves_over_text() {
    assert_reads(None, "--More--\r        \ra\tb", "a\tb\n");
    assert_reads(None, "a\tb\x08c", "a\tc\n");
    assert_reads(None, "0123456789\r\tx", "01234567x9\n");
    assert_reads(None, "a\tb\rxyz", "xyz     b\n");
}

#[test]
fn bytes_that_are_not_utf8_are_kept() {
    assert_reads(None, b"caf\xe9 x\x08\xff\xe6\x97\rC", b"Caf\xe9 \xff\xe6\x97\n");
}

#[test]
fn a_wrapped_line_is_edited_row_by_row_and_stays_one_line() {
    // readline prints a blank and CR at the margin, and moves up and down to insert a character.
    assert_reads(Some(10), "$ echo abc \rdef\r\n", "$ echo abcdef\n");
    assert_reads(Some(10), "$ echo abc \rdef\x1b[A\x1b[4CXabcdef\x1b[A\r\n\r\nout", "$ echo Xabcdef\nout\n");
    // A terminal driver erases backwards across the margin.
    assert_reads(Some(10), format!("$ echo abcde{}\r\nout", "\x08 \x08".repeat(4)), "$ echo a\nout\n");
    // An upper row that was cut short is a line of its own.
    assert_reads(Some(10), "0123456789abc\x1b[A\x1b[K\r\nA", "012\nAbc\n");
}

#[test]
fn what_follows_a_move_down_tells_whether_it_ended_the_line() {
    // fish leaves a full row with a line end, and comes back with the next key.
    assert_reads(
        Some(10),
        "$ echo ax\x08bc\r\n\x1b[A\x1b[7Cabcd\x1b[A\r\n\x1b[Ce\r\nout",
        "$ echo abcde\nout\n",
    );
    assert_reads(Some(10), "[   ]  10%\r[===] 100%\r\n\r\ndone", "[===] 100%\n\ndone\n");
    // readline and zsh clear the lower row of a line that has become shorter. zsh then uses that row for the output.
    let shortened = "$ echo abc \rd\r\x1b[K\x1b[A\x1b[9C\x1b[K";
    assert_reads(
        Some(10),
        format!("{shortened}\r\n\x1b[K\x1b[A\x1b[9C\x08X\r\nout\r\nend"),
        "$ echo aX\nout\nend\n",
    );
    assert_reads(Some(10), format!("{shortened}\x1b[B\rout"), "$ echo ab\nout\n");
    assert_reads(Some(10), format!("{shortened}\r\n\r\nout"), "$ echo ab\n\nout\n");
}

#[test]
fn without_a_width_only_a_line_editor_wraps() {
    let row = "x".repeat(80);
    assert_reads(None, format!("{row} \ryz"), format!("{row}yz\n"));
    assert_reads(None, format!("{:999}\rnew>", "old>"), "new>\n");
}

#[test]
fn an_unfinished_line_survives_the_prompt_of_zsh_and_fish() {
    let blanks = |count| " ".repeat(count);
    let guards = [
        format!("\x1b[7m%\x1b[27m{}\r \r\r\x1b[J", blanks(79)),
        format!("\x1b[2m⏎\x1b(B\x1b[m{}\r⏎ \r\x1b[K", blanks(79)),
        format!("{}\r\r\r\x1b[J", blanks(80)),
        format!("[eol]{}\r     \r\x1b[J", blanks(75)),
    ];
    for (index, guard) in guards.iter().enumerate() {
        // The usual marks are also known when the shell assumes another width than ours.
        let widths = [None, Some(80), Some(500), Some(40)];
        for &width in &widths[..if index < 2 { 4 } else { 2 }] {
            for unfinished in ["", "last", "a\t日 50%", &"x".repeat(80), &"é".repeat(3 * EDITABLE_COLUMNS)]
            {
                assert_reads(width, format!("{unfinished}{guard}old\rnew% "), format!("{unfinished}new% \n"));
            }
        }
    }
    assert_reads(None, format!("50%{}\r60%\r", blanks(40)), "60%\n");
}

#[test]
fn text_on_another_row_is_another_line() {
    assert_reads(None, "\x1b[1;1Hone\x1b[2;3Htwo\x1b[2;1H>\x1b[Aup", "one\n> two\n up\n");
    assert_reads(None, "$ clear\x1b[H\x1b[2J$ ", "$ clear\n$ \n");
    assert_reads(None, "U-\x1b7\x1b[r\x1b[999;1H\x1b[6n\x1b8Boot", "U-Boot\n");
}

#[test]
fn an_endless_line_is_passed_on_as_it_comes_and_stays_one_line() {
    for (width, start) in [(None, ""), (None, "x\x08"), (Some(80), "x\x08")] {
        let (mut line, mut out, text) = (ScreenLine::default(), Vec::new(), "a日".repeat(500));
        line.set_width(width);
        if !start.is_empty() {
            line.write(b"x", &mut out);
            line.backspace(&mut out);
        }
        for _ in 0..50 {
            line.write(text.as_bytes(), &mut out);
            assert!(line.text().len() < 3 * EDITABLE_COLUMNS);
        }
        line.finish(&mut out);
        assert_eq!(out, (text.repeat(50) + "\n").as_bytes());
    }
}

#[test]
fn no_sequence_makes_a_line_grow_without_bound() {
    for action in *b"K@Cb" {
        let (mut line, out) = (ScreenLine::default(), &mut Vec::new());
        for _ in 0..4 * EDITABLE_COLUMNS {
            line.write(b"\xe6", out);
            line.control(b"", action, out);
        }
        assert!(line.column().max(line.text().len()) <= 3 * EDITABLE_COLUMNS, "{}", char::from(action));
    }
}

#[test]
fn the_cursor_is_found_in_the_text() {
    let (mut line, out) = (ScreenLine::default(), &mut Vec::new());
    line.set_width(Some(4));
    line.write("日本語".as_bytes(), out);
    assert_eq!((line.column(), line.cursor_offset()), (2, 9));
    line.carriage_return(out);
    assert_eq!((line.column(), line.cursor_offset()), (0, 6));
    line.move_to_column(3, out);
    assert_eq!((line.column(), line.cursor_offset(), line.text()), (3, 9, "日本語".as_bytes()));
}

#[test]
fn every_control_character_ends_a_run() {
    for (byte, place) in (0..=255u8).flat_map(|byte| (0..11).map(move |place| (byte, place))) {
        let mut text = *b"~ \xff\x80~ \x9f\xa0~ a";
        text[place] = byte;
        assert_eq!(before_control(&text), if byte.is_ascii_control() { place } else { text.len() });
    }
}

/// Text, and the sequences that act within a line.
fn edits() -> impl Strategy<Value = Vec<String>> {
    let with_count = (0..14u8, select(&b"CDGXP@"[..]))
        .prop_map(|(count, action)| format!("\x1b[{count}{}", char::from(action)));
    let fixed = select(
        &["\r", "\x08", "\t", "\x1b[K", "\x1b[1K", "\x1b[2K", "\x1b[J", "\x1b[A", "\x1b[B", "\x1b[1m"][..],
    );
    let edit = prop_oneof![4 => string_regex("([a-z é日😀]|o\u{301}){1,9}").unwrap(), 2 => with_count, 3 => fixed.prop_map(String::from)];
    prop::collection::vec(edit, 0..25)
}

/// Anything at all, with the bytes that have a meaning made common.
fn hostile_output() -> impl Strategy<Value = Vec<u8>> {
    let sequence = "\x1b\\[([0-4]|[0-9]{0,5}|[0-9];[0-9])[@-MPXa-fhlsu`]|\x1b\\[[AB]|\x1b[78DEMc]| {19,22}|%|日|\u{301}{1,9}";
    let byte = select(&b"ab  \t\r\r\n\x08\x7f\0\x01\xe6\x97\xa5\x8a"[..]).prop_map(|byte| vec![byte]);
    prop::collection::vec(
        prop_oneof![string_regex(sequence).unwrap().prop_map(String::into_bytes), byte],
        0..60,
    )
    .prop_map(|parts| parts.concat())
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_line_reads_as_a_terminal_shows_it(edits in edits(), width in select(&[7u16, 12, 20, 400][..]), cuts in cuts()) {
        let (mut terminal, mut output, mut last_row) = (emulator(width, 100), Vec::new(), 0);
        for edit in edits {
            let (row, column) = terminal.screen().cursor_position();
            let is_full = terminal.screen().cell(row, width - 1).is_some_and(|cell| !matches!(cell.contents(), "" | " "));
            let leaves_line = (edit == "\x1b[A" && row == 0) || (edit == "\x1b[B" && (row == last_row || !is_full));
            // Terminals disagree about BS at the start of a row, a tab at its end, and inserting into a wide character.
            let is_inside_character = terminal.screen().cell(row, column).is_some_and(vt100::Cell::is_wide_continuation);
            let is_disputed = (edit == "\x08" && column == 0)
                || (edit == "\t" && column + 1 >= width)
                || (edit.ends_with('@') && is_inside_character);
            if !leaves_line && !is_disputed {
                terminal.process(edit.as_bytes());
                output.extend(edit.bytes());
                last_row = last_row.max(terminal.screen().cursor_position().0);
            }
        }
        let line = read(Some(width), split(&output, &cuts));
        prop_assert!(!line.trim_ascii_end().contains(&b'\n'));
        // The line is printed on a second terminal, which expands its tabs and wraps it.
        let mut copy = emulator(width, 100);
        for byte in line {
            // A tab alone does not wrap, but it may have been written at the start of the next row.
            if byte == b'\t' && copy.screen().cursor_position().1 == width {
                copy.process(b" \r");
            }
            copy.process(&[byte]);
        }
        let rows = |terminal: &vt100::Parser| -> Vec<String> {
            terminal.screen().rows(0, width).map(|row| row.trim_end().into()).collect()
        };
        prop_assert_eq!(&rows(&copy)[..=last_row.into()], &rows(&terminal)[..=last_row.into()], "{}", output.escape_ascii());
    }

    #[test]
    fn any_output_reads_the_same_at_any_split(output in hostile_output(), width in prop::option::of(0..30u16), cuts in cuts()) {
        prop_assert_eq!(read(width, split(&output, &cuts)), read(width, [&output[..]]));
    }

    /// A reader that tracks offsets keeps every line as cells.
    #[test]
    fn plain_bytes_and_cells_give_the_same_lines(output in hostile_output(), width in prop::option::of(30..40u16)) {
        let mut with_cells = LineReader::default();
        with_cells.set_offset(0);
        prop_assert_eq!(read_with(with_cells, width, [&output[..]]), read(width, [&output[..]]));
    }
}
