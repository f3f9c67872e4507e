//! ZMODEM's headers and data subpackets, and how they are written.

use crate::text::{CR, LF, NUL};
use crate::transfer::codes::{CAN, CRC16, CRC32, XOFF, XON};

pub const ZPAD: u8 = b'*';
pub const ZDLE: u8 = CAN;
pub const ZBIN: u8 = b'A';
pub const ZHEX: u8 = b'B';
pub const ZBIN32: u8 = b'C';
/// After ZDLE, these stand for 0x7f and 0xff.
pub const ZRUB0: u8 = b'l';
pub const ZRUB1: u8 = b'm';
/// The bit that ZDLE flips in the byte after it.
pub const ESCAPE_BIT: u8 = 0x40;
/// The digits of a hex header: its type, four bytes and a CRC.
pub const HEX_DIGITS: usize = 14;
/// The longest subpacket that every receiver takes.
pub const MAX_SENT_SUBPACKET: usize = 1024;

/// Whether `byte` is XON or XOFF. A sender always escapes those, so a bare one was added by the link.
pub fn is_flow_control(byte: u8) -> bool {
    matches!(byte & 0x7f, XON | XOFF)
}

/// The first byte of a header. The constants have the reference's names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameType(u8);

pub const ZRQINIT: FrameType = FrameType(0);
pub const ZRINIT: FrameType = FrameType(1);
pub const ZSINIT: FrameType = FrameType(2);
pub const ZACK: FrameType = FrameType(3);
pub const ZFILE: FrameType = FrameType(4);
pub const ZSKIP: FrameType = FrameType(5);
pub const ZNAK: FrameType = FrameType(6);
pub const ZABORT: FrameType = FrameType(7);
pub const ZFIN: FrameType = FrameType(8);
pub const ZRPOS: FrameType = FrameType(9);
pub const ZDATA: FrameType = FrameType(10);
pub const ZEOF: FrameType = FrameType(11);
pub const ZFERR: FrameType = FrameType(12);
pub const ZCRC: FrameType = FrameType(13);
pub const ZCHALLENGE: FrameType = FrameType(14);
pub const ZCAN: FrameType = FrameType(16);
pub const ZFREECNT: FrameType = FrameType(17);
pub const ZCOMMAND: FrameType = FrameType(18);

bitflags::bitflags! {
    /// The flags in ZRINIT's value. Its low 16 bits are the size of the receiver's buffer, or 0 for no limit.
    #[derive(Clone, Copy)]
    pub struct ReceiverCapabilities: u32 {
        /// It can send and receive at once.
        const CANFDX = 0x01 << 24;
        /// It can receive while it writes to its disk.
        const CANOVIO = 0x02 << 24;
        /// It takes 32-bit CRCs.
        const CANFC32 = 0x20 << 24;
        /// It wants every control character escaped.
        const ESCCTL = 0x40 << 24;
    }
}

/// ZFILE's value: no conversion, and the receiver's own rule for a file that exists.
pub const ZCBIN: u32 = 1 << 24;

/// How a subpacket ends.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(u8)]
pub enum SubpacketEnd {
    /// ZCRCE: a header follows.
    Last = b'h',
    /// ZCRCG: more subpackets follow.
    More = b'i',
    /// ZCRCQ: more follows, and a ZACK is wanted.
    Query = b'j',
    /// ZCRCW: the sender waits for an answer.
    Wait = b'k',
}

impl SubpacketEnd {
    pub fn from_byte(byte: u8) -> Option<Self> {
        [Self::Last, Self::More, Self::Query, Self::Wait].into_iter().find(|&end| end as u8 == byte)
    }

    /// Whether a header comes next, and not another subpacket.
    pub fn closes_frame(self) -> bool {
        matches!(self, Self::Last | Self::Wait)
    }
}

/// The CRC of a header and of the subpackets that follow it.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum FrameCrc {
    #[default]
    Crc16,
    Crc32,
}

impl FrameCrc {
    /// The CRC's length in bytes.
    pub fn width(self) -> usize {
        if self == Self::Crc32 { 4 } else { 2 }
    }

    /// The CRC of `data` and then `end`, as it is sent, in the first `width` bytes.
    pub fn of(self, data: &[u8], end: &[u8]) -> [u8; 4] {
        if self == Self::Crc32 {
            let mut digest = CRC32.digest();
            digest.update(data);
            digest.update(end);
            return digest.finalize().to_le_bytes();
        }
        let mut digest = CRC16.digest();
        digest.update(data);
        digest.update(end);
        (u32::from(digest.finalize()) << 16).to_be_bytes()
    }
}

/// The start of a frame. Only ZSINIT, ZFILE and ZDATA are followed by subpackets.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FrameHeader {
    pub kind: FrameType,
    /// A position in the file, or flags.
    pub value: u32,
}

impl FrameHeader {
    /// Reads a header's five bytes and their CRC. Returns `None` if the CRC is wrong.
    pub fn decode(bytes: &[u8], check: FrameCrc) -> Option<Self> {
        let (body @ &[kind, a, b, c, d], sum) = bytes.split_first_chunk()?;
        let header = Self { kind: FrameType(kind), value: u32::from_le_bytes([a, b, c, d]) };
        (check.of(body, &[])[..check.width()] == *sum).then_some(header)
    }

    pub fn decode_hex(digits: &[u8]) -> Option<Self> {
        let digit = |byte: u8| char::from(byte & 0x7f).to_digit(16);
        let pairs =
            digits.as_chunks().0.iter().map(|&[high, low]| Some((digit(high)? << 4 | digit(low)?) as u8));
        Self::decode(&pairs.collect::<Option<Vec<_>>>()?, FrameCrc::Crc16)
    }

    fn encode(self, check: FrameCrc) -> Vec<u8> {
        let body = [&[self.kind.0][..], &self.value.to_le_bytes()].concat();
        [&body, &check.of(&body, &[])[..check.width()]].concat()
    }
}

/// Appends a header in hexadecimal, the form that passes any link.
pub fn write_hex_header(kind: FrameType, value: u32, out: &mut Vec<u8>) {
    out.extend([ZPAD, ZPAD, ZDLE, ZHEX]);
    for byte in (FrameHeader { kind, value }).encode(FrameCrc::Crc16) {
        out.extend([byte >> 4, byte & 0xf].map(|digit| b"0123456789abcdef"[usize::from(digit)]));
    }
    out.extend([CR, LF | 0x80]);
    // XON undoes an XOFF made by noise. After ZACK it would disturb the stream, and after ZFIN reach a shell.
    out.extend((kind != ZACK && kind != ZFIN).then_some(XON));
}

/// Writes binary headers and subpackets in the form that the receiver has asked for.
pub struct FrameWriter {
    pub check: FrameCrc,
    escapes_controls: bool,
    /// For each byte, what is sent for it: one byte and a zero, or ZDLE and another.
    escape_table: [[u8; 2]; 256],
}

impl FrameWriter {
    /// A writer that escapes only what flow control, Telnet or a terminal server would act on.
    pub fn new(check: FrameCrc) -> Self {
        const DLE: u8 = 0x10;
        const TELNET_ESCAPE: u8 = 0x1d;
        const CISCO_ESCAPE: u8 = 0x1e;

        let form = |byte: u8| match byte {
            ZDLE | TELNET_ESCAPE | CISCO_ESCAPE => [ZDLE, byte ^ ESCAPE_BIT],
            _ if matches!(byte & 0x7f, CR | DLE | XON | XOFF) => [ZDLE, byte ^ ESCAPE_BIT],

            _ => [byte, 0],
        };
        Self { check, escapes_controls: false, escape_table: std::array::from_fn(|byte| form(byte as u8)) }
    }

    /// Escapes every control character from now on.
    pub fn escape_controls(&mut self) {
        self.escapes_controls = true;
        for byte in (0..=u8::MAX).filter(|byte| byte & 0x7f < b' ') {
            self.escape_table[usize::from(byte)] = [ZDLE, byte ^ ESCAPE_BIT];
        }
    }

    /// Escapes NUL from now on.
    pub fn escape_nul(&mut self) {
        self.escape_table[usize::from(NUL)] = [ZDLE, NUL ^ ESCAPE_BIT];
    }

    /// Escapes byte 255 from now on, for a link that takes it for Telnet's IAC. That is not the default,
    /// because `sz` never does it and so some receivers, such as zmodem.js, cannot read the escape.
    pub fn escape_255(&mut self) {
        self.escape_table[0xff] = [ZDLE, ZRUB1];
    }

    /// Cuts `data` between a star and a Ctrl-A, B or C. Escaped, that pair is the start of a header, and a
    /// false header can make an `rz` that is skipping damage give up.
    pub fn up_to_false_header<'a>(&self, data: &'a [u8]) -> &'a [u8] {
        let is_format = |byte: &u8| matches!(byte & 0x7f ^ ESCAPE_BIT, ZBIN | ZHEX | ZBIN32);
        let mut stars =
            memchr::memchr2_iter(ZPAD, ZPAD | 0x80, if self.escapes_controls { data } else { &[] });
        stars.find(|&at| data.get(at + 1).is_some_and(is_format)).map_or(data, |at| &data[..=at])
    }

    pub fn header(&self, kind: FrameType, value: u32, out: &mut Vec<u8>) {
        out.extend([ZPAD, ZDLE, if self.check == FrameCrc::Crc32 { ZBIN32 } else { ZBIN }]);
        self.escape(&FrameHeader { kind, value }.encode(self.check), out);
    }

    pub fn subpacket(&self, data: &[u8], end: SubpacketEnd, out: &mut Vec<u8>) {
        self.escape(data, out);
        out.extend([ZDLE, end as u8]);
        self.escape(&self.check.of(data, &[end as u8])[..self.check.width()], out);
        out.extend((end == SubpacketEnd::Wait).then_some(XON));
    }

    /// A ZSINIT that changes nothing: it has no attention string, and says how we already escape.
    pub fn zsinit(&self, out: &mut Vec<u8>) {
        self.header(ZSINIT, if self.escapes_controls { ReceiverCapabilities::ESCCTL.bits() } else { 0 }, out);
        self.subpacket(&[NUL], SubpacketEnd::Wait, out);
    }

    /// Always stores two bytes and advances by one or two, since a branch would mispredict on every escape.
    fn escape(&self, bytes: &[u8], out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + 2 * bytes.len(), 0);
        let (room, mut used) = (&mut out[start..], 0);
        for &byte in bytes {
            let [first, second] = self.escape_table[usize::from(byte)];
            (room[used + 1], room[used]) = (second, first);
            used += 1 + usize::from(second != 0);
        }
        out.truncate(start + used);
    }
}
