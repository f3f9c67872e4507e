//! Overwrites secrets in bytes that came from the server or go to it.

use crate::text::ansi::{AnsiScanner, AnsiToken};
use crate::text::is_utf8_continuation;
use memchr::memmem;
use std::collections::HashSet;
use std::ops::Range;

/// This many bytes of a secret in a row are hidden wherever they stand. A shorter run can occur in any text.
const REVEALING_LENGTH: usize = 4;
/// What line editors put where they have cut or folded a line.
const FOLD_MARKS: &[u8] = b"$<>\\";

/// Overwrites each occurrence of a secret in `bytes` with asterisks.
pub fn redact(bytes: &mut [u8], secrets: &[Vec<u8>]) {
    let original = bytes.to_vec();
    for secret in secrets {
        for start in memmem::find_iter(&original, secret) {
            bytes[start..start + secret.len()].fill(b'*');
        }
    }
}

/// Like [`redact`], and also hides the pieces of an echo that was wrapped, scrolled, cut or drawn again.
/// The length stays the same.
pub fn redact_wrapped(text: &[u8], secrets: &[Vec<u8>]) -> Vec<u8> {
    let mut shown = text.to_vec();
    redact(&mut shown, secrets);
    for secret in secrets {
        let marks: Vec<u8> = FOLD_MARKS.iter().copied().filter(|mark| !secret.contains(mark)).collect();
        let echo = Letters::of(text, &marks);
        let hidden = echo.pieces_of(&Letters::of(secret, &marks).bytes);
        for (&place, _) in echo.places.iter().zip(hidden).filter(|(_, hidden)| *hidden) {
            shown[character_at(text, place)].fill(b'*');
        }
    }
    shown
}

/// The bytes of the UTF-8 character that has a byte at `place`.
fn character_at(text: &[u8], place: usize) -> Range<usize> {
    let continues = |byte: &&u8| is_utf8_continuation(**byte) && !text[place].is_ascii();
    let before = text[..=place].iter().rev().take(3).take_while(continues).count();
    place.saturating_sub(before)..place + 1 + text[place + 1..].iter().take(3).take_while(continues).count()
}

/// Text in lower case, without what an echo may add to it: blanks, controls, escape sequences and fold marks.
#[derive(Default)]
struct Letters {
    bytes: Vec<u8>,
    /// The offset of each letter in the original text.
    places: Vec<usize>,
}

impl Letters {
    fn of(text: &[u8], marks: &[u8]) -> Self {
        let (mut letters, mut scanner) = (Self::default(), AnsiScanner::default());
        for (place, &byte) in text.iter().enumerate() {
            let mut outside = false;
            scanner.scan(&[byte], |piece| outside = matches!(piece, AnsiToken::Text(_)));
            if outside && byte != b' ' && !byte.is_ascii_control() && !marks.contains(&byte) {
                letters.bytes.push(byte.to_ascii_lowercase());
                letters.places.push(place);
            }
        }
        letters
    }

    /// The ranges of letters that were adjacent in the original text.
    fn words(&self) -> Vec<Range<usize>> {
        let runs = self.places.chunk_by(|a, b| a + 1 == *b);
        runs.scan(0, |end, run| Some(std::mem::replace(end, *end + run.len())..*end)).collect()
    }

    /// For each letter, whether it is part of an echo of `secret`.
    fn pieces_of(&self, secret: &[u8]) -> Vec<bool> {
        let mut hidden = vec![false; self.bytes.len()];
        let size = REVEALING_LENGTH.min(secret.len());
        if size == 0 {
            return hidden;
        }
        let revealing: HashSet<&[u8]> = secret.windows(size).collect();
        for (start, _) in self.bytes.windows(size).enumerate().filter(|(_, run)| revealing.contains(run)) {
            hidden[start..start + size].fill(true);
        }
        // A run of fewer bytes is hidden only next to a hidden one, so the words are visited in both directions.
        let words = self.words();
        for index in (0..words.len()).chain((0..words.len()).rev()) {
            let Range { start, end } = words[index];
            if !hidden[start..end].contains(&false) {
                continue;
            }
            let is_piece = |other: Option<&Range<usize>>, edge: usize| {
                other.is_some_and(|other| {
                    hidden[edge] && memmem::find(&self.bytes[other.clone()], secret).is_none()
                })
            };
            let beside = is_piece(words[..index].last(), start.saturating_sub(1))
                || is_piece(words.get(index + 1), end);
            let shortest = if beside { 1 } else { REVEALING_LENGTH - 1 };
            let word = &self.bytes[start..end];
            if (shortest..REVEALING_LENGTH).contains(&word.len()) && memmem::find(secret, word).is_some() {
                hidden[start..end].fill(true);
            }
            for length in shortest..REVEALING_LENGTH.min(word.len()) {
                let (head, tail) = (&word[..length], &word[word.len() - length..]);
                if secret.ends_with(head) {
                    hidden[start..start + length].fill(true);
                }
                if secret.starts_with(tail) || (length > 1 && beside && secret.ends_with(tail)) {
                    hidden[end - length..end].fill(true);
                }
            }
        }
        hidden
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SECRET: &str = "correcthorsebattery";

    fn shown(text: &str, secret: &str) -> String {
        String::from_utf8(redact_wrapped(text.as_bytes(), &[secret.into()])).unwrap()
    }

    #[test]
    fn an_exact_echo_gives_an_asterisk_for_each_byte_and_spares_the_rest() {
        assert_eq!(shown("a correcthorsebattery or Enter", SECRET), "a ******************* or Enter");
        assert_eq!(shown("pw: a b\r\n", "a b"), "pw: ***\r\n");
        assert_eq!(shown("text", " "), "text");
    }

    #[test]
    fn an_echo_is_hidden_wherever_it_is_folded() {
        for fold in [" \r", "\r\n", "\x1b[K\r\n> ", "\\\r\n", " \x08", "$\x08\x08\x08$"] {
            for width in 1..SECRET.len() {
                let folded = |text: &str| {
                    let rows: Vec<_> = text.as_bytes().chunks(width).map(String::from_utf8_lossy).collect();
                    format!("sw1#{}\r\n% Bad", rows.join(fold))
                };
                assert_eq!(shown(&folded(SECRET), SECRET), folded(&"*".repeat(SECRET.len())));
            }
        }
    }

    #[test]
    fn an_echo_is_hidden_when_it_is_scrolled_cut_or_drawn_again() {
        let cases = [
            ("sw1#corr\rsw1#$rsebattery", "sw1#****\rsw1#$**********"),
            ("sw1#co\x08\x08$orrecth", "sw1#**\x08\x08$*******"),
            ("key correcth...", "key ********..."),
            ("key=cor", "key=***"),
            ("c\rco\rcor\rcorr", "*\r**\r***\r****"),
            ("correcthorsebatter\rry", "******************\r**"),
            ("correcthorsebatte\r\nsw1#ry", "*****************\r\nsw1#**"),
            ("CORRECTHORSE?", "************?"),
        ];
        for (echo, expected) in cases {
            assert_eq!(shown(echo, SECRET), expected);
        }
        assert_eq!(shown("pa$ \r$wörd", "pa$$wörd"), "*** \r******");
    }
}
