//! Running statements: waiting, patterns, branches, `login` and `exec`. It does no I/O and reads no clock.

mod branch;
pub mod device;
mod dialogue;
mod runner;
mod scene;
mod secrets;
pub mod watch;

pub use dialogue::{DeviceTask, PASSWORD_VARIABLE};
pub use runner::{Script, Step};
pub use scene::{Failure, Origin, Scene, Source};
pub use secrets::Secrets;
