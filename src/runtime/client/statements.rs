//! Carries out one statement, wherever it came from. Those that need no I/O go to `shell::execute`.

use super::disconnect::Reason;
use super::link::Link;
use super::script::{Source, Wait, Waiting};
use super::{Client, Flow};
use crate::runtime::{Exit, Status, environment, files};
use crate::script::Response;
use crate::settings::Seconds;
use crate::shell::{self, Action, Mistake, Place, Statement};
use crate::text::excerpt;
use std::os::unix::ffi::OsStrExt;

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
                return Ok(Err(Mistake::on_stdout(format!("?{}.", shell::help::unsupported(what)))));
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
        let log_before = self.settings.log.clone();
        let lines = shell::execute(statement, &mut self.settings, self.link.session())?;
        // What `.telnetrc` negotiates is set-up, and must not make a run with empty input wait for replies.
        let is_input = match statement.action {
            Action::SendText { .. } => true,
            ref action => action.needs_connection() && source != Source::Rc,
        };
        if let Some(connection) = self.link.connection().filter(|_| is_input) {
            connection.ending.note_input(self.now);
        }
        if statement.action.is_setting() {
            let trace_file = self.settings.trace_file.clone().filter(|name| name != "-");
            if let Err(why) = self.adopt_settings() {
                self.settings.log = log_before;
                return Err(Mistake::new(format!("?{}", self.script.conceal(&why))));
            }
            // That failure has been reported, and there is nothing to confirm.
            if trace_file.is_some() && trace_file != self.settings.trace_file {
                return Ok(());
            }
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

    fn start_waiting(&mut self, statement: &Statement, source: Source) -> Result<(), Mistake> {
        let wait = match &statement.action {
            Action::Sleep(length) => Wait::Sleep(self.now + *length),
            Action::SendFile(path) => Wait::File(files::open(path.as_os_str()).map_err(|error| {
                let why = files::describe_unreadable(path.as_os_str(), !statement.secrets.is_empty(), &error);
                Mistake::new(format!("?{why}"))
            })?),
            Action::Expect(pattern) => {
                self.listen();
                Wait::Expect(
                    pattern.clone(),
                    self.settings.expect_timeout.and_then(Seconds::nonzero),
                    self.now,
                )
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
}

fn origin_prefix(statement: &Statement) -> String {
    statement.origin.as_ref().map(|origin| format!("{origin}: ")).unwrap_or_default()
}
