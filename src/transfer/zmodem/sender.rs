//! Sending by ZMODEM: the dialogue around each file. `stream.rs` sends its data.

use super::frame::*;
use super::reader::{Event, Reader};
use super::stream::Stream;
use crate::transfer::codes::CRC32;
use crate::transfer::console::StrayText;
use crate::transfer::engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use crate::transfer::files::{TransferFiles, UploadFiles};
use std::time::Duration;

/// The first wait for the answer to a header.
const ANSWER: Duration = Duration::from_secs(3);
/// A complaint may be older than our last header, whose answer then follows within this time.
const CROSSING: Duration = Duration::from_secs(1);
const LINE_END: Duration = Duration::from_millis(200);
/// Every file has been confirmed by then, so a missing farewell is no failure.
const FAREWELLS: u32 = 4;
const SUMMED_AT_ONCE: usize = 64 << 10;

enum State {
    Greeting,
    Offering,
    /// The receiver wants the CRC of the file's start, to see whether it has that already.
    Summing {
        position: u64,
        end: u64,
        digest: crc::Digest<'static, u32, crc::Table<16>>,
    },
    Sending,
    Leaving,
    Left,
}

pub struct Sender {
    source: UploadFiles,
    reader: Reader,
    stream: Stream,
    state: State,
    /// The state's header is to be sent.
    is_due: bool,
}

/// The ZRINIT that `recent` ends in.
fn waiting_receiver(mut recent: &[u8]) -> Option<u32> {
    let (mut reader, mut console, mut last) = (Reader::default(), StrayText::default(), None);
    while let Some(event) = reader.next(&mut recent, &mut console) {
        console.note_progress();
        last = Some(event);
    }
    match last? {
        Event::Header(Header { kind: ZRINIT, value }) if console.stray().len() < 2 => Some(value),
        _ => None,
    }
}

impl Sender {
    pub fn new(source: UploadFiles, recent: &[u8]) -> Self {
        let abilities = waiting_receiver(recent);
        let state = if abilities.is_some() { State::Offering } else { State::Greeting };
        Self {
            source,
            reader: Reader::default(),
            stream: Stream::new(abilities.unwrap_or(0)),
            state,
            is_due: true,
        }
    }

    fn offer_next(&mut self, line: &mut TransferLink) {
        line.note_progress();
        self.state = if self.source.is_exhausted() { State::Leaving } else { State::Offering };
        self.is_due = true;
    }

    fn handle_header(&mut self, Header { kind, value }: Header, line: &mut TransferLink) -> EngineResult {
        let position = u64::from(value);
        match (&self.state, kind) {
            (State::Leaving, ZFIN) => {
                line.note_progress();
                line.out.extend(b"OO");
                line.timer.wait(LINE_END);
                self.state = State::Left;
            }
            (State::Leaving, ZRINIT | ZNAK) => line.timer.shorten_to(CROSSING),
            (State::Leaving, _) => {}
            (_, ZCAN | ZABORT | ZFIN) => return Err(TransferStop::Failed("the receiver gave up".into())),
            (_, ZFERR) => return Err(TransferStop::Failed("the receiver cannot write the file".into())),
            (_, ZCHALLENGE) if line.out.is_empty() => write_hex_header(ZACK, value, &mut line.out),
            (State::Greeting, ZRINIT) => {
                self.stream = Stream::new(value);
                self.offer_next(line);
            }
            (State::Greeting, ZNAK) | (State::Offering, ZRINIT | ZNAK) => line.timer.shorten_to(CROSSING),
            (State::Greeting, _) => {}
            (_, ZSKIP) => {
                self.stream.close_frame(&mut line.out);
                self.source.advance(false);
                self.offer_next(line);
            }
            (_, ZRPOS) if position > self.source.size() => {
                return Err(TransferStop::Failed(
                    "the receiver asked for data beyond the end of the file".into(),
                ));
            }
            (State::Offering, ZCRC) => {
                line.retry()?;
                let end = if value == 0 { self.source.size() } else { position.min(self.source.size()) };
                self.state = State::Summing { position: 0, end, digest: CRC32.digest() };
            }
            (State::Offering | State::Summing { .. }, ZRPOS) => {
                line.note_progress();
                self.stream.begin(position, &mut self.source, line);
                self.state = State::Sending;
            }
            (State::Sending, ZRPOS) => return self.stream.handle_complaint(position, &mut self.source, line),
            (State::Sending, ZACK) => self.stream.handle_ack(position, &mut self.source, line),
            (State::Sending, ZNAK) => self.stream.handle_doubt(line),
            (State::Sending, ZRINIT) if self.stream.has_sent_end() => {
                self.stream.close_frame(&mut line.out);
                self.source.advance(true);
                self.offer_next(line);
            }
            _ => {}
        }
        Ok(())
    }

    /// One chunk at a time, with a deadline of now in between, so that keys are still read.
    fn sum(&mut self, line: &mut TransferLink) {
        let State::Summing { position, end, digest } = &mut self.state else { return };
        line.timer.wait(Duration::ZERO);
        let length = (*end - *position).min(SUMMED_AT_ONCE as u64);
        let Some(bytes) = self.source.read(*position, length as usize) else { return };
        digest.update(bytes);
        *position += length;
        if position == end {
            self.stream.writer.header(ZCRC, digest.clone().finalize(), &mut line.out);
            line.timer.back_off(ANSWER);
            (self.state, self.is_due) = (State::Offering, false);
        }
    }
}

impl TransferEngine for Sender {
    fn files(&mut self) -> &mut dyn TransferFiles {
        &mut self.source
    }

    fn receive(&mut self, input: &mut &[u8], line: &mut TransferLink) -> EngineResult {
        while !matches!(self.state, State::Left) {
            match self.reader.next(input, &mut line.stray_text) {
                Some(Event::Header(header)) => self.handle_header(header, line)?,
                Some(Event::Cancel) => {
                    return Err(TransferStop::CancelledByPeer);
                }
                Some(_) if matches!(self.state, State::Sending) => self.stream.handle_doubt(line),
                Some(_) => line.timer.shorten_to(CROSSING),
                None if self.is_leaving() && line.stray_text.has_text() => {
                    line.timer.shorten_to(CROSSING);
                    return Ok(());
                }
                None => return Ok(()),
            }
        }
        if self.reader.skip_line_end(input) { Err(TransferStop::Done) } else { Ok(()) }
    }

    fn time_out(&mut self, line: &mut TransferLink) -> EngineResult {
        self.reader.hunt(&mut line.stray_text);
        match self.state {
            State::Summing { .. } => Ok(()),
            State::Sending => self.stream.time_out(&mut self.source, line),
            State::Left => Err(TransferStop::Done),
            State::Leaving if line.stray_text.has_text() || line.timer.tries() + 1 >= FAREWELLS => {
                Err(TransferStop::Done)
            }
            State::Greeting | State::Offering | State::Leaving => {
                self.is_due = true;
                line.timer.wait(ANSWER);
                line.retry()
            }
        }
    }

    fn transmit(&mut self, line: &mut TransferLink) {
        match self.state {
            State::Sending => return self.stream.transmit(&mut self.source, line),
            State::Summing { .. } => return self.sum(line),
            State::Left => return,
            _ if !self.is_due => return,
            State::Greeting => {
                // As the specification has it: a shell starts its receiver, and a receiver ignores it.
                line.out.extend(if line.timer.tries() == 0 { &b"rz\r"[..] } else { b"" });
                write_hex_header(ZRQINIT, 0, &mut line.out);
            }
            State::Offering => {
                self.stream.writer.header(ZFILE, ZCBIN, &mut line.out);
                self.stream.writer.subpacket(&self.source.header(), End::Wait, &mut line.out);
            }
            State::Leaving => write_hex_header(ZFIN, 0, &mut line.out),
        }
        self.is_due = false;
        line.timer.back_off(ANSWER);
    }

    fn is_leaving(&self) -> bool {
        matches!(self.state, State::Leaving | State::Left)
    }
}
