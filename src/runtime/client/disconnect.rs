//! Taking a connection down, and the words and exit status for each reason.

use super::link::{LONGEST_BACK_OFF, Link};
use super::{Client, Flow};
use crate::runtime::{Exit, Status, cause};
use std::time::Instant;

const FOREIGN_CLOSE: &str = "Connection closed by foreign host.";

/// Why a connection ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reason {
    Close,
    Quit,
    InputEnded,
    OutputClosed,
    Server,
}

impl Client {
    /// Starts to close at the user's wish; input that is on its way is delivered first.
    pub(super) fn close(&mut self, reason: Reason) -> Flow {
        let Some(connection) = self.link.connection() else { return self.closed(reason) };
        connection.session.finish_text();
        connection.ending.closing = Some(reason);
        if self.terminal.is_some() {
            self.cancel_paced();
        }
        Ok(())
    }

    pub(super) fn quit(&mut self) -> Flow {
        self.close(Reason::Quit)
    }

    fn closed(&mut self, reason: Reason) -> Flow {
        self.end_visit();
        if reason == Reason::Close && !self.single_visit {
            return Ok(());
        }
        Err(Exit::silent(if self.last_open_failed { Status::Failure } else { Status::Success }))
    }

    pub(super) fn disconnect(&mut self, reason: Reason) -> Flow {
        log::debug!("disconnecting: {reason:?}");
        self.finish_session();
        let Link::Up(connection) = std::mem::replace(&mut self.link, Link::Down) else { return Ok(()) };
        let undelivered = connection.undelivered();
        let unsent = (undelivered > 0).then(|| {
            let unread = reason == Reason::Server && self.terminal.is_none() && !self.input.is_exhausted();
            let more = if unread { "at least " } else { "" };
            format!("telnet: the connection closed with input unsent: {more}{undelivered} bytes were not delivered")
        });
        let reset = connection.end.as_ref().and_then(|end| end.as_ref().err());
        let errors: Vec<_> = reset
            .map(|error| format!("telnet: {}", cause(error)))
            .into_iter()
            .chain(unsent.clone())
            .collect();
        let opened = connection.opened;
        drop(connection);
        match reason {
            Reason::OutputClosed => Err(Exit::silent(Status::Success)),
            Reason::Server | Reason::InputEnded => self.closed_by_server(errors, reason, opened),
            Reason::Close | Reason::Quit => {
                self.announce("Connection closed.");
                match unsent {
                    Some(message) if self.terminal.is_none() => {
                        return Err(Exit { status: Status::Failure, message });
                    }
                    Some(message) => self.complain(&message),
                    None => {}
                }
                self.closed(reason)
            }
        }
    }

    /// The classic client also uses these words when its input ends, and scripts look for them.
    fn closed_by_server(&mut self, mut errors: Vec<String>, reason: Reason, opened: Instant) -> Flow {
        let again = reason == Reason::Server && self.settings.reconnect && !self.input.is_exhausted();
        if let Some(visit) = self.visit.as_mut().filter(|visit| again && !visit.logging_out) {
            // A connection that was dropped at once does not show that the device is back.
            visit.back_off.take_if(|_| self.now > opened + LONGEST_BACK_OFF);
            self.script.abandon();
            errors.push(FOREIGN_CLOSE.into());
            self.rest(&errors.join("; "));
            return Ok(());
        }
        let status = if errors.is_empty() { Status::Success } else { Status::Failure };
        errors.extend((!self.settings.quiet).then(|| FOREIGN_CLOSE.into()));
        Err(Exit { status, message: errors.join("\n") })
    }
}
