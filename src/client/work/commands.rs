//! What each statement sets in motion. Those that only change settings or talk to the session go to
//! `shell::execute`.

use super::errand::Errand;
use crate::client::desk::Desk;
use crate::client::event::Effect;
use crate::client::link::{Link, Reason, Setback};
use crate::exit::{Status, describe_unreadable};
use crate::script::Source;
use crate::shell::{self, Action, Mistake, Statement};
use std::io;
use std::path::PathBuf;

/// What is left to do for a statement.
pub enum Next {
    Done,
    /// The prompt stays open.
    Stay,
    AskHost,
    /// It is the script's.
    Script,
    Close(Reason),
    Cancel,
    Suspend,
    Await(Awaited),
    Errand(Errand),
}

/// An answer from the runtime that a statement needs before it is known to have worked.
pub enum Awaited {
    /// The files that settings name, with the confirmation to show then.
    Files(Vec<String>),
    /// A file to send, and whether its name is secret.
    File(PathBuf, bool),
    /// The terminal, for this shell command.
    Terminal(Vec<u8>),
    Shell,
}

/// Whether the statement has the connection for a while, so that a typed one must wait its turn.
pub fn takes_time(action: &Action) -> bool {
    matches!(action, Action::Expect(_) | Action::Sleep(_) | Action::SendFile(_) | Action::StartTls)
}

pub fn admit(link: &Link, action: &Action) -> Result<(), Mistake> {
    match (link.connection(), link.host()) {
        (Some(_), Some(host)) if matches!(action, Action::Open(_) | Action::AskHost) => {
            Err(Mistake::on_stdout(format!("?Already connected to {host}")))
        }
        // `close` also ends an outage.
        (None, host) if action.needs_connection() && !(host.is_some() && matches!(action, Action::Close)) => {
            Err(action.not_connected())
        }
        _ => Ok(()),
    }
}

pub fn start(
    desk: &mut Desk,
    link: &mut Link,
    statement: &Statement,
    source: Source,
) -> Result<Next, Mistake> {
    match &statement.action {
        Action::Open(open) => link.open(desk, open.clone()),
        Action::AskHost => return Ok(Next::AskHost),
        Action::Close => return Ok(Next::Close(Reason::Close)),
        Action::Quit => return Ok(Next::Close(Reason::Quit)),
        Action::QuitWith(status) => {
            link.status = Status::Chosen(*status);
            return Ok(Next::Close(Reason::Quit));
        }
        Action::Status => show_status(desk, link),
        Action::Print(text) => {
            link.collect(desk);
            print(desk, text);
        }
        Action::Suspend => return Ok(Next::Suspend),
        Action::Cancel => return Ok(Next::Cancel),
        Action::Shell(command) => return Ok(Next::Await(Awaited::Terminal(command.clone()))),
        Action::Unsupported(what) => {
            return Err(Mistake::on_stdout(format!("?{}.", shell::help::unsupported(what))));
        }
        Action::SendFile(path) => {
            desk.ask(Effect::OpenSide(path.into()));
            return Ok(Next::Await(Awaited::File(path.clone(), !statement.secrets.is_empty())));
        }
        Action::StartTls => return start_tls(desk, link, source),
        Action::Expect(_) | Action::Sleep(_) | Action::Wait(_) | Action::Again => return Ok(Next::Script),
        Action::Reply(..) | Action::Fail(_) | Action::Forget => return Ok(Next::Script),
        _ => return execute(desk, link, statement, source),
    }
    Ok(Next::Done)
}

fn execute(desk: &mut Desk, link: &mut Link, statement: &Statement, source: Source) -> Result<Next, Mistake> {
    let action = &statement.action;
    let mut lines = shell::execute(statement, &mut desk.settings, link.session())?;
    // What `.telnetrc` negotiates is set-up, and must not make a run with empty input wait for replies.
    let is_input = matches!(action, Action::SendText { .. }) || (action.sends() && source != Source::Rc);
    if let Some(connection) = link.connection_mut().filter(|_| is_input) {
        connection.ending.note_request(desk.now);
    }
    if matches!(action, Action::Logout) {
        link.forbid_reconnecting();
    }
    if action.is_setting() {
        // A script's settings are not news to its author, and would be mixed into the server's output.
        lines.retain(|_| source == Source::Typed);
        link.adopt_settings(desk);
        return Ok(Next::Await(Awaited::Files(lines)));
    }
    confirm(desk, &lines);
    Ok(if matches!(action, Action::Help(_)) { Next::Stay } else { Next::Done })
}

fn start_tls(desk: &Desk, link: &mut Link, source: Source) -> Result<Next, Mistake> {
    if link.connection().is_some_and(|connection| connection.description.encrypted) {
        return Err(Mistake::new("?The connection is encrypted already."));
    }
    if !(source == Source::Rc || (source == Source::Script && desk.settings.rerun)) {
        link.forbid_reconnecting();
    }
    Ok(Next::Errand(Errand::Upgrade { begun: false }))
}

fn confirm(desk: &mut Desk, lines: &[String]) {
    if !lines.is_empty() {
        desk.say(&lines.join("\n"));
    }
}

pub fn files_adopted(desk: &mut Desk, lines: &[String], outcome: Result<(), Setback>) -> Result<(), Mistake> {
    match outcome {
        Ok(()) => confirm(desk, lines),
        Err(Setback::Trace) => {}
        Err(Setback::Log(why)) => return Err(Mistake::new(format!("?{why}"))),
    }
    Ok(())
}

pub fn unreadable(path: PathBuf, secret: bool, error: &io::Error) -> Mistake {
    Mistake::new(format!("?{}", describe_unreadable(path.as_os_str(), secret, error)))
}

/// It is the script's output, so `--quiet` keeps it, and it goes where the server's does.
fn print(desk: &mut Desk, text: &[u8]) {
    match str::from_utf8(text) {
        Ok(text) if desk.machine.screen || !desk.is_attended() => desk.console.say(text),
        _ => desk.console.print(&[text, b"\n"].concat()),
    }
}

fn show_status(desk: &mut Desk, link: &Link) {
    let lines = match link.connection().zip(link.host()) {
        Some((connection, host)) => {
            let mut lines = vec![format!("Connected to {host}.")];
            lines.extend(connection.session.describe_mode());
            lines.push(desk.escape_line());
            lines.extend(connection.session.describe_options());
            lines.extend(connection.description.lines.iter().cloned());
            lines.extend(link.records.describe(desk));
            lines
        }
        None => vec!["No connection.".into(), desk.escape_line()],
    };
    confirm(desk, &lines);
}
