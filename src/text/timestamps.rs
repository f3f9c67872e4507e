//! Starts each line on the screen with the time at which it began to arrive.

use super::ansi::AnsiScanner;
use super::full_screen::FullScreenDetector;
use super::{CR, ESC, LF};
use std::io::Write;
use std::time::Duration;

const DAY: Duration = Duration::from_secs(24 * 60 * 60);
/// How many colour sequences in a row are looked through for the text behind them.
const MAX_LEADING_COLOURS: usize = 4;

/// Where the cursor is, which decides whether the next text needs a stamp.
#[derive(Clone, Copy, PartialEq)]
enum StampPosition {
    /// On a line that has no stamp yet.
    NewLine,
    /// On a line that has no stamp yet, after a CR.
    NewLineReturned,
    /// Back at the start of a line, where more text would overwrite its stamp.
    Returned,
    Within,
}

/// The filter of `--timestamps`. It leaves full-screen programs alone.
pub struct Timestamper {
    delta: bool,
    scanner: AnsiScanner,
    full_screen: FullScreenDetector,
    cursor: StampPosition,
    /// When the line before this one was stamped, and when this one was.
    previous: Option<Duration>,
    current: Option<Duration>,
    /// The last stamp and the time that it shows; the lines of one read share it.
    stamp: Vec<u8>,
    stamp_time: Option<Duration>,
}

impl Timestamper {
    /// With `delta`, a stamp is `+` and the time since the line before.
    pub fn new(delta: bool) -> Self {
        Self {
            delta,
            scanner: AnsiScanner::default(),
            full_screen: FullScreenDetector::default(),
            cursor: StampPosition::NewLine,
            previous: None,
            current: None,
            stamp: Vec::new(),
            stamp_time: None,
        }
    }

    /// The columns that a stamp takes, with its blank.
    pub fn width(&self) -> usize {
        "00:00:00.000 ".len() + usize::from(self.delta)
    }

    /// Appends all of `text` to `out`, with stamps.
    pub fn feed(&mut self, mut text: &[u8], since_local_midnight: Duration, out: &mut Vec<u8>) {
        let now = since_local_midnight;
        while let Some(&byte) = text.first() {
            let mut length = 1;
            match text {
                _ if self.scanner.in_sequence() && byte != LF => self.sequence(byte, now),
                [ESC, ..] => {
                    if self.is_stamp_due_before(text) {
                        self.start_text(now, out);
                    }
                    self.sequence(byte, now);
                }
                [CR, LF, ..] | [LF, ..] => {
                    length += usize::from(byte == CR);
                    self.end_line(now, out);
                }
                [CR, ..] if matches!(self.cursor, StampPosition::Within | StampPosition::Returned) => {
                    self.cursor = StampPosition::Returned
                }
                [CR, ..] => self.cursor = StampPosition::NewLineReturned,
                _ if byte.is_ascii_control() && byte != b'\t' => {}
                _ => {
                    self.start_text(now, out);
                    self.full_screen.note_text();
                    length = memchr::memchr3(CR, LF, ESC, text).unwrap_or(text.len());
                }
            }
            out.extend_from_slice(&text[..length]);
            text = &text[length..];
        }
    }

    /// Says that the client has ended the line itself, as with the echo of Enter.
    pub fn start_line(&mut self) {
        self.previous = self.current;
        self.cursor = StampPosition::NewLine;
    }

    /// A stamp goes before a line's colours, so that it does not take them on. After a CR that must wait for
    /// text, since a line end may follow. Other sequences may move the cursor, so the stamp goes behind them.
    fn is_stamp_due_before(&self, sequence: &[u8]) -> bool {
        match self.cursor {
            StampPosition::Within => false,
            StampPosition::NewLine => after_colour(sequence).is_some(),
            StampPosition::NewLineReturned | StampPosition::Returned => {
                let behind_colours = std::iter::successors(after_colour(sequence), |rest| after_colour(rest));
                behind_colours
                    .take(MAX_LEADING_COLOURS)
                    .any(|rest| rest.first().is_some_and(|byte| !byte.is_ascii_control()))
            }
        }
    }

    fn sequence(&mut self, byte: u8, now: Duration) {
        self.scanner.scan(&[byte], |token| {
            if self.full_screen.note(&token, now) {
                self.cursor = StampPosition::NewLine;
            }
        });
    }

    fn end_line(&mut self, now: Duration, out: &mut Vec<u8>) {
        if self.scanner.in_sequence() {
            self.sequence(LF, now);
        } else if self.cursor == StampPosition::NewLine {
            self.start_text(now, out);
        } else if self.cursor == StampPosition::NewLineReturned && !self.full_screen.is_on(now) {
            self.start_text(now, out);
            out.push(CR);
        }
        self.full_screen.note_line_end(now);
        self.start_line();
    }

    /// Writes a stamp, unless this line has one or a full-screen program is running.
    fn start_text(&mut self, now: Duration, out: &mut Vec<u8>) {
        if std::mem::replace(&mut self.cursor, StampPosition::Within) == StampPosition::Within
            || self.full_screen.is_on(now)
        {
            return;
        }
        self.current = Some(now);
        let time = match self.previous.unwrap_or(now) {
            _ if !self.delta => now,
            previous => now.checked_sub(previous).unwrap_or_else(|| DAY.saturating_sub(previous - now)),
        };
        let stamp = &mut self.stamp;
        if self.stamp_time.replace(time) != Some(time) {
            let (sign, seconds, millis) =
                (if self.delta { "+" } else { "" }, time.as_secs(), time.subsec_millis());
            stamp.clear();
            _ = write!(
                stamp,
                "{sign}{:02}:{:02}:{:02}.{millis:03} ",
                seconds / 3600,
                seconds / 60 % 60,
                seconds % 60
            );
        }
        out.extend_from_slice(stamp);
    }
}

/// The rest of `text`, if it starts with a sequence that selects colours.
fn after_colour(text: &[u8]) -> Option<&[u8]> {
    let rest = text.strip_prefix(b"\x1b[")?;
    rest[rest.iter().position(|byte| !matches!(byte, b'0'..=b';'))?..].strip_prefix(b"m")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{emulator, rows};

    /// Each read comes at its time, in milliseconds since midnight.
    fn stamped(delta: bool, reads: &[(u64, &str)]) -> String {
        let (mut timestamper, mut out) = (Timestamper::new(delta), Vec::new());
        for (time, text) in reads {
            timestamper.feed(text.as_bytes(), Duration::from_millis(*time), &mut out);
        }
        String::from_utf8(out).unwrap()
    }

    #[test]
    fn a_line_bears_the_time_of_its_first_byte() {
        let shown =
            stamped(false, &[(45_296_007, "one\r\ntw"), (45_297_000, "o\n"), (45_298_500, "\x1b[1mthree")]);
        assert_eq!(shown, "12:34:56.007 one\r\n12:34:56.007 two\n12:34:58.500 \x1b[1mthree");
    }

    #[test]
    fn a_stamp_does_not_take_the_colour_of_its_line() {
        let shown = stamped(false, &[(0, "a\n\r\x1b[1m\x1b[31mb\r\x1b[m\n")]);
        assert_eq!(shown, "00:00:00.000 a\n\r00:00:00.000 \x1b[1m\x1b[31mb\r\x1b[m\n");
    }

    #[test]
    fn a_delta_counts_from_the_line_before_even_over_midnight() {
        let shown = stamped(true, &[(86_399_000, "a\n"), (250, "b\nc\n")]);
        assert_eq!(shown, "+00:00:00.000 a\n+00:00:01.250 b\n+00:00:00.000 c\n");
    }

    #[test]
    fn the_answer_to_a_line_that_was_echoed_here_is_stamped() {
        let (mut timestamper, mut out) = (Timestamper::new(true), Vec::new());
        timestamper.feed(b"> ", Duration::ZERO, &mut out);
        timestamper.start_line();
        timestamper.feed(b"ok", Duration::from_secs(2), &mut out);
        assert_eq!(out, b"+00:00:00.000 > +00:00:02.000 ok");
    }

    #[test]
    fn the_screen_is_the_same_at_any_split() {
        let text =
            "gone\x1b[H\x1b[2Ja\r\n\r\n\x1b[31mb\x1b[m\n\r10%\r99%\r\0\r\n\x1b]0;title\x07\x1b[?2004l\rc";
        for size in 1..text.len() {
            let reads: Vec<_> =
                text.as_bytes().chunks(size).map(|read| (0, str::from_utf8(read).unwrap())).collect();
            let mut terminal = emulator(40, 10);
            terminal.process(stamped(false, &reads).as_bytes());
            let expected =
                ["a", "", "b", "99%", "c"].map(|line| format!("00:00:00.000 {line}").trim().to_string());
            assert_eq!(rows(&terminal), expected, "{size}");
        }
    }

    #[test]
    fn a_full_screen_program_is_left_alone_until_it_ends() {
        let programs = [
            ["\x1b[?1049h\x1b[H\x1b[2Jone\r\n", "~\r\n\r\n\x1b[?1049l"],
            ["\x1b[?1h\x1b[H\x1b[Jtop\r\n", "\r\nmore\x1b[24;1H\r\n\x1b[?1l"],
            ["\x1b[2J\x1b[5;10Hmenu\r\n", "\x1b[6;10Hitem\r\nitem\r\n"],
        ];
        for [start, end] in programs {
            let shown = stamped(false, &[(0, start), (5000, end), (9000, "$ ")]);
            assert_eq!(shown, format!("{start}{end}00:00:09.000 $ "));
        }
    }

    #[test]
    fn a_boot_log_is_stamped_whatever_the_firmware_did() {
        let size_query = "\x1b7\x1b[r\x1b[999;999H\x1b[6n\x1b8";
        assert!(stamped(false, &[(0, size_query), (0, "U-Boot")]).ends_with("00:00:00.000 U-Boot"));
        let log = "line\r\n".repeat(200);
        assert!(stamped(false, &[(0, "\x1b[?25l\x1b[3;3HBIOS"), (0, &log)]).ends_with(".000 line\r\n"));
    }
}
