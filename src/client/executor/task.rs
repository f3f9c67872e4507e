//! Stream tasks: the statements that take over the connection's data for a while.

use super::attach::AttachedProgram;
use super::sendfile::FileSender;
use super::transfer::ActiveTransfer;
use crate::client::connection::{Connection, ConnectionManager};
use crate::client::context::ClientContext;
use crate::client::event::{AuxEvent, Effect, Redial};
use crate::clock::{PausableClock, TimeBase};
use std::time::Instant;

/// Input and files are not read while this much waits to be sent.
pub const SEND_BACKLOG_LIMIT: usize = 64 * 1024;

/// Who sends on the connection at the moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StreamOwner {
    Keyboard,
    Script,
    /// The TLS handshake of `starttls`.
    Handshake,
    Transfer,
    Program,
}

/// A running `sendfile`, `starttls`, `upload`, `download` or `attach`.
pub enum StreamTask {
    SendFile(FileSender),
    /// `starttls`, whose handshake is `begun` once all clear text has been sent.
    StartTls {
        begun: bool,
    },
    Transfer(ActiveTransfer),
    Program(AttachedProgram),
}

/// How a [`StreamTask`] has ended.
pub struct TaskEnd {
    pub outcome: Result<(), String>,
    /// What the server sent behind a transfer, which may offer the next one.
    pub text_after: Vec<u8>,
}

impl From<Result<(), String>> for TaskEnd {
    fn from(outcome: Result<(), String>) -> Self {
        Self { outcome, text_after: Vec::new() }
    }
}

impl StreamTask {
    pub fn owner(&self) -> StreamOwner {
        match self {
            Self::SendFile(_) => StreamOwner::Script,
            Self::StartTls { .. } => StreamOwner::Handshake,
            Self::Transfer(_) => StreamOwner::Transfer,
            Self::Program(_) => StreamOwner::Program,
        }
    }

    pub fn wants_aux(&self, connection: &Connection) -> bool {
        let has_room = connection.session.backlog() < SEND_BACKLOG_LIMIT && !connection.ending.is_closing();
        has_room && matches!(self, Self::SendFile(_) | Self::Program(_))
    }

    pub fn deadline(&self, clock: &PausableClock) -> Option<Instant> {
        match self {
            Self::Transfer(transfer) => {
                clock.real_deadline(TimeBase::Reading, transfer.transfer.poll_deadline())
            }
            Self::Program(attached) => attached.deadline(),
            _ => None,
        }
    }

    pub fn handle_aux(&mut self, cx: &mut ClientContext, connection: &mut Connection, event: AuxEvent) {
        let session = &mut connection.session;
        match (self, event) {
            (Self::SendFile(file), AuxEvent::Read(bytes)) => file.handle_read(cx, session, bytes),
            (Self::SendFile(file), AuxEvent::Ended(outcome)) => {
                return file.handle_read_ended(cx, session, outcome);
            }
            (Self::Program(_), AuxEvent::Read(bytes)) if !bytes.is_empty() => session.send_passthrough(bytes),
            (Self::Program(it), AuxEvent::ProgramEnded { outcome, unread }) => {
                return it.handle_ended(cx, session, outcome, unread);
            }
            _ => return,
        }
        connection.ending.note_request(cx.now());
    }

    /// Does what the task can do now; returns how it ended once it has.
    pub fn advance(&mut self, cx: &mut ClientContext, manager: &mut ConnectionManager) -> Option<TaskEnd> {
        let (columns, connection) = (manager.window.0, manager.connection_mut()?);
        let outcome = match self {
            Self::SendFile(file) => file.poll_outcome(),
            Self::StartTls { begun: true } => connection.redial.is_none().then_some(Ok(())),
            Self::StartTls { begun } => {
                connection.session.finish_text();
                if connection.session.has_pending_work() && !connection.blocks_commands(cx.now()) {
                    return Some(Err("the server holds back our text, so TLS was not started".into()).into());
                }
                *begun =
                    !connection.session.has_pending_work() && connection.session.poll_transmit().is_none();
                if *begun {
                    manager.dial(cx, Some(Redial::StartTls));
                }
                None
            }
            Self::Transfer(transfer) => {
                let (outcome, text) = transfer.advance(cx, connection, columns)?;
                connection.session.end_passthrough(&text);
                return Some(TaskEnd { outcome, text_after: text });
            }
            Self::Program(attached) => attached.advance(cx, connection),
        };
        outcome.map(TaskEnd::from)
    }

    /// Passes Ctrl-C to a task that ends itself in an orderly way; returns whether this is such a task.
    pub fn interrupt(&mut self, cx: &mut ClientContext, connection: &mut Connection) -> bool {
        match self {
            Self::Transfer(transfer) => transfer.interrupt(cx, &mut connection.session),
            Self::Program(attached) => attached.interrupt(cx),
            _ => return false,
        }
        true
    }

    /// Stops the task at once; returns the words for what that leaves undone, if anything.
    pub fn abandon(self, cx: &mut ClientContext, manager: &mut ConnectionManager) -> Option<&'static str> {
        Some(match self {
            Self::SendFile(_) => {
                cx.request(Effect::CloseAux);
                "the rest of the file was not sent"
            }
            Self::StartTls { .. } => "TLS was not started",
            Self::Transfer(transfer) => {
                transfer.abandon(cx, manager.session());
                "the transfer was not finished"
            }
            Self::Program(attached) if attached.has_ended() => return None,
            Self::Program(attached) => {
                if let Some(session) = manager.session() {
                    session.end_passthrough(&[]);
                }
                attached.abandon(cx);
                "the attached program was ended"
            }
        })
    }
}
