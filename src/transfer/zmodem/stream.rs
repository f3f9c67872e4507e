//! Sends a file's data to a ZMODEM receiver, and goes back to the receiver's position after damage.

use super::frame::{
    FrameCrc, FrameWriter, MAX_SENT_SUBPACKET, ReceiverCapabilities, SubpacketEnd, ZDATA, ZEOF,
};
use super::window::{MIN_SUBPACKET, SendWindow};
use crate::transfer::engine::{EngineResult, TransferLink};
use crate::transfer::files::UploadFiles;
use crate::transfer::retry_timer::REPLY_TIMEOUT;
use std::time::Duration;

const MAX_OUTPUT_PER_CALL: usize = 64 << 10;
/// Added to three round trips in the wait for a ZACK, for a receiver that pauses to write to its disk.
const ACK_TIMEOUT_MARGIN: Duration = Duration::from_secs(2);
/// Added to two round trips in the wait for a reply that follows a stale one, for the link's jitter.
const CROSSED_REPLY_MARGIN: Duration = Duration::from_millis(100);
/// The same wait while the round trip is unknown: about one subpacket at 9600 bit/s.
const CROSSED_REPLY_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
enum DataStreamState {
    Flowing,
    /// The frame has ended with a request for a ZACK.
    AwaitingAck,
    SentEof,
}

/// The ZDATA frames and the ZEOF of the current file.
pub struct DataStream {
    pub writer: FrameWriter,
    /// The most that a frame may hold, for a receiver that cannot listen while it writes.
    frame_limit: u64,
    window: SendWindow,
    state: DataStreamState,
    position: u64,
    /// Where the frame began, while it is open.
    frame: Option<u64>,
    /// After damage one subpacket goes alone, until the line has emptied and it is acknowledged.
    is_probing: bool,
    /// ZEOF has been sent for this file, so a ZRINIT confirms the file, even if we have gone back since.
    has_sent_end: bool,
}

impl DataStream {
    /// A stream for a receiver whose ZRINIT had this value.
    pub fn new(value: u32) -> Self {
        let capabilities = ReceiverCapabilities::from_bits_truncate(value);
        let check = if capabilities.contains(ReceiverCapabilities::CANFC32) {
            FrameCrc::Crc32
        } else {
            FrameCrc::Crc16
        };
        let frame_limit = match value as u16 {
            0 if capabilities.contains(ReceiverCapabilities::CANFDX | ReceiverCapabilities::CANOVIO) => {
                u64::MAX
            }
            0 => MAX_SENT_SUBPACKET as u64,
            buffer => buffer.into(),
        };
        let mut writer = FrameWriter::new(check);
        if capabilities.contains(ReceiverCapabilities::ESCCTL) {
            writer.escape_controls();
        }
        Self {
            writer,
            frame_limit,
            window: SendWindow::default(),
            state: DataStreamState::Flowing,
            position: 0,
            frame: None,
            is_probing: false,
            has_sent_end: false,
        }
    }

    pub fn has_sent_end(&self) -> bool {
        self.has_sent_end
    }

    /// How long the last ZACK took, or zero before the first.
    pub fn round_trip(&self) -> Duration {
        self.window.round_trip.unwrap_or_default()
    }

    /// Starts the current file at the position that the receiver asked for.
    pub fn begin(&mut self, position: u64, files: &mut UploadFiles, link: &mut TransferLink) {
        (self.is_probing, self.has_sent_end) = (false, false);
        self.window.begin(position);
        self.seek(position, files, link);
    }

    /// Ends the open frame, if there is one, so that a header can follow.
    pub fn close_frame(&mut self, out: &mut Vec<u8>) {
        if self.frame.take().is_some() {
            self.writer.subpacket(&[], SubpacketEnd::Last, out);
        }
    }

    pub fn handle_ack(&mut self, position: u64, files: &mut UploadFiles, link: &mut TransferLink) {
        // Some receivers put no position in their answer to the end of a frame.
        let is_blank =
            position == 0 && self.state == DataStreamState::AwaitingAck && self.frame_limit != u64::MAX;
        let position = if is_blank { self.position } else { position };
        if !self.window.acknowledge(position, link.timer.now) {
            return;
        }
        if position > files.confirmed {
            link.note_progress();
        }
        files.confirmed = position;
        if self.state == DataStreamState::AwaitingAck && position == self.position {
            (self.state, self.is_probing) = (DataStreamState::Flowing, false);
        }
        self.await_answer(link);
    }

    /// Goes back to `position`, beyond which the receiver has nothing valid.
    pub fn handle_zrpos(
        &mut self,
        position: u64,
        files: &mut UploadFiles,
        link: &mut TransferLink,
    ) -> EngineResult {
        if self.is_probing && position == files.confirmed {
            // A receiver repeats its ZRPOS while it skips what was on the way. Going back for each would send
            // still more that it has to skip.
            link.timer.note_peer_alive();
            link.timer.shorten_to(self.crossed_reply_timeout());
            return Ok(());
        }
        if position > files.confirmed {
            link.note_progress();
        }
        self.probe("the receiver asked for data again", position, files, link)
    }

    /// Shortens the wait, since the damaged reply may have been a ZRPOS.
    pub fn handle_damaged_reply(&mut self, link: &mut TransferLink) {
        link.timer.shorten_to(self.crossed_reply_timeout());
    }

    pub fn time_out(&mut self, files: &mut UploadFiles, link: &mut TransferLink) -> EngineResult {
        if self.state != DataStreamState::SentEof {
            return self.probe("the data was not acknowledged", files.confirmed, files, link);
        }
        self.writer.header(ZEOF, self.position as u32, &mut link.out);
        link.retry("ZEOF got no reply")?;
        self.await_answer(link);
        Ok(())
    }

    pub fn transmit(&mut self, files: &mut UploadFiles, link: &mut TransferLink) {
        let size = files.size();
        while self.state == DataStreamState::Flowing
            && link.out.len() < MAX_OUTPUT_PER_CALL
            && !self.window.is_full(self.position)
        {
            let room = self.frame_limit - (self.position - self.frame.unwrap_or(self.position));
            let Some(data) = files.read(self.position, room.min(self.window.subpacket as u64) as usize)
            else {
                return;
            };
            let data = self.writer.up_to_false_header(data);
            if self.frame.is_none() {
                self.frame = Some(self.position);
                self.writer.header(ZDATA, self.position as u32, &mut link.out);
            }
            self.position += data.len() as u64;
            let end = match self.position {
                _ if self.is_probing || data.len() as u64 == room => SubpacketEnd::Wait,
                position if position == size => SubpacketEnd::Last,
                position if self.frame_limit == u64::MAX && self.window.wants_query(position) => {
                    SubpacketEnd::Query
                }
                _ => SubpacketEnd::More,
            };
            self.writer.subpacket(data, end, &mut link.out);
            self.note_subpacket_sent(end, link);
        }
    }

    fn note_subpacket_sent(&mut self, end: SubpacketEnd, link: &mut TransferLink) {
        if matches!(end, SubpacketEnd::Query | SubpacketEnd::Wait) {
            self.window.note_query(self.position, link.timer.now);
        }
        match end {
            SubpacketEnd::Wait => (self.state, self.frame) = (DataStreamState::AwaitingAck, None),
            SubpacketEnd::Last => {
                self.writer.header(ZEOF, self.position as u32, &mut link.out);
                (self.state, self.frame, self.has_sent_end) = (DataStreamState::SentEof, None, true);
            }
            SubpacketEnd::More | SubpacketEnd::Query => {}
        }
    }

    /// Goes back to `position` after damage, with one smaller subpacket that has to be acknowledged.
    fn probe(
        &mut self,
        why: &str,
        position: u64,
        files: &mut UploadFiles,
        link: &mut TransferLink,
    ) -> EngineResult {
        link.retry(why)?;
        if self.window.subpacket < MAX_SENT_SUBPACKET {
            log::debug!("transfer: damage has come again, so byte 255 is escaped");
            self.writer.escape_255();
        }
        if self.window.subpacket == MIN_SUBPACKET {
            // So much damage may come from a link that drops control characters.
            log::debug!("transfer: damage keeps coming, so every control character is escaped");
            self.writer.escape_controls();
        }
        self.window.note_damage();
        log::debug!("transfer: going back to byte {position}, in subpackets of {}", self.window.subpacket);
        self.is_probing = true;
        self.seek(position, files, link);
        Ok(())
    }

    fn seek(&mut self, position: u64, files: &mut UploadFiles, link: &mut TransferLink) {
        self.close_frame(&mut link.out);
        self.window.restart(position);
        (self.state, self.position, files.confirmed) = (DataStreamState::Flowing, position, position);
        self.await_answer(link);
    }

    fn await_answer(&self, link: &mut TransferLink) {
        link.timer
            .back_off(self.window.round_trip.map_or(REPLY_TIMEOUT, |trip| ACK_TIMEOUT_MARGIN + 3 * trip));
    }

    /// How long after a stale reply the one to our last subpacket may still come.
    fn crossed_reply_timeout(&self) -> Duration {
        self.window.round_trip.map_or(CROSSED_REPLY_TIMEOUT, |trip| CROSSED_REPLY_MARGIN + 2 * trip)
    }
}
