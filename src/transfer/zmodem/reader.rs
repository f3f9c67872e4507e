//! Finds headers and subpackets in a stream, however it is split.

use super::frame::*;
use crate::text::{CR, DEL, LF, NUL};
use crate::transfer::codes::{XOFF, XON};
use crate::transfer::nul_stuffing::NulUnstuffer;
use crate::transfer::stray_text::{PeerActivity, StrayText};

/// The 8 KiB of `sz --try-8k`, and room for a NUL that Telnet has put behind each byte.
const MAX_RECEIVED_SUBPACKET: usize = 2 * 8192;
const CANS_TO_CANCEL: u8 = 5;

/// What a `FrameReader` has found.
#[derive(Debug, PartialEq)]
pub enum FrameEvent {
    Header(FrameHeader),
    /// A valid subpacket, whose bytes `FrameReader::data` returns.
    Subpacket(SubpacketEnd),
    /// A header or subpacket with a wrong CRC, escape or length.
    Damage,
    /// The subpacket would be valid without the NUL behind each CR.
    Stuffed,
    Cancel,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum FrameReaderState {
    #[default]
    BetweenFrames,
    /// After the stars that may start a header.
    Pad,
    /// After the stars and ZDLE, where the header's format is due.
    Format,
    Hex,
    Binary,
    Data,
    SubpacketCrc(SubpacketEnd),
}

/// The parser of ZMODEM's frames.
#[derive(Default)]
pub struct FrameReader {
    state: FrameReaderState,
    check: FrameCrc,
    /// How many more bytes may belong to the line end of a hex header.
    line_end: u8,
    /// The ZDLEs in a row that have just come.
    escapes: u8,
    /// The bytes of a possible header as they came. They are console text if it turns out to be none.
    held: Vec<u8>,
    /// The header or the subpacket's CRC that is being read.
    field: Vec<u8>,
    data: Vec<u8>,
    /// `data` is a finished subpacket, to be cleared at the next call.
    is_data_delivered: bool,
}

/// The bytes that do not stand for themselves in a subpacket.
static IS_SPECIAL: [bool; 256] = {
    let mut table = [false; 256];
    (table[XON as usize], table[XON as usize | 0x80]) = (true, true);
    (table[XOFF as usize], table[XOFF as usize | 0x80]) = (true, true);
    table[ZDLE as usize] = true;
    table
};

fn unescape(byte: u8) -> Option<u8> {
    match byte {
        ZRUB0 => Some(DEL),
        ZRUB1 => Some(0xff),
        _ => (byte & 0x60 == ESCAPE_BIT).then_some(byte ^ ESCAPE_BIT),
    }
}

impl FrameReader {
    /// The bytes of the subpacket that was just reported.
    pub fn data(&self) -> &[u8] {
        &self.data
    }

    /// Whether a subpacket is being read, or is due.
    pub fn is_in_frame(&self) -> bool {
        matches!(self.state, FrameReaderState::Data | FrameReaderState::SubpacketCrc(_))
    }

    /// Gives up the unfinished header or subpacket, which may be a shell's text, and looks for the next
    /// header.
    pub fn resynchronize(&mut self, stray_text: &mut StrayText) {
        stray_text.push(&self.held);
        if self.is_in_frame() && !self.is_data_delivered && stray_text.has_started() {
            stray_text.push(&self.data);
        }
        self.held.clear();
        self.state = FrameReaderState::BetweenFrames;
    }

    /// Consumes the line end of the last hex header. Returns whether all of it has come.
    pub fn skip_line_end(&mut self, input: &mut &[u8]) -> bool {
        while let (1.., Some(byte)) = (self.line_end, input.first()) {
            self.line_end = match byte & 0x7f {
                CR | NUL => self.line_end - 1,
                XON | XOFF => self.line_end,
                LF => 0,
                _ => {
                    self.line_end = 0;
                    break;
                }
            };
            input.split_off_first();
        }
        self.line_end == 0
    }

    /// Reads up to the next event. Bytes that belong to no frame go to `stray_text`.
    pub fn next(&mut self, input: &mut &[u8], stray_text: &mut StrayText) -> Option<FrameEvent> {
        if std::mem::take(&mut self.is_data_delivered) {
            self.data.clear();
        }
        self.skip_line_end(input);
        loop {
            match self.state {
                _ if self.escapes > 0 => {}
                FrameReaderState::BetweenFrames => {
                    let run = memchr::memchr2(ZPAD, ZDLE, input).unwrap_or(input.len());
                    stray_text.push(input.split_off(..run)?);
                }
                FrameReaderState::Data => self.take_data(input),
                _ => {}
            }
            let event = self.step(*input.split_off_first()?, stray_text);
            if matches!(event, Some(FrameEvent::Damage | FrameEvent::Stuffed | FrameEvent::Cancel)) {
                self.resynchronize(stray_text);
            }
            if event.is_some() {
                return event;
            }
        }
    }

    /// Reads all of `input` after our cancel, only to see what the peer is doing.
    pub fn discard(&mut self, mut input: &[u8], stray_text: &mut StrayText) -> Option<PeerActivity> {
        let mut activity = None;
        while let Some(event) = self.next(&mut input, stray_text) {
            activity = Some(match event {
                FrameEvent::Cancel => {
                    stray_text.push(input);
                    return Some(PeerActivity::Cancelled);
                }
                FrameEvent::Damage | FrameEvent::Stuffed => {
                    activity = Some(PeerActivity::Unclear);
                    continue;
                }
                FrameEvent::Header(FrameHeader { kind: ZACK, .. }) => PeerActivity::Acknowledging,
                FrameEvent::Header(_) | FrameEvent::Subpacket(_) if self.is_in_frame() => {
                    PeerActivity::Sending
                }
                FrameEvent::Header(_) | FrameEvent::Subpacket(_) => PeerActivity::AwaitingReply,
            });
            stray_text.note_progress();
        }
        if self.is_in_frame() { activity } else { stray_text.activity().or(activity) }
    }

    /// The fast path within a subpacket: consumes plain bytes and whole escapes.
    fn take_data(&mut self, input: &mut &[u8]) {
        let room = MAX_RECEIVED_SUBPACKET.saturating_sub(self.data.len());
        let bytes = &input[..room.min(input.len())];
        let mut start = 0;
        loop {
            let mut end = start;
            while end < bytes.len() && !IS_SPECIAL[usize::from(bytes[end])] {
                end += 1;
            }
            self.data.extend_from_slice(&bytes[start..end]);
            match bytes[end..] {
                [ZDLE, next, ..] if let Some(byte) = unescape(next) => self.data.push(byte),
                _ => return *input = &input[end..],
            }
            start = end + 2;
        }
    }

    fn step(&mut self, byte: u8, stray_text: &mut StrayText) -> Option<FrameEvent> {
        if is_flow_control(byte)
            && !matches!(self.state, FrameReaderState::BetweenFrames | FrameReaderState::Pad)
        {
            return None;
        }
        let is_escaped = self.escapes > 0;
        self.escapes = if byte == ZDLE { self.escapes + 1 } else { 0 };
        if self.escapes == CANS_TO_CANCEL {
            self.escapes = 0;
            self.resynchronize(stray_text);
            stray_text.push(&[ZDLE, ZDLE]);
            return Some(FrameEvent::Cancel);
        }
        if !self.is_in_frame() {
            self.held.push(byte);
        }
        match (self.state, byte) {
            (FrameReaderState::BetweenFrames | FrameReaderState::Pad, ZPAD) => {
                // A row of stars is text, but for the last two.
                stray_text.push(self.held.drain(..self.held.len().saturating_sub(2)).as_slice());
                self.state = FrameReaderState::Pad;
            }
            (FrameReaderState::Pad, XON | XOFF) => _ = self.held.pop(),
            (FrameReaderState::Pad, ZDLE) => self.state = FrameReaderState::Format,
            (FrameReaderState::Format, ZHEX) => self.begin(FrameReaderState::Hex, FrameCrc::Crc16),
            (FrameReaderState::Format, ZBIN) => self.begin(FrameReaderState::Binary, FrameCrc::Crc16),
            (FrameReaderState::Format, ZBIN32) => self.begin(FrameReaderState::Binary, FrameCrc::Crc32),
            (FrameReaderState::BetweenFrames | FrameReaderState::Pad | FrameReaderState::Format, _) => {
                self.resynchronize(stray_text)
            }
            (FrameReaderState::Hex, _) => return self.hex_digit(byte),
            (_, ZDLE) => {}
            (FrameReaderState::Data, _) if is_escaped && let Some(end) = SubpacketEnd::from_byte(byte) => {
                self.begin(FrameReaderState::SubpacketCrc(end), self.check)
            }
            _ if is_escaped => {
                return unescape(byte).map_or(Some(FrameEvent::Damage), |byte| self.decoded(byte));
            }
            _ => return self.decoded(byte),
        }
        None
    }

    fn begin(&mut self, state: FrameReaderState, check: FrameCrc) {
        (self.state, self.check) = (state, check);
        self.field.clear();
    }

    fn hex_digit(&mut self, byte: u8) -> Option<FrameEvent> {
        if !(byte & 0x7f).is_ascii_hexdigit() {
            return Some(FrameEvent::Damage);
        }
        self.field.push(byte);
        (self.field.len() == HEX_DIGITS).then(|| {
            // CR and LF, to which a terminal driver or Telnet may each have added a byte.
            self.line_end = 4;
            self.end_header(FrameHeader::decode_hex(&self.field))
        })
    }

    fn decoded(&mut self, byte: u8) -> Option<FrameEvent> {
        if self.state == FrameReaderState::Data {
            self.data.push(byte);
            return (self.data.len() > MAX_RECEIVED_SUBPACKET).then_some(FrameEvent::Damage);
        }
        self.field.push(byte);
        match self.state {
            FrameReaderState::SubpacketCrc(end) => {
                (self.field.len() == self.check.width()).then(|| self.end_subpacket(end))
            }
            _ => (self.field.len() == 5 + self.check.width())
                .then(|| self.end_header(FrameHeader::decode(&self.field, self.check))),
        }
    }

    fn end_header(&mut self, header: Option<FrameHeader>) -> FrameEvent {
        self.held.clear();
        self.data.clear();
        let Some(header) = header else { return FrameEvent::Damage };
        self.state = if matches!(header.kind, ZSINIT | ZFILE | ZDATA) {
            FrameReaderState::Data
        } else {
            FrameReaderState::BetweenFrames
        };
        FrameEvent::Header(header)
    }

    fn end_subpacket(&mut self, end: SubpacketEnd) -> FrameEvent {
        self.is_data_delivered = true;
        let is_valid = |data: &[u8]| self.check.of(data, &[end as u8]).starts_with(&self.field);
        if is_valid(&self.data) {
            self.state =
                if end.closes_frame() { FrameReaderState::BetweenFrames } else { FrameReaderState::Data };
            FrameEvent::Subpacket(end)
        } else if is_valid(&NulUnstuffer::default().apply(&self.data)) {
            FrameEvent::Stuffed
        } else {
            FrameEvent::Damage
        }
    }
}
