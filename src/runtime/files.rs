//! Files that the user names.

use super::cause;
use crate::text::excerpt;
use std::ffi::OsStr;
use std::fs::{File, OpenOptions, Permissions};
use std::io::{self, Read};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

/// The largest `.telnetrc`, script or certificate file.
const SIZE_LIMIT: u64 = 16 << 20;

/// Expands `~/`, which no shell has done for a name from the prompt or a file.
pub fn locate(name: &OsStr) -> PathBuf {
    match (Path::new(name).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => name.into(),
    }
}

pub fn describe(failure: &str, name: &OsStr, error: &io::Error) -> String {
    format!("{failure} {}: {}", excerpt(name.as_bytes()), cause(error))
}

/// The message for a file to send, whose name is left out if it is `secret`.
pub fn describe_unreadable(name: &OsStr, secret: bool, error: &io::Error) -> String {
    describe("cannot read", if secret { "the file".as_ref() } else { name }, error)
}

pub fn open(name: &OsStr) -> io::Result<File> {
    check_readable(name)?;
    File::open(locate(name))
}

/// Checks without opening, which would use up a named pipe.
pub fn check_readable(name: &OsStr) -> io::Result<()> {
    if std::fs::metadata(locate(name))?.is_dir() {
        return Err(io::Error::from_raw_os_error(libc::EISDIR));
    }
    Ok(rustix::fs::access(locate(name), rustix::fs::Access::READ_OK)?)
}

pub fn read(name: &OsStr) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if open(name)?.take(SIZE_LIMIT + 1).read_to_end(&mut bytes)? as u64 > SIZE_LIMIT {
        return Err(io::Error::other(format!("the file is larger than {} MiB", SIZE_LIMIT >> 20)));
    }
    Ok(bytes)
}

/// Opens a file that only the user can read, to add to it or to replace what it holds.
pub fn create_private(path: &Path, append: bool) -> io::Result<File> {
    let file = OpenOptions::new()
        .create(true)
        .write(true)
        .append(append)
        .truncate(!append)
        .mode(0o600)
        .open(path)?;
    let status = file.metadata()?;
    if status.is_file() && status.mode() & 0o077 != 0 {
        file.set_permissions(Permissions::from_mode(status.mode() & 0o700))?;
    }
    Ok(file)
}
