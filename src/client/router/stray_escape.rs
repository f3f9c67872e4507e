//! Tells an escape character that redirected input meant from one that was only a byte of its data.

/// Follows one stay at the prompt.
pub struct StrayEscapeDetector {
    mid_line: bool,
    /// Lines that were no command. One slip is forgiven if a command follows it.
    mistakes: usize,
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
        // Any line at all is a comment or a shell command if it starts with the right byte.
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
