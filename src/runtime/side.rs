//! The one thing that is read besides standard input, with what stands behind it: a program, or a terminal
//! on which a password is typed.

use super::children::{self, Program};
use super::source::Source;
use super::terminal::Unseen;
use super::{SIDE, files};
use crate::client::Client;
use crate::client::event::{self, ClientEvent};
use mio::{Registry, Waker};
use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

pub struct Side {
    pub source: Option<Source>,
    pub program: Option<Program>,
    pub unseen: Option<Unseen>,
    waker: Arc<Waker>,
}

impl Side {
    pub fn new(waker: &Arc<Waker>) -> Self {
        Self { source: None, program: None, unseen: None, waker: Arc::clone(waker) }
    }

    fn read_from(&mut self, fd: BorrowedFd, registry: &Registry) -> io::Result<()> {
        Source::shared(fd, SIDE, registry, &self.waker).map(|source| self.source = Some(source))
    }

    pub fn open(&mut self, name: &OsStr) -> io::Result<()> {
        files::check_readable(name)?;
        Source::open(files::locate(name), &self.waker).map(|source| self.source = Some(source))
    }

    pub fn ask(&mut self, question: &str, registry: &Registry) -> io::Result<()> {
        let unseen = Unseen::ask(question)?;
        self.read_from(unseen.as_fd(), registry).map(|()| self.unseen = Some(unseen))
    }

    /// Takes a program that has just been started, or tells the client that it could not be.
    pub fn adopt(&mut self, started: io::Result<Program>, client: &mut Client, registry: &Registry) {
        match started.and_then(|program| self.read_from(program.output(), registry).map(|()| program)) {
            Ok(program) => self.program = Some(program),
            Err(error) => {
                client.handle(ClientEvent::Aux(event::AuxEvent::ProgramEnded(
                    Err(format!("failed: {}", children::cannot_run(&error))),
                    Vec::new(),
                )));
            }
        }
    }

    /// After a SIGCHLD.
    pub fn check_program(&mut self, client: &mut Client, registry: &Registry) {
        let Some(mut remains) = self.program.as_mut().and_then(Program::poll_exit) else { return };
        self.close(registry);
        client.handle(ClientEvent::Aux(event::AuxEvent::Read(&mut remains.output)));
        client.handle(ClientEvent::Aux(event::AuxEvent::ProgramEnded(remains.outcome, remains.unread)));
    }

    pub fn close(&mut self, registry: &Registry) {
        self.source.take().into_iter().for_each(|source| source.release(registry));
        (self.program, self.unseen) = (None, None);
    }
}
