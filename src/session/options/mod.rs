//! Telnet options: their negotiation, the mode that results, and the user's requests to change them.

mod binary;
mod control_request;
mod fingerprint;
mod framing;
mod mode;
mod negotiated;
pub mod report;
mod serial;
mod state;
mod subnegotiation;

pub use control_request::{ANSWER_TIMEOUT, ControlRequest, OptionReadiness, requests_for_new_settings};
pub use framing::{TextKind, may_split_enter};
pub use mode::SessionMode;
pub use state::TelnetOptions;
