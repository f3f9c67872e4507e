//! What the driver's tasks share: the device's text, its timing, and the keys that we press.

use super::interface::{DeviceOptions, DeviceRequest};
use super::lines;
use super::quiet::{Confidence, QuietTimer};
use super::quote::Quoter;
use super::screen::{DeviceScreen, TextOffset};
use crate::text::{CR, LF};
use std::collections::VecDeque;
use std::ops::Range;
use std::time::Instant;

/// How much old text is kept, to compare with and for messages.
const KEPT_BYTES: TextOffset = lines::LOOKBACK_BYTES as TextOffset;

/// Enough for the echo of a few keys.
const KEPT_REPLY_BYTES: usize = 64;

/// How Enter is sent. A terminal or serial line behind a plain TCP port takes CR LF for two keys.
#[derive(Clone, Copy, PartialEq)]
pub enum EnterForm {
    Whole,
    /// CR goes first, and LF follows only if the device does not end the line for it.
    CrOnTrial,
    Cr,
}

/// What the driver's tasks share: the device's screen and timing, the options, and the requests and output for the
/// caller.
pub struct DeviceChannel {
    pub options: DeviceOptions,
    pub screen: DeviceScreen,
    pub timer: QuietTimer,
    pub requests: VecDeque<DeviceRequest>,
    pub enter_form: EnterForm,
    /// The commands' output that the caller has not taken yet.
    pub output: Vec<u8>,
    /// The start of the device's last line when the previous `login` or `exec` ended.
    pub step_start: TextOffset,
    /// The line at which the device waited when it last printed.
    waiting: Range<TextOffset>,
    /// No text has come since `type_on_guess` or `press_on_guess`.
    guess_pending: bool,
    /// The first bytes that have come since we last sent any.
    reply: Vec<u8>,
}

impl DeviceChannel {
    pub fn new(now: Instant) -> Self {
        let (options, screen, requests, output) = Default::default();
        Self {
            options,
            screen,
            timer: QuietTimer::new(now),
            requests,
            enter_form: EnterForm::Whole,
            output,
            step_start: 0,
            waiting: 0..0,
            guess_pending: false,
            reply: Vec::new(),
        }
    }

    /// Starts a `login` or `exec`. `recent` is the text that has come since the last one.
    pub fn begin(&mut self, options: DeviceOptions, recent: &[u8], now: Instant) {
        self.timer.silence_limit = options.silence_limit;
        self.timer.restart(now);
        self.screen.set_width(options.width);
        // A password that was sent in an earlier step may still be on the screen.
        let known = std::mem::replace(&mut self.options, options).secrets;
        self.options.secrets.extend(known);
        self.options.secrets.sort();
        self.options.secrets.dedup();
        self.requests.clear();
        self.forget_before(self.screen.end());
        self.step_start = self.screen.line_start();
        if !lines::is_blank(recent) {
            self.screen.feed(recent);
        }
    }

    /// Drops the text well before `offset`. It does so in batches, since each drop moves the text that is
    /// kept.
    pub fn forget_before(&mut self, offset: TextOffset) {
        if self.screen.between(0, offset).len() as TextOffset > 2 * KEPT_BYTES {
            self.screen.forget_before(offset - KEPT_BYTES);
        }
    }

    pub fn handle_text(&mut self, text: &[u8], now: Instant) {
        self.timer.begin_check(now);
        // The wait for the reply to a key that we pressed on a guess must not be measured as a gap inside a line.
        let replies =
            std::mem::take(&mut self.guess_pending) && matches!(text.first(), Some(&(CR | LF | b' ')));
        let mid_line = !self.screen.line().is_empty() && !replies;
        self.screen.feed(text);
        self.reply.extend(text.iter().take(KEPT_REPLY_BYTES - self.reply.len()));
        let text = self.screen.since(0);
        let line = lines::waiting_line(text);
        let before_logs = line.end < text.len();
        let base = self.screen.end() - text.len() as TextOffset;
        let line = base + line.start as TextOffset..base + line.end as TextOffset;
        // Log messages behind the same line are no activity, or a chatty console would never be quiet.
        let is_activity = std::mem::replace(&mut self.waiting, line) != self.waiting || !before_logs;
        self.timer.note_text(mid_line, is_activity);
    }

    /// The start of what the device has sent since our last key, escape sequences included.
    pub fn reply(&self) -> &[u8] {
        &self.reply
    }

    /// Quotes the device's text for a message or the debugging log, without any secret.
    pub fn quote(&self, text: &[u8]) -> String {
        Quoter::new(&self.options).quote(text)
    }

    fn send(&mut self, text: &[u8], enter: bool, secret: bool) {
        self.reply.clear();
        if secret {
            self.options.secrets.push(text.to_vec());
        }
        let is_whole = self.enter_form == EnterForm::Whole;
        self.requests.push_back(DeviceRequest::Send {
            text: text.to_vec(),
            enter: enter && is_whole,
            secret,
        });
        if enter && !is_whole {
            self.requests.push_back(DeviceRequest::SendHalfEnter(CR));
        }
    }

    pub fn type_line(&mut self, text: &[u8], secret: bool) {
        self.send(text, true, secret);
        self.timer.note_sent();
    }

    pub fn press(&mut self, keys: &[u8]) {
        self.send(keys, false, false);
        self.timer.note_sent();
    }

    /// Presses one key. CR stands for Enter, which is sent as the user has set it.
    pub fn press_key(&mut self, key: u8) {
        if key == CR { self.type_line(b"", false) } else { self.press(&[key]) }
    }

    /// Enters a line that the device may ignore, so the limit on silence does not start again.
    pub fn type_on_guess(&mut self, text: &[u8]) {
        self.send(text, true, false);
        self.timer.note_guess();
        self.guess_pending = true;
    }

    /// Presses keys that the device may ignore, without Enter. The limit on silence does not start again.
    pub fn press_on_guess(&mut self, keys: &[u8]) {
        self.send(keys, false, false);
        self.timer.note_guess();
        self.guess_pending = true;
    }

    /// Decides whether CR alone was enough for the line that we typed at `typed_at`, and sends the LF if not.
    pub fn settle_enter_form(&mut self, typed_at: TextOffset) {
        if self.enter_form != EnterForm::CrOnTrial {
            return;
        }
        if self.screen.line_start() > typed_at {
            self.enter_form = EnterForm::Cr;
        } else if self.timer.is_quiet(Confidence::Doubtful) {
            log::debug!("the device has not ended the line for CR; sending LF too");
            self.enter_form = EnterForm::Whole;
            self.requests.push_back(DeviceRequest::SendHalfEnter(LF));
            self.timer.note_guess();
        }
    }

    /// Replies to the device's terminal queries, such as that for the cursor's position.
    pub fn answer_query(&mut self) {
        log::debug!("the device waits for its terminal; answering its query");
        let report = self.screen.take_report();
        self.press(&report);
    }
}
