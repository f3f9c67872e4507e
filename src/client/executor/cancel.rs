//! How commands end before their time: by a failure, a time limit, Ctrl-C or `cancel`.

use super::{Executor, StreamOwner, commands};
use crate::client::connection::ConnectionManager;
use crate::client::context::ClientContext;
use crate::client::event::SIGINT;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{ScriptFailure, StatementSource};

impl Executor {
    /// Ends the run, unless the script is to start again, or a user at a terminal can carry on from a
    /// command that no script depends on.
    pub(super) fn handle_failure(
        &mut self,
        cx: &mut ClientContext,
        manager: &mut ConnectionManager,
        failure: ScriptFailure,
    ) -> ExitResult {
        if !(failure.exit.status == RunStatus::Failure && manager.retry_script(cx)) {
            if failure.source == StatementSource::Script
                || self.script.is_from_script()
                || !cx.is_interactive()
            {
                return Err(failure.exit);
            }
            cx.print_error(&failure.exit.message);
        }
        self.abandon_script(cx, manager);
        Ok(())
    }

    /// The output of commands that did not all finish replaces nothing.
    pub fn abandon_script(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) {
        if !self.script.is_idle() {
            manager.recorder.discard_output(cx);
        }
        self.script.abandon();
    }

    /// Ctrl-C while the keyboard does not have the connection.
    pub fn interrupt(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) -> ExitResult {
        if let Some((task, connection)) = self.tasks.current_mut().zip(manager.connection_mut())
            && task.interrupt(cx, connection)
        {
            return Ok(());
        }
        let unsettled = self.refusals.source() == Some(StatementSource::Script);
        if self.stream_owner() == StreamOwner::Handshake
            || self.script.is_from_script()
            || self.tasks.is_from_script()
            || unsettled
        {
            commands::cancel_paced(cx, manager);
            return Err(Exit::silent(RunStatus::Signal(SIGINT)));
        }
        self.cancel(cx, manager);
        Ok(())
    }

    pub(super) fn cancel(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) {
        if self.tasks.cancel(cx, manager) || !self.script.is_idle() {
            self.abandon_script(cx, manager);
            self.drop_fail_patterns_if_idle(cx);
            cx.print_reply("Cancelled the waiting commands.");
        }
        commands::cancel_paced(cx, manager);
    }

    /// The words for `--timeout`.
    pub fn timed_out(&self, cx: &ClientContext) -> Exit {
        let plain = || Exit::new(RunStatus::TimedOut, "timed out: the run reached its --timeout");
        self.script.wait_failure(RunStatus::TimedOut, &cx.secrets).map_or_else(plain, |failure| failure.exit)
    }
}
