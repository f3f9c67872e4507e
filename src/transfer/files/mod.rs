//! The files' side of a transfer. Operations on them are plain data, which the runtime carries out.

mod download;
mod header;
mod totals;
mod upload;

pub use download::DownloadFiles;
pub use header::FileHeader;
pub use totals::{FileProgress, TransferTotals, format_size};
pub use upload::UploadFiles;

use std::path::PathBuf;

/// How much is read or written at a time.
const CHUNK_SIZE: usize = 64 << 10;

#[derive(Debug, PartialEq)]
pub enum FileRequest {
    /// Checks that a file can be sent. Answered by `Facts`.
    Inspect(PathBuf),
    /// Answered by `Data` of exactly that length.
    Read {
        path: PathBuf,
        offset: u64,
        length: usize,
    },
    /// Checks that downloads can be put in this folder, and chooses it.
    UseFolder(PathBuf),
    /// Starts a file in that folder. If the name is taken, it gets another.
    Create {
        name: String,
        mode: Option<u32>,
    },
    /// Starts a file that the user has named, and which must not exist.
    CreateAt(PathBuf),
    Write(Vec<u8>),
    /// Gives the file its name. Answered by `Saved`.
    Finish {
        modified: Option<u64>,
    },
    Discard,
}

#[derive(Debug, PartialEq)]
pub enum FileReply {
    Done,
    Metadata(UploadMetadata),
    Data(Vec<u8>),
    /// The name that the file has in its folder.
    Saved(String),
    Failed(String),
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct UploadMetadata {
    pub size: u64,
    /// Seconds since 1970.
    pub modified: u64,
    pub mode: u32,
}

pub trait TransferFiles {
    fn poll_request(&mut self) -> Option<FileRequest>;

    /// An error ends the transfer.
    fn handle_reply(&mut self, reply: FileReply) -> Result<(), String>;

    /// Nothing may be sent meanwhile, since it could confirm what the disk is about to refuse.
    fn is_busy(&self) -> bool;

    /// The transfer has failed.
    fn abandon(&mut self);

    fn progress(&self) -> Option<FileProgress<'_>>;

    fn totals(&mut self) -> &mut TransferTotals;
}
