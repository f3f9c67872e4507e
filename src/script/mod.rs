//! Running statements: waiting, patterns and branches. It does no I/O and reads no clock.

pub mod device;
mod watch;

pub use watch::{Response, Watch};
