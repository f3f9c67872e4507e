//! The files of a download, written a chunk at a time.

use super::{CHUNK, Files, Label, Position, Reply, Request, Tally};
use crate::text::excerpt;
use std::collections::VecDeque;
use std::path::PathBuf;

struct Incoming {
    label: Label,
    name: String,
    received: u64,
}

#[derive(Default)]
pub struct Sink {
    requests: VecDeque<Request>,
    is_asking: bool,
    present: Option<Incoming>,
    unwritten: Vec<u8>,
    /// Complete, but not yet under their names.
    finishing: VecDeque<Incoming>,
    tally: Tally,
}

impl Sink {
    pub fn in_folder(folder: PathBuf) -> Self {
        Self { requests: [Request::Enter(folder)].into(), ..Self::default() }
    }

    /// For XMODEM, which carries no name.
    pub fn to_file(path: PathBuf) -> Self {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned();
        let label = Label { name: name.clone().into(), ..Label::default() };
        let present = Some(Incoming { name: excerpt(name.as_bytes()), label, received: 0 });
        Self { requests: [Request::CreateAt(path)].into(), present, ..Self::default() }
    }

    pub fn begin(&mut self, label: Label) {
        let name = label.safe_name();
        self.requests.push_back(Request::Create { name: name.clone(), mode: label.mode });
        self.present = Some(Incoming { label, name, received: 0 });
    }

    /// Of the file that is being received.
    pub fn label(&self) -> Option<&Label> {
        self.present.as_ref().map(|file| &file.label)
    }

    pub fn received(&self) -> u64 {
        self.present.as_ref().map_or(0, |file| file.received)
    }

    /// How much of the announced size is still to come.
    pub fn missing(&self) -> Option<u64> {
        Some(self.label()?.size?.saturating_sub(self.received()))
    }

    pub fn write(&mut self, bytes: &[u8]) {
        let Some(file) = &mut self.present else { return };
        file.received += bytes.len() as u64;
        if self.unwritten.len() + bytes.len() > CHUNK {
            self.requests
                .push_back(Request::Write(std::mem::replace(&mut self.unwritten, Vec::with_capacity(CHUNK))));
        }
        self.unwritten.extend_from_slice(bytes);
    }

    /// The sender says that the file has ended; an error if that is too soon.
    pub fn finish(&mut self) -> Result<(), String> {
        let missing = self.missing().unwrap_or(0);
        let Some(file) = self.present.take_if(|_| missing == 0) else {
            let received = self.received();
            return Err(format!(
                "the sender ended the file after {received} of {} bytes",
                received + missing
            ));
        };
        self.requests.push_back(Request::Write(std::mem::take(&mut self.unwritten)));
        self.requests.push_back(Request::Finish { modified: file.label.modified });
        self.finishing.push_back(file);
        Ok(())
    }

    fn note_saved(&mut self, name: &str) {
        let Some(file) = self.finishing.pop_front() else { return };
        let shown = excerpt(name.as_bytes());
        if name.as_bytes() != file.label.name {
            let why = if name == file.name { "" } else { ", since its name was taken" };
            self.tally.warn(format!("{} was saved as {shown}{why}", excerpt(&file.label.name)));
        }
        self.tally.add(&shown, file.received);
    }
}

impl Files for Sink {
    fn poll_request(&mut self) -> Option<Request> {
        let request = self.requests.pop_front_if(|_| !self.is_asking)?;
        self.is_asking = true;
        Some(request)
    }

    fn handle_reply(&mut self, reply: Reply) -> Result<(), String> {
        self.is_asking = false;
        match reply {
            Reply::Saved(name) => self.note_saved(&name),
            Reply::Failed(why) => {
                (self.requests, self.present) = ([Request::Discard].into(), None);
                return Err(why);
            }
            Reply::Done | Reply::Facts(_) | Reply::Data(_) => {}
        }
        Ok(())
    }

    fn is_busy(&self) -> bool {
        self.is_asking || !self.requests.is_empty()
    }

    fn abandon(&mut self) {
        if self.present.take().is_some() {
            self.requests.push_back(Request::Discard);
        }
    }

    fn position(&self) -> Option<Position<'_>> {
        let Incoming { label, name, received } = self.present.as_ref()?;
        Some(Position { name, done: *received, size: label.size, moved: self.tally.bytes + received })
    }

    fn tally(&mut self) -> &mut Tally {
        &mut self.tally
    }
}
