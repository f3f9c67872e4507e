//! Reads and extends the file of `--history`, which several clients may use at once.

use super::destination::Destination;
use super::files;
use super::writer::NonBlockingWriter;
use crate::text::history::{MAX_FILE_BYTES, rewritten};
use mio::{Registry, Waker};
use rustix::fs::OFlags;
use std::ffi::{OsStr, OsString};
use std::fs::File;
use std::io::{self, Cursor, Read, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

/// Another client holds the lock for microseconds, unless it has been stopped; then we do without.
const LOCK_ATTEMPTS: usize = 20;
const LOCK_RETRY_DELAY: Duration = Duration::from_millis(2);
/// A file that is larger than this is not a history, and is left alone.
const IMPLAUSIBLE_SIZE: usize = 64 * MAX_FILE_BYTES;
/// The event loop waits this long for a FIFO or a device to take a line, and then gives the history up.
const STREAM_TIMEOUT: Duration = Duration::from_millis(500);

/// Where the history is kept. A regular file is opened for each access, because other clients may rewrite it.
#[derive(Default)]
pub struct HistoryStore {
    /// A descriptor, device or FIFO, with its name. It stays open, and is only written.
    stream: Option<(OsString, NonBlockingWriter)>,
}

impl HistoryStore {
    /// Returns the content of the file, which is created or made private.
    pub fn load(&mut self, name: &OsStr, waker: &Arc<Waker>) -> io::Result<Vec<u8>> {
        match Destination::find(name)? {
            Destination::File(path) => {
                log::debug!("keeping the history in {}", path.display());
                self.stream = None;
                Ok(OpenHistory::open(&path)?.content)
            }
            Destination::Stream(stream) => {
                self.stream = Some((name.into(), stream.open(waker)?));
                Ok(Vec::new())
            }
        }
    }

    pub fn append(&mut self, name: &OsStr, records: &[u8], registry: &Registry) -> io::Result<()> {
        if let Some((_, writer)) = self.stream.as_mut().filter(|(open, _)| open == name) {
            let written = writer.write(records, STREAM_TIMEOUT, registry).transpose()?;
            return if written == Some(records.len()) {
                Ok(())
            } else {
                Err(io::Error::other("nothing reads it"))
            };
        }
        match Destination::find(name)? {
            Destination::File(path) => OpenHistory::open(&path)?.append(records),
            Destination::Stream(_) => Err(io::Error::other("it is no longer a regular file")),
        }
    }
}

/// Makes a history file private in a run that does not use it. Such a run does not fail because of it.
pub fn make_private(name: &OsStr) {
    if let Ok(Destination::File(path)) = Destination::find(name) {
        _ = files::open_private(File::options().read(true), &path);
    }
}

/// A regular history file during one access.
struct OpenHistory {
    file: File,
    content: Vec<u8>,
    /// No other client has the file, so it may be rewritten.
    is_locked: bool,
}

impl OpenHistory {
    fn open(path: &Path) -> io::Result<Self> {
        let file = files::open_private(File::options().read(true).append(true).create(true), path)?;
        let is_locked = (0..LOCK_ATTEMPTS)
            .any(|_| file.try_lock().inspect_err(|_| std::thread::sleep(LOCK_RETRY_DELAY)).is_ok());
        let mut content = Vec::new();
        if (&file).take(IMPLAUSIBLE_SIZE as u64).read_to_end(&mut content)? == IMPLAUSIBLE_SIZE {
            return Err(io::Error::other("it is too large to be a history"));
        }
        Ok(Self { file, content, is_locked })
    }

    fn append(mut self, records: &[u8]) -> io::Result<()> {
        let (Some(tidied), true) = (rewritten(&self.content), self.is_locked) else {
            return self.file.write_all(records);
        };
        // A new file would not have the lock that other clients wait for, so this one is overwritten.
        rustix::fs::fcntl_setfl(&self.file, OFlags::empty())?;
        files::overwrite(&self.file, Cursor::new([&tidied, records].concat()))
    }
}
