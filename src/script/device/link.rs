//! Our end of the dialogue: what the device has printed, when it did, and the keys that we press.

use super::clock::QuietTimer;
use super::lines;
use super::screen::{DeviceScreen, TextOffset};
use super::step::{DeviceOptions, DeviceRequest};
use crate::text::{CR, LF};
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

/// How much old text is kept, to compare with and for messages.
const HISTORY: TextOffset = lines::REACH_BYTES as TextOffset;

pub struct DeviceChannel {
    pub options: DeviceOptions,
    pub screen: DeviceScreen,
    pub clock: QuietTimer,
    pub steps: VecDeque<DeviceRequest>,
    pub output: Vec<u8>,
    /// The line at which the device waited when it last printed.
    waiting: Range<TextOffset>,
    nudged: bool,
}

impl DeviceChannel {
    pub fn new(now: Instant) -> Self {
        let (options, screen, steps, output) = Default::default();
        Self { options, screen, clock: QuietTimer::new(now), steps, output, waiting: 0..0, nudged: false }
    }

    /// Starts a step, with the text that came since the last.
    pub fn begin(&mut self, options: DeviceOptions, recent: &[u8], now: Instant) {
        self.clock.silence = options.silence;
        self.clock.restart(now);
        self.options = options;
        self.steps.clear();
        self.forget_before(self.screen.end());
        if !lines::is_blank(recent) {
            self.screen.feed(recent);
        }
    }

    /// Lets go of old text in batches, as each moves what is kept.
    pub fn forget_before(&mut self, place: TextOffset) {
        if self.screen.between(0, place).len() as TextOffset > 2 * HISTORY {
            self.screen.forget_before(place - HISTORY);
        }
    }

    pub fn hear(&mut self, text: &[u8], now: Instant) {
        self.clock.set(now);
        // The time that the reply to our Enter takes is no gap inside a line.
        let replies = std::mem::take(&mut self.nudged) && matches!(text.first(), Some(&(CR | LF)));
        let mid_line = !self.screen.line().is_empty() && !replies;
        self.screen.feed(text);
        let text = self.screen.since(0);
        let line = lines::waiting(text);
        let buried = line.end < text.len();
        let base = self.screen.end() - text.len() as TextOffset;
        let line = base + line.start as TextOffset..base + line.end as TextOffset;
        // A console that logs all the time must still be seen to wait.
        let news = std::mem::replace(&mut self.waiting, line) != self.waiting || !buried;
        self.clock.hear(mid_line, news);
    }

    fn send(&mut self, text: &[u8], enter: bool, secret: bool) {
        self.steps.push_back(DeviceRequest::Send { text: text.to_vec(), enter, secret });
    }

    pub fn type_line(&mut self, text: &[u8], secret: bool) {
        self.send(text, true, secret);
        self.clock.ask();
    }

    pub fn press(&mut self, keys: &[u8]) {
        self.send(keys, false, false);
        self.clock.ask();
    }

    /// Enters a line to which no reply may come.
    pub fn nudge(&mut self, text: &[u8]) {
        self.send(text, true, false);
        self.clock.nudge();
        self.nudged = true;
    }

    pub fn answer_query(&mut self) {
        let report = self.screen.take_report();
        self.press(&report);
    }
}
