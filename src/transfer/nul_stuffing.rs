//! Telnet's CR NUL (RFC 854), for servers that use it but never answer the request for BINARY. Nothing
//! tells them from servers that pass every byte, except that blocks fail their check.

use crate::text::{CR, LF, NUL};
use std::time::Duration;

/// A refusal that takes this long comes from a receiver that waited for more bytes.
const SLOW: Duration = Duration::from_millis(500);

/// Finds out whether XMODEM's blocks need a NUL behind each CR: after two slow refusals of a block that such
/// a server would shorten, it tries the other way once. BusyBox also drops the NUL that a read ends in, so on
/// that try a block that ends in one gets another.
#[derive(Default)]
pub struct NulStuffer {
    usually: bool,
    is_proven: bool,
    is_at_risk: bool,
    ends_in_nul: bool,
    slow_refusals: u32,
    is_trying: bool,
}

impl NulStuffer {
    pub fn write(&mut self, block: &[u8], out: &mut Vec<u8>) {
        let is_eaten = |at: usize| matches!(block.get(at + 1), Some(&(NUL | LF)));
        self.is_at_risk = !self.is_proven && memchr::memchr_iter(CR, block).any(is_eaten);
        self.ends_in_nul = block.ends_with(&[NUL]);
        if self.stuffs() {
            for run in block.split_inclusive(|&byte| byte == CR) {
                out.extend_from_slice(run);
                out.extend(run.ends_with(&[CR]).then_some(NUL));
            }
        } else {
            out.extend_from_slice(block);
        }
        out.extend((self.is_trying && self.ends_in_nul).then_some(NUL));
    }

    fn stuffs(&self) -> bool {
        self.usually != (self.is_trying && self.is_at_risk)
    }

    pub fn note_refused(&mut self, after: Duration) {
        let is_suspect = (self.is_at_risk || self.ends_in_nul) && after >= SLOW;
        self.slow_refusals += u32::from(is_suspect);
        self.is_trying = is_suspect && self.slow_refusals % 3 == 2;
    }

    /// After several copies, it is not certain which one was taken.
    pub fn note_accepted(&mut self, copies: u32) {
        let is_proven = self.is_proven || (self.is_at_risk && copies == 1);
        *self = Self { usually: self.stuffs(), is_proven, ..Self::default() };
    }
}

/// Takes the NUL from behind each CR of a stream.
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
