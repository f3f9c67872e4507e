//! Carries out one statement, wherever it came from. Those that need no I/O go to `shell::execute`.

use super::client::{Client, Flow};
use super::link::{Link, Reason};
use super::logfile::LogFile;
use super::script::{Source, Wait, Waiting};
use super::{Exit, Status, cause, diagnostics, environment, files};
use crate::session::Settings;
use crate::shell::{self, Action, Mistake, Place, Response, Statement, Target, rc};
use crate::text::excerpt;
use std::ffi::OsStr;
use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;

const RC_FILE: &str = "~/.telnetrc";

pub fn unsupported(what: &str) -> String {
    format!(
        "{what} is not supported: this client has no Kerberos authentication or encryption. Use --tls for privacy"
    )
}

impl Client {
    /// Runs a line from the prompt; returns whether the prompt is done. As in the classic client, it stays
    /// after help and after a mistake.
    pub(super) fn run_line(&mut self, line: &[u8]) -> Flow<bool> {
        let outcome = match shell::parse_line(line, Place::Prompt, &environment::variable) {
            Ok(None) => Ok(true),
            Ok(Some(statement)) => {
                self.script.note_secrets(&statement);
                let stays = matches!(statement.action, Action::Help(_) | Action::AskHost);
                self.run(&statement, Source::Typed)?.map(|()| !stays)
            }
            Err(mistake) => Err(mistake),
        };
        self.collect();
        Ok(outcome.unwrap_or_else(|mistake| {
            if mistake.on_stdout && !self.settings.quiet {
                self.say(&mistake.text)
            } else {
                self.complain(&mistake.text)
            }
            false
        }))
    }

    pub(super) fn run_queued(&mut self, statement: &Statement, source: Source) -> Flow {
        let Err(mistake) = self.run(statement, source)? else { return Ok(()) };
        let message =
            statement.origin.as_ref().map_or(mistake.text.clone(), |origin| mistake.located(origin));
        if source == Source::Script || (source == Source::Typed && self.terminal.is_none()) {
            return Err(Exit::new(Status::Failure, message));
        }
        self.warn(&message);
        Ok(())
    }

    fn run(&mut self, statement: &Statement, source: Source) -> Flow<Result<(), Mistake>> {
        let action = &statement.action;
        let closes_outage = matches!(action, Action::Close) && self.visit.is_some();
        match (&mut self.link, &self.visit) {
            (Link::Up(_), Some(visit)) if matches!(action, Action::Open(_) | Action::AskHost) => {
                return Ok(Err(Mistake::on_stdout(format!("?Already connected to {}", visit.target.host))));
            }
            (Link::Up(connection), _) => connection.session.hide(&self.script.secrets),
            _ if action.needs_connection() && !closes_outage => return Ok(Err(action.not_connected())),
            _ => {}
        }
        match action {
            Action::Open(open) => self.open(open)?,
            Action::AskHost => self.ask_for_host(),
            Action::Close => self.close(Reason::Close)?,
            Action::Quit => self.quit()?,
            Action::Status => self.show_status(),
            Action::Suspend => self.suspend(true)?,
            Action::Shell(command) => return self.subshell(command),
            Action::Cancel => self.cancel(),
            Action::Unsupported(what) => {
                return Ok(Err(Mistake::on_stdout(format!("?{}.", unsupported(what)))));
            }
            // A typed command that waits takes its place behind any that is waiting already.
            Action::Expect(_) | Action::Sleep(_) | Action::SendFile(_) if self.script.waiting.is_some() => {
                self.script.push_back(statement.clone(), source);
            }
            Action::Expect(_) | Action::Sleep(_) | Action::SendFile(_) => {
                return Ok(self.start_waiting(statement, source));
            }
            Action::Reply(..) | Action::Fail(_) | Action::Forget => self.change_standing(statement),
            _ => return Ok(self.execute(statement, source)),
        }
        Ok(Ok(()))
    }

    fn execute(&mut self, statement: &Statement, source: Source) -> Result<(), Mistake> {
        let before = statement.action.is_setting().then(|| self.settings.clone());
        let lines = shell::execute(statement, &mut self.settings, self.link.session())?;
        match (before, self.link.connection()) {
            (Some(before), _) => self.adopt_or_revert(before, statement)?,
            (None, Some(connection)) if statement.action.needs_connection() => {
                connection.ending.note_input(self.now)
            }
            _ => {}
        }
        if let (Action::Logout, Some(visit)) = (&statement.action, &mut self.visit) {
            visit.logging_out = true;
        }
        // A script's settings are not news to its author, and would be mixed into the server's output.
        if !lines.is_empty() && (source == Source::Typed || !statement.action.is_setting()) {
            self.say(&lines.join("\n"));
        }
        Ok(())
    }

    fn adopt_or_revert(&mut self, before: Settings, statement: &Statement) -> Result<(), Mistake> {
        let Err(why) = self.adopt_settings() else { return Ok(()) };
        (self.settings.log, self.settings.trace_file) = (before.log, before.trace_file);
        Err(Mistake::new(if statement.secrets.is_empty() {
            format!("?{why}")
        } else {
            "?cannot open the file".into()
        }))
    }

    /// Brings files and the socket in line with the settings. A file that cannot be opened changes nothing.
    pub(super) fn adopt_settings(&mut self) -> Result<(), String> {
        diagnostics::set(self.settings.debug);
        let trace_name = self.settings.trace_file.as_ref().filter(|name| *name != "-");
        if trace_name != self.trace.as_ref().map(|trace| &trace.0) {
            let create = |name: &OsStr| match files::create_private(&files::locate(name), false) {
                Ok(file) => Ok((name.into(), file)),
                Err(error) => Err(files::describe("Cannot open", name, &error)),
            };
            self.trace = trace_name.map(|name| create(name)).transpose()?;
        }
        let Some(visit) = self.visit.as_ref().filter(|_| !self.check_only) else { return Ok(()) };
        if self.settings.log.as_ref() != visit.log.as_ref().map(|log| &log.template) {
            let log = self
                .settings
                .log
                .as_ref()
                .map(|name| LogFile::open(name, &visit.target.host, visit.port))
                .transpose()?;
            self.write_log(true);
            self.link
                .session()
                .into_iter()
                .for_each(|session| session.output().transcript = log.is_some().then(Vec::new));
            self.visit.as_mut().into_iter().zip([log]).for_each(|(visit, log)| visit.log = log);
        }
        self.link.connection().into_iter().for_each(|connection| connection.transport.retune(&self.settings));
        Ok(())
    }

    fn start_waiting(&mut self, statement: &Statement, source: Source) -> Result<(), Mistake> {
        let wait = match &statement.action {
            Action::Sleep(length) => Wait::Sleep(self.now + *length),
            Action::SendFile(path) => Wait::File(files::open(path.as_os_str()).map_err(|error| {
                let name = if statement.secrets.is_empty() {
                    excerpt(path.as_os_str().as_bytes())
                } else {
                    "the file".into()
                };
                Mistake::new(format!("?cannot read {name}: {}", cause(&error)))
            })?),
            Action::Expect(pattern) => {
                self.listen();
                let limit = self.settings.expect_timeout.filter(|limit| !limit.0.is_zero());
                Wait::Expect(pattern.clone(), limit.map(|limit| self.now + limit.0))
            }
            _ => return Ok(()),
        };
        self.script.waiting = Some(Waiting { wait, origin: origin_prefix(statement), source });
        Ok(())
    }

    fn listen(&mut self) {
        if let Some(session) = self.link.session() {
            session.output().heard.get_or_insert_default();
        }
    }

    fn change_standing(&mut self, statement: &Statement) {
        self.listen();
        let Some(watch) = self.link.connection().map(|connection| &mut connection.watch) else { return };
        match &statement.action {
            Action::Reply(pattern, answer) => {
                watch.stand(
                    pattern.clone(),
                    Response::Reply { answer: answer.clone(), secret: !statement.secrets.is_empty() },
                );
            }
            Action::Fail(pattern) => {
                let message = format!("{}the server sent {}", origin_prefix(statement), pattern.shown);
                watch.stand(pattern.clone(), Response::Fail(message));
            }
            _ => watch.forget(|_| true),
        }
    }

    fn show_status(&mut self) {
        let lines = match (&self.link, &self.visit) {
            (Link::Up(connection), Some(visit)) => {
                let mut lines = vec![format!("Connected to {}.", visit.target.host)];
                lines.extend(connection.session.describe_mode());
                lines.push(self.escape_line());
                lines.extend(connection.session.describe_options());
                lines.extend(connection.transport.describe());
                lines.extend(
                    visit.log.as_ref().map(|log| format!("Logging to {}", excerpt(log.name.as_bytes()))),
                );
                lines
            }
            _ => vec!["No connection.".into(), self.escape_line()],
        };
        self.say(&lines.join("\n"));
    }

    /// Applies the settings that `.telnetrc` has for `target`, except those given as flags. Returns its
    /// other commands, which wait for the connection, and the confirmations to show then.
    pub(super) fn apply_rc(&mut self, target: &Target, port: u16) -> (Vec<Statement>, Vec<String>) {
        let (mut later, mut confirmations) = (Vec::new(), Vec::new());
        let file = match self.settings.skip_rc {
            true => Vec::new(),
            false => files::read(RC_FILE.as_ref()).unwrap_or_else(|error| {
                if !matches!(error.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory) {
                    self.warn(&files::describe("cannot read", RC_FILE.as_ref(), &error));
                }
                Vec::new()
            }),
        };
        let before = self.settings.clone();
        for result in rc::parse(RC_FILE, &file, target, port, &environment::variable) {
            match result {
                Err(mistake) => self.warn(&mistake),
                // The time limit of `expect` keeps its place among the commands that it governs.
                Ok(statement)
                    if !statement.action.is_setting() || statement.action.sets("expect-timeout") =>
                {
                    later.push(statement)
                }
                Ok(statement) => {
                    self.script.note_secrets(&statement);
                    let lines = shell::execute(&statement, &mut self.settings, None).unwrap_or_default();
                    if !self.pinned.iter().any(|variable| statement.action.sets(variable.name)) {
                        confirmations.extend(lines);
                    }
                }
            }
        }
        self.pinned.iter().for_each(|variable| (variable.field.copy)(&mut self.settings, &before));
        later.retain(|statement| !self.pinned.iter().any(|variable| statement.action.sets(variable.name)));
        (later, confirmations)
    }
}

fn origin_prefix(statement: &Statement) -> String {
    statement.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default()
}
