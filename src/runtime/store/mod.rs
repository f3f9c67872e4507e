//! The files of uploads and downloads. Only regular files are opened, so no call waits for another process.
//!
//! A download is written under a hidden name of its own, and gets the final one only when it is whole. Both
//! steps fail if the name exists, even as a dangling link, so nothing is overwritten or followed.

use super::files::{expand_home, file_error};
use crate::transfer::{FileReply, FileRequest, UploadMetadata};
use std::ffi::{OsStr, OsString};
use std::fs::{self, File, OpenOptions};
use std::io::{self, ErrorKind, Write};
use std::os::fd::IntoRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

/// How many numbered names are tried when one is taken.
const MAX_NUMBERED_NAMES: u32 = 10_000;
/// The part of the final name that the hidden one repeats.
const HIDDEN_STEM: usize = 200;

#[derive(Default)]
pub struct TransferStore {
    reading: Option<(PathBuf, File)>,
    folder: PathBuf,
    writing: Option<PartialDownload>,
}

struct PartialDownload {
    file: File,
    hidden: Hidden,
    path: PathBuf,
    may_rename: bool,
}

/// A name that is removed when dropped.
struct Hidden(PathBuf);

impl Drop for Hidden {
    fn drop(&mut self) {
        _ = fs::remove_file(&self.0);
    }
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
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let hidden = path.with_file_name(format!(".{}.part", &name[..name.floor_char_boundary(HIDDEN_STEM)]));
        let (hidden, file) = with_free_name(&hidden, MAX_NUMBERED_NAMES, |path| create_new(path, mode))?;
        self.writing = Some(PartialDownload { file, hidden: Hidden(hidden), path, may_rename });
        Ok(FileReply::Done)
    }

    fn write(&mut self, bytes: &[u8]) -> io::Result<FileReply> {
        self.writing.as_mut().ok_or(ErrorKind::NotFound)?.file.write_all(bytes)?;
        Ok(FileReply::Done)
    }

    fn finish(&mut self, modified: Option<u64>) -> io::Result<FileReply> {
        let PartialDownload { file, hidden, path, may_rename } =
            self.writing.take().ok_or(ErrorKind::NotFound)?;
        if let Some(time) = modified.and_then(|seconds| UNIX_EPOCH.checked_add(Duration::from_secs(seconds)))
        {
            // The data matters more than a time that the file system cannot hold.
            _ = file.set_modified(time);
        }
        close(file)?;
        let names = if may_rename { MAX_NUMBERED_NAMES } else { 1 };
        let (path, ()) = with_free_name(&path, names, |path| publish(&hidden.0, path))?;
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
        // As in /proc. It would be sent as an empty file.
        return Err(io::Error::other("its size is not known; copy it to a regular file first"));
    }
    // Without the set-user-ID bit and its like, which `rz` would apply.
    let mode = status.mode() & !0o7000;
    Ok(FileReply::Metadata(UploadMetadata {
        size: status.len(),
        modified: status.mtime().try_into().unwrap_or(0),
        mode,
    }))
}

fn create_new(path: &Path, mode: u32) -> io::Result<File> {
    OpenOptions::new().write(true).create_new(true).mode(mode).open(path)
}

/// Tries `path`, `path.1`, `path.2` and so on, for as long as they exist.
fn with_free_name<T>(
    path: &Path,
    names: u32,
    take: impl Fn(&Path) -> io::Result<T>,
) -> io::Result<(PathBuf, T)> {
    for number in 0..names {
        let suffix = if number == 0 { String::new() } else { format!(".{number}") };
        let path = PathBuf::from(OsString::from_iter([path.as_os_str(), OsStr::new(&suffix)]));
        match take(&path) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            result => return Ok((path, result?)),
        }
    }
    Err(io::Error::from_raw_os_error(libc::EEXIST))
}

/// Gives a file a name that nothing has. `rename` alone would replace what is there.
fn publish(hidden: &Path, path: &Path) -> io::Result<()> {
    match fs::hard_link(hidden, path) {
        Err(error) if error.kind() != ErrorKind::AlreadyExists => {
            // FAT and some network file systems have no links, so there the name is claimed first.
            let claim = create_new(path, 0o600).map(|_| Hidden(path.into()))?;
            fs::rename(hidden, path).map(|()| std::mem::forget(claim))
        }
        result => result,
    }
}

/// NFS reports a full disk only now, and dropping the file would hide that.
fn close(file: File) -> io::Result<()> {
    // SAFETY: the descriptor is open, and `into_raw_fd` has given up the only other claim to it.
    match unsafe { libc::close(file.into_raw_fd()) } {
        0 => Ok(()),
        _ => Err(io::Error::last_os_error()),
    }
}

#[cfg(test)]
mod tests;
