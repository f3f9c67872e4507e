//! Text from a pipe or a file, made what the clean file would be if it has a byte-order mark or is in UTF-16.

use super::context::ClientContext;
use crate::session::Session;
use crate::text::BomDecoder;

#[derive(Default)]
pub enum InputDecoder {
    #[default]
    Unread,
    Decoding(BomDecoder),
    Verbatim,
}

impl InputDecoder {
    /// Changes one read in place. The first decides, and in binary and raw modes nothing is changed.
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

    /// What was held back, at the end of the source.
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
