//! Where the news of a statement goes: to the prompt, or to the script that it is part of.

use crate::client::context::ClientContext;
use crate::exit::{ExitResult, RunStatus};
use crate::script::{StatementOrigin, StatementSource};
use crate::shell::CommandError;

/// What becomes of the prompt after its line.
pub enum PromptAction {
    Close,
    Stay,
    AskHost,
}

pub enum StatementCaller {
    Prompt,
    Script(StatementOrigin),
}

impl StatementCaller {
    pub fn origin(&self) -> StatementOrigin {
        match self {
            Self::Prompt => StatementOrigin { source: StatementSource::Typed, prefix: String::new() },
            Self::Script(origin) => origin.clone(),
        }
    }

    /// Reports how the statement went; returns the answer, if it is the prompt that waits for one.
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
