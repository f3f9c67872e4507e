//! What has the connection's data for a while, in place of the keyboard and the script.

use super::sendfile::SendFile;
use crate::client::desk::Desk;
use crate::client::event::{Detour, Effect};
use crate::client::link::{Connection, Link};
use std::io;

/// Nothing more is read for the server while this much waits for it.
pub const BACKLOG: usize = 64 * 1024;

/// Who has the connection's data.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Owner {
    Keyboard,
    Script,
    /// The TLS handshake of `starttls`.
    Handshake,
}

pub enum Errand {
    File(SendFile),
    /// `starttls`, which begins when what was said in clear text has left.
    Upgrade {
        begun: bool,
    },
}

impl Errand {
    pub fn owner(&self) -> Owner {
        match self {
            Self::File(_) => Owner::Script,
            Self::Upgrade { .. } => Owner::Handshake,
        }
    }

    pub fn wants_side(&self, connection: &Connection) -> bool {
        match self {
            Self::File(_) => connection.session.backlog() < BACKLOG && !connection.ending.is_closing(),
            Self::Upgrade { .. } => false,
        }
    }

    pub fn handle_read(&mut self, desk: &Desk, connection: &mut Connection, bytes: &mut Vec<u8>) {
        match self {
            Self::File(file) => file.handle_read(desk, connection, bytes),
            Self::Upgrade { .. } => {}
        }
    }

    pub fn handle_read_ended(
        &mut self,
        desk: &mut Desk,
        connection: &mut Connection,
        outcome: io::Result<()>,
    ) {
        desk.ask(Effect::CloseSide);
        match self {
            Self::File(file) => file.handle_read_ended(desk, connection, outcome),
            Self::Upgrade { .. } => {}
        }
    }

    /// Goes as far as it can; returns how it ended, once it has.
    pub fn advance(&mut self, desk: &mut Desk, link: &mut Link) -> Option<Result<(), String>> {
        match self {
            Self::File(file) => file.poll_outcome(),
            Self::Upgrade { begun: true } => link.detour().is_none().then_some(Ok(())),
            Self::Upgrade { begun } => {
                let session = link.session()?;
                session.finish_text();
                *begun = !session.is_waiting() && session.poll_transmit().is_none();
                if *begun {
                    link.dial(desk, Some(Detour::StartTls));
                }
                None
            }
        }
    }

    /// Stops it for good; returns what that leaves undone.
    pub fn abandon(self, desk: &mut Desk) -> &'static str {
        match self {
            Self::File(_) => {
                desk.ask(Effect::CloseSide);
                "the rest of the file was not sent"
            }
            Self::Upgrade { .. } => "TLS was not started",
        }
    }
}
