//! When BINARY (RFC 856) is asked for: by the settings, and for the length of a transfer.

use super::negotiated::NegotiatedOptions;
use crate::protocol::{Opt, OptionSide};
use crate::session::context::SessionContext;
use crate::settings::Settings;

/// Whether BINARY has been requested for a file transfer.
#[derive(Default)]
enum TransferBinary {
    /// No transfer is running.
    #[default]
    None,
    /// Not requested, because the peer has sent no Telnet command so far.
    Unasked,
    /// Requested on these sides, which go back to text when the transfer ends.
    Asked(Vec<OptionSide>),
}

/// Tracks our requests for BINARY.
#[derive(Default)]
pub struct BinaryMode {
    /// The sides that the settings want have been requested.
    requested: bool,
    transfer: TransferBinary,
}

fn is_set(side: OptionSide, settings: &Settings) -> bool {
    if side == OptionSide::Local { settings.binary_out } else { settings.binary_in }
}

impl BinaryMode {
    /// Requests the sides that the settings want, the first time that it is called.
    pub fn request(&mut self, negotiated: &mut NegotiatedOptions, cx: &SessionContext) {
        if !std::mem::replace(&mut self.requested, true) {
            for side in OptionSide::BOTH.into_iter().filter(|&side| is_set(side, &cx.settings)) {
                negotiated.request(side, Opt::BINARY, true, cx);
            }
        }
    }

    /// Whether the data of `side` has no line ends to convert.
    pub fn is_in_use(&self, side: OptionSide, negotiated: &NegotiatedOptions, settings: &Settings) -> bool {
        // `-8 -E` promises a clear channel from the first byte, before anything can be negotiated.
        let promised = is_set(side, settings) && settings.escape.is_none() && !self.requested;
        settings.raw || promised || negotiated.is_wanted(side, Opt::BINARY)
    }

    pub fn begin_transfer(&mut self) {
        self.transfer = TransferBinary::Unasked;
    }

    /// Requests both sides, if a transfer is running and has not done so yet.
    pub fn request_for_transfer(&mut self, negotiated: &mut NegotiatedOptions, cx: &SessionContext) {
        if matches!(self.transfer, TransferBinary::Unasked) {
            let sides: Vec<_> = OptionSide::BOTH
                .into_iter()
                .filter(|&side| !negotiated.is_wanted(side, Opt::BINARY))
                .collect();
            for &side in &sides {
                negotiated.request(side, Opt::BINARY, true, cx);
            }
            self.transfer = TransferBinary::Asked(sides);
        }
    }

    /// Whether the peer has refused BINARY for this transfer. Silence is not refusal: peers that do not
    /// answer leave CR alone.
    pub fn is_refused(&self, side: OptionSide, negotiated: &NegotiatedOptions) -> bool {
        matches!(self.transfer, TransferBinary::Asked(_)) && !negotiated.is_wanted(side, Opt::BINARY)
    }

    pub fn end_transfer(&mut self, negotiated: &mut NegotiatedOptions, cx: &SessionContext) {
        if let TransferBinary::Asked(sides) = std::mem::take(&mut self.transfer) {
            for side in sides {
                negotiated.request(side, Opt::BINARY, false, cx);
            }
        }
    }
}
