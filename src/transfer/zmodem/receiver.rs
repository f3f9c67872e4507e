//! Receiving by ZMODEM.

use super::frame::*;
use super::reader::{Event, Reader};
use crate::transfer::engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use crate::transfer::files::{DownloadFiles, FileHeader, TransferFiles};
use std::time::Duration;

/// The first wait for the sender. Asking too soon costs little, since data that comes twice is skipped.
const ANSWER: Duration = Duration::from_secs(2);
/// A header at the wrong position may have left before our complaint arrived.
const CROSSING: Duration = Duration::from_millis(500);
/// The wait for "OO", which a sender on a terminal often flushes away as it exits.
const OVER_AND_OUT: Duration = Duration::from_secs(1);
const ABILITIES: Abilities = Abilities::CANFDX.union(Abilities::CANOVIO).union(Abilities::CANFC32);

/// What the subpackets that now come are.
#[derive(Clone, Copy)]
enum Frame {
    Unwanted,
    Options,
    Label,
    /// Starts with this many bytes that we have already.
    Data {
        known: u64,
    },
}

pub struct Receiver {
    sink: DownloadFiles,
    reader: Reader,
    frame: Frame,
    /// As it came, to know it if it comes again.
    label: Vec<u8>,
    /// A ZRPOS is on its way.
    has_complained: bool,
    is_leaving: bool,
}

impl Receiver {
    pub fn new(sink: DownloadFiles, line: &mut TransferLink) -> Self {
        let (reader, frame, label) = (Reader::default(), Frame::Unwanted, Vec::new());
        let mut receiver = Self { sink, reader, frame, label, has_complained: false, is_leaving: false };
        receiver.ask(line);
        receiver
    }

    /// Positions have 32 bits, and wrap in a longer file.
    fn position(&self) -> u32 {
        self.sink.received() as u32
    }

    /// Says what we need next: a file, or its data from some position on.
    fn ask(&mut self, line: &mut TransferLink) {
        self.has_complained = self.sink.header().is_some();
        if self.has_complained {
            write_hex_header(ZRPOS, self.position(), &mut line.out);
        } else {
            write_hex_header(ZRINIT, ABILITIES.bits(), &mut line.out);
        }
        line.timer.back_off(ANSWER);
    }

    fn ask_again(&mut self, line: &mut TransferLink) -> EngineResult {
        self.reader.hunt(&mut line.stray_text);
        line.retry()?;
        self.ask(line);
        Ok(())
    }

    /// Something is missing. One complaint at a time is enough.
    fn complain(&mut self, line: &mut TransferLink) -> EngineResult {
        if self.has_complained {
            self.reader.hunt(&mut line.stray_text);
            line.timer.shorten_to(CROSSING);
            return Ok(());
        }
        self.ask_again(line)
    }

    fn handle_header(&mut self, Header { kind, value }: Header, line: &mut TransferLink) -> EngineResult {
        let has_file = self.sink.header().is_some();
        self.frame = Frame::Unwanted;
        match kind {
            ZRQINIT if !has_file => {
                // The command that starts a receiver is part of the greeting.
                line.stray_text.retract(if line.stray_text.stray().ends_with(b"rz\r") { 3 } else { 0 });
                return self.ask_again(line);
            }
            ZSINIT => self.frame = Frame::Options,
            ZFILE => self.frame = Frame::Label,
            ZDATA if has_file => {
                let known = u64::from(self.position().wrapping_sub(value));
                if known > self.sink.received().min(i32::MAX as u64) {
                    return self.complain(line);
                }
                (self.frame, self.has_complained) = (Frame::Data { known }, false);
            }
            ZEOF if has_file && value == self.position() => {
                self.sink.finish().map_err(TransferStop::Failed)?;
                line.note_progress();
                self.ask(line);
            }
            ZEOF | ZNAK => return self.complain(line),
            ZFREECNT => self.acknowledge(u32::MAX, line)?,
            ZCOMMAND => {
                return Err(TransferStop::Failed(
                    "the sender asked to run a command, which is never done".into(),
                ));
            }
            ZFIN if !has_file => {
                line.note_progress();
                self.is_leaving = true;
                write_hex_header(ZFIN, 0, &mut line.out);
                line.timer.wait(OVER_AND_OUT);
            }
            ZFIN | ZSKIP | ZABORT | ZCAN => return Err(TransferStop::Failed("the sender gave up".into())),
            ZFERR => return Err(TransferStop::Failed("the sender cannot read the file".into())),
            _ => {}
        }
        Ok(())
    }

    /// An answer that brings the transfer no further, and so counts as a try.
    fn acknowledge(&mut self, value: u32, line: &mut TransferLink) -> EngineResult {
        write_hex_header(ZACK, value, &mut line.out);
        line.timer.wait(ANSWER);
        line.retry()
    }

    fn handle_subpacket(&mut self, end: End, line: &mut TransferLink) -> EngineResult {
        let data = self.reader.data();
        match self.frame {
            Frame::Unwanted => {}
            Frame::Options => self.acknowledge(1, line)?,
            Frame::Label if self.sink.header().is_none() => {
                self.label = data.to_vec();
                self.sink.begin(FileHeader::parse(data));
                line.note_progress();
                self.ask(line);
            }
            Frame::Label if data == self.label => return self.ask_again(line),
            Frame::Label => {
                return Err(TransferStop::Failed("the sender went on to another file too soon".into()));
            }
            Frame::Data { known } => {
                let (old, new) = data.split_at(known.min(data.len() as u64) as usize);
                let known = known - old.len() as u64;
                self.frame = Frame::Data { known };
                self.sink.write(new);
                if !new.is_empty() {
                    line.note_progress();
                }
                if matches!(end, End::Query | End::Wait) {
                    write_hex_header(ZACK, self.position().wrapping_sub(known as u32), &mut line.out);
                }
                line.timer.wait(ANSWER);
            }
        }
        Ok(())
    }

    /// A byte at a time, since all that is not the farewell belongs to whatever runs next.
    fn leave(&mut self, input: &mut &[u8], line: &mut TransferLink) -> EngineResult {
        while let Some(mut byte) = input.split_off(..1) {
            if let Some(Event::Header(Header { kind: ZFIN, .. })) =
                self.reader.next(&mut byte, &mut line.stray_text)
            {
                line.retry()?;
                write_hex_header(ZFIN, 0, &mut line.out);
            }
            match *line.stray_text.stray() {
                [] | [b'O'] => {}
                [flow] if is_flow(flow) => line.stray_text.retract(1),
                [b'O', b'O'] => {
                    line.stray_text.retract(2);
                    return Err(TransferStop::Done);
                }
                _ => return self.time_out(line),
            }
        }
        Ok(())
    }
}

impl TransferEngine for Receiver {
    fn files(&mut self) -> &mut dyn TransferFiles {
        &mut self.sink
    }

    fn receive(&mut self, input: &mut &[u8], line: &mut TransferLink) -> EngineResult {
        if self.sink.header().is_some() && memchr::memchr(ZDLE, input).is_some() {
            // On a slow line, skipping what was on the way can take minutes.
            line.timer.note_peer_alive();
        }
        while !self.is_leaving {
            match self.reader.next(input, &mut line.stray_text) {
                Some(Event::Header(header)) => self.handle_header(header, line)?,
                Some(Event::Subpacket(end)) => self.handle_subpacket(end, line)?,
                Some(Event::Stuffed) => {
                    line.unstuffer.get_or_insert_default();
                    self.complain(line)?;
                }
                Some(Event::Damage) => self.complain(line)?,
                Some(Event::Cancel) => return Err(TransferStop::CancelledByPeer),
                None => {
                    if self.reader.is_in_frame() {
                        line.timer.wait(ANSWER);
                    }
                    return Ok(());
                }
            }
        }
        self.leave(input, line)
    }

    fn time_out(&mut self, line: &mut TransferLink) -> EngineResult {
        if self.is_leaving {
            self.reader.hunt(&mut line.stray_text);
            return Err(TransferStop::Done);
        }
        self.ask_again(line)
    }

    fn is_leaving(&self) -> bool {
        self.is_leaving
    }
}
