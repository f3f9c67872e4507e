//! Watches the server's bytes for the start of a transfer.

use crate::transfer::{OfferDetector, ZmodemOffer};
use std::time::{Duration, Instant};

/// A receiver's first request is looked for in this much.
const RECENT_BYTES: usize = 256;
/// Text that comes this long after an offer is no part of it, so the other side has given up.
const OFFER_TIMEOUT: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct OfferWatcher {
    detector: OfferDetector,
    recent: Vec<u8>,
    /// The offer that stands, and when it was last made.
    pending: Option<(ZmodemOffer, Instant)>,
    is_new: bool,
}

impl OfferWatcher {
    /// Only output that a user `watches` is interpreted.
    pub fn handle_received(&mut self, bytes: &[u8], watches: bool, now: Instant) {
        self.recent
            .drain(..(self.recent.len() + bytes.len()).saturating_sub(RECENT_BYTES).min(self.recent.len()));
        self.recent.extend_from_slice(&bytes[bytes.len().saturating_sub(RECENT_BYTES)..]);
        match watches.then(|| self.detector.feed(bytes)).flatten() {
            Some(offer) => {
                self.is_new |= self.pending.replace((offer, now)).is_none_or(|before| before.0 != offer)
            }
            None => _ = self.pending.take_if(|(_, at)| now > *at + OFFER_TIMEOUT),
        }
    }

    /// Each offer once, however often it is repeated.
    pub fn poll_new(&mut self) -> Option<ZmodemOffer> {
        self.pending.filter(|_| std::mem::take(&mut self.is_new)).map(|standing| standing.0)
    }

    /// Returns whether an offer stood.
    pub fn withdraw(&mut self) -> bool {
        self.pending.take().is_some()
    }

    /// For a transfer that begins, which answers any offer.
    pub fn take_recent(&mut self) -> Vec<u8> {
        std::mem::take(self).recent
    }
}

pub fn hint(offer: ZmodemOffer, escape: &str) -> String {
    let (what, command) = match offer {
        ZmodemOffer::Download => ("offers files", "download zmodem"),
        ZmodemOffer::Upload => ("wants files", "upload zmodem FILE"),
    };
    format!("(the server {what}: {escape} then '{command}' accepts, Ctrl-C cancels)")
}
