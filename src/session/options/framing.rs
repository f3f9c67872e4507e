//! Chooses how line ends and IAC are encoded in outgoing data.

use super::state::TelnetOptions;
use crate::protocol::nvt::{Newline, SentLineEnds};
use crate::protocol::{Opt, OptionSide};
use crate::session::context::PassthroughKind;
use crate::settings::Settings;

/// Where outgoing data came from, which decides what its CR and LF mean.
#[derive(Clone, Copy, PartialEq)]
pub enum TextKind {
    /// Redirected input, files and scripted text.
    Text,
    /// Keys that were not edited.
    Keys,
    /// Edited or scripted lines, each ended by CR.
    Line,
    /// A scripted Enter key: `Line` in line mode, and `Keys` in character mode.
    Enter,
    /// The CR or the LF of a scripted Enter key, sent alone.
    HalfEnter,
    /// Data in which CR is an ordinary byte, as after Ctrl-V.
    Literal,
    /// The bytes of a transfer or an attached program.
    Passthrough(PassthroughKind),
}

impl TextKind {
    pub fn line_ends(self, options: &TelnetOptions, settings: &Settings) -> SentLineEnds {
        let binary = options.is_binary(OptionSide::Local, settings);
        match (self, settings.newline) {
            (Self::Passthrough(kind), _)
                if !options.passthrough_uses_nvt(kind, OptionSide::Local, settings) =>
            {
                SentLineEnds::Unchanged
            }
            (Self::HalfEnter, _) => SentLineEnds::Unchanged,
            (Self::Passthrough(PassthroughKind::Program), _) => SentLineEnds::BareCr,
            (Self::Literal, _) if binary => SentLineEnds::Unchanged,
            // CR becomes CR NUL even before LF, since a server takes CR LF for one character.
            (Self::Literal | Self::Passthrough(PassthroughKind::Transfer), _) => {
                SentLineEnds::Enter(Newline::CrNul)
            }
            (Self::Text, Some(newline)) => SentLineEnds::All(newline),
            (_, Some(newline)) => SentLineEnds::Enter(newline),
            (Self::Line, None) => SentLineEnds::Enter(line_end(options, settings)),
            (Self::Enter, None) if options.mode().edit => SentLineEnds::Enter(line_end(options, settings)),
            _ if binary => SentLineEnds::Unchanged,
            (Self::Text, None) if settings.crlf => SentLineEnds::All(Newline::CrLf),
            (Self::Text, None) => SentLineEnds::Text,
            // RFC 1116 5.2.
            (Self::Keys | Self::Enter, None) => {
                SentLineEnds::Enter(if settings.crlf { Newline::CrLf } else { Newline::CrNul })
            }
        }
    }

    /// Whether byte 255 is doubled. Doubling would corrupt a transfer with a peer that speaks no Telnet.
    pub fn doubles_iac(self, options: &TelnetOptions, settings: &Settings) -> bool {
        !settings.raw && (options.speaks_telnet() || !matches!(self, Self::Passthrough(_)))
    }
}

/// Whether Enter is CR LF only by default, and no Telnet server is there to turn that into one key.
pub fn may_split_enter(options: &TelnetOptions, settings: &Settings) -> bool {
    !options.speaks_telnet()
        && settings.newline.is_none()
        && TextKind::Enter.line_ends(options, settings) == SentLineEnds::Enter(Newline::CrLf)
}

/// The end of an edited line. Under BINARY a server passes CR LF to its terminal unchanged, which makes two
/// lines, so one byte is sent, as the classic client does.
fn line_end(options: &TelnetOptions, settings: &Settings) -> Newline {
    let edit = options.mode().edit;
    match (options.negotiated.is_wanted(OptionSide::Local, Opt::BINARY) || (settings.raw && !edit), edit) {
        (false, _) => Newline::CrLf,
        (true, true) => Newline::Lf,
        (true, false) => Newline::Cr,
    }
}
