//! Replaces the file of `--output` once its new content is complete, and leaves it as it was otherwise.

use super::atomic_file::AtomicFile;
use super::files::PRIVATE_MODE;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

/// The new content of a regular file. Dropping it without a commit discards that content.
pub struct Replacement {
    path: PathBuf,
    content: AtomicFile,
}

impl Replacement {
    pub fn create(path: &Path) -> io::Result<Self> {
        // A link stays, and what it leads to is replaced.
        let path = path.canonicalize().unwrap_or_else(|_| path.into());
        if path.is_dir() || path.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::Error::from_raw_os_error(libc::EISDIR));
        }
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
