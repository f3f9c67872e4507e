//! Reports commands whose Telnet option the server refuses, which can happen long after the command ran.

use crate::client::connection::Connection;
use crate::client::context::ClientContext;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{StatementOrigin, StatementSource};

/// Remembers where the last command that the server may still refuse came from, so that a refusal can name the line and
/// fail the script.
#[derive(Default)]
pub struct RefusalTracker {
    /// The origin of the last command, while it may still be refused.
    unsettled: Option<StatementOrigin>,
}

impl RefusalTracker {
    /// Notes that a command from `origin` may be refused later.
    pub fn expect_from(&mut self, origin: StatementOrigin) {
        self.unsettled = Some(origin);
    }

    pub fn source(&self) -> Option<StatementSource> {
        self.unsettled.as_ref().map(|origin| origin.source)
    }

    /// Reports the session's refusals. One ends the run if its command was a script's, or if a script is
    /// `running`.
    pub fn collect(
        &mut self,
        cx: &mut ClientContext,
        connection: &mut Connection,
        running: bool,
    ) -> ExitResult {
        for why in connection.session.poll_failures() {
            let why = format!("{}{why}", self.unsettled.as_ref().map_or("", |origin| &origin.prefix));
            match () {
                () if running || self.source() == Some(StatementSource::Script) => {
                    return Err(Exit::new(RunStatus::Failure, why));
                }
                () if cx.is_interactive() => cx.warn(&why),
                () => cx.warn_and_fail_at_exit(&why),
            }
        }
        if !connection.blocks_commands(cx.now()) {
            self.unsettled = None;
        }
        Ok(())
    }
}
