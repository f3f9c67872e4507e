//! A file that takes the place of another only when it is whole.

use super::files;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

/// It is removed when dropped, unless it has been kept.
pub struct AtomicFile {
    file: File,
    path: PathBuf,
    target: PathBuf,
}

impl AtomicFile {
    /// Also returns the file to write.
    pub fn create(target: &Path) -> io::Result<(Self, File)> {
        // A link stays, and what it leads to is replaced.
        let target = target.canonicalize().unwrap_or_else(|_| target.into());
        if target.is_dir() || target.as_os_str().as_encoded_bytes().ends_with(b"/") {
            return Err(io::Error::from_raw_os_error(libc::EISDIR));
        }
        let mut attempt = 0;
        loop {
            let path = target.with_file_name(format!(".telnet-{}-{attempt}.part", std::process::id()));
            match files::open_private(File::options().write(true).create_new(true), &path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists && attempt < 1000 => attempt += 1,
                opened => {
                    let draft = Self { file: opened?, path, target };
                    return draft.file.try_clone().map(|file| (draft, file));
                }
            }
        }
    }

    pub fn commit(self) -> io::Result<()> {
        // Otherwise a crash could leave the new name without the new content.
        self.file.sync_data()?;
        std::fs::rename(&self.path, &self.target)
    }
}

impl Drop for AtomicFile {
    fn drop(&mut self) {
        _ = std::fs::remove_file(&self.path);
    }
}
