//! Bytes that arrive on a descriptor, consumed as they are matched. Every wait has a deadline.

use rustix::event::{PollFd, PollFlags, poll};
use std::fs::File;
use std::io::Read;
use std::os::fd::{AsFd, OwnedFd};
use std::time::{Duration, Instant};

/// Long enough for a busy machine; only a failing test waits this long.
pub const STEP_TIMEOUT: Duration = Duration::from_secs(20);

#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + STEP_TIMEOUT;
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain until {what}");
        std::thread::sleep(Duration::from_millis(2));
    }
}

pub fn is_readable(fd: &impl AsFd, within: Duration) -> bool {
    let mut watched = [PollFd::new(fd, PollFlags::IN)];
    rustix::io::retry_on_intr(|| poll(&mut watched, Some(&within.try_into().unwrap()))).unwrap() > 0
}

pub struct Stream {
    file: File,
    pub all: Vec<u8>,
    matched: usize,
    pub ended: bool,
}

impl Stream {
    pub fn new(fd: impl Into<OwnedFd>) -> Self {
        Self { file: fd.into().into(), all: Vec::new(), matched: 0, ended: false }
    }

    /// Reads once; returns whether anything came in time.
    pub fn pull(&mut self, within: Duration) -> bool {
        if self.ended || !is_readable(&self.file, within) {
            return false;
        }
        let mut buffer = [0; 1 << 16];
        let count = self.file.read(&mut buffer).unwrap_or(0);
        self.all.extend(&buffer[..count]);
        self.ended = count == 0;
        count > 0
    }

    fn recent(&self) -> String {
        self.all[self.all.len().saturating_sub(1500)..].escape_ascii().to_string()
    }

    /// Waits for `wanted`; returns what came between the last match and it.
    #[track_caller]
    pub fn until(&mut self, wanted: impl AsRef<[u8]>) -> Vec<u8> {
        let (wanted, start) = (wanted.as_ref(), self.matched);
        let mut from = start;
        loop {
            if let Some(at) = memchr::memmem::find(&self.all[from..], wanted) {
                self.matched = from + at + wanted.len();
                return self.all[start..from + at].to_vec();
            }
            from = from.max(self.all.len().saturating_sub(wanted.len()));
            assert!(
                self.pull(STEP_TIMEOUT),
                "wanted \"{}\", got \"{}\"",
                wanted.escape_ascii(),
                self.recent()
            );
        }
    }

    #[track_caller]
    pub fn expect(&mut self, wanted: impl AsRef<[u8]>) -> &mut Self {
        self.until(wanted);
        self
    }

    #[track_caller]
    pub fn next_is(&mut self, wanted: impl AsRef<[u8]>) -> &mut Self {
        let (wanted, start) = (wanted.as_ref(), self.matched);
        self.matched += wanted.len();
        while self.all.len() < self.matched
            && wanted.starts_with(&self.all[start..self.all.len().min(start + 4096)])
            && self.pull(STEP_TIMEOUT)
        {}
        let shown = wanted[..wanted.len().min(200)].escape_ascii();
        assert!(self.all[start..].starts_with(wanted), "wanted \"{shown}\" next, got \"{}\"", self.recent());
        self
    }

    /// Everything from the last match to the end of the stream.
    #[track_caller]
    pub fn rest(&mut self) -> Vec<u8> {
        while self.pull(STEP_TIMEOUT) {}
        assert!(self.ended, "the stream did not end after \"{}\"", self.recent());
        self.all[self.matched..].to_vec()
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.all).into()
    }
}
