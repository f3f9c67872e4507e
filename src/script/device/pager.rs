//! Turns a pager's pages, and finds those of its lines that the device did not erase.

use super::channel::DeviceChannel;
use super::dialect::LineKind;
use super::lines::{are_alike, backwards, finished_lines, is_blank};
use super::pager_line::{
    KnownPager, PagerMatch, find_pager, find_pager_by_shape, may_be_pager, next_page_key, quit_key,
};
use super::probe::PromptProber;
use super::quiet::Confidence;
use super::screen::{DeviceScreen, TextOffset};
use crate::text::{CR, LF};
use log::debug;
use std::ops::Range;

/// A pager that does not offer to refresh is left after this many copies of one page. One that has shown nothing for
/// this many keys gets no more, so that the run times out.
const MOST_REDRAWS: usize = 8;

/// The pagers in the output of one command, or of a login.
#[derive(Default)]
pub struct PagerTracker {
    /// The name of the input if the command runs `less`, which on a plain terminal prompts with that.
    paged_file: Option<Vec<u8>>,
    /// The command may ask for confirmation in a pager's words, so their shape is not enough.
    may_ask: bool,
    /// The line that we last answered, until it is erased or ended.
    answered: Option<Range<TextOffset>>,
    /// Pagers are looked for from here on.
    from: TextOffset,
    /// Where a finished line starts that is a pager if nothing follows it.
    finished_pager: Option<TextOffset>,
    /// How many of the screen's erased pagers have been accounted for.
    erased: u64,
    /// The "standing" lines: those that we answered as pagers and that the device did not erase.
    standing: Vec<Range<TextOffset>>,
    /// The device has left several answered lines and erased none, so they are pagers and not output.
    leaves_lines: bool,
    pages: PageHistory,
}

impl PagerTracker {
    pub fn new(screen: &DeviceScreen) -> Self {
        let pages = PageHistory { start: screen.end(), ..PageHistory::default() };
        Self { erased: screen.erased_pagers(), from: screen.end(), pages, ..Self::default() }
    }

    pub fn for_command(command: &[u8], may_ask: bool, screen: &DeviceScreen) -> Self {
        let mut words = command.trim_ascii().split(|&byte| byte == b' ');
        let runs_less = words.any(|word| word == b"less");
        let paged_file = runs_less.then(|| words.next_back().unwrap_or(b"standard input").to_vec());
        Self { paged_file, may_ask, ..Self::new(screen) }
    }

    /// Sets where the first page starts.
    pub fn skip_to(&mut self, offset: TextOffset) {
        if !self.pages.has_turned() {
            (self.from, self.pages.start, self.pages.copies_start) = (offset, offset, offset);
        }
    }

    /// Answers the pager if one waits, and returns whether one may.
    pub fn turn(&mut self, channel: &mut DeviceChannel, prober: &mut PromptProber) -> bool {
        let erased = channel.screen.erased_pagers();
        if std::mem::replace(&mut self.erased, erased) < erased && self.answered.take().is_none() {
            // A pager that we did not answer has taken an earlier key: a probe, or a space for a line of output.
            if prober.pending_since().is_some() {
                prober.note_probe_taken_by_pager()
            } else {
                self.keep_answered_as_output()
            }
        }
        if self.answered.as_ref().is_some_and(|line| line.start < channel.screen.line_start()) {
            self.finish(&channel.screen);
        }
        // A few devices end the pager's line before they wait.
        let is_finished = channel.screen.line().is_empty();
        let text = channel.screen.since(if is_finished { self.from } else { channel.screen.line_start() });
        let (index, line) = backwards(text).nth(is_finished.into()).unwrap_or_default();
        let line_start = channel.screen.end() - (text.len() - index) as TextOffset;
        let find_from = |start: usize| {
            let found = self.find(&line[start..], is_finished, channel, prober)?;
            Some(PagerMatch { start: start + found.start, ..found })
        };
        // A page may end where a long line wraps.
        let last_row = channel.screen.last_row_start().min(line.len());
        let in_last_row = if last_row > 0 { find_from(last_row) } else { None };
        let found = match in_last_row {
            Some(found) if self.paged_file.is_some() => Some(found),
            _ => find_from(0).or(in_last_row),
        };
        self.finished_pager = (is_finished && found.is_some()).then_some(line_start);
        let Some(PagerMatch { start, confidence }) = found else { return false };
        let pager = line[start..].to_vec();
        let range = line_start + start as TextOffset..channel.screen.end();
        // An Enter that is on its way will turn this page.
        let confidence = if prober.pending_since().is_some() { Confidence::Doubtful } else { confidence };
        if self.answered.is_some() {
            // Only a pager that the user has named is sure to be no question, which Enter would answer.
            if channel.options.pager_prompt.is_some() {
                retry_with_enter(channel, prober);
            }
        } else if self.pages.empty < MOST_REDRAWS && channel.timer.is_quiet(confidence) {
            self.answer(pager, range.start, channel, prober);
            if is_finished {
                (self.from, self.finished_pager) = (range.end, None);
                self.standing.push(range);
            } else {
                channel.screen.mark_pager(start);
                self.answered = Some(range);
            }
        }
        true
    }

    fn find(
        &self,
        line: &[u8],
        is_finished: bool,
        channel: &DeviceChannel,
        prober: &PromptProber,
    ) -> Option<PagerMatch> {
        if is_blank(line) || prober.prompt.is(line) {
            return None;
        }
        let screen = &channel.screen;
        let is_known = prober.quirks.pager.as_ref().is_some_and(|pager| are_alike(line, &pager.line));
        let warns =
            || finished_lines(screen.since(self.from)).take(3).any(|line| LineKind::Consequence.is(line));
        let by_shape = || {
            let found = find_pager_by_shape(line)?;
            (!self.may_ask && (self.pages.has_turned() || !warns())).then_some(found)
        };
        let of_less = || {
            let is_status = screen.is_status_line() || self.paged_file.as_deref() == Some(line);
            (is_status && !is_finished).then_some(PagerMatch { start: 0, confidence: Confidence::Likely })
        };
        let found = find_pager(line, channel.options.pager_prompt.as_ref());
        let is_loose = found.is_some_and(|found| found.confidence == Confidence::Doubtful);
        let found = found.or_else(by_shape).or_else(of_less)?;
        let confidence = match found.confidence {
            _ if is_finished && (is_loose || found.start > 0) => return None,
            _ if is_loose && screen.is_styled() => Confidence::Likely,
            _ if is_known && line.trim_ascii().len() > 1 && self.pages.has_turned() => Confidence::Sure,
            confidence if is_finished => confidence.max(Confidence::Doubtful),
            confidence => confidence,
        };
        Some(PagerMatch { confidence, ..found })
    }

    /// Presses the key for the pager `line`, which starts at `offset`.
    fn answer(
        &mut self,
        line: Vec<u8>,
        offset: TextOffset,
        channel: &mut DeviceChannel,
        prober: &mut PromptProber,
    ) {
        prober.forget_pending();
        if self.paged_file.is_some() && LineKind::LastPage.is(&line) {
            self.pages.note_filled_screen(&channel.screen, offset);
        }
        if self.pages.note_end(&channel.screen, offset, &line) {
            debug!("the pager only draws the same screen again; pressing its quit key");
            return channel.press_key(quit_key(&line));
        }
        let known = prober.quirks.pager.take().filter(|known| are_alike(&known.line, &line));
        let pager = known.unwrap_or_else(|| KnownPager { key: next_page_key(&line), line });
        debug!("{} is a pager; pressing {:?}", channel.quote(&pager.line), char::from(pager.key));
        channel.press_key(pager.key);
        prober.quirks.pager = Some(pager);
    }

    /// Notes the answered line as standing, since the device has ended it without erasing it.
    fn finish(&mut self, screen: &DeviceScreen) {
        let Some(answered) = self.answered.take() else { return };
        let text = screen.since(answered.start);
        let line = &text[..memchr::memchr(LF, text).unwrap_or(text.len())];
        let seen = screen.between(answered.start, answered.end);
        let echoed_yes = usize::from(LineKind::YesNo.is(seen));
        let len = if may_be_pager(line) || line.trim_ascii_end().len() <= seen.len() + echoed_yes {
            text.len().min(line.len() + 1)
        } else if LineKind::LoosePager.is(seen) && LineKind::Pager.find(line).is_none() {
            0
        } else {
            LineKind::Pager.find(line).map_or(0, |found| found.end).max(seen.len()).min(line.len())
        };
        self.from = answered.start + line.len() as TextOffset + 1;
        if len > 0 {
            self.standing.push(answered.start..answered.start + len as TextOffset);
        }
    }

    /// Keeps the answered lines as output: our space has reached the prompt or a later pager, so they were no pagers.
    pub fn keep_answered_as_output(&mut self) {
        (self.answered, self.standing) = Default::default();
    }

    /// Takes the answered lines that the device did not erase, to be left out of the output. A single one may be
    /// output, so it is kept until a second comes or `is_due` says that its offset can be held back no longer. On a
    /// device that erases its pagers, none is returned.
    pub fn take_unerased(
        &mut self,
        screen: &DeviceScreen,
        is_due: impl Fn(TextOffset) -> bool,
    ) -> Vec<Range<TextOffset>> {
        let erases = screen.erased_pagers() > 0;
        self.leaves_lines |= self.standing.len() > 1 && !erases;
        if !self.leaves_lines && !self.standing.first().is_some_and(|line| is_due(line.start)) {
            return Vec::new();
        }
        let standing = std::mem::take(&mut self.standing);
        if erases { Vec::new() } else { standing }
    }

    /// The remaining lines to leave out, once the output has ended.
    pub fn take_unerased_at_end(&mut self, screen: &DeviceScreen) -> Vec<Range<TextOffset>> {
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
        self.standing.first().or(self.answered.as_ref()).map(|line| line.start).or(self.finished_pager)
    }

    /// Where pages start that may turn out to be copies of the one before.
    pub fn may_be_redrawn_from(&self) -> Option<TextOffset> {
        let may_repeat = self.pages.refreshes || self.pages.copies > 0 || self.paged_file.is_some();
        may_repeat.then_some(self.pages.copies_start)
    }

    /// The text that was only drawn again, once the pager has been left.
    pub fn take_redrawn(&mut self) -> Vec<Range<TextOffset>> {
        std::mem::take(&mut self.pages.redrawn)
    }
}

/// Presses Enter at a pager that has ignored our space, unless it says that Enter quits.
fn retry_with_enter(channel: &mut DeviceChannel, prober: &mut PromptProber) {
    if let Some(pager) = &mut prober.quirks.pager
        && pager.key == b' '
        && channel.reply().is_empty()
        && channel.timer.is_quiet(Confidence::LastResort)
        && !LineKind::EnterQuits.is(&pager.line)
        && !LineKind::Space.is(&pager.line)
    {
        debug!("the pager ignores a space; pressing Enter");
        pager.key = CR;
        channel.press_key(CR);
    }
}

/// Compares each page with the one before, to notice a screen that only redraws itself.
#[derive(Default)]
struct PageHistory {
    /// Where the current page starts.
    start: TextOffset,
    /// The lines of the page before it that are not blank.
    previous: Option<Vec<Vec<u8>>>,
    /// The last pager offered to refresh its page.
    refreshes: bool,
    /// How many pages in a row were the same as the one before, and where the first of them starts.
    copies: usize,
    copies_start: TextOffset,
    /// How many pages in a row had no text at all.
    empty: usize,
    redrawn: Vec<Range<TextOffset>>,
}

impl PageHistory {
    fn has_turned(&self) -> bool {
        self.previous.is_some()
    }

    /// BusyBox's `less` fills its last page, which ends at `end`: above with lines of the page before, and below
    /// with an empty row and rows of `~`. Those are noted as redrawn.
    fn note_filled_screen(&mut self, screen: &DeviceScreen, end: TextOffset) {
        let mut page = screen.between(self.start, end);
        if !page.ends_with(b"\n~\n") {
            return;
        }
        while page.ends_with(b"\n~\n") {
            page = &page[..page.len() - 2];
        }
        page = page.strip_suffix(b"\n").filter(|rest| rest.ends_with(b"\n")).unwrap_or(page);
        let before = screen.between(0, self.start);
        let mut line_ends = memchr::memrchr_iter(LF, page).map(|index| index + 1);
        let repeated =
            line_ends.find(|&len| self.has_turned() && before.ends_with(&page[..len])).unwrap_or(0);
        let [new, filler] = [repeated, page.len()].map(|len| self.start + len as TextOffset);
        self.redrawn.extend([self.start..new, filler..end]);
    }

    /// Notes that a page ends at `end`, with the line `pager`. Returns whether it is time to leave the pager.
    fn note_end(&mut self, screen: &DeviceScreen, end: TextOffset, pager: &[u8]) -> bool {
        let refreshes = LineKind::Refresh.is(pager);
        let page: Vec<_> = finished_lines(screen.between(self.start, end)).map(<[u8]>::to_vec).collect();
        // The counters on a screen that refreshes may change, but not a row's first number, which names it.
        let name = |row: &[u8]| {
            let digits = row.iter().position(u8::is_ascii_digit).unwrap_or(row.len());
            let len =
                row[digits..].iter().position(|&byte| byte == b' ').map_or(row.len(), |len| digits + len);
            row[..len].to_vec()
        };
        let same_row = |(old, new): (&Vec<u8>, &Vec<u8>)| old == new || (refreshes && name(old) == name(new));
        let is_copy = self
            .previous
            .as_ref()
            .is_some_and(|old| old.len() == page.len() && old.iter().zip(&page).all(same_row))
            && page.iter().any(|row| refreshes || *row != page[0] || are_alike(row, pager));
        (self.copies, self.copies_start) =
            if is_copy { (self.copies + 1, self.copies_start) } else { (0, end) };
        self.empty = if end == self.start { self.empty + 1 } else { 0 };
        (self.start, self.previous, self.refreshes) = (end, Some(page), refreshes);
        let is_stuck = self.copies >= if refreshes { 1 } else { MOST_REDRAWS };
        if is_stuck {
            self.redrawn.push(self.copies_start..end);
        }
        is_stuck
    }
}
