//! Input from a pipe or a file: no editing and no signal keys, only the escape character.

use super::context::InputContext;
use super::escape::{EscapeAction, EscapeDetector, InputRequest};
use crate::session::options::TextKind;
use crate::session::trace::TraceDirection;

/// Sends `input` up to the first request in it; returns how much it took.
pub fn handle_input(
    input: &[u8],
    escape: &mut EscapeDetector,
    line: &mut InputContext,
) -> (usize, Option<InputRequest>) {
    let rlogin = line.cx.settings.rlogin.is_some();
    let (taken, request) =
        if rlogin { send_rlogin(input, escape, line) } else { send_to_escape(input, line) };
    line.cx.trace.termdata(TraceDirection::In, &input[..taken], false);
    if request.is_some() {
        line.finish_text();
    }
    (taken, request)
}

pub fn handle_input_end(escape: &mut EscapeDetector, line: &mut InputContext) {
    if let (EscapeDetector::AfterRlogin, Some(held)) = (std::mem::take(escape), line.cx.settings.rlogin) {
        line.send(&[held], TextKind::Text, false);
    }
    line.finish_text();
}

fn send_to_escape(input: &[u8], line: &mut InputContext) -> (usize, Option<InputRequest>) {
    let escape = line.cx.settings.escape.and_then(|escape| memchr::memchr(escape, input));
    line.send(&input[..escape.unwrap_or(input.len())], TextKind::Text, false);
    escape.map_or((input.len(), None), |at| (at + 1, Some(InputRequest::Prompt)))
}

fn send_rlogin(
    input: &[u8],
    escape: &mut EscapeDetector,
    line: &mut InputContext,
) -> (usize, Option<InputRequest>) {
    let mut text = Vec::with_capacity(input.len());
    let mut outcome = (input.len(), None);
    for (at, &byte) in input.iter().enumerate() {
        match escape.feed(byte, &line.cx.settings) {
            EscapeAction::Pass => text.push(byte),
            EscapeAction::PassBoth(first) => text.extend([first, byte]),
            EscapeAction::Hold => {}
            EscapeAction::Request(request) => {
                outcome = (at + 1, Some(request));
                break;
            }
        }
    }
    line.send(&text, TextKind::Text, false);
    outcome
}
