//! Passes a command's output on, and looks for a rejection at its start.

use super::channel::DeviceChannel;
use super::rejection::{HEAD_BYTES, RejectionCheck, Verdict};
use super::screen::TextOffset;
use crate::text::LF;
use std::ops::Range;

/// The part of the device's text that is one command's output.
pub struct CommandOutput {
    start: TextOffset,
    /// The text before this offset has been passed on or left out.
    taken: TextOffset,
    /// Text that is not the command's, in order.
    cuts: Vec<Range<TextOffset>>,
    check: RejectionCheck,
    /// The text so far may be a rejection, so none of it is passed on.
    is_held: bool,
    /// The line with which the device rejected the command. It goes into the error, not into the output.
    pub rejection: Option<Vec<u8>>,
    /// Nothing but blank lines has followed the rejection.
    after_rejection: bool,
}

impl CommandOutput {
    pub fn new(start: TextOffset, check: RejectionCheck) -> Self {
        Self {
            start,
            taken: start,
            cuts: Vec::new(),
            check,
            is_held: true,
            rejection: None,
            after_rejection: false,
        }
    }

    pub fn taken(&self) -> TextOffset {
        self.taken
    }

    /// Sets where the output starts, before any of it has been passed on.
    pub fn skip_to(&mut self, offset: TextOffset) {
        (self.start, self.taken) = (offset, offset);
    }

    /// Leaves these ranges out of the output.
    pub fn cut(&mut self, ranges: impl IntoIterator<Item = Range<TextOffset>>) {
        self.cuts.extend(ranges);
        self.cuts.sort_by_key(|range| range.start);
    }

    /// Looks for a rejection in the output up to `end`, which is all of it if `complete`.
    pub fn check_rejection(&mut self, channel: &DeviceChannel, end: TextOffset, complete: bool) {
        let is_short = end.saturating_sub(self.start) <= HEAD_BYTES as TextOffset;
        if self.rejection.is_some() || !(self.is_held || (complete && is_short)) {
            return;
        }
        let answer = channel.screen.between(self.start, end);
        let verdict = self.check.verdict(answer, complete);
        self.is_held = matches!(verdict, Verdict::Undecided);
        if let Verdict::Rejected(line) = verdict {
            if answer[..line.start].split(|&byte| byte == LF).all(|line| self.check.is_lead_in(line)) {
                self.taken = self.taken.max(self.start + line.end as TextOffset);
            }
            (self.rejection, self.after_rejection) = (Some(answer[line].trim_ascii().to_vec()), true);
        }
    }

    /// Passes on the output up to `end`, unless it is held.
    pub fn release(&mut self, channel: &mut DeviceChannel, end: TextOffset) {
        if self.is_held {
            return;
        }
        if self.after_rejection {
            let text = channel.screen.between(self.taken, end);
            let blank = text.iter().take_while(|&&byte| byte == LF).count();
            self.taken += blank as TextOffset;
            self.after_rejection = blank == text.len();
        }
        for cut in self.cuts.extract_if(.., |cut| cut.start < end) {
            channel.output.extend_from_slice(channel.screen.between(self.taken, cut.start));
            self.taken = self.taken.max(cut.end);
        }
        channel.output.extend_from_slice(channel.screen.between(self.taken, end));
        self.taken = self.taken.max(end);
    }
}
