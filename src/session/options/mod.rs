//! What has been negotiated, what follows from it, and what the user can ask to have changed.

mod agreed;
mod answers;
mod binary;
mod framing;
mod mode;
mod order;
pub mod report;
mod serial;
mod state;

pub use framing::TextKind;
pub use mode::SessionMode;
pub use order::{ANSWER_TIMEOUT, ControlRequest, OptionReadiness, requests_for_new_settings};
pub use state::TelnetOptions;
