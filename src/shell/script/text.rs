//! The lines of a script, from any number of files and flags, in one piece of text.

use crate::shell::program::ScriptPosition;
use crate::shell::source;
use crate::text::{LF, decode_file};

/// The text of a script, which remembers the file or flag that each line came from.
#[derive(Default)]
pub struct ScriptText {
    /// Each line ends in LF. Blank lines and comments are left empty, so that lines can be counted.
    text: Vec<u8>,
    lines: usize,
    parts: Vec<SourceRange>,
}

/// Consecutive lines that came from one file or flag.
struct SourceRange {
    first_line: usize,
    name: String,
    first_number: usize,
}

impl ScriptText {
    pub fn add_file(&mut self, name: &str, file: &[u8]) {
        let text = decode_file(file);
        self.text.reserve_exact(text.len() + 1);
        for line in source::lines(&text) {
            self.add_line(name, line.number, line.text);
        }
    }

    /// Adds a line, which must contain no LF, as line `number` of the source `name`.
    pub fn add_line(&mut self, name: &str, number: usize, line: &[u8]) {
        let last = self.parts.last().filter(|part| part.name == name);
        let next_number = last.map(|part| part.first_number + self.lines - part.first_line);
        let skipped = next_number.and_then(|next| number.checked_sub(next)).unwrap_or_else(|| {
            self.parts.push(SourceRange { first_line: self.lines, name: name.into(), first_number: number });
            0
        });
        self.text.resize(self.text.len() + skipped, LF);
        self.text.extend_from_slice(line);
        self.text.push(LF);
        self.lines += skipped + 1;
    }

    pub(super) fn end(&self) -> ScriptPosition {
        ScriptPosition { offset: self.text.len(), line: self.lines }
    }

    /// The next line that is not blank or a comment, and its position. `cursor` moves past it.
    pub(super) fn next_line(&self, cursor: &mut ScriptPosition) -> Option<(ScriptPosition, &[u8])> {
        loop {
            let (start, rest) = (*cursor, &self.text[cursor.offset..]);
            let length = memchr::memchr(LF, rest)?;
            *cursor = ScriptPosition { offset: start.offset + length + 1, line: start.line + 1 };
            if let line @ [first, ..] = rest[..length].trim_ascii()
                && *first != b'#'
            {
                return Some((start, line));
            }
        }
    }

    /// The source and line number of a position, such as `login.telnet:3`.
    pub(super) fn origin(&self, at: ScriptPosition) -> String {
        let earlier = &self.parts[..self.parts.partition_point(|part| part.first_line <= at.line)];
        let describe =
            |part: &SourceRange| format!("{}:{}", part.name, part.first_number + at.line - part.first_line);
        earlier.last().map(describe).unwrap_or_default()
    }
}
