//! A statement that needs an answer from the runtime before it is known to have worked.

use super::password::PasswordReader;
use crate::client::connection::{ConnectionManager, RecorderError};
use crate::client::context::ClientContext;
use crate::client::event::{Effect, TerminalMode};
use crate::exit::unreadable_file_error;
use crate::shell::{CommandError, Statement};
use std::io;
use std::path::PathBuf;

pub enum PendingStatement {
    /// For the files that settings name, with the confirmation to show then.
    Files(Vec<String>),
    /// For the output file of this `exec`.
    Output(Box<Statement>),
    /// For a file to send, and whether its name is secret.
    File(PathBuf, bool),
    /// For the terminal to be free: for a shell command, or else for a password.
    Terminal(Option<Vec<u8>>),
    Shell,
    Password(PasswordReader),
    Resolved(PendingResult),
}

pub enum PendingResult {
    Done(Result<(), CommandError>),
    /// It is the script's now.
    Begin(Box<Statement>),
    FileIsOpen,
    Password(Result<Option<Vec<u8>>, String>),
}

impl PendingStatement {
    /// Whether another program has the terminal, or is about to.
    pub fn releases_terminal(&self) -> bool {
        matches!(self, Self::Terminal(_) | Self::Shell | Self::Password(_))
    }

    /// Returns whether it has got further.
    pub fn advance(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) -> bool {
        *self = match self {
            Self::Files(_) | Self::Output(_) => {
                let Some(outcome) = manager.recorder.poll_applied() else { return false };
                Self::Resolved(match (std::mem::replace(self, Self::Shell), outcome) {
                    (_, Err(RecorderError::Fatal(why))) => {
                        PendingResult::Done(Err(CommandError::new(format!("?{why}"))))
                    }
                    (Self::Output(statement), _) => PendingResult::Begin(statement),
                    (Self::Files(lines), Ok(())) => {
                        lines.iter().for_each(|line| cx.print_reply(line));
                        PendingResult::Done(Ok(()))
                    }
                    _ => PendingResult::Done(Ok(())),
                })
            }
            // Another program's output must come after ours.
            Self::Terminal(_) if cx.mode() != TerminalMode::Original || !cx.output.is_empty() => {
                return false;
            }
            Self::Terminal(Some(line)) => {
                cx.request(Effect::Shell(std::mem::take(line)));
                Self::Shell
            }
            Self::Terminal(None) => {
                Self::Password(PasswordReader::start(cx, manager.host_name().unwrap_or_default()))
            }
            _ => return false,
        };
        true
    }

    pub fn handle_opened(&mut self, outcome: io::Result<()>) {
        *self = Self::Resolved(match (&self, outcome) {
            (Self::File(..), Ok(())) => PendingResult::FileIsOpen,
            (Self::File(path, secret), Err(error)) => {
                let why = unreadable_file_error(path.as_os_str(), *secret, &error);
                PendingResult::Done(Err(CommandError::new(format!("?{why}"))))
            }
            // There is no terminal to ask on.
            (Self::Password(_), Err(_)) => PendingResult::Password(Ok(None)),
            _ => return,
        });
    }

    /// `bytes` is `None` at the end.
    pub fn handle_read(&mut self, cx: &mut ClientContext, bytes: Option<&[u8]>) {
        let Self::Password(asking) = self else { return };
        if bytes.map_or(!asking.is_from_command(), |bytes| asking.handle_read(bytes)) {
            cx.request(Effect::CloseAux);
            *self = Self::Resolved(PendingResult::Password(Ok(std::mem::take(asking).finish())));
        }
    }

    pub fn handle_program_ended(&mut self, outcome: Result<(), String>) {
        *self = Self::Resolved(match self {
            Self::Password(asking) => {
                let password =
                    outcome.and_then(|()| std::mem::take(asking).finish().ok_or("printed nothing".into()));
                PendingResult::Password(
                    password.map(Some).map_err(|how| format!("the password command {how}")),
                )
            }
            _ => PendingResult::Done(outcome.map_err(|why| CommandError::new(format!("?{why}")))),
        });
    }
}
