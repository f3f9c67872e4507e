//! Passes a command's output on, and looks for a rejection at its start.

use super::channel::DeviceChannel;
use super::dialect::{LineKind, before_log};
use super::lines::is_blank;
use super::prompt::KnownPrompt;
use super::screen::TextOffset;
use crate::text::LF;
use std::ops::Range;

/// A rejection that starts later than this is none.
const HEAD: usize = 2048;

pub struct CommandOutput {
    /// The text before this place has been dealt with.
    taken: TextOffset,
    /// Text that is not the command's, in order.
    cuts: Vec<Range<TextOffset>>,
    /// The command runs in a Unix shell, where a file or a program may say anything.
    in_shell: bool,
    checked: bool,
    pub rejection: Option<Vec<u8>>,
    /// Nothing but blank lines has followed the rejection.
    after_rejection: bool,
}

impl CommandOutput {
    pub fn new(start: TextOffset, prompt: &KnownPrompt) -> Self {
        let in_shell = prompt.is_of_shell();
        Self {
            taken: start,
            cuts: Vec::new(),
            in_shell,
            checked: false,
            rejection: None,
            after_rejection: false,
        }
    }

    pub fn taken(&self) -> TextOffset {
        self.taken
    }

    pub fn skip_to(&mut self, offset: TextOffset) {
        self.taken = offset;
    }

    pub fn cut(&mut self, ranges: impl IntoIterator<Item = Range<TextOffset>>) {
        self.cuts.extend(ranges);
        self.cuts.sort_by_key(|range| range.start);
    }

    /// Looks at the first line that says something, once it is complete. Until then nothing is released.
    pub fn check_rejection(&mut self, channel: &DeviceChannel, end: TextOffset, complete: bool) {
        if self.checked {
            return;
        }
        let mut len = 0;
        for line in channel.screen.between(self.taken, end).split_inclusive(|&byte| byte == LF) {
            len += line.len();
            if len > HEAD || !(complete || line.ends_with(&[LF])) {
                break;
            }
            let line = line.strip_suffix(&[LF]).unwrap_or(line);
            if !is_blank(line) && self.rejects(line, channel) {
                // It goes into the message instead.
                (self.rejection, self.after_rejection) = (Some(line.trim_ascii().to_vec()), true);
                self.taken += len as TextOffset;
            } else if is_blank(before_log(line).unwrap_or(line)) || LineKind::LeadIn.is(line) {
                continue;
            }
            self.checked = true;
            return;
        }
        self.checked = complete || len > HEAD;
    }

    fn rejects(&self, line: &[u8], channel: &DeviceChannel) -> bool {
        match &channel.options.reject {
            Some(given) => given.is_match(line) || given.is_match(line.trim_ascii()),
            None => LineKind::Rejection.is(line) || (!self.in_shell && LineKind::Complaint.is(line)),
        }
    }

    pub fn release(&mut self, channel: &mut DeviceChannel, end: TextOffset) {
        if !self.checked {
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
