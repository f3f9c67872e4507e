//! After a cancel, blocks are still on their way. This tells when they have stopped coming.

use super::codes::CANCEL;
use super::engine::TransferLink;
use super::stray_text::binary_byte_positions;
use std::time::{Duration, Instant};

const QUIET: Duration = Duration::from_millis(500);
/// Text for this long is no block, even on a slow line.
const ONLY_TEXT: Duration = Duration::from_secs(3);
/// The cancel can be damaged like anything else.
const REPEAT: Duration = Duration::from_secs(5);
const LONGEST: Duration = Duration::from_secs(30);

pub struct CancelDrain {
    began: Instant,
    last_block: Instant,
    last_cancel: Instant,
}

impl CancelDrain {
    pub fn new(link: &mut TransferLink) -> Self {
        let now = link.timer.now;
        link.timer.wait(QUIET);
        Self { began: now, last_block: now, last_cancel: now }
    }

    pub fn receive(&mut self, bytes: &[u8], link: &mut TransferLink) {
        let now = link.timer.now;
        link.stray_text.push(bytes);
        if binary_byte_positions(bytes).next().is_some() {
            self.last_block = now;
            if now >= self.last_cancel + REPEAT {
                self.last_cancel = now;
                link.out.extend(CANCEL);
            }
        }
        link.timer.wait(QUIET);
    }

    pub fn is_over(&self, link: &TransferLink) -> bool {
        let now = link.timer.now;
        let is_only_text = now >= self.last_block + ONLY_TEXT && link.stray_text.stray().len() > 1;
        link.timer.has_expired()
            || is_only_text
            || now >= self.began + LONGEST
            || link.stray_text.is_flooded()
    }
}
