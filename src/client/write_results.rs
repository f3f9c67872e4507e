//! What follows from a write, and from its failure.

use super::connection::{CloseReason, ConnectionManager};
use super::context::ClientContext;
use super::event::OutputTarget;
use crate::exit::{Exit, ExitResult, RunStatus, error_text};
use crate::script::ScriptRunner;
use std::io::{self, ErrorKind};

pub fn handle_written(
    desk: &mut ClientContext,
    link: &mut ConnectionManager,
    script: &ScriptRunner,
    outlet: OutputTarget,
    result: io::Result<usize>,
) -> ExitResult {
    match (outlet, result) {
        (OutputTarget::File(id), Ok(count)) => desk.files.consume(id, count),
        (OutputTarget::File(id), Err(error)) => {
            link.recorder.handle_write_error(desk, id, &error)?;
            link.session().into_iter().for_each(|session| session.configure(&desk.settings));
        }
        (OutputTarget::Stdout, Err(error)) => {
            desk.output.consume(outlet, usize::MAX);
            if error.kind() != ErrorKind::BrokenPipe {
                return Err(Exit::new(
                    RunStatus::Failure,
                    format!("cannot write to standard output: {}", error_text(&error)),
                ));
            }
            // The reader has what it wanted, as with `| head`; but a device may be left half configured.
            if script.has_work_left() {
                desk.warn("standard output was closed, so the remaining commands were not run");
                if script.device_task().is_some() || link.config().is_exec() {
                    desk.fail_at_exit();
                }
            }
            let connection = link.connection_mut().ok_or(Exit::silent(RunStatus::Success))?;
            connection.ending.close(CloseReason::OutputClosed, desk.now);
        }
        // There is nowhere to report these failures, and a vanished terminal is noticed by its reader.
        (_, result) => desk.output.consume(outlet, result.unwrap_or(usize::MAX)),
    }
    Ok(())
}
