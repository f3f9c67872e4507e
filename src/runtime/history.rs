//! Reads and extends the file of `--history`, which several clients may use at once.

use super::files;
use crate::text::history::{MAX_FILE_BYTES, rewritten};
use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::time::Duration;

/// Another client holds the lock for microseconds, unless it has been stopped; then we do without.
const LOCK_ATTEMPTS: usize = 20;
const LOCK_RETRY_DELAY: Duration = Duration::from_millis(2);
/// A file that is larger than this is not a history, and is left alone.
const IMPLAUSIBLE_SIZE: usize = 64 * MAX_FILE_BYTES;

/// Returns the file with its content, and whether it is locked.
fn open(name: &OsStr) -> io::Result<(File, Vec<u8>, bool)> {
    let path = files::expand_home(name);
    if files::is_special(&path) {
        return Err(io::Error::other("it is not a regular file"));
    }
    let mut file = files::open_private(File::options().read(true).append(true).create(true), &path)?;
    let locked = (0..LOCK_ATTEMPTS)
        .any(|_| file.try_lock().inspect_err(|_| std::thread::sleep(LOCK_RETRY_DELAY)).is_ok());
    let mut content = Vec::new();
    if (&mut file).take(IMPLAUSIBLE_SIZE as u64).read_to_end(&mut content)? == IMPLAUSIBLE_SIZE {
        return Err(io::Error::other("it is too large to be a history"));
    }
    Ok((file, content, locked))
}

pub fn load(name: &OsStr) -> io::Result<Vec<u8>> {
    open(name).map(|(_, content, _)| content)
}

pub fn append(name: &OsStr, records: &[u8]) -> io::Result<()> {
    let (mut file, content, locked) = open(name)?;
    let Some(shorter) = rewritten(&content).filter(|_| locked) else { return file.write_all(records) };
    file.set_len(0)?;
    file.rewind()?;
    file.write_all(&[&shorter, records].concat())
}
