//! A statement that has to wait for the runtime before its result is known.

use super::password::PasswordReader;
use crate::client::connection::{ConnectionManager, RecorderError};
use crate::client::context::ClientContext;
use crate::client::event::{Effect, TerminalMode};
use crate::exit::unreadable_file_error;
use crate::script::PASSWORD_VARIABLE;
use crate::shell::{CommandError, Statement};
use std::io;
use std::path::PathBuf;

/// What a statement is waiting for from the runtime.
pub enum PendingStatement {
    /// The creation of the files that the settings name. The confirmations are shown if that succeeds.
    SettingFiles {
        confirmations: Vec<String>,
    },
    /// The creation of the output file, before this `exec` begins.
    OutputFile(Box<Statement>),
    /// The opening of a file for `sendfile`. An error leaves out a name that is `secret`.
    FileToSend {
        path: PathBuf,
        secret: bool,
    },
    /// The release of the terminal, so that this shell command can run.
    TerminalForShell(Vec<u8>),
    /// The release of the terminal, so that a password can be asked for.
    TerminalForPassword,
    /// The exit of the subshell.
    Shell,
    Password(PasswordReader),
    Resolved(PendingResult),
}

/// How the wait of a [`PendingStatement`] has ended.
pub enum PendingResult {
    /// The statement is over.
    Done(Result<(), CommandError>),
    /// This `exec` can now be given to the script runner.
    Begin(Box<Statement>),
    FileIsOpen,
    /// The password, `None` if there is no way to get one, or why the password command failed.
    Password(Result<Option<Vec<u8>>, String>),
}

impl PendingStatement {
    /// Starts to get a device's password: from the password command, the environment or the terminal, in that order.
    pub fn for_password(cx: &ClientContext) -> Self {
        match (cx.system.env_var)(PASSWORD_VARIABLE) {
            Some(password) if cx.settings.password_command.is_none() => {
                log::debug!("taking the password from {PASSWORD_VARIABLE}");
                Self::Resolved(PendingResult::Password(Ok(Some(password))))
            }
            _ => Self::TerminalForPassword,
        }
    }

    /// Whether another program has the terminal, or is about to.
    pub fn releases_terminal(&self) -> bool {
        matches!(
            self,
            Self::TerminalForShell(_) | Self::TerminalForPassword | Self::Shell | Self::Password(_)
        )
    }

    /// Takes the next step if what it waited for has happened; returns whether it did.
    pub fn advance(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) -> bool {
        *self = match self {
            Self::SettingFiles { .. } | Self::OutputFile(_) => {
                let Some(outcome) = manager.recorder.poll_applied() else { return false };
                Self::Resolved(match (std::mem::replace(self, Self::Shell), outcome) {
                    (_, Err(RecorderError::Fatal(why))) => {
                        PendingResult::Done(Err(CommandError::new(format!("?{why}"))))
                    }
                    (Self::OutputFile(statement), _) => PendingResult::Begin(statement),
                    (Self::SettingFiles { confirmations }, Ok(())) => {
                        confirmations.iter().for_each(|line| cx.print_reply(line));
                        PendingResult::Done(Ok(()))
                    }
                    _ => PendingResult::Done(Ok(())),
                })
            }
            // Another program's output must come after ours.
            Self::TerminalForShell(_) | Self::TerminalForPassword
                if cx.mode() != TerminalMode::Original || !cx.output.is_empty() =>
            {
                return false;
            }
            Self::TerminalForShell(line) => {
                cx.request(Effect::Shell(std::mem::take(line)));
                Self::Shell
            }
            Self::TerminalForPassword => {
                Self::Password(PasswordReader::start(cx, manager.host_name().unwrap_or_default()))
            }
            _ => return false,
        };
        true
    }

    pub fn handle_opened(&mut self, outcome: io::Result<()>) {
        *self = Self::Resolved(match (&self, outcome) {
            (Self::FileToSend { .. }, Ok(())) => PendingResult::FileIsOpen,
            (Self::FileToSend { path, secret }, Err(error)) => {
                let why = unreadable_file_error(path.as_os_str(), *secret, &error);
                PendingResult::Done(Err(CommandError::new(format!("?{why}"))))
            }
            // There is no terminal to ask on.
            (Self::Password(_), Err(_)) => PendingResult::Password(Ok(None)),
            _ => return,
        });
    }

    /// Takes a read of the password. `bytes` is `None` at the end of its source.
    pub fn handle_read(&mut self, cx: &mut ClientContext, bytes: Option<&[u8]>) {
        let Self::Password(reader) = self else { return };
        if bytes.map_or(!reader.is_from_command(), |bytes| reader.handle_read(bytes)) {
            cx.request(Effect::CloseAux);
            *self = Self::Resolved(PendingResult::Password(Ok(std::mem::take(reader).finish())));
        }
    }

    pub fn handle_program_ended(&mut self, outcome: Result<(), String>) {
        *self = Self::Resolved(match self {
            Self::Password(reader) => {
                let password =
                    outcome.and_then(|()| std::mem::take(reader).finish().ok_or("printed nothing".into()));
                PendingResult::Password(
                    password.map(Some).map_err(|how| format!("the password command {how}")),
                )
            }
            _ => PendingResult::Done(outcome.map_err(|why| CommandError::new(format!("?{why}")))),
        });
    }
}
