//! XMODEM, YMODEM and ZMODEM as state machines. No I/O, no clock.
//!
//! This file is a transfer's life: running, waiting for the line to clear after a failure, and over.

mod codes;
mod console;
mod drain;
mod engine;
mod files;
mod progress;
mod stuffing;
#[cfg(test)]
mod tests;
mod timer;
mod xmodem;
mod zmodem;

pub use codes::CANCEL;
pub use files::{Facts, Reply, Request};
pub use zmodem::{Detector, Offer};

use crate::settings::TransferProtocol;
use drain::Drain;
use engine::{Engine, Line, Step, Stop};
use files::{Sink, Source, size_in_words};
use progress::{Meter, Subject};
use std::path::PathBuf;
use std::time::Instant;

enum Phase {
    Running,
    Draining(Drain),
    Over,
    Reported,
}

pub struct Transfer {
    engine: Box<dyn Engine>,
    line: Line,
    phase: Phase,
    is_upload: bool,
    has_spoken: bool,
    failure: Option<String>,
    /// When the other side first answered.
    began: Instant,
    meter: Meter,
}

impl Transfer {
    /// `recent` is the last data from before the command, which may end in the receiver's first request.
    pub fn upload(protocol: TransferProtocol, paths: Vec<PathBuf>, recent: &[u8], now: Instant) -> Self {
        let (mut line, count) = (Line::new("receiver", now), paths.len());
        let engine: Box<dyn Engine> = match protocol {
            TransferProtocol::Zmodem => {
                Box::new(zmodem::Sender::new(Source::new(paths, u32::MAX.into()), recent))
            }
            _ => Box::new(xmodem::Sender::new(protocol, Source::new(paths, u64::MAX), recent, &mut line)),
        };
        let mut transfer = Self::new(engine, line, true);
        if count == 0 {
            transfer.refuse("there is no file to send");
        } else if count > 1 && matches!(protocol, TransferProtocol::Xmodem | TransferProtocol::Xmodem1k) {
            transfer.refuse("XMODEM carries one file; use ymodem or zmodem for several");
        }
        transfer
    }

    /// `place` is the file for XMODEM, and otherwise the folder.
    pub fn download(protocol: TransferProtocol, place: Option<PathBuf>, now: Instant) -> Self {
        let mut line = Line::new("sender", now);
        let place = place.unwrap_or_else(|| ".".into());
        let engine: Box<dyn Engine> = match protocol {
            TransferProtocol::Zmodem => Box::new(zmodem::Receiver::new(Sink::in_folder(place), &mut line)),
            TransferProtocol::Ymodem => Box::new(xmodem::Receiver::new(Sink::in_folder(place), &mut line)),
            TransferProtocol::Xmodem | TransferProtocol::Xmodem1k => {
                Box::new(xmodem::Receiver::new(Sink::to_file(place), &mut line))
            }
        };
        Self::new(engine, line, false)
    }

    fn new(engine: Box<dyn Engine>, line: Line, is_upload: bool) -> Self {
        let (phase, began, meter) = (Phase::Running, line.timer.now, Meter::default());
        Self { engine, line, phase, is_upload, has_spoken: false, failure: None, began, meter }
    }

    pub fn handle_received(&mut self, bytes: &[u8], now: Instant) {
        self.set_time(now);
        let unstuffed = self.line.unstuffer.as_mut().map(|unstuffer| unstuffer.apply(bytes));
        let mut input = unstuffed.as_deref().unwrap_or(bytes);
        if matches!(self.phase, Phase::Running) && !input.is_empty() {
            let step = self.engine.receive(&mut input, &mut self.line);
            self.take_step(step);
        }
        match &mut self.phase {
            Phase::Running if self.line.console.is_flooded() => {
                let why =
                    format!("much text came, but no {}; start it on the other side first", self.line.peer);
                self.take_step(Err(Stop::Failed(why)));
            }
            Phase::Running => {}
            Phase::Draining(drain) => {
                drain.receive(input, &mut self.line);
                if drain.is_over(&self.line) {
                    self.end();
                }
            }
            Phase::Over | Phase::Reported => self.line.console.unread.extend_from_slice(input),
        }
        self.line.console.trim();
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.set_time(now);
        self.meter.due.take_if(|due| *due <= now);
        if self.line.timer.is_stalled() {
            return self.break_off("the connection has stopped taking data");
        }
        match &self.phase {
            Phase::Running if self.line.timer.has_expired() => {
                let step = self.engine.time_out(&mut self.line);
                self.take_step(step);
            }
            Phase::Draining(drain) if drain.is_over(&self.line) => self.end(),
            _ => {}
        }
    }

    /// How many of our bytes have not reached the other side. No wait runs out while there are any.
    pub fn handle_backlog(&mut self, undelivered: usize, now: Instant) {
        self.set_time(now);
        self.line.timer.handle_backlog(undelivered);
    }

    pub fn handle_reply(&mut self, reply: Reply, now: Instant) {
        self.set_time(now);
        match self.engine.files().handle_reply(reply) {
            Ok(()) => {}
            Err(why) if self.has_spoken => self.take_step(Err(Stop::Failed(why))),
            Err(why) => self.refuse(&why),
        }
    }

    pub fn handle_closed(&mut self) {
        self.break_off("the connection was closed");
    }

    /// Stops both sides. A second call does not wait for the line to clear.
    pub fn cancel(&mut self, now: Instant) {
        self.set_time(now);
        match self.phase {
            Phase::Running => self.take_step(Err(Stop::Failed("cancelled".into()))),
            Phase::Draining(_) => self.end(),
            Phase::Over | Phase::Reported => self.line.out.clear(),
        }
    }

    pub fn poll_request(&mut self) -> Option<Request> {
        self.engine.files().poll_request()
    }

    /// Appends at most about 64 KiB. It may cause a request, after whose reply there is more to send.
    pub fn poll_transmit(&mut self, out: &mut Vec<u8>, now: Instant) {
        self.set_time(now);
        if self.engine.files().is_busy() {
            return;
        }
        if matches!(self.phase, Phase::Running) {
            self.engine.transmit(&mut self.line);
        }
        self.has_spoken |= !self.line.out.is_empty();
        out.append(&mut self.line.out);
    }

    pub fn poll_deadline(&self) -> Option<Instant> {
        let deadline = self.line.timer.deadline();
        match self.phase {
            Phase::Running | Phase::Draining(_) => {
                Some(self.meter.due.map_or(deadline, |due| due.min(deadline)))
            }
            Phase::Over => Some(deadline),
            Phase::Reported => None,
        }
    }

    /// The bar's line, when it is worth drawing again.
    pub fn progress(&mut self, columns: usize, now: Instant) -> Option<String> {
        let subject = match self.phase {
            Phase::Running if self.line.console.has_started() => {
                Subject::File(self.engine.files().position()?)
            }
            Phase::Running => Subject::Words(format!("Waiting for the {}. Ctrl-C cancels.", self.line.peer)),
            Phase::Draining(_) => Subject::Words("Stopping...".into()),
            Phase::Over | Phase::Reported => return None,
        };
        self.meter.draw(subject, columns, now)
    }

    /// What the user must hear of even in a quiet run, such as a file saved under another name.
    pub fn poll_warning(&mut self) -> Option<String> {
        self.engine.files().tally().warnings.pop_front()
    }

    /// Once, when all is sent and stored: a summary, or why the transfer failed.
    pub fn poll_outcome(&mut self) -> Option<Result<String, String>> {
        if !matches!(self.phase, Phase::Over) || !self.line.out.is_empty() || self.engine.files().is_busy() {
            return None;
        }
        self.phase = Phase::Reported;
        let (noun, verb) = if self.is_upload { ("upload", "Sent") } else { ("download", "Received") };
        let tally = self.engine.files().tally();
        let failure = self.failure.take().or_else(|| tally.shortfall());
        Some(match failure {
            Some(why) if tally.complete.count == 0 => Err(format!("{noun} failed: {why}")),
            Some(why) => Err(format!("{noun} failed: {why} (complete: {})", tally.complete)),
            None => {
                let seconds = (self.line.timer.now - self.began).as_secs_f64();
                let rate = size_in_words((tally.bytes as f64 / seconds.max(0.001)) as u64);
                let size = size_in_words(tally.bytes);
                Ok(format!("{verb} {}: {size} in {seconds:.1} s, {rate}/s.", tally.complete))
            }
        })
    }

    /// Console text from before the transfer's start, and all that has come since its end.
    pub fn take_unread(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.line.console.unread)
    }

    fn set_time(&mut self, now: Instant) {
        self.line.timer.now = now;
        if !self.line.console.has_started() {
            self.began = now;
        }
    }

    fn take_step(&mut self, step: Step) {
        let (why, last_word) = match step {
            Ok(()) => return,
            Err(Stop::Done) => return self.end(),
            Err(Stop::Failed(why)) => (why, CANCEL),
            Err(Stop::Cancelled) => (format!("the {} cancelled it", self.line.peer), &[][..]),
        };
        self.note_failure(why);
        self.line.out.extend(last_word);
        self.phase = Phase::Draining(Drain::new(&mut self.line));
    }

    /// Fails without a word to the other side, which can then be given a corrected command.
    fn refuse(&mut self, why: &str) {
        self.note_failure(why.into());
        self.end();
    }

    /// Nothing more can be sent.
    fn break_off(&mut self, why: &str) {
        self.line.out.clear();
        match self.phase {
            Phase::Running if !self.engine.is_leaving() => self.refuse(why),
            Phase::Running | Phase::Draining(_) => self.end(),
            Phase::Over | Phase::Reported => {}
        }
    }

    fn note_failure(&mut self, why: String) {
        self.failure.get_or_insert(why);
        self.engine.files().abandon();
        self.line.out.clear();
    }

    fn end(&mut self) {
        self.line.console.finish();
        self.line.unstuffer = None;
        self.phase = Phase::Over;
    }
}
