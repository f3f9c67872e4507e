//! Our end of the dialogue: what the device has printed, when it did, and the keys that we press.

use super::interface::{DeviceOptions, DeviceRequest};
use super::lines;
use super::quiet::QuietTimer;
use super::screen::{DeviceScreen, TextOffset};
use crate::text::{CR, LF};
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

/// How much old text is kept, to compare with and for messages.
const KEPT_BYTES: TextOffset = lines::LOOKBACK_BYTES as TextOffset;

pub struct DeviceChannel {
    pub options: DeviceOptions,
    pub screen: DeviceScreen,
    pub timer: QuietTimer,
    pub requests: VecDeque<DeviceRequest>,
    pub output: Vec<u8>,
    /// The line at which the device waited when it last printed.
    waiting: Range<TextOffset>,
    guess_pending: bool,
}

impl DeviceChannel {
    pub fn new(now: Instant) -> Self {
        let (options, screen, steps, output) = Default::default();
        Self {
            options,
            screen,
            timer: QuietTimer::new(now),
            requests: steps,
            output,
            waiting: 0..0,
            guess_pending: false,
        }
    }

    /// Starts a step, with the text that came since the last.
    pub fn begin(&mut self, options: DeviceOptions, recent: &[u8], now: Instant) {
        self.timer.silence_limit = options.silence_limit;
        self.timer.restart(now);
        self.options = options;
        self.requests.clear();
        self.forget_before(self.screen.end());
        if !lines::is_blank(recent) {
            self.screen.feed(recent);
        }
    }

    /// Lets go of old text in batches, as each moves what is kept.
    pub fn forget_before(&mut self, place: TextOffset) {
        if self.screen.between(0, place).len() as TextOffset > 2 * KEPT_BYTES {
            self.screen.forget_before(place - KEPT_BYTES);
        }
    }

    pub fn handle_text(&mut self, text: &[u8], now: Instant) {
        self.timer.begin_check(now);
        // The time that the reply to our Enter takes is no gap inside a line.
        let replies = std::mem::take(&mut self.guess_pending) && matches!(text.first(), Some(&(CR | LF)));
        let mid_line = !self.screen.line().is_empty() && !replies;
        self.screen.feed(text);
        let text = self.screen.since(0);
        let line = lines::waiting_line(text);
        let buried = line.end < text.len();
        let base = self.screen.end() - text.len() as TextOffset;
        let line = base + line.start as TextOffset..base + line.end as TextOffset;
        // A console that logs all the time must still be seen to wait.
        let news = std::mem::replace(&mut self.waiting, line) != self.waiting || !buried;
        self.timer.note_text(mid_line, news);
    }

    fn send(&mut self, text: &[u8], enter: bool, secret: bool) {
        self.requests.push_back(DeviceRequest::Send { text: text.to_vec(), enter, secret });
    }

    pub fn type_line(&mut self, text: &[u8], secret: bool) {
        self.send(text, true, secret);
        self.timer.note_sent();
    }

    pub fn press(&mut self, keys: &[u8]) {
        self.send(keys, false, false);
        self.timer.note_sent();
    }

    /// Enters a line to which no reply may come.
    pub fn type_on_guess(&mut self, text: &[u8]) {
        self.send(text, true, false);
        self.timer.note_guess();
        self.guess_pending = true;
    }

    pub fn answer_query(&mut self) {
        let report = self.screen.take_report();
        self.press(&report);
    }
}
