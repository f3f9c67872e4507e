//! Reports a statement's result to where it came from: the prompt, or a script.

use crate::client::context::ClientContext;
use crate::exit::{ExitResult, RunStatus};
use crate::script::{StatementOrigin, StatementSource};
use crate::shell::CommandError;

/// What the prompt does after its statement has finished.
pub enum PromptAction {
    Close,
    /// The prompt asks for another command.
    Stay,
    /// The prompt asks for the arguments of `open`.
    AskHost,
}

/// Who waits for a statement's result.
pub enum StatementCaller {
    Prompt,
    /// The script runner's queue, or a bound key. Nobody waits, so only an error is reported.
    Script(StatementOrigin),
}

impl StatementCaller {
    pub fn origin(&self) -> StatementOrigin {
        match self {
            Self::Prompt => StatementOrigin { source: StatementSource::Typed, prefix: String::new() },
            Self::Script(origin) => origin.clone(),
        }
    }

    /// Prints the statement's error, or returns it if it ends the run. For the prompt, returns what that does
    /// next.
    pub fn report(
        self,
        cx: &mut ClientContext,
        outcome: Result<PromptAction, CommandError>,
    ) -> ExitResult<Option<PromptAction>> {
        match (self, outcome) {
            (Self::Prompt, outcome) => {
                return Ok(Some(
                    outcome.inspect_err(|error| cx.print_command_error(error)).unwrap_or(PromptAction::Stay),
                ));
            }
            (Self::Script(origin), Err(error)) => {
                let exit = origin.failure(RunStatus::Failure, error.text.replace('\n', "  ")).exit;
                if origin.source == StatementSource::Script
                    || (origin.source == StatementSource::Typed && !cx.is_interactive())
                {
                    return Err(exit);
                }
                cx.print_error(&exit.message);
            }
            (Self::Script(_), Ok(_)) => {}
        }
        Ok(None)
    }
}
