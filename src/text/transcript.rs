//! Turns terminal output into the lines that a reader saw: no escape sequences, erasures applied.

use crate::text::ansi::{AnsiScanner, AnsiToken, numbers};
use crate::text::{BS, CR, DEL, LF, NUL, is_utf8_continuation};

/// A line of this many characters is written out unfinished.
const LINE_LIMIT: usize = 64 * 1024;
/// Characters are deleted only from lines of a length that someone might edit, since each deletion moves the rest.
const EDITED_LINE: usize = 4096;

/// After a CR, this ends the line of a ZMODEM offer. It starts no character in UTF-8.
const HIGH_LF: u8 = LF | 0x80;

#[derive(Default)]
pub struct Transcript {
    scanner: AnsiScanner,
    line: Line,
}

/// Nearly every line is only ever added to, so it is kept as its bytes until something goes back into it.
#[derive(Default)]
struct Line {
    plain: Vec<u8>,
    /// A CR has followed `plain`.
    returned: bool,
    edited: Option<Cells>,
}

#[derive(Default)]
struct Cells {
    /// The bytes of each character, padded with zeros.
    cells: Vec<[u8; 4]>,
    cursor: usize,
    overwritten: bool,
}

impl Transcript {
    /// Passes each finished line, with its LF, to `emit`.
    pub fn feed(&mut self, text: &[u8], mut emit: impl FnMut(&[u8])) {
        let line = &mut self.line;
        self.scanner.scan(text, |piece| match piece {
            AnsiToken::Text(text) => line.write(text, &mut emit),
            AnsiToken::Control(b"" | b"0", b'K') if line.edited.is_none() => line.erase_to_end(),
            AnsiToken::Control(parameters, action @ (b'K' | b'D' | b'P' | b'C')) => {
                line.cells().control(numbers(parameters).next().unwrap_or(0).into(), action)
            }
            _ => {}
        });
    }

    /// Appends the finished lines to `out`.
    pub fn feed_into(&mut self, text: &[u8], out: &mut Vec<u8>) {
        out.reserve(text.len());
        self.feed(text, |line| out.extend_from_slice(line));
    }

    /// Passes on the unfinished line, if there is one.
    pub fn finish(&mut self, emit: impl FnOnce(&[u8])) {
        if !self.line.cells().cells.is_empty() {
            self.line.end(emit);
        }
    }
}

impl Line {
    fn write(&mut self, mut text: &[u8], emit: &mut impl FnMut(&[u8])) {
        while let Some((&byte, rest)) = text.split_first() {
            if self.edited.is_none() && !self.returned {
                let room = LINE_LIMIT - 1 - self.plain.len();
                let run = before_control(&text[..text.len().min(room)]);
                if run > 0 {
                    self.plain.extend_from_slice(&text[..run]);
                    text = &text[run..];
                    continue;
                }
            }
            text = rest;
            match byte {
                LF => self.end(&mut *emit),
                HIGH_LF if self.is_back_at_start() => self.end(&mut *emit),
                CR if self.edited.is_none() => self.returned = !self.plain.is_empty(),
                NUL if self.edited.is_none() => {}
                b'\t' if self.edited.is_none() && !self.returned && self.plain.len() < LINE_LIMIT - 1 => {
                    self.plain.push(byte)
                }
                _ => {
                    if self.cells().cells.len() >= LINE_LIMIT && !is_utf8_continuation(byte) {
                        self.end(&mut *emit);
                    }
                    self.cells().put(byte);
                }
            }
        }
    }

    fn is_back_at_start(&self) -> bool {
        self.edited.as_ref().map_or(self.returned, |line| line.cursor == 0 && !line.cells.is_empty())
    }

    fn erase_to_end(&mut self) {
        if std::mem::take(&mut self.returned) {
            self.plain.clear();
        }
    }

    fn cells(&mut self) -> &mut Cells {
        self.edited.get_or_insert_with(|| {
            let mut cells = Cells::default();
            self.plain.drain(..).chain(self.returned.then_some(CR)).for_each(|byte| cells.put(byte));
            cells
        })
    }

    fn end(&mut self, emit: impl FnOnce(&[u8])) {
        if let Some(cells) = self.edited.take() {
            cells.write_to(&mut self.plain);
        }
        self.plain.push(LF);
        emit(&self.plain);
        self.plain.clear();
        self.returned = false;
    }
}

/// How many bytes come before the first control character. Eight are tested at a time.
fn before_control(text: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 255;
    let (words, rest) = text.as_chunks();
    for (index, &word) in words.iter().enumerate() {
        let word = u64::from_le_bytes(word);
        // Adding 1 in seven bits turns DEL into 0 and the other controls into 1 to 32.
        let shifted = ((word & (ONES * 0x7f)) + ONES) & (ONES * 0x7f);
        let controls = !((shifted + ONES * (0x80 - 33)) | word) & (ONES * 0x80);
        if controls != 0 {
            return index * 8 + controls.trailing_zeros() as usize / 8;
        }
    }
    words.len() * 8 + rest.iter().take_while(|byte| !byte.is_ascii_control()).count()
}

impl Cells {
    fn put(&mut self, byte: u8) {
        match byte {
            CR => self.cursor = 0,
            BS | DEL => self.cursor = self.cursor.saturating_sub(1),
            _ if byte.is_ascii_control() && byte != b'\t' => {}
            _ if is_utf8_continuation(byte) && self.extend_last(byte) => {}
            _ => {
                match self.cells.get_mut(self.cursor) {
                    Some(cell) => (*cell, self.overwritten) = ([byte, 0, 0, 0], true),
                    None => self.cells.push([byte, 0, 0, 0]),
                }
                self.cursor += 1;
            }
        }
    }

    fn extend_last(&mut self, byte: u8) -> bool {
        let last = self.cursor.checked_sub(1).map(|index| &mut self.cells[index]);
        let room =
            last.filter(|cell| !cell[0].is_ascii()).and_then(|cell| cell.iter_mut().find(|slot| **slot == 0));
        room.map(|slot| *slot = byte).is_some()
    }

    /// The sequences with which shells and pagers change the current line.
    fn control(&mut self, number: usize, action: u8) {
        let count = number.clamp(1, 256);
        match (action, number) {
            (b'K', 0) => self.cells.truncate(self.cursor),
            (b'K', 2) => *self = Self::default(),
            (b'D', _) => self.cursor = self.cursor.saturating_sub(count),
            (b'P', _) if self.cells.len() <= EDITED_LINE => {
                _ = self.cells.drain(self.cursor..(self.cursor + count).min(self.cells.len()))
            }
            (b'C', _) => {
                self.cursor = (self.cursor + count).min(LINE_LIMIT.max(self.cursor));
                self.cells.resize(self.cells.len().max(self.cursor), [b' ', 0, 0, 0]);
            }
            _ => {}
        }
    }

    fn write_to(&self, text: &mut Vec<u8>) {
        text.extend(self.cells.as_flattened().iter().filter(|&&byte| byte != 0));
        // Erasing is done by writing spaces.
        if self.overwritten {
            text.truncate(text.trim_ascii_end().len());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::{cuts, seeded, split};
    use proptest::prelude::*;

    fn logged<'a>(reads: impl IntoIterator<Item = &'a [u8]>) -> Vec<u8> {
        let (mut transcript, mut log) = (Transcript::default(), Vec::new());
        reads.into_iter().for_each(|read| transcript.feed_into(read, &mut log));
        transcript.finish(|line| log.extend_from_slice(line));
        log
    }

    #[test]
    fn the_log_holds_what_the_reader_saw_at_any_split() {
        let text = "one  \r\n\x1b[1mtw\x08wö\x1b[0m\r\r\n--More--\r        \ra\tb\n\nlast".as_bytes();
        for size in 1..text.len() {
            assert_eq!(logged(text.chunks(size)), "one  \ntwö\na\tb\n\nlast\n".as_bytes());
        }
    }

    #[test]
    fn an_offer_of_files_has_a_line_of_its_own() {
        assert_eq!(logged([&b"**\x18B00000000000000\r\x8a\x11done\r\n"[..]]), b"**B00000000000000\ndone\n");
    }

    #[test]
    fn an_endless_line_is_written_in_parts() {
        let log = logged([&vec![b'x'; 2 * LINE_LIMIT + 1][..]]);
        let lengths: Vec<_> = log.split(|&byte| byte == LF).map(<[u8]>::len).collect();
        assert_eq!(lengths, [LINE_LIMIT, LINE_LIMIT, 1, 0]);
    }

    #[test]
    fn every_control_character_ends_a_run() {
        for (byte, place) in (0..=255u8).flat_map(|byte| (0..11).map(move |place| (byte, place))) {
            let mut text = *b"~ \xff\x80~ \x9f\xa0~ a";
            text[place] = byte;
            assert_eq!(before_control(&text), if byte.is_ascii_control() { place } else { text.len() });
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        /// Erasing an empty line changes nothing, but takes the line off the short way.
        #[test]
        fn the_short_way_gives_what_the_long_way_gives(
            text in prop::collection::vec(prop_oneof![
                9 => prop::sample::select(&b"aaab  \t\r\r\n\x08\x7f\0\xe6\x97\xa5"[..]).prop_map(|byte| vec![byte]),
                1 => Just(b"\x1b[K".to_vec()),
            ], 0..80).prop_map(|pieces| pieces.concat()),
            cuts in cuts(),
        ) {
            let long_way = text.split_inclusive(|&byte| byte == LF).flat_map(|line| [b"\x1b[2K", line]);
            prop_assert_eq!(logged(split(&text, &cuts)), logged(long_way));
        }
    }
}
