//! Encodes text and Telnet messages at the moment when they leave the send queue.

use super::outbox::Outbox;
use super::queue::OutgoingText;
use crate::clock::TimeBase;
use crate::protocol::{NegotiationVerb, Opt, TelnetCommand, TelnetMessage, nvt};
use crate::session::context::SessionContext;
use crate::session::options::TelnetOptions;
use crate::session::trace::TraceDirection;
use std::time::{Duration, Instant};

/// How long a CR at the end of a read waits for its LF before it is sent as CR NUL. A writer that splits CR
/// LF sends the rest at once, and a longer wait would delay a real bare CR.
const BARE_CR_TIMEOUT: Duration = Duration::from_millis(100);

/// Encodes and traces what is sent, and appends it to the outbox.
#[derive(Default)]
pub struct WireWriter {
    nvt: nvt::NvtEncoder,
    /// When to give up on an LF after the last CR, in `TimeBase::Unpaused`.
    cr_due: Option<Instant>,
    pub outbox: Outbox,
}

/// How long `text` would be if it left now.
pub fn encoded_len(text: OutgoingText, options: &TelnetOptions, cx: &SessionContext) -> usize {
    let (form, mut wire) = (text.form, Vec::new());
    let (ends, doubling) = (form.line_ends(options, &cx.settings), form.doubles_iac(options, &cx.settings));
    nvt::NvtEncoder::default().encode(text.bytes, ends, doubling, &mut wire);
    wire.len()
}

impl WireWriter {
    /// Encodes `text`; returns whether that gave any bytes. The LF of a CR LF that was already converted
    /// gives none.
    pub fn write_text(
        &mut self,
        text: OutgoingText,
        options: &TelnetOptions,
        cx: &mut SessionContext,
    ) -> bool {
        let ends = text.form.line_ends(options, &cx.settings);
        let doubling = text.form.doubles_iac(options, &cx.settings);
        let written = self.outbox.push_input(|wire| {
            let start = wire.len();
            self.nvt.encode(text.bytes, ends, doubling, wire);
            cx.trace.netdata(TraceDirection::Out, &wire[start..], text.secret);
        });
        self.cr_due = self.nvt.has_open_cr().then(|| cx.clock.now(TimeBase::Unpaused) + BARE_CR_TIMEOUT);
        written > 0
    }

    /// When to call `close_cr`, if the last byte sent was a CR that still needs its LF or NUL.
    pub fn cr_due(&self) -> Option<Instant> {
        self.cr_due
    }

    /// Sends the NUL that completes a bare CR, if one is owed.
    pub fn close_cr(&mut self, cx: &mut SessionContext) {
        if self.cr_due.take().is_some() {
            self.outbox.push_input(|wire| {
                let start = wire.len();
                self.nvt.close_cr(wire);
                cx.trace.netdata(TraceDirection::Out, &wire[start..], false);
            });
        }
    }

    /// Sends the messages in `negotiated.outgoing`. With `is_input`, they count as the user's input if lost.
    pub fn write_messages(&mut self, is_input: bool, options: &mut TelnetOptions, cx: &mut SessionContext) {
        for message in std::mem::take(&mut options.negotiated.outgoing) {
            // After WILL BINARY, the NUL that completes a CR would be taken for data.
            if message == TelnetMessage::Negotiation(NegotiationVerb::Will, Opt::BINARY) {
                self.close_cr(cx);
            }
            let mut bytes = Vec::new();
            message.encode(&mut bytes);
            cx.trace.message(TraceDirection::Out, &message);
            cx.trace.netdata(TraceDirection::Out, &bytes, false);
            if is_input {
                self.outbox.push_input(|wire| wire.extend(bytes));
            } else {
                // RFC 1116 5.8 makes the DM urgent. But a server that keeps no urgent data inline loses that
                // octet, and the IAC left behind would swallow the next key. So the IAC is made urgent
                // instead, unless the server is known to handle a Synch.
                let synch = message == TelnetMessage::Command(TelnetCommand::Dm);
                self.outbox.push_message(&bytes, synch.then(|| usize::from(options.server_takes_synch())));
            }
        }
    }
}
