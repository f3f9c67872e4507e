//! All I/O: the event loop, the socket, the terminal, signals and files.

mod client;
mod console;
mod descriptor;
mod diagnostics;
mod environment;
mod exit;
pub mod files;
mod input;
mod logfile;
mod net;
mod readline;
mod signals;
mod terminal;

pub use client::{Launch, run};
pub use environment::variable;
pub use exit::{Exit, Status, cause};

use mio::Token;

const SOCKET: Token = Token(0);
const INPUT: Token = Token(1);
const OUTPUT: Token = Token(2);
const SIGNALS: Token = Token(3);
/// A helper thread has a result.
const WAKER: Token = Token(4);
