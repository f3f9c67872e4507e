//! A file that is written under a hidden name, and gets its real name only when it is complete.

use std::fs::File;
use std::io::{self, ErrorKind};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use tempfile::{Builder, NamedTempFile, TempPath};

/// How much of the real name the hidden one repeats, so that it stays within the usual limit of 255 bytes.
const MAX_STEM_LENGTH: usize = 200;
/// The length of the random part of a hidden name.
const RANDOM_LENGTH: usize = 6;

/// An unfinished file. Dropping it without a commit removes it.
pub struct AtomicFile(NamedTempFile);

impl AtomicFile {
    /// Creates `.NAME.part` beside `path`, or `.NAME.RANDOM.part` if that exists. The umask applies to
    /// `mode`.
    pub fn create(path: &Path, mode: u32) -> io::Result<Self> {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let stem = &name[..name.floor_char_boundary(MAX_STEM_LENGTH)];
        let folder = absolute(path.parent().unwrap_or(path));
        // `tempfile_in` would put the hidden name into its errors, in place of the system's error code.
        let create = |prefix: String, random_length| {
            let mut builder = Builder::new();
            builder.prefix(&prefix).rand_bytes(random_length).suffix(".part");
            builder.make_in(&folder, |path| create_new(path, mode))
        };
        match create(format!(".{stem}"), 0) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                create(format!(".{stem}."), RANDOM_LENGTH)
            }
            created => created,
        }
        .map(Self)
    }

    pub fn file(&self) -> &File {
        self.0.as_file()
    }

    /// Gives the file the name `path`, in place of any file that has it.
    pub fn commit(self, path: &Path) -> io::Result<()> {
        Ok(self.sync()?.persist(path)?)
    }

    /// Gives the file the first of `names` that does not exist, and returns it. A dangling link exists.
    pub fn commit_new(self, names: impl IntoIterator<Item = PathBuf>) -> io::Result<PathBuf> {
        let mut hidden = self.sync()?;
        for name in names {
            let Err(failure) = hidden.persist_noclobber(&name) else { return Ok(name) };
            hidden = failure.path;
            // FAT and some network file systems can neither link nor refuse to replace. There an empty file
            // claims the name first.
            match create_new(&name, 0o600) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => continue,
                claimed => claimed?,
            };
            hidden.persist(&name).inspect_err(|_| _ = std::fs::remove_file(&name))?;
            return Ok(name);
        }
        Err(io::Error::from_raw_os_error(libc::EEXIST))
    }

    /// Without this, a crash could leave the real name on an empty file. NFS reports a full disk only now.
    fn sync(self) -> io::Result<TempPath> {
        match self.file().sync_all() {
            // Some file systems in user space have no way to sync.
            Err(error) if !matches!(error.kind(), ErrorKind::InvalidInput | ErrorKind::Unsupported) => {
                Err(error)
            }
            _ => Ok(self.0.into_temp_path()),
        }
    }
}

fn create_new(path: &Path, mode: u32) -> io::Result<File> {
    File::options().read(true).write(true).create_new(true).mode(mode).open(path)
}

/// tempfile works with absolute names. After `sudo -u`, the user may be unable to search the folders above
/// the working folder, and then only Linux's link to it gives such a name.
fn absolute(folder: &Path) -> PathBuf {
    let working = std::env::current_dir().ok().filter(|working| working.exists());
    working.unwrap_or("/proc/self/cwd".into()).join(folder)
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Write;

    fn holding(path: &Path, text: &str) -> AtomicFile {
        let file = AtomicFile::create(path, 0o600).unwrap();
        file.file().write_all(text.as_bytes()).unwrap();
        file
    }

    #[test]
    fn two_writers_of_one_name_do_not_mix_and_leave_nothing_behind() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("x".repeat(255));
        let [first, second, abandoned] = ["first", "second", "abandoned"].map(|text| holding(&path, text));
        assert!(!path.exists());
        for (file, text) in [(first, "first"), (second, "second")] {
            file.commit(&path).unwrap();
            assert_eq!(std::fs::read_to_string(&path).unwrap(), text);
        }
        drop(abandoned);
        assert_eq!(folder.path().read_dir().unwrap().count(), 1);
    }

    #[test]
    fn a_new_name_is_neither_a_file_nor_a_dangling_link() {
        let folder = tempfile::tempdir().unwrap();
        let names = ["file", "link", "free"].map(|name| folder.path().join(name));
        std::fs::write(&names[0], "old").unwrap();
        std::os::unix::fs::symlink("nowhere", &names[1]).unwrap();
        assert_eq!(holding(&names[0], "new").commit_new(names.clone()).unwrap(), names[2]);
        let error = holding(&names[0], "newer").commit_new(names.clone()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::AlreadyExists);
        assert_eq!(names.map(|name| std::fs::read_to_string(name).unwrap_or_default()), ["old", "", "new"]);
        assert_eq!(folder.path().read_dir().unwrap().count(), 3);
    }
}
