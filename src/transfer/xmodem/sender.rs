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
use std::time::{Duration, Instant};

/// The silence that shows a first `C` to be a request, and not the start of a word.
const FIRST_REQUEST_SILENCE: Duration = Duration::from_millis(100);
/// The same for a `C` that may be the end of one, and for a request that may have crossed the first block.
const DOUBTFUL_REQUEST_SILENCE: Duration = Duration::from_secs(1);
/// Makes a burst of requests count as one.
const REQUEST_SILENCE: Duration = Duration::from_millis(10);
/// The wait for an answer that a receiver on its way out may never send.
const FINAL_ACK_TIMEOUT: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq)]
enum BlockKind {
    /// YMODEM's block 0, which is empty after the last file.
    Header,
    Data,
    Eot,
}

#[derive(Clone, Copy, PartialEq)]
enum BlockState {
    /// The receiver has yet to ask for the piece.
    AwaitingRequest,
    /// The piece before was sent more than once, so more ACKs may come for it.
    AwaitingLateAcks,
    Due,
    Sent,
}

pub struct XmodemSender {
    files: UploadFiles,
    protocol: TransferProtocol,
    check: BlockCheck,
    kind: BlockKind,
    state: BlockState,
    number: u8,
    /// Padded, and kept, since a block must not change its size between tries.
    data: Vec<u8>,
    copies: u32,
    sent_at: Instant,
    round_trip: Duration,
    /// How long late ACKs are waited for.
    late_ack_timeout: Duration,
    /// Before each block, once one has vanished: `rx` discards its terminal's input just after each ACK.
    turnaround: Duration,
    /// A NAK or `C` that is acted on after a pause.
    request: Option<u8>,
    has_ack: bool,
    /// How many blocks ago one was sent twice, after which the count of ACKs may be off.
    since_repeat: Option<u64>,
    after_can: bool,
    stuffer: NulStuffer,
}

/// The request that `heard` ends in, and whether it might be a letter of the console's text.
fn request_in(heard: &[u8]) -> Option<(u8, bool)> {
    match *heard {
        [.., before, WANT_CRC] if before != WANT_CRC => {
            Some((WANT_CRC, before.is_ascii_alphanumeric() || b"-+^".contains(&before)))
        }
        [.., last @ (NAK | WANT_CRC)] => Some((last, false)),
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

    fn note_request(&mut self, request: Option<(u8, bool)>, link: &mut TransferLink) {
        match (request, self.state) {
            (_, BlockState::Due) => return,
            (Some((_, true)), _) => link.timer.wait(DOUBTFUL_REQUEST_SILENCE),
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
                return self.note_request(Some((NAK, false)), link);
            }
            (None, BlockState::AwaitingLateAcks) => {}
            (None, _) if self.is_closing() || self.kind == BlockKind::Eot => {
                link.timer.wait(FINAL_ACK_TIMEOUT)
            }
            (None, _) if self.request.is_some() => link.timer.wait(REPLY_TIMEOUT),
            (None, _) => {}
        }
        self.request = request.map(|(byte, _)| byte);
    }

    fn handle_ack(&mut self, link: &mut TransferLink) -> EngineResult {
        let took = link.timer.now - self.sent_at;
        let is_last = self.kind == BlockKind::Data
            && self.files.confirmed + self.data.len() as u64 >= self.files.size();
        self.round_trip = if self.copies == 1 { took } else { self.round_trip };
        let is_repeat = self.copies > 1 && self.kind != BlockKind::Eot;
        self.since_repeat = if is_repeat { Some(0) } else { self.since_repeat.map(|count| count + 1) };
        // Before the end, the count must come right: the answer to the last block may yet be a NAK.
        let must_settle = self.copies > 1 || self.since_repeat.is_some_and(|count| count == 1 || is_last);
        let settling = self.round_trip.max(took).min(REPLY_TIMEOUT) * 3 / 2 + 5 * REQUEST_SILENCE;
        self.late_ack_timeout = if must_settle { settling } else { self.turnaround };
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

    /// Returns `None` while the file is being read.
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

    fn send_again(&mut self, link: &mut TransferLink) -> EngineResult {
        let took = link.timer.now - self.sent_at;
        self.stuffer.note_refused(took);
        if took > self.round_trip + FINAL_ACK_TIMEOUT {
            self.turnaround = (2 * self.turnaround).clamp(REQUEST_SILENCE / 5, REQUEST_SILENCE);
        }
        self.state = BlockState::Due;
        link.retry()
    }

    /// Text came for an answer to EOT. Another EOT would be a Ctrl-D to the shell that wrote it.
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
                // Amid debris it may be the echo of our own data.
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
            // Once a block has gone, a NAK only refuses it.
            if !self.has_ack && (request == WANT_CRC || self.state == BlockState::AwaitingRequest) {
                self.check = if request == WANT_CRC { BlockCheck::Crc } else { BlockCheck::Sum };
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
                return link.retry();
            }
            (BlockState::AwaitingLateAcks, _) | (BlockState::AwaitingRequest, Some(_)) => {
                link.note_progress();
                self.state = BlockState::Due;
            }
            (BlockState::Sent, Some(_)) => {
                link.timer.note_peer_alive();
                return self.send_again(link);
            }
            (BlockState::AwaitingRequest, None) if self.is_closing() && !link.stray_text.has_text() => {
                self.state = BlockState::Due
            }
            (_, None) if self.is_closing() => return Err(TransferStop::Done),
            (BlockState::AwaitingRequest, None) => return link.retry(),
            (BlockState::Sent, None)
                if self.kind == BlockKind::Eot && self.has_ack && link.stray_text.has_text() =>
            {
                return self.end_unconfirmed();
            }
            (BlockState::Sent, None) => return self.send_again(link),
        }
        Ok(())
    }

    fn transmit(&mut self, link: &mut TransferLink) {
        if self.state != BlockState::Due || (self.copies == 0 && self.load().is_none()) {
            return;
        }
        match self.kind {
            BlockKind::Eot => self.stuffer.write(&[EOT], &mut link.out),
            _ => self.stuffer.write(&block::encode(self.number, &self.data, self.check), &mut link.out),
        }
        // What came before the block was sent is no answer to it.
        link.stray_text.note_try();
        (self.state, self.copies, self.sent_at) = (BlockState::Sent, self.copies + 1, link.timer.now);
        link.timer.wait(self.reply_timeout());
    }

    fn is_closing(&self) -> bool {
        self.files.is_exhausted()
    }
}
