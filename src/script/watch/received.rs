//! The server's text in two views: as it came, less its escape sequences, and as the screen shows it. The second is
//! kept only for the lines in which they differ, so plain text costs a copy and little more.

use crate::text::ansi::{AnsiScanner, AnsiToken, has_only_numbers};
use crate::text::line::{LineEnding, LineReader, LineSink, before_control};
use crate::text::{BS, CR, DEL, LF, NUL};
use std::collections::VecDeque;
use std::ops::Range;

/// How much unmatched text is sure to be kept for the next `expect`, in bytes.
const KEPT_BYTES: usize = 512 * 1024;
/// What a redrawn line counts towards `KEPT_BYTES` besides its text.
const LINE_OVERHEAD: usize = 16;
/// When the cursor first goes back into a line, at most this many of the line's last bytes can be drawn over.
const REDRAWABLE_BYTES: usize = 8192;

/// A count of the bytes of text since the connection began.
pub type StreamOffset = u64;

/// The text that patterns are looked for in.
#[derive(Default)]
pub struct ReceivedText {
    scanner: AnsiScanner,
    views: TextViews,
}

/// Text as the screen shows it.
#[derive(Default)]
pub struct ShownText {
    pub text: Vec<u8>,
    /// For each byte, how many bytes had been received once it was there.
    pub offsets: Vec<StreamOffset>,
    /// The offset that a line end gets.
    now: StreamOffset,
}

impl LineSink for ShownText {
    fn push_text(&mut self, text: &[u8], offset: StreamOffset) {
        self.text.extend_from_slice(text);
        self.offsets.resize(self.text.len(), offset);
    }

    #[inline]
    fn push_byte(&mut self, byte: u8, offset: StreamOffset) {
        self.text.push(byte);
        self.offsets.push(offset);
    }

    fn end_line(&mut self, _: LineEnding) {
        self.push_text(&[LF], self.now);
    }
}

/// A line that the screen shows differently from how it came.
struct RedrawnLine {
    /// The received text that it stands for.
    span: Range<StreamOffset>,
    shown: ShownText,
}

/// The current line, once something has moved the cursor in it.
struct FollowedLine {
    start: StreamOffset,
    reader: LineReader,
}

#[derive(Default)]
struct TextViews {
    /// The text as it came, and the offset of its first byte.
    bytes: Vec<u8>,
    base: StreamOffset,
    width: Option<u16>,
    followed: Option<FollowedLine>,
    /// The lines that have ended, and what they cost in bytes.
    redrawn: VecDeque<RedrawnLine>,
    redrawn_size: usize,
    /// The followed line as it stood after the last read, if that differs from how it came.
    unfinished: Option<RedrawnLine>,
    /// Counts the sequences that may have changed the screen without adding text.
    sequences: u64,
}

impl ReceivedText {
    /// Sets the width that the server was told, at which its lines wrap.
    pub fn set_width(&mut self, width: Option<u16>) {
        self.views.width = width;
    }

    pub fn feed(&mut self, data: &[u8]) {
        let views = &mut self.views;
        views.drop_old_text();
        self.scanner.scan(data, |token| match token {
            AnsiToken::Text(text) => views.add_text(text),
            // These change no text, so they need not take a line off the fast path.
            AnsiToken::Control(_, b'm') | AnsiToken::Escape([_, ..], _) => {}
            AnsiToken::Control(parameters, _) if !has_only_numbers(parameters) => {}
            AnsiToken::Control(b"" | b"0", b'K') if views.followed.is_none() => {}
            _ => views.add_sequence(token),
        });
        views.update_unfinished();
    }

    /// The text that is still kept, and the offset of its first byte.
    pub fn kept(&self) -> (&[u8], StreamOffset) {
        (&self.views.bytes, self.views.base)
    }

    /// The first offset at which a match can start. A byte before it is kept, to tell whether a line starts there.
    pub fn start(&self) -> StreamOffset {
        self.views.base + StreamOffset::from(self.views.base > 0)
    }

    pub fn end(&self) -> StreamOffset {
        self.views.end()
    }

    /// The text as it came from `offset` on, as far as it is kept.
    pub fn since(&self, offset: StreamOffset) -> &[u8] {
        self.views.between(offset..self.end())
    }

    /// The last `count` bytes of the text as it came.
    pub fn last(&self, count: usize) -> &[u8] {
        self.since(self.end().saturating_sub(count as StreamOffset))
    }

    /// A number that grows whenever either view changes.
    pub fn revision(&self) -> u64 {
        self.end() + self.views.sequences
    }

    /// The span of the first line that the screen shows differently, of those that end at `offset` or later.
    pub fn next_redrawn(&self, offset: StreamOffset) -> Option<Range<StreamOffset>> {
        self.views.redrawn_from(offset).next().map(|line| line.span.clone())
    }

    /// `range` as the screen shows it, widened to whole lines where they were redrawn.
    pub fn shown(&self, range: Range<StreamOffset>) -> ShownText {
        let (mut shown, mut at) = (ShownText::default(), range.start.max(self.views.base));
        let copy = |shown: &mut ShownText, part: Range<StreamOffset>| {
            shown.offsets.extend(part.start.max(self.views.base) + 1..=part.end);
            shown.text.extend_from_slice(self.views.between(part));
        };
        for line in self.views.redrawn_from(at).take_while(|line| line.span.start <= range.end) {
            copy(&mut shown, at..line.span.start);
            shown.text.extend_from_slice(&line.shown.text);
            shown.offsets.extend_from_slice(&line.shown.offsets);
            at = line.span.end;
        }
        copy(&mut shown, at..range.end);
        shown
    }
}

impl TextViews {
    fn end(&self) -> StreamOffset {
        self.base + self.bytes.len() as StreamOffset
    }

    fn between(&self, span: Range<StreamOffset>) -> &[u8] {
        let index = |offset: StreamOffset| offset.saturating_sub(self.base) as usize;
        self.bytes.get(index(span.start)..index(span.end)).unwrap_or_default()
    }

    fn redrawn_from(&self, offset: StreamOffset) -> impl Iterator<Item = &RedrawnLine> {
        self.redrawn
            .range(self.redrawn.partition_point(|line| line.span.end < offset)..)
            .chain(&self.unfinished)
    }

    fn drop_old_text(&mut self) {
        if self.bytes.len() > 2 * KEPT_BYTES {
            let dropped = self.bytes.len() - KEPT_BYTES;
            self.bytes.drain(..dropped);
            self.base += dropped as StreamOffset;
        }
    }

    fn add_text(&mut self, mut text: &[u8]) {
        while !text.is_empty() {
            if self.followed.is_none() {
                let plain;
                (plain, text) = text.split_at(plain_length(text));
                self.bytes.extend_from_slice(plain);
            }
            let Some(piece) = text.split_off(..before_control(text).max(1)) else { return };
            if piece != [NUL] {
                self.follow_line();
                let start = self.end();
                self.bytes.extend_from_slice(piece);
                self.show_piece(piece, start);
            }
        }
    }

    fn add_sequence(&mut self, token: AnsiToken) {
        self.follow_line();
        self.show(token, self.end(), self.end());
        self.sequences += 1;
    }

    /// Begins to follow the cursor in the current line, unless that has been done.
    fn follow_line(&mut self) {
        if self.followed.is_some() {
            return;
        }
        let tail = &self.bytes[self.bytes.len().saturating_sub(REDRAWABLE_BYTES)..];
        let line = tail[memchr::memrchr(LF, tail).map_or(0, |at| at + 1)..].to_vec();
        let (mut rest, start) = (&line[..], self.end() - line.len() as StreamOffset);
        self.followed = Some(FollowedLine { start, reader: LineReader::default() });
        while let Some(piece) = rest.split_off(..before_control(rest).max(1)) {
            self.show_piece(piece, self.end() - (piece.len() + rest.len()) as StreamOffset);
        }
    }

    /// Draws a control character, or a run of other text, that was received at `start`.
    fn show_piece(&mut self, piece: &[u8], start: StreamOffset) {
        match piece {
            [DEL] => {}
            [LF] => {
                self.show(AnsiToken::Text(piece), start, start + 1);
                self.followed.take_if(|line| line.start > start && line.reader.is_between_lines());
            }
            _ => self.show(AnsiToken::Text(piece), start, start),
        }
    }

    /// Draws a token that was received at `start`, and keeps the line that it ends, if any, as ending at `line_end`.
    fn show(&mut self, token: AnsiToken, start: StreamOffset, line_end: StreamOffset) {
        let Some(line) = &mut self.followed else { return };
        let mut shown = ShownText { now: line_end, ..ShownText::default() };
        line.reader.set_width(self.width);
        line.reader.set_offset(start);
        line.reader.read(token, &mut shown);
        let Some(&end) = shown.offsets.iter().max() else { return };
        let span = line.start..end.max(line.start);
        line.start = span.end;
        if let Some(line) = self.if_redrawn(span, shown) {
            self.redrawn_size += line.shown.text.len() + LINE_OVERHEAD;
            self.redrawn.push_back(line);
        }
        while let Some(oldest) = self.redrawn.pop_front_if(|_| self.redrawn_size > KEPT_BYTES) {
            self.redrawn_size -= oldest.shown.text.len() + LINE_OVERHEAD;
        }
    }

    fn update_unfinished(&mut self) {
        self.unfinished = self.followed.as_ref().and_then(|line| {
            let mut shown = ShownText { now: self.end(), ..ShownText::default() };
            line.reader.peek(&mut shown);
            self.if_redrawn(line.start..self.end(), shown)
        });
    }

    /// The line, unless it is shown as it came, apart from the CRs at its end.
    fn if_redrawn(&self, span: Range<StreamOffset>, shown: ShownText) -> Option<RedrawnLine> {
        let (text, line_end) =
            shown.text.split_at(shown.text.len() - usize::from(shown.text.ends_with(&[LF])));
        let returns =
            self.between(span.clone()).strip_suffix(line_end).and_then(|came| came.strip_prefix(text));
        let is_unchanged = returns.is_some_and(|returns| returns.iter().all(|&byte| byte == CR));
        (!is_unchanged).then_some(RedrawnLine { span, shown })
    }
}

/// How much of `text` moves the cursor only as a line end does.
fn plain_length(text: &[u8]) -> usize {
    let moves_back = |&at: &usize| text[at] != CR || !matches!(text.get(at + 1), Some(&(CR | LF)));
    memchr::memchr3_iter(CR, BS, NUL, text).find(moves_back).unwrap_or(text.len())
}
