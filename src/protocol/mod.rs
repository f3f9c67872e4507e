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

pub use codes::{Command, IAC, IS, SB, SE, SEND, Side, Verb};
pub use decoder::{Decoder, Event, SUBNEGOTIATION_LIMIT};
pub use message::Message;
pub use negotiation::Negotiator;
pub use option::Opt;
