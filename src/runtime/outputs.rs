//! Writes what the client has for the standard streams, the terminal and files.

use super::destination::{Destination, folder_of};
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
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// How long a writer's thread gets for the output that was made for a terminal mode that is ending. It is
/// short, because the change must not wait for a stuck terminal.
const MODE_CHANGE_FLUSH_TIMEOUT: Duration = Duration::from_millis(20);

/// A regular file that is being written.
struct FileClaim {
    id: FileId,
    path: PathBuf,
    /// It gets its content from a [`Replacement`].
    replaces: bool,
}

/// A writer for each output that is open.
pub struct OutputWriters {
    /// A standard stream is opened when it is first written.
    writers: Vec<(OutputTarget, NonBlockingWriter)>,
    replacements: Vec<(FileId, Replacement)>,
    claims: Vec<FileClaim>,
    terminal: Option<OwnedFd>,
    waker: Arc<Waker>,
    /// The results of one flush, which the client can take only after it has lent us its queues.
    results: Vec<(OutputTarget, io::Result<usize>)>,
}

impl OutputWriters {
    pub fn new(terminal: Option<OwnedFd>, waker: &Arc<Waker>) -> Self {
        Self {
            writers: Vec::new(),
            replacements: Vec::new(),
            claims: Vec::new(),
            terminal,
            waker: Arc::clone(waker),
            results: Vec::new(),
        }
    }

    /// Opens a file that the user has named. `mode` applies only if it is a regular file.
    pub fn create(&mut self, id: FileId, name: &OsStr, mode: WriteMode) -> io::Result<()> {
        let destination = Destination::find(name)?;
        if let Destination::File(path) = &destination {
            self.claim(id, path, mode)?;
        }
        let writer = match destination {
            Destination::Stream(stream) => stream.open(&self.waker)?,
            Destination::File(path) if mode == WriteMode::Replace => {
                let replacement = Replacement::create(path)?;
                let file = replacement.file().try_clone()?;
                self.replacements.push((id, replacement));
                NonBlockingWriter::direct(file.into())
            }
            Destination::File(path) => {
                let append = mode == WriteMode::Append;
                log::debug!(
                    "{} {}",
                    if append { "appending to" } else { "emptying and writing" },
                    path.display()
                );
                NonBlockingWriter::direct(files::create_private(&path, append)?.into())
            }
        };
        self.add(id, writer);
        Ok(())
    }

    /// Notes that `path` is being written, unless replacing it would destroy another of the run's files.
    fn claim(&mut self, id: FileId, path: &Path, mode: WriteMode) -> io::Result<()> {
        let folder = folder_of(path).canonicalize().unwrap_or_default();
        let (path, replaces) =
            (folder.join(path.file_name().unwrap_or_default()), mode == WriteMode::Replace);
        self.claims
            .retain(|claim| self.writers.iter().any(|(target, _)| *target == OutputTarget::File(claim.id)));
        if self.claims.iter().any(|claim| claim.path == path && claim.replaces != replaces) {
            return Err(io::Error::other("the output would replace the log or the trace; name another file"));
        }
        self.claims.push(FileClaim { id, path, replaces });
        Ok(())
    }

    pub fn add(&mut self, id: FileId, writer: NonBlockingWriter) {
        self.writers.push((OutputTarget::File(id), writer));
    }

    /// Closes a file. If it is to replace another, that happens only if the caller commits the result.
    pub fn close(&mut self, id: FileId) -> Option<Replacement> {
        self.writers.retain(|(target, _)| *target != OutputTarget::File(id));
        self.replacements.extract_if(.., |(known, _)| *known == id).next().map(|(_, replacement)| replacement)
    }

    /// Lets every writer try again, because the event for room does not say which output has it.
    pub fn unblock(&mut self) {
        for (_, writer) in &mut self.writers {
            writer.blocked = false;
        }
    }

    fn write(
        &mut self,
        target: OutputTarget,
        bytes: &[u8],
        timeout: Duration,
        registry: &Registry,
    ) -> Option<io::Result<usize>> {
        if !self.writers.iter().any(|(known, _)| *known == target) {
            let fd = match target {
                OutputTarget::Stdout => stdout(),
                OutputTarget::Stderr => stderr(),
                OutputTarget::Terminal => self.terminal.as_ref()?.as_fd(),
                OutputTarget::File(_) => return None,
            };
            match NonBlockingWriter::shared(fd, &self.waker) {
                Ok(writer) => self.writers.push((target, writer)),
                Err(error) => return Some(Err(error)),
            }
        }
        self.writers.iter_mut().find(|(known, _)| *known == target)?.1.write(bytes, timeout, registry)
    }

    /// Gives each output one write; returns whether any of them had a result.
    pub fn flush(&mut self, client: &mut Client, registry: &Registry) -> bool {
        for (target, bytes) in client.poll_outputs() {
            if let Some(result) = self.write(target, bytes, Duration::ZERO, registry) {
                self.results.push((target, result));
            }
        }
        let moved = !self.results.is_empty();
        self.results
            .drain(..)
            .for_each(|(target, result)| client.handle(ClientEvent::Written(target, result)));
        moved
    }

    /// Makes one try at writing the first `count` bytes that are queued for standard output.
    pub fn flush_first(&mut self, client: &mut Client, count: usize, registry: &Registry) {
        let waiting = client.poll_outputs().find(|(target, _)| *target == OutputTarget::Stdout && count > 0);
        let result = waiting.and_then(|(target, bytes)| {
            self.write(target, &bytes[..count.min(bytes.len())], MODE_CHANGE_FLUSH_TIMEOUT, registry)
        });
        if let Some(result) = result {
            client.handle(ClientEvent::Written(OutputTarget::Stdout, result));
        }
    }
}
