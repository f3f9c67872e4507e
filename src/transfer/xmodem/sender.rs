//! Sending by XMODEM and YMODEM. An ACK does not say which block it is for, so the care here goes into
//! never taking one block's answer for the next one's.

use super::block::{self, ACK, BlockCheck, EOT, LONG_BLOCK, NAK, SHORT_BLOCK, SUB, WANT_CRC};
use crate::settings::TransferProtocol;
use crate::text::NUL;
use crate::transfer::codes::{CAN, XOFF, XON};
use crate::transfer::engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use crate::transfer::files::{TransferFiles, UploadFiles};
use crate::transfer::nul_stuffing::NulStuffer;
use crate::transfer::retry_timer::REPLY_TIMEOUT;
use crate::transfer::stray_text::PeerActivity;
use std::time::{Duration, Instant};

/// This much silence after the first `C` shows that it is a request, and not the start of a word.
const FIRST_REQUEST_SILENCE: Duration = Duration::from_millis(100);
/// The silence needed after a `C` that may end a word, or a request that may have crossed our first block.
const DOUBTFUL_REQUEST_SILENCE: Duration = Duration::from_secs(1);
/// The silence needed after any other request, so that a burst of them counts as one.
const REQUEST_SILENCE: Duration = Duration::from_millis(10);
/// The wait for a last ACK, which a receiver that is exiting may never send.
const FINAL_ACK_TIMEOUT: Duration = Duration::from_secs(3);
/// Added to one and a half round trips in the wait for late ACKs, for the link's jitter.
const LATE_ACK_MARGIN: Duration = Duration::from_millis(50);
/// A block that gets no reply for this long beyond the round trip was flushed by the receiver, not damaged.
const VANISHED_BLOCK_TIMEOUT: Duration = Duration::from_secs(3);
/// The bounds of the pause that lets a receiver finish flushing. It costs time on every block.
const MIN_TURNAROUND: Duration = Duration::from_millis(2);
const MAX_TURNAROUND: Duration = Duration::from_millis(10);
/// A file of up to this many blocks gets the pause from the start. One vanished block would cost far more.
const SHORT_FILE_BLOCKS: u64 = 64;

/// What is being sent.
#[derive(Clone, Copy, PartialEq)]
enum BlockKind {
    /// YMODEM's block 0, which is empty after the last file.
    Header,
    Data,
    Eot,
}

/// How far the current block has come.
#[derive(Clone, Copy, PartialEq)]
enum BlockState {
    /// The receiver has yet to ask for it.
    AwaitingRequest,
    /// It is held back, because more ACKs may come for an earlier block that was sent more than once.
    AwaitingLateAcks,
    Due,
    Sent,
}

/// The sending end of XMODEM and YMODEM.
pub struct XmodemSender {
    files: UploadFiles,
    protocol: TransferProtocol,
    check: BlockCheck,
    kind: BlockKind,
    state: BlockState,
    number: u8,
    /// The current block's padded data. It is kept, since a block must not change its size between tries.
    data: Vec<u8>,
    /// How often the current block has been sent.
    copies: u32,
    sent_at: Instant,
    round_trip: Duration,
    /// How long late ACKs are waited for.
    late_ack_timeout: Duration,
    /// A pause before each block, used once one has vanished: `rx` flushes its input just after each ACK.
    turnaround: Duration,
    /// A NAK or `C` that is acted on if silence follows it.
    request: Option<u8>,
    /// The receiver has acknowledged a block.
    has_ack: bool,
    /// How many blocks ago one was sent twice, after which the count of ACKs may be off.
    since_repeat: Option<u64>,
    /// The last byte received was CAN.
    after_can: bool,
    stuffer: NulStuffer,
}

/// A receiver's request for a block.
#[derive(Clone, Copy)]
struct BlockRequest {
    /// NAK or `C`.
    byte: u8,
    /// It is a `C` that may be the last letter of a word, as in "CRC" or "Ctrl-C".
    may_be_text: bool,
}

/// The request that `received` ends in.
fn request_in(received: &[u8]) -> Option<BlockRequest> {
    match *received {
        [.., before, WANT_CRC] if before != WANT_CRC => {
            let may_be_text = before.is_ascii_alphanumeric() || b"-+^".contains(&before);
            Some(BlockRequest { byte: WANT_CRC, may_be_text })
        }
        [.., byte @ (NAK | WANT_CRC)] => Some(BlockRequest { byte, may_be_text: false }),
        _ => None,
    }
}

impl XmodemSender {
    pub fn new(
        protocol: TransferProtocol,
        files: UploadFiles,
        recent: &[u8],
        link: &mut TransferLink,
    ) -> Self {
        let is_batch = protocol == TransferProtocol::Ymodem;
        let mut sender = Self {
            files,
            protocol,
            check: BlockCheck::Crc,
            kind: if is_batch { BlockKind::Header } else { BlockKind::Data },
            state: BlockState::AwaitingRequest,
            number: u8::from(!is_batch),
            data: Vec::new(),
            copies: 0,
            sent_at: link.timer.now,
            round_trip: Duration::ZERO,
            late_ack_timeout: Duration::ZERO,
            turnaround: Duration::ZERO,
            request: None,
            has_ack: false,
            since_repeat: None,
            after_can: false,
            stuffer: NulStuffer::default(),
        };
        sender.note_request(request_in(recent), link);
        sender
    }

    /// Sets the timer for the silence that has to follow `request`. `None` means that other bytes came last.
    fn note_request(&mut self, request: Option<BlockRequest>, link: &mut TransferLink) {
        match (request, self.state) {
            (_, BlockState::Due) => return,
            (Some(BlockRequest { may_be_text: true, .. }), _) => link.timer.wait(DOUBTFUL_REQUEST_SILENCE),
            (Some(_), BlockState::AwaitingRequest) if !self.has_ack => {
                link.timer.shorten_to(FIRST_REQUEST_SILENCE)
            }
            (Some(_), BlockState::AwaitingRequest) => {
                link.timer.shorten_to(REQUEST_SILENCE.max(self.late_ack_timeout))
            }
            (Some(_), BlockState::Sent) if !self.has_ack && self.copies == 1 => {
                link.timer.shorten_to(DOUBTFUL_REQUEST_SILENCE)
            }
            (Some(_), _) => link.timer.shorten_to(REQUEST_SILENCE),
            // Unlike a `C`, a NAK stays a request when text follows it.
            (None, _) if self.has_ack && link.stray_text.stray().contains(&NAK) => {
                return self.note_request(request_in(&[NAK]), link);
            }
            (None, BlockState::AwaitingLateAcks) => {}
            (None, _) if self.is_closing() || self.kind == BlockKind::Eot => {
                link.timer.wait(FINAL_ACK_TIMEOUT)
            }
            (None, _) if self.request.is_some() => link.timer.wait(REPLY_TIMEOUT),
            (None, _) => {}
        }
        self.request = request.map(|request| request.byte);
    }

    fn handle_ack(&mut self, link: &mut TransferLink) -> EngineResult {
        let took = link.timer.now - self.sent_at;
        let is_last = self.kind == BlockKind::Data
            && self.files.confirmed + self.data.len() as u64 >= self.files.size();
        self.round_trip = if self.copies == 1 { took } else { self.round_trip };
        let is_repeat = self.copies > 1 && self.kind != BlockKind::Eot;
        self.since_repeat = if is_repeat { Some(0) } else { self.since_repeat.map(|count| count + 1) };
        // The ACK for the last block may be an earlier block's, with a NAK still to come. So wait before EOT.
        let expects_late_acks =
            self.copies > 1 || self.since_repeat.is_some_and(|count| count == 1 || is_last);
        let wait = self.round_trip.max(took).min(REPLY_TIMEOUT) * 3 / 2 + LATE_ACK_MARGIN;
        let is_short = self.files.size() <= SHORT_FILE_BLOCKS * self.data.len() as u64;
        let turnaround = if is_short { self.turnaround.max(MIN_TURNAROUND) } else { self.turnaround };
        self.late_ack_timeout = if expects_late_acks { wait } else { turnaround };
        self.stuffer.note_accepted(self.copies);
        link.note_progress();
        (self.has_ack, self.copies, self.request) = (true, 0, None);
        (self.kind, self.number, self.state) = match self.kind {
            BlockKind::Header if self.files.is_exhausted() => return Err(TransferStop::Done),
            BlockKind::Header => (BlockKind::Data, 1, BlockState::AwaitingRequest),
            BlockKind::Data => {
                self.files.confirmed = self.files.size().min(self.files.confirmed + self.data.len() as u64);
                let state = if self.late_ack_timeout.is_zero() {
                    BlockState::Due
                } else {
                    BlockState::AwaitingLateAcks
                };
                (BlockKind::Data, self.number.wrapping_add(1), state)
            }
            BlockKind::Eot => {
                self.files.advance(true);
                if self.protocol != TransferProtocol::Ymodem {
                    return Err(TransferStop::Done);
                }
                (BlockKind::Header, 0, BlockState::AwaitingRequest)
            }
        };
        link.timer.wait(if self.state == BlockState::AwaitingLateAcks {
            self.late_ack_timeout
        } else {
            self.reply_timeout()
        });
        Ok(())
    }

    fn reply_timeout(&self) -> Duration {
        if self.is_closing() {
            FINAL_ACK_TIMEOUT + self.round_trip
        } else {
            REPLY_TIMEOUT.max(3 * self.round_trip)
        }
    }

    /// Prepares the next block. Returns `None` while the file is being read.
    fn load(&mut self) -> Option<()> {
        let left = self.files.size() - self.files.confirmed;
        if self.kind == BlockKind::Header {
            self.data = self.files.header();
            self.data.resize(if self.data.len() > SHORT_BLOCK { LONG_BLOCK } else { SHORT_BLOCK }, NUL);
        } else if left == 0 {
            self.kind = BlockKind::Eot;
        } else {
            // Receivers that lack CRCs are older than long blocks. Short ones at the end save padding.
            let may_be_long = self.protocol != TransferProtocol::Xmodem && self.check == BlockCheck::Crc;
            let size = if may_be_long && left > (LONG_BLOCK - SHORT_BLOCK) as u64 {
                LONG_BLOCK
            } else {
                SHORT_BLOCK
            };
            self.data.clear();
            self.data.extend_from_slice(self.files.read(self.files.confirmed, size)?);
            self.data.resize(size, SUB);
        }
        Some(())
    }

    fn send_again(&mut self, why: &str, link: &mut TransferLink) -> EngineResult {
        let took = link.timer.now - self.sent_at;
        self.stuffer.note_refused(took);
        if took > self.round_trip + VANISHED_BLOCK_TIMEOUT {
            self.turnaround = (2 * self.turnaround).clamp(MIN_TURNAROUND, MAX_TURNAROUND);
            log::debug!("transfer: a block vanished, so each now waits {:?} after the ACK", self.turnaround);
        }
        self.state = BlockState::Due;
        link.retry(why)
    }

    /// Ends after text came in reply to EOT. Another EOT would be a Ctrl-D to the shell that wrote the text.
    fn end_unconfirmed(&mut self) -> EngineResult {
        self.files.advance(true);
        if !self.files.is_exhausted() {
            return Err(TransferStop::Failed("the receiver left before the last file".into()));
        }
        self.files.totals().warn("the receiver took every block, but left without confirming the end".into());
        Err(TransferStop::Done)
    }
}

impl TransferEngine for XmodemSender {
    fn files(&mut self) -> &mut dyn TransferFiles {
        &mut self.files
    }

    fn receive(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult {
        let mut heard_more = false;
        while let Some(&byte) = input.split_off_first() {
            let after_can = std::mem::replace(&mut self.after_can, byte == CAN);
            match byte {
                XON | XOFF => {}
                // An ACK amid debris may be the echo of our own data.
                ACK if self.copies > 0 && !link.stray_text.has_debris() => {
                    // U-Boot acknowledges EOT twice.
                    while input.first() == Some(&ACK) {
                        input.split_off_first();
                    }
                    heard_more = false;
                    self.handle_ack(link)?;
                }
                ACK if self.state == BlockState::AwaitingLateAcks => link.timer.wait(self.late_ack_timeout),
                ACK => {}
                _ => {
                    link.stray_text.push(&[byte]);
                    heard_more = true;
                    if byte == CAN && after_can {
                        return Err(TransferStop::CancelledByPeer);
                    }
                }
            }
        }
        if heard_more {
            self.note_request(request_in(link.stray_text.stray()), link);
        }
        Ok(())
    }

    fn time_out(&mut self, link: &mut TransferLink) -> EngineResult {
        let request = self.request.take();
        link.timer.wait(self.reply_timeout());
        if let Some(request) = request {
            let repeats =
                link.stray_text.stray().iter().rev().take_while(|&&byte| matches!(byte, NAK | WANT_CRC));
            link.stray_text.retract(repeats.count());
            // After the first block has gone, a NAK refuses it and no longer asks for checksums.
            if !self.has_ack && (request == WANT_CRC || self.state == BlockState::AwaitingRequest) {
                self.check = if request == WANT_CRC { BlockCheck::Crc } else { BlockCheck::Sum };
                log::debug!("transfer: the receiver asked for blocks with {:?}", self.check);
            }
        }
        match (self.state, request) {
            (BlockState::Due, _) => {}
            (BlockState::AwaitingLateAcks, Some(_))
                if self.since_repeat.is_some() && self.files.confirmed == self.files.size() =>
            {
                self.files.confirmed =
                    self.files.size().next_multiple_of(SHORT_BLOCK as u64) - self.data.len() as u64;
                (self.number, self.since_repeat, self.state) =
                    (self.number.wrapping_sub(1), None, BlockState::Due);
                return link.retry("a NAK followed what seemed to be the ACK for the last block");
            }
            (BlockState::AwaitingLateAcks, _) | (BlockState::AwaitingRequest, Some(_)) => {
                link.note_progress();
                self.state = BlockState::Due;
            }
            (BlockState::Sent, Some(_)) => {
                link.timer.note_peer_alive();
                return self.send_again("the receiver refused the block", link);
            }
            (BlockState::AwaitingRequest, None) if self.is_closing() && !link.stray_text.has_text() => {
                self.state = BlockState::Due
            }
            (_, None) if self.is_closing() => return Err(TransferStop::Done),
            (BlockState::AwaitingRequest, None) => {
                return link.retry("the receiver has not asked for a block");
            }
            (BlockState::Sent, None)
                if self.kind == BlockKind::Eot && self.has_ack && link.stray_text.has_text() =>
            {
                return self.end_unconfirmed();
            }
            (BlockState::Sent, None) => return self.send_again("the block got no reply", link),
        }
        Ok(())
    }

    fn transmit(&mut self, link: &mut TransferLink) {
        if self.state != BlockState::Due || (self.copies == 0 && self.load().is_none()) {
            return;
        }
        let bytes = match self.kind {
            BlockKind::Eot => vec![EOT],
            BlockKind::Header | BlockKind::Data => block::encode(self.number, &self.data, self.check),
        };
        self.stuffer.write(&bytes, link.server_is_busybox, &mut link.out);
        // What came before the block was sent is no answer to it.
        link.stray_text.note_try();
        (self.state, self.copies, self.sent_at) = (BlockState::Sent, self.copies + 1, link.timer.now);
        link.timer.wait(self.reply_timeout());
    }

    fn discard(&mut self, input: &[u8], link: &mut TransferLink) -> Option<PeerActivity> {
        let mut has_replied = false;
        for &byte in input.iter().filter(|byte| !matches!(**byte, XON | XOFF)) {
            has_replied = matches!(byte, ACK | NAK);
            if !has_replied {
                link.stray_text.push(&[byte]);
            }
        }
        let asks = request_in(link.stray_text.stray()).is_some_and(|request| !request.may_be_text);
        match link.stray_text.activity() {
            Some(PeerActivity::Cancelled) => Some(PeerActivity::Cancelled),
            _ if has_replied || asks => Some(PeerActivity::AwaitingReply),
            activity => activity,
        }
    }

    fn round_trip(&self) -> Duration {
        self.round_trip
    }

    fn is_closing(&self) -> bool {
        self.files.is_exhausted()
    }
}
