//! Opens the files that the user names.

use super::blocking::BlockingTask;
use super::{Exit, RunStatus, STARTED, WAKER, signals};
use crate::client::{FILE_LIMIT, too_large};
pub use crate::exit::{file_error, unreadable_file_error};
use crate::text::excerpt;
use std::ffi::OsStr;
use std::fs::{File, OpenOptions, Permissions};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// The mode of the files that may hold passwords: logs, traces, histories and the output of `--exec`.
pub const PRIVATE_MODE: u32 = 0o600;

/// Expands a leading `~/`. Names from the prompt or from a script have not passed through a shell.
pub fn expand_home(name: &OsStr) -> PathBuf {
    match (Path::new(name).strip_prefix("~"), std::env::home_dir()) {
        (Ok(rest), Some(home)) => home.join(rest),
        _ => name.into(),
    }
}

pub fn open(name: &OsStr) -> io::Result<File> {
    check_readable(name)?;
    File::open(expand_home(name))
}

/// Checks a file without opening it, because opening and closing a FIFO would end its writer's stream.
pub fn check_readable(name: &OsStr) -> io::Result<()> {
    if std::fs::metadata(expand_home(name))?.is_dir() {
        return Err(io::Error::from_raw_os_error(libc::EISDIR));
    }
    Ok(rustix::fs::access(expand_home(name), rustix::fs::Access::READ_OK)?)
}

/// Reads a whole file of at most [`FILE_LIMIT`] bytes.
pub fn read(name: &OsStr) -> io::Result<Vec<u8>> {
    read_all(open(name)?)
}

fn read_all(source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if source.take(FILE_LIMIT as u64 + 1).read_to_end(&mut bytes)? > FILE_LIMIT {
        return Err(too_large());
    }
    Ok(bytes)
}

/// Reads a script, or standard input for `-`, before the loop runs. A FIFO may never end, so signals and
/// the `time_limit` are obeyed meanwhile.
pub fn read_script(name: &OsStr, time_limit: Option<Duration>) -> Result<io::Result<Vec<u8>>, Exit> {
    if name != "-" && expand_home(name).is_file() {
        return Ok(read(name));
    }
    let (mut poll, started) = (mio::Poll::new()?, *STARTED);
    signals::watch(poll.registry())?;
    let (waker, file) = (Arc::new(mio::Waker::new(poll.registry(), WAKER)?), name.to_owned());
    let mut reading = BlockingTask::start(&waker, move || {
        // A file that is called `-` wins, as it did before `-` came to mean standard input.
        if file == "-" && !Path::new("-").is_file() { read_all(io::stdin()) } else { read(&file) }
    })?;
    loop {
        for signal in signals::take_pending() {
            if signals::is_fatal(signal) {
                return Err(Exit::silent(RunStatus::Signal(signal)));
            } else if signal == libc::SIGTSTP {
                signals::stop(false);
            }
        }
        if let Some(outcome) = reading.result() {
            return Ok(outcome);
        }
        let left = time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
        if left.is_some_and(|left| left.is_zero()) {
            let why = format!("timed out while reading the script {}", excerpt(name.as_bytes()));
            return Err(Exit::new(RunStatus::TimedOut, why));
        }
        _ = poll.poll(&mut mio::Events::with_capacity(4), left);
    }
}

/// Opens a file that only the user can read, to add to it or to replace what it holds.
pub fn create_private(path: &Path, append: bool) -> io::Result<File> {
    let file = open_private(OpenOptions::new().create(true).write(true).append(append), path)?;
    // A file that cannot be made private is refused, and must not have been emptied by then.
    if !append {
        file.set_len(0)?;
    }
    Ok(file)
}

/// Opens a file, and takes away all rights of other users, also if it existed before.
pub fn open_private(options: &mut OpenOptions, path: &Path) -> io::Result<File> {
    let file = options.mode(PRIVATE_MODE).custom_flags(libc::O_NOCTTY).open(path)?;
    let status = file.metadata()?;
    if status.is_file() && status.mode() & 0o077 != 0 {
        file.set_permissions(Permissions::from_mode(status.mode() & 0o700))?;
    }
    Ok(file)
}

/// Replaces what `file` holds, for when no new file can take its name. The part that needs new space is
/// written first, so that a full disk leaves the old content as it was.
pub fn overwrite(mut file: &File, mut content: impl Read + Seek) -> io::Result<()> {
    let (old_length, new_length) = (file.metadata()?.len(), content.seek(SeekFrom::End(0))?);
    let overlap = old_length.min(new_length);
    content.seek(SeekFrom::Start(overlap))?;
    file.seek(SeekFrom::Start(overlap))?;
    io::copy(&mut content, &mut file).inspect_err(|_| _ = file.set_len(old_length))?;
    content.rewind()?;
    file.rewind()?;
    io::copy(&mut content.take(overlap), &mut file)?;
    file.set_len(new_length)
}
