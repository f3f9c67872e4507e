//! XMODEM, YMODEM and ZMODEM as state machines, with no I/O and no clock.
//!
//! This file holds what is the same for every protocol: a transfer runs its engine, after a failure waits for
//! the peer to stop, and then reports its outcome.

mod cancel_drain;
mod codes;
mod engine;
mod files;
mod nul_stuffing;
mod progress;
mod retry_timer;
mod stray_text;
#[cfg(test)]
mod tests;
mod xmodem;
mod zmodem;

pub use codes::CANCEL;
pub use files::{FileReply, FileRequest, UploadMetadata};
pub use zmodem::{OfferDetector, ZmodemOffer};

use crate::settings::TransferProtocol;
use crate::text::codec::Encoding;
use cancel_drain::CancelDrain;
use engine::{EngineResult, TransferEngine, TransferLink, TransferStop};
use files::{DownloadFiles, UploadFiles, format_size};
use progress::{ProgressBar, ProgressContent};
use std::path::PathBuf;
use std::time::Instant;
use xmodem::{XmodemReceiver, XmodemSender};
use zmodem::{ZmodemReceiver, ZmodemSender};

enum TransferPhase {
    Running,
    /// The transfer has failed, and what the peer still sends is discarded.
    Draining(CancelDrain),
    /// The outcome is known. It is reported when the last bytes are sent and stored.
    Over,
    Reported,
}

/// One `upload` or `download`. Inputs are the `handle_` methods, and outputs the `poll_` methods.
pub struct Transfer {
    engine: Box<dyn TransferEngine>,
    link: TransferLink,
    protocol: TransferProtocol,
    phase: TransferPhase,
    is_upload: bool,
    has_transmitted: bool,
    failure: Option<String>,
    /// When the peer first replied. The rate in the summary is counted from then.
    began: Instant,
    progress_bar: ProgressBar,
}

/// Whether files have names, and so there can be several. In XMODEM they have none.
fn carries_names(protocol: TransferProtocol) -> bool {
    matches!(protocol, TransferProtocol::Ymodem | TransferProtocol::Zmodem)
}

impl Transfer {
    /// `recent` is the last data from before the command, which may end in the receiver's first request.
    pub fn upload(protocol: TransferProtocol, paths: Vec<PathBuf>, recent: &[u8], now: Instant) -> Self {
        let (mut link, count) = (TransferLink::new("receiver", now), paths.len());
        let engine: Box<dyn TransferEngine> = match protocol {
            TransferProtocol::Zmodem => {
                Box::new(ZmodemSender::new(UploadFiles::new(paths, u32::MAX.into()), recent))
            }
            _ => Box::new(XmodemSender::new(protocol, UploadFiles::new(paths, u64::MAX), recent, &mut link)),
        };
        let mut transfer = Self::new(protocol, engine, link, true);
        if count == 0 {
            transfer.fail_locally("there is no file to send");
        } else if count > 1 && !carries_names(protocol) {
            transfer.fail_locally("XMODEM carries one file; use ymodem or zmodem for several");
        }
        transfer
    }

    /// `place` is the file to create for XMODEM, and the folder for the other protocols.
    pub fn download(protocol: TransferProtocol, place: Option<PathBuf>, now: Instant) -> Self {
        let mut link = TransferLink::new("sender", now);
        let place = place.unwrap_or_else(|| ".".into());
        let engine: Box<dyn TransferEngine> = match protocol {
            TransferProtocol::Zmodem => {
                Box::new(ZmodemReceiver::new(DownloadFiles::in_folder(place), &mut link))
            }
            TransferProtocol::Ymodem => {
                Box::new(XmodemReceiver::new(DownloadFiles::in_folder(place), &mut link))
            }
            TransferProtocol::Xmodem | TransferProtocol::Xmodem1k => {
                Box::new(XmodemReceiver::new(DownloadFiles::to_file(place), &mut link))
            }
        };
        Self::new(protocol, engine, link, false)
    }

    fn new(
        protocol: TransferProtocol,
        engine: Box<dyn TransferEngine>,
        link: TransferLink,
        is_upload: bool,
    ) -> Self {
        let (phase, began, progress_bar) = (TransferPhase::Running, link.timer.now, ProgressBar::default());
        Self {
            engine,
            link,
            protocol,
            phase,
            is_upload,
            has_transmitted: false,
            failure: None,
            began,
            progress_bar,
        }
    }

    /// Says that the peer's file names are in `encoding`. An upload fails if a name cannot be written in it.
    pub fn set_name_encoding(&mut self, encoding: Encoding) {
        if carries_names(self.protocol)
            && let Err(why) = self.engine.files().set_name_encoding(encoding)
        {
            self.fail_locally(&why);
        }
    }

    /// Says whether the server is known to be BusyBox's telnetd, which drops some NULs.
    pub fn set_server_is_busybox(&mut self, is_busybox: bool) {
        self.link.server_is_busybox = is_busybox;
    }

    pub fn handle_received(&mut self, bytes: &[u8], now: Instant) {
        self.set_time(now);
        let unstuffed = self.link.unstuffer.as_mut().map(|unstuffer| unstuffer.apply(bytes));
        let mut input = unstuffed.as_deref().unwrap_or(bytes);
        if matches!(self.phase, TransferPhase::Running) && !input.is_empty() {
            let result = self.engine.receive(&mut input, &mut self.link);
            self.handle_engine_result(result);
        }
        match &mut self.phase {
            TransferPhase::Running if self.link.stray_text.is_flooded() => {
                let why =
                    format!("much text came, but no {}; start it on the other side first", self.link.peer);
                self.handle_engine_result(Err(TransferStop::Failed(why)));
            }
            TransferPhase::Running => {}
            TransferPhase::Draining(drain) => {
                drain.receive(input, &mut *self.engine, &mut self.link);
                self.advance_drain();
            }
            TransferPhase::Over | TransferPhase::Reported => {
                self.link.stray_text.unread.extend_from_slice(input)
            }
        }
        self.link.stray_text.trim();
    }

    pub fn handle_timeout(&mut self, now: Instant) {
        self.set_time(now);
        self.progress_bar.due.take_if(|due| *due <= now);
        if self.link.timer.is_stalled() {
            return self.fail_disconnected("the connection has stopped taking data");
        }
        match &self.phase {
            TransferPhase::Running if self.link.timer.has_expired() => {
                let result = self.engine.time_out(&mut self.link);
                self.handle_engine_result(result);
            }
            _ => self.advance_drain(),
        }
    }

    /// Notes how many of our bytes have not reached the peer. No wait runs out while there are any.
    pub fn handle_backlog(&mut self, undelivered: usize, now: Instant) {
        self.set_time(now);
        self.link.timer.handle_backlog(undelivered);
    }

    /// Takes the result of the last request from `poll_request`.
    pub fn handle_reply(&mut self, reply: FileReply, now: Instant) {
        self.set_time(now);
        match self.engine.files().handle_reply(reply) {
            Ok(()) => {}
            Err(why) if self.has_transmitted => self.handle_engine_result(Err(TransferStop::Failed(why))),
            Err(why) => self.fail_locally(&why),
        }
    }

    pub fn handle_closed(&mut self) {
        self.fail_disconnected("the connection was closed");
    }

    /// Stops both sides. A second call ends the transfer without waiting for the peer to stop.
    pub fn cancel(&mut self, now: Instant) {
        self.set_time(now);
        match &self.phase {
            TransferPhase::Running => {
                self.handle_engine_result(Err(TransferStop::Failed("cancelled".into())))
            }
            TransferPhase::Draining(drain) => {
                if !drain.seems_stopped() {
                    let warning = format!(
                        "the {} may still be running; Ctrl-X, pressed repeatedly, stops it",
                        self.link.peer
                    );
                    self.engine.files().totals().warn(warning);
                }
                self.end()
            }
            TransferPhase::Over | TransferPhase::Reported => self.link.out.clear(),
        }
    }

    /// The next operation on a file. There is only one at a time.
    pub fn poll_request(&mut self) -> Option<FileRequest> {
        self.engine.files().poll_request()
    }

    /// Appends at most about 64 KiB. It may cause a request, after whose reply there is more to send.
    pub fn poll_transmit(&mut self, out: &mut Vec<u8>, now: Instant) {
        self.set_time(now);
        if self.engine.files().is_busy() {
            return;
        }
        if matches!(self.phase, TransferPhase::Running) {
            self.engine.transmit(&mut self.link);
        }
        self.has_transmitted |= !self.link.out.is_empty();
        out.append(&mut self.link.out);
    }

    pub fn poll_deadline(&self) -> Option<Instant> {
        let deadline = self.link.timer.deadline();
        match self.phase {
            TransferPhase::Running | TransferPhase::Draining(_) => {
                Some(self.progress_bar.due.map_or(deadline, |due| due.min(deadline)))
            }
            TransferPhase::Over => Some(deadline),
            TransferPhase::Reported => None,
        }
    }

    /// The progress bar's line, if it has to be drawn again.
    pub fn progress(&mut self, columns: usize, now: Instant) -> Option<String> {
        let content = match self.phase {
            TransferPhase::Running if self.link.stray_text.has_started() => {
                ProgressContent::File(self.engine.files().progress()?)
            }
            TransferPhase::Running => {
                ProgressContent::Message(format!("Waiting for the {}. Ctrl-C cancels.", self.link.peer))
            }
            TransferPhase::Draining(_) => {
                ProgressContent::Message("Stopping... Ctrl-C skips the wait.".into())
            }
            TransferPhase::Over | TransferPhase::Reported => return None,
        };
        self.progress_bar.draw(content, columns, now)
    }

    /// What the user must hear of even in a quiet run, such as a file saved under another name.
    pub fn poll_warning(&mut self) -> Option<String> {
        self.engine.files().totals().warnings.pop_front()
    }

    /// A summary, or why the transfer failed. It is returned once, when everything is sent and stored.
    pub fn poll_outcome(&mut self) -> Option<Result<String, String>> {
        if !matches!(self.phase, TransferPhase::Over)
            || !self.link.out.is_empty()
            || self.engine.files().is_busy()
        {
            return None;
        }
        self.phase = TransferPhase::Reported;
        let (noun, verb) = if self.is_upload { ("upload", "Sent") } else { ("download", "Received") };
        let totals = self.engine.files().totals();
        let failure = self.failure.take().or_else(|| totals.shortfall());
        Some(match failure {
            Some(why) if totals.complete.count == 0 => Err(format!("{noun} failed: {why}")),
            Some(why) => Err(format!("{noun} failed: {why} (complete: {})", totals.complete)),
            None => {
                let seconds = (self.link.timer.now - self.began).as_secs_f64();
                let rate = format_size((totals.bytes as f64 / seconds.max(0.001)) as u64);
                let size = format_size(totals.bytes);
                Ok(format!("{verb} {}: {size} in {seconds:.1} s, {rate}/s.", totals.complete))
            }
        })
    }

    /// Console text from before the transfer's start, and all that has come since its end.
    pub fn take_unread(&mut self) -> Vec<u8> {
        std::mem::take(&mut self.link.stray_text.unread)
    }

    fn set_time(&mut self, now: Instant) {
        self.link.timer.now = now;
        if !self.link.stray_text.has_started() {
            self.began = now;
        }
    }

    fn handle_engine_result(&mut self, result: EngineResult) {
        let drain = match result {
            Ok(()) => return,
            Err(TransferStop::Done) => return self.end(),
            Err(TransferStop::Failed(why)) => {
                self.note_failure(why);
                CancelDrain::cancel_peer(&*self.engine, &mut self.link)
            }
            Err(TransferStop::CancelledByPeer) => {
                self.note_failure(format!("the {} cancelled it", self.link.peer));
                CancelDrain::after_peers_cancel(&mut self.link)
            }
        };
        self.phase = TransferPhase::Draining(drain);
    }

    fn advance_drain(&mut self) {
        if let TransferPhase::Draining(drain) = &mut self.phase
            && drain.advance(&mut self.link)
        {
            drain.finish(&mut *self.engine, &mut self.link);
            self.end();
        }
    }

    /// Fails without sending a cancel, so that the peer still waits when the user has corrected the command.
    fn fail_locally(&mut self, why: &str) {
        self.note_failure(why.into());
        self.end();
    }

    /// Ends the transfer because nothing more can be sent. That is no failure if every file is confirmed.
    fn fail_disconnected(&mut self, why: &str) {
        self.link.out.clear();
        match self.phase {
            TransferPhase::Running if !self.engine.is_closing() => self.fail_locally(why),
            TransferPhase::Running | TransferPhase::Draining(_) => self.end(),
            TransferPhase::Over | TransferPhase::Reported => {}
        }
    }

    fn note_failure(&mut self, why: String) {
        log::debug!("transfer: giving up: {why}");
        self.failure.get_or_insert(why);
        self.engine.files().abandon();
        self.link.out.clear();
    }

    fn end(&mut self) {
        self.link.stray_text.finish();
        self.link.unstuffer = None;
        self.phase = TransferPhase::Over;
    }
}
