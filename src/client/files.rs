//! The files that are being written, each with what still waits for it.

use super::event::{Effect, FileId, OutputTarget};
use crate::queue::ByteQueue;
use crate::text::excerpt;
use std::ffi::OsString;

/// More than this for one file stops the reading of the server.
const FILE_BACKLOG_LIMIT: usize = 256 * 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilePurpose {
    Log,
    Trace,
    /// What `exec` prints, which replaces a file only if all goes well.
    Output,
    /// The input of an attached program.
    Program,
}

pub struct OutputFile {
    id: FileId,
    pub purpose: FilePurpose,
    pub name: OsString,
    queue: ByteQueue,
    /// It is closed once its queue is empty.
    finished: bool,
}

impl OutputFile {
    pub fn unwritten(&self) -> &[u8] {
        &self.queue
    }
}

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

    /// Lets `write` append to the file, unless that has failed.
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

    /// Nothing more will be written.
    pub fn finish(&mut self, id: FileId) {
        if let Some(file) = self.find(id) {
            file.finished = true;
        }
    }

    /// Gives up on a file, with what waits for it.
    pub fn remove(&mut self, id: FileId) -> Option<OutputFile> {
        self.open.iter().position(|file| file.id == id).map(|index| self.open.remove(index))
    }

    /// Closes a file that has had its last byte.
    pub fn poll_close(&mut self) -> Option<Effect> {
        let done = self.open.iter().find(|file| file.finished && file.queue.is_empty())?.id;
        let OutputFile { purpose, name, .. } = self.remove(done)?;
        Some(if purpose == FilePurpose::Output { Effect::Commit(done, name) } else { Effect::Close(done) })
    }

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
