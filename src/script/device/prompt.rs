//! The prompt as it was last seen, and how much a line resembles it or any other.

use super::clock::Trust;
use super::dialect::Sign;
use super::lines::{are_alike, is_blank};
use memchr::memmem;
use regex::bytes::Regex;

/// How much a line looks like a prompt, with nothing known about the device.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Look {
    /// Blank, or a question, which Enter would answer.
    Not,
    Odd,
    Wordy,
    /// Signs alone, such as `$` or `>>>`.
    Bare,
    Bracketed,
    Usual,
}

pub fn ends_as_prompt(line: &[u8]) -> bool {
    line.trim_ascii_end().last().is_some_and(|last| b"#>$%]".contains(last))
}

pub fn look(line: &[u8]) -> Look {
    let line = line.trim_ascii();
    if line.is_empty() || line.len() > 256 || Sign::Question.is(line) {
        Look::Not
    } else if !ends_as_prompt(line) {
        Look::Odd
    } else if Sign::Prompt.is(line) || Sign::Shell.is(line) {
        Look::Usual
    } else if Sign::Bracketed.is(line) {
        Look::Bracketed
    } else if matches!(line, b"#" | b"$" | b"%" | b">" | b"->" | b">>" | b">>>") {
        Look::Bare
    } else if Sign::Wordy.is(line) {
        Look::Wordy
    } else {
        Look::Odd
    }
}

/// Whether `--prompt` matches at the end of the line, and if so whether it matches all of it.
pub fn given_matches(given: &Regex, line: &[u8]) -> Option<bool> {
    let trimmed = line.trim_ascii_end();
    let at_end = |text| given.find_iter(text).find(|found| !found.is_empty() && found.end() >= trimmed.len());
    at_end(line).or_else(|| at_end(trimmed)).map(|found| is_blank(&line[..found.start()]))
}

#[derive(Default)]
pub struct Prompt {
    pub text: Vec<u8>,
    /// The lines that the device prints above it, the nearest first.
    pub above: Vec<Vec<u8>>,
    /// A line editor's escape sequence came with it.
    pub marked: bool,
}

impl Prompt {
    pub fn is(&self, line: &[u8]) -> bool {
        line.strip_prefix(&self.text[..]).is_some_and(is_blank) && !self.text.is_empty()
    }

    /// Junos and MikroTik write `user@host` too, but name no folder.
    pub fn is_of_shell(&self) -> bool {
        let text = self.text.trim_ascii();
        text == b"#"
            || text.ends_with(b"$")
            || text.ends_with(b"%")
            || text.ends_with(b"]#")
            || (Sign::Shell.is(text) && text.iter().any(|byte| b"~/".contains(byte)))
    }

    /// Whether the line could be one of those above the prompt.
    pub fn is_above(&self, line: &[u8]) -> bool {
        let related = |known: &Vec<u8>| {
            are_alike(line, known) || known.get(..4).is_some_and(|start| line.starts_with(start))
        };
        let braced = matches!(line.first(), Some(b'[' | b'{'));
        self.above.iter().any(related) || (braced && Sign::AbovePrompt.is(line))
    }

    /// How far a line can be trusted to be the prompt that follows `command`.
    pub fn trust(&self, line: &[u8], command: &[u8], given: Option<&Regex>) -> Option<Trust> {
        if self.is(line) {
            return Some(Trust::Sure);
        }
        // Output need not end its last line.
        let after_output = line.ends_with(&self.text) && !self.text.is_empty();
        if let Some(given) = given {
            let trust =
                |whole| if whole || self.is_related(line, command) { Trust::Sure } else { Trust::Doubtful };
            return given_matches(given, line).map(trust).or(after_output.then_some(Trust::Doubtful));
        }
        if after_output {
            return Some(if self.text.len() > 2 { Trust::Likely } else { Trust::Doubtful });
        }
        if !ends_as_prompt(line) {
            return (!is_blank(line) && are_alike(line, &self.text)).then_some(Trust::Likely);
        }
        match look(line) {
            Look::Not => None,
            _ if self.text.starts_with(line) => Some(Trust::Doubtful),
            Look::Usual | Look::Bracketed if self.is_related(line, command) => Some(Trust::Sure),
            _ if self.is_related(line, command) => Some(Trust::Likely),
            Look::Usual => Some(Trust::Doubtful),
            Look::Bracketed if look(&self.text) == Look::Bracketed => Some(Trust::Doubtful),
            // A shell asks with this for the rest of a command.
            Look::Bare if line.trim_ascii() != b">" => Some(Trust::Doubtful),
            _ => None,
        }
    }

    /// Whether the line is this prompt in another mode or folder, or with the name that `command` gave.
    fn is_related(&self, line: &[u8], command: &[u8]) -> bool {
        let (ours, theirs) = (name(&self.text), name(line));
        let same_kind = || {
            let bracketed = |text| look(text) == Look::Bracketed;
            let closes = line.trim_ascii_end().ends_with(b"]");
            if bracketed(&self.text) { bracketed(line) } else { !closes && !line.starts_with(b"<") }
        };
        // Cisco shortens a long name to make room for the mode.
        let same_name = !ours.is_empty() && theirs.starts_with(&ours[..ours.len().min(12)]);
        let renamed = theirs.len() > 1
            && line.last() == self.text.last()
            && command.split(|&byte| byte == b' ').skip(1).any(|word| memmem::find(word, theirs).is_some());
        let folders = [&self.text[..], line].iter().all(|text| matches!(text.first(), Some(b'/' | b'~')));
        (same_name || renamed || folders || are_alike(line, &self.text)) && same_kind()
    }
}

/// The first word, which is the device's or the user's name.
fn name(prompt: &[u8]) -> &[u8] {
    let in_name = |byte: &u8| byte.is_ascii_alphanumeric() || !byte.is_ascii() || b"_.-".contains(byte);
    prompt.split(|byte| !in_name(byte)).find(|word| !word.is_empty()).unwrap_or_default()
}
