//! The queues of the files that are being written.

use super::event::{Effect, FileId, OutputTarget};
use crate::queue::ByteQueue;
use crate::text::excerpt;
use std::ffi::OsString;

/// The server is not read while more than this waits for one file.
const FILE_BACKLOG_LIMIT: usize = 256 * 1024;

/// What a file is for, which decides how it is opened and what a failure to write it means.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilePurpose {
    Log,
    Trace,
    /// The output of `exec`, which replaces an old file only if the run succeeds.
    Output,
    /// The input of an attached program.
    Program,
}

/// A file that is being written, with the bytes that still wait for it.
pub struct OutputFile {
    id: FileId,
    pub purpose: FilePurpose,
    pub name: OsString,
    queue: ByteQueue,
    /// Nothing more will be queued, so the file is closed once its queue is empty.
    finished: bool,
}

impl OutputFile {
    pub fn unwritten(&self) -> &[u8] {
        &self.queue
    }
}

/// All the files that are being written.
#[derive(Default)]
pub struct OutputFiles {
    open: Vec<OutputFile>,
    last_id: u64,
}

impl OutputFiles {
    pub fn add(&mut self, purpose: FilePurpose, name: OsString) -> FileId {
        self.last_id += 1;
        let id = FileId(self.last_id);
        self.open.push(OutputFile { id, purpose, name, queue: ByteQueue::default(), finished: false });
        id
    }

    fn find(&mut self, id: FileId) -> Option<&mut OutputFile> {
        self.open.iter_mut().find(|file| file.id == id)
    }

    pub fn name(&self, id: FileId) -> Option<&OsString> {
        self.open.iter().find(|file| file.id == id).map(|file| &file.name)
    }

    /// Lets `write` append to the file's queue. It does nothing for a file that has been removed.
    pub fn write(&mut self, id: FileId, write: impl FnOnce(&mut Vec<u8>)) {
        if let Some(file) = self.find(id) {
            write(file.queue.back());
        }
    }

    pub fn consume(&mut self, id: FileId, count: usize) {
        if let Some(file) = self.find(id) {
            file.queue.consume(count);
        }
    }

    /// Has the file closed once its queue is empty.
    pub fn finish(&mut self, id: FileId) {
        if let Some(file) = self.find(id) {
            file.finished = true;
        }
    }

    /// Forgets a file, and returns it with its unwritten bytes.
    pub fn remove(&mut self, id: FileId) -> Option<OutputFile> {
        self.open.iter().position(|file| file.id == id).map(|index| self.open.remove(index))
    }

    /// The effect that closes a finished file whose last byte has been written.
    pub fn poll_close(&mut self) -> Option<Effect> {
        let done = self.open.iter().find(|file| file.finished && file.queue.is_empty())?.id;
        let OutputFile { purpose, name, .. } = self.remove(done)?;
        Some(if purpose == FilePurpose::Output { Effect::Commit(done, name) } else { Effect::Close(done) })
    }

    /// The name of one open file, for a message about waiting.
    pub fn first_name(&self) -> Option<String> {
        self.open.first().map(|file| excerpt(file.name.as_encoded_bytes()))
    }

    pub fn is_backed_up(&self) -> bool {
        self.open.iter().any(|file| file.queue.len() > FILE_BACKLOG_LIMIT)
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn outputs(&self) -> impl Iterator<Item = (OutputTarget, &[u8])> {
        let waiting = self.open.iter().filter(|file| !file.queue.is_empty());
        waiting.map(|file| (OutputTarget::File(file.id), &*file.queue))
    }
}
