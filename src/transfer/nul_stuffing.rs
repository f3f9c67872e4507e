//! Telnet's CR NUL (RFC 854), for servers that use it but never answer the request for BINARY. Apart from
//! BusyBox's, nothing tells them from servers that pass every byte, except that blocks fail their check.

use crate::text::{CR, LF, NUL};
use std::time::Duration;

/// A refusal that takes this long comes from a receiver that waited for bytes which the server dropped.
const SLOW_REFUSAL: Duration = Duration::from_millis(500);

/// Writes XMODEM's blocks, and finds out whether they need a NUL behind each CR. After two suspect refusals
/// of a block, it tries the other way once.
///
/// BusyBox also drops a NUL that ends one of its reads. So for BusyBox, and on such a try, a block that ends
/// in NUL gets another.
#[derive(Default)]
pub struct NulStuffer {
    /// Whether the last accepted block for which it mattered was stuffed.
    learned: Option<bool>,
    /// Such a block was accepted at the first try, so `learned` is certain.
    is_proven: bool,
    last: WrittenBlock,
    suspect_refusals: u32,
    is_trying_other_way: bool,
}

/// How a block was written.
#[derive(Default)]
struct WrittenBlock {
    is_stuffed: bool,
    /// The block would be damaged if `is_stuffed` were the wrong choice, and the right one is not proven yet.
    is_at_risk: bool,
    ends_in_nul: bool,
}

impl NulStuffer {
    pub fn write(&mut self, block: &[u8], server_is_busybox: bool, out: &mut Vec<u8>) {
        let usually_stuffs = self.learned.unwrap_or(server_is_busybox);
        let matters = |at: usize| usually_stuffs || matches!(block.get(at + 1), Some(&(NUL | LF)));
        let is_at_risk = !self.is_proven && memchr::memchr_iter(CR, block).any(matters);
        let is_stuffed = usually_stuffs != (self.is_trying_other_way && is_at_risk);
        self.last = WrittenBlock { is_stuffed, is_at_risk, ends_in_nul: block.ends_with(&[NUL]) };
        if is_stuffed {
            for run in block.split_inclusive(|&byte| byte == CR) {
                out.extend_from_slice(run);
                out.extend(run.ends_with(&[CR]).then_some(NUL));
            }
        } else {
            out.extend_from_slice(block);
        }
        let drops_last_nul = if server_is_busybox { is_stuffed } else { self.is_trying_other_way };
        out.extend((drops_last_nul && self.last.ends_in_nul).then_some(NUL));
    }

    /// The last block was refused, or given up, this long `after` it was sent.
    pub fn note_refused(&mut self, after: Duration) {
        let WrittenBlock { is_stuffed, is_at_risk, ends_in_nul } = self.last;
        // A block that has lost bytes is refused slowly, and one with needless NULs may be refused at once.
        let is_suspect = ((is_at_risk || ends_in_nul) && after >= SLOW_REFUSAL) || (is_at_risk && is_stuffed);
        self.suspect_refusals += u32::from(is_suspect);
        self.is_trying_other_way = is_suspect && self.suspect_refusals % 3 == 2;
        if self.is_trying_other_way {
            log::debug!(
                "transfer: the server may treat NUL differently, so the block is tried the other way"
            );
        }
    }

    /// The last block was accepted. After several `copies` it is not certain which one the receiver took.
    pub fn note_accepted(&mut self, copies: u32) {
        if self.last.is_at_risk {
            (self.learned, self.is_proven) = (Some(self.last.is_stuffed), copies == 1);
        }
        (self.suspect_refusals, self.is_trying_other_way) = (0, false);
    }
}

/// Removes the NUL from behind each CR of a stream, however it is split.
#[derive(Default)]
pub struct NulUnstuffer {
    last: u8,
}

impl NulUnstuffer {
    pub fn apply(&mut self, bytes: &[u8]) -> Vec<u8> {
        let is_data = |&byte: &u8| (std::mem::replace(&mut self.last, byte), byte) != (CR, NUL);
        bytes.iter().copied().filter(is_data).collect()
    }
}
