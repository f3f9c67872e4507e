//! Finds out what a name leads to before we write to it. Only a regular file that is named as such may be
//! truncated, replaced or made private; everything else is written through.

use super::files;
use super::writer::NonBlockingWriter;
use mio::Waker;
use rustix::fs::OFlags;
use rustix::io::{Errno, FdFlags};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, BorrowedFd, OwnedFd, RawFd};
use std::os::unix::fs::{FileTypeExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// Linux's own limit on the links in one name.
const MAX_LINKS: usize = 40;
/// The folders that list this process's descriptors.
const OWN_DESCRIPTOR_FOLDERS: [&str; 3] = ["/dev/fd", "/proc/self/fd", "/proc/thread-self/fd"];

/// Where the bytes go that are written to a name.
pub enum Destination {
    /// A regular file, which need not exist yet. The path does not end in a link.
    File(PathBuf),
    Stream(StreamDestination),
}

/// A destination that is written through.
pub enum StreamDestination {
    /// One of this process's descriptors, named as in /dev/stdout or /dev/fd/3.
    Descriptor(RawFd),
    /// A device, a FIFO, or another process's descriptor, as in /proc/1/fd/1.
    Special(PathBuf),
}

impl Destination {
    /// Follows the links of `name`, also to a file that does not exist yet, and opens nothing.
    pub fn find(name: &OsStr) -> io::Result<Self> {
        let mut path = files::expand_home(name);
        // The system follows the links first, so that it can refuse a stranger's link in a folder such as
        // /tmp.
        let file_type = match path.metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound => None,
            status => Some(status?.file_type()),
        };
        for _ in 0..MAX_LINKS {
            if let Some(descriptor) = as_descriptor(&path) {
                return Ok(Self::Stream(descriptor));
            }
            let Ok(target) = path.read_link() else { break };
            path = folder_of(&path).join(target);
        }
        match file_type {
            Some(file_type) if file_type.is_dir() => Err(Errno::ISDIR.into()),
            Some(file_type) if !file_type.is_file() => Ok(Self::Stream(StreamDestination::Special(path))),
            _ if names_a_folder(&path) => Err(Errno::ISDIR.into()),
            _ if path.as_os_str().is_empty() => Err(Errno::NOENT.into()),
            _ => Ok(Self::File(path)),
        }
    }
}

impl StreamDestination {
    /// Opens the stream now, so that a failure shows before any command is sent.
    pub fn open(self, waker: &Arc<Waker>) -> io::Result<NonBlockingWriter> {
        match self {
            // Opening the name again would give a position of its own, and overwrite what others write there.
            Self::Descriptor(number) => {
                log::debug!("writing through descriptor {number}");
                NonBlockingWriter::shared(inherited_descriptor(number)?.as_fd(), waker)
            }
            Self::Special(path) => {
                log::debug!("writing through {}, which is a device, a FIFO or a descriptor", path.display());
                open_special(path, waker)
            }
        }
    }
}

/// The folder that holds the last part of `path`.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn names_a_folder(path: &Path) -> bool {
    ["/", "/.", "/.."].iter().any(|end| path.as_os_str().as_encoded_bytes().ends_with(end.as_bytes()))
}

/// Recognises a number in a folder that lists a process's descriptors.
fn as_descriptor(path: &Path) -> Option<StreamDestination> {
    let number = path.file_name()?.to_str()?.parse().ok().filter(|&number| number >= 0)?;
    let folder = folder_of(path).canonicalize().ok()?;
    if OWN_DESCRIPTOR_FOLDERS.iter().any(|own| Path::new(own).canonicalize().is_ok_and(|own| own == folder)) {
        Some(StreamDestination::Descriptor(number))
    } else {
        (folder.starts_with("/proc") && folder.ends_with("fd"))
            .then(|| StreamDestination::Special(path.into()))
    }
}

/// Copies a writable descriptor that our parent gave us. Those that we opened, such as the server's socket,
/// are told apart by their close-on-exec flag.
fn inherited_descriptor(number: RawFd) -> io::Result<OwnedFd> {
    // SAFETY: the flags are read first, which fails for a number that is not open. An inherited descriptor is
    // never closed.
    let fd = unsafe { BorrowedFd::borrow_raw(number) };
    let is_inherited = rustix::io::fcntl_getfd(fd).is_ok_and(|flags| !flags.contains(FdFlags::CLOEXEC));
    if is_inherited && rustix::fs::fcntl_getfl(fd)?.intersects(OFlags::WRONLY | OFlags::RDWR) {
        fd.try_clone_to_owned()
    } else {
        Err(io::Error::other(format!("descriptor {number} is not open for writing")))
    }
}

fn open_special(path: PathBuf, waker: &Arc<Waker>) -> io::Result<NonBlockingWriter> {
    let file_type = path.metadata()?.file_type();
    let open = move |flags| {
        let mut options = File::options();
        options.write(true).append(file_type.is_file()).custom_flags(libc::O_NOCTTY | flags);
        options.open(&path).map(OwnedFd::from)
    };
    match open(libc::O_NONBLOCK) {
        // The FIFO has no reader yet, so the writer's thread waits for one.
        Err(error) if file_type.is_fifo() && error.raw_os_error() == Some(libc::ENXIO) => {
            NonBlockingWriter::threaded(move || open(0), waker)
        }
        Err(_) if file_type.is_socket() => Err(io::Error::other("it is a socket; name a file or a FIFO")),
        opened => opened.and_then(|fd| NonBlockingWriter::threaded(|| Ok(fd), waker)),
    }
}
