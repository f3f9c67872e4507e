//! The files that are being written, each with what still waits for it.

use super::event::{Effect, FileId, Outlet};
use crate::queue::Queue;
use crate::text::excerpt;
use std::ffi::OsString;

/// More than this for one file stops the reading of the server.
const BACKLOG: usize = 256 * 1024;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Log,
    Trace,
    /// What `exec` prints, which replaces a file only if all goes well.
    Output,
    /// The input of an attached program.
    Program,
}

pub struct File {
    id: FileId,
    pub purpose: Purpose,
    pub name: OsString,
    queue: Queue,
    /// It is closed once its queue is empty.
    finished: bool,
}

impl File {
    pub fn waiting(&self) -> &[u8] {
        &self.queue
    }
}

#[derive(Default)]
pub struct Files {
    open: Vec<File>,
    count: u64,
}

impl Files {
    pub fn add(&mut self, purpose: Purpose, name: OsString) -> FileId {
        self.count += 1;
        let id = FileId(self.count);
        self.open.push(File { id, purpose, name, queue: Queue::default(), finished: false });
        id
    }

    fn find(&mut self, id: FileId) -> Option<&mut File> {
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
    pub fn remove(&mut self, id: FileId) -> Option<File> {
        self.open.iter().position(|file| file.id == id).map(|index| self.open.remove(index))
    }

    /// Closes a file that has had its last byte.
    pub fn poll_close(&mut self) -> Option<Effect> {
        let done = self.open.iter().find(|file| file.finished && file.queue.is_empty())?.id;
        let File { purpose, name, .. } = self.remove(done)?;
        Some(if purpose == Purpose::Output { Effect::Keep(done, name) } else { Effect::Close(done) })
    }

    pub fn first_name(&self) -> Option<String> {
        self.open.first().map(|file| excerpt(file.name.as_encoded_bytes()))
    }

    pub fn is_behind(&self) -> bool {
        self.open.iter().any(|file| file.queue.len() > BACKLOG)
    }

    pub fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    pub fn outputs(&self) -> impl Iterator<Item = (Outlet, &[u8])> {
        let waiting = self.open.iter().filter(|file| !file.queue.is_empty());
        waiting.map(|file| (Outlet::File(file.id), &*file.queue))
    }
}
