//! What one side of a protocol is, and the line that it works on.

use super::files::TransferFiles;
use super::nul_stuffing::NulUnstuffer;
use super::retry_timer::{MAX_TRIES, PEER_TIMEOUT, RetryTimer};
use super::stray_text::StrayText;
use std::time::Instant;

pub enum TransferStop {
    Done,
    /// We give up, and the other side has to be told.
    Failed(String),
    /// The other side has given up.
    CancelledByPeer,
}

pub type EngineResult = Result<(), TransferStop>;

pub trait TransferEngine {
    fn files(&mut self) -> &mut dyn TransferFiles;

    /// Takes all of `input`, unless the transfer stops within it.
    fn receive(&mut self, input: &mut &[u8], link: &mut TransferLink) -> EngineResult;

    fn time_out(&mut self, link: &mut TransferLink) -> EngineResult;

    /// The connection has room. A receiver only answers, and so has nothing to add here.
    fn transmit(&mut self, _link: &mut TransferLink) {}

    /// Only the farewell is left, so nothing is lost if the connection ends.
    fn is_closing(&self) -> bool;
}

pub struct TransferLink {
    /// "sender" or "receiver", for messages.
    pub peer: &'static str,
    pub out: Vec<u8>,
    pub timer: RetryTimer,
    pub stray_text: StrayText,
    /// Set once a block has passed its check only without the NUL behind each CR.
    pub unstuffer: Option<NulUnstuffer>,
}

impl TransferLink {
    pub fn new(peer: &'static str, now: Instant) -> Self {
        Self {
            peer,
            out: Vec::new(),
            timer: RetryTimer::new(now),
            stray_text: StrayText::default(),
            unstuffer: None,
        }
    }

    pub fn note_progress(&mut self) {
        self.timer.note_progress();
        self.stray_text.note_progress();
    }

    /// Counts a try that failed; an error if it was the last.
    pub fn retry(&mut self) -> EngineResult {
        self.timer.note_try();
        self.stray_text.note_try();
        let (peer, seconds) = (self.peer, PEER_TIMEOUT.as_secs());
        let is_worn_out = self.timer.tries() >= MAX_TRIES;
        Err(TransferStop::Failed(
            match (self.stray_text.has_started(), is_worn_out, self.timer.has_peer_timed_out()) {
                (_, false, false) => return Ok(()),
                (false, ..) => {
                    format!("no {peer} answered; start it on the other side first, with the same protocol")
                }
                (true, true, _) => {
                    format!(
                        "the same data was damaged {MAX_TRIES} times; the link may not carry all 256 byte values"
                    )
                }
                (true, false, true) => format!("nothing valid came from the {peer} for {seconds} seconds"),
            },
        ))
    }
}
