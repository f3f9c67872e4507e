//! The network: finding a host, the route to it, and the connection.

mod connector;
mod dial;
mod error;
mod platform;
pub mod resolve;
mod route;
mod socket_options;
mod step;
mod stream;
mod tls;
mod transport;
mod tunnel;

pub use connector::DialProgress;
pub use dial::Dialer;
pub use error::DialError;
pub use transport::Transport;
