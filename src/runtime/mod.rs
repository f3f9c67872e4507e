//! All I/O: the event loop, the socket, the terminal, signals and files.

mod client;
mod console;
mod descriptor;
mod diagnostics;
mod environment;
pub mod files;
mod input;
mod logfile;
mod net;
mod readline;
pub mod signals;
mod store;
mod terminal;

pub use crate::exit::{Exit, Status, cause};
pub use client::run;
pub use environment::variable;

use mio::Token;
use std::sync::LazyLock;
use std::time::Instant;

/// When the run first waited for anything, which is what `--timeout` counts from.
static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

const SOCKET: Token = Token(0);
const INPUT: Token = Token(1);
const OUTPUT: Token = Token(2);
const SIGNALS: Token = Token(3);
/// A helper thread has a result.
const WAKER: Token = Token(4);
