//! Turning pages.

use super::*;

const PLAIN: Dialect = Dialect { config: "a\nb\nc\nd\ne\n f\ng\nh\ni\n", unmore: "\r\x1b[K", ..IOS };

#[test]
fn a_pager_is_known_by_its_shape_and_gets_the_key_that_it_names() {
    let pagers = [
        ("Press Enter to continue or <ctrl-z> to abort", b'\r'),
        ("Press <CR> for more, any other key to quit", b'\r'),
        ("Type <CR> to continue, Q<CR> to stop: ", b'\r'),
        ("<ENTER> to quit, <SPACE> to continue", b' '),
        ("Enter: next line, q: quit, other key: next page", b' '),
        ("Press 'n' for next page or 'q' to quit", b'n'),
        ("q=quit, n=next, p=prev : ", b'n'),
        ("< Hit any key >", b' '),
        ("Display the next 5 entries? (y/n) ", b'y'),
        ("Press a key to scroll, Esc to stop\r\n", b' '),
        ("\x1b[?1h\x1b[7mnotes.txt\x1b[27m\x1b[K", b' '),
    ];
    for (more, key) in pagers {
        let unmore = if more.ends_with('\n') { "" } else { PLAIN.unmore };
        for mut rig in both_ways(Dialect { more, unmore, ..PLAIN }) {
            assert_eq!(rig.exec("show"), Ok(PLAIN.saved()), "{more}");
            assert_eq!(rig.mock.pager_keys, [key; 2], "{more}");
        }
    }
}

#[test]
fn a_request_for_enter_behind_a_warning_is_a_question() {
    let raw = "This will wipe the disk.\r\nPress Enter to continue or Ctrl-C to abort";
    let mut rig = rig(IOS);
    rig.login().unwrap();
    assert_eq!(rig.keys_for("wipe", &[&format!("wipe\r\n{raw}")]), "wipe\r");
}

#[test]
fn a_pager_may_stand_in_the_middle_of_a_line() {
    let mut rig = rig(IOS);
    rig.login().unwrap();
    let rest = format!("{0}{1}{0}pt on\r\nsw1#", "\x08".repeat(10), " ".repeat(10));
    assert_eq!(rig.keys_for("show", &["show\r\nencry --More-- ", &rest, "\r\nsw1#"]), "show\r \r");
    assert_eq!(rig.output, b"encrypt on\n");
}

#[test]
fn a_screen_that_only_redraws_itself_is_left() {
    let mut rig = rig(IOS);
    rig.login().unwrap();
    let page = |count| format!("\r\x1b[Kport1 {count}\r\nport2 7\r\nESC Quit  SPACE Next Page  r Refresh");
    let keys = rig.keys_for("show", &[&format!("show\r\n{}", page(1)), &page(2), "\r\x1b[Ksw1#", "\r\nsw1#"]);
    assert_eq!((&keys[..], &rig.output[..]), ("show\r \x1b\r", &b"port1 1\nport2 7\n"[..]));
}

#[test]
fn a_pager_can_be_taught() {
    for mut rig in both_ways(Dialect { more: "** Weiter? **", ..PLAIN }) {
        rig.options.pager_prompt = "Weiter".parse().ok();
        rig.prints("show", &PLAIN.saved());
    }
}

#[test]
fn a_page_may_end_where_a_long_line_wraps() {
    let row = "é".repeat(80);
    for (command, pager, erasure) in [
        ("less f", " \x08\x1b[7mf\x1b[27m\x1b[K", "\r\x1b[K"),
        ("less f", " \x08:\x1b[K", "\r\x1b[K"),
        ("more f", "--More-- (29% of 49 bytes)", "\r                          \r"),
    ] {
        let mut rig = rig(IOS);
        rig.login().unwrap();
        let pages = [format!("{command}\r\n\x1b[?1h{row}{pager}"), format!("{erasure}end\r\nsw1#")];
        assert_eq!(rig.keys_for(command, &[&pages[0], &pages[1], "\r\nsw1#"]), format!("{command}\r \r"));
        assert_eq!(rig.output, format!("{row}end\n").as_bytes(), "{pager}");
    }
}

#[test]
fn a_last_page_that_fills_the_screen_adds_no_lines() {
    let mut rig = rig(IOS);
    rig.login().unwrap();
    let pages =
        ["less f\r\na\r\nb\r\nc\r\nd\r\nf", "\r\x1b[Kd\r\ne\r\n\r\n~\r\n(END)", "\r\x1b[Ksw1#", "\r\nsw1#"];
    assert_eq!(rig.keys_for("less f", &pages), "less f\r q\r");
    assert_eq!(rig.output, b"a\nb\nc\nd\ne\n");
}

#[test]
fn a_pager_that_shows_nothing_more_is_not_pressed_for_ever() {
    let mut rig = rig(IOS);
    rig.login().unwrap();
    let replies = [&["show\r\na\r\n--More--"][..], &["\r\x1b[K--More--"; 50]].concat();
    assert_eq!(rig.keys_for("show", &replies), format!("show\r{}", " ".repeat(9)));
    assert_eq!(rig.last_failure, Some(DeviceFailureKind::TimedOut));
}
