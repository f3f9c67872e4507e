//! A block on the wire: its start, its number and that number's complement, the data, and a check.

use crate::transfer::codes::CRC16;

pub const SOH: u8 = 0x01;
pub const STX: u8 = 0x02;
pub const EOT: u8 = 0x04;
pub const ACK: u8 = 0x06;
pub const NAK: u8 = 0x15;
/// Fills the last block of a file.
pub const SUB: u8 = 0x1a;
/// A receiver's opening request for blocks with CRCs. NAK in its place asks for checksums.
pub const WANT_CRC: u8 = b'C';

pub const SHORT_BLOCK: usize = 128;
pub const LONG_BLOCK: usize = 1024;
/// SOH or STX, the block's number, and its complement.
const HEAD_LENGTH: usize = 3;
/// The length of a long block with its head and CRC.
pub const MAX_BLOCK_LENGTH: usize = HEAD_LENGTH + LONG_BLOCK + 2;

/// What a block ends in: a checksum of one byte, or a CRC of two.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BlockCheck {
    Sum,
    Crc,
}

impl BlockCheck {
    /// The byte with which a receiver asks for this check.
    pub fn request(self) -> u8 {
        if self == Self::Crc { WANT_CRC } else { NAK }
    }

    fn width(self) -> usize {
        if self == Self::Crc { 2 } else { 1 }
    }

    /// The check of `data`, in the first `width` bytes.
    fn of(self, data: &[u8]) -> [u8; 2] {
        match self {
            Self::Sum => [data.iter().fold(0, |sum, byte| byte.wrapping_add(sum)), 0],
            Self::Crc => CRC16.checksum(data).to_be_bytes(),
        }
    }
}

/// A whole block. The length of `data` must be `SHORT_BLOCK` or `LONG_BLOCK`.
pub fn encode(number: u8, data: &[u8], check: BlockCheck) -> Vec<u8> {
    let start = if data.len() == LONG_BLOCK { STX } else { SOH };
    [&[start, number, !number], data, &check.of(data)[..check.width()]].concat()
}

/// What stands at the start of the received bytes.
pub enum ParsedBlock<'a> {
    NoBlock,
    Unfinished,
    Damaged,
    Block { number: u8, data: &'a [u8], length: usize },
}

/// Reads the block at the start of `bytes`.
pub fn parse(bytes: &[u8], check: BlockCheck) -> ParsedBlock<'_> {
    let (size, number) = match *bytes {
        [SOH, number, complement, ..] if number == !complement => (SHORT_BLOCK, number),
        [STX, number, complement, ..] if number == !complement => (LONG_BLOCK, number),
        [SOH | STX] | [SOH | STX, _] => return ParsedBlock::Unfinished,
        _ => return ParsedBlock::NoBlock,
    };
    let length = HEAD_LENGTH + size + check.width();
    match bytes.get(HEAD_LENGTH..length).map(|body| body.split_at(size)) {
        Some((data, sum)) if check.of(data).starts_with(sum) => ParsedBlock::Block { number, data, length },
        Some(_) => ParsedBlock::Damaged,
        None => ParsedBlock::Unfinished,
    }
}
