//! The hex dump of `--hex`, laid out as `hexdump -C` does it.

const ROW: usize = 16;
const DIGITS: &[u8; 16] = b"0123456789abcdef";

/// Formats a stream as rows of hexadecimal bytes. Rows end in CR LF, like the server's own lines.
#[derive(Default)]
pub struct HexDump {
    offset: u64,
}

impl HexDump {
    /// Appends the rows for `data`. Nothing is held back: a read that does not fill its last row leaves that row short.
    pub fn feed(&mut self, data: &[u8], out: &mut Vec<u8>) {
        for row in data.chunks(ROW) {
            self.write_offset(out);
            let mut columns = [b' '; 3 * ROW + 4];
            for (index, &byte) in row.iter().enumerate() {
                let at = 2 + 3 * index + index / 8;
                columns[at..at + 2].copy_from_slice(&digits(byte));
            }
            out.extend_from_slice(&columns);
            out.push(b'|');
            out.extend(row.iter().map(|&byte| if matches!(byte, b' '..=b'~') { byte } else { b'.' }));
            out.extend_from_slice(b"|\r\n");
            self.offset += row.len() as u64;
        }
    }

    /// Ends a dump that is not empty with a row that gives its length. The next dump starts at offset zero.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        if self.offset > 0 {
            self.write_offset(out);
            out.extend_from_slice(b"\r\n");
        }
        self.offset = 0;
    }

    fn write_offset(&self, out: &mut Vec<u8>) {
        let unused = (self.offset.leading_zeros() as usize / 4).min(8);
        out.extend_from_slice(&self.offset.to_be_bytes().map(digits).as_flattened()[unused..]);
    }
}

/// A byte in hexadecimal.
pub fn digits(byte: u8) -> [u8; 2] {
    [byte >> 4, byte & 15].map(|half| DIGITS[usize::from(half)])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_read_is_shown_at_once_and_the_offsets_go_on() {
        let (mut dump, mut out) = (HexDump::default(), Vec::new());
        dump.feed(b"login: \x1b[0m\xff\0\r\nab", &mut out);
        dump.feed(b"c", &mut out);
        dump.finish(&mut out);
        dump.finish(&mut out);
        let expected = [
            "00000000  6c 6f 67 69 6e 3a 20 1b  5b 30 6d ff 00 0d 0a 61  |login: .[0m....a|\r\n",
            "00000010  62                                                |b|\r\n",
            "00000011  63                                                |c|\r\n",
            "00000012\r\n",
        ];
        assert_eq!(String::from_utf8(out).unwrap(), expected.concat());
    }

    #[test]
    fn every_byte_can_be_read_back_at_any_split() {
        let data: Vec<u8> = (0..=255).collect();
        for size in 1..40 {
            let (mut dump, mut out) = (HexDump::default(), Vec::new());
            data.chunks(size).for_each(|chunk| dump.feed(chunk, &mut out));
            let pairs = str::from_utf8(&out).unwrap().lines().flat_map(|row| row[8..60].split_whitespace());
            assert_eq!(pairs.map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect::<Vec<_>>(), data);
        }
    }
}
