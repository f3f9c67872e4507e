//! Turns a pager's pages, and finds those of its lines that the device did not erase.

use super::clock::Trust;
use super::dialect::{Sign, is_pager, may_be_pager};
use super::link::Link;
use super::probe::Prober;
use super::screen::{Place, Screen};
use crate::text::LF;
use std::ops::Range;

#[derive(Default)]
pub struct Pager {
    /// The line that we last answered, until it is erased or ended.
    answered: Option<Range<Place>>,
    /// How many of the screen's erased pagers have been accounted for.
    erased: u64,
    /// Lines that we answered and that still stand.
    standing: Vec<Range<Place>>,
    leaves_lines: bool,
}

impl Pager {
    pub fn new(screen: &Screen) -> Self {
        Self { erased: screen.erased_pagers(), ..Self::default() }
    }

    /// Answers the pager if one waits, and says whether one does.
    pub fn turn(&mut self, link: &mut Link, prober: &mut Prober) -> bool {
        let erased = link.screen.erased_pagers();
        if std::mem::replace(&mut self.erased, erased) < erased && self.answered.take().is_none() {
            // A key of ours was on its way: an Enter, or a space for a line that was no pager.
            if prober.pending_since().is_some() { prober.lose_one() } else { self.was_output() }
        }
        if self.answered.as_ref().is_some_and(|line| line.start < link.screen.line_start()) {
            self.finish(&link.screen);
        }
        let line = link.screen.line();
        if !may_be_pager(line) {
            return false;
        }
        let (trust, key) = match is_pager(line) {
            _ if Sign::LastPage.is(line) => (Trust::Likely, b"q"),
            true => (Trust::Sure, b" "),
            false if link.screen.is_styled() => (Trust::Likely, b" "),
            false => (Trust::Doubtful, b" "),
        };
        // An Enter that is on its way will turn this page.
        let trust = if prober.pending_since().is_some() { Trust::Doubtful } else { trust };
        if self.answered.is_none() && link.clock.has_rested(trust) {
            self.answered = Some(link.screen.line_start()..link.screen.end());
            prober.forget_pending();
            link.press(key);
        }
        true
    }

    /// Nothing more will be erased of the line that was answered.
    fn finish(&mut self, screen: &Screen) {
        let Some(answered) = self.answered.take() else { return };
        let text = screen.since(answered.start);
        let line = &text[..memchr::memchr(LF, text).unwrap_or(text.len())];
        let seen = screen.between(answered.start, answered.end).len();
        let len = match may_be_pager(line) {
            true => text.len().min(line.len() + 1),
            false => Sign::Pager.find(line).map_or(0, |found| found.end.max(seen).min(line.len())),
        };
        if len > 0 {
            self.standing.push(answered.start..answered.start + len as Place);
        }
    }

    /// Our space went further, so no pager took it.
    pub fn was_output(&mut self) {
        (self.answered, self.standing) = Default::default();
    }

    /// The lines to leave out so far. One that was not erased may be output, until a second shows that this is
    /// the device's way. `is_due` says where we can wait no longer to find out.
    pub fn left_standing(&mut self, screen: &Screen, is_due: impl Fn(Place) -> bool) -> Vec<Range<Place>> {
        let erases = screen.erased_pagers() > 0;
        self.leaves_lines |= self.standing.len() > 1 && !erases;
        if !self.leaves_lines && !self.standing.first().is_some_and(|line| is_due(line.start)) {
            return Vec::new();
        }
        self.standing.drain(..).filter(|_| !erases).collect()
    }

    /// The rest of them, once the output has ended.
    pub fn left_at_end(&mut self, screen: &Screen) -> Vec<Range<Place>> {
        self.finish(screen);
        // A pager that only returns the cursor is not erased by an empty line of output.
        let erases = screen.erased_pagers() > 0;
        let kept = |line: &Range<Place>| {
            Place::from(erases && screen.between(line.start, line.end).ends_with(&[LF]))
        };
        self.standing.drain(..).map(|line| line.start..line.end - kept(&line)).collect()
    }

    /// Where a line starts that may yet have to be left out.
    pub fn undecided(&self) -> Option<Place> {
        self.standing.first().or(self.answered.as_ref()).map(|line| line.start)
    }
}
