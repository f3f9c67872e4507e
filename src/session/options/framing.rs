//! What becomes of line ends and IAC in data that is sent, as the connection is at that moment.

use super::state::Options;
use crate::protocol::nvt::{LineEnds, Newline};
use crate::protocol::{Opt, Side};
use crate::session::context::Borrower;
use crate::settings::Settings;

/// Where data came from, which decides what its CR and LF mean.
#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    /// Redirected input, files and scripted text.
    Text,
    /// Keys that were not edited.
    Keys,
    /// Edited or scripted lines, each ended by CR.
    Line,
    /// Either of the last two, as the mode has it.
    Enter,
    /// A CR in this is no line end.
    Literal,
    Lent(Borrower),
}

impl Form {
    pub fn line_ends(self, options: &Options, settings: &Settings) -> LineEnds {
        let binary = options.is_binary(Side::Local, settings);
        match (self, settings.newline) {
            (Self::Lent(borrower), _) if !options.is_lent_as_nvt(borrower, Side::Local, settings) => {
                LineEnds::Unchanged
            }
            (Self::Lent(Borrower::Program), _) => LineEnds::BareCr,
            (Self::Literal, _) if binary => LineEnds::Unchanged,
            // Even before LF, since a server takes CR LF for one character.
            (Self::Literal | Self::Lent(Borrower::Transfer), _) => LineEnds::Enter(Newline::CrNul),
            (Self::Text, Some(newline)) => LineEnds::All(newline),
            (_, Some(newline)) => LineEnds::Enter(newline),
            (Self::Line, None) => LineEnds::Enter(line_end(options, settings)),
            (Self::Enter, None) if options.mode().edit => LineEnds::Enter(line_end(options, settings)),
            _ if binary => LineEnds::Unchanged,
            (Self::Text, None) if settings.crlf => LineEnds::All(Newline::CrLf),
            (Self::Text, None) => LineEnds::Text,
            // RFC 1116 5.2.
            (Self::Keys | Self::Enter, None) => {
                LineEnds::Enter(if settings.crlf { Newline::CrLf } else { Newline::CrNul })
            }
        }
    }

    /// Doubling would corrupt the blocks of a peer that speaks no Telnet.
    pub fn doubles_iac(self, options: &Options, settings: &Settings) -> bool {
        !settings.raw && (options.speaks_telnet() || !matches!(self, Self::Lent(_)))
    }
}

/// Under BINARY a server gives CR LF to its terminal as it is, which makes two lines. So it gets what a
/// terminal would produce, as from the classic client.
fn line_end(options: &Options, settings: &Settings) -> Newline {
    let edit = options.mode().edit;
    match (options.agreed.is_wanted(Side::Local, Opt::BINARY) || (settings.raw && !edit), edit) {
        (false, _) => Newline::CrLf,
        (true, true) => Newline::Lf,
        (true, false) => Newline::Cr,
    }
}
