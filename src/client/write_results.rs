//! Handles the result of a write to a file or a standard stream.

use super::connection::ConnectionManager;
use super::context::ClientContext;
use super::event::OutputTarget;
use crate::client::ending::CloseReason;
use crate::exit::{Exit, ExitResult, RunStatus, error_text};
use crate::script::ScriptRunner;
use std::io::{self, ErrorKind};

pub fn handle_written(
    cx: &mut ClientContext,
    manager: &mut ConnectionManager,
    script: &ScriptRunner,
    target: OutputTarget,
    result: io::Result<usize>,
) -> ExitResult {
    match (target, result) {
        (OutputTarget::File(id), Ok(count)) => cx.files.consume(id, count),
        (OutputTarget::File(id), Err(error)) => {
            manager.recorder.handle_write_error(cx, id, &error)?;
            if let Some(session) = manager.session() {
                session.configure(&cx.settings);
            }
        }
        (OutputTarget::Stdout, Err(error)) => {
            cx.output.consume(target, usize::MAX);
            if error.kind() != ErrorKind::BrokenPipe {
                return Err(Exit::new(
                    RunStatus::Failure,
                    format!("cannot write to standard output: {}", error_text(&error)),
                ));
            }
            // A closed pipe is normal, as with `| head`. It is a failure only if a device may be left half configured.
            if script.has_work_left() {
                cx.warn("standard output was closed, so the remaining commands were not run");
                if script.device_task().is_some() || manager.config().is_exec() {
                    cx.fail_at_exit();
                }
            }
            let connection = manager.connection_mut().ok_or(Exit::silent(RunStatus::Success))?;
            connection.ending.close(CloseReason::OutputClosed, cx.now());
        }
        // There is nowhere to report these failures, and a vanished terminal is noticed by its reader.
        (_, result) => cx.output.consume(target, result.unwrap_or(usize::MAX)),
    }
    Ok(())
}
