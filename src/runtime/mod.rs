//! All I/O: the event loop, the socket, the terminal, signals and files.

mod client;
mod connection;
mod console;
mod descriptor;
mod diagnostics;
mod dial;
mod ending;
mod environment;
mod exit;
pub mod files;
mod input;
mod jobs;
mod link;
mod logfile;
mod output;
mod prompt;
mod readline;
mod resolve;
mod script;
mod signals;
mod statements;
mod terminal;
mod tls;
mod transport;
mod typing;

pub use client::{Launch, run};
pub use environment::variable;
pub use exit::{Exit, Status, cause};
pub use statements::unsupported;

use mio::Token;

const SOCKET: Token = Token(0);
const INPUT: Token = Token(1);
const OUTPUT: Token = Token(2);
const SIGNALS: Token = Token(3);
/// A helper thread has a result.
const WAKER: Token = Token(4);
