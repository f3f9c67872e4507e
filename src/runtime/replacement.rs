//! Replaces the file of `--output` once its new content is complete, and leaves it as it was otherwise.
//!
//! Usually the new file is renamed over the old one. Where that cannot work, as for a file that is mounted
//! into a container, the new content is copied into the old file. That is decided at the start, so that a
//! file which can be written in neither way is reported before any command is sent.

use super::atomic_file::AtomicFile;
use super::destination::folder_of;
use super::files::{self, PRIVATE_MODE};
use rustix::fs::Mode;
use std::fs::{File, Metadata};
use std::io::{self, ErrorKind};
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// The new content of a regular file. Dropping it without a commit discards that content.
pub struct Replacement {
    path: PathBuf,
    content: AtomicFile,
    /// The old file, if it cannot be replaced by a rename.
    in_place: Option<File>,
}

impl Replacement {
    /// `path` must not end in a link.
    pub fn create(path: PathBuf) -> io::Result<Self> {
        let (old, beside) = (path.metadata().ok(), AtomicFile::create(&path, PRIVATE_MODE));
        let is_forbidden = |error: &io::Error| {
            matches!(error.kind(), ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem)
        };
        if old.is_none_or(|old| may_rename_over(&path, &old) && !beside.as_ref().is_err_and(is_forbidden)) {
            log::debug!("{} is written under a hidden name, and renamed when it is complete", path.display());
            return Ok(Self { path, content: beside?, in_place: None });
        }
        log::debug!(
            "{} cannot be replaced, so it is overwritten when its content is complete",
            path.display()
        );
        let in_place = Some(open_in_place(&path)?);
        let content =
            beside.or_else(|_| AtomicFile::create(&std::env::temp_dir().join("telnet"), PRIVATE_MODE))?;
        Ok(Self { path, content, in_place })
    }

    /// The file to which the new content is written.
    pub fn file(&self) -> &File {
        self.content.file()
    }

    pub fn commit(self) -> io::Result<()> {
        match &self.in_place {
            None => self.content.commit(&self.path),
            Some(old) => files::overwrite(old, self.content.file()).and_then(|()| old.sync_all()),
        }
    }
}

fn open_in_place(path: &Path) -> io::Result<File> {
    files::open_private(File::options().write(true), path).map_err(|error| {
        let why = crate::exit::error_text(&error);
        io::Error::other(format!(
            "it can be neither replaced nor overwritten privately ({why}); name another file"
        ))
    })
}

/// Whether the system lets a file be renamed over `old`, given that the folder is writable.
fn may_rename_over(path: &Path, old: &Metadata) -> bool {
    let Ok(folder) = folder_of(path).metadata() else { return true };
    let user = rustix::process::geteuid();
    let is_sticky = Mode::from_raw_mode(folder.mode() as _).contains(Mode::SVTX);
    let may_remove = !is_sticky || user.is_root() || [old.uid(), folder.uid()].contains(&user.as_raw());
    may_remove && !is_unrenamable(path).unwrap_or(old.dev() != folder.dev())
}

/// Whether the file is a mount point, immutable or append-only; `None` if the system does not tell.
#[cfg(target_os = "linux")]
fn is_unrenamable(path: &Path) -> Option<bool> {
    use rustix::fs::{AtFlags, CWD, StatxAttributes as Attributes, StatxFlags, statx};
    let status = statx(CWD, path, AtFlags::empty(), StatxFlags::empty()).ok()?;
    let pinned =
        status.stx_attributes.intersects(Attributes::MOUNT_ROOT | Attributes::IMMUTABLE | Attributes::APPEND);
    (pinned || status.stx_attributes_mask.contains(Attributes::MOUNT_ROOT)).then_some(pinned)
}

#[cfg(not(target_os = "linux"))]
fn is_unrenamable(_: &Path) -> Option<bool> {
    None
}
