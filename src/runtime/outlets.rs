//! Writes what the client has for the standard streams, the terminal and files.

use super::draft::Draft;
use super::files;
use super::sink::Sink;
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
const MODE_PATIENCE: Duration = Duration::from_millis(20);

pub struct Outlets {
    /// A standard stream is opened when it is first written.
    sinks: Vec<(OutputTarget, Sink)>,
    drafts: Vec<(FileId, Draft)>,
    terminal: Option<OwnedFd>,
    waker: Arc<Waker>,
    results: Vec<(OutputTarget, io::Result<usize>)>,
}

impl Outlets {
    pub fn new(terminal: Option<OwnedFd>, waker: &Arc<Waker>) -> Self {
        Self {
            sinks: Vec::new(),
            drafts: Vec::new(),
            terminal,
            waker: Arc::clone(waker),
            results: Vec::new(),
        }
    }

    pub fn create(&mut self, id: FileId, name: &OsStr, writing: WriteMode) -> io::Result<()> {
        let (path, append) = (files::locate(name), writing == WriteMode::Append);
        let sink = if files::is_special(&path) {
            rustix::fs::access(&path, rustix::fs::Access::WRITE_OK)?;
            Sink::threaded(move || files::create_private(&path, append).map(OwnedFd::from), &self.waker)?
        } else if writing == WriteMode::Replace {
            let (draft, file) = Draft::create(&path)?;
            self.drafts.push((id, draft));
            Sink::direct(file.into())
        } else {
            Sink::direct(files::create_private(&path, append)?.into())
        };
        self.add(id, sink);
        Ok(())
    }

    pub fn add(&mut self, id: FileId, sink: Sink) {
        self.sinks.push((OutputTarget::File(id), sink));
    }

    /// A replacement is removed unless the caller keeps it.
    pub fn close(&mut self, id: FileId) -> Option<Draft> {
        self.sinks.retain(|(outlet, _)| *outlet != OutputTarget::File(id));
        self.drafts.extract_if(.., |(known, _)| *known == id).next().map(|(_, draft)| draft)
    }

    /// An event has said that there is room somewhere.
    pub fn unblock(&mut self) {
        self.sinks.iter_mut().for_each(|(_, sink)| sink.blocked = false);
    }

    fn write(
        &mut self,
        outlet: OutputTarget,
        bytes: &[u8],
        patience: Duration,
        registry: &Registry,
    ) -> Option<io::Result<usize>> {
        if !self.sinks.iter().any(|(known, _)| *known == outlet) {
            let fd = match outlet {
                OutputTarget::Stdout => stdout(),
                OutputTarget::Stderr => stderr(),
                OutputTarget::Terminal => self.terminal.as_ref()?.as_fd(),
                OutputTarget::File(_) => return None,
            };
            match Sink::shared(fd, &self.waker) {
                Ok(sink) => self.sinks.push((outlet, sink)),
                Err(error) => return Some(Err(error)),
            }
        }
        self.sinks.iter_mut().find(|(known, _)| *known == outlet)?.1.write(bytes, patience, registry)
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
            self.write(outlet, &bytes[..count.min(bytes.len())], MODE_PATIENCE, registry)
        });
        result
            .into_iter()
            .for_each(|result| client.handle(ClientEvent::Written(OutputTarget::Stdout, result)));
    }
}
