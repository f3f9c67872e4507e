//! Tests a prompt without Enter, for consoles at which Enter repeats the last command.
//!
//! A device that waits at its prompt echoes a space at once. So does the terminal driver of a program that is still
//! busy, but that shows Ctrl-E as `^E`, where a line editor moves its cursor. DEL then erases what was typed. The
//! space goes first and alone, since it is harmless at a pager and on a device that cannot erase.

use super::channel::DeviceChannel;
use super::quiet::Confidence;
use super::screen::TextOffset;
use crate::text::{BS, CR, ESC};
use log::debug;

/// Ctrl-E, and a DEL for each key that may be on the line.
const EDITING_KEYS: &[u8] = b"\x05\x7f\x7f\x7f";

/// A test with a space and editing keys, instead of Enter, of whether one line is the prompt.
pub struct KeyProbe {
    /// Where that line starts.
    pub start: TextOffset,
    /// The space has been echoed, and `EDITING_KEYS` have been sent.
    is_editing: bool,
}

impl KeyProbe {
    pub fn start(start: TextOffset, channel: &mut DeviceChannel) -> Self {
        debug!("Enter may repeat the command here; testing the prompt with a space");
        channel.press_on_guess(b" ");
        Self { start, is_editing: false }
    }

    /// Returns whether the line is the prompt. Without proof, a long silence decides.
    pub fn advance(&mut self, channel: &mut DeviceChannel) -> bool {
        let reply = channel.reply();
        if !self.is_editing && reply.starts_with(b" ") {
            self.is_editing = true;
            channel.press_on_guess(EDITING_KEYS);
            return false;
        }
        let has_erased = reply.iter().any(|byte| [BS, ESC, CR, 0x7f].contains(byte));
        let is_proof = self.is_editing && has_erased && !reply.contains(&b'^');
        channel.timer.is_quiet(if is_proof { Confidence::Sure } else { Confidence::Unlikely })
    }

    /// The line without our keys, which a device that cannot erase has only echoed.
    pub fn without_keys(line: &[u8]) -> &[u8] {
        &line[..line.iter().rposition(|byte| !EDITING_KEYS.contains(byte)).map_or(0, |last| last + 1)]
    }
}
