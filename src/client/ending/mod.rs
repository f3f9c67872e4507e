//! When a connection ends, when the run ends, and with which words and status.
//!
//! Two promises shape the rules. Input is delivered, or its loss is reported and the run fails. A request to
//! stop is obeyed in bounded time, whatever the server does.
//!
//! At the end of each turn in which a connection may end, [`ClosePolicy::check`] gets the [`CloseFacts`]:
//!
//! 1. `policy.rs` waits according to what began the ending.
//!
//!    | Cause | What is waited for |
//!    |---|---|
//!    | `close` or `quit` | The server acknowledges the input |
//!    | The input has ended | The server's last replies (`linger.rs`); only briefly for a port probe (`probe.rs`) |
//!    | The server has closed its side | The rest of the input, which the server may still be reading |
//!
//! 2. `tunnel.rs` lets a proxy or a jump host pass on what it holds.
//! 3. Output that had arrived by then is read, unless a user at a terminal has asked to leave.
//! 4. `report.rs` chooses the words and the status. With `--reconnect` another attempt may follow instead,
//!    and `lookahead.rs` bounds how long a piped `quit` waits for that.
//!
//! Any part of the client ends the run by returning `Err(Exit)`. `shutdown.rs` then writes what is left,
//! restores the terminal and prints the exit's message.

mod facts;
mod linger;
mod lookahead;
mod policy;
mod probe;
mod report;
mod shutdown;
mod tunnel;

pub use facts::{CloseFacts, CloseReason, InputFeeder, InputState, RunKind, SendState};
pub use lookahead::{LOOKAHEAD_LIMIT, QuitLookahead};
pub use policy::ClosePolicy;
pub use report::CloseReport;
pub use shutdown::Shutdown;
pub use tunnel::CONFIRM_TIMEOUT;
