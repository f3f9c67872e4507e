//! Notices, in ordinary output, that `sz` or `rz` has started on the other side.

use super::frame::{FrameHeader, HEX_DIGITS, ZDLE, ZHEX, ZRINIT, ZRQINIT};

/// The transfer that a program on the server has started.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ZmodemOffer {
    /// `sz` has files to send.
    Download,
    /// `rz` waits for files.
    Upload,
}

/// Searches a stream for ZMODEM's opening headers, however it is split.
#[derive(Default)]
pub struct OfferDetector {
    /// What has followed a ZDLE, while it may be a hex header.
    header: Option<Vec<u8>>,
}

impl OfferDetector {
    /// The last offer that ends in `bytes`. Only a header with the right CRC counts.
    pub fn feed(&mut self, mut bytes: &[u8]) -> Option<ZmodemOffer> {
        let mut offer = None;
        loop {
            let Some(header) = &mut self.header else {
                let Some(at) = memchr::memchr(ZDLE, bytes) else { return offer };
                (self.header, bytes) = (Some(Vec::new()), &bytes[at + 1..]);
                continue;
            };
            let Some((&byte, rest)) = bytes.split_first() else { return offer };
            if !(if header.is_empty() { byte == ZHEX } else { byte.is_ascii_hexdigit() }) {
                self.header = None;
                continue;
            }
            header.push(byte);
            bytes = rest;
            if header.len() > HEX_DIGITS {
                match FrameHeader::decode_hex(&header[1..]).map(|header| header.kind) {
                    Some(ZRQINIT) => offer = Some(ZmodemOffer::Download),
                    Some(ZRINIT) => offer = Some(ZmodemOffer::Upload),
                    _ => {}
                }
                self.header = None;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offer_is_found_wherever_it_is_split() {
        let sz = &b"\x18\x18B0rz\r**\x18B00000000000000\r\x8a\x11"[..];
        let rz = &b"rz waiting to receive.**\x18B0100000023be50\r\x8a\x11"[..];
        for (output, offer) in [(sz, ZmodemOffer::Download), (rz, ZmodemOffer::Upload)] {
            for cut in 0..output.len() {
                let mut detector = OfferDetector::default();
                let found = [&output[..cut], &output[cut..]].map(|part| detector.feed(part));
                assert_eq!(found.into_iter().flatten().collect::<Vec<_>>(), [offer]);
            }
        }
    }

    #[test]
    fn other_headers_and_wrong_sums_are_no_offer() {
        for output in [&b"**\x18B0800000000022d\r\x8a"[..], b"**\x18B0100000023be51", b"**B00000000000000"] {
            assert_eq!(OfferDetector::default().feed(output), None);
        }
    }
}
