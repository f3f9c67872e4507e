//! `highlight` together with the session's other features.

use super::*;
use crate::testing::seeded;
use proptest::prelude::*;

const RULE: &str = r"highlight -r '\bdown\b' red";

impl TestSession {
    /// Asserts all the red text on the screen, row by row.
    #[track_caller]
    fn shows_in_red(&mut self, expected: &str) -> &mut Self {
        let screen = self.terminal.screen();
        let cells = (0..24).flat_map(|row| (0..80).filter_map(move |column| screen.cell(row, column)));
        let red = cells.filter(|cell| cell.fgcolor() == vt100::Color::Idx(1));
        assert_eq!(red.map(vt100::Cell::contents).collect::<String>(), expected);
        self
    }
}

#[test]
fn only_a_terminals_text_is_coloured() {
    let mut d = TestSession::start(true, &[RULE]);
    (d.session.output().for_log, d.session.output().for_patterns) = (Some(Vec::new()), Some(Vec::new()));
    d.server("'is_down' CR LF").shows_in_red("down");
    let output = d.session.output();
    assert_eq!([&output.for_log, &output.for_patterns], [&Some(b"is down\r\n".to_vec()); 2]);
    d.runs("set hex")
        .server("'down'")
        .shows_in_red("down")
        .runs("unset hex")
        .server("'down'")
        .shows_in_red("downdown");

    for (stdout_is_tty, ansi) in [(false, true), (true, false)] {
        let info = TerminalInfo { stdin_is_tty: true, stdout_is_tty, ansi, ..Default::default() };
        d.session = Session::new(&d.settings, info, false, d.now);
        d.written.clear();
        d.server("'down'").writes("down");
    }
}

#[test]
fn a_late_match_is_coloured_under_the_line_being_typed() {
    let mut d = TestSession::start(true, &[RULE]);
    d.server("'r1>_'").types("sh").server("'eth0_do'").types("o").server("'wn' CR LF");
    d.shows(&["r1> eth0 down", "r1> sho"]).shows_in_red("down");
}

#[test]
fn a_prompt_with_a_late_match_is_still_drawn_again() {
    let mut d = TestSession::start(true, &[RULE]);
    d.server("'do'").server("'wn>_'").types("x").server("'news' CR LF").shows(&["down> news", "down> x"]);
    d.shows_in_red("downdown");
}

#[test]
fn nothing_is_drawn_again_over_what_the_client_has_written() {
    let mut d = TestSession::start(true, &[RULE]);
    d.server("'do'").types("xy\x04").server("'wn'").shows(&["doxywn"]);
    d.server("CR LF 'do'").types("x\x12\x15").server("'wn'").shows(&["doxywn", "do", "wn"]).shows_in_red("");

    let mut d = TestSession::start(true, &[RULE, "set mode character", "set local-echo"]);
    d.server("'do'").types("xy").server("'wn'").shows(&["doxywn"]).shows_in_red("");
}

#[test]
fn rules_see_decoded_text_and_no_time_stamp() {
    let mut d =
        TestSession::start(true, &["set timestamps", "set encoding latin1", r"highlight -r '^café|\d+' red"]);
    d.server("'caf'").server("233 '_7' CR LF").shows(&["00:00:00.000 café 7"]).shows_in_red("café7");
}

#[test]
fn a_late_match_across_a_wrap_allows_for_the_time_stamp() {
    let mut d = TestSession::start(true, &["set timestamps", RULE]);
    let filler = "-".repeat(65);
    d.server(&format!("'{filler}dow'")).server("'n_'").shows(&[&format!("00:00:00.000 {filler}do"), "wn"]);
    d.shows_in_red("down");
}

#[test]
fn a_first_rule_respects_what_the_server_did_before_it() {
    let mut d = TestSession::in_character_mode();
    d.server_bytes(b"\x1b[32m\x1b[?1049h").runs(RULE).server("'down'").shows_in_red("");
    d.server_bytes(b"\x1b[?1049l\r\ndown x").shows_in_red("down");
    assert_eq!(d.terminal.screen().fgcolor(), vt100::Color::Idx(2));
    d.runs(r"highlight -r '\bdown\b' off").server("'_down'").shows_in_red("down");
}

#[test]
fn colouring_resumes_when_a_program_has_stopped_painting() {
    let mut d = TestSession::start(true, &[RULE]);
    d.server_bytes(b"\x1b[5;5Hdown\r\n").shows_in_red("").waits(5000).server("'down'").shows_in_red("down");
}

/// The server's reads (`true`) and the user's keys, chosen so that matches are often split and lines often wrap.
const EVENTS: &[(bool, &str)] = &[
    (true, "do"),
    (true, "do"),
    (true, "wn"),
    (true, "wn "),
    (true, "w"),
    (true, "n> "),
    (true, " "),
    (true, "\r\n"),
    (true, "日本"),
    (true, "\x1b[32m"),
    (true, "-------------------------"),
    (true, "------------------------ "),
    (false, "X"),
    (false, "LONGER TEXT THAN MOST"),
    (false, "\x7f"),
    (false, "\x15"),
    (false, "\r"),
    (false, "\x04"),
    (false, "\x12"),
    (false, "\x0c"),
];

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn highlighting_changes_no_character_on_the_screen(
        events in prop::collection::vec(prop::sample::select(EVENTS), 0..40),
        setting in prop::sample::select(&["unset timestamps", "set timestamps", "set mode character"]),
    ) {
        let mut plain = TestSession::start(true, &["set local-echo", setting]);
        let mut coloured = TestSession::start(true, &["set local-echo", setting, RULE]);
        for (from_server, text) in events {
            for d in [&mut plain, &mut coloured] {
                if from_server { d.server_bytes(text.as_bytes()) } else { d.types(text) };
            }
            prop_assert_eq!(rows(&coloured.terminal), rows(&plain.terminal));
        }
    }
}
