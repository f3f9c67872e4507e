//! Running statements: waiting, patterns and branches. It does no I/O and reads no clock.

mod branch;
pub mod device;
mod runner;
mod secrets;
mod watch;

pub use runner::{Failure, Origin, Scene, Script, Source, Step};
pub use secrets::Secrets;
pub use watch::{Response, Watch};
