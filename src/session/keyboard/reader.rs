//! Takes each read of the user's input, and makes the decisions that depend on more than one byte or on timing.

use super::context::InputContext;
use super::escape::InputRequest;
use super::keys::KeyRouter;
use super::paste::PasteDetector;
use super::redirected;
use crate::clock::TimeBase;
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::trace::TraceDirection;
use std::time::{Duration, Instant};

/// An Esc that nothing follows for this long is a key of its own, not the start of a sequence. The value is
/// readline's `keyseq-timeout`.
const ESC_TIMEOUT: Duration = Duration::from_millis(500);

/// The session's input side: a terminal's keys, or redirected input.
#[derive(Default)]
pub struct Keyboard {
    router: KeyRouter,
    paste: PasteDetector,
    /// `Outbound::submissions` after the last read, if that read was a lone interrupt key. While the count is
    /// unchanged, another interrupt must not cancel the queued one.
    interrupted_at: Option<u64>,
    last_read: Option<Instant>,
}

impl Keyboard {
    /// Handles input up to the first request in it; returns how many bytes it took.
    pub fn handle_input(&mut self, keys: &[u8], input: &mut InputContext) -> (usize, Option<InputRequest>) {
        if !input.cx.terminal.stdin_is_tty {
            return redirected::handle_input(keys, &mut self.router.escape, input);
        }
        self.begin_read(keys, input);
        let interrupt = self.is_typed_interrupt(keys, input);
        let repeated = self.interrupted_at == Some(input.outbound.submissions());
        if interrupt && !repeated && input.cancel_queued() {
            return (1, None);
        }
        let mut hidden = input.is_typing_hidden();
        let mut taken = 0;
        while taken < keys.len() && self.router.request.is_none() {
            self.router.handle_key(keys[taken], self.paste.feed(keys[taken]), input);
            hidden |= input.is_typing_hidden();
            taken += 1;
        }
        input.cx.trace.termdata(TraceDirection::In, &keys[..taken], hidden);
        self.end_read(input);
        self.interrupted_at = interrupt.then(|| input.outbound.submissions());
        (taken, self.router.request.take())
    }

    /// Gives up on a paste or an escape sequence that the silence before this read has shown to be over.
    fn begin_read(&mut self, keys: &[u8], input: &mut InputContext) {
        let now = input.cx.clock.now(TimeBase::Real);
        self.paste.begin_read(keys, input.cx.settings.escape, now);
        let late = self.last_read.replace(now).is_some_and(|last| now >= last + ESC_TIMEOUT);
        if late && input.mode().edit && !self.paste.is_pasting() {
            input.display.with_editor(|editor, _| editor.flush_partial_key());
        }
    }

    /// Whether a read is just the interrupt key, which then cancels the send queue. One that comes among other
    /// bytes is taken to be pasted, even without a paste's marks.
    fn is_typed_interrupt(&self, keys: &[u8], input: &InputContext) -> bool {
        matches!(keys, &[key] if input.mode().keys[SlcFunction::Ip] == Some(key)) && !self.paste.is_pasting()
    }

    fn end_read(&mut self, input: &mut InputContext) {
        if !input.mode().buffered {
            self.router.forward_keys(input);
        }
        if input.mode().edit {
            input.display.with_editor(|editor, out| editor.refresh(out));
        }
    }

    pub fn handle_input_end(&mut self, input: &mut InputContext) {
        redirected::handle_input_end(&mut self.router.escape, input);
    }

    pub fn apply_mode(&mut self, input: &mut InputContext) {
        self.router.apply_mode(input);
    }

    /// Whether the user has stopped output with XOFF.
    pub fn is_output_stopped(&self) -> bool {
        self.router.output_stopped
    }

    pub fn restart_output(&mut self) {
        self.router.output_stopped = false;
    }
}
