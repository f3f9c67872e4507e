//! Recognises a port probe: redirected input that only tests whether a port is open, as `echo | telnet` does.

/// Input longer than this is a request, even if it is all blank lines.
const LONGEST_PROBE: usize = 4096;

/// Collects the input for as long as it may be a probe: blank lines, and at most one `quit` or `exit`.
#[derive(Default)]
pub struct PortProbe {
    text: Vec<u8>,
    is_request: bool,
}

impl PortProbe {
    pub fn note_text(&mut self, text: &[u8]) {
        self.is_request |= self.text.len() + text.len() > LONGEST_PROBE;
        if !self.is_request {
            self.text.extend_from_slice(text);
        }
    }

    /// A command has sent something.
    pub fn note_request(&mut self) {
        self.is_request = true;
    }

    pub fn has_text(&self) -> bool {
        !self.text.is_empty()
    }

    /// Whether the input so far asks the server for nothing.
    pub fn asks_nothing(&self) -> bool {
        let word = self.text.trim_ascii();
        !self.is_request && [&b""[..], b"quit", b"exit"].iter().any(|known| word.eq_ignore_ascii_case(known))
    }
}
