//! The one way out. All that the user causes leaves in the user's order, each item when it has what it
//! needs: its pace, an option, RESUME, or the end of a break. Only replies to the server pass the queue.

mod outbox;
mod pacer;
mod timer;
mod waiting;
mod wire;

pub use waiting::Text;

use super::clock::{PausableClock, TimeBase};
use super::context::{PassthroughKind, SessionContext};
use super::options::{ANSWER_TIMEOUT, ControlRequest, Form, OptionReadiness, Options};
use crate::protocol::comport::{PortSetting, SerialSignal};
use crate::protocol::{Opt, OptionSide, TelnetCommand, TelnetMessage};
use crate::text::CR;
use crate::text::codec::{self, Encoding};
use outbox::Outbox;
use pacer::Pacer;
use std::time::Instant;
use timer::Timer;
use waiting::{Next, Waiting};
use wire::Wire;

pub struct Outbound {
    codec: Option<codec::CharsetEncoder>,
    waiting: Waiting,
    pacer: Pacer,
    wire: Wire,
    /// The wait for the option that the next order needs.
    answer: Option<Timer>,
    breaking: Option<Timer>,
    /// The wait for a STATUS report, which holds nothing back.
    report: Option<Timer>,
    /// In `Time::Running`.
    last_sent: Instant,
}

fn is_paced(form: Form, cx: &SessionContext) -> bool {
    pacer::is_on(&cx.settings) && form != Form::Lent(PassthroughKind::Transfer)
}

impl Outbound {
    pub fn new(now: Instant) -> Self {
        let (waiting, pacer, wire) = Default::default();
        Self { codec: None, waiting, pacer, wire, answer: None, breaking: None, report: None, last_sent: now }
    }

    pub fn set_encoding(&mut self, encoding: Option<Encoding>) {
        self.codec = encoding.map(codec::CharsetEncoder::new);
    }

    /// The character set is converted now, so that what it lacks is reported while the user still types.
    pub fn send_text(&mut self, text: Text, options: &mut Options, cx: &mut SessionContext) {
        let Some(codec) = self.codec.as_mut().filter(|_| !matches!(text.form, Form::Lent(_))) else {
            return self.push_text(text, options, cx);
        };
        let mut converted = Vec::new();
        let refused = codec.encode(text.bytes, &mut converted);
        report_refused(&refused, text.secret, cx);
        self.push_text(Text { bytes: &converted, ..text }, options, cx);
    }

    fn push_text(&mut self, text: Text, options: &mut Options, cx: &mut SessionContext) {
        if text.bytes.is_empty() {
            return;
        }
        if matches!(text.form, Form::Line | Form::Enter | Form::Keys) && text.bytes.ends_with(&[CR]) {
            options.note_line();
        }
        if self.waiting.is_empty() && !self.is_held(options) && !is_paced(text.form, cx) {
            self.wire.text(text, options, cx);
        } else {
            self.waiting.push_text(text);
            self.release(options, cx);
        }
    }

    /// Sends what was held back in case more text followed.
    pub fn finish_text(&mut self, options: &mut Options, cx: &mut SessionContext) {
        if let Some(unfinished) = self.codec.as_mut().map(|codec| std::mem::take(&mut codec.unfinished)) {
            self.push_text(Text { bytes: &unfinished, form: Form::Literal, secret: false }, options, cx);
        }
        if self.waiting.last_byte() == Some(CR) || (self.waiting.is_empty() && self.wire.cr_due().is_some()) {
            self.waiting.push_end_of_text();
            self.release(options, cx);
        }
    }

    /// To be followed by `release`.
    pub fn push_order(&mut self, order: ControlRequest) {
        self.waiting.push_order(order);
    }

    pub fn send_replies(&mut self, options: &mut Options, cx: &mut SessionContext) {
        self.wire.messages(false, options, cx);
    }

    fn is_held(&self, options: &Options) -> bool {
        self.breaking.is_some() || options.agreed.serial.suspended
    }

    /// Sends the items whose turn has come.
    pub fn release(&mut self, options: &mut Options, cx: &mut SessionContext) {
        self.send_replies(options, cx);
        if self.wire.outbox.has_failed() {
            return self.fail();
        }
        while !self.is_held(options) && self.release_next(options, cx) {}
    }

    fn release_next(&mut self, options: &mut Options, cx: &mut SessionContext) -> bool {
        match self.waiting.next() {
            None => return false,
            Some(Next::Order(_)) => return self.release_order(options, cx),
            Some(Next::EndOfText) => {
                self.wire.close_cr(cx);
                self.waiting.pop();
            }
            Some(Next::Text(text)) if !is_paced(text.form, cx) => {
                self.wire.text(text, options, cx);
                self.waiting.consume(text.bytes.len());
            }
            Some(Next::Text(_)) if !self.pacer.is_due(cx) => return false,
            Some(Next::Text(text)) => {
                let ends = text.form.line_ends(options, &cx.settings);
                let (length, ends_line) = pacer::step(text.bytes, ends, &cx.settings);
                if self.wire.text(Text { bytes: &text.bytes[..length], ..text }, options, cx) {
                    self.pacer.note_sent(ends_line, cx);
                }
                self.waiting.consume(length);
            }
        }
        true
    }

    fn release_order(&mut self, options: &mut Options, cx: &mut SessionContext) -> bool {
        let Some(Next::Order(order)) = self.waiting.next() else { return false };
        self.wire.close_cr(cx);
        if self.answer.is_none() {
            if order.acts_on_device() && !self.pacer.is_due(cx) {
                return false;
            }
            order.request_option(options, cx);
            self.wire.messages(false, options, cx);
        }
        let readiness = order.readiness(options);
        if readiness == OptionReadiness::Pending {
            let start =
                || Timer::new(TimeBase::Reading, order.answer_timeout(), &self.wire.outbox, &cx.clock);
            if !self.answer.get_or_insert_with(start).is_over(&cx.clock) {
                return false;
            }
        }
        self.answer = None;
        match self.waiting.pop() {
            Some(order) if readiness == OptionReadiness::Ready => self.perform(order, options, cx),
            Some(order) => order.report_failure(readiness, cx),
            None => {}
        }
        true
    }

    fn perform(&mut self, order: ControlRequest, options: &mut Options, cx: &mut SessionContext) {
        order.clone().perform(options, cx);
        self.wire.messages(order.acts_on_device(), options, cx);
        let timer = |time, length| Some(Timer::new(time, length, &self.wire.outbox, &cx.clock));
        match order {
            ControlRequest::Break(length) => self.breaking = timer(TimeBase::Real, length),
            ControlRequest::Status { .. } => self.report = timer(TimeBase::Reading, ANSWER_TIMEOUT),
            ControlRequest::Command(_) if order.acts_on_device() => self.pacer.note_sent(false, cx),
            _ => {}
        }
    }

    /// Not even SUSPEND holds this back, or the line would stay in break.
    pub fn end_break(&mut self, options: &mut Options, cx: &mut SessionContext) {
        if self.breaking.take().is_some() && options.agreed.is_on(OptionSide::Local, Opt::COM_PORT) {
            options.agreed.outgoing.push(PortSetting::SerialSignal(SerialSignal::Break, false).message());
            self.wire.messages(true, options, cx);
        }
    }

    /// Drops what waits and ends a break; returns how many bytes were dropped.
    pub fn cancel(&mut self, options: &mut Options, cx: &mut SessionContext) -> usize {
        self.end_break(options, cx);
        (self.answer, self.report) = (None, None);
        let dropped = self.queued_on_the_wire(options, cx);
        self.waiting.cancel();
        dropped
    }

    /// Gives up on the socket, and so on all that waits for it.
    pub fn fail(&mut self) {
        (self.answer, self.breaking, self.report) = (None, None, None);
        self.wire.outbox.fail(std::mem::take(&mut self.waiting).size());
    }

    pub fn deadline(&self, options: &Options, cx: &SessionContext) -> Option<Instant> {
        let clock = &cx.clock;
        let queue = match (&self.breaking, &self.answer) {
            (Some(timer), _) => timer.deadline(clock),
            _ if self.is_held(options) => None,
            (None, Some(timer)) => timer.deadline(clock),
            _ if self.waiting.is_empty() => clock.real_deadline(TimeBase::Unpaused, self.wire.cr_due()),
            _ => clock.real_deadline(TimeBase::Unpaused, self.pacer.next(&cx.settings)),
        };
        let report = self.awaited_report(options).and_then(|timer| timer.deadline(clock));
        [queue, report, clock.real_deadline(TimeBase::Unpaused, self.keepalive_due(options, cx))]
            .into_iter()
            .flatten()
            .min()
    }

    /// To be followed by `release`.
    pub fn handle_timeout(&mut self, options: &mut Options, cx: &mut SessionContext) {
        if self.breaking.as_ref().is_some_and(|timer| timer.is_over(&cx.clock)) {
            self.end_break(options, cx);
        }
        if self.report.take_if(|timer| timer.is_over(&cx.clock)).is_some() && options.agreed.status_asked {
            cx.failures.push("Remote side did not answer the STATUS request".into());
        }
        let free = self.waiting.is_empty() && !self.is_held(options);
        if free && cx.clock.has_reached(TimeBase::Unpaused, self.wire.cr_due()) {
            self.wire.close_cr(cx);
        }
        if cx.clock.has_reached(TimeBase::Unpaused, self.keepalive_due(options, cx)) {
            self.last_sent = cx.clock.now(TimeBase::Unpaused);
            options.agreed.outgoing.push(TelnetMessage::Command(TelnetCommand::Nop));
        }
    }

    fn keepalive_due(&self, options: &Options, cx: &SessionContext) -> Option<Instant> {
        let interval = cx.settings.keepalive?.nonzero()?;
        let idle = options.speaks_telnet() && !cx.settings.raw && self.wire.outbox.is_empty();
        idle.then(|| self.last_sent + interval)
    }

    pub fn handle_transmitted(&mut self, count: usize, clock: &PausableClock) {
        self.wire.outbox.consume(count);
        self.last_sent = clock.now(TimeBase::Unpaused);
        for timer in [&mut self.answer, &mut self.breaking, &mut self.report].into_iter().flatten() {
            timer.note_progress(&self.wire.outbox, clock);
        }
    }

    pub fn outbox(&self) -> &Outbox {
        &self.wire.outbox
    }

    /// The size of what waits for its turn.
    pub fn queued(&self) -> usize {
        self.waiting.size()
    }

    /// The same as it would be encoded, for messages. It takes a pass over the text.
    pub fn queued_on_the_wire(&self, options: &Options, cx: &SessionContext) -> usize {
        self.waiting.orders + self.waiting.texts().map(|text| wire::measure(text, options, cx)).sum::<usize>()
    }

    /// A count that changes whenever something joins the queue.
    pub fn submissions(&self) -> u64 {
        self.waiting.pushes
    }

    pub fn has_queue(&self) -> bool {
        !self.waiting.is_empty()
    }

    pub fn is_breaking(&self) -> bool {
        self.breaking.is_some()
    }

    fn awaited_report(&self, options: &Options) -> Option<&Timer> {
        self.report.as_ref().filter(|_| options.agreed.status_asked)
    }

    pub fn is_waiting(&self, options: &Options) -> bool {
        self.has_queue() || self.is_breaking() || self.awaited_report(options).is_some()
    }
}

fn report_refused(refused: &[char], secret: bool, cx: &mut SessionContext) {
    let (Some(first), Some(encoding)) = (refused.first(), cx.settings.encoding) else { return };
    let which =
        if secret { "a character".into() } else { format!("{first:?} (U+{:04X})", u32::from(*first)) };
    let more = if refused.len() > 1 { format!(" and {} more", refused.len() - 1) } else { String::new() };
    cx.push_warning(format!("not sent: {which}{more}, which {} cannot encode", encoding.name()));
}
