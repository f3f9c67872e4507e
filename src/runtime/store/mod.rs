//! The files of uploads and downloads. Only regular files are opened, so no call waits for another process.
//!
//! A download is written under a hidden name of its own, and gets the final one only when it is whole. Both
//! steps fail if the name exists, even as a dangling link, so nothing is overwritten or followed.

use super::atomic_file::AtomicFile;
use super::files::{expand_home, file_error};
use crate::transfer::{FileReply, FileRequest, UploadMetadata};

use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};

use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

/// How many numbered names are tried when one is taken.
const MAX_NUMBERED_NAMES: u32 = 10_000;

/// Carries out the `FileRequest`s of one transfer at a time.
#[derive(Default)]
pub struct TransferStore {
    reading: Option<(PathBuf, File)>,
    folder: PathBuf,
    writing: Option<PartialDownload>,
}

struct PartialDownload {
    file: AtomicFile,
    path: PathBuf,
    /// If `path` is taken, the file becomes `path.1`, `path.2` and so on.
    may_rename: bool,
}

impl TransferStore {
    pub fn perform(&mut self, request: FileRequest) -> FileReply {
        let written = self.writing.as_ref().map_or_else(PathBuf::new, |download| download.path.clone());
        let (result, failure, path) = match request {
            FileRequest::Inspect(path) => (inspect(&path), "cannot read", path),
            FileRequest::Read { path, offset, length } => {
                (self.read(&path, offset, length), "cannot read", path)
            }
            FileRequest::UseFolder(folder) => (self.use_folder(&folder), "cannot download into", folder),
            FileRequest::Create { name, mode } => {
                (self.create_in_folder(&name, mode), "cannot create", self.folder.join(name))
            }
            FileRequest::CreateAt(path) => (self.create_at(&path), "cannot create", path),
            FileRequest::Write(bytes) => (self.write(&bytes), "cannot write", written),
            FileRequest::Finish { modified } => (self.finish(modified), "cannot write", written),
            FileRequest::Discard => {
                self.writing = None;
                return FileReply::Done;
            }
        };
        result.unwrap_or_else(|error| FileReply::Failed(file_error(failure, path.as_os_str(), &error)))
    }

    fn read(&mut self, path: &Path, offset: u64, length: usize) -> io::Result<FileReply> {
        let file = match &mut self.reading {
            Some((open, file)) if open == path => file,
            other => &other.insert((path.into(), open_regular(path)?)).1,
        };
        let mut bytes = vec![0; length];
        match file.read_exact_at(&mut bytes, offset) {
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => {
                Err(io::Error::other("it has become shorter"))
            }
            result => result.map(|()| FileReply::Data(bytes)),
        }
    }

    fn use_folder(&mut self, folder: &Path) -> io::Result<FileReply> {
        self.folder = expand_home(folder.as_os_str());
        if !fs::metadata(&self.folder)?.is_dir() {
            return Err(io::Error::from_raw_os_error(libc::ENOTDIR));
        }
        rustix::fs::access(&self.folder, rustix::fs::Access::WRITE_OK)?;
        Ok(FileReply::Done)
    }

    fn create_in_folder(&mut self, name: &str, mode: Option<u32>) -> io::Result<FileReply> {
        if Path::new(name).file_name() != Some(name.as_ref()) {
            return Err(io::Error::other("the name leads out of the folder"));
        }
        // The sender can keep a file private, but can give it no right that the umask would not.
        self.create(self.folder.join(name), mode.map_or(0o666, |mode| mode & 0o666 | 0o600), true)
    }

    fn create_at(&mut self, path: &Path) -> io::Result<FileReply> {
        let path = expand_home(path.as_os_str());
        match fs::symlink_metadata(&path) {
            Ok(_) => Err(io::Error::other("it exists, and a download never overwrites; give another name")),
            Err(error) if error.kind() != ErrorKind::NotFound => Err(error),
            Err(error) if path.file_name().is_none() || path.as_os_str().as_bytes().ends_with(b"/") => {
                Err(error)
            }
            Err(_) => self.create(path, 0o666, false),
        }
    }

    fn create(&mut self, path: PathBuf, mode: u32, may_rename: bool) -> io::Result<FileReply> {
        self.writing = Some(PartialDownload { file: AtomicFile::create(&path, mode)?, path, may_rename });
        Ok(FileReply::Done)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<FileReply> {
        self.writing.as_ref().ok_or(ErrorKind::NotFound)?.file.file().write_all(bytes)?;
        Ok(FileReply::Done)
    }

    fn finish(&mut self, modified: Option<u64>) -> io::Result<FileReply> {
        let PartialDownload { file, path, may_rename } = self.writing.take().ok_or(ErrorKind::NotFound)?;
        if let Some(time) = modified.and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)))
        {
            // The data matters more than a time that the file system cannot hold.
            _ = file.file().set_modified(time);
        }

        let names = if may_rename { MAX_NUMBERED_NAMES } else { 1 };
        let path = file.commit_new((0..names).map(|number| numbered(&path, number)))?;
        Ok(FileReply::Saved(path.file_name().unwrap_or_default().to_string_lossy().into()))
    }
}

fn open_regular(path: &Path) -> io::Result<File> {
    let path = expand_home(path.as_os_str());
    match fs::metadata(&path)? {
        status if status.is_dir() => Err(io::Error::from_raw_os_error(libc::EISDIR)),
        status if !status.is_file() => {
            Err(io::Error::other("it is not a regular file; copy it to one first"))
        }
        _ => OpenOptions::new().read(true).custom_flags(libc::O_NONBLOCK).open(path),
    }
}

fn inspect(path: &Path) -> io::Result<FileReply> {
    let file = open_regular(path)?;
    let status = file.metadata()?;
    if status.len() == 0 && file.read_at(&mut [0], 0)? > 0 {
        // A file in /proc has content but no size, and would be sent as an empty file.
        return Err(io::Error::other("its size is not known; copy it to a regular file first"));
    }
    // The set-user-ID, set-group-ID and sticky bits are left out, since `rz` would apply them.
    let mode = status.mode() & !0o7000;
    Ok(FileReply::Metadata(UploadMetadata {
        size: status.len(),
        modified: status.mtime().try_into().unwrap_or(0),
        mode,
    }))
}

/// `path` itself for 0, and otherwise `path.1`, `path.2` and so on.
fn numbered(path: &Path, number: u32) -> PathBuf {
    let mut name = path.as_os_str().to_owned();
    if number > 0 {
        name.push(format!(".{number}"));
    }
    name.into()
}

#[cfg(test)]
mod tests;
