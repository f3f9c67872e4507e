//! One end of a transfer, with a disk in memory.

use crate::settings::TransferProtocol;
use crate::transfer::{FileReply, FileRequest, Transfer, UploadMetadata};
use std::time::Instant;

/// A file's name and content.
pub type MemoryFile = (String, Vec<u8>);

/// Carries out a transfer's file requests in place of the runtime.
#[derive(Default)]
pub struct MemoryDisk {
    pub files: Vec<MemoryFile>,
    pub unfinished: Option<MemoryFile>,
    pub is_full: bool,
}

impl MemoryDisk {
    /// Returns `None` where a real disk would fail.
    pub fn perform(&mut self, request: FileRequest) -> Option<FileReply> {
        let find = |path: &std::path::Path| self.files.iter().find(|(name, _)| path == name);
        match request {
            FileRequest::Inspect(path) => {
                return Some(FileReply::Metadata(UploadMetadata {
                    size: find(&path)?.1.len() as u64,
                    modified: 8,
                    mode: 0o100644,
                }));
            }
            FileRequest::Read { path, offset, length } => {
                return Some(FileReply::Data(find(&path)?.1[offset as usize..][..length].into()));
            }
            FileRequest::UseFolder(_) => {}
            FileRequest::Create { name, .. } => {
                assert!(!name.is_empty() && !name.starts_with('.') && !name.contains(['/', '\0']), "{name}");
                self.unfinished = Some((name, Vec::new()));
            }
            FileRequest::CreateAt(path) => self.unfinished = Some((path.to_str()?.into(), Vec::new())),
            FileRequest::Write(_) if self.is_full => return None,
            FileRequest::Write(bytes) => {
                self.unfinished.as_mut().expect("a file was created").1.extend(bytes)
            }
            FileRequest::Finish { .. } => {
                self.files.push(self.unfinished.take().expect("a file was created"));
                return Some(FileReply::Saved(self.files.last()?.0.clone()));
            }
            FileRequest::Discard => self.unfinished = None,
        }
        Some(FileReply::Done)
    }
}

/// A transfer with its files, driven as the event loop would drive it.
pub struct TransferEndpoint {
    pub transfer: Transfer,
    pub disk: MemoryDisk,
    pub outcome: Option<Result<String, String>>,
}

impl TransferEndpoint {
    pub fn uploading(protocol: TransferProtocol, files: &[MemoryFile], recent: &[u8], now: Instant) -> Self {
        let transfer =
            Transfer::upload(protocol, files.iter().map(|(name, _)| name.into()).collect(), recent, now);
        Self { transfer, disk: MemoryDisk { files: files.into(), ..MemoryDisk::default() }, outcome: None }
    }

    /// A download. With XMODEM, which carries no name, the file is called `a`.
    pub fn downloading(protocol: TransferProtocol, now: Instant) -> Self {
        Self {
            transfer: Transfer::download(protocol, Some("a".into()), now),
            disk: MemoryDisk::default(),
            outcome: None,
        }
    }

    /// A turn of the event loop; returns what is sent.
    pub fn turn(&mut self, received: &[u8], now: Instant) -> Vec<u8> {
        let mut out = Vec::new();
        self.serve(now);
        if !received.is_empty() {
            self.transfer.handle_received(received, now);
        }
        if self.deadline().is_some_and(|deadline| deadline <= now) {
            self.transfer.handle_timeout(now);
        }
        loop {
            let before = out.len();
            self.transfer.poll_transmit(&mut out, now);
            assert!(out.len() - before < 80 << 10);
            if !self.serve(now) && out.len() == before {
                break;
            }
        }
        if let Some(outcome) = self.transfer.poll_outcome() {
            assert!(self.disk.unfinished.is_none() && self.outcome.replace(outcome).is_none());
        }
        out
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.transfer.poll_deadline()
    }

    /// Answers the transfer's file requests, and returns whether there were any.
    fn serve(&mut self, now: Instant) -> bool {
        let mut served = false;
        while let Some(request) = self.transfer.poll_request() {
            let reply = self.disk.perform(request).unwrap_or(FileReply::Failed("the disk failed".into()));
            self.transfer.handle_reply(reply, now);
            served = true;
        }
        served
    }
}
