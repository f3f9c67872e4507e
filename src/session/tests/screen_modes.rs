//! The terminal modes that the server sets, at the end of the connection and while the client is suspended.

use super::*;

impl TestSession {
    fn suspends(&mut self) -> &mut Self {
        self.session.undo_screen_modes();
        self.collect()
    }

    fn continues(&mut self) -> &mut Self {
        self.session.restore_screen_modes();
        self.collect()
    }
}

#[test]
fn terminal_modes_left_on_are_undone_and_no_others() {
    let ending = |text: &str| {
        let mut d = TestSession::in_character_mode();
        text.as_bytes().chunks(3).for_each(|chunk| _ = d.server_bytes(chunk));
        d.written.clear();
        d.session.finish();
        String::from_utf8(std::mem::take(&mut d.collect().written)).unwrap()
    };
    assert_eq!(
        ending("\x1b[?1049h\x1b[?1000;2004h\x1b[?25l\x1b[38;5;0m"),
        "\x1b[?1049l\x1b[?25h\x1b[?1000l\x1b[?2004l\x1b[0m"
    );
    assert_eq!(ending("\x1b]0;unfinished title"), "\x18");
    assert_eq!(ending("\x1b[?25l\x1b[1;31mred\x1b[m\x1b[32m\x1b[39m\x1b[?25h\r\n"), "");
}

#[test]
fn each_mode_is_undone_once_and_restored_once() {
    for (set, undone, restored) in [
        ("\x1b[?1049;1002h", "\x1b[?1049l\x1b[?1002l", "\x1b[?1049h\x1b[?1002h"),
        ("\x1b[?25l\x1b[?2004h", "\x1b[?25h\x1b[?2004l", "\x1b[?25l\x1b[?2004h"),
        ("\x1b[1;4;31m\x1b[24;38;5;208m", "\x1b[0m", "\x1b[0;1;38;5;208m"),
        ("\x1b[1;9r\x1b[2;20r", "\x1b7\x1b[r\x1b8", "\x1b7\x1b[2;20r\x1b8"),
        ("\x1b=\x1b(0\x1b[4h", "\x1b>\x1b(B\x1b[4l", "\x1b=\x1b(0\x1b[4h"),
        ("\x1b[6 q", "\x1b[0 q", "\x1b[6 q"),
        ("\x1b[>4;2m\x1b[>1u", "\x1b[>4m\x1b[=0u", "\x1b[>4;2m\x1b[=1u"),
        ("\x1b[>4;2m\x1b[>1u\x1b[6 q\x1b[>4;m\x1b[<u\x1b[ q", "", ""),
        ("\x1b[?1000h\x1b[31m\x1bc", "", ""),
    ] {
        let mut d = TestSession::in_character_mode();
        set.as_bytes().chunks(1).for_each(|byte| _ = d.server_bytes(byte));
        d.writes(set).continues().writes("");
        for _ in 0..2 {
            d.suspends().suspends().writes(undone).continues().continues().writes(restored);
        }
    }
}

#[test]
fn a_mode_set_in_the_background_waits_for_the_foreground() {
    let mut d = TestSession::in_character_mode();
    d.server_bytes(b"\x1b[?25l")
        .suspends()
        .server_bytes(b"\x1b[?25h\x1b[?10")
        .server_bytes(b"00hnews")
        .shows(&["news"]);
    assert_eq!(d.terminal.screen().mouse_protocol_mode(), vt100::MouseProtocolMode::None);
    d.written.clear();
    d.continues().writes("\x1b[?1000h");
}

#[test]
fn ending_in_the_background_undoes_nothing_twice() {
    let mut d = TestSession::in_character_mode();
    d.server_bytes(b"\x1b[?1049h").suspends().writes("\x1b[?1049h\x1b[?1049l").session.finish();
    d.collect().writes("");
}

#[test]
fn a_sequence_that_a_suspension_cuts_in_two_still_works() {
    let mut d = TestSession::in_character_mode();
    d.server_bytes(b"\x1b[3").suspends().terminal.process(b"$ fg\r\n");
    d.continues().server_bytes(b"1mred").shows(&["$ fg", "red"]);
    assert_eq!(d.terminal.screen().cell(1, 0).unwrap().fgcolor(), vt100::Color::Idx(1));
}
