//! The network: finding a host, connecting to it, and the connection.

mod dial;
mod error;
pub mod resolve;
mod tls;
mod transport;

pub use dial::{Dial, Progress};
pub use error::DialError;
pub use transport::Transport;
