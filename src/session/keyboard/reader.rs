//! Takes each read of the user's input, and makes the decisions that depend on more than one byte or on timing.

use super::bindings;
use super::context::InputContext;
use super::escape::InputRequest;
use super::keys::KeyRouter;
use super::paste::PasteDetector;
use super::redirected;
use crate::clock::TimeBase;
use crate::protocol::linemode::slc::SlcFunction;
use crate::session::trace::TraceDirection;
use crate::text::ESC;
use std::borrow::Cow;
use std::time::{Duration, Instant};

/// An Esc that nothing follows for this long is a key of its own, not the start of a sequence. The value is
/// readline's `keyseq-timeout`.
const ESC_TIMEOUT: Duration = Duration::from_millis(500);

/// The length of Alt-[ and Alt-O, the longest keys whose bytes are also the start of a function key.
const ALT_KEY_LENGTH: usize = 2;

/// The session's input side: a terminal's keys, or redirected input.
#[derive(Default)]
pub struct Keyboard {
    router: KeyRouter,
    paste: PasteDetector,
    /// The start of a bound function key, with which the last read ended. It waits up to `ESC_TIMEOUT` for its rest.
    held: Vec<u8>,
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
        let held = std::mem::take(&mut self.held);
        let all: Cow<[u8]> = if held.is_empty() { keys.into() } else { [&held, keys].concat().into() };
        let mut handled = 0;
        while handled < all.len() && self.router.request.is_none() {
            handled += self.handle_first_key(&all[handled..], input);
            hidden |= input.is_typing_hidden();
        }
        self.held.extend(held.iter().skip(handled));
        let taken = handled.saturating_sub(held.len());
        input.cx.trace.termdata(TraceDirection::In, &keys[..taken], hidden);
        self.end_read(input);
        self.interrupted_at = interrupt.then(|| input.outbound.submissions());
        (taken, self.router.request.take())
    }

    /// Handles the first key in `keys`, as far as a request in it; returns how many bytes that took.
    fn handle_first_key(&mut self, keys: &[u8], input: &mut InputContext) -> usize {
        let key = bindings::first_key(keys);
        if self.may_be_bound(key, input) {
            if let Some(bound) = bindings::find(key, &input.cx.settings.key_bindings) {
                self.router.press_bound_key(bound, input);
                return key.len();
            }
            if key.len() == keys.len() && may_wait_for_rest(key, input) {
                self.held = key.to_vec();
                return key.len();
            }
        }
        let mut taken = 0;
        while taken < key.len() && self.router.request.is_none() {
            self.router.handle_key(key[taken], self.paste.feed(key[taken]), input);
            taken += 1;
        }
        taken
    }

    fn may_be_bound(&self, key: &[u8], input: &InputContext) -> bool {
        !input.cx.settings.key_bindings.is_empty()
            && !self.paste.is_pasting()
            && self.router.allows_binding(key[0], input)
    }

    /// When `handle_timeout` must let go of the start of a function key.
    pub fn deadline(&self) -> Option<Instant> {
        if self.held.is_empty() { None } else { Some(self.last_read? + ESC_TIMEOUT) }
    }

    pub fn handle_timeout(&mut self, input: &mut InputContext) {
        if self.deadline().is_some_and(|due| due <= input.cx.clock.now(TimeBase::Real)) {
            for byte in std::mem::take(&mut self.held) {
                self.router.handle_key(byte, self.paste.feed(byte), input);
            }
            self.end_read(input);
        }
    }

    /// Gives up on a paste or an escape sequence that the silence before this read has shown to be over.
    fn begin_read(&mut self, keys: &[u8], input: &mut InputContext) {
        self.handle_timeout(input);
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
        matches!(keys, &[key] if input.mode().keys[SlcFunction::Ip] == Some(key))
            && !self.paste.is_pasting()
            && bindings::find(keys, &input.cx.settings.key_bindings).is_none()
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

/// Whether `start`, at the end of a read, may be held in case it becomes a bound function key. No other key may be
/// delayed by that, so Esc and the Alt keys wait only where the line editor would keep them anyway.
fn may_wait_for_rest(start: &[u8], input: &InputContext) -> bool {
    let kept_by_editor = || {
        input.mode().edit
            && !input.is_forwarding_key(ESC)
            && input.mode().keys.functions(ESC).next().is_none()
    };
    bindings::could_become_bound(start, &input.cx.settings.key_bindings)
        && (start.len() > ALT_KEY_LENGTH || kept_by_editor())
}
