//! Settings over time: those of `.telnetrc` and `open` for one visit, and the files that settings name.

use super::Client;
use super::link::{Link, Visit};
use crate::runtime::logfile::LogFile;
use crate::runtime::{diagnostics, environment, files};
use crate::settings::Settings;
use crate::shell::{self, Open, Statement, Target, rc, variables};
use std::io::ErrorKind;
use std::os::unix::ffi::OsStringExt;

const RC_FILE: &str = "~/.telnetrc";

impl Client {
    /// Applies the settings that `.telnetrc` has for `target`, except that flags keep their values from
    /// `before`. Returns its other commands, which wait for the connection, and the confirmations to show then.
    pub(super) fn apply_rc(
        &mut self,
        target: &Target,
        port: u16,
        before: &Settings,
    ) -> (Vec<Statement>, Vec<String>) {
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
        self.pinned.iter().for_each(|variable| (variable.field.copy)(&mut self.settings, before));
        later.retain(|statement| !self.pinned.iter().any(|variable| statement.action.sets(variable.name)));
        (later, confirmations)
    }

    pub(super) fn apply_overrides(&mut self, open: &Open) {
        let settings = &mut self.settings;
        for (variable, value) in &open.overrides {
            _ = (variable.field.read)(settings, value);
        }
        settings.tls |= open.target.tls;
        if let Some(user) = &open.target.user {
            settings.user = Some(user.into());
        }
        if settings.autologin || settings.user.is_some() {
            let given = settings.user.clone().map(OsStringExt::into_vec);
            let defined = || settings.environment.get(b"USER").map(<[u8]>::to_vec);
            if let Some(name) = given.or_else(defined).or_else(environment::login_name) {
                settings.environment.define(b"USER", &name, true);
            }
        }
    }

    /// Takes back this host's settings, except those that the user has changed since.
    pub(super) fn end_visit(&mut self) {
        self.link = Link::Down;
        let Some(Visit { before, applied, .. }) = self.visit.take() else { return };
        for field in variables::VARIABLES.iter().map(|variable| &variable.field) {
            if (field.show)(&self.settings) == (field.show)(&applied) {
                (field.copy)(&mut self.settings, &before);
            }
        }
        self.settings.environment.revert(&applied.environment, &before.environment);
    }

    /// As in the classic client, a file that cannot be opened is reported and traces go on as before.
    fn adopt_trace_file(&mut self) {
        let current = self.trace.as_ref().map(|trace| trace.0.clone());
        match self.settings.trace_file.clone().filter(|name| name != "-") {
            wanted if wanted == current => {}
            None => self.trace = None,
            Some(name) => match files::create_private(&files::locate(&name), false) {
                Ok(file) => self.trace = Some((name, file)),
                Err(error) => {
                    self.settings.trace_file = current;
                    self.warn(&self.script.conceal(&files::describe("Cannot open", &name, &error)));
                }
            },
        }
    }

    /// Brings files and the socket in line with the settings. It fails if the log cannot be opened.
    pub(super) fn adopt_settings(&mut self) -> Result<(), String> {
        diagnostics::set(self.settings.debug);
        self.adopt_trace_file();
        let Some(visit) = self.visit.as_ref().filter(|_| !self.check_only) else { return Ok(()) };
        if self.settings.log.as_ref() != visit.log.as_ref().map(|log| &log.template) {
            let log = self
                .settings
                .log
                .as_ref()
                .map(|name| LogFile::open(name, &visit.target.host, visit.port))
                .transpose()?;
            self.write_log(true);
            if let Some(session) = self.link.session() {
                session.output().transcript = log.is_some().then(Vec::new);
            }
            if let Some(visit) = &mut self.visit {
                visit.log = log;
            }
        }
        if let Some(connection) = self.link.connection() {
            connection.transport.retune(&self.settings);
        }
        Ok(())
    }
}
