//! Converts the server's data for the screen: encoding, line ends, hex dump, highlighting and time stamps. A
//! stage that is off costs one test for each run of bytes.

use crate::protocol::nvt::{NvtDecodeOptions, NvtDecoder};
use crate::settings::{Settings, Timestamps};
use crate::text::ansi::CAN;
use crate::text::highlight::Highlighter;
use crate::text::{HexDump, Timestamper, codec};
use std::time::Duration;

/// The buffers in which a session leaves its output, for the caller to drain.
#[derive(Default)]
pub struct SessionOutput {
    pub stdout: Vec<u8>,
    /// What the editor draws on the terminal while standard output is redirected.
    pub tty_echo: Vec<u8>,
    /// The server's decoded data, for `expect`; collected only while this is `Some`.
    pub for_patterns: Option<Vec<u8>>,
    /// The same with the local echo, for the log; collected only while this is `Some`.
    pub for_log: Option<Vec<u8>>,
    /// The server's data during a transfer or `attach`.
    pub passthrough: Vec<u8>,
}

/// The conversions that the settings have turned on, with their state.
#[derive(Default)]
pub struct TextPipeline {
    decoder: Option<codec::CharsetDecoder>,
    decoded: String,
    /// The dump that replaces the text on standard output. Patterns and the log still get text.
    hex: Option<HexDump>,
    nvt_decoder: NvtDecoder,
    pub presentation: NvtDecodeOptions,
    /// It comes before the stamper, so that no rule matches a time stamp.
    pub highlighter: Option<Highlighter>,
    stamper: Option<Timestamper>,
    pub since_local_midnight: Duration,
    /// The highlighter's clock, by which it tells when a full-screen program has ended.
    pub since_connected: Duration,
}

impl TextPipeline {
    /// Restarts each stage whose setting differs from `before`, first writing what it held.
    pub fn configure(&mut self, before: &Settings, settings: &Settings, output: &mut SessionOutput) {
        if before.encoding != settings.encoding {
            self.decode(&[], true, output);
            self.decoder = settings.encoding.map(codec::CharsetDecoder::new);
        }
        if before.hex != settings.hex {
            self.end_dump(&mut output.stdout);
            self.hex = settings.hex.then(HexDump::default);
        }
        if before.timestamps != settings.timestamps {
            self.stamper = settings.timestamps.map(|kind| Timestamper::new(kind == Timestamps::Delta));
        }
    }

    #[inline]
    pub fn data(&mut self, data: &[u8], output: &mut SessionOutput) {
        if let Some(hex) = &mut self.hex {
            let mut rows = Vec::new();
            hex.feed(data, &mut rows);
            self.present(&rows, &mut output.stdout);
        }
        match &self.decoder {
            Some(decoder) if !decoder.passes_unchanged(data) => self.decode(data, false, output),
            _ => self.text(data, output),
        }
    }

    fn decode(&mut self, data: &[u8], last: bool, output: &mut SessionOutput) {
        let Some(decoder) = &mut self.decoder else { return };
        let mut text = std::mem::take(&mut self.decoded);
        decoder.decode(data, last, &mut text);
        self.text(text.as_bytes(), output);
        text.clear();
        self.decoded = text;
    }

    /// Delivers decoded text to the patterns, the log and the screen.
    #[inline]
    fn text(&mut self, text: &[u8], output: &mut SessionOutput) {
        for tap in [&mut output.for_patterns, &mut output.for_log].into_iter().flatten() {
            tap.extend_from_slice(text);
        }
        if self.hex.is_none() {
            self.present(text, &mut output.stdout);
        }
    }

    /// Applies the stages that only the screen gets.
    #[inline]
    fn present(&mut self, text: &[u8], screen: &mut Vec<u8>) {
        let start = screen.len();
        self.nvt_decoder.decode(text, self.presentation, screen);
        if let Some(highlighter) = &mut self.highlighter {
            highlighter.feed(&screen.split_off(start), self.since_connected, screen);
        }
        if let Some(stamper) = &mut self.stamper {
            stamper.feed(&screen.split_off(start), self.since_local_midnight, screen);
        }
    }

    fn end_dump(&mut self, screen: &mut Vec<u8>) {
        if let Some(hex) = &mut self.hex {
            let mut row = Vec::new();
            hex.finish(&mut row);
            self.present(&row, screen);
        }
    }

    /// Forgets half a character, whose rest is being discarded.
    pub fn drop_partial_character(&mut self) {
        if let Some(decoder) = &mut self.decoder {
            decoder.reset();
        }
    }

    /// Ends the escape sequence that the screen is in, for the terminal and for the stages that follow sequences.
    pub fn cancel_sequence(&mut self, screen: &mut Vec<u8>) {
        self.present(&[CAN], screen);
    }

    /// Tells the highlighter where lines start and wrap, so that it can go back to colour a late match.
    pub fn set_columns(&mut self, columns: usize) {
        if let Some(highlighter) = &mut self.highlighter {
            highlighter.set_layout(columns, self.stamper.as_ref().map_or(0, Timestamper::width));
        }
    }

    /// Notes that something other than the server has written into the screen's line, which must not be drawn again.
    pub fn forget_line(&mut self) {
        if let Some(highlighter) = &mut self.highlighter {
            highlighter.forget_line();
        }
    }

    /// Notes that the client has ended the screen's line itself, as the echo of Enter does.
    pub fn start_line(&mut self) {
        if let Some(stamper) = &mut self.stamper {
            stamper.start_line();
        }
        if let Some(highlighter) = &mut self.highlighter {
            highlighter.start_line();
        }
    }

    /// Writes all that is held back.
    pub fn finish(&mut self, output: &mut SessionOutput) {
        self.decode(&[], true, output);
        self.decoder = None;
        self.end_dump(&mut output.stdout);
        self.nvt_decoder.finish(&mut output.stdout);
    }
}
