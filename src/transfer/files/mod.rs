//! The files of a transfer. Operations on them are plain data, which `runtime::store` carries out.

mod download;
mod header;
mod totals;
mod upload;

pub use download::DownloadFiles;
pub use header::FileHeader;
pub use totals::{FileProgress, TransferTotals, format_size};
pub use upload::UploadFiles;

use crate::text::codec::Encoding;
use std::path::PathBuf;

/// How much is read or written at a time.
const CHUNK_SIZE: usize = 64 << 10;

/// An operation on a file that a transfer asks the runtime for.
#[derive(Debug, PartialEq)]
pub enum FileRequest {
    /// Checks that a file can be sent. Answered by `Metadata`.
    Inspect(PathBuf),
    /// Answered by `Data` of exactly that length.
    Read { path: PathBuf, offset: u64, length: usize },
    /// Checks that downloads can be put in this folder, and chooses it.
    UseFolder(PathBuf),
    /// Starts a file in that folder. If the name is taken, it gets another.
    Create { name: String, mode: Option<u32> },
    /// Starts a file that the user has named, and which must not exist.
    CreateAt(PathBuf),
    /// Appends to the file that was started.
    Write(Vec<u8>),
    /// Syncs the file and gives it its name. Answered by `Saved`.
    Finish { modified: Option<u64> },
    /// Removes the unfinished file.
    Discard,
}

/// The result of a `FileRequest`.
#[derive(Debug, PartialEq)]
pub enum FileReply {
    Done,
    Metadata(UploadMetadata),
    Data(Vec<u8>),
    /// The name that the file has in its folder.
    Saved(String),
    Failed(String),
}

/// What the receiver is told about a file, besides its name.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct UploadMetadata {
    pub size: u64,
    /// Seconds since 1970.
    pub modified: u64,
    pub mode: u32,
}

/// What a `Transfer` needs from the files of an upload or a download.
pub trait TransferFiles {
    /// Says that the peer's file names are in `encoding`. An error ends the transfer.
    fn set_name_encoding(&mut self, encoding: Encoding) -> Result<(), String>;

    fn poll_request(&mut self) -> Option<FileRequest>;

    /// An error ends the transfer.
    fn handle_reply(&mut self, reply: FileReply) -> Result<(), String>;

    /// Whether a request is unanswered. Nothing may be sent meanwhile, since it could acknowledge data that
    /// the disk is about to refuse.
    fn is_busy(&self) -> bool;

    /// Gives up the current file, because the transfer has failed.
    fn abandon(&mut self);

    /// How far the current file has come, if there is one.
    fn progress(&self) -> Option<FileProgress<'_>>;

    fn totals(&mut self) -> &mut TransferTotals;
}
