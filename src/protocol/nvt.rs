//! Line ends and IAC doubling in the data stream of the Network Virtual Terminal (RFC 854), in both directions.

use super::IAC;
use super::message::{extend_doubling, extend_prefixing};
use crate::text::{CR, LF, NUL};
use memchr::{memchr, memchr2, memchr2_iter, memchr3};

/// The bytes that are sent for the end of a line.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Newline {
    CrLf,
    CrNul,
    Cr,
    Lf,
}

impl Newline {
    fn bytes(self) -> &'static [u8] {
        match self {
            Self::CrLf => b"\r\n",
            Self::CrNul => b"\r\0",
            Self::Cr => b"\r",
            Self::Lf => b"\n",
        }
    }
}

/// What becomes of the line ends in data that is sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SentLineEnds {
    Unchanged,
    /// From a keyboard: CR is the Enter key, and LF is just a byte.
    Enter(Newline),
    /// From a file: LF and CR LF are line ends, and a bare CR becomes CR NUL.
    Text,
    /// From a program: only a bare CR is changed, to CR NUL.
    BareCr,
    /// CR, LF and CR LF are each one line end.
    All(Newline),
}

/// Whether the last byte of data was a CR, which changes what the next one means.
#[derive(Clone, Copy, Default, PartialEq)]
enum LastCr {
    #[default]
    None,
    /// The CR has been sent, but not yet the NUL or LF that must follow it.
    Open,
    /// The CR has been sent with its second byte.
    Closed,
}

/// Turns the user's data into what is sent.
#[derive(Default)]
pub struct NvtEncoder {
    last_cr: LastCr,
}

impl NvtEncoder {
    /// Appends `data` to `wire`; `telnet` says whether IAC is doubled.
    pub fn encode(&mut self, mut data: &[u8], ends: SentLineEnds, telnet: bool, wire: &mut Vec<u8>) {
        if ends == SentLineEnds::Unchanged {
            self.close_cr(wire);
            return if telnet { extend_doubling(wire, data, IAC) } else { wire.extend_from_slice(data) };
        }
        if ends == SentLineEnds::Text && self.last_cr == LastCr::None && memchr2(CR, IAC, data).is_none() {
            // The usual case of a Unix text file, in which no byte depends on its neighbours.
            return extend_prefixing(wire, data, LF, CR);
        }
        while !data.is_empty() {
            let plain = if matches!(data[0], CR | LF | IAC) { Some(0) } else { memchr3(CR, LF, IAC, data) };
            let (run, rest) = data.split_at(plain.unwrap_or(data.len()));
            if !run.is_empty() {
                self.close_cr(wire);
                self.last_cr = LastCr::None;
                wire.extend_from_slice(run);
            }
            let Some((&special, rest)) = rest.split_first() else { break };
            self.special(special, ends, telnet, wire);
            data = rest;
        }
    }

    #[inline]
    fn special(&mut self, byte: u8, ends: SentLineEnds, telnet: bool, wire: &mut Vec<u8>) {
        let last_cr = std::mem::take(&mut self.last_cr);
        if last_cr == LastCr::Open && byte != LF {
            wire.push(NUL);
        }
        match (byte, ends) {
            (IAC, _) if telnet => wire.extend_from_slice(&[IAC, IAC]),
            (LF, SentLineEnds::Text) if last_cr == LastCr::None => wire.extend_from_slice(&[CR, LF]),
            (LF, SentLineEnds::All(_)) if last_cr == LastCr::Closed => {}
            (LF, SentLineEnds::All(newline)) | (CR, SentLineEnds::Enter(newline)) => {
                wire.extend(newline.bytes())
            }
            (CR, SentLineEnds::All(newline)) => {
                wire.extend(newline.bytes());
                self.last_cr = LastCr::Closed;
            }
            (CR, SentLineEnds::Text | SentLineEnds::BareCr) => {
                wire.push(CR);
                self.last_cr = LastCr::Open;
            }
            _ => wire.push(byte),
        }
    }

    /// Whether the data ended in a CR whose second byte depends on what follows.
    pub fn has_open_cr(&self) -> bool {
        self.last_cr == LastCr::Open
    }

    /// Sends the NUL that an open CR still needs, since no LF is going to follow.
    pub fn close_cr(&mut self, wire: &mut Vec<u8>) {
        if self.has_open_cr() {
            wire.push(NUL);
            self.last_cr = LastCr::Closed;
        }
    }
}

/// How received line ends are written out.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum ReceivedLineEnds {
    #[default]
    Unchanged,
    CrLfToLf,
    LfToCrLf,
    /// A CR without LF also starts a new line.
    CrToCrLf,
}

/// How [`NvtDecoder`] treats CR, LF and NUL.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct NvtDecodeOptions {
    /// Keep the NUL of CR NUL.
    pub binary: bool,
    pub lines: ReceivedLineEnds,
}

/// Turns received data into what is written to the user's terminal or file.
#[derive(Default)]
pub struct NvtDecoder {
    after_cr: bool,
    /// The last CR is not written yet, because LF may follow.
    holding_cr: bool,
}

impl NvtDecoder {
    /// Appends `data` to `out`, with its line ends converted. A CR at the end may be held back until the next call.
    #[inline]
    pub fn decode(&mut self, data: &[u8], how: NvtDecodeOptions, out: &mut Vec<u8>) {
        let Some(&last) = data.last() else { return };
        if std::mem::take(&mut self.holding_cr) && (data[0] != LF || how.lines != ReceivedLineEnds::CrLfToLf)
        {
            out.push(CR);
        }
        let data = if self.after_cr && data[0] == NUL && !how.binary {
            self.after_cr = false;
            &data[1..]
        } else {
            data
        };
        match how.lines {
            ReceivedLineEnds::Unchanged if how.binary => out.extend_from_slice(data),
            ReceivedLineEnds::CrLfToLf => self.join_crlf(data, how, out),
            ReceivedLineEnds::CrToCrLf => self.expand_cr(data, how, out),
            ReceivedLineEnds::Unchanged | ReceivedLineEnds::LfToCrLf => self.copy(data, how, out),
        }
        self.after_cr = last == CR;
    }

    /// Writes what was held back, at the end of the stream.
    pub fn finish(&mut self, out: &mut Vec<u8>) {
        if std::mem::take(&mut self.holding_cr) {
            out.push(CR);
        }
    }

    fn follows_cr(&self, data: &[u8], at: usize) -> bool {
        if at == 0 { self.after_cr } else { data[at - 1] == CR }
    }

    fn copy(&self, data: &[u8], how: NvtDecodeOptions, out: &mut Vec<u8>) {
        let line_end = if how.lines == ReceivedLineEnds::LfToCrLf { LF } else { NUL };
        let mut start = 0;
        for at in memchr2_iter(NUL, line_end, data) {
            match (data[at], self.follows_cr(data, at)) {
                (NUL, true) if !how.binary => {
                    out.extend_from_slice(&data[start..at]);
                    start = at + 1;
                }
                (LF, false) => {
                    out.extend_from_slice(&data[start..at]);
                    out.push(CR);
                    start = at;
                }
                _ => {}
            }
        }
        out.extend_from_slice(&data[start..]);
    }

    fn join_crlf(&mut self, mut data: &[u8], how: NvtDecodeOptions, out: &mut Vec<u8>) {
        while let Some(at) = memchr(CR, data) {
            let (keep, resume) = match data.get(at + 1) {
                Some(&LF) => (at, at + 1),
                Some(&NUL) if !how.binary => (at + 1, at + 2),
                Some(_) => (at + 1, at + 1),
                None => {
                    self.holding_cr = true;
                    (at, at + 1)
                }
            };
            out.extend_from_slice(&data[..keep]);
            data = &data[resume..];
        }
        out.extend_from_slice(data);
    }

    fn expand_cr(&self, data: &[u8], how: NvtDecodeOptions, out: &mut Vec<u8>) {
        for (at, &byte) in data.iter().enumerate() {
            match (byte, self.follows_cr(data, at)) {
                (LF, true) => {}
                (NUL, true) if !how.binary => {}
                (CR | LF, _) => out.extend([CR, LF]),
                _ => out.push(byte),
            }
        }
    }
}
