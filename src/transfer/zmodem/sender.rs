//! Sending by ZMODEM: the dialogue around each file. `stream.rs` sends its data.
//!
//! ZSKIP and ZRPOS do not say which offer they answer. If a second ZSKIP for one file were taken for the next
//! file's, the file after that would be sent under the next one's name. So after a ZSKIP we send a ZSINIT.
//! Replies keep their order, and when its ZACK has come, no reply about the skipped file is left.

use super::frame::*;
use super::reader::{FrameEvent, FrameReader};
use super::stream::DataStream;
use crate::transfer::codes::CRC32;
use crate::transfer::engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use crate::transfer::files::{TransferFiles, UploadFiles};
use crate::transfer::stray_text::{PeerActivity, StrayText};
use std::time::Duration;

/// The first wait for the reply to a header: enough for a file's header at 1200 bit/s. It doubles with each
/// try.
const FIRST_RETRY_TIMEOUT: Duration = Duration::from_secs(3);
/// A ZRINIT or ZNAK may have crossed our last header. The true reply then follows within this time.
const CROSSED_HEADER_TIMEOUT: Duration = Duration::from_secs(1);
/// The wait for the ZACK of a ZSINIT. A receiver that ignores ZSINIT costs this much for each skipped file.
const SKIP_ACK_TIMEOUT: Duration = Duration::from_secs(2);
/// The wait for the line end of the receiver's last header, which would otherwise be shown as text.
const LINE_END_TIMEOUT: Duration = Duration::from_millis(200);
/// After this many ZFINs without a reply the upload still succeeds, since every file has been confirmed.
const MAX_ZFIN_TRIES: u32 = 4;
/// An offer that has failed this often may have a byte 255 in its name or CRC that the link does not pass.
const OFFERS_BEFORE_ESCAPING_255: u32 = 3;
const CRC_CHUNK_SIZE: usize = 64 << 10;

enum ZmodemSenderState {
    /// ZRQINIT asks for the receiver's ZRINIT.
    Greeting,
    /// ZFILE asks whether the receiver wants the current file.
    Offering,
    /// The receiver wants the CRC of the file's start, to see whether it has that already.
    ComputingCrc {
        position: u64,
        end: u64,
        digest: crc::Digest<'static, u32, crc::Table<16>>,
    },
    Sending,
    /// The receiver has refused the current file, and ZSINIT asks for the ZACK that ends its replies.
    Skipping,
    /// ZFIN asks for the receiver's ZFIN.
    Closing,
    /// We have sent "OO".
    Closed,
}

/// The sending end of ZMODEM.
pub struct ZmodemSender {
    files: UploadFiles,
    reader: FrameReader,
    stream: DataStream,
    state: ZmodemSenderState,
    /// The header that belongs to `state` has to be sent.
    is_due: bool,
    /// How many ZFILEs for the current file have had no ZSKIP, while none has had a ZRPOS.
    unanswered_offers: u32,
}

/// The value of the ZRINIT that `recent` ends in, if it does.
fn waiting_receiver(mut recent: &[u8]) -> Option<u32> {
    let (mut reader, mut stray_text, mut last) = (FrameReader::default(), StrayText::default(), None);
    while let Some(event) = reader.next(&mut recent, &mut stray_text) {
        stray_text.note_progress();
        last = Some(event);
    }
    match last? {
        FrameEvent::Header(FrameHeader { kind: ZRINIT, value }) if stray_text.stray().len() < 2 => {
            Some(value)
        }
        _ => None,
    }
}

impl ZmodemSender {
    pub fn new(files: UploadFiles, recent: &[u8]) -> Self {
        let capabilities = waiting_receiver(recent);
        let state =
            if capabilities.is_some() { ZmodemSenderState::Offering } else { ZmodemSenderState::Greeting };
        Self {
            files,
            reader: FrameReader::default(),
            stream: DataStream::new(capabilities.unwrap_or(0)),
            state,
            is_due: true,
            unanswered_offers: 0,
        }
    }

    fn offer_next(&mut self, link: &mut TransferLink) {
        link.note_progress();
        self.state =
            if self.files.is_exhausted() { ZmodemSenderState::Closing } else { ZmodemSenderState::Offering };
        (self.is_due, self.unanswered_offers) = (true, 0);
    }

    fn handle_zskip(&mut self, link: &mut TransferLink) {
        self.unanswered_offers = self.unanswered_offers.saturating_sub(1);
        self.stream.close_frame(&mut link.out);
        if self.files.is_at_last_file() {
            self.skip_file(link);
        } else if matches!(self.state, ZmodemSenderState::Skipping) {
            link.timer.wait(self.skip_ack_timeout());
        } else {
            link.note_progress();
            (self.state, self.is_due) = (ZmodemSenderState::Skipping, true);
        }
    }

    fn skip_ack_timeout(&self) -> Duration {
        SKIP_ACK_TIMEOUT + self.stream.round_trip()
    }

    fn skip_file(&mut self, link: &mut TransferLink) {
        log::debug!("transfer: the receiver refused the file");
        self.files.advance(false);
        self.offer_next(link);
    }

    fn handle_header(
        &mut self,
        FrameHeader { kind, value }: FrameHeader,
        link: &mut TransferLink,
    ) -> EngineResult {
        let position = u64::from(value);
        match (&self.state, kind) {
            (ZmodemSenderState::Closing, ZFIN) => {
                link.note_progress();
                link.out.extend(b"OO");
                link.timer.wait(LINE_END_TIMEOUT);
                self.state = ZmodemSenderState::Closed;
            }
            (ZmodemSenderState::Closing, ZRINIT | ZNAK) => link.timer.shorten_to(CROSSED_HEADER_TIMEOUT),
            (ZmodemSenderState::Closing, _) => {}
            (_, ZCAN | ZABORT | ZFIN) => return Err(TransferStop::Failed("the receiver gave up".into())),
            (_, ZFERR) => return Err(TransferStop::Failed("the receiver cannot write the file".into())),
            (_, ZCHALLENGE) if link.out.is_empty() => write_hex_header(ZACK, value, &mut link.out),
            (ZmodemSenderState::Greeting, ZRINIT) => {
                log::debug!("transfer: the receiver is ready, with the flags and buffer size {value:#010x}");
                self.stream = DataStream::new(value);
                self.offer_next(link);
            }
            (ZmodemSenderState::Greeting, ZNAK) | (ZmodemSenderState::Offering, ZRINIT | ZNAK) => {
                link.timer.shorten_to(CROSSED_HEADER_TIMEOUT)
            }
            (ZmodemSenderState::Greeting, _) => {}
            (ZmodemSenderState::Offering, _) if self.unanswered_offers == 0 => {
                log::debug!(
                    "transfer: a reply came before the file was offered, so it is about the one before"
                );
            }
            (_, ZSKIP) => self.handle_zskip(link),
            (ZmodemSenderState::Skipping, ZACK) if !self.is_due => self.skip_file(link),
            (_, ZRPOS) if position > self.files.size() => {
                return Err(TransferStop::Failed(
                    "the receiver asked for data beyond the end of the file".into(),
                ));
            }
            (ZmodemSenderState::Offering, ZCRC) => {
                link.retry("the receiver asked for the file's CRC")?;
                let end = if value == 0 { self.files.size() } else { position.min(self.files.size()) };
                self.state = ZmodemSenderState::ComputingCrc { position: 0, end, digest: CRC32.digest() };
            }
            // After a ZSKIP, this accepts a later copy of the same offer.
            (
                ZmodemSenderState::Offering
                | ZmodemSenderState::ComputingCrc { .. }
                | ZmodemSenderState::Skipping,
                ZRPOS,
            ) => {
                link.note_progress();
                self.unanswered_offers = 0;
                log::debug!("transfer: the receiver accepted the file from byte {position}");
                self.stream.begin(position, &mut self.files, link);
                self.state = ZmodemSenderState::Sending;
            }
            (ZmodemSenderState::Sending, ZRPOS) => {
                return self.stream.handle_zrpos(position, &mut self.files, link);
            }
            (ZmodemSenderState::Sending, ZACK) => self.stream.handle_ack(position, &mut self.files, link),
            (ZmodemSenderState::Sending, ZNAK) => self.stream.handle_damaged_reply(link),
            (ZmodemSenderState::Sending, ZRINIT) if self.stream.has_sent_end() => {
                self.stream.close_frame(&mut link.out);
                self.files.advance(true);
                self.offer_next(link);
            }
            _ => {}
        }
        Ok(())
    }

    /// Adds one chunk to the CRC that the receiver asked for. The loop turns between chunks, so keys still
    /// work.
    fn continue_crc(&mut self, link: &mut TransferLink) {
        let ZmodemSenderState::ComputingCrc { position, end, digest } = &mut self.state else { return };
        link.timer.wait(Duration::ZERO);
        let length = (*end - *position).min(CRC_CHUNK_SIZE as u64);
        let Some(bytes) = self.files.read(*position, length as usize) else { return };
        digest.update(bytes);
        *position += length;
        if position == end {
            self.stream.writer.header(ZCRC, digest.clone().finalize(), &mut link.out);
            link.timer.back_off(FIRST_RETRY_TIMEOUT);
            (self.state, self.is_due) = (ZmodemSenderState::Offering, false);
        }
    }
}

impl TransferEngine for ZmodemSender {
    fn files(&mut self) -> &mut dyn TransferFiles {
        &mut self.files
    }

    fn receive(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult {
        while !matches!(self.state, ZmodemSenderState::Closed) {
            match self.reader.next(input, &mut link.stray_text) {
                Some(FrameEvent::Header(header)) => self.handle_header(header, link)?,
                Some(FrameEvent::Cancel) => {
                    return Err(TransferStop::CancelledByPeer);
                }
                Some(_) if matches!(self.state, ZmodemSenderState::Sending) => {
                    self.stream.handle_damaged_reply(link)
                }
                Some(_) => link.timer.shorten_to(CROSSED_HEADER_TIMEOUT),
                None if self.is_closing() && link.stray_text.has_text() => {
                    link.timer.shorten_to(CROSSED_HEADER_TIMEOUT);
                    return Ok(());
                }
                None => return Ok(()),
            }
        }
        if self.reader.skip_line_end(input) { Err(TransferStop::Done) } else { Ok(()) }
    }

    fn time_out(&mut self, link: &mut TransferLink) -> EngineResult {
        self.reader.resynchronize(&mut link.stray_text);
        match self.state {
            ZmodemSenderState::ComputingCrc { .. } => Ok(()),
            ZmodemSenderState::Sending => self.stream.time_out(&mut self.files, link),
            ZmodemSenderState::Closed => Err(TransferStop::Done),
            ZmodemSenderState::Closing
                if link.stray_text.has_text() || link.timer.tries() + 1 >= MAX_ZFIN_TRIES =>
            {
                Err(TransferStop::Done)
            }
            ZmodemSenderState::Skipping if self.unanswered_offers == 0 => {
                log::debug!("transfer: ZSINIT got no reply, but every offer has had its own");
                self.skip_file(link);
                Ok(())
            }
            ZmodemSenderState::Greeting
            | ZmodemSenderState::Offering
            | ZmodemSenderState::Skipping
            | ZmodemSenderState::Closing => {
                self.is_due = true;
                link.timer.wait(FIRST_RETRY_TIMEOUT);
                link.retry("our header got no valid reply")
            }
        }
    }

    fn transmit(&mut self, link: &mut TransferLink) {
        if link.server_is_busybox {
            self.stream.writer.escape_nul();
        }
        match self.state {
            ZmodemSenderState::Sending => return self.stream.transmit(&mut self.files, link),
            ZmodemSenderState::ComputingCrc { .. } => return self.continue_crc(link),
            ZmodemSenderState::Closed => return,
            _ if !self.is_due => return,
            ZmodemSenderState::Greeting => {
                // The reference's greeting: a shell runs `rz`, and a receiver that already runs ignores it.
                link.out.extend(if link.timer.tries() == 0 { &b"rz\r"[..] } else { b"" });
                write_hex_header(ZRQINIT, 0, &mut link.out);
            }
            ZmodemSenderState::Offering => {
                if link.timer.tries() >= OFFERS_BEFORE_ESCAPING_255 {
                    self.stream.writer.escape_255();
                }
                self.unanswered_offers += 1;
                self.stream.writer.header(ZFILE, ZCBIN, &mut link.out);
                self.stream.writer.subpacket(&self.files.header(), SubpacketEnd::Wait, &mut link.out);
            }
            ZmodemSenderState::Skipping => self.stream.writer.zsinit(&mut link.out),
            ZmodemSenderState::Closing => write_hex_header(ZFIN, 0, &mut link.out),
        }
        self.is_due = false;
        let is_skipping = matches!(self.state, ZmodemSenderState::Skipping);
        link.timer.back_off(if is_skipping { self.skip_ack_timeout() } else { FIRST_RETRY_TIMEOUT });
    }

    fn discard(&mut self, input: &[u8], link: &mut TransferLink) -> Option<PeerActivity> {
        self.reader.discard(input, &mut link.stray_text)
    }

    fn release_unfinished(&mut self, link: &mut TransferLink) {
        self.reader.resynchronize(&mut link.stray_text);
    }

    fn round_trip(&self) -> Duration {
        self.stream.round_trip()
    }

    fn is_closing(&self) -> bool {
        matches!(self.state, ZmodemSenderState::Closing | ZmodemSenderState::Closed)
    }
}
