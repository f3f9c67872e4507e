//! The colours that the server has set since its prompt. A copy of the prompt would undo them.

use crate::text::ESC;
use crate::text::ansi::{AnsiScanner, AnsiToken};

/// Beyond this many bytes, only the newest sequence is kept.
const LIMIT: usize = 256;

/// The colour (SGR) sequences that the server has sent since its prompt.
#[derive(Default)]
pub struct ColoursSincePrompt {
    scanner: AnsiScanner,
    pub sequences: Vec<u8>,
}

impl ColoursSincePrompt {
    pub fn record(&mut self, text: &[u8]) {
        self.scanner.scan(text, |piece| {
            let AnsiToken::Control(codes @ ([] | [b'0'..=b';', ..]), b'm') = piece else { return };
            if matches!(codes, [] | [b'0'] | [b'0', b';', ..]) || self.sequences.len() > LIMIT {
                self.sequences.clear();
            }
            self.sequences.extend([&[ESC, b'['], codes, b"m"].concat());
        });
    }
}
