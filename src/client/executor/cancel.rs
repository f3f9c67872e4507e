//! Ends statements early: after a failure, at `--timeout`, at Ctrl-C, or at `cancel`.

use super::{Executor, StreamOwner, commands};
use crate::client::connection::ConnectionManager;
use crate::client::context::ClientContext;
use crate::client::event::SIGINT;
use crate::exit::{Exit, ExitResult, RunStatus};
use crate::script::{ScriptFailure, StatementSource};

impl Executor {
    /// Ends the run for a failed statement. It goes on only if the script will be rerun, or if a user at a
    /// terminal typed the statement and no script depends on it.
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

    /// Drops the remaining statements, and with them the output file, which would be incomplete.
    pub fn abandon_script(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) {
        if !self.script.is_idle() {
            manager.recorder.discard_output(cx);
        }
        self.script.abandon();
    }

    /// Handles Ctrl-C while a script or a task has the connection.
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

    /// The exit for `--timeout`, which names what the script was waiting for.
    pub fn timed_out(&self, cx: &ClientContext) -> Exit {
        let plain = || Exit::new(RunStatus::TimedOut, "timed out: the run reached its --timeout");
        self.script.wait_failure(RunStatus::TimedOut, &cx.secrets).map_or_else(plain, |failure| failure.exit)
    }
}
