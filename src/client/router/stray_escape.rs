//! Tells an escape character that redirected input meant as one from a byte of data that happens to have its
//! value.

/// Judges the lines that follow one escape character in redirected input.
pub struct StrayEscapeDetector {
    /// The escape character came in the middle of a line, where a deliberate one is rare.
    mid_line: bool,
    /// Lines that were no command. A single typo is forgiven if a command follows it.
    mistakes: usize,
    /// A line of binary data has shown that the escape character was data.
    certain: bool,
}

fn is_binary(line: &[u8]) -> bool {
    str::from_utf8(line).is_err() || line.iter().any(|&byte| byte.is_ascii_control() && byte != b'\t')
}

impl StrayEscapeDetector {
    pub fn new(mid_line: bool) -> Self {
        Self { mid_line, mistakes: 0, certain: false }
    }

    /// Takes note of a line, and whether it `parses`; returns whether it may be run.
    pub fn admit(&mut self, line: &[u8], parses: bool) -> bool {
        let line = line.trim_ascii();
        // Data parses as a comment or a shell command whenever it starts with `#` or `!`, so that proves nothing.
        let doubtful = self.mid_line && line.starts_with(b"#");
        let dangerous = self.mid_line && line.starts_with(b"!");
        self.certain |= is_binary(line) && (!parses || doubtful || dangerous || self.mistakes > 0);
        // Many scripts leave by `exit`, which works only because their input ends there.
        if (!parses || doubtful) && !line.eq_ignore_ascii_case(b"exit") {
            self.mistakes += 1;
        } else if self.mistakes == 1 && parses && !line.is_empty() && !self.mid_line {
            self.mistakes = 0;
        }
        !self.certain
    }

    /// Whether data has been taken for commands.
    pub fn has_lost_data(&self) -> bool {
        self.mistakes > 0 || self.certain
    }
}
