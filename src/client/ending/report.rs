//! The words and the exit status for each way in which a connection ends.

use super::facts::{CloseFacts, CloseReason, RunKind};
use super::linger::PAUSE_BUDGET;
use crate::client::context::ClientContext;
use crate::exit::{Exit, ExitResult, RunStatus, error_text};
use std::io::{self, ErrorKind};
use std::time::Duration;

const FOREIGN_CLOSE: &str = "Connection closed by foreign host.";

/// How a connection has ended.
pub struct CloseReport {
    pub reason: CloseReason,
    /// Some input was not delivered.
    pub loses_input: bool,
    /// How long the connection was open.
    pub lasted: Duration,
    /// The error that ended the server's stream, and the loss of input, as lines for the user.
    errors: Vec<String>,
    status: RunStatus,
}

fn is_reset(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::ConnectionReset | ErrorKind::BrokenPipe)
}

impl CloseReport {
    /// `error` is what ended the server's stream, if it did not end cleanly.
    pub(super) fn new(
        reason: CloseReason,
        error: Option<&io::Error>,
        is_probe: bool,
        lasted: Duration,
        facts: &CloseFacts,
    ) -> Self {
        // A port probe has succeeded by connecting, however rudely the server then hangs up.
        let excused = is_probe && error.is_none_or(is_reset);
        // A server may reset a connection that we were leaving anyway.
        let error = error
            .filter(|error| !is_reset(error) || !matches!(reason, CloseReason::Close | CloseReason::Quit));
        let loses_input = facts.undelivered > 0 && !excused;
        let mut errors = Vec::from_iter(error.map(|error| format!("telnet: {}", error_text(error))));
        if loses_input {
            let more_is_unread = reason == CloseReason::ServerClosed
                && facts.run != RunKind::Interactive
                && !facts.input.exhausted;
            let (at_least, count) = (if more_is_unread { "at least " } else { "" }, facts.undelivered);
            errors.push(format!(
                "telnet: the connection closed with input unsent: {at_least}{count} bytes were not delivered"
            ));
        }
        let why = match reason {
            CloseReason::Close | CloseReason::Quit => "a command closed it",
            CloseReason::InputEnded => "the input has ended, and the wait for replies is over",
            CloseReason::Trickle => "the input has ended, and the server only trickles",
            CloseReason::OutputClosed => "nothing reads standard output",
            CloseReason::ServerClosed => "the server closed it",
        };
        log::debug!(
            "the connection ends after {lasted:.1?}, with {} bytes undelivered: {why}",
            facts.undelivered
        );
        let status = if errors.is_empty() || excused { RunStatus::Success } else { RunStatus::Failure };
        Self { reason, loses_input, lasted, errors, status }
    }

    /// The report in one line, for the message that announces reconnecting.
    pub fn into_line(mut self) -> String {
        self.errors.push(FOREIGN_CLOSE.into());
        self.errors.join("; ")
    }

    /// Prints the report, or returns it as the run's exit. The run can go on only after `close` or `quit`.
    pub fn conclude(self, cx: &mut ClientContext) -> ExitResult {
        let Self { reason, errors: mut lines, status, .. } = self;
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
                if reason == CloseReason::Trickle {
                    let seconds = PAUSE_BUDGET.as_secs();
                    lines.push(format!(
                        "telnet: closing, since the input has ended and the server's pauses add up to {seconds} s; \
                         --linger SECS waits for silence instead"
                    ));
                }
                // The classic client also uses these words when its input ends, and scripts look for them.
                if !cx.settings.quiet {
                    lines.push(FOREIGN_CLOSE.into());
                }
            }
        }
        Err(Exit { status, message: lines.join("\n") })
    }
}
