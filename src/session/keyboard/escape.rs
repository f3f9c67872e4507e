//! Finds the user's way out in the input: the escape character, or rlogin's `~` at the start of a line.

use crate::protocol::linemode::slc::SlcFunction;
use crate::settings::Settings;
use crate::text::{CR, LF};

/// What the user's input asks of the program.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InputRequest {
    Prompt,
    Suspend,
    Close,
    Quit,
}

pub enum Step {
    Pass,
    /// The rlogin character before this byte was data after all.
    PassBoth(u8),
    Hold,
    Request(InputRequest),
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Escape {
    #[default]
    LineStart,
    MidLine,
    AfterRlogin,
}

impl Escape {
    pub fn step(&mut self, byte: u8, settings: &Settings) -> Step {
        let key = Some(byte);
        let Some(rlogin) = settings.rlogin else {
            return if key == settings.escape { Step::Request(InputRequest::Prompt) } else { Step::Pass };
        };
        let step = match *self {
            Self::LineStart if byte == rlogin => Step::Hold,
            Self::LineStart | Self::MidLine => Step::Pass,
            Self::AfterRlogin if byte == b'.' || key == settings.keys[SlcFunction::Eof] => {
                Step::Request(InputRequest::Close)
            }
            Self::AfterRlogin if key == settings.keys[SlcFunction::Susp] => {
                Step::Request(InputRequest::Suspend)
            }
            Self::AfterRlogin if key == settings.escape => Step::Request(InputRequest::Prompt),
            Self::AfterRlogin if byte == rlogin => Step::Pass,
            Self::AfterRlogin => Step::PassBoth(rlogin),
        };
        *self = match step {
            Step::Hold => Self::AfterRlogin,
            Step::Request(_) => Self::LineStart,
            _ if byte == CR || byte == LF => Self::LineStart,
            _ => Self::MidLine,
        };
        step
    }
}
