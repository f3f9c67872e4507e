//! Watches the server's bytes for the start of a transfer.

use crate::transfer::{OfferDetector, ZmodemOffer};
use std::time::{Duration, Instant};

/// How much of the server's last output is kept, since it may hold a receiver's first request.
const RECENT_BYTES: usize = 256;
/// Text that comes this long after an offer is no part of it, and shows that `sz` or `rz` has given up.
const OFFER_TIMEOUT: Duration = Duration::from_millis(500);

/// Remembers the server's offer of a ZMODEM transfer until it is accepted, declined or given up.
#[derive(Default)]
pub struct OfferWatcher {
    detector: OfferDetector,
    recent: Vec<u8>,
    /// The open offer, and when it was last made.
    pending: Option<(ZmodemOffer, Instant)>,
    is_new: bool,
}

impl OfferWatcher {
    /// Takes the server's output. It is searched for offers only if a user `watches` it on a terminal.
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

    /// Returns each offer once, however often the server repeats it.
    pub fn poll_new(&mut self) -> Option<ZmodemOffer> {
        self.pending.filter(|_| std::mem::take(&mut self.is_new)).map(|standing| standing.0)
    }

    /// Forgets the open offer, and returns whether there was one.
    pub fn withdraw(&mut self) -> bool {
        self.pending.take().is_some()
    }

    /// Hands the server's last output to an upload that begins, and forgets any offer.
    pub fn take_recent(&mut self) -> Vec<u8> {
        std::mem::take(self).recent
    }
}

/// The line that tells the user how to accept `offer`. `escape` is the name of the escape key.
pub fn hint(offer: ZmodemOffer, escape: &str) -> String {
    let (what, command) = match offer {
        ZmodemOffer::Download => ("offers files", "download zmodem"),
        ZmodemOffer::Upload => ("wants files", "upload zmodem FILE"),
    };
    format!("(the server {what}: {escape} then '{command}' accepts, Ctrl-C cancels)")
}
