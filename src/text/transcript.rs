//! The text log: terminal output as the lines that a reader saw, without escape sequences and with erasures applied.

use super::LF;
use super::ansi::AnsiScanner;
use super::line::{LineEnding, LineReader, LineSink};

/// Turns the server's output into the lines of a log.
#[derive(Default)]
pub struct Transcript {
    scanner: AnsiScanner,
    reader: LineReader,
    /// The front of a very long line has been written, so its rest gets no timestamp.
    line_begun: bool,
}

/// Appends lines to a log, each behind a timestamp.
struct LogWriter<'a> {
    timestamp: &'a [u8],
    line_begun: &'a mut bool,
    log: &'a mut Vec<u8>,
}

impl LineSink for LogWriter<'_> {
    #[inline]
    fn push_text(&mut self, text: &[u8], _: u64) {
        if !std::mem::replace(self.line_begun, true) && !self.timestamp.is_empty() {
            self.log.extend_from_slice(self.timestamp);
        }
        self.log.extend_from_slice(text);
    }

    #[inline]
    fn end_line(&mut self, _: LineEnding) {
        self.push_text(&[LF], 0);
        *self.line_begun = false;
    }
}

impl Transcript {
    /// Sets the width that the server was told, at which its lines wrap.
    pub fn set_width(&mut self, width: Option<u16>) {
        self.reader.set_width(width);
    }

    /// Appends to `log` the text that `output` has made final. Each line starts with `timestamp`, which may be empty.
    pub fn append(&mut self, output: &[u8], timestamp: &[u8], log: &mut Vec<u8>) {
        log.reserve(output.len());
        let mut writer = LogWriter { timestamp, line_begun: &mut self.line_begun, log };
        self.scanner.scan(output, |token| self.reader.read(token, &mut writer));
    }

    /// Appends the unfinished line, if there is one, and ends it.
    pub fn append_unfinished(&mut self, timestamp: &[u8], log: &mut Vec<u8>) {
        let mut writer = LogWriter { timestamp, line_begun: &mut self.line_begun, log };
        self.reader.finish(&mut writer);
        if *writer.line_begun {
            writer.end_line(LineEnding::Newline);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn logged(timestamp: &str, output: &[u8], read_size: usize) -> String {
        let (mut transcript, mut log) = (Transcript::default(), Vec::new());
        output.chunks(read_size).for_each(|read| transcript.append(read, timestamp.as_bytes(), &mut log));
        transcript.append_unfinished(timestamp.as_bytes(), &mut log);
        String::from_utf8(log).unwrap()
    }

    #[test]
    fn the_log_holds_what_the_reader_saw_at_any_split() {
        let text = "one  \r\n\x1b[1mtw\x08wö\x1b[0m\r\r\n--More--\r        \ra\tb\n\n10%\x1b[1G\x1b[Klast"
            .as_bytes();
        for size in 1..text.len() {
            assert_eq!(logged("", text, size), "one  \ntwö\na\tb\n\nlast\n");
        }
    }

    #[test]
    fn an_offer_of_files_has_a_line_of_its_own() {
        for end in [&b"\r\x8a"[..], b"\r\0\x8a", "\rè".as_bytes()] {
            let output = [b"**\x18B00000000000000", end, b"\x11done\r\n"].concat();
            assert_eq!(logged("", &output, 99), "**B00000000000000\ndone\n");
        }
    }

    #[test]
    fn a_prompt_that_zsh_moved_to_a_fresh_row_has_a_line_of_its_own() {
        assert_eq!(logged("", format!("last%{}\r \rkiln%", " ".repeat(79)).as_bytes(), 99), "last\nkiln%\n");
    }

    #[test]
    fn each_line_has_one_timestamp_however_long_it_is() {
        let long = "x".repeat(200_000);
        assert_eq!(
            logged("> ", format!("{long}\r\n\r\n{long}").as_bytes(), 999),
            format!("> {long}\n> \n> {long}\n")
        );
    }
}
