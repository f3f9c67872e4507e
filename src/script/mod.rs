//! Runs a script's statements in order, and does the waiting for `expect`, `sleep`, `wait`, `login` and
//! `exec`. It does no I/O and reads no clock.

mod context;
pub mod device;
mod dialogue;
mod runner;
mod wait_block;
pub mod watch;

pub use context::{ScriptContext, ScriptFailure, StatementOrigin, StatementSource};
pub use dialogue::{DeviceTask, ENABLE_PASSWORD_VARIABLE, PASSWORD_VARIABLE};
pub use runner::{ScriptRunner, ScriptStep};
