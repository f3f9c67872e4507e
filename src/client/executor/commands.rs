//! What each statement sets in motion. Those that only change settings or talk to the session go to
//! `shell::execute`.

use super::caller::PromptAction;
use super::pending::PendingStatement;
use crate::client::connection::{CloseReason, ConnectionManager, ReconnectBan};
use crate::client::context::ClientContext;
use crate::client::event::Effect;
use crate::exit::{ExitResult, RunStatus};
use crate::script::StatementSource;
use crate::shell::setting_table::SECURITY_SETTINGS;
use crate::shell::{self, Action, CommandError, Statement};

/// What is left to do for a statement.
pub enum Continuation {
    Finished(PromptAction),
    /// It is the script's, or an errand.
    Script,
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
            | Login
            | Exec(_)
            | SendFile(_)
            | StartTls
            | Upload(..)
            | Download(..)
            | Attach(_)
    )
}

fn check_connection_state(link: &ConnectionManager, action: &Action) -> Result<(), CommandError> {
    match (link.connection(), link.host_name()) {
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

pub fn start(
    desk: &mut ClientContext,
    link: &mut ConnectionManager,
    statement: &Statement,
    source: StatementSource,
) -> Result<Continuation, CommandError> {
    check_connection_state(link, &statement.action)?;
    let secret = !statement.secrets.is_empty();
    link.session().into_iter().filter(|_| secret).for_each(|session| session.set_secrets(desk.secrets.all()));
    Ok(match &statement.action {
        Action::AskHost => Continuation::Finished(PromptAction::AskHost),
        Action::Close => Continuation::Close(CloseReason::Close),
        Action::Quit => Continuation::Close(CloseReason::Quit),
        Action::QuitWith(status) => {
            link.exit_status = RunStatus::Chosen(*status);
            Continuation::Close(CloseReason::Quit)
        }
        Action::Suspend => Continuation::Suspend,
        Action::Cancel => Continuation::Cancel,
        Action::Shell(line) => Continuation::Await(PendingStatement::Terminal(Some(line.clone()))),
        Action::Unsupported(what) => {
            return Err(CommandError::on_stdout(format!("?{}.", shell::help::unsupported(what))));
        }
        Action::SendFile(path) => {
            desk.request(Effect::OpenAux(path.into()));
            Continuation::Await(PendingStatement::File(path.clone(), secret))
        }
        Action::Exec(_) if desk.settings.output.is_some() => {
            link.apply_settings(desk, true);
            Continuation::Await(PendingStatement::Output(Box::new(statement.clone())))
        }
        Action::Expect(_) | Action::Sleep(_) | Action::Wait(_) | Action::Again => Continuation::Script,
        Action::Reply(..) | Action::Fail(_) | Action::Forget | Action::Login | Action::Exec(_) => {
            Continuation::Script
        }
        Action::StartTls => {
            if !(source == StatementSource::Rc || (source == StatementSource::Script && desk.settings.rerun))
            {
                link.forbid_reconnecting(ReconnectBan::ClearText);
            }
            Continuation::StreamTask
        }
        Action::Upload(..) | Action::Download(..) | Action::Attach(_) => Continuation::StreamTask,
        action @ (Action::Open(_) | Action::Status | Action::Print(_)) => {
            match action {
                Action::Open(open) => link.open(desk, open.clone()),
                Action::Print(text) => print(desk, link, text),
                _ => show_status(desk, link),
            }
            Continuation::Finished(PromptAction::Close)
        }
        _ => execute(desk, link, statement, source)?,
    })
}

fn execute(
    desk: &mut ClientContext,
    link: &mut ConnectionManager,
    statement: &Statement,
    source: StatementSource,
) -> Result<Continuation, CommandError> {
    let action = &statement.action;
    let mut lines = shell::execute(statement, &mut desk.settings, link.session())?;
    // What `.telnetrc` negotiates is set-up, and must not make a run with empty input wait for replies.
    let is_input =
        matches!(action, Action::SendText { .. }) || (action.sends() && source != StatementSource::Rc);
    if let Some(connection) = link.connection_mut().filter(|_| is_input) {
        connection.ending.note_request(desk.now);
    }
    if matches!(action, Action::Logout) {
        link.forbid_reconnecting(ReconnectBan::LoggedOut);
    }
    if let Some(name) =
        SECURITY_SETTINGS.into_iter().find(|name| action.sets(name) && link.connection().is_some())
    {
        desk.warn(&format!("'{name}' applies from the next connection; this one stays as it is"));
    }
    if action.is_setting() {
        // A script's settings are not news to its author, and would be mixed into the server's output.
        lines.retain(|_| source == StatementSource::Typed);
        link.apply_settings(desk, false);
        return Ok(Continuation::Await(PendingStatement::Files(lines)));
    }
    lines.iter().for_each(|line| desk.print_reply(line));
    Ok(Continuation::Finished(if matches!(action, Action::Help(_)) {
        PromptAction::Stay
    } else {
        PromptAction::Close
    }))
}

/// It is the script's output, so `--quiet` keeps it, and it goes where the server's does.
fn print(desk: &mut ClientContext, link: &mut ConnectionManager, text: &[u8]) {
    link.collect(desk);
    match str::from_utf8(text) {
        Ok(text) if desk.system.stdout_is_tty || !desk.is_interactive() => {
            desk.output.write_terminal_lines(text)
        }
        _ => desk.output.write_stdout(&[text, b"\n"].concat()),
    }
    link.collect(desk);
}

fn show_status(desk: &mut ClientContext, link: &ConnectionManager) {
    let lines = match link.connection().zip(link.host_name()) {
        Some((connection, host)) => {
            let mut lines = vec![format!("Connected to {host}.")];
            lines.extend(connection.session.describe_mode());
            lines.push(desk.escape_line());
            lines.extend(connection.session.describe_options());
            lines.extend(connection.route.lines.iter().cloned());
            lines.extend(link.recorder.describe(desk));
            lines
        }
        None => vec!["No connection.".into(), desk.escape_line()],
    };
    desk.print_reply(&lines.join("\n"));
}

/// Someone who types `close` or `quit` does not wait for a paced paste.
pub fn close(desk: &mut ClientContext, link: &mut ConnectionManager, reason: CloseReason) -> ExitResult {
    let paced = !(desk.settings.line_delay.0 + desk.settings.char_delay.0).is_zero();
    if desk.is_interactive() && paced {
        cancel_paced(desk, link);
    }
    link.close(desk, reason)
}

pub fn cancel_paced(desk: &mut ClientContext, link: &mut ConnectionManager) {
    if let Some(dropped @ 1..) = link.session().map(|session| session.cancel_queued()) {
        desk.print_reply(&format!("Cancelled; {dropped} bytes were not sent."));
    }
}
