//! A command that needs an option may be refused long after it ran. This remembers whose failure that is.

use crate::client::connection::Connection;
use crate::client::context::ClientContext;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{StatementOrigin, StatementSource};

#[derive(Default)]
pub struct RefusalTracker {
    /// The last command, while it may still be refused.
    unsettled: Option<StatementOrigin>,
}

impl RefusalTracker {
    pub fn expect_from(&mut self, origin: StatementOrigin) {
        self.unsettled = Some(origin);
    }

    pub fn source(&self) -> Option<StatementSource> {
        self.unsettled.as_ref().map(|origin| origin.source)
    }

    /// Reports each; it fails a script, whether it is the script's own or one is `running`.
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
