//! Where standard input goes at the moment: to the prompt, to the session, or nowhere yet.

use super::disconnect::Reason;
use super::link::Link;
use super::{Client, Flow};
use crate::protocol::linemode::slc::Function;
use crate::runtime::{Exit, Status, cause};
use crate::session::Request;

/// Redirected input is not read while this much of it waits for the server.
pub const REDIRECTED_BACKLOG: usize = 64 * 1024;
/// A terminal is read for much longer, so that the escape key works behind a large paste.
const TERMINAL_BACKLOG: usize = 16 << 20;

impl Client {
    /// Reads and handles input; returns whether there was any.
    pub(super) fn serve_input(&mut self) -> Flow<bool> {
        let retrying = self.visit.as_ref().is_some_and(|visit| visit.retrying);
        let (backlog, paced, closing) = match &self.link {
            Link::Up(connection) => (
                connection.session.backlog(),
                connection.session.paced_backlog(),
                connection.ending.closing.is_some(),
            ),
            Link::Dialling(_) if !retrying => return Ok(false),
            _ => (0, 0, false),
        };
        let wanted = match self.terminal {
            Some(_) => {
                !self.background && backlog + self.input.pending.len() + self.held.len() < TERMINAL_BACKLOG
            }
            // A script goes first, and a command waits for the paced text before it.
            None if !self.script.is_idle() || (self.prompt.is_some() && paced > 0) => return Ok(false),
            None if backlog >= REDIRECTED_BACKLOG => return Ok(false),
            None => self.input.pending.is_empty(),
        };
        if closing {
            return Ok(false);
        }
        let read = wanted && self.read_input()?;
        let handled = match &self.link {
            _ if self.prompt.is_some() => self.serve_prompt()?,
            _ if retrying => self.serve_outage()?,
            _ if !self.script.is_idle() => self.serve_script_keys()?,
            Link::Up(_) => self.serve_session()?,
            _ => false,
        };
        Ok(read || handled)
    }

    fn read_input(&mut self) -> Flow<bool> {
        let read = self.input.read(self.now);
        let read = read.map_err(|error| {
            Exit::new(Status::Failure, format!("cannot read standard input: {}", cause(&error)))
        })?;
        if self.input.ended && self.terminal.is_some() {
            return Err(Exit::new(Status::Failure, "the terminal has gone"));
        }
        Ok(read)
    }

    fn serve_session(&mut self) -> Flow<bool> {
        if !self.held.is_empty() {
            self.input.pending.prepend(&std::mem::take(&mut self.held));
        }
        let Some(connection) = self.link.connection().filter(|_| !self.input.pending.is_empty()) else {
            return Ok(false);
        };
        let (taken, request) = connection.session.handle_input(&self.input.pending);
        connection.ending.note_input(self.now);
        self.input.pending.consume(taken);
        match request {
            Some(Request::Prompt) => self.escape_to_prompt(),
            Some(Request::Suspend) => self.suspend(true)?,
            Some(Request::Close) => {
                self.break_line();
                self.close(Reason::Close)?;
            }
            Some(Request::Quit) => self.quit()?,
            None => {}
        }
        Ok(true)
    }

    /// Takes the keys before the first interrupt, suspend or escape key, and that key.
    fn take_until_special(&mut self) -> (Vec<u8>, Option<u8>) {
        let special =
            [self.terminal_keys[Function::Ip], self.terminal_keys[Function::Susp], self.settings.escape];
        let pending = &mut self.input.pending;
        let at = pending.iter().position(|&key| special.contains(&Some(key)));
        let taken = (pending[..at.unwrap_or(pending.len())].to_vec(), at.map(|at| pending[at]));
        pending.consume(at.map_or(pending.len(), |at| at + 1));
        taken
    }

    /// Keys typed while a script runs wait for its end.
    fn serve_script_keys(&mut self) -> Flow<bool> {
        let (keys, special) = self.take_until_special();
        self.held.extend(keys);
        match special {
            None => return Ok(false),
            key if key == self.settings.escape => self.escape_to_prompt(),
            key if key == self.terminal_keys[Function::Susp] => self.suspend(true)?,
            Some(_) => self.interrupt_script()?,
        }
        Ok(true)
    }

    /// While reconnecting, keys are dropped, since the device will not be where they were meant for.
    /// Redirected input waits instead.
    fn serve_outage(&mut self) -> Flow<bool> {
        if self.terminal.is_none() {
            if self.input.is_exhausted() && self.visit.as_ref().is_some_and(|visit| visit.was_connected) {
                return self.quit().map(|()| true);
            }
            if self.input.pending.is_empty() || self.input.pending.first().copied() != self.settings.escape {
                return Ok(false);
            }
        }
        self.held.clear();
        match self.take_until_special().1 {
            None => return Ok(false),
            key if key == self.settings.escape => self.escape_to_prompt(),
            key if key == self.terminal_keys[Function::Susp] => self.suspend(true)?,
            Some(_) => self.quit()?,
        }
        Ok(true)
    }
}
