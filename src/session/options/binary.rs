//! When BINARY (RFC 856) is asked for: by the settings, and for the length of a transfer.

use super::negotiated::NegotiatedOptions;
use crate::protocol::{Opt, OptionSide};
use crate::session::context::SessionContext;
use crate::settings::Settings;

#[derive(Default)]
enum TransferBinary {
    #[default]
    None,
    /// With a peer that has spoken no Telnet, and so is asked nothing.
    Unasked,
    /// The sides that were asked for only for its sake.
    Asked(Vec<OptionSide>),
}

#[derive(Default)]
pub struct BinaryMode {
    requested: bool,
    transfer: TransferBinary,
}

fn is_set(side: OptionSide, settings: &Settings) -> bool {
    if side == OptionSide::Local { settings.binary_out } else { settings.binary_in }
}

impl BinaryMode {
    /// Asks for what the settings want, once Telnet may be spoken.
    pub fn request(&mut self, agreed: &mut NegotiatedOptions, cx: &SessionContext) {
        if !std::mem::replace(&mut self.requested, true) {
            for side in OptionSide::BOTH.into_iter().filter(|&side| is_set(side, &cx.settings)) {
                agreed.request(side, Opt::BINARY, true, cx);
            }
        }
    }

    /// Whether the data of `side` has no line ends to convert.
    pub fn is_in_use(&self, side: OptionSide, agreed: &NegotiatedOptions, settings: &Settings) -> bool {
        // `-8 -E` promises a clear channel from the first byte, before anything can be negotiated.
        let promised = is_set(side, settings) && settings.escape.is_none() && !self.requested;
        settings.raw || promised || agreed.is_wanted(side, Opt::BINARY)
    }

    pub fn begin_transfer(&mut self) {
        self.transfer = TransferBinary::Unasked;
    }

    /// Asks for both sides, if a transfer has yet to.
    pub fn request_for_transfer(&mut self, agreed: &mut NegotiatedOptions, cx: &SessionContext) {
        if matches!(self.transfer, TransferBinary::Unasked) {
            let sides: Vec<_> =
                OptionSide::BOTH.into_iter().filter(|&side| !agreed.is_wanted(side, Opt::BINARY)).collect();
            sides.iter().for_each(|&side| agreed.request(side, Opt::BINARY, true, cx));
            self.transfer = TransferBinary::Asked(sides);
        }
    }

    /// Whether the peer has said no for this transfer. Silence is not no: such peers leave CR alone.
    pub fn is_refused(&self, side: OptionSide, agreed: &NegotiatedOptions) -> bool {
        matches!(self.transfer, TransferBinary::Asked(_)) && !agreed.is_wanted(side, Opt::BINARY)
    }

    pub fn end_transfer(&mut self, agreed: &mut NegotiatedOptions, cx: &SessionContext) {
        if let TransferBinary::Asked(sides) = std::mem::take(&mut self.transfer) {
            sides.into_iter().for_each(|side| agreed.request(side, Opt::BINARY, false, cx));
        }
    }
}
