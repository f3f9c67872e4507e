//! Receiving by ZMODEM.

use super::frame::*;
use super::reader::{FrameEvent, FrameReader};
use crate::transfer::engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use crate::transfer::files::{DownloadFiles, FileHeader, TransferFiles};
use crate::transfer::stray_text::PeerActivity;
use std::time::Duration;

/// The first wait for the sender. Asking too soon costs little, since data that comes twice is skipped.
const FIRST_RETRY_TIMEOUT: Duration = Duration::from_secs(2);
/// A header at the wrong position may have crossed our ZRPOS. The right one then follows within this time.
const CROSSED_HEADER_TIMEOUT: Duration = Duration::from_millis(500);
/// The wait for "OO", which a sender on a terminal often flushes away as it exits.
const OVER_AND_OUT_TIMEOUT: Duration = Duration::from_secs(1);
const CAPABILITIES: ReceiverCapabilities =
    ReceiverCapabilities::CANFDX.union(ReceiverCapabilities::CANOVIO).union(ReceiverCapabilities::CANFC32);

/// What the subpackets of the current frame hold.
#[derive(Clone, Copy)]
enum FrameContent {
    Unwanted,
    /// ZSINIT's attention string, which we acknowledge and never use.
    Options,
    FileHeader,
    /// The file's data, of which we already have the first `known` bytes.
    Data {
        known: u64,
    },
}

/// The receiving end of ZMODEM.
pub struct ZmodemReceiver {
    files: DownloadFiles,
    reader: FrameReader,
    frame: FrameContent,
    /// The current file's header as it came, to recognise a repeated offer.
    file_header: Vec<u8>,
    /// We have sent a ZRPOS that no ZDATA has answered yet.
    has_sent_zrpos: bool,
    /// We have answered ZFIN, and only the sender's "OO" is left.
    is_closing: bool,
}

impl ZmodemReceiver {
    pub fn new(files: DownloadFiles, link: &mut TransferLink) -> Self {
        let (reader, frame, file_header) = (FrameReader::default(), FrameContent::Unwanted, Vec::new());
        let mut receiver =
            Self { files, reader, frame, file_header, has_sent_zrpos: false, is_closing: false };
        receiver.ask(link);
        receiver
    }

    /// How much we have of the current file. Positions have 32 bits, and wrap in a longer file.
    fn position(&self) -> u32 {
        self.files.received() as u32
    }

    /// Says what we need next: a file, or its data from some position on.
    fn ask(&mut self, link: &mut TransferLink) {
        self.has_sent_zrpos = self.files.header().is_some();
        if self.has_sent_zrpos {
            write_hex_header(ZRPOS, self.position(), &mut link.out);
        } else {
            write_hex_header(ZRINIT, CAPABILITIES.bits(), &mut link.out);
        }
        link.timer.back_off(FIRST_RETRY_TIMEOUT);
    }

    fn ask_again(&mut self, why: &str, link: &mut TransferLink) -> EngineResult {
        self.reader.resynchronize(&mut link.stray_text);
        link.retry(why)?;
        self.ask(link);
        Ok(())
    }

    /// Asks for what is missing, unless a ZRPOS for it is already on its way.
    fn request_resend(&mut self, link: &mut TransferLink) -> EngineResult {
        if self.has_sent_zrpos {
            self.reader.resynchronize(&mut link.stray_text);
            link.timer.shorten_to(CROSSED_HEADER_TIMEOUT);
            return Ok(());
        }
        self.ask_again("data was damaged or missing", link)
    }

    fn handle_header(
        &mut self,
        FrameHeader { kind, value }: FrameHeader,
        link: &mut TransferLink,
    ) -> EngineResult {
        let has_file = self.files.header().is_some();
        self.frame = FrameContent::Unwanted;
        match kind {
            ZRQINIT if !has_file => {
                // A sender's greeting begins with the command that would start a receiver. It is no text to
                // show.
                link.stray_text.retract(if link.stray_text.stray().ends_with(b"rz\r") { 3 } else { 0 });
                return self.ask_again("the sender asked for ZRINIT", link);
            }
            ZSINIT => self.frame = FrameContent::Options,
            ZFILE => self.frame = FrameContent::FileHeader,
            ZDATA if has_file => {
                let known = u64::from(self.position().wrapping_sub(value));
                if known > self.files.received().min(i32::MAX as u64) {
                    return self.request_resend(link);
                }
                (self.frame, self.has_sent_zrpos) = (FrameContent::Data { known }, false);
            }
            ZEOF if has_file && value == self.position() => {
                self.files.finish().map_err(TransferStop::Failed)?;
                link.note_progress();
                self.ask(link);
            }
            ZEOF | ZNAK => return self.request_resend(link),
            ZFREECNT => self.acknowledge(u32::MAX, link)?,
            ZCOMMAND => {
                return Err(TransferStop::Failed(
                    "the sender asked to run a command, which is never done".into(),
                ));
            }
            ZFIN if !has_file => {
                link.note_progress();
                self.is_closing = true;
                write_hex_header(ZFIN, 0, &mut link.out);
                link.timer.wait(OVER_AND_OUT_TIMEOUT);
            }
            ZFIN | ZSKIP | ZABORT | ZCAN => return Err(TransferStop::Failed("the sender gave up".into())),
            ZFERR => return Err(TransferStop::Failed("the sender cannot read the file".into())),
            _ => {}
        }
        Ok(())
    }

    /// Sends a ZACK that brings the transfer no further, and so counts as a try.
    fn acknowledge(&mut self, value: u32, link: &mut TransferLink) -> EngineResult {
        write_hex_header(ZACK, value, &mut link.out);
        link.timer.wait(FIRST_RETRY_TIMEOUT);
        link.retry("the sender asked for an acknowledgement before any file")
    }

    fn handle_subpacket(&mut self, end: SubpacketEnd, link: &mut TransferLink) -> EngineResult {
        let data = self.reader.data();
        match self.frame {
            FrameContent::Unwanted => {}
            FrameContent::Options => self.acknowledge(1, link)?,
            FrameContent::FileHeader if self.files.header().is_none() => {
                self.file_header = data.to_vec();
                self.files.begin(FileHeader::parse(data));
                link.note_progress();
                self.ask(link);
            }
            FrameContent::FileHeader if data == self.file_header => {
                return self.ask_again("the sender offered the file again", link);
            }
            FrameContent::FileHeader => {
                return Err(TransferStop::Failed("the sender went on to another file too soon".into()));
            }
            FrameContent::Data { known } => {
                let (old, new) = data.split_at(known.min(data.len() as u64) as usize);
                let known = known - old.len() as u64;
                self.frame = FrameContent::Data { known };
                self.files.write(new);
                if !new.is_empty() {
                    link.note_progress();
                }
                if matches!(end, SubpacketEnd::Query | SubpacketEnd::Wait) {
                    write_hex_header(ZACK, self.position().wrapping_sub(known as u32), &mut link.out);
                }
                link.timer.wait(FIRST_RETRY_TIMEOUT);
            }
        }
        Ok(())
    }

    /// Reads the closing "OO" a byte at a time, since all that follows belongs to the program that runs next.
    fn read_session_end(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult {
        while let Some(mut byte) = input.split_off(..1) {
            if let Some(FrameEvent::Header(FrameHeader { kind: ZFIN, .. })) =
                self.reader.next(&mut byte, &mut link.stray_text)
            {
                link.retry("the sender repeated ZFIN")?;
                write_hex_header(ZFIN, 0, &mut link.out);
            }
            match *link.stray_text.stray() {
                [] | [b'O'] => {}
                [flow] if is_flow_control(flow) => link.stray_text.retract(1),
                [b'O', b'O'] => {
                    link.stray_text.retract(2);
                    return Err(TransferStop::Done);
                }
                _ => return self.time_out(link),
            }
        }
        Ok(())
    }
}

impl TransferEngine for ZmodemReceiver {
    fn files(&mut self) -> &mut dyn TransferFiles {
        &mut self.files
    }

    fn receive(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult {
        if self.files.header().is_some() && memchr::memchr(ZDLE, input).is_some() {
            // On a slow line, skipping what was on the way can take minutes.
            link.timer.note_peer_alive();
        }
        while !self.is_closing {
            match self.reader.next(input, &mut link.stray_text) {
                Some(FrameEvent::Header(header)) => self.handle_header(header, link)?,
                Some(FrameEvent::Subpacket(end)) => self.handle_subpacket(end, link)?,
                Some(FrameEvent::Stuffed) => {
                    log::debug!(
                        "transfer: data is valid only without the NUL behind each CR, so those are dropped"
                    );
                    link.unstuffer.get_or_insert_default();
                    self.request_resend(link)?;
                }
                Some(FrameEvent::Damage) => self.request_resend(link)?,
                Some(FrameEvent::Cancel) => return Err(TransferStop::CancelledByPeer),
                None => {
                    if self.reader.is_in_frame() {
                        link.timer.wait(FIRST_RETRY_TIMEOUT);
                    }
                    return Ok(());
                }
            }
        }
        self.read_session_end(input, link)
    }

    fn time_out(&mut self, link: &mut TransferLink) -> EngineResult {
        if self.is_closing {
            self.reader.resynchronize(&mut link.stray_text);
            return Err(TransferStop::Done);
        }
        self.ask_again("the sender is silent", link)
    }

    fn discard(&mut self, input: &[u8], link: &mut TransferLink) -> Option<PeerActivity> {
        self.reader.discard(input, &mut link.stray_text)
    }

    fn release_unfinished(&mut self, link: &mut TransferLink) {
        self.reader.resynchronize(&mut link.stray_text);
    }

    fn is_closing(&self) -> bool {
        self.is_closing
    }
}
