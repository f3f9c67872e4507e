//! Turns a pager's pages, and finds those of its lines that the device did not erase.

use super::channel::DeviceChannel;
use super::dialect::{LineKind, is_pager, may_be_pager};
use super::probe::PromptProber;
use super::quiet::Confidence;
use super::screen::{DeviceScreen, TextOffset};
use crate::text::LF;
use std::ops::Range;

#[derive(Default)]
pub struct PagerTracker {
    /// The line that we last answered, until it is erased or ended.
    answered: Option<Range<TextOffset>>,
    /// How many of the screen's erased pagers have been accounted for.
    erased: u64,
    /// Lines that we answered and that still stand.
    standing: Vec<Range<TextOffset>>,
    leaves_lines: bool,
}

impl PagerTracker {
    pub fn new(screen: &DeviceScreen) -> Self {
        Self { erased: screen.erased_pagers(), ..Self::default() }
    }

    /// Answers the pager if one waits, and says whether one does.
    pub fn turn(&mut self, channel: &mut DeviceChannel, prober: &mut PromptProber) -> bool {
        let erased = channel.screen.erased_pagers();
        if std::mem::replace(&mut self.erased, erased) < erased && self.answered.take().is_none() {
            // A key of ours was on its way: an Enter, or a space for a line that was no pager.
            if prober.pending_since().is_some() { prober.lose_one() } else { self.was_output() }
        }
        if self.answered.as_ref().is_some_and(|line| line.start < channel.screen.line_start()) {
            self.finish(&channel.screen);
        }
        let line = channel.screen.line();
        if !may_be_pager(line) {
            return false;
        }
        let (confidence, key) = match is_pager(line) {
            _ if LineKind::LastPage.is(line) => (Confidence::Likely, b"q"),
            true => (Confidence::Sure, b" "),
            false if channel.screen.is_styled() => (Confidence::Likely, b" "),
            false => (Confidence::Doubtful, b" "),
        };
        // An Enter that is on its way will turn this page.
        let confidence = if prober.pending_since().is_some() { Confidence::Doubtful } else { confidence };
        if self.answered.is_none() && channel.timer.is_quiet(confidence) {
            self.answered = Some(channel.screen.line_start()..channel.screen.end());
            prober.forget_pending();
            channel.press(key);
        }
        true
    }

    /// Nothing more will be erased of the line that was answered.
    fn finish(&mut self, screen: &DeviceScreen) {
        let Some(answered) = self.answered.take() else { return };
        let text = screen.since(answered.start);
        let line = &text[..memchr::memchr(LF, text).unwrap_or(text.len())];
        let seen = screen.between(answered.start, answered.end).len();
        let len = match may_be_pager(line) {
            true => text.len().min(line.len() + 1),
            false => LineKind::Pager.find(line).map_or(0, |found| found.end.max(seen).min(line.len())),
        };
        if len > 0 {
            self.standing.push(answered.start..answered.start + len as TextOffset);
        }
    }

    /// Our space went further, so no pager took it.
    pub fn was_output(&mut self) {
        (self.answered, self.standing) = Default::default();
    }

    /// The lines to leave out so far. One that was not erased may be output, until a second shows that this is
    /// the device's way. `is_due` says where we can wait no longer to find out.
    pub fn left_standing(
        &mut self,
        screen: &DeviceScreen,
        is_due: impl Fn(TextOffset) -> bool,
    ) -> Vec<Range<TextOffset>> {
        let erases = screen.erased_pagers() > 0;
        self.leaves_lines |= self.standing.len() > 1 && !erases;
        if !self.leaves_lines && !self.standing.first().is_some_and(|line| is_due(line.start)) {
            return Vec::new();
        }
        self.standing.drain(..).filter(|_| !erases).collect()
    }

    /// The rest of them, once the output has ended.
    pub fn left_at_end(&mut self, screen: &DeviceScreen) -> Vec<Range<TextOffset>> {
        self.finish(screen);
        // A pager that only returns the cursor is not erased by an empty line of output.
        let erases = screen.erased_pagers() > 0;
        let kept = |line: &Range<TextOffset>| {
            TextOffset::from(erases && screen.between(line.start, line.end).ends_with(&[LF]))
        };
        self.standing.drain(..).map(|line| line.start..line.end - kept(&line)).collect()
    }

    /// Where a line starts that may yet have to be left out.
    pub fn undecided(&self) -> Option<TextOffset> {
        self.standing.first().or(self.answered.as_ref()).map(|line| line.start)
    }
}
