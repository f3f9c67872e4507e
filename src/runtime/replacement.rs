//! Replaces the file of `--output` once its new content is complete, and leaves it as it was otherwise.

use super::atomic_file::AtomicFile;
use super::files::PRIVATE_MODE;
use std::fs::File;
use std::io;
use std::path::PathBuf;

/// The new content of a regular file. Dropping it without a commit discards that content.
pub struct Replacement {
    path: PathBuf,
    content: AtomicFile,
}

impl Replacement {
    /// `path` must not end in a link.
    pub fn create(path: PathBuf) -> io::Result<Self> {
        Ok(Self { content: AtomicFile::create(&path, PRIVATE_MODE)?, path })
    }

    /// The file to which the new content is written.
    pub fn file(&self) -> &File {
        self.content.file()
    }

    pub fn commit(self) -> io::Result<()> {
        self.content.commit(&self.path)
    }
}
