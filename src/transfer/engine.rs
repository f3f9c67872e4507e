//! The interface of a protocol's sender or receiver, and the state that all of them work on.

use super::files::TransferFiles;
use super::nul_stuffing::NulUnstuffer;
use super::retry_timer::{MAX_TRIES, PEER_TIMEOUT, RetryTimer};
use super::stray_text::{PeerActivity, StrayText};
use std::time::{Duration, Instant};

/// Why an engine has stopped.
pub enum TransferStop {
    Done,
    /// We give up for this reason, and must send the peer a cancel.
    Failed(String),
    CancelledByPeer,
}

/// `Ok` while the transfer goes on.
pub type EngineResult = Result<(), TransferStop>;

/// The sender or the receiver of one protocol.
pub trait TransferEngine {
    fn files(&mut self) -> &mut dyn TransferFiles;

    /// Consumes all of `input`, unless the transfer stops within it.
    fn receive(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult;

    /// Acts on the expiry of the link's timer.
    fn time_out(&mut self, link: &mut TransferLink) -> EngineResult;

    /// Adds output, now that the connection has room. A receiver only replies, so it has none to add.
    fn transmit(&mut self, _link: &mut TransferLink) {}

    /// Whether every file is confirmed, so that nothing is lost if the connection ends now.
    fn is_closing(&self) -> bool;

    /// After our cancel: drops the protocol's bytes in `input`, and passes the rest to the link's stray text.
    /// Returns what they show of the peer, if anything.
    fn discard(&mut self, input: &[u8], link: &mut TransferLink) -> Option<PeerActivity>;

    /// Passes an unfinished block to the link's stray text, since it may end in a shell's prompt.
    fn release_unfinished(&mut self, _link: &mut TransferLink) {}

    /// How long the peer's last reply to data took, or zero if that is unknown.
    fn round_trip(&self) -> Duration {
        Duration::ZERO
    }
}

/// An engine's view of the connection: its output, its timer, and the bytes that it could not place.
pub struct TransferLink {
    /// "sender" or "receiver", for messages.
    pub peer: &'static str,
    /// The bytes that wait to be sent.
    pub out: Vec<u8>,
    pub timer: RetryTimer,
    pub stray_text: StrayText,
    /// Set once a block has passed its check only without the NUL behind each CR.
    pub unstuffer: Option<NulUnstuffer>,
    /// The server is BusyBox's telnetd, which drops a NUL or LF behind a CR, and a NUL that ends a read.
    pub server_is_busybox: bool,
}

impl TransferLink {
    pub fn new(peer: &'static str, now: Instant) -> Self {
        Self {
            peer,
            out: Vec::new(),
            timer: RetryTimer::new(now),
            stray_text: StrayText::default(),
            unstuffer: None,
            server_is_busybox: false,
        }
    }

    /// The transfer has moved forward, so tries are counted afresh.
    pub fn note_progress(&mut self) {
        self.timer.note_progress();
        self.stray_text.note_progress();
    }

    /// Counts a try that failed for the reason `why`. Returns an error if it was the last.
    pub fn retry(&mut self, why: &str) -> EngineResult {
        self.timer.note_try();
        self.stray_text.note_try();
        let (peer, tries) = (self.peer, self.timer.tries());
        log::debug!("transfer: retry {tries}: {why}");
        let failure = if tries < MAX_TRIES && !self.timer.has_peer_timed_out() {
            return Ok(());
        } else if !self.stray_text.has_started() {
            format!("no {peer} answered; start it on the other side first, with the same protocol")
        } else if tries >= MAX_TRIES {
            format!("the same data was damaged {MAX_TRIES} times; the link may not carry all 256 byte values")
        } else {
            format!("nothing valid came from the {peer} for {} seconds", PEER_TIMEOUT.as_secs())
        };
        Err(TransferStop::Failed(failure))
    }
}
