//! Input from a pipe or a file: no editing and no signal keys, only the escape character.

use super::context::InputContext;
use super::escape::{EscapeAction, EscapeDetector, InputRequest};
use crate::session::options::TextKind;
use crate::session::trace::TraceDirection;

/// Sends `input` up to the first request in it; returns how much it took.
pub fn handle_input(
    bytes: &[u8],
    escape: &mut EscapeDetector,
    input: &mut InputContext,
) -> (usize, Option<InputRequest>) {
    let rlogin = input.cx.settings.rlogin.is_some();
    let (taken, request) =
        if rlogin { send_rlogin(bytes, escape, input) } else { send_to_escape(bytes, input) };
    input.cx.trace.termdata(TraceDirection::In, &bytes[..taken], false);
    if request.is_some() {
        input.finish_text();
    }
    (taken, request)
}

pub fn handle_input_end(escape: &mut EscapeDetector, input: &mut InputContext) {
    if let (EscapeDetector::AfterRlogin, Some(held)) = (std::mem::take(escape), input.cx.settings.rlogin) {
        input.send(&[held], TextKind::Text, false);
    }
    input.finish_text();
}

fn send_to_escape(bytes: &[u8], input: &mut InputContext) -> (usize, Option<InputRequest>) {
    let escape = input.cx.settings.escape.and_then(|escape| memchr::memchr(escape, bytes));
    input.send(&bytes[..escape.unwrap_or(bytes.len())], TextKind::Text, false);
    escape.map_or((bytes.len(), None), |at| (at + 1, Some(InputRequest::Prompt)))
}

fn send_rlogin(
    bytes: &[u8],
    escape: &mut EscapeDetector,
    input: &mut InputContext,
) -> (usize, Option<InputRequest>) {
    let mut text = Vec::with_capacity(bytes.len());
    let mut outcome = (bytes.len(), None);
    for (at, &byte) in bytes.iter().enumerate() {
        match escape.feed(byte, &input.cx.settings) {
            EscapeAction::Pass => text.push(byte),
            EscapeAction::PassBoth(first) => text.extend([first, byte]),
            EscapeAction::Hold => {}
            EscapeAction::Request(request) => {
                outcome = (at + 1, Some(request));
                break;
            }
        }
    }
    input.send(&text, TextKind::Text, false);
    outcome
}
