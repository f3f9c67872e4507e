//! Where the news of a statement goes: to the prompt, or to the script that it is part of.

use crate::client::desk::ClientContext;
use crate::exit::{ExitResult, RunStatus};
use crate::script::{Origin, Source};
use crate::shell::Mistake;

/// What becomes of the prompt after its line.
pub enum Answer {
    Done,
    Stay,
    AskHost,
}

pub enum Caller {
    Prompt,
    Queue(Origin),
}

impl Caller {
    pub fn origin(&self) -> Origin {
        match self {
            Self::Prompt => Origin { source: Source::Typed, prefix: String::new() },
            Self::Queue(origin) => origin.clone(),
        }
    }

    /// Reports how the statement went; returns the answer, if it is the prompt that waits for one.
    pub fn conclude(
        self,
        desk: &mut ClientContext,
        outcome: Result<Answer, Mistake>,
    ) -> ExitResult<Option<Answer>> {
        match (self, outcome) {
            (Self::Prompt, outcome) => {
                return Ok(Some(
                    outcome.inspect_err(|mistake| desk.print_command_error(mistake)).unwrap_or(Answer::Stay),
                ));
            }
            (Self::Queue(origin), Err(mistake)) => {
                let exit = origin.failure(RunStatus::Failure, mistake.text.replace('\n', "  ")).exit;
                if origin.source == Source::Script
                    || (origin.source == Source::Typed && !desk.is_interactive())
                {
                    return Err(exit);
                }
                desk.output.write_stderr_lines(&exit.message);
            }
            (Self::Queue(_), Ok(_)) => {}
        }
        Ok(None)
    }
}
