//! Reads certificates and keys. Whether a certificate is trusted is decided in `runtime/net/tls`.

mod certificate;
mod der;
mod files;
mod names;
#[cfg(test)]
mod tests;
mod time;
mod unsupported_algorithms;

pub use certificate::Certificate;
pub use files::{certificates, private_key};
pub use names::{HostName, list_hosts};
pub use time::format_time;
pub use unsupported_algorithms::{signature_name, unusable_key};
