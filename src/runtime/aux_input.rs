//! The one thing that is read besides standard input, with what stands behind it: a program, or a terminal
//! on which a password is typed.

use super::process::{self, PipedProgram};
use super::reader::NonBlockingReader;
use super::terminal::TtyPasswordPrompt;
use super::{AUX_INPUT, files};
use crate::client::Client;
use crate::client::event::{self, ClientEvent};
use mio::{Registry, Waker};
use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

pub struct AuxInput {
    pub reader: Option<NonBlockingReader>,
    pub program: Option<PipedProgram>,
    pub password_prompt: Option<TtyPasswordPrompt>,
    waker: Arc<Waker>,
}

impl AuxInput {
    pub fn new(waker: &Arc<Waker>) -> Self {
        Self { reader: None, program: None, password_prompt: None, waker: Arc::clone(waker) }
    }

    fn read_from(&mut self, fd: BorrowedFd, registry: &Registry) -> io::Result<()> {
        NonBlockingReader::shared(fd, AUX_INPUT, registry, &self.waker)
            .map(|source| self.reader = Some(source))
    }

    pub fn open(&mut self, name: &OsStr) -> io::Result<()> {
        files::check_readable(name)?;
        NonBlockingReader::open(files::expand_home(name), &self.waker)
            .map(|source| self.reader = Some(source))
    }

    pub fn ask_password(&mut self, question: &str, registry: &Registry) -> io::Result<()> {
        let unseen = TtyPasswordPrompt::ask(question)?;
        self.read_from(unseen.as_fd(), registry).map(|()| self.password_prompt = Some(unseen))
    }

    /// Takes a program that has just been started, or tells the client that it could not be.
    pub fn read_program(
        &mut self,
        started: io::Result<PipedProgram>,
        client: &mut Client,
        registry: &Registry,
    ) {
        match started.and_then(|program| self.read_from(program.output(), registry).map(|()| program)) {
            Ok(program) => self.program = Some(program),
            Err(error) => {
                client.handle(ClientEvent::Aux(event::AuxEvent::ProgramEnded(
                    Err(format!("failed: {}", process::cannot_run(&error))),
                    Vec::new(),
                )));
            }
        }
    }

    /// Tells the client if the program has ended.
    pub fn check_program(&mut self, client: &mut Client, registry: &Registry) {
        let Some(mut remains) = self.program.as_ref().and_then(PipedProgram::poll_exit) else { return };
        self.close(registry);
        client.handle(ClientEvent::Aux(event::AuxEvent::Read(&mut remains.output)));
        client.handle(ClientEvent::Aux(event::AuxEvent::ProgramEnded(remains.outcome, remains.unread)));
    }

    pub fn close(&mut self, registry: &Registry) {
        self.reader.take().into_iter().for_each(|source| source.deregister(registry));
        (self.program, self.password_prompt) = (None, None);
    }
}
