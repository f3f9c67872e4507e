//! The `telnet> ` prompt: reads one command line at a time, and decides when to return to the connection.
//!
//! Plain typing is echoed here, exactly as the classic client's terminal would, for the sake of tools that
//! match its output. The first editing key hands the line to rustyline.

use super::{Client, Flow};
use crate::protocol::linemode::slc::Function;
use crate::runtime::readline::Readline;
use crate::runtime::terminal::Mode;
use crate::runtime::{Exit, Status, environment};
use crate::shell::commands::LINE_LIMIT;
use crate::text::{BS, CR, DEL, LF, is_utf8_continuation};
use rustyline::error::ReadlineError;
use std::sync::Arc;
use std::time::Instant;

const COMMAND_LABEL: &str = "telnet> ";
const HOST_LABEL: &str = "(to) ";
const HISTORY_LINES: usize = 100;

#[derive(Default)]
pub struct Prompt {
    /// It asks for the arguments of `open`.
    asks_host: bool,
    /// Redirected input is repeated after the label, as the classic client does after the escape character.
    repeats: bool,
    /// Its line is being run, so there is nothing to draw again.
    submitted: bool,
    line: Vec<u8>,
    readline: Option<Readline>,
}

enum Outcome {
    Pending,
    Line(Vec<u8>),
    Interrupted,
    Ended,
}

impl Prompt {
    fn label(&self) -> &'static str {
        if self.asks_host { HOST_LABEL } else { COMMAND_LABEL }
    }

    pub fn deadline(&self, keys_wait: bool) -> Option<Instant> {
        self.readline.as_ref()?.resume_at.filter(|_| keys_wait)
    }

    pub fn is_editing(&self) -> bool {
        self.readline.is_some()
    }
}

impl Client {
    /// Opens the prompt over a connection.
    pub(super) fn escape_to_prompt(&mut self) {
        self.break_line();
        self.show_prompt(Prompt { repeats: true, ..Prompt::default() });
    }

    pub(super) fn ask_for_host(&mut self) {
        self.show_prompt(Prompt { asks_host: true, ..Prompt::default() });
    }

    pub(super) fn show_prompt(&mut self, prompt: Prompt) {
        self.tell(prompt.label());
        self.prompt = Some(prompt);
    }

    /// Draws the prompt again, after a suspend.
    pub(super) fn redraw_prompt(&mut self) {
        match &self.prompt {
            // Typing a space and erasing it makes rustyline draw its line.
            Some(prompt) if prompt.is_editing() => self.input.pending.prepend(&[b' ', BS]),
            Some(prompt) if self.terminal.is_some() && !prompt.submitted => {
                self.tell(&format!("{}{}", prompt.label(), String::from_utf8_lossy(&prompt.line)))
            }
            _ => {}
        }
    }

    /// Feeds waiting input to the prompt; returns whether anything happened.
    pub(super) fn serve_prompt(&mut self) -> Flow<bool> {
        let waiting = self.input.pending.len();
        let outcome = match &self.prompt {
            None => Outcome::Pending,
            Some(_) if self.terminal.is_none() => self.read_redirected_line(),
            Some(prompt) if prompt.is_editing() => self.read_edited_line()?,
            Some(_) => self.read_typed_line()?,
        };
        match outcome {
            Outcome::Pending => return Ok(self.input.pending.len() != waiting),
            Outcome::Line(line) => self.submit(line)?,
            Outcome::Interrupted if self.visit.is_none() => {
                return Err(Exit::silent(Status::Signal(libc::SIGINT)));
            }
            Outcome::Interrupted => self.close_prompt(),
            Outcome::Ended => {
                self.close_prompt();
                self.quit()?;
            }
        }
        Ok(true)
    }

    fn submit(&mut self, line: Vec<u8>) -> Flow {
        let asks_host = self.prompt.as_ref().is_some_and(|prompt| prompt.asks_host);
        let line =
            if asks_host && !line.trim_ascii().is_empty() { [b"open ", &line[..]].concat() } else { line };
        if self.terminal.is_some() && (1..4096).contains(&line.len()) {
            self.history.drain(..(self.history.len() + 1).saturating_sub(HISTORY_LINES));
            self.history.push(String::from_utf8_lossy(&line).into());
        }
        self.prompt = Some(Prompt { submitted: true, ..Prompt::default() });
        if self.run_line(&line)? {
            self.close_prompt();
        } else if self.prompt.as_ref().is_some_and(|prompt| prompt.submitted) {
            self.show_prompt(Prompt::default());
        }
        Ok(())
    }

    /// Without a connection, the loop opens a new prompt when it has nothing else to do.
    fn close_prompt(&mut self) {
        self.prompt = None;
        self.script.restart_wait(self.now);
        if let Some(session) = self.link.session() {
            session.return_to_screen();
        }
    }

    fn read_redirected_line(&mut self) -> Outcome {
        let Some(prompt) = &mut self.prompt else { return Outcome::Pending };
        let end = memchr::memchr2(CR, LF, &self.input.pending);
        let text = &self.input.pending[..end.unwrap_or(self.input.pending.len())];
        // One byte over the limit is enough for the parser to refuse the line.
        prompt.line.extend(text.iter().take(LINE_LIMIT + 1 - prompt.line.len()));
        let length = text.len();
        self.input.pending.consume(length);
        match end {
            Some(_) => self.input.take_line_end(),
            None if !self.input.ended => return Outcome::Pending,
            None if prompt.line.is_empty() => {
                self.tell("\n");
                return Outcome::Ended;
            }
            None => {}
        }
        let line = std::mem::take(&mut prompt.line);
        if prompt.repeats {
            self.tell(&format!("{}\n", crate::text::excerpt(&line)));
        }
        Outcome::Line(line)
    }

    fn read_typed_line(&mut self) -> Flow<Outcome> {
        let keys = self.terminal_keys;
        while let (Some(&key), Some(prompt)) = (self.input.pending.first(), &mut self.prompt) {
            let is = |function| keys[function] == Some(key);
            if key == CR || key == LF {
                let line = std::mem::take(&mut prompt.line);
                self.input.take_line_end();
                self.tell("\n");
                return Ok(Outcome::Line(line));
            }
            let ends = is(Function::Ip) || (is(Function::Eof) && prompt.line.is_empty());
            // People press the escape key twice; to rustyline that would be the start of a search.
            let edits = key.is_ascii_control() && !is(Function::Susp) && self.settings.escape != Some(key);
            if edits && !ends && self.start_readline()? {
                return self.read_edited_line();
            }
            self.input.pending.consume(1);
            if ends {
                self.tell("\n");
                return Ok(if is(Function::Ip) { Outcome::Interrupted } else { Outcome::Ended });
            } else if is(Function::Susp) {
                self.suspend(true)?;
            } else {
                self.type_plainly(key, is(Function::Ec) || key == BS || key == DEL, is(Function::El));
            }
        }
        Ok(Outcome::Pending)
    }

    /// What a terminal driver would do with the key; erasing comes here only when rustyline cannot run.
    fn type_plainly(&mut self, key: u8, erases: bool, kills: bool) {
        let Some(Prompt { line, .. }) = &mut self.prompt else { return };
        let mut echo = Vec::new();
        if erases || kills {
            while let Some(byte) = line.pop() {
                if !is_utf8_continuation(byte) {
                    echo.extend([BS, b' ', BS]);
                    if !kills {
                        break;
                    }
                }
            }
        } else if (!key.is_ascii_control() || key == b'\t') && line.len() <= LINE_LIMIT {
            line.push(key);
            echo.push(key);
        }
        self.tell_bytes(&echo);
    }

    /// Returns whether rustyline has taken over.
    fn start_readline(&mut self) -> Flow<bool> {
        if !self.console.is_terminal || !environment::terminal_is_ansi() {
            return Ok(false);
        }
        self.drain()?;
        self.set_terminal(Mode::RawInput)?;
        if let (Some(prompt), Some(terminal)) = (&mut self.prompt, &self.terminal) {
            let typed = String::from_utf8_lossy(&prompt.line).into();
            let started = Readline::start(
                prompt.label(),
                typed,
                self.history.clone(),
                terminal,
                Arc::clone(&self.waker),
            );
            prompt.readline =
                started.inspect_err(|error| log::debug!("no editing at the prompt: {error}")).ok();
        }
        Ok(self.prompt.as_ref().is_some_and(Prompt::is_editing))
    }

    fn read_edited_line(&mut self) -> Flow<Outcome> {
        let keys = self.terminal_keys;
        let Some(Prompt { readline: Some(readline), .. }) = &mut self.prompt else {
            return Ok(Outcome::Pending);
        };
        let Some(result) = readline.result() else {
            let pending = &mut self.input.pending;
            match pending.iter().position(|&key| Some(key) == keys[Function::Susp]) {
                Some(0) => {
                    pending.consume(1);
                    self.suspend(true)?;
                }
                suspend => {
                    let available = suspend.unwrap_or(pending.len());
                    readline.feed(pending, available, &[keys[Function::Ip], keys[Function::Abort]], self.now);
                }
            }
            return Ok(Outcome::Pending);
        };
        self.prompt = self.prompt.take().map(|prompt| Prompt { readline: None, ..prompt });
        Ok(match result {
            Ok(line) => Outcome::Line(line.into_bytes()),
            Err(ReadlineError::Eof) => Outcome::Ended,
            Err(ReadlineError::Interrupted) => Outcome::Interrupted,
            Err(error) => {
                self.warn(&format!("cannot read the command: {error}"));
                Outcome::Line(Vec::new())
            }
        })
    }
}
