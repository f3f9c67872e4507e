//! Watches the server's bytes for the start of a transfer.

use crate::transfer::{OfferDetector, ZmodemOffer};
use std::time::{Duration, Instant};

/// How much of the server's last output is kept, since it may hold a receiver's first request.
const RECENT_BYTES: usize = 256;
/// Text that comes this long after an offer is no part of it, and shows that `sz` or `rz` has given up.
const OFFER_TIMEOUT: Duration = Duration::from_millis(500);

struct PendingOffer {
    offer: ZmodemOffer,
    /// When the server last repeated it.
    made_at: Instant,
}

/// Remembers the server's offer of a ZMODEM transfer until it is accepted, declined or given up.
#[derive(Default)]
pub struct OfferWatcher {
    detector: OfferDetector,
    recent: Vec<u8>,
    pending: Option<PendingOffer>,
    /// `poll_new` has not returned the pending offer yet.
    is_new: bool,
}

impl OfferWatcher {
    /// Takes the server's output. It is searched for offers only if a user `watches` it on a terminal.
    pub fn handle_received(&mut self, bytes: &[u8], watches: bool, now: Instant) {
        self.recent
            .drain(..(self.recent.len() + bytes.len()).saturating_sub(RECENT_BYTES).min(self.recent.len()));
        self.recent.extend_from_slice(&bytes[bytes.len().saturating_sub(RECENT_BYTES)..]);
        if watches && let Some(offer) = self.detector.feed(bytes) {
            self.is_new |= self.pending.as_ref().is_none_or(|pending| pending.offer != offer);
            self.pending = Some(PendingOffer { offer, made_at: now });
        } else if self.pending.take_if(|pending| now > pending.made_at + OFFER_TIMEOUT).is_some() {
            log::debug!("transfer: other text has followed the server's ZMODEM offer, so it is closed");
        }
    }

    /// Returns each offer once, however often the server repeats it.
    pub fn poll_new(&mut self) -> Option<ZmodemOffer> {
        let offer = self.pending.as_ref()?.offer;
        std::mem::take(&mut self.is_new).then_some(offer)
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
