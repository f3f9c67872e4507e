//! Certificates and keys: the files that hold them, and what a certificate says. rustls does the checking.

mod certificate;
mod der;
mod files;
#[cfg(test)]
mod tests;

pub use certificate::{Certificate, format_time};
pub use files::{certificates, private_key};
