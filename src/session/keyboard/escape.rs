//! Finds the escape character in the input, or rlogin's `~` commands at the start of a line.

use crate::protocol::linemode::slc::SlcFunction;
use crate::settings::{BoundKey, Settings};
use crate::text::{CR, LF};

/// What a key asks of the program, instead of being sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InputRequest {
    Prompt,
    Suspend,
    Close,
    Quit,
    /// Run the command that `key` has bound to this key.
    BoundKey(BoundKey),
}

/// What to do with one byte of input.
pub enum EscapeAction {
    /// The byte is data.
    Pass,
    /// The rlogin character that was held is data, and so is this byte.
    PassBoth(u8),
    /// The byte is the rlogin character; the next byte decides what it means.
    Hold,
    Request(InputRequest),
}

/// Where the input stands in its line, which decides whether the rlogin character is special.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum EscapeDetector {
    #[default]
    LineStart,
    MidLine,
    AfterRlogin,
}

impl EscapeDetector {
    pub fn feed(&mut self, byte: u8, settings: &Settings) -> EscapeAction {
        let key = Some(byte);
        let Some(rlogin) = settings.rlogin else {
            return if key == settings.escape {
                EscapeAction::Request(InputRequest::Prompt)
            } else {
                EscapeAction::Pass
            };
        };
        let step = match *self {
            Self::LineStart if byte == rlogin => EscapeAction::Hold,
            Self::LineStart | Self::MidLine => EscapeAction::Pass,
            Self::AfterRlogin if byte == b'.' || key == settings.keys[SlcFunction::Eof] => {
                EscapeAction::Request(InputRequest::Close)
            }
            Self::AfterRlogin if key == settings.keys[SlcFunction::Susp] => {
                EscapeAction::Request(InputRequest::Suspend)
            }
            Self::AfterRlogin if key == settings.escape => EscapeAction::Request(InputRequest::Prompt),
            Self::AfterRlogin if byte == rlogin => EscapeAction::Pass,
            Self::AfterRlogin => EscapeAction::PassBoth(rlogin),
        };
        *self = match step {
            EscapeAction::Hold => Self::AfterRlogin,
            EscapeAction::Request(_) => Self::LineStart,
            _ if byte == CR || byte == LF => Self::LineStart,
            _ => Self::MidLine,
        };
        step
    }
}
