//! Starts each kind of statement. Those that only change settings or talk to the session go to
//! `shell::execute`.

use super::caller::PromptAction;
use super::pending::PendingStatement;
use crate::client::connection::{ConnectionManager, ReconnectBan};
use crate::client::context::ClientContext;
use crate::client::ending::CloseReason;
use crate::client::event::Effect;
use crate::exit::{ExitResult, RunStatus};
use crate::script::StatementSource;
use crate::shell::setting_table::SECURITY_SETTINGS;
use crate::shell::{self, Action, CommandError, Statement};

/// What the executor still has to do for a statement that `start` has begun.
pub enum Continuation {
    Finished(PromptAction),
    /// The script runner takes it over.
    Script,
    /// The task runner takes it over.
    StreamTask,
    Close(CloseReason),
    Cancel,
    Suspend,
    Await(PendingStatement),
}

/// Whether the statement has the connection for a while, so that a typed one must wait its turn.
pub fn takes_time(action: &Action) -> bool {
    use Action::*;
    matches!(
        action,
        Expect(_)
            | Sleep(_)
            | Login(_)
            | Exec(_)
            | SendFile(_)
            | StartTls
            | Upload(..)
            | Download(..)
            | Attach(_)
    )
}

fn check_connection_state(manager: &ConnectionManager, action: &Action) -> Result<(), CommandError> {
    match (manager.connection(), manager.host_name()) {
        (Some(_), Some(host)) if matches!(action, Action::Open(_) | Action::AskHost) => {
            Err(CommandError::on_stdout(format!("?Already connected to {host}")))
        }
        (Some(connection), _) if matches!(action, Action::StartTls) && connection.route.encrypted => {
            Err(CommandError::new("?The connection is encrypted already."))
        }
        // `close` also ends an outage.
        (None, host) if action.needs_connection() && !(host.is_some() && matches!(action, Action::Close)) => {
            Err(action.not_connected())
        }
        _ => Ok(()),
    }
}

/// Does the part of a statement that needs no waiting, and says what is left.
pub fn start(
    cx: &mut ClientContext,
    manager: &mut ConnectionManager,
    statement: &Statement,
    source: StatementSource,
) -> Result<Continuation, CommandError> {
    check_connection_state(manager, &statement.action)?;
    let secret = !statement.secrets.is_empty();
    if secret && let Some(session) = manager.session() {
        session.set_secrets(cx.secrets.all());
    }
    Ok(match &statement.action {
        Action::AskHost => Continuation::Finished(PromptAction::AskHost),
        Action::Close => Continuation::Close(CloseReason::Close),
        Action::Quit => Continuation::Close(CloseReason::Quit),
        Action::QuitWith(status) => {
            manager.exit_status = RunStatus::Chosen(*status);
            Continuation::Close(CloseReason::Quit)
        }
        Action::Suspend => Continuation::Suspend,
        Action::Cancel => Continuation::Cancel,
        Action::Shell(line) => Continuation::Await(PendingStatement::TerminalForShell(line.clone())),
        Action::Unsupported(what) => {
            return Err(CommandError::on_stdout(format!("?{}.", shell::help::unsupported(what))));
        }
        Action::SendFile(path) => {
            cx.request(Effect::OpenAux(path.into()));
            Continuation::Await(PendingStatement::FileToSend { path: path.clone(), secret })
        }
        Action::Exec(_) if cx.settings.output.is_some() => {
            manager.apply_settings(cx, true);
            Continuation::Await(PendingStatement::OutputFile(Box::new(statement.clone())))
        }
        Action::Expect(_) | Action::Sleep(_) | Action::Wait(_) | Action::Again => Continuation::Script,
        Action::Reply(..) | Action::Fail(_) | Action::Forget | Action::Login(_) | Action::Exec(_) => {
            Continuation::Script
        }
        Action::StartTls => {
            if !(source == StatementSource::Rc || (source == StatementSource::Script && cx.settings.rerun)) {
                manager.forbid_reconnecting(ReconnectBan::ClearText);
            }
            Continuation::StreamTask
        }
        Action::Upload(..) | Action::Download(..) | Action::Attach(_) => Continuation::StreamTask,
        action @ (Action::Open(_) | Action::Status | Action::Print(_)) => {
            match action {
                Action::Open(open) => manager.open(cx, open.clone()),
                Action::Print(text) => print(cx, manager, text),
                _ => show_status(cx, manager),
            }
            Continuation::Finished(PromptAction::Close)
        }
        _ => execute(cx, manager, statement, source)?,
    })
}

fn execute(
    cx: &mut ClientContext,
    manager: &mut ConnectionManager,
    statement: &Statement,
    source: StatementSource,
) -> Result<Continuation, CommandError> {
    let action = &statement.action;
    let mut lines = shell::execute(statement, &mut cx.settings, manager.session())?;
    // What `.telnetrc` negotiates is set-up, and must not make a run with empty input wait for replies.
    let is_input =
        matches!(action, Action::SendText { .. }) || (action.sends() && source != StatementSource::Rc);
    if is_input && let Some(connection) = manager.connection_mut() {
        connection.ending.note_request(cx.now());
    }
    if matches!(action, Action::Logout) {
        manager.forbid_reconnecting(ReconnectBan::LoggedOut);
    }
    if let Some(name) =
        SECURITY_SETTINGS.into_iter().find(|name| action.sets(name) && manager.connection().is_some())
    {
        cx.warn(&format!("'{name}' applies from the next connection; this one stays as it is"));
    }
    if action.is_setting() {
        // Only a typed setting is confirmed. A script's confirmations would be mixed into the server's output.
        if source != StatementSource::Typed {
            lines.clear();
        }
        manager.apply_settings(cx, false);
        return Ok(Continuation::Await(PendingStatement::SettingFiles { confirmations: lines }));
    }
    lines.iter().for_each(|line| cx.print_reply(line));
    Ok(Continuation::Finished(if matches!(action, Action::Help(_)) {
        PromptAction::Stay
    } else {
        PromptAction::Close
    }))
}

/// Runs `print`. Its text is the script's output, so it goes where the server's does, also with `--quiet`.
fn print(cx: &mut ClientContext, manager: &mut ConnectionManager, text: &[u8]) {
    manager.collect(cx);
    match str::from_utf8(text) {
        Ok(text) if cx.system.stdout_is_tty || !cx.is_interactive() => cx.output.write_terminal_lines(text),
        _ => cx.output.write_stdout(&[text, b"\n"].concat()),
    }
    manager.collect(cx);
}

fn show_status(cx: &mut ClientContext, manager: &ConnectionManager) {
    let lines = match manager.connection().zip(manager.host_name()) {
        Some((connection, host)) => {
            let mut lines = vec![format!("Connected to {host}.")];
            lines.extend(connection.session.describe_mode());
            lines.push(cx.escape_line());
            lines.extend(connection.session.describe_options());
            lines.extend(connection.route.lines.iter().cloned());
            lines.extend(manager.recorder.describe(cx));
            lines
        }
        None => vec!["No connection.".into(), cx.escape_line()],
    };
    cx.print_reply(&lines.join("\n"));
}

/// Runs `close` or `quit`. For a user at a terminal it first drops a paced paste, which could take minutes.
pub fn close(cx: &mut ClientContext, manager: &mut ConnectionManager, reason: CloseReason) -> ExitResult {
    let paced = !(cx.settings.line_delay.0 + cx.settings.char_delay.0).is_zero();
    if cx.is_interactive() && paced {
        cancel_paced(cx, manager);
    }
    manager.close(cx, reason)
}

/// Drops what waits in the send queue, and says how much that was.
pub fn cancel_paced(cx: &mut ClientContext, manager: &mut ConnectionManager) {
    if let Some(dropped @ 1..) = manager.session().map(|session| session.cancel_queued()) {
        cx.print_reply(&format!("Cancelled; {dropped} bytes were not sent."));
    }
}
