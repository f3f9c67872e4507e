//! Removes a byte-order mark from redirected input or a sent file, and converts UTF-16 to UTF-8.

use super::context::ClientContext;
use crate::session::Session;
use crate::text::BomDecoder;

/// The state of the conversion of one source of text.
#[derive(Default)]
pub enum InputDecoder {
    #[default]
    Unread,
    Decoding(BomDecoder),
    Verbatim,
}

impl InputDecoder {
    /// Converts one read in place. A source that starts in binary or raw mode is never converted.
    pub fn decode(&mut self, cx: &ClientContext, session: Option<&Session>, bytes: &mut Vec<u8>) {
        if matches!(self, Self::Unread) {
            let plain =
                !cx.settings.raw && !cx.settings.binary_out && session.is_none_or(Session::is_plain_text);
            *self = if plain { Self::Decoding(BomDecoder::default()) } else { Self::Verbatim };
        }
        let Self::Decoding(unwrapper) = self else { return };
        unwrapper.feed(&std::mem::take(bytes), bytes);
        if unwrapper.is_transparent() {
            *self = Self::Verbatim;
        }
    }

    /// Returns the bytes that were held back, at the end of the source.
    pub fn finish(&mut self, cx: &mut ClientContext) -> Vec<u8> {
        let mut rest = Vec::new();
        if let Self::Decoding(mut unwrapper) = std::mem::replace(self, Self::Verbatim) {
            unwrapper.finish(&mut rest);
            if unwrapper.is_damaged() {
                cx.warn("the input is not valid UTF-16; its broken characters were sent as U+FFFD");
            }
        }
        rest
    }
}
