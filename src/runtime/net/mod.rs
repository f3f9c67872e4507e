//! The network: finding a host, the route to it, and the connection.

mod dial;
mod errand;
mod error;
mod options;
mod parting;
mod platform;
mod race;
pub mod resolve;
mod route;
mod step;
mod tls;
mod transport;
mod tunnel;
mod wire;

pub use dial::Dialer;
pub use error::DialError;
pub use race::DialProgress;
pub use transport::Transport;
