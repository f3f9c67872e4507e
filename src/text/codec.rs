//! Converts between the user's UTF-8 and the server's encoding, for `--encoding`.

use super::iso2022::Iso2022Decoder;
use super::{ESC, unfinished_utf8};
use encoding_rs::{CoderResult, EncoderResult};

/// Bytes 128 to 255 of code page 437. The rest is ASCII, so that control codes keep working.
const CP437_HIGH: &str = concat!(
    "ÇüéâäàåçêëèïîìÄÅÉæÆôöòûùÿÖÜ¢£¥₧ƒ",
    "áíóúñÑªº¿⌐¬½¼¡«»░▒▓│┤╡╢╖╕╣║╗╝╜╛┐",
    "└┴┬├─┼╞╟╚╔╩╦╠═╬╧╨╤╥╙╘╒╓╫╪┘┌█▄▌▐▀",
    "αßΓπΣσµτΦΘΩδ∞φε∩≡±≥≤⌠⌡÷≈°∙·√ⁿ²■\u{a0}",
);

/// Usual spellings, without separators, that the WHATWG labels of `encoding_rs` lack.
const ALIASES: [(&str, &str); 9] = [
    ("cp874", "windows-874"),
    ("cp932", "shift_jis"),
    ("cp936", "gbk"),
    ("cp949", "euc-kr"),
    ("cp950", "big5"),
    ("iso2022jp", "iso-2022-jp"),
    ("latin9", "iso-8859-15"),
    ("macroman", "macintosh"),
    ("uhc", "euc-kr"),
];

/// An encoding other than UTF-8 that a server may use.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Cp437,
    /// True ISO 8859-1; `encoding_rs` takes that name for windows-1252.
    Latin1,
    /// One of the web's encodings, which `encoding_rs` converts.
    Whatwg(&'static encoding_rs::Encoding),
}

impl Encoding {
    /// Whether `name` is a spelling of UTF-8, which needs no conversion.
    pub fn is_utf8(name: &[u8]) -> bool {
        normalise_name(name) == "utf8"
    }

    /// Looks a name up; the error says what was expected.
    pub fn find(name: &[u8]) -> Result<Self, &'static str> {
        let key = normalise_name(name);
        match key.as_str() {
            "cp437" | "ibm437" | "437" | "oem437" | "dos" | "pc8" | "cspc8codepage437" => {
                return Ok(Self::Cp437);
            }
            "latin1" | "iso88591" | "l1" | "cp819" | "ibm819" | "iso885911987" => return Ok(Self::Latin1),
            _ => {}
        }
        let found = encoding_rs::Encoding::for_label(name).or_else(|| by_normalised_name(&key));
        match found.ok_or("an encoding such as cp437, latin1, gbk, big5, shift_jis, euc-kr or koi8-r")? {
            encoding if encoding.output_encoding() == encoding => Ok(Self::Whatwg(encoding)),
            _ => Err("an encoding in which ASCII stands for itself"),
        }
    }

    /// The encoding's usual name.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cp437 => "CP437",
            Self::Latin1 => "ISO-8859-1",
            Self::Whatwg(encoding) => encoding.name(),
        }
    }

    /// The characters of bytes 128 to 255, for the encodings that we convert ourselves.
    fn high_half(self) -> Vec<char> {
        if self == Self::Cp437 { CP437_HIGH.chars().collect() } else { ('\u{80}'..='\u{ff}').collect() }
    }
}

/// `name` in lower case and without separators.
fn normalise_name(name: &[u8]) -> String {
    let kept = name.iter().filter(|byte| byte.is_ascii_alphanumeric());
    kept.map(|byte| char::from(byte.to_ascii_lowercase())).collect()
}

fn by_normalised_name(key: &str) -> Option<&'static encoding_rs::Encoding> {
    let alias = ALIASES.iter().find(|alias| alias.0 == key).map(|alias| alias.1.to_string());
    let windows = key.strip_prefix("win").map(|page| format!("windows-{page}"));
    let hyphenated = (1..key.len().min(16)).map(|at| format!("{}-{}", &key[..at], &key[at..]));
    let mut labels = alias.into_iter().chain([key.to_string()]).chain(windows).chain(hyphenated);
    labels.find_map(|label| encoding_rs::Encoding::for_label(label.as_bytes()))
}

/// Turns the server's bytes into UTF-8, however they are split.
pub enum CharsetDecoder {
    /// A single-byte encoding, with the characters of bytes 128 to 255.
    Table(Vec<char>),
    Whatwg(encoding_rs::Decoder),
    Iso2022(Iso2022Decoder),
}

impl CharsetDecoder {
    pub fn new(encoding: Encoding) -> Self {
        match encoding {
            Encoding::Whatwg(encoding) if encoding == encoding_rs::ISO_2022_JP => {
                Self::Iso2022(Iso2022Decoder::default())
            }
            Encoding::Whatwg(encoding) => Self::Whatwg(encoding.new_decoder_without_bom_handling()),
            _ => Self::Table(encoding.high_half()),
        }
    }

    /// Forgets half a character, for when the output that held its rest has been discarded.
    pub fn reset(&mut self) {
        match self {
            Self::Table(_) => {}
            Self::Whatwg(decoder) => *decoder = decoder.encoding().new_decoder_without_bom_handling(),
            Self::Iso2022(decoder) => *decoder = Iso2022Decoder::default(),
        }
    }

    /// Whether decoding would leave `bytes` as they are, so that it can be skipped.
    #[inline]
    pub fn passes_unchanged(&self, bytes: &[u8]) -> bool {
        let between_characters = match self {
            Self::Table(_) => true,
            Self::Whatwg(decoder) => decoder.latin1_byte_compatible_up_to(&[]).is_some(),
            Self::Iso2022(decoder) => decoder.is_in_ascii() && memchr::memchr(ESC, bytes).is_none(),
        };
        between_characters && bytes.is_ascii()
    }

    /// Appends the text of `bytes`. If they are the `last`, half a character becomes U+FFFD.
    pub fn decode(&mut self, mut bytes: &[u8], last: bool, text: &mut String) {
        match self {
            Self::Table(high) => text.extend(bytes.iter().map(|&byte| match byte.checked_sub(128) {
                Some(index) => high[usize::from(index)],
                None => char::from(byte),
            })),
            Self::Whatwg(decoder) => loop {
                text.reserve(bytes.len() * 3 + 16);
                let (result, read, _) = decoder.decode_to_string(bytes, text, last);
                bytes = &bytes[read..];
                if result == CoderResult::InputEmpty {
                    break;
                }
            },
            Self::Iso2022(decoder) => decoder.decode(bytes, last, text),
        }
        if last {
            self.reset();
        }
    }
}

enum EncoderBackend {
    Table(Vec<char>),
    Whatwg(encoding_rs::Encoder),
}

/// Turns the user's UTF-8 into the server's encoding, however it is split.
pub struct CharsetEncoder {
    backend: EncoderBackend,
    /// The start of a character whose rest has not come yet.
    pub unfinished: Vec<u8>,
}

impl CharsetEncoder {
    pub fn new(encoding: Encoding) -> Self {
        let backend = match encoding {
            Encoding::Whatwg(encoding) => EncoderBackend::Whatwg(encoding.new_encoder()),
            _ => EncoderBackend::Table(encoding.high_half()),
        };
        Self { backend, unfinished: Vec::new() }
    }

    /// Appends `input` in the server's encoding, and returns the characters that the encoding lacks. Bytes that are not
    /// UTF-8 pass as they are: they are most likely in that encoding already.
    pub fn encode(&mut self, input: &[u8], out: &mut Vec<u8>) -> Vec<char> {
        let mut input = [&self.unfinished, input].concat();
        self.unfinished = input.split_off(input.len() - unfinished_utf8(&input));
        let mut refused = Vec::new();
        for chunk in input.utf8_chunks() {
            for c in chunk.valid().chars() {
                if !self.put(c, out) {
                    refused.push(c);
                }
            }
            out.extend_from_slice(chunk.invalid());
        }
        refused
    }

    /// Appends one character. Returns false if the encoding lacks it.
    fn put(&mut self, c: char, out: &mut Vec<u8>) -> bool {
        let encoded = match &mut self.backend {
            EncoderBackend::Table(_) if c.is_ascii() => false,
            EncoderBackend::Table(high) => {
                let byte = (128..=255).zip(high).find_map(|(byte, known)| (*known == c).then_some(byte));
                out.extend(byte);
                byte.is_some()
            }
            EncoderBackend::Whatwg(encoder) => {
                let mut room = [0; 16];
                let (result, _, written) = encoder.encode_from_utf8_without_replacement(
                    c.encode_utf8(&mut [0; 4]),
                    &mut room,
                    false,
                );
                out.extend_from_slice(&room[..written]);
                result == EncoderResult::InputEmpty
            }
        };
        // This also passes ESC, SI and SO, which ISO-2022-JP's encoder keeps for itself.
        if !encoded && c.is_ascii() {
            out.push(c as u8);
        }
        encoded || c.is_ascii()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoder(name: &str) -> CharsetDecoder {
        CharsetDecoder::new(Encoding::find(name.as_bytes()).unwrap())
    }

    #[test]
    fn skipping_what_passes_unchanged_gives_the_same_text_at_any_split() {
        let cases: [(&str, &[u8], &str); 4] = [
            ("cp437", b"ab\xb0cd", "ab░cd"),
            ("gbk", b"ab\x81\x40cd\x81\x30\x81\x30e", "ab丂cd\u{80}e"),
            ("shift_jis", b"a\x83\x41b", "aアb"),
            ("iso-2022-jp", b"a\x1b$B$\"$$\x1b(Bb", "aあいb"),
        ];
        for (name, bytes, expected) in cases {
            for size in 1..bytes.len() {
                let (mut decoder, mut text) = (decoder(name), String::new());
                assert!(decoder.passes_unchanged(b"plain\r\n"));
                for chunk in bytes.chunks(size) {
                    if decoder.passes_unchanged(chunk) {
                        text.push_str(str::from_utf8(chunk).unwrap());
                    } else {
                        decoder.decode(chunk, false, &mut text);
                    }
                }
                assert_eq!(text, expected);
            }
        }
    }

    #[test]
    fn a_reset_forgets_half_a_character() {
        for (name, half) in [("gbk", &b"\x81"[..]), ("iso-2022-jp", b"\x1b$B$")] {
            let (mut decoder, mut text) = (decoder(name), String::new());
            decoder.decode(half, false, &mut text);
            decoder.reset();
            decoder.decode(b"ok", true, &mut text);
            assert_eq!(text, "ok");
        }
    }

    #[test]
    fn an_arrow_key_after_japanese_text_is_sent_in_ascii() {
        let mut sent = Vec::new();
        CharsetEncoder::new(Encoding::Whatwg(encoding_rs::ISO_2022_JP))
            .encode("あ\x1b[A".as_bytes(), &mut sent);
        assert_eq!(sent, b"\x1b$B$\"\x1b(B\x1b[A");
    }
}
