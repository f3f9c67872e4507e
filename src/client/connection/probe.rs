//! Tells redirected input that only tests whether a port is open, as `echo | telnet` does, from a request.

/// More blank lines than this are data.
const LONGEST: usize = 4096;

#[derive(Default)]
pub struct PortProbe {
    text: Vec<u8>,
    asks: bool,
}

impl PortProbe {
    pub fn note_text(&mut self, text: &[u8]) {
        self.asks |= self.text.len() + text.len() > LONGEST;
        if !self.asks {
            self.text.extend_from_slice(text);
        }
    }

    /// Something has been sent by a command.
    pub fn note_request(&mut self) {
        self.asks = true;
    }

    pub fn has_text(&self) -> bool {
        !self.text.is_empty()
    }

    /// Whether the input so far asks for nothing.
    pub fn holds(&self) -> bool {
        let word = self.text.trim_ascii();
        !self.asks && [&b""[..], b"quit", b"exit"].iter().any(|known| word.eq_ignore_ascii_case(known))
    }
}
