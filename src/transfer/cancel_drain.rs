//! After a failure, discards what the peer still sends, and cancels again if the peer has missed the cancel.
//!
//! On a slow link the cancel waits behind our data, and the peer's reaction waits behind the peer's data. So
//! silence alone proves little, and the wait ends early only on the peer's own cancel or on a shell's text.

use super::codes::CANCEL;
use super::engine::{TransferEngine, TransferLink};
use super::retry_timer::REPLY_TIMEOUT;
use super::stray_text::{PeerActivity, binary_byte_positions};
use crate::text::ctrl;
use std::time::{Duration, Instant};

/// The silence after which a peer that seems to have stopped has said its last words.
const STOPPED_SILENCE: Duration = Duration::from_millis(500);
/// The silence after which any other peer is gone, besides two round trips. After noise, `rx` is silent for
/// up to two seconds before its NAK.
const RUNNING_SILENCE: Duration = Duration::from_secs(3);
/// The pause between a peer's request and our next cancel. `rx` and `rb` flush their input after each reply,
/// and a peer that got the first cancel has sent its own by then.
const RECANCEL_DELAY: Duration = Duration::from_millis(200);
/// The time until a sender that keeps streaming is cancelled again. It doubles each time, since the data may
/// only be queued, and then the cancel reaches a shell.
const FIRST_RECANCEL_INTERVAL: Duration = Duration::from_secs(2);
/// A peer that has seemed stopped for this long is stopped, even if its shell keeps printing.
const STOPPED_TIMEOUT: Duration = Duration::from_secs(3);
/// The longest wait for a peer that neither stops nor works through any data.
const DRAIN_TIMEOUT: Duration = Duration::from_secs(30);
/// The keys that erase a typed line, in terminal drivers and line editors alike. Ctrl-E goes to its end first, since
/// readline takes two CANs for a jump to its start.
const ERASE_LINE: [u8; 2] = [ctrl(b'E'), ctrl(b'U')];

/// The wait for the peer to stop after a cancel.
pub struct CancelDrain {
    activity: PeerActivity,
    /// How long a peer that has not stopped may be silent.
    running_silence: Duration,
    /// When the drain ends at the latest. Only valid data or an acknowledgement from the peer postpones it.
    give_up_at: Instant,
    /// The last time that the peer did not seem stopped.
    last_running: Instant,
    last_cancel: Instant,
    recancel_interval: Duration,
}

impl CancelDrain {
    /// Starts after our own cancel, which it sends.
    pub fn cancel_peer(engine: &dyn TransferEngine, link: &mut TransferLink) -> Self {
        link.out.extend(CANCEL);
        if link.stray_text.has_started() {
            return Self::new(PeerActivity::Unclear, engine.round_trip(), link);
        }
        // With no peer, our requests stand on a shell's line, where they would corrupt the user's next command.
        link.out.extend(ERASE_LINE);
        Self::new(PeerActivity::Text, engine.round_trip(), link)
    }

    /// Starts after the peer's cancel.
    pub fn after_peers_cancel(link: &mut TransferLink) -> Self {
        Self::new(PeerActivity::Cancelled, Duration::ZERO, link)
    }

    fn new(activity: PeerActivity, round_trip: Duration, link: &mut TransferLink) -> Self {
        let now = link.timer.now;
        let drain = Self {
            activity,
            running_silence: RUNNING_SILENCE + (2 * round_trip).min(REPLY_TIMEOUT),
            give_up_at: now + DRAIN_TIMEOUT,
            last_running: now,
            last_cancel: now,
            recancel_interval: FIRST_RECANCEL_INTERVAL,
        };
        drain.restart_timer(link);
        drain
    }

    pub fn receive(&mut self, bytes: &[u8], engine: &mut dyn TransferEngine, link: &mut TransferLink) {
        let now = link.timer.now;
        if self.activity == PeerActivity::Cancelled {
            // Whatever starts next on the server is not ours to cancel. The echo of our data may still come.
            link.stray_text.push(bytes);
            if binary_byte_positions(bytes).next().is_some() {
                self.last_running = now;
            }
            return self.restart_timer(link);
        }
        if self.activity != PeerActivity::Text {
            self.last_running = now;
        }
        let activity = engine.discard(bytes, link);
        if matches!(activity, Some(PeerActivity::Sending | PeerActivity::Acknowledging)) {
            self.give_up_at = now + DRAIN_TIMEOUT;
        }
        if activity == Some(PeerActivity::Sending) && now >= self.last_cancel + self.recancel_interval {
            self.recancel_interval *= 2;
            self.cancel_again("is still sending", link);
        }
        self.activity = activity.unwrap_or(self.activity);
        self.restart_timer(link);
    }

    /// Acts on the time that has passed, and returns whether the drain is over.
    pub fn advance(&mut self, link: &mut TransferLink) -> bool {
        let now = link.timer.now;
        if link.timer.has_expired() && self.activity == PeerActivity::AwaitingReply {
            self.cancel_again("still waits for a reply", link);
            self.activity = PeerActivity::Unclear;
            self.restart_timer(link);
        }
        let has_stopped = self.seems_stopped() && now >= self.last_running + STOPPED_TIMEOUT;
        link.timer.has_expired() || has_stopped || now >= self.give_up_at || link.stray_text.is_flooded()
    }

    /// Leaves the peer's last words in the link's stray text, without the file's data that came before them.
    pub fn finish(&self, engine: &mut dyn TransferEngine, link: &mut TransferLink) {
        engine.release_unfinished(link);
        if !self.seems_stopped() && link.stray_text.activity() != Some(PeerActivity::Cancelled) {
            link.stray_text.keep_only_prompt();
        }
    }

    pub fn seems_stopped(&self) -> bool {
        matches!(self.activity, PeerActivity::Text | PeerActivity::Cancelled)
    }

    fn restart_timer(&self, link: &mut TransferLink) {
        match self.activity {
            // Requests in quick succession must not put the cancel off for ever.
            PeerActivity::AwaitingReply => link.timer.shorten_to(RECANCEL_DELAY),
            _ if self.seems_stopped() => link.timer.wait(STOPPED_SILENCE),
            _ => link.timer.wait(self.running_silence),
        }
    }

    fn cancel_again(&mut self, why: &str, link: &mut TransferLink) {
        log::debug!("transfer: cancelling again, since the {} {why}", link.peer);
        self.last_cancel = link.timer.now;
        link.out.extend(CANCEL);
        // The peer may have exited meanwhile. Where backspace does not erase, the cancel would then stay on the
        // shell's line and corrupt the user's next command.
        link.out.extend(ERASE_LINE);
    }
}
