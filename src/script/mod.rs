//! Running statements: waiting, patterns, branches, `login` and `exec`. It does no I/O and reads no clock.

mod branch;
pub mod device;
mod dialogue;
mod runner;
mod scene;
mod secrets;
pub mod watch;

pub use dialogue::{DeviceTask, PASSWORD_VARIABLE};
pub use runner::{ScriptRunner, ScriptStep};
pub use scene::{ScriptContext, ScriptFailure, StatementOrigin, StatementSource};
pub use secrets::Secrets;
