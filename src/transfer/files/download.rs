//! The files of a download, written a chunk at a time.

use super::{CHUNK_SIZE, FileHeader, FileProgress, FileReply, FileRequest, TransferFiles, TransferTotals};
use crate::text::codec::{CharsetDecoder, Encoding};
use crate::text::excerpt;
use std::collections::VecDeque;
use std::path::PathBuf;

struct IncomingFile {
    header: FileHeader,
    /// The safe form of the header's name.
    name: String,
    received: u64,
}

/// Turns received data into requests to create, write and finish files.
#[derive(Default)]
pub struct DownloadFiles {
    requests: VecDeque<FileRequest>,
    awaits_reply: bool,
    name_encoding: Option<Encoding>,
    current: Option<IncomingFile>,
    unwritten: Vec<u8>,
    /// The files that are complete, but that the runtime has not yet given their names.
    finishing: VecDeque<IncomingFile>,
    totals: TransferTotals,
}

impl DownloadFiles {
    pub fn in_folder(folder: PathBuf) -> Self {
        Self { requests: [FileRequest::UseFolder(folder)].into(), ..Self::default() }
    }

    /// A download of one file under a name that the user chose, since XMODEM carries none.
    pub fn to_file(path: PathBuf) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let header = FileHeader { name: name.clone().into(), ..FileHeader::default() };
        let present = Some(IncomingFile { name: excerpt(name.as_bytes()), header, received: 0 });
        Self { requests: [FileRequest::CreateAt(path)].into(), current: present, ..Self::default() }
    }

    /// Starts the file that `header` describes.
    pub fn begin(&mut self, mut header: FileHeader) {
        // This comes before folders are cut off, since in Shift JIS or GBK a backslash can be half a character.
        if let Some(encoding) = self.name_encoding {
            let mut name = String::new();
            CharsetDecoder::new(encoding).decode(&header.name, true, &mut name);
            header.name = name.into();
        }
        let name = header.safe_name();
        self.requests.push_back(FileRequest::Create { name: name.clone(), mode: header.mode });
        self.current = Some(IncomingFile { header, name, received: 0 });
    }

    /// The header of the file that is being received, if there is one.
    pub fn header(&self) -> Option<&FileHeader> {
        self.current.as_ref().map(|file| &file.header)
    }

    pub fn received(&self) -> u64 {
        self.current.as_ref().map_or(0, |file| file.received)
    }

    /// How much of the announced size is still to come.
    pub fn missing(&self) -> Option<u64> {
        Some(self.header()?.size?.saturating_sub(self.received()))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let Some(file) = &mut self.current else { return };
        file.received += bytes.len() as u64;
        if self.unwritten.len() + bytes.len() > CHUNK_SIZE {
            self.requests.push_back(FileRequest::Write(std::mem::replace(
                &mut self.unwritten,
                Vec::with_capacity(CHUNK_SIZE),
            )));
        }
        self.unwritten.extend_from_slice(bytes);
    }

    /// Ends the current file. Returns an error if it is shorter than the sender announced.
    pub fn finish(&mut self) -> Result<(), String> {
        let missing = self.missing().unwrap_or(0);
        let Some(file) = self.current.take_if(|_| missing == 0) else {
            let received = self.received();
            return Err(format!(
                "the sender ended the file after {received} of {} bytes",
                received + missing
            ));
        };
        self.requests.push_back(FileRequest::Write(std::mem::take(&mut self.unwritten)));
        self.requests.push_back(FileRequest::Finish { modified: file.header.modified });
        self.finishing.push_back(file);
        Ok(())
    }

    fn note_saved(&mut self, name: &str) {
        let Some(file) = self.finishing.pop_front() else { return };
        let shown = excerpt(name.as_bytes());
        if name.as_bytes() != file.header.name {
            let why = if name == file.name { "" } else { ", since its name was taken" };
            self.totals.warn(format!("{} was saved as {shown}{why}", excerpt(&file.header.name)));
        }
        self.totals.add(&shown, file.received);
    }
}

impl TransferFiles for DownloadFiles {
    fn set_name_encoding(&mut self, encoding: Encoding) -> Result<(), String> {
        self.name_encoding = Some(encoding);
        Ok(())
    }

    fn poll_request(&mut self) -> Option<FileRequest> {
        let request = self.requests.pop_front_if(|_| !self.awaits_reply)?;
        self.awaits_reply = true;
        Some(request)
    }

    fn handle_reply(&mut self, reply: FileReply) -> Result<(), String> {
        self.awaits_reply = false;
        match reply {
            FileReply::Saved(name) => self.note_saved(&name),
            FileReply::Failed(why) => {
                (self.requests, self.current) = ([FileRequest::Discard].into(), None);
                return Err(why);
            }
            FileReply::Done | FileReply::Metadata(_) | FileReply::Data(_) => {}
        }
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.awaits_reply || !self.requests.is_empty()
    }

    fn abandon(&mut self) {
        if self.current.take().is_some() {
            self.requests.push_back(FileRequest::Discard);
        }
    }

    fn progress(&self) -> Option<FileProgress<'_>> {
        let IncomingFile { header, name, received } = self.current.as_ref()?;
        Some(FileProgress {
            name,
            done: *received,
            size: header.size,
            total_done: self.totals.bytes + received,
        })
    }

    fn totals(&mut self) -> &mut TransferTotals {
        &mut self.totals
    }
}
