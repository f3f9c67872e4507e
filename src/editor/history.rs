//! The lines entered so far, and the reverse search through them.

use super::buffer::{GapBuffer, last_boundary};
use crate::text::history::{MAX_LINE_BYTES, MAX_LINES};
use memchr::memmem;
use std::collections::VecDeque;

/// The lines entered in line mode, and which of them is being shown.
#[derive(Default)]
pub struct LineHistory {
    /// Newest first.
    lines: VecDeque<Vec<u8>>,
    /// How many of the newest have not been polled.
    unpolled: usize,
    /// The index in `lines` of the recalled line, if any.
    recalled: Option<usize>,
    /// What was being typed before a line was recalled.
    saved_line: Vec<u8>,
}

impl LineHistory {
    /// Ends any recall, and adds `keep` unless it is empty, too long, or a repeat of the newest line.
    pub fn finish_line(&mut self, keep: Option<&Vec<u8>>) {
        (self.recalled, self.saved_line) = (None, Vec::new());
        let Some(line) = keep else { return };
        if (1..=MAX_LINE_BYTES).contains(&line.len()) && self.lines.front() != Some(line) {
            self.lines.truncate(MAX_LINES - 1);
            self.lines.push_front(line.clone());
            self.unpolled = self.lines.len().min(self.unpolled + 1);
        }
    }

    /// Adds the lines of earlier runs, given oldest first, as older than any present.
    pub fn load(&mut self, lines: Vec<Vec<u8>>) {
        let fitting = lines.into_iter().rev().filter(|line| (1..=MAX_LINE_BYTES).contains(&line.len()));
        self.lines.extend(fitting.take(MAX_LINES - self.lines.len()));
    }

    /// The lines added since the last call, oldest first.
    pub fn poll(&mut self) -> Vec<Vec<u8>> {
        self.lines.range(..std::mem::take(&mut self.unpolled)).rev().cloned().collect()
    }

    /// Replaces the text in `buffer` with the next older or newer line.
    pub fn step(&mut self, older: bool, buffer: &mut GapBuffer) {
        match (self.recalled, older) {
            (place, true) => self.recall(place.map_or(0, |place| place + 1), buffer),
            (None, false) => {}
            (Some(0), false) => {
                self.recalled = None;
                buffer.replace(&self.saved_line);
            }
            (Some(place), false) => self.recall(place - 1, buffer),
        }
    }

    fn recall(&mut self, place: usize, buffer: &mut GapBuffer) {
        let Some(line) = self.lines.get(place) else { return };
        if self.recalled.replace(place).is_none() {
            self.saved_line = buffer.text();
        }
        buffer.replace(line);
    }

    fn find(&self, query: &[u8], from: usize) -> Option<usize> {
        (from..self.lines.len()).find(|&place| memmem::find(&self.lines[place], query).is_some())
    }
}

/// A Ctrl-R search in progress.
#[derive(Default)]
pub struct HistorySearch {
    query: Vec<u8>,
    found: Option<usize>,
}

impl HistorySearch {
    pub fn len(&self) -> usize {
        self.query.len()
    }

    pub fn push(&mut self, byte: u8, history: &LineHistory) {
        // A query that has failed cannot match by growing.
        let from = self.found.or(self.query.is_empty().then_some(0));
        self.query.push(byte);
        self.found = from.and_then(|from| history.find(&self.query, from));
    }

    pub fn pop(&mut self, history: &LineHistory) {
        self.query.truncate(last_boundary(&self.query));
        self.found = if self.query.is_empty() { None } else { history.find(&self.query, 0) };
    }

    /// Moves to the next older match, if there is one.
    pub fn older(&mut self, history: &LineHistory) {
        self.found = history.find(&self.query, self.found.map_or(0, |place| place + 1)).or(self.found);
    }

    /// Puts the match into the line; a query without a match goes there itself, so that it is not lost.
    pub fn accept(self, history: &mut LineHistory, buffer: &mut GapBuffer) {
        match self.found {
            Some(place) => history.recall(place, buffer),
            None => buffer.insert(&self.query),
        }
    }

    /// What is shown before the cursor and after it.
    pub fn display<'a>(&self, history: &'a LineHistory) -> (Vec<u8>, &'a [u8]) {
        let failed = self.found.is_none() && !self.query.is_empty();
        let label: &[u8] = if failed { b"(no match)'" } else { b"(search)'" };
        ([label, &self.query, b"': "].concat(), self.found.map_or(&[], |place| &history.lines[place]))
    }
}
