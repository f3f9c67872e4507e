//! Valid blocks and frames with any content, written apart from the code that reads them.

use crc::{CRC_16_XMODEM, Crc};

fn with_crc(bytes: &[u8]) -> Vec<u8> {
    static CRC: Crc<u16> = Crc::<u16>::new(&CRC_16_XMODEM);
    [bytes, &CRC.checksum(bytes).to_be_bytes()].concat()
}

/// An XMODEM block with a CRC, filled up with `padding`.
pub fn block(number: u8, data: &[u8], padding: u8) -> Vec<u8> {
    let (start, size) = if data.len() > 128 { (2, 1024) } else { (1, 128) };
    let mut data = data.to_vec();
    data.resize(size, padding);
    [vec![start, number, !number], with_crc(&data)].concat()
}

/// A ZMODEM header in hex, without the XON that may follow.
pub fn header(kind: u8, value: u32) -> Vec<u8> {
    let bytes = with_crc(&[&[kind][..], &value.to_le_bytes()].concat());
    let digits: String = bytes.iter().map(|byte| format!("{byte:02x}")).collect();
    [b"**\x18B", digits.as_bytes(), b"\r\x8a"].concat()
}

/// A subpacket to follow such a header. `end` is a letter from `h` to `k`.
pub fn subpacket(data: &[u8], end: u8) -> Vec<u8> {
    let escape = |bytes: &[u8]| -> Vec<u8> {
        let form = |&byte: &u8| match byte {
            0x18 | 0x11 | 0x13 | 0x91 | 0x93 => vec![0x18, byte ^ 0x40],
            _ => vec![byte],
        };
        bytes.iter().flat_map(form).collect()
    };
    [escape(data), vec![0x18, end], escape(&with_crc(&[data, &[end]].concat())[data.len() + 1..])].concat()
}
