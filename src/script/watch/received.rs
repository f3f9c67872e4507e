//! The server's text in two readings: as it came, less its escape sequences, and as the screen shows it. The
//! second is kept only for the lines in which they differ, so plain text costs a copy and little more.

use super::line::{Line, Stamped, WIDTH};
use crate::text::ansi::{AnsiScanner, AnsiToken, numbers};
use crate::text::{BS, CR, LF, NUL, is_utf8_continuation};
use std::collections::VecDeque;
use std::ops::Range;

/// How much unmatched text is sure to be kept for the next `expect`, in bytes.
const MEMORY: usize = 512 * 1024;
/// What a redrawn line costs besides its text, for the same budget.
const OVERHEAD: usize = 16;

/// A count of the bytes of text since the connection began.
pub type StreamOffset = u64;

#[derive(Default)]
pub struct ReceivedText {
    scanner: AnsiScanner,
    text: TextViews,
}

#[derive(Default)]
struct TextViews {
    bytes: Vec<u8>,
    /// The place of the first of them.
    base: StreamOffset,
    /// The current line and where it starts, once something has moved the cursor in it.
    open: Option<(StreamOffset, Line)>,
    /// No line that is yet to be opened starts before this.
    floor: StreamOffset,
    /// The cursor's row, if a sequence has named it since the last line end.
    row: Option<u16>,
    redrawn: VecDeque<(Range<StreamOffset>, Stamped)>,
    redrawn_size: usize,
    /// Counts the sequences that changed the screen without adding text.
    moves: u64,
}

impl ReceivedText {
    pub fn feed(&mut self, data: &[u8]) {
        let text = &mut self.text;
        text.drop_old();
        self.scanner.scan(data, |piece| match piece {
            AnsiToken::Text(run) => text.add(run),
            AnsiToken::Control([b'<'..=b'?', ..], _) => {}
            AnsiToken::Control(parameters, action) => text.control(parameters, action),
            AnsiToken::Escape([], b'7') => text.control(&[], b's'),
            AnsiToken::Escape([], b'8') => text.control(&[], b'u'),
            AnsiToken::Escape([], b'D' | b'E' | b'M' | b'c') => text.control(&[], b'E'),
            AnsiToken::Escape(..) => {}
        });
    }

    /// The text that is still kept, and the place of its first byte.
    pub fn kept(&self) -> (&[u8], StreamOffset) {
        (&self.text.bytes, self.text.base)
    }

    /// The first place at which a match can start. A byte before it is kept, to tell whether a line starts there.
    pub fn start(&self) -> StreamOffset {
        self.text.base + StreamOffset::from(self.text.base > 0)
    }

    pub fn end(&self) -> StreamOffset {
        self.text.end()
    }

    pub fn since(&self, place: StreamOffset) -> &[u8] {
        &self.text.bytes[place.saturating_sub(self.text.base) as usize..]
    }

    pub fn last(&self, count: usize) -> &[u8] {
        self.since(self.end().saturating_sub(count as StreamOffset))
    }

    /// It grows whenever either reading changes.
    pub fn revision(&self) -> u64 {
        self.end() + self.text.moves
    }

    /// The text of the first line that the screen shows differently, of those that end at `place` or later.
    pub fn next_redrawn(&self, place: StreamOffset) -> Option<Range<StreamOffset>> {
        let mut finished = self.text.redrawn_from(place).map(|(range, _)| range.clone());
        finished.next().or_else(|| Some(self.text.changed_line()?.0..self.end()))
    }

    /// `range` as the screen shows it, widened to whole lines where they were redrawn.
    pub fn shown(&self, range: Range<StreamOffset>) -> Stamped {
        let (mut shown, mut at) = (Stamped::default(), range.start.max(self.text.base));
        let copy = |shown: &mut Stamped, part: Range<StreamOffset>| {
            shown
                .text
                .extend_from_slice(&self.since(part.start)[..part.end.saturating_sub(part.start) as usize]);
            shown.stamps.extend(part.start + 1..=part.end);
        };
        for (place, line) in self.text.redrawn_from(at).take_while(|(place, _)| place.start <= range.end) {
            copy(&mut shown, at..place.start);
            shown.text.extend_from_slice(&line.text);
            shown.stamps.extend_from_slice(&line.stamps);
            at = place.end;
        }
        match self.text.changed_line().filter(|(start, _)| *start <= range.end) {
            Some((start, line)) => {
                copy(&mut shown, at..*start);
                line.show(&mut shown);
            }
            None => copy(&mut shown, at..range.end),
        }
        shown
    }
}

impl TextViews {
    fn end(&self) -> StreamOffset {
        self.base + self.bytes.len() as StreamOffset
    }

    fn changed_line(&self) -> Option<&(StreamOffset, Line)> {
        self.open.as_ref().filter(|(_, line)| line.is_changed())
    }

    fn redrawn_from(&self, place: StreamOffset) -> impl Iterator<Item = &(Range<StreamOffset>, Stamped)> {
        self.redrawn.range(self.redrawn.partition_point(|(range, _)| range.end < place)..)
    }

    fn drop_old(&mut self) {
        if self.bytes.len() > 2 * MEMORY {
            let dropped = self.bytes.len() - MEMORY;
            self.bytes.drain(..dropped);
            self.base += dropped as StreamOffset;
        }
    }

    fn add(&mut self, mut run: &[u8]) {
        while !run.is_empty() {
            if self.open.is_none() {
                let plain;
                (plain, run) = run.split_at(plain_length(run));
                self.bytes.extend_from_slice(plain);
                self.row = self.row.filter(|_| !plain.contains(&LF));
            }
            let Some((&byte, rest)) = run.split_first() else { return };
            self.add_to_line(byte);
            run = rest;
        }
    }

    fn add_to_line(&mut self, byte: u8) {
        if byte == NUL {
            return;
        }
        if self.line().is_full() && !byte.is_ascii_control() && !is_utf8_continuation(byte) {
            self.close_line(false);
        }
        let stamp = self.end() + 1;
        self.line().put(byte, stamp);
        self.bytes.push(byte);
        if byte == LF {
            self.close_line(true);
            self.row = None;
        }
    }

    /// The current line, which is followed cell by cell from now on.
    fn line(&mut self) -> &mut Line {
        let end = self.end();
        let (_, line) = self.open.get_or_insert_with(|| {
            let earliest = self.floor.max(self.base).max(end.saturating_sub(WIDTH as StreamOffset));
            let tail = &self.bytes[(earliest - self.base) as usize..];
            let skipped = memchr::memrchr(LF, tail).map_or(0, |at| at + 1);
            let start = earliest + skipped as StreamOffset;
            (start, Line::starting_with(&tail[skipped..], start + 1))
        });
        line
    }

    fn close_line(&mut self, ended: bool) {
        self.floor = self.end();
        let Some((start, line)) = self.open.take().filter(|(_, line)| line.is_changed()) else { return };
        let mut shown = Stamped::default();
        line.show(&mut shown);
        if ended {
            shown.push(LF, self.floor);
        }
        self.redrawn_size += shown.text.len() + OVERHEAD;
        self.redrawn.push_back((start..self.floor, shown));
        while let Some((_, oldest)) = self.redrawn.pop_front_if(|_| self.redrawn_size > MEMORY) {
            self.redrawn_size -= oldest.text.len() + OVERHEAD;
        }
    }

    fn control(&mut self, parameters: &[u8], action: u8) {
        let (stamp, mut numbers) = (self.end(), numbers(parameters));
        let (first, second) = (numbers.next().unwrap_or(0), numbers.next().unwrap_or(0));
        match action {
            b'H' | b'f' => {
                // On a row that has not been named, a move to the right is taken to stay in the line.
                if self.row.map_or(second <= 1, |row| row != first.max(1)) {
                    self.leave_line();
                }
                self.row = Some(first.max(1));
                self.line().control(b'G', second.into(), stamp);
            }
            b'A' | b'B' | b'E' | b'F' | b'd' => {
                self.leave_line();
                self.row = None;
            }
            _ if b"CDG`suKJXP@".contains(&action) => self.line().control(action, first.into(), stamp),
            _ => return,
        }
        self.moves += 1;
    }

    /// The cursor goes to another row, so what follows is a line of its own.
    fn leave_line(&mut self) {
        let stamp = self.end();
        let line = self.line();
        if !line.is_empty() {
            line.move_to(0, stamp);
            self.close_line(true);
        }
    }
}

/// How much of `run` moves the cursor only as a line end does.
fn plain_length(run: &[u8]) -> usize {
    let is_odd = |&at: &usize| run[at] != CR || !matches!(run.get(at + 1), Some(&(CR | LF)));
    memchr::memchr3_iter(CR, BS, NUL, run).find(is_odd).unwrap_or(run.len())
}
