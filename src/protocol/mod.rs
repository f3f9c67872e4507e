//! The Telnet protocol as data and state machines. Nothing here does I/O or reads a clock.

pub mod charset;
mod codes;
pub mod comport;
mod decoder;
mod describe;
pub mod environ;
pub mod flow;
pub mod linemode;
mod message;
mod negotiation;
pub mod nvt;
mod option;
pub mod status;
pub mod terminal;
pub mod timing_mark;

#[cfg(test)]
mod tests;

pub use codes::{IAC, IS, NegotiationVerb, OptionSide, SB, SE, SEND, TelnetCommand};
pub use decoder::{DecodedEvent, SUBNEGOTIATION_LIMIT, TelnetDecoder};
pub use message::TelnetMessage;
pub use negotiation::Negotiator;
pub use option::Opt;
