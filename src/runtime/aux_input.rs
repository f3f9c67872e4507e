//! The one input that can be read besides standard input: a file, a program's output, or a typed password.

use super::password_prompt::TtyPasswordPrompt;
use super::process::{self, PipedProgram};
use super::reader::NonBlockingReader;
use super::{AUX_INPUT, files};
use crate::client::Client;
use crate::client::event::{AuxEvent, ClientEvent};
use mio::{Registry, Waker};
use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, BorrowedFd};
use std::sync::Arc;

/// The reader of the auxiliary input, and the program or prompt that feeds it.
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
            .map(|reader| self.reader = Some(reader))
    }

    pub fn open(&mut self, name: &OsStr) -> io::Result<()> {
        files::check_readable(name)?;
        NonBlockingReader::open(files::expand_home(name), &self.waker)
            .map(|reader| self.reader = Some(reader))
    }

    pub fn ask_password(&mut self, question: &str, registry: &Registry) -> io::Result<()> {
        let prompt = TtyPasswordPrompt::ask(question)?;
        self.read_from(prompt.as_fd(), registry).map(|()| self.password_prompt = Some(prompt))
    }

    /// Reads from a program that has just been started, or tells the client why it could not be.
    pub fn read_program(
        &mut self,
        started: io::Result<PipedProgram>,
        client: &mut Client,
        registry: &Registry,
    ) {
        match started.and_then(|program| self.read_from(program.output(), registry).map(|()| program)) {
            Ok(program) => self.program = Some(program),
            Err(error) => {
                client.handle(ClientEvent::Aux(AuxEvent::ProgramEnded {
                    outcome: Err(format!("failed: {}", process::cannot_run(&error))),
                    unread: Vec::new(),
                }));
            }
        }
    }

    /// Tells the client if the program has ended.
    pub fn check_program(&mut self, client: &mut Client, registry: &Registry) {
        let Some(mut exit) = self.program.as_ref().and_then(PipedProgram::poll_exit) else { return };
        self.close(registry);
        client.handle(ClientEvent::Aux(AuxEvent::Read(&mut exit.output)));
        client
            .handle(ClientEvent::Aux(AuxEvent::ProgramEnded { outcome: exit.outcome, unread: exit.unread }));
    }

    /// Stops reading, ends the program, and restores the terminal after a password.
    pub fn close(&mut self, registry: &Registry) {
        if let Some(reader) = self.reader.take() {
            reader.deregister(registry);
        }
        (self.program, self.password_prompt) = (None, None);
    }
}
