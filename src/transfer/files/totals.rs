//! What has been transferred, and what the user should know about it.

use std::collections::VecDeque;

/// How many files a message names.
const MAX_NAMES_SHOWN: usize = 3;
const MAX_WARNINGS: usize = 100;

/// How far the current file has come.
pub struct FileProgress<'a> {
    pub name: &'a str,
    pub done: u64,
    pub size: Option<u64>,
    /// `done` plus the sizes of the files that are complete.
    pub total_done: u64,
}

/// Names for a message, shown as "a, b, c and 2 more".
#[derive(Default)]
pub struct FileNameList {
    first: Vec<String>,
    pub count: u64,
}

impl FileNameList {
    pub fn push(&mut self, name: &str) {
        self.count += 1;
        if self.first.len() < MAX_NAMES_SHOWN {
            self.first.push(name.into());
        }
    }
}

impl std::fmt::Display for FileNameList {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.count - self.first.len() as u64 {
            0 => write!(out, "{}", self.first.join(", ")),
            more => write!(out, "{} and {more} more", self.first.join(", ")),
        }
    }
}

/// The results of a transfer so far, for its summary and its warnings.
#[derive(Default)]
pub struct TransferTotals {
    pub complete: FileNameList,
    pub bytes: u64,
    pub refused: FileNameList,
    pub warnings: VecDeque<String>,
}

impl TransferTotals {
    /// Counts a file as complete.
    pub fn add(&mut self, name: &str, size: u64) {
        self.complete.push(name);
        self.bytes += size;
    }

    /// Why the transfer has failed although the protocol ended normally, if it has.
    pub fn shortfall(&self) -> Option<String> {
        if self.refused.count > 0 {
            return Some(format!("the receiver refused {}; the name may be taken there", self.refused));
        }
        (self.complete.count == 0).then(|| "the sender had no file to send".into())
    }

    pub fn warn(&mut self, warning: String) {
        if self.warnings.len() < MAX_WARNINGS {
            self.warnings.push_back(warning);
        }
    }
}

/// A size such as "12 B" or "1.5 MiB".
pub fn format_size(bytes: u64) -> String {
    let (mut value, mut unit) = (bytes as f64, "B");
    for larger in ["KiB", "MiB", "GiB", "TiB"] {
        if value >= 1000.0 {
            (value, unit) = (value / 1024.0, larger);
        }
    }
    format!("{value:.*} {unit}", usize::from(unit != "B"))
}
