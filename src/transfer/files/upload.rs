//! The files of an upload, read a chunk at a time.

use super::{
    CHUNK_SIZE, FileHeader, FileProgress, FileReply, FileRequest, TransferFiles, TransferTotals,
    UploadMetadata, format_size,
};
use crate::text::codec::{CharsetEncoder, Encoding};
use crate::text::{NUL, excerpt};
use std::path::PathBuf;

struct OutgoingFile {
    path: PathBuf,
    display_name: String,
    /// The name that the receiver is given.
    sent_name: Vec<u8>,
    metadata: UploadMetadata,
}

/// The list of files to send, with the part of the current one that has been read.
#[derive(Default)]
pub struct UploadFiles {
    /// Every file is inspected before anything is sent, so that after a mistyped name the receiver still
    /// waits.
    entries: Vec<OutgoingFile>,
    inspected: usize,
    max_size: u64,
    index: usize,
    chunk: Vec<u8>,
    chunk_offset: u64,
    /// The offset of the chunk to read next.
    wanted: Option<u64>,
    awaits_reply: bool,
    /// How much of the current file the receiver has acknowledged.
    pub confirmed: u64,
    totals: TransferTotals,
}

fn base_name(path: &std::path::Path) -> &[u8] {
    path.file_name().unwrap_or(path.as_os_str()).as_encoded_bytes()
}

impl UploadFiles {
    pub fn new(paths: Vec<PathBuf>, max_size: u64) -> Self {
        let entry = |path: PathBuf| OutgoingFile {
            display_name: excerpt(base_name(&path)),
            sent_name: base_name(&path).into(),
            path,
            metadata: UploadMetadata::default(),
        };
        Self { entries: paths.into_iter().map(entry).collect(), max_size, ..Self::default() }
    }

    /// Whether the receiver has taken or refused every file.
    pub fn is_exhausted(&self) -> bool {
        self.index >= self.entries.len()
    }

    pub fn is_at_last_file(&self) -> bool {
        self.index + 1 == self.entries.len()
    }

    /// The size of the current file.
    pub fn size(&self) -> u64 {
        self.entries.get(self.index).map_or(0, |entry| entry.metadata.size)
    }

    /// The current file's encoded header. It is empty after the last file.
    pub fn header(&self) -> Vec<u8> {
        let rest = &self.entries[self.index..];
        let bytes_left = rest.iter().fold(0, |sum, entry| entry.metadata.size.saturating_add(sum));
        let encode = |entry: &OutgoingFile| {
            FileHeader::encode(&entry.sent_name, entry.metadata, rest.len(), bytes_left)
        };
        rest.first().map(encode).unwrap_or_default()
    }

    /// `most` bytes of the current file, or fewer at its end. Returns `None` while the runtime reads them.
    pub fn read(&mut self, offset: u64, most: usize) -> Option<&[u8]> {
        let length = self.size().saturating_sub(offset).min(most as u64) as usize;
        if length == 0 {
            return Some(&[]);
        }
        let start = offset.checked_sub(self.chunk_offset).and_then(|start| usize::try_from(start).ok());
        let bytes = start.and_then(|start| self.chunk.get(start..)?.get(..length));
        if bytes.is_none() {
            self.wanted = Some(offset);
        }
        bytes
    }

    /// Moves on from a file that the receiver has taken or refused.
    pub fn advance(&mut self, was_taken: bool) {
        let Some(entry) = self.entries.get(self.index) else { return };
        if was_taken {
            self.totals.add(&entry.display_name, entry.metadata.size);
        } else {
            self.totals.refused.push(&entry.display_name);
        }
        self.chunk.clear();
        (self.index, self.confirmed, self.wanted) = (self.index + 1, 0, None);
    }

    fn note_metadata(&mut self, metadata: UploadMetadata) -> Result<(), String> {
        let Some(entry) = self.entries.get_mut(self.inspected) else { return Ok(()) };
        if metadata.size > self.max_size {
            let limit = format_size(self.max_size);
            return Err(format!(
                "{} is beyond this protocol's limit of {limit}; use ymodem",
                entry.display_name
            ));
        }
        entry.metadata = metadata;
        self.inspected += 1;
        Ok(())
    }
}

impl TransferFiles for UploadFiles {
    fn set_name_encoding(&mut self, encoding: Encoding) -> Result<(), String> {
        for entry in &mut self.entries {
            // The NUL makes an encoding with shifts return to ASCII.
            let name = [base_name(&entry.path), &[NUL]].concat();
            entry.sent_name.clear();
            if let Some(lacking) = CharsetEncoder::new(encoding).encode(&name, &mut entry.sent_name).first() {
                let (encoding, name) = (encoding.name(), &entry.display_name);
                let lacking = excerpt(lacking.to_string().as_bytes());
                return Err(format!("{encoding} has no '{lacking}' for the name of {name}; rename the file"));
            }
            entry.sent_name.pop();
        }
        Ok(())
    }

    fn poll_request(&mut self) -> Option<FileRequest> {
        if self.awaits_reply {
            return None;
        }
        let request = match self.entries.get(self.inspected) {
            Some(entry) => FileRequest::Inspect(entry.path.clone()),
            None => {
                let (offset, entry) = (self.wanted.take()?, self.entries.get(self.index)?);
                self.chunk.clear();
                self.chunk_offset = offset;
                let length = (entry.metadata.size - offset).min(CHUNK_SIZE as u64) as usize;
                FileRequest::Read { path: entry.path.clone(), offset, length }
            }
        };
        self.awaits_reply = true;
        Some(request)
    }

    fn handle_reply(&mut self, reply: FileReply) -> Result<(), String> {
        self.awaits_reply = false;
        match reply {
            FileReply::Metadata(metadata) => return self.note_metadata(metadata),
            FileReply::Data(bytes) => self.chunk = bytes,
            FileReply::Failed(why) => return Err(why),
            FileReply::Done | FileReply::Saved(_) => {}
        }
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.awaits_reply || self.wanted.is_some() || self.inspected < self.entries.len()
    }

    fn abandon(&mut self) {
        (self.inspected, self.wanted) = (self.entries.len(), None);
    }

    fn progress(&self) -> Option<FileProgress<'_>> {
        let (entry, done) = (self.entries.get(self.index)?, self.confirmed);
        Some(FileProgress {
            name: &entry.display_name,
            done,
            size: Some(entry.metadata.size),
            total_done: self.totals.bytes + done,
        })
    }

    fn totals(&mut self) -> &mut TransferTotals {
        &mut self.totals
    }
}
