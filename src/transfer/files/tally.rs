//! What has been transferred, and what the user should know about it.

use std::collections::VecDeque;

/// How many files a message names.
const NAMED: usize = 3;
const MOST_WARNINGS: usize = 100;

/// How far the present file has come.
pub struct Position<'a> {
    pub name: &'a str,
    pub done: u64,
    pub size: Option<u64>,
    /// With the files before it.
    pub moved: u64,
}

#[derive(Default)]
pub struct Names {
    first: Vec<String>,
    pub count: u64,
}

impl Names {
    pub fn push(&mut self, name: &str) {
        self.count += 1;
        if self.first.len() < NAMED {
            self.first.push(name.into());
        }
    }
}

impl std::fmt::Display for Names {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.count - self.first.len() as u64 {
            0 => write!(out, "{}", self.first.join(", ")),
            more => write!(out, "{} and {more} more", self.first.join(", ")),
        }
    }
}

#[derive(Default)]
pub struct Tally {
    pub complete: Names,
    pub bytes: u64,
    pub refused: Names,
    pub warnings: VecDeque<String>,
}

impl Tally {
    pub fn add(&mut self, name: &str, size: u64) {
        self.complete.push(name);
        self.bytes += size;
    }

    /// Why a transfer that ended in good order has failed all the same.
    pub fn shortfall(&self) -> Option<String> {
        if self.refused.count > 0 {
            return Some(format!("the receiver refused {}; the name may be taken there", self.refused));
        }
        (self.complete.count == 0).then(|| "the sender had no file to send".into())
    }

    pub fn warn(&mut self, warning: String) {
        if self.warnings.len() < MOST_WARNINGS {
            self.warnings.push_back(warning);
        }
    }
}

pub fn size_in_words(bytes: u64) -> String {
    let (mut value, mut unit) = (bytes as f64, "B");
    for larger in ["KiB", "MiB", "GiB", "TiB"] {
        if value >= 1000.0 {
            (value, unit) = (value / 1024.0, larger);
        }
    }
    format!("{value:.*} {unit}", usize::from(unit != "B"))
}
