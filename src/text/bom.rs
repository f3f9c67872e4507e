//! Turns text as editors save it, with a byte-order mark (BOM) or in UTF-16 or UTF-32, into plain UTF-8.

use std::borrow::Cow;

const BOM: char = '\u{feff}';
const UTF8_BOM: &[u8] = "\u{feff}".as_bytes();
/// How much of a stream's first read is examined, in bytes.
const SAMPLE: usize = 4096;

/// An encoding with more than one byte for each ASCII character.
#[derive(Clone, Copy, Debug, PartialEq)]
enum WideEncoding {
    Utf32Le,
    Utf32Be,
    Utf16Le,
    Utf16Be,
}

impl WideEncoding {
    /// UTF-32 comes first, since its little-endian mark starts with UTF-16's.
    const ALL: [Self; 4] = [Self::Utf32Le, Self::Utf32Be, Self::Utf16Le, Self::Utf16Be];

    /// The first character of `bytes` (`None` if it is malformed) and its length, unless `bytes` end before it does.
    fn first(self, bytes: &[u8]) -> Option<(Option<char>, usize)> {
        let unit = match self {
            Self::Utf32Le => return Some((char::from_u32(u32::from_le_bytes(*bytes.first_chunk()?)), 4)),
            Self::Utf32Be => return Some((char::from_u32(u32::from_be_bytes(*bytes.first_chunk()?)), 4)),
            Self::Utf16Le => u16::from_le_bytes,
            Self::Utf16Be => u16::from_be_bytes,
        };
        let first = unit(*bytes.first_chunk()?);
        if !(0xd800..0xdc00).contains(&first) {
            return Some((char::from_u32(first.into()), 2));
        }
        let joined = char::decode_utf16([first, unit(*bytes[2..].first_chunk()?)]).next()?.ok();
        Some((joined, if joined.is_some() { 4 } else { 2 }))
    }

    /// Takes whole characters off the front of `bytes`.
    fn characters(self, bytes: &mut &[u8]) -> impl Iterator<Item = Option<char>> {
        std::iter::from_fn(move || {
            let (character, length) = self.first(bytes)?;
            *bytes = &bytes[length..];
            Some(character)
        })
    }

    /// Whether a stream that begins with `start` is text in this encoding, beyond reasonable doubt.
    fn fits(self, start: &[u8]) -> bool {
        let mut rest = &start[..start.len().min(SAMPLE)];
        let all: Vec<_> = self.characters(&mut rest).collect();
        let text = all.strip_prefix(&[Some(BOM)]).unwrap_or(&all);
        let ascii = text.iter().flatten().filter(|c| matches!(c, ' '..='~' | '\t' | '\r' | '\n')).count();
        let (mostly_ascii, sound) = (2 * ascii > text.len(), !text.contains(&None));
        if text.contains(&Some('\0')) {
            return false;
        }
        if text.len() < all.len() {
            // FF FE is also IAC DONT, and may start any binary file.
            let is_a_line = self == Self::Utf16Le && start.ends_with(b"\n");
            let one_word =
                rest.is_empty() && !is_a_line && text.iter().flatten().all(|c| c.is_alphanumeric());
            return mostly_ascii || (sound && (ascii > 0 || one_word));
        }
        let plain = text.iter().flatten().all(|c| !c.is_control() || c.is_ascii_whitespace());
        let whole = rest.is_empty() || start.len() >= SAMPLE;
        mostly_ascii && sound && plain && whole && text.len() > 2 && text.contains(&Some('\n'))
    }
}

fn push(character: char, out: &mut Vec<u8>) {
    out.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
}

/// A file that is known to be text, as UTF-8 without its mark. The zeros around a first ASCII character
/// give UTF-16 and UTF-32 away; bytes in any other encoding stay as they are.
pub fn decode_file(file: &[u8]) -> Cow<'_, [u8]> {
    let wide = match file {
        [0xff, 0xfe, 0, 0, ..] | [1..=255, 0, 0, 0, ..] => WideEncoding::Utf32Le,
        [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=255, ..] => WideEncoding::Utf32Be,
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => WideEncoding::Utf16Le,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => WideEncoding::Utf16Be,
        _ => return file.strip_prefix(UTF8_BOM).unwrap_or(file).into(),
    };
    let (mut decoder, mut text) =
        (BomDecoder { encoding: DetectedEncoding::Wide(wide), ..BomDecoder::default() }, Vec::new());
    decoder.feed(file, &mut text);
    decoder.finish(&mut text);
    text.into()
}

/// What a stream has turned out to be.
#[derive(Clone, Copy, Default, PartialEq)]
enum DetectedEncoding {
    #[default]
    Unknown,
    /// UTF-8, another narrow encoding or binary data, which is passed on as it is.
    Transparent,
    Wide(WideEncoding),
}

/// Like [`decode_file`], but for a stream, which may also be binary or one side of a dialogue. So the first read
/// decides the encoding, and in doubt nothing is changed. Only a BOM with nothing behind it waits for a further read.
#[derive(Default)]
pub struct BomDecoder {
    encoding: DetectedEncoding,
    /// A BOM or part of a character, which waits for the next read.
    held: Vec<u8>,
    mid_line: bool,
    damaged: bool,
}

impl BomDecoder {
    /// Whether the rest of the stream will pass unchanged.
    pub fn is_transparent(&self) -> bool {
        self.encoding == DetectedEncoding::Transparent
    }

    /// Whether malformed input has been replaced by U+FFFD.
    pub fn is_damaged(&self) -> bool {
        self.damaged
    }

    /// Appends `input` to `out`, as UTF-8 if it is in a wide encoding.
    pub fn feed(&mut self, input: &[u8], out: &mut Vec<u8>) {
        let mut joined = std::mem::take(&mut self.held);
        let waiting = !joined.is_empty();
        joined.extend_from_slice(input);
        let mut rest = &joined[..];
        if self.encoding == DetectedEncoding::Unknown {
            self.encoding = recognise(rest, waiting);
            if let DetectedEncoding::Wide(wide) = self.encoding {
                log::debug!("the input is converted to UTF-8, because its first read is text in {wide:?}");
            }
            if self.is_transparent() {
                rest = rest.strip_prefix(UTF8_BOM).unwrap_or(rest);
            }
        }
        match self.encoding {
            DetectedEncoding::Unknown => {}
            DetectedEncoding::Transparent => return out.extend_from_slice(rest),
            DetectedEncoding::Wide(wide) => {
                wide.characters(&mut rest).for_each(|character| self.put(character, out))
            }
        }
        self.held = rest.to_vec();
    }

    fn put(&mut self, character: Option<char>, out: &mut Vec<u8>) {
        // Joining files leaves a mark at the start of later lines too.
        if character != Some(BOM) || self.mid_line {
            self.damaged |= character.is_none();
            self.mid_line = character != Some('\n');
            push(character.unwrap_or(char::REPLACEMENT_CHARACTER), out);
        }
    }

    /// Appends the bytes that are still held, as they are. They are often a line end that another program has added.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        let held = std::mem::take(&mut self.held);
        if self.encoding != DetectedEncoding::Unknown || !is_wide_bom(&held) {
            out.extend(held);
        }
    }
}

fn is_wide_bom(bytes: &[u8]) -> bool {
    WideEncoding::ALL.iter().any(|wide| wide.first(bytes) == Some((Some(BOM), bytes.len())))
}

/// The encoding of a stream that begins with `start`. `waiting` says that a BOM came in a read of its own, so that half
/// a character behind it is no sign of binary data.
fn recognise(start: &[u8], waiting: bool) -> DetectedEncoding {
    let before_first_character = |wide: &WideEncoding| {
        let mut rest = start;
        wide.characters(&mut rest).eq([Some(BOM)])
    };
    // Half of UTF-8's mark is half a character, which no server of text can be waiting for.
    let half_mark = start.len() < UTF8_BOM.len() && UTF8_BOM.starts_with(start);
    let undecided = |wide: &WideEncoding| waiting && before_first_character(wide);
    if half_mark || is_wide_bom(start) {
        return DetectedEncoding::Unknown;
    }
    match WideEncoding::ALL.into_iter().find(|wide| wide.fits(start)) {
        Some(wide) => DetectedEncoding::Wide(wide),
        None if WideEncoding::ALL.iter().any(undecided) => DetectedEncoding::Unknown,
        None => DetectedEncoding::Transparent,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "show é日😀\r\nend\n";

    fn forms(text: &str) -> [Vec<u8>; 5] {
        [
            text.into(),
            text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect(),
            text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect(),
        ]
    }

    fn streamed<'a>(reads: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
        let (mut decoder, mut out) = (BomDecoder::default(), Vec::new());
        reads.into_iter().for_each(|read| decoder.feed(read, &mut out));
        decoder.finish(&mut out);
        out
    }

    #[test]
    fn every_form_gives_the_clean_text() {
        let marked = |text| (format!("{BOM}{text}"), text);
        for (saved, clean) in [(TEXT.into(), TEXT), marked(TEXT), marked("你好"), marked("")] {
            for file in forms(&saved) {
                assert_eq!(decode_file(&file), clean.as_bytes(), "{file:x?}");
                assert_eq!(streamed([&file[..]]), clean.as_bytes(), "{file:x?}");
            }
        }
    }

    #[test]
    fn what_follows_a_mark_may_be_split_anywhere() {
        for (mark, text) in forms("\u{feff}").iter().zip(forms(TEXT)) {
            for size in 1..text.len() {
                let reads = [&mark[..]].into_iter().chain(text.chunks(size));
                assert_eq!(streamed(reads), TEXT.as_bytes(), "{mark:x?} {size}");
            }
        }
        assert_eq!(streamed(b"\xef\xbb\xbfok".chunks(1)), b"ok");
    }

    #[test]
    fn other_data_passes_at_once_and_unchanged() {
        let falling: Vec<u8> = (0..=255).rev().collect();
        let reads: [&[u8]; 15] = [
            b"a",
            b"\0",
            b"\xff",
            b"\xfe",
            b"a\0",
            b"\xff\xfd",
            b"\xff\xfe\x01",
            b"\xff\xfe\x01\n",
            b"\xff\xfe\"show ver\n",
            b"\xff\xfe\x01\xff\xfd\x03",
            b"a\0b\0c\0d\0",
            b"\r\0\r\0\r\0",
            b"\0user\0password\n\0",
            b"\0\x01\0\0\0\x06\0\n",
            &falling,
        ];
        for read in reads {
            let (mut decoder, mut out) = (BomDecoder::default(), Vec::new());
            decoder.feed(read, &mut out);
            assert_eq!((&out[..], decoder.is_transparent()), (read, true));
        }
    }

    #[test]
    fn nothing_is_dropped_from_damaged_text() {
        assert_eq!(streamed([&b"\xef\xbb"[..]]), b"\xef\xbb");
        assert_eq!(streamed([&b"\xff\xfea\0\n"[..]]), b"a\n");
        let (mut decoder, mut out) = (BomDecoder::default(), Vec::new());
        decoder.feed(b"\xff\xfea\0\0\xd8b\0", &mut out);
        assert_eq!((&out[..], decoder.is_damaged()), ("a\u{fffd}b".as_bytes(), true));
    }

    #[test]
    fn joined_files_lose_each_mark() {
        assert_eq!(streamed([&forms("\u{feff}a\n\u{feff}b\n")[1][..]]), b"a\nb\n");
    }
}
