//! `--require` and `--omit`, which look at each line of the commands' output.

use crate::settings::{Expression, Settings};
use crate::text::{LF, printable};
use regex::bytes::Regex;

/// A longer line is matched in parts, so that memory stays bounded.
const LONGEST_LINE: usize = 1 << 20;

/// Leaves lines out of the output, and remembers which required ones it has seen on this connection.
#[derive(Default)]
pub struct OutputFilter {
    omit: Vec<Regex>,
    require: Vec<Expression>,
    /// A line whose end has not come yet.
    unfinished: Vec<u8>,
    matched: Vec<Expression>,
}

impl OutputFilter {
    /// Takes the patterns for the next command.
    pub fn configure(&mut self, settings: &Settings) {
        (self.omit, self.require) =
            (settings.omit.iter().map(Expression::regex).collect(), settings.require.clone());
    }

    /// Appends `text` to `out` without the omitted lines. `ends_command` says that an unfinished line is whole.
    pub fn pass(&mut self, text: Vec<u8>, ends_command: bool, out: &mut Vec<u8>) {
        if self.omit.is_empty() && self.require.is_empty() {
            // Moving the text spares a copy of all the output.
            return if out.is_empty() { *out = text } else { out.extend(text) };
        }
        self.unfinished.extend(text);
        let len = match ends_command || self.unfinished.len() > LONGEST_LINE {
            true => self.unfinished.len(),
            false => memchr::memrchr(LF, &self.unfinished).map_or(0, |index| index + 1),
        };
        let whole = self.unfinished.drain(..len);
        let lines = || {
            whole
                .as_slice()
                .split_inclusive(|&byte| byte == LF)
                .map(|line| (line, line.strip_suffix(&[LF]).unwrap_or(line)))
        };
        for required in &self.require {
            if !self.matched.contains(required)
                && let regex = required.regex()
                && lines().any(|(_, text)| regex.is_match(text))
            {
                self.matched.push(required.clone());
            }
        }
        for (line, _) in lines().filter(|(_, text)| !self.omit.iter().any(|regex| regex.is_match(text))) {
            out.extend_from_slice(line);
        }
    }

    /// The error for the first `--require` that no line has matched.
    pub fn unmet_requirement(&self) -> Option<String> {
        let unmet = self.require.iter().find(|required| !self.matched.contains(required))?;
        let source = printable(unmet.source().as_bytes());
        Some(format!("no line of the output matches --require '{source}', so it may be incomplete"))
    }
}
