//! What has the connection's data for a while, in place of the keyboard and the script.

use super::attach::AttachedProgram;
use super::sendfile::FileSender;
use super::transfer::ActiveTransfer;
use crate::client::connection::{Connection, ConnectionManager};
use crate::client::context::ClientContext;
use crate::client::event::{AuxEvent, Effect, Redial};
use std::time::Instant;

/// Nothing more is read for the server while this much waits for it.
pub const SEND_BACKLOG_LIMIT: usize = 64 * 1024;

/// Who has the connection's data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum StreamOwner {
    Keyboard,
    Script,
    /// The TLS handshake of `starttls`.
    Handshake,
    Transfer,
    Program,
}

pub enum StreamTask {
    SendFile(FileSender),
    /// `starttls`, which begins when what was said in clear text has left.
    StartTls {
        begun: bool,
    },
    Transfer(ActiveTransfer),
    Program(AttachedProgram),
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

    pub fn deadline(&self) -> Option<Instant> {
        match self {
            Self::Transfer(moving) => moving.transfer.poll_deadline(),
            Self::Program(attached) => attached.deadline(),
            _ => None,
        }
    }

    pub fn handle_aux(&mut self, desk: &mut ClientContext, connection: &mut Connection, news: AuxEvent) {
        let session = &mut connection.session;
        match (self, news) {
            (Self::SendFile(file), AuxEvent::Read(bytes)) => file.handle_read(desk, session, bytes),
            (Self::SendFile(file), AuxEvent::Ended(outcome)) => {
                return file.handle_read_ended(desk, session, outcome);
            }
            (Self::Program(_), AuxEvent::Read(bytes)) if !bytes.is_empty() => session.send_passthrough(bytes),
            (Self::Program(it), AuxEvent::ProgramEnded(outcome, unread)) => {
                return it.handle_ended(desk, session, outcome, unread);
            }
            _ => return,
        }
        connection.ending.note_request(desk.now);
    }

    /// Goes as far as it can; returns how it ended once it has, with the server's text that followed it.
    pub fn advance(
        &mut self,
        desk: &mut ClientContext,
        link: &mut ConnectionManager,
    ) -> Option<(Result<(), String>, Vec<u8>)> {
        let (columns, connection) = (link.window.0, link.connection_mut()?);
        let outcome = match self {
            Self::SendFile(file) => file.poll_outcome(),
            Self::StartTls { begun: true } => connection.redial.is_none().then_some(Ok(())),
            Self::StartTls { begun } => {
                connection.session.finish_text();
                if connection.session.has_pending_work() && !connection.blocks_commands(desk.now) {
                    return Some((
                        Err("the server holds back our text, so TLS was not started".into()),
                        Vec::new(),
                    ));
                }
                *begun =
                    !connection.session.has_pending_work() && connection.session.poll_transmit().is_none();
                if *begun {
                    link.dial(desk, Some(Redial::StartTls));
                }
                None
            }
            Self::Transfer(moving) => {
                let (outcome, text) = moving.advance(desk, connection, columns)?;
                connection.session.end_passthrough(&text);
                return Some((outcome, text));
            }
            Self::Program(attached) => attached.advance(desk, connection),
        };
        outcome.map(|outcome| (outcome, Vec::new()))
    }

    /// Ctrl-C; returns whether it has a way of its own to end.
    pub fn interrupt(&mut self, desk: &mut ClientContext, connection: &mut Connection) -> bool {
        match self {
            Self::Transfer(moving) => moving.interrupt(desk, &mut connection.session),
            Self::Program(attached) => attached.interrupt(desk),
            _ => return false,
        }
        true
    }

    /// Stops it for good; returns what that leaves undone, if anything.
    pub fn abandon(self, desk: &mut ClientContext, link: &mut ConnectionManager) -> Option<&'static str> {
        Some(match self {
            Self::SendFile(_) => {
                desk.request(Effect::CloseAux);
                "the rest of the file was not sent"
            }
            Self::StartTls { .. } => "TLS was not started",
            Self::Transfer(moving) => {
                moving.abandon(desk, link.session());
                "the transfer was not finished"
            }
            Self::Program(attached) if attached.has_ended() => return None,
            Self::Program(attached) => {
                link.session().into_iter().for_each(|session| session.end_passthrough(&[]));
                attached.abandon(desk);
                "the attached program was ended"
            }
        })
    }
}
