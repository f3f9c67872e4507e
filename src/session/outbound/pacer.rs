//! `--char-delay` and `--line-delay`, for devices with a small buffer and no flow control.

use crate::clock::TimeBase;
use crate::protocol::nvt::SentLineEnds;
use crate::session::context::SessionContext;
use crate::settings::Settings;
use crate::text::{CR, LF, NUL};
use std::time::Instant;

/// Decides when the next character may be sent.
#[derive(Default)]
pub struct Pacer {
    last: Option<SentCharacter>,
}

/// The character from which the next delay is counted.
struct SentCharacter {
    /// In `TimeBase::Unpaused`.
    at: Instant,
    ended_line: bool,
}

pub fn is_on(settings: &Settings) -> bool {
    !settings.char_delay.0.is_zero() || !settings.line_delay.0.is_zero()
}

/// How much of `text` may leave at once, and whether that ends a line.
pub fn next_chunk(text: &[u8], ends: SentLineEnds, settings: &Settings) -> (usize, bool) {
    let reach = if settings.char_delay.0.is_zero() { text.len() } else { text.len().min(1) };
    let Some(at) = memchr::memchr2(CR, LF, &text[..reach]) else { return (reach, false) };
    // A line end of two bytes counts as one character.
    let pair = matches!(text[at..], [CR, LF | NUL, ..]) && !matches!(ends, SentLineEnds::Enter(_));
    (at + 1 + usize::from(pair), true)
}

impl Pacer {
    /// When the next character may leave. It uses the present delays, so shortening one takes effect at once.
    pub fn next_due(&self, settings: &Settings) -> Option<Instant> {
        let (char_delay, line_delay) = (settings.char_delay.0, settings.line_delay.0);
        let last = self.last.as_ref()?;
        Some(last.at + if last.ended_line { line_delay.max(char_delay) } else { char_delay })
    }

    pub fn is_due(&self, cx: &SessionContext) -> bool {
        self.next_due(&cx.settings).is_none_or(|next| next <= cx.clock.now(TimeBase::Unpaused))
    }

    pub fn note_sent(&mut self, ended_line: bool, cx: &SessionContext) {
        self.last =
            is_on(&cx.settings).then(|| SentCharacter { at: cx.clock.now(TimeBase::Unpaused), ended_line });
    }
}
