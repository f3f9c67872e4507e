//! TOGGLE-FLOW-CONTROL (RFC 1372): the server says whether XON and XOFF act at our end.

use super::{Opt, TelnetMessage};

const OFF: u8 = 0;
const ON: u8 = 1;
const RESTART_ANY: u8 = 2;
const RESTART_XON: u8 = 3;
/// The names of the codes above, for traces.
pub const NAMES: [&str; 4] = ["OFF", "ON", "RESTART-ANY", "RESTART-XON"];

/// How the server wants XON and XOFF to be treated by our terminal.
#[derive(Clone, Copy)]
pub struct FlowControl {
    /// The terminal stops and restarts output itself, and does not send the two keys.
    pub enabled: bool,
    /// Any key restarts output, not only XON.
    pub restart_any: bool,
}

impl Default for FlowControl {
    /// Agreeing to the option turns flow control on.
    fn default() -> Self {
        Self { enabled: true, restart_any: false }
    }
}

impl FlowControl {
    /// Takes the parameters of the server's subnegotiation.
    pub fn receive(&mut self, body: &[u8]) {
        match body {
            [code @ (OFF | ON)] => self.enabled = *code == ON,
            [code @ (RESTART_ANY | RESTART_XON)] => self.restart_any = *code == RESTART_ANY,
            _ => {}
        }
    }

    /// The state, as entries for STATUS.
    pub fn status(self) -> impl Iterator<Item = TelnetMessage> {
        let codes = [self.restart_any.then_some(RESTART_ANY), Some(if self.enabled { ON } else { OFF })];
        codes.into_iter().flatten().map(|code| TelnetMessage::Sub(Opt::FLOW_CONTROL, vec![code]))
    }
}
