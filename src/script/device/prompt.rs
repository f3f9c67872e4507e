//! The prompt as it was last seen, and how much a line resembles it or any other.

use super::dialect::LineKind;
use super::lines::{are_alike, is_blank};
use super::quiet::Confidence;
use memchr::memmem;
use regex::bytes::Regex;

/// How much a line looks like a prompt, with nothing known about the device.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum PromptShape {
    /// Blank, or a question, which Enter would answer.
    NotAPrompt,
    /// Of no known form.
    Unrecognised,
    /// Several words and a closing sign, such as `My Switch (top) >`.
    Wordy,
    /// Signs alone, such as `$` or `>>>`.
    Bare,
    /// Such as `<r1>` or `[r1]`, which much output looks like too.
    Bracketed,
    /// Such as `sw1#` or `me@box:~$`.
    Usual,
}

/// Whether the line ends in one of the signs that close a prompt.
pub fn ends_as_prompt(line: &[u8]) -> bool {
    match line.trim_ascii_end().last() {
        Some(b')') => LineKind::Debugger.find(line).is_some() || LineKind::ModeSuffix.is(line),
        last => last.is_some_and(|last| b"#>$%]".contains(last)),
    }
}

pub fn prompt_shape(line: &[u8]) -> PromptShape {
    if line.trim_ascii_end().ends_with(b")") && ends_as_prompt(line) {
        return PromptShape::Usual;
    }
    let line = line.trim_ascii();
    if line.is_empty() || line.len() > 256 || LineKind::Question.is(line) {
        PromptShape::NotAPrompt
    } else if !ends_as_prompt(line) {
        PromptShape::Unrecognised
    } else if LineKind::Bracketed.is(line) {
        PromptShape::Bracketed
    } else if LineKind::Prompt.is(line) || LineKind::Shell.is(line) {
        PromptShape::Usual
    } else if matches!(line, b"#" | b"$" | b"%" | b">" | b"->" | b">>" | b">>>") {
        PromptShape::Bare
    } else if LineKind::Wordy.is(line) {
        PromptShape::Wordy
    } else {
        PromptShape::Unrecognised
    }
}

/// Whether `--prompt` matches at the end of the line, and if so whether it matches all of it.
pub fn user_pattern_match(given: &Regex, line: &[u8]) -> Option<bool> {
    let trimmed = line.trim_ascii_end();
    let at_end = |text| given.find_iter(text).find(|found| !found.is_empty() && found.end() >= trimmed.len());
    at_end(line).or_else(|| at_end(trimmed)).map(|found| is_blank(&line[..found.start()]))
}

/// The prompt that was last confirmed. Its text is empty before the first.
#[derive(Default)]
pub struct KnownPrompt {
    pub text: Vec<u8>,
    /// The lines that the device prints above it, the nearest first.
    pub above: Vec<Vec<u8>>,
    /// A line editor's escape sequence came with it, to show that the editor waits for keys.
    pub has_editor_mark: bool,
    /// That escape sequence came behind the prompt, where only zsh puts it.
    pub is_zsh: bool,
}

impl KnownPrompt {
    /// Whether the line is this prompt, with nothing but blanks behind it.
    pub fn is(&self, line: &[u8]) -> bool {
        line.strip_prefix(&self.text[..]).is_some_and(is_blank) && !self.text.is_empty()
    }

    /// Whether the line ends in the same sign and the same blanks as this prompt.
    pub fn ends_alike(&self, line: &[u8]) -> bool {
        let ending = self.text.trim_ascii_end().len().checked_sub(1).map(|start| &self.text[start..]);
        ending.is_some_and(|ending| line.ends_with(ending))
    }

    /// Whether this is a Unix shell's prompt. Junos and MikroTik write `user@host` too, but name no folder.
    pub fn is_shell_prompt(&self) -> bool {
        let text = self.text.trim_ascii();
        self.is_zsh
            || text == b"#"
            || LineKind::DefaultShell.is(text)
            || text.ends_with(b"$")
            || text.ends_with(b"%")
            || text.ends_with(b"]#")
            || (LineKind::Shell.is(text) && text.iter().any(|byte| b"~/".contains(byte)))
    }

    /// Whether the line could be one of those above the prompt.
    pub fn is_above(&self, line: &[u8]) -> bool {
        let related = |known: &Vec<u8>| {
            are_alike(line, known) || known.get(..4).is_some_and(|start| line.starts_with(start))
        };
        let braced = matches!(line.last(), Some(b']' | b'}'));
        self.above.iter().any(related) || (braced && LineKind::AbovePrompt.is(line))
    }

    /// How sure it is that the line is the prompt that follows `command`. `given` is `--prompt`.
    pub fn confidence(&self, line: &[u8], command: &[u8], given: Option<&Regex>) -> Option<Confidence> {
        if self.is(line) {
            return Some(Confidence::Sure);
        }
        // Output need not end its last line.
        let after_output = line.ends_with(&self.text) && !self.text.is_empty();
        if let Some(given) = given {
            let confidence = |whole| {
                if whole || self.is_related(line, command) { Confidence::Sure } else { Confidence::Doubtful }
            };
            return user_pattern_match(given, line)
                .map(confidence)
                .or(after_output.then_some(Confidence::Doubtful));
        }
        if after_output {
            return Some(if self.text.len() > 2 { Confidence::Likely } else { Confidence::Doubtful });
        }
        if LineKind::Continuation.is(line) {
            return None;
        }
        if !ends_as_prompt(line) {
            if !is_blank(line) && are_alike(line, &self.text) {
                return Some(Confidence::Likely);
            }
            let moved =
                !ends_as_prompt(&self.text) && self.ends_alike(line) && self.is_related(line, command);
            return moved.then_some(Confidence::Unlikely);
        }
        match prompt_shape(line) {
            PromptShape::NotAPrompt => None,
            _ if self.text.starts_with(line) => Some(Confidence::Doubtful),
            PromptShape::Usual | PromptShape::Bracketed if self.is_related(line, command) => {
                Some(Confidence::Sure)
            }
            _ if self.is_related(line, command) => Some(Confidence::Likely),
            PromptShape::Usual => Some(Confidence::Doubtful),
            PromptShape::Bracketed if prompt_shape(&self.text) == PromptShape::Bracketed => {
                Some(Confidence::Doubtful)
            }
            PromptShape::Wordy if self.ends_alike(line) && line.ends_with(b" ") => Some(Confidence::Unlikely),
            PromptShape::Bare => Some(Confidence::Doubtful),
            _ => None,
        }
    }

    /// Whether the line is this prompt in another mode or folder, or with the name that `command` gave.
    fn is_related(&self, line: &[u8], command: &[u8]) -> bool {
        let (ours, theirs) = (name(&self.text), name(line));
        let same_kind = || {
            let bracketed = |text| prompt_shape(text) == PromptShape::Bracketed;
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
