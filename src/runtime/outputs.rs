//! Writes what the client has for the standard streams, the terminal and files.

use super::files;
use super::replacement::Replacement;
use super::writer::NonBlockingWriter;
use crate::client::Client;
use crate::client::event::{ClientEvent, FileId, OutputTarget, WriteMode};
use mio::{Registry, Waker};
use rustix::stdio::{stderr, stdout};
use std::ffi::OsStr;
use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::sync::Arc;
use std::time::Duration;

/// How long a thread gets to write what was made for a terminal mode that is ending.
const MODE_CHANGE_FLUSH_TIMEOUT: Duration = Duration::from_millis(20);

pub struct OutputWriters {
    /// A standard stream is opened when it is first written.
    writers: Vec<(OutputTarget, NonBlockingWriter)>,
    replacements: Vec<(FileId, Replacement)>,
    terminal: Option<OwnedFd>,
    waker: Arc<Waker>,
    results: Vec<(OutputTarget, io::Result<usize>)>,
}

impl OutputWriters {
    pub fn new(terminal: Option<OwnedFd>, waker: &Arc<Waker>) -> Self {
        Self {
            writers: Vec::new(),
            replacements: Vec::new(),
            terminal,
            waker: Arc::clone(waker),
            results: Vec::new(),
        }
    }

    pub fn create(&mut self, id: FileId, name: &OsStr, writing: WriteMode) -> io::Result<()> {
        let (path, append) = (files::expand_home(name), writing == WriteMode::Append);
        let sink = if files::is_special(&path) {
            rustix::fs::access(&path, rustix::fs::Access::WRITE_OK)?;
            NonBlockingWriter::threaded(
                move || files::create_private(&path, append).map(OwnedFd::from),
                &self.waker,
            )?
        } else if writing == WriteMode::Replace {
            let draft = Replacement::create(&path)?;
            let file = draft.file().try_clone()?;
            self.replacements.push((id, draft));
            NonBlockingWriter::direct(file.into())
        } else {
            NonBlockingWriter::direct(files::create_private(&path, append)?.into())
        };
        self.add(id, sink);
        Ok(())
    }

    pub fn add(&mut self, id: FileId, sink: NonBlockingWriter) {
        self.writers.push((OutputTarget::File(id), sink));
    }

    /// A replacement is removed unless the caller keeps it.
    pub fn close(&mut self, id: FileId) -> Option<Replacement> {
        self.writers.retain(|(outlet, _)| *outlet != OutputTarget::File(id));
        self.replacements.extract_if(.., |(known, _)| *known == id).next().map(|(_, draft)| draft)
    }

    /// An event has said that there is room somewhere.
    pub fn unblock(&mut self) {
        self.writers.iter_mut().for_each(|(_, sink)| sink.blocked = false);
    }

    fn write(
        &mut self,
        outlet: OutputTarget,
        bytes: &[u8],
        patience: Duration,
        registry: &Registry,
    ) -> Option<io::Result<usize>> {
        if !self.writers.iter().any(|(known, _)| *known == outlet) {
            let fd = match outlet {
                OutputTarget::Stdout => stdout(),
                OutputTarget::Stderr => stderr(),
                OutputTarget::Terminal => self.terminal.as_ref()?.as_fd(),
                OutputTarget::File(_) => return None,
            };
            match NonBlockingWriter::shared(fd, &self.waker) {
                Ok(sink) => self.writers.push((outlet, sink)),
                Err(error) => return Some(Err(error)),
            }
        }
        self.writers.iter_mut().find(|(known, _)| *known == outlet)?.1.write(bytes, patience, registry)
    }

    /// Gives each outlet one write; returns whether any took something.
    pub fn flush(&mut self, client: &mut Client, registry: &Registry) -> bool {
        for (outlet, bytes) in client.poll_outputs() {
            if let Some(result) = self.write(outlet, bytes, Duration::ZERO, registry) {
                self.results.push((outlet, result));
            }
        }
        let moved = !self.results.is_empty();
        self.results
            .drain(..)
            .for_each(|(outlet, result)| client.handle(ClientEvent::Written(outlet, result)));
        moved
    }

    /// One try at the first `count` bytes for standard output.
    pub fn flush_first(&mut self, client: &mut Client, count: usize, registry: &Registry) {
        let waiting = client.poll_outputs().find(|(outlet, _)| *outlet == OutputTarget::Stdout && count > 0);
        let result = waiting.and_then(|(outlet, bytes)| {
            self.write(outlet, &bytes[..count.min(bytes.len())], MODE_CHANGE_FLUSH_TIMEOUT, registry)
        });
        result
            .into_iter()
            .for_each(|result| client.handle(ClientEvent::Written(OutputTarget::Stdout, result)));
    }
}
