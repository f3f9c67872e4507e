//! What a terminal emulator shows of highlighted text.

use super::*;
use crate::testing::{cuts, emulator, seeded, split};
use crate::text::unfinished_utf8;
use proptest::prelude::*;
use vt100::Color;

const RED: Color = Color::Idx(1);
const GREEN: Color = Color::Idx(2);
const BLUE: Color = Color::Idx(4);

fn highlighter(columns: u16) -> Highlighter {
    let rules = [(r"\bdown\b", "31"), (r"\bup\b|日本", "32"), ("^%.*", "31"), (r"(?-u:\xa9)", "32")];
    let mut highlighter = Highlighter::default();
    highlighter
        .set_rules(rules.map(|(regex, sgr)| ColourRule { regex: regex.into(), sgr: sgr.into() }).into());
    highlighter.set_layout(columns.into(), 0);
    highlighter
}

fn fed(highlighter: &mut Highlighter, read: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    highlighter.feed(read, Duration::ZERO, &mut out);
    out
}

/// The screen after `reads`. After each one, its text, cursor and current colour must be as without highlighting.
fn screen<'a>(columns: u16, reads: impl IntoIterator<Item = &'a [u8]>) -> vt100::Parser {
    let (mut highlighter, mut terminal, mut plain) =
        (highlighter(columns), emulator(columns, 60), emulator(columns, 60));
    let (mut coloured, mut received) = (Vec::new(), Vec::new());
    for read in reads {
        coloured.extend(fed(&mut highlighter, read));
        received.extend(read);
        // The emulator can lose a byte when a character is cut in two, so it gets whole ones.
        for (terminal, bytes) in [(&mut terminal, &mut coloured), (&mut plain, &mut received)] {
            terminal.process(bytes.drain(..bytes.len() - unfinished_utf8(bytes)).as_slice());
        }
        let state = |screen: &vt100::Screen| {
            (screen.contents(), screen.cursor_position(), screen.attributes_formatted())
        };
        assert_eq!(state(terminal.screen()), state(plain.screen()));
    }
    terminal
}

/// The text of the screen's cells in `colour`.
fn text_in(colour: Color, terminal: &vt100::Parser) -> String {
    let screen = terminal.screen();
    let cells = (0..60).flat_map(|row| (0..).map_while(move |column| screen.cell(row, column)));
    cells.filter(|cell| cell.fgcolor() == colour).map(|cell| cell.contents()).collect()
}

#[track_caller]
fn assert_colours(columns: u16, text: &str, [red, green, blue]: [&str; 3]) {
    for size in 1..=text.len() {
        let terminal = screen(columns, text.as_bytes().chunks(size));
        let coloured = [RED, GREEN, BLUE].map(|colour| text_in(colour, &terminal));
        assert_eq!(coloured, [red, green, blue], "{text:?} in reads of {size}");
    }
}

#[test]
fn matches_are_coloured_at_any_split() {
    assert_colours(
        80,
        "e0 is up,\te1 is down\r\ndownload édown 5% 日本語 é\r\n% Bad",
        ["down% Bad", "up日本", ""],
    );
}

#[test]
fn the_servers_colours_resume_after_a_match() {
    assert_colours(80, "\x1b[34ma do\x1b[1m\x1b[Kwn b\x1b[m c", ["down", "", "a  b"]);
}

#[test]
fn a_match_is_drawn_again_across_a_wrap() {
    for columns in 4..14 {
        assert_colours(columns, "link: down 日本 updown", ["down", "日本", ""]);
    }
}

#[test]
fn a_corrected_word_is_coloured_as_it_then_reads() {
    assert_colours(80, "dowx\x08 \x08n upx\x08\x1b[K down\x08\x1b[Ke", ["down", "up", ""]);
}

#[test]
fn a_match_far_into_a_long_line_is_drawn_again() {
    let line = "é up ".repeat(700) + "down";
    let terminal = screen(80, line.as_bytes().chunks(7));
    assert_eq!([text_in(RED, &terminal), text_in(GREEN, &terminal)], ["down".into(), "up".repeat(700)]);
}

#[test]
fn text_without_a_match_passes_unchanged() {
    let text = b"a\x1b[1;38:5:9mb\x1b]0;down\x07\xff\0\r\n";
    assert_eq!(fed(&mut highlighter(80), text), text);
}

#[test]
fn a_full_screen_program_is_left_alone() {
    let mut highlighter = highlighter(80);
    let program = b"\x1b[?1049h\x1b[Hdown\r\nup\x1b[?1049l\r\n";
    assert_eq!(fed(&mut highlighter, program), program);
    assert_eq!(fed(&mut highlighter, b"up"), b"\x1b[32mup\x1b[0m");
}

/// `screen` compares the current colour with that of a terminal without highlighting.
#[test]
fn restoring_the_cursor_restores_the_servers_colours() {
    for (save, restore) in [("\x1b7", "\x1b8"), ("\x1b[?1049h", "\x1b[?1049l")] {
        let text = format!("\x1b[34m{save}\x1b[0;45m{restore}\r\ndown blue");
        assert_eq!(text_in(BLUE, &screen(80, [text.as_bytes()])).trim(), "blue");
    }
}

#[test]
fn nothing_is_drawn_again_where_that_could_spoil_the_line() {
    let mut highlighter = highlighter(80);
    fed(&mut highlighter, b"do");
    highlighter.forget_line();
    assert_eq!(fed(&mut highlighter, b"wn do"), b"wn do");
    assert_eq!(fed(&mut highlighter, b"wn"), b"\x1b[31mwn\x1b[0m");
    fed(&mut highlighter, b"\x1b[4h\r\ndo");
    assert_eq!(fed(&mut highlighter, b"wn"), b"\x1b[31mwn\x1b[0m");
}

#[test]
fn a_timestamp_counts_towards_the_wrap() {
    let mut highlighter = highlighter(16);
    highlighter.set_layout(16, 13);
    let mut terminal = emulator(16, 60);
    terminal.process(b"12:00:00.000 ");
    for read in ["a dow", "n"] {
        terminal.process(&fed(&mut highlighter, read.as_bytes()));
    }
    assert_eq!([terminal.screen().contents(), text_in(RED, &terminal)], ["12:00:00.000 a down", "down"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_screen_does_not_depend_on_the_split(
        text in "(down|up|do|[ %x\t]| |日|本|é|\r\n|\x1b\\[(0|1|34|44)m){0,25}", columns in 10..30u16, cuts in cuts(),
    ) {
        let (whole, pieces) = (screen(columns, [text.as_bytes()]), screen(columns, split(text.as_bytes(), &cuts)));
        prop_assert_eq!(whole.screen().contents_formatted(), pieces.screen().contents_formatted());
    }

    /// `screen` makes the assertions.
    #[test]
    fn editing_shows_the_same_text_as_without_highlighting(
        text in "(down|up|do|wn|[ %x\t\r\x08]| |日|本|\r\n|\x1b\\[[0-3]?[ACDGKP@Xm]){0,30}", columns in 6..30u16, cuts in cuts(),
    ) {
        screen(columns, split(text.as_bytes(), &cuts));
    }
}
