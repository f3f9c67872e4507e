//! Sends all that the user causes, in the user's order. An item at the front of the queue may wait for its
//! pacing delay, for an option, for RESUME, or for the end of a break. Only replies to the server overtake
//! the queue.
//!
//! Data moves from `SendQueue` (not yet encoded) through `WireWriter` to `Outbox` (ready for the socket).

mod outbox;
mod pacer;
mod queue;
mod timer;
mod writer;

pub use queue::OutgoingText;

use super::context::{PassthroughKind, SessionContext};
use super::options::{ANSWER_TIMEOUT, ControlRequest, OptionReadiness, TelnetOptions, TextKind};
use crate::clock::{PausableClock, TimeBase};
use crate::protocol::comport::{PortSetting, SerialSignal};
use crate::protocol::{Opt, OptionSide, TelnetCommand, TelnetMessage};
use crate::text::CR;
use crate::text::codec::{self, Encoding};
use outbox::Outbox;
use pacer::Pacer;
use queue::{QueueFront, SendQueue};
use std::time::Instant;
use timer::AfterSendTimer;
use writer::WireWriter;

/// The sending half of a session.
pub struct Outbound {
    codec: Option<codec::CharsetEncoder>,
    queue: SendQueue,
    pacer: Pacer,
    writer: WireWriter,
    /// Limits the wait for the option that the request at the front needs.
    option_timer: Option<AfterSendTimer>,
    /// Runs for the length of a serial break.
    break_timer: Option<AfterSendTimer>,
    /// Limits the wait for a STATUS report, which does not hold up the queue.
    status_timer: Option<AfterSendTimer>,
    /// When the socket last took bytes, in `TimeBase::Unpaused`; for keep-alives.
    last_sent: Instant,
}

fn is_paced(form: TextKind, cx: &SessionContext) -> bool {
    pacer::is_on(&cx.settings) && form != TextKind::Passthrough(PassthroughKind::Transfer)
}

impl Outbound {
    pub fn new(now: Instant) -> Self {
        let (waiting, pacer, wire) = Default::default();
        Self {
            codec: None,
            queue: waiting,
            pacer,
            writer: wire,
            option_timer: None,
            break_timer: None,
            status_timer: None,
            last_sent: now,
        }
    }

    pub fn set_encoding(&mut self, encoding: Option<Encoding>) {
        self.codec = encoding.map(codec::CharsetEncoder::new);
    }

    /// Sends or queues text. Its character set is converted at once, so that a character that cannot be
    /// encoded is reported while the user is still typing.
    pub fn send_text(&mut self, text: OutgoingText, options: &mut TelnetOptions, cx: &mut SessionContext) {
        let codec = match (&mut self.codec, text.form) {
            (None, _) | (_, TextKind::Passthrough(_)) => return self.push_text(text, options, cx),
            (Some(codec), _) => codec,
        };
        let mut converted = Vec::new();
        let refused = codec.encode(text.bytes, &mut converted);
        warn_unencodable(&refused, text.secret, cx);
        self.push_text(OutgoingText { bytes: &converted, ..text }, options, cx);
    }

    fn push_text(&mut self, text: OutgoingText, options: &mut TelnetOptions, cx: &mut SessionContext) {
        if text.bytes.is_empty() {
            return;
        }
        if matches!(text.form, TextKind::Line | TextKind::Enter | TextKind::Keys)
            && text.bytes.ends_with(&[CR])
        {
            options.note_line_sent();
        }
        if self.queue.is_empty() && !self.is_held(options) && !is_paced(text.form, cx) {
            self.writer.write_text(text, options, cx);
        } else {
            self.queue.push_text(text);
            self.release(options, cx);
        }
    }

    /// Sends what was held back in case more text followed.
    pub fn finish_text(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) {
        if let Some(unfinished) = self.codec.as_mut().map(|codec| std::mem::take(&mut codec.unfinished)) {
            self.push_text(
                OutgoingText { bytes: &unfinished, form: TextKind::Literal, secret: false },
                options,
                cx,
            );
        }
        if self.queue.last_byte() == Some(CR) || (self.queue.is_empty() && self.writer.cr_due().is_some()) {
            self.queue.push_end_of_text();
            self.release(options, cx);
        }
    }

    /// Queues a request. The caller must then call `release`.
    pub fn push_request(&mut self, request: ControlRequest) {
        self.queue.push_request(request);
    }

    pub fn send_replies(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) {
        self.writer.write_messages(false, options, cx);
    }

    /// Whether a break or the server's SUSPEND stops the whole queue.
    fn is_held(&self, options: &TelnetOptions) -> bool {
        self.break_timer.is_some() || options.negotiated.serial.suspended
    }

    /// Sends the items whose turn has come.
    pub fn release(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) {
        self.send_replies(options, cx);
        if self.writer.outbox.has_failed() {
            return self.fail();
        }
        while !self.is_held(options) && self.release_next(options, cx) {}
    }

    /// Sends the item at the front, or its next paced piece; returns false if it has to wait.
    fn release_next(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) -> bool {
        match self.queue.front() {
            None => return false,
            Some(QueueFront::Request(_)) => return self.release_request(options, cx),
            Some(QueueFront::EndOfText) => {
                self.writer.close_cr(cx);
                self.queue.pop();
            }
            Some(QueueFront::Text(text)) if !is_paced(text.form, cx) => {
                self.writer.write_text(text, options, cx);
                self.queue.consume(text.bytes.len());
            }
            Some(QueueFront::Text(_)) if !self.pacer.is_due(cx) => return false,
            Some(QueueFront::Text(text)) => {
                let ends = text.form.line_ends(options, &cx.settings);
                let (length, ends_line) = pacer::next_chunk(text.bytes, ends, &cx.settings);
                if self.writer.write_text(OutgoingText { bytes: &text.bytes[..length], ..text }, options, cx)
                {
                    self.pacer.note_sent(ends_line, cx);
                }
                self.queue.consume(length);
            }
        }
        true
    }

    /// Performs or fails the request at the front; returns false if it has to wait.
    fn release_request(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) -> bool {
        let Some(QueueFront::Request(request)) = self.queue.front() else { return false };
        self.writer.close_cr(cx);
        if self.option_timer.is_none() {
            if request.acts_on_device() && !self.pacer.is_due(cx) {
                return false;
            }
            request.request_option(options, cx);
            self.writer.write_messages(false, options, cx);
        }
        let readiness = request.readiness(options);
        if readiness == OptionReadiness::Pending {
            let start = || {
                AfterSendTimer::new(
                    TimeBase::Reading,
                    request.answer_timeout(),
                    &self.writer.outbox,
                    &cx.clock,
                )
            };
            if !self.option_timer.get_or_insert_with(start).has_expired(&cx.clock) {
                return false;
            }
        }
        self.option_timer = None;
        match self.queue.pop() {
            Some(request) if readiness == OptionReadiness::Ready => self.perform(request, options, cx),
            Some(request) => request.report_failure(readiness, cx),
            None => {}
        }
        true
    }

    fn perform(&mut self, request: ControlRequest, options: &mut TelnetOptions, cx: &mut SessionContext) {
        request.clone().perform(options, cx);
        self.writer.write_messages(request.acts_on_device(), options, cx);
        let timer = |time, length| Some(AfterSendTimer::new(time, length, &self.writer.outbox, &cx.clock));
        match request {
            ControlRequest::Break(length) => self.break_timer = timer(TimeBase::Real, length),
            ControlRequest::Status { .. } => self.status_timer = timer(TimeBase::Reading, ANSWER_TIMEOUT),
            ControlRequest::Command(_) if request.acts_on_device() => self.pacer.note_sent(false, cx),
            _ => {}
        }
    }

    /// Ends a serial break, if one is under way. SUSPEND does not delay this, or the line would stay in
    /// break.
    pub fn end_break(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) {
        if self.break_timer.take().is_some() && options.negotiated.is_on(OptionSide::Local, Opt::COM_PORT) {
            options.negotiated.outgoing.push(PortSetting::SerialSignal(SerialSignal::Break, false).message());
            self.writer.write_messages(true, options, cx);
        }
    }

    /// Drops what waits and ends a break; returns how many bytes were dropped.
    pub fn cancel(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) -> usize {
        self.end_break(options, cx);
        (self.option_timer, self.status_timer) = (None, None);
        let dropped = self.queued_on_the_wire(options, cx);
        self.queue.cancel();
        dropped
    }

    /// Drops everything after the socket has failed, counting it as undelivered.
    pub fn fail(&mut self) {
        (self.option_timer, self.break_timer, self.status_timer) = (None, None, None);
        self.writer.outbox.fail(std::mem::take(&mut self.queue).size());
    }

    pub fn deadline(&self, options: &TelnetOptions, cx: &SessionContext) -> Option<Instant> {
        let clock = &cx.clock;
        let queue = match (&self.break_timer, &self.option_timer) {
            (Some(timer), _) => timer.deadline(clock),
            _ if self.is_held(options) => None,
            (None, Some(timer)) => timer.deadline(clock),
            _ if self.queue.is_empty() => clock.real_deadline(TimeBase::Unpaused, self.writer.cr_due()),
            _ => clock.real_deadline(TimeBase::Unpaused, self.pacer.next_due(&cx.settings)),
        };
        let report = self.pending_status_timer(options).and_then(|timer| timer.deadline(clock));
        [queue, report, clock.real_deadline(TimeBase::Unpaused, self.keepalive_due(options, cx))]
            .into_iter()
            .flatten()
            .min()
    }

    /// Handles the timers that have expired. The caller must then call `release`.
    pub fn handle_timeout(&mut self, options: &mut TelnetOptions, cx: &mut SessionContext) {
        if self.break_timer.as_ref().is_some_and(|timer| timer.has_expired(&cx.clock)) {
            self.end_break(options, cx);
        }
        if self.status_timer.take_if(|timer| timer.has_expired(&cx.clock)).is_some()
            && options.negotiated.status_asked
        {
            cx.failures.push("Remote side did not answer the STATUS request".into());
        }
        let free = self.queue.is_empty() && !self.is_held(options);
        if free && cx.clock.has_reached(TimeBase::Unpaused, self.writer.cr_due()) {
            self.writer.close_cr(cx);
        }
        if cx.clock.has_reached(TimeBase::Unpaused, self.keepalive_due(options, cx)) {
            log::debug!("sending NOP, since nothing was sent for the --keepalive interval");
            self.last_sent = cx.clock.now(TimeBase::Unpaused);
            options.negotiated.outgoing.push(TelnetMessage::Command(TelnetCommand::Nop));
        }
    }

    fn keepalive_due(&self, options: &TelnetOptions, cx: &SessionContext) -> Option<Instant> {
        let interval = cx.settings.keepalive?.nonzero()?;
        let idle = options.speaks_telnet() && !cx.settings.raw && self.writer.outbox.is_empty();
        idle.then(|| self.last_sent + interval)
    }

    pub fn handle_transmitted(&mut self, count: usize, clock: &PausableClock) {
        self.writer.outbox.consume(count);
        self.last_sent = clock.now(TimeBase::Unpaused);
        for timer in
            [&mut self.option_timer, &mut self.break_timer, &mut self.status_timer].into_iter().flatten()
        {
            timer.note_progress(&self.writer.outbox, clock);
        }
    }

    pub fn outbox(&self) -> &Outbox {
        &self.writer.outbox
    }

    /// Roughly how many bytes are in the queue.
    pub fn queued(&self) -> usize {
        self.queue.size()
    }

    /// How many bytes the queue would come to once encoded, for messages to the user. It reads all queued
    /// text.
    pub fn queued_on_the_wire(&self, options: &TelnetOptions, cx: &SessionContext) -> usize {
        self.queue.request_bytes
            + self.queue.texts().map(|text| writer::encoded_len(text, options, cx)).sum::<usize>()
    }

    /// A count that changes whenever something joins the queue.
    pub fn submissions(&self) -> u64 {
        self.queue.pushes
    }

    pub fn has_queue(&self) -> bool {
        !self.queue.is_empty()
    }

    pub fn is_sending_break(&self) -> bool {
        self.break_timer.is_some()
    }

    fn pending_status_timer(&self, options: &TelnetOptions) -> Option<&AfterSendTimer> {
        if options.negotiated.status_asked { self.status_timer.as_ref() } else { None }
    }

    pub fn has_pending_work(&self, options: &TelnetOptions) -> bool {
        self.has_queue() || self.is_sending_break() || self.pending_status_timer(options).is_some()
    }
}

fn warn_unencodable(refused: &[char], secret: bool, cx: &mut SessionContext) {
    let (Some(first), Some(encoding)) = (refused.first(), cx.settings.encoding) else { return };
    let which =
        if secret { "a character".into() } else { format!("{first:?} (U+{:04X})", u32::from(*first)) };
    let more = if refused.len() > 1 { format!(" and {} more", refused.len() - 1) } else { String::new() };
    cx.push_warning(format!("not sent: {which}{more}, which {} cannot encode", encoding.name()));
}
