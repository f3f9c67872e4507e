//! Receiving by XMODEM and YMODEM.

use super::block::{self, ACK, BlockCheck, EOT, LONG_BLOCK, MAX_BLOCK_LENGTH, NAK, ParsedBlock};
use crate::text::BS;
use crate::transfer::codes::{CAN, XOFF, XON};
use crate::transfer::engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use crate::transfer::files::{DownloadFiles, FileHeader, TransferFiles};
use crate::transfer::nul_stuffing::NulUnstuffer;
use crate::transfer::stray_text::{PeerActivity, binary_byte_positions};
use std::time::Duration;

/// The time between requests that get no reply, as the reference suggests for the opening `C`.
const REQUEST_INTERVAL: Duration = Duration::from_secs(3);
/// After this much silence within a block, the rest of it counts as lost. The value is the reference's.
const INCOMPLETE_BLOCK_TIMEOUT: Duration = Duration::from_secs(1);
/// This much silence after a damaged block or an EOT shows that the sender waits for our reply.
const SENDER_WAITS_TIMEOUT: Duration = Duration::from_millis(100);
/// The wait before a repeated block is acknowledged. A sender that repeated it for a stale request has our
/// first ACK by now, and goes on within this time; a second ACK would put it out of step.
const REPEAT_TIMEOUT: Duration = Duration::from_millis(500);
/// The wait before asking again after a greeting, which gives the sender time to set up its terminal.
const GREETING_TIMEOUT: Duration = Duration::from_millis(500);
/// One opening request in this many asks for checksums, for a sender that has no CRCs.
const CHECKSUM_REQUEST_PERIOD: u32 = 4;
/// More bytes than this without a pause or a valid block count as a failed try.
const MAX_BURST: usize = 8 * LONG_BLOCK;

/// What has come since our last reply.
#[derive(Clone, Copy, PartialEq)]
enum SinceLastReply {
    Nothing,
    /// A few bytes outside any block.
    Noise,
    /// A damaged block. No more input is parsed until the link is silent.
    Damage,
    /// The block that we have already acknowledged.
    Repeat,
}

/// How far an EOT has come that may have been noise.
#[derive(Clone, Copy, PartialEq)]
enum DoubtedEot {
    /// It is answered with NAK when the link is silent.
    Seen,
    /// A sender that meant it sends it again, unless it has exited without waiting for a reply.
    Refused,
}

/// The receiving end of XMODEM and YMODEM.
pub struct XmodemReceiver {
    files: DownloadFiles,
    /// The protocol is YMODEM.
    is_batch: bool,
    /// The sender's kind of check, which is unknown until its first block.
    check: Option<BlockCheck>,
    /// The number of the next block.
    expected: u8,
    /// No data block of this file has come yet.
    is_opening: bool,
    /// The received bytes that do not make a valid block yet.
    burst: Vec<u8>,
    since_reply: SinceLastReply,
    doubted_eot: Option<DoubtedEot>,
    /// We have refused a block that has not come again, so the file cannot be complete.
    is_block_missing: bool,
    /// A whole block has come beyond the size that the sender announced.
    has_excess: bool,
}

/// Whether `burst` is a cancel. Two CANs may also be data of a block whose start was lost, so they count only
/// if nothing but text follows them.
fn is_cancel(burst: &[u8]) -> bool {
    let Some(last) = binary_byte_positions(burst).next_back() else { return false };
    let is_long_run = burst[..=last].ends_with(&[CAN; 3]) && burst.get(last + 1) == Some(&BS);
    is_long_run || (last > 0 && burst[..=last].iter().all(|&byte| byte == CAN))
}

/// Whether what looked like an EOT before `bytes` was a block's damaged first byte, or the number of block 4.
fn is_rest_of_block(bytes: &[u8]) -> bool {
    bytes.first() == Some(&!EOT) || matches!(*bytes, [number, complement, ..] if number == !complement)
}

impl XmodemReceiver {
    /// Receives by XMODEM if `files` has its one file already, and by YMODEM otherwise.
    pub fn new(files: DownloadFiles, link: &mut TransferLink) -> Self {
        let is_batch = files.header().is_none();
        let mut receiver = Self {
            files,
            is_batch,
            check: None,
            expected: u8::from(!is_batch),
            is_opening: true,
            burst: Vec::new(),
            since_reply: SinceLastReply::Nothing,
            doubted_eot: None,
            is_block_missing: false,
            has_excess: false,
        };
        receiver.answer(&[receiver.check().request()], link);
        receiver
    }

    fn check(&self) -> BlockCheck {
        self.check.unwrap_or(BlockCheck::Crc)
    }

    fn answer(&mut self, bytes: &[u8], link: &mut TransferLink) {
        link.out.extend(bytes);
        link.timer.wait(REQUEST_INTERVAL);
        self.since_reply = SinceLastReply::Nothing;
    }

    /// Sends ACK. After a file's header or its EOT, a YMODEM sender also needs a new request.
    fn acknowledge(&mut self, link: &mut TransferLink) {
        self.answer(&[ACK, self.check().request()][..1 + usize::from(self.is_opening)], link);
    }

    /// Consumes the blocks and other bytes at the start of `bytes`, and leaves what is unfinished or damaged.
    fn scan(&mut self, bytes: &mut &[u8], link: &mut TransferLink) -> EngineResult {
        while self.since_reply != SinceLastReply::Damage && !bytes.is_empty() {
            let is_clear = self.since_reply != SinceLastReply::Noise;
            match block::parse(bytes, self.check()) {
                ParsedBlock::Block { number, data, length } => {
                    *bytes = &bytes[length..];
                    self.handle_block(number, data, link)?;
                }
                ParsedBlock::Unfinished => break,
                ParsedBlock::Damaged => self.since_reply = SinceLastReply::Damage,
                ParsedBlock::NoBlock => match **bytes {
                    [XON | XOFF, ..] => *bytes = &bytes[1..],
                    [EOT, ..] if is_clear && self.expects_eot() => {
                        *bytes = &bytes[1..];
                        self.handle_eot(link)?;
                    }
                    [EOT, ..] if is_clear => {
                        *bytes = &bytes[1..];
                        self.doubted_eot = Some(DoubtedEot::Seen);
                        link.timer.wait(SENDER_WAITS_TIMEOUT);
                    }
                    [CAN] => break,
                    [CAN, CAN, ..] => self.since_reply = SinceLastReply::Damage,
                    _ => {
                        // Only a control character can start a block, an EOT or a cancel.
                        let run = 1 + bytes[1..].iter().take_while(|&&byte| byte >= b' ').count();
                        link.stray_text.push(bytes.split_off(..run).unwrap_or_default());
                        self.note_noise(link);
                    }
                },
            }
        }
        if self.since_reply == SinceLastReply::Damage || !bytes.is_empty() {
            let is_whole = matches!(block::parse(bytes, self.check()), ParsedBlock::Damaged);
            link.timer.wait(if is_whole { SENDER_WAITS_TIMEOUT } else { INCOMPLETE_BLOCK_TIMEOUT });
        }
        Ok(())
    }

    fn note_noise(&mut self, link: &mut TransferLink) {
        let stray = link.stray_text.stray();
        let has_started = link.stray_text.has_started();
        if has_started
            && self.doubted_eot.is_some()
            && !link.stray_text.has_debris()
            && !is_rest_of_block(stray)
        {
            // A sender may print text straight after its EOT. More text than a block holds is no damaged block.
            self.since_reply = SinceLastReply::Noise;
            return link.timer.wait(if stray.len() > MAX_BLOCK_LENGTH {
                Duration::ZERO
            } else {
                self.silence_after_eot()
            });
        }
        self.doubted_eot = None;
        self.since_reply = if has_started && (stray.len() > LONG_BLOCK || link.stray_text.has_debris()) {
            SinceLastReply::Damage
        } else {
            SinceLastReply::Noise
        };
        if has_started {
            link.timer.wait(INCOMPLETE_BLOCK_TIMEOUT);
        } else if link.timer.tries() == 0 {
            // This text may be the sender's greeting. Ask again soon, since it may have flushed our request.
            link.timer.wait(GREETING_TIMEOUT);
        }
    }

    fn silence_after_eot(&self) -> Duration {
        if self.doubted_eot == Some(DoubtedEot::Seen) { INCOMPLETE_BLOCK_TIMEOUT } else { REQUEST_INTERVAL }
    }

    fn handle_block(&mut self, number: u8, data: &[u8], link: &mut TransferLink) -> EngineResult {
        if number != self.expected {
            return self.handle_wrong_number(number, link);
        }
        link.note_progress();
        (self.check, self.expected) = (Some(self.check()), number.wrapping_add(1));
        (self.doubted_eot, self.is_block_missing) = (None, false);
        if self.files.header().is_some() {
            let wanted =
                self.files.missing().map_or(data.len(), |missing| missing.min(data.len() as u64) as usize);
            self.has_excess |= wanted == 0 && self.files.received() > 0;
            self.files.write(&data[..wanted]);
            self.is_opening = false;
        } else if let header = FileHeader::parse(data)
            && !header.name.is_empty()
        {
            // Some senders put 0 for a size that they do not know.
            self.files.begin(FileHeader { size: header.size.filter(|&size| size > 0), ..header });
        } else {
            link.out.push(ACK);
            return Err(TransferStop::Done);
        }
        self.acknowledge(link);
        Ok(())
    }

    fn handle_wrong_number(&mut self, number: u8, link: &mut TransferLink) -> EngineResult {
        let why = match (self.check, number) {
            (Some(_), _) if number.wrapping_add(1) == self.expected => {
                self.since_reply = SinceLastReply::Repeat;
                link.timer.wait(REPEAT_TIMEOUT);
                return Ok(());
            }
            (None, 0) => "the sender uses YMODEM; use download ymodem".into(),
            (None, 1) => "the sender uses XMODEM; use download xmodem FILE".into(),
            _ => format!("block {number} came in place of block {}", self.expected),
        };
        Err(TransferStop::Failed(why))
    }

    /// Whether an EOT can be believed at once. It has no check, and one damaged byte can look like it.
    fn expects_eot(&self) -> bool {
        self.doubted_eot == Some(DoubtedEot::Refused)
            || self.files.missing() == Some(0)
            || (self.files.header().is_none() && self.check.is_some())
    }

    fn handle_eot(&mut self, link: &mut TransferLink) -> EngineResult {
        if self.files.header().is_none() {
            // Our last ACK was lost.
            link.retry("the sender repeated EOT")?;
        } else {
            self.files.finish().map_err(TransferStop::Failed)?;
            link.note_progress();
        }
        if std::mem::take(&mut self.has_excess) {
            self.files
                .totals()
                .warn("the sender went on beyond the size that it gave; the rest was dropped".into());
        }
        if !self.is_batch {
            link.out.push(ACK);
            return Err(TransferStop::Done);
        }
        (self.expected, self.is_opening, self.doubted_eot) = (0, true, None);
        self.acknowledge(link);
        Ok(())
    }

    /// Handles bytes that made no valid block. They may be a block with a checksum, a block with CR NUL, or a
    /// cancel. Otherwise the block is asked for again.
    fn handle_bad_burst(&mut self, burst: &[u8], link: &mut TransferLink) -> EngineResult {
        if self.check.is_none()
            && link.timer.tries() + 1 >= CHECKSUM_REQUEST_PERIOD
            && let ParsedBlock::Block { number, data, length } = block::parse(burst, BlockCheck::Sum)
            && length == burst.len()
        {
            self.check = (number == self.expected).then_some(BlockCheck::Sum);
            return self.handle_block(number, data, link);
        }
        let mut unstuffer = NulUnstuffer::default();
        let unstuffed = unstuffer.apply(burst);
        if link.unstuffer.is_none()
            && let ParsedBlock::Block { number, data, length } = block::parse(&unstuffed, self.check())
            && length == unstuffed.len()
        {
            log::debug!(
                "transfer: a block is valid only without the NUL behind each CR, so those are dropped"
            );
            link.unstuffer = Some(unstuffer);
            return self.handle_block(number, data, link);
        }
        let parsed = block::parse(burst, self.check());
        let began_as_block = !matches!(parsed, ParsedBlock::NoBlock);
        if link.stray_text.has_started() || !began_as_block {
            link.stray_text.push(burst);
        }
        if is_cancel(burst) && !matches!(parsed, ParsedBlock::Damaged) {
            return Err(TransferStop::CancelledByPeer);
        }
        if !burst.is_empty() {
            self.doubted_eot = None;
        }
        self.is_block_missing |= began_as_block;
        if began_as_block {
            link.timer.note_peer_alive();
        }
        link.retry(if began_as_block { "a block was damaged" } else { "no block came" })?;
        let wants_sums =
            self.check.is_none() && (link.timer.tries() + 1).is_multiple_of(CHECKSUM_REQUEST_PERIOD);
        let refuses = began_as_block || wants_sums || !self.is_opening;
        self.answer(&[if refuses { NAK } else { self.check().request() }], link);
        Ok(())
    }
}

impl TransferEngine for XmodemReceiver {
    fn files(&mut self) -> &mut dyn TransferFiles {
        &mut self.files
    }

    fn receive(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult {
        let mut burst = std::mem::take(&mut self.burst);
        burst.extend_from_slice(input);
        let mut rest = &burst[..];
        let result = self.scan(&mut rest, link);
        if result.is_err() {
            let (earlier, later) = rest.split_at(rest.len().saturating_sub(input.len()));
            link.stray_text.push(earlier);
            *input = &input[input.len() - later.len()..];
            return result;
        }
        *input = &[];
        burst.drain(..burst.len() - rest.len());
        if burst.len() > MAX_BURST {
            return self.handle_bad_burst(&burst, link);
        }
        self.burst = burst;
        Ok(())
    }

    fn time_out(&mut self, link: &mut TransferLink) -> EngineResult {
        let burst = std::mem::take(&mut self.burst);
        let may_end_unconfirmed = self.files.missing().is_none() && !self.is_block_missing;
        match (self.since_reply, self.doubted_eot) {
            _ if !burst.is_empty() => return self.handle_bad_burst(&burst, link),
            (_, Some(DoubtedEot::Seen)) => {
                self.doubted_eot = self.files.header().is_some().then_some(DoubtedEot::Refused);
                link.retry("EOT is refused once, in case it was noise")?;
                self.answer(&[NAK], link);
            }
            (SinceLastReply::Repeat, _) => {
                link.retry("the sender repeated a block")?;
                self.acknowledge(link);
            }
            // Only text has followed the EOT, so the sender has exited without waiting for our reply.
            (_, Some(DoubtedEot::Refused)) if may_end_unconfirmed && !link.stray_text.has_debris() => {
                self.files.totals().warn("the sender did not confirm the end of the file".into());
                link.stray_text.finish();
                return self.handle_eot(link);
            }
            _ => return self.handle_bad_burst(&burst, link),
        }
        Ok(())
    }

    fn discard(&mut self, input: &[u8], link: &mut TransferLink) -> Option<PeerActivity> {
        self.burst.extend_from_slice(input);
        let mut activity = None;
        while !self.burst.is_empty() {
            let length = match block::parse(&self.burst, self.check()) {
                ParsedBlock::Block { length, .. } => length,
                ParsedBlock::NoBlock if self.burst == [EOT] => 1,
                ParsedBlock::Unfinished => return Some(PeerActivity::Unclear),
                ParsedBlock::NoBlock | ParsedBlock::Damaged => {
                    self.release_unfinished(link);
                    return link.stray_text.activity();
                }
            };
            self.burst.drain(..length);
            link.stray_text.note_progress();
            activity = Some(PeerActivity::AwaitingReply);
        }
        activity
    }

    fn release_unfinished(&mut self, link: &mut TransferLink) {
        link.stray_text.push(&std::mem::take(&mut self.burst));
    }

    fn is_closing(&self) -> bool {
        false
    }
}
