//! All I/O: the event loop, the network, the terminal, files, child processes and signals.

mod atomic_file;
mod aux_input;
mod blocking;
mod connection;
mod descriptor;
mod destination;
mod diagnostics;
mod environment;
mod event_loop;
pub mod files;
mod history;
mod net;
mod outputs;
mod password_prompt;
mod process;
mod prompt_editor;
mod reader;
mod replacement;
pub mod signals;
mod store;
mod terminal;
mod writer;

pub use crate::exit::{Exit, RunStatus, error_text};
pub use environment::env_var;
pub use event_loop::run;

use mio::Token;
use std::sync::LazyLock;
use std::time::Instant;

// With GCC's unwinder linked in, libgcc_s need not be loaded, which would take a twelfth of the time to
// start.
#[cfg(all(
    target_os = "linux",
    target_env = "gnu",
    not(target_feature = "crt-static"),
    not(debug_assertions)
))]
#[link(name = "gcc_eh", kind = "static", modifiers = "-bundle,+whole-archive")]
// SAFETY: nothing is declared.
unsafe extern "C" {}

/// The start of the run, from which `--timeout` counts. It is set when the run first waits for anything.
static STARTED: LazyLock<Instant> = LazyLock::new(Instant::now);

/// The connection: its socket, or the pipes and wake-ups of a tunnel's process.
const SOCKET: Token = Token(0);
const STDIN: Token = Token(1);
/// Any output that was full.
const OUTPUT: Token = Token(2);
const SIGNALS: Token = Token(3);
/// Another thread has a result, or a child has exited.
const WAKER: Token = Token(4);
const AUX_INPUT: Token = Token(5);
