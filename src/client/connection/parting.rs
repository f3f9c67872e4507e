//! The words and the exit status for each way in which a connection ends.

use super::ending::CloseReason;
use super::linger::PAUSE_BUDGET;
use crate::client::context::ClientContext;
use crate::exit::{Exit, ExitResult, RunStatus};
use std::time::Duration;

const FOREIGN_CLOSE: &str = "Connection closed by foreign host.";

pub struct CloseReport {
    pub reason: CloseReason,
    /// The error that ended the server's stream, and the report of input that was not delivered.
    pub errors: Vec<String>,
    /// The run only tested the port, so a reset is no failure.
    pub pardoned: bool,
    pub loses_input: bool,
    pub lasted: Duration,
}

impl CloseReport {
    /// Why there is an outage.
    pub fn cause(self) -> String {
        self.errors.into_iter().chain([FOREIGN_CLOSE.into()]).collect::<Vec<_>>().join("; ")
    }

    /// Says how it ended. Only the user's own closing, if it did not fail, leaves the run to go on.
    pub fn conclude(self, cx: &mut ClientContext) -> ExitResult {
        let Self { reason, errors: mut lines, pardoned, .. } = self;
        let status = if lines.is_empty() || pardoned { RunStatus::Success } else { RunStatus::Failure };
        match reason {
            CloseReason::OutputClosed => return Err(Exit::silent(RunStatus::Success)),
            CloseReason::Close | CloseReason::Quit => {
                cx.print_status("Connection closed.");
                if status.is_success() || cx.is_interactive() {
                    lines.iter().for_each(|error| cx.print_error(error));
                    return Ok(());
                }
            }
            CloseReason::ServerClosed | CloseReason::InputEnded | CloseReason::Trickle => {
                lines.extend((reason == CloseReason::Trickle).then(|| {
                    let seconds = PAUSE_BUDGET.as_secs();
                    format!("telnet: closing, since the input has ended and the server's pauses add up to {seconds} s; --linger SECS waits for silence instead")
                }));
                // The classic client also uses these words when its input ends, and scripts look for them.
                lines.extend((!cx.settings.quiet).then(|| FOREIGN_CLOSE.into()));
            }
        }
        Err(Exit { status, message: lines.join("\n") })
    }
}
