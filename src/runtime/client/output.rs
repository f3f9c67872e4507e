//! Where each kind of text goes: the server's data, our replies, banners, errors, traces and the log.

use super::disconnect::Reason;
use super::{Client, Flow};
use crate::runtime::console::write_error;
use crate::runtime::{Exit, Status, cause, files};
use crate::session::Notice;
use std::io::{ErrorKind, Write};

impl Client {
    /// A line about the connection, for standard output, which `--quiet` leaves out.
    pub(super) fn announce(&mut self, line: &str) {
        if !self.settings.quiet {
            self.console.print(format!("{line}\n").as_bytes());
        }
    }

    /// The prompt's side of the dialogue: for the terminal if the user has one, or else like `announce`.
    pub(super) fn tell_bytes(&mut self, text: &[u8]) {
        match &mut self.terminal {
            Some(terminal) if !self.console.is_terminal => terminal.write(text),
            None if self.settings.quiet => {}
            _ => self.console.print(text),
        }
    }

    pub(super) fn tell(&mut self, text: &str) {
        self.tell_bytes(text.as_bytes());
    }

    /// Lines in answer to a command, which start on a fresh line if the server's output is on the screen.
    pub(super) fn say(&mut self, lines: &str) {
        if !self.settings.quiet || self.terminal.is_some() {
            self.interject(&format!("{lines}\n"), Self::tell);
        }
    }

    /// Lines for standard error.
    pub(super) fn complain(&mut self, lines: &str) {
        let text = format!("{lines}\n");
        if self.console.shares_terminal_with_errors() {
            self.interject(&text, |client, text| client.console.print(text.as_bytes()));
        } else {
            // A failure here is met again by the loop's own flush.
            _ = self.console.try_flush();
            write_error(&text);
        }
    }

    pub(super) fn warn(&mut self, why: &str) {
        self.complain(&format!("telnet: {why}"));
    }

    fn interject(&mut self, text: &str, directly: fn(&mut Self, &str)) {
        match self.link.session().filter(|_| self.prompt.is_none()) {
            Some(session) => session.show(text),
            None => directly(self, text),
        }
        self.collect_screen();
    }

    /// Returns whether the session had anything for the screen.
    fn collect_screen(&mut self) -> bool {
        let Some(output) = self.link.session().map(|session| session.output()) else { return false };
        let any = !output.screen.is_empty() || !output.echo.is_empty();
        if let Some(terminal) = self.terminal.as_mut().filter(|_| !output.echo.is_empty()) {
            terminal.write(&output.echo);
        }
        output.echo.clear();
        self.console.queue.append(&mut output.screen);
        any
    }

    /// Takes everything that the session has produced for the user.
    pub(super) fn collect(&mut self) {
        self.collect_screen();
        self.write_log(false);
        let Some(session) = self.link.session() else { return };
        let (trace, notices) = (session.poll_trace(), session.poll_notices());
        if !trace.is_empty() {
            self.write_trace(&trace);
        }
        for notice in notices {
            match notice {
                Notice::Info(text) => self.say(&text),
                Notice::Warning(text) => self.warn(&text),
            }
        }
    }

    fn write_trace(&mut self, text: &str) {
        match &mut self.trace {
            Some((name, file)) => {
                if let Err(error) = file.write_all(text.as_bytes()) {
                    let why = files::describe("stopped tracing: cannot write", name, &error);
                    (self.trace, self.settings.trace_file, self.settings.tracing) = Default::default();
                    if let Some(session) = self.link.session() {
                        session.configure(&self.settings);
                    }
                    self.warn(&why);
                }
            }
            // The user asked for the trace, but it must stay out of the data.
            None if self.settings.quiet => self.complain(text.trim_end()),
            None => self.say(text.trim_end()),
        }
    }

    /// Adds the new text to the log; `last` also writes a line that has not ended.
    pub(super) fn write_log(&mut self, last: bool) {
        let (Some(session), Some(visit)) = (self.link.session(), &mut self.visit) else { return };
        let (Some(text), Some(log)) = (&mut session.output().transcript, &mut visit.log) else { return };
        let outcome =
            if last || !text.is_empty() { log.write(text, self.settings.log_format, last) } else { Ok(()) };
        text.clear();
        if let Err(why) = outcome {
            (session.output().transcript, visit.log, self.settings.log) = (None, None, None);
            self.warn(&why);
        }
    }

    /// Frees the screen for the prompt or another program; returns whether that took a new line.
    pub(super) fn leave_screen(&mut self) -> bool {
        self.collect();
        if let Some(session) = self.link.session() {
            session.leave_screen();
        }
        self.collect_screen()
    }

    /// Frees the screen with exactly one line end, as the classic client does at an escape.
    pub(super) fn break_line(&mut self) {
        if !self.leave_screen() {
            self.tell("\n");
        }
    }

    /// Takes the session's last output.
    pub(super) fn finish_session(&mut self) {
        self.collect();
        if let Some(session) = self.link.session() {
            session.finish();
        }
        self.collect_screen();
        self.write_log(true);
    }

    /// Writes what standard output takes; returns whether that was anything.
    pub(super) fn flush(&mut self) -> Flow<bool> {
        if self.link.session().is_some_and(|session| session.is_output_stopped()) {
            return Ok(false);
        }
        match self.console.flush(self.poll.registry()) {
            Ok(progress) => Ok(progress),
            // The reader has what it wanted, as with `| head`.
            Err(error) if error.kind() == ErrorKind::BrokenPipe => match self.link.connection() {
                Some(connection) => {
                    connection.ending.closing = Some(Reason::OutputClosed);
                    Ok(true)
                }
                None => Err(Exit::silent(Status::Success)),
            },
            Err(error) => {
                Err(Exit::new(Status::Failure, format!("cannot write to standard output: {}", cause(&error))))
            }
        }
    }

    /// Waits until all output is written, still obeying signals and `--timeout`.
    pub(super) fn drain(&mut self) -> Flow {
        while !self.console.queue.is_empty() {
            if !self.flush()? {
                self.wait(None)?;
                self.handle_signals(false)?;
            }
        }
        Ok(())
    }
}
