//! The files of an upload, read a chunk at a time.

use super::{CHUNK, Facts, Files, Label, Position, Reply, Request, Tally, size_in_words};
use crate::text::excerpt;
use std::path::PathBuf;

struct Entry {
    path: PathBuf,
    shown: String,
    facts: Facts,
}

#[derive(Default)]
pub struct Source {
    /// Every file is inspected before anything is sent, so that a wrong name leaves the receiver waiting.
    entries: Vec<Entry>,
    inspected: usize,
    largest_allowed: u64,
    index: usize,
    chunk: Vec<u8>,
    chunk_offset: u64,
    wanted: Option<u64>,
    is_asking: bool,
    /// How much of the present file the receiver has.
    pub confirmed: u64,
    tally: Tally,
}

fn base_name(path: &std::path::Path) -> &[u8] {
    path.file_name().unwrap_or(path.as_os_str()).as_encoded_bytes()
}

impl Source {
    pub fn new(paths: Vec<PathBuf>, largest_allowed: u64) -> Self {
        let entry = |path: PathBuf| Entry { shown: excerpt(base_name(&path)), path, facts: Facts::default() };
        Self { entries: paths.into_iter().map(entry).collect(), largest_allowed, ..Self::default() }
    }

    pub fn is_exhausted(&self) -> bool {
        self.index >= self.entries.len()
    }

    pub fn size(&self) -> u64 {
        self.entries.get(self.index).map_or(0, |entry| entry.facts.size)
    }

    /// Empty after the last file.
    pub fn label(&self) -> Vec<u8> {
        let rest = &self.entries[self.index..];
        let bytes_left = rest.iter().fold(0, |sum, entry| entry.facts.size.saturating_add(sum));
        let encode =
            |entry: &Entry| Label::encode(base_name(&entry.path), entry.facts, rest.len(), bytes_left);
        rest.first().map(encode).unwrap_or_default()
    }

    /// Up to `most` bytes, fewer only at the end of the file. `None` until they have been read.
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
            self.tally.add(&entry.shown, entry.facts.size);
        } else {
            self.tally.refused.push(&entry.shown);
        }
        self.chunk.clear();
        (self.index, self.confirmed, self.wanted) = (self.index + 1, 0, None);
    }

    fn note_facts(&mut self, facts: Facts) -> Result<(), String> {
        let Some(entry) = self.entries.get_mut(self.inspected) else { return Ok(()) };
        if facts.size > self.largest_allowed {
            let limit = size_in_words(self.largest_allowed);
            return Err(format!("{} is beyond this protocol's limit of {limit}; use ymodem", entry.shown));
        }
        entry.facts = facts;
        self.inspected += 1;
        Ok(())
    }
}

impl Files for Source {
    fn poll_request(&mut self) -> Option<Request> {
        if self.is_asking {
            return None;
        }
        let request = match self.entries.get(self.inspected) {
            Some(entry) => Request::Inspect(entry.path.clone()),
            None => {
                let (offset, entry) = (self.wanted.take()?, self.entries.get(self.index)?);
                self.chunk.clear();
                self.chunk_offset = offset;
                let length = (entry.facts.size - offset).min(CHUNK as u64) as usize;
                Request::Read { path: entry.path.clone(), offset, length }
            }
        };
        self.is_asking = true;
        Some(request)
    }

    fn handle_reply(&mut self, reply: Reply) -> Result<(), String> {
        self.is_asking = false;
        match reply {
            Reply::Facts(facts) => return self.note_facts(facts),
            Reply::Data(bytes) => self.chunk = bytes,
            Reply::Failed(why) => return Err(why),
            Reply::Done | Reply::Saved(_) => {}
        }
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.is_asking || self.wanted.is_some() || self.inspected < self.entries.len()
    }

    fn abandon(&mut self) {
        (self.inspected, self.wanted) = (self.entries.len(), None);
    }

    fn position(&self) -> Option<Position<'_>> {
        let (entry, done) = (self.entries.get(self.index)?, self.confirmed);
        Some(Position {
            name: &entry.shown,
            done,
            size: Some(entry.facts.size),
            moved: self.tally.bytes + done,
        })
    }

    fn tally(&mut self) -> &mut Tally {
        &mut self.tally
    }
}
