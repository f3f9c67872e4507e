//! The arguments of the commands that send text and wait for it.

use super::{ParseResult, no_arguments, value};
use crate::settings::Seconds;
use crate::shell::words::{self, Word, regex_flag};
use crate::shell::{Action, CommandError, Pattern, WaitCondition};
use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

/// The arguments of `send` with a text, and of `sendline` if `line_end`.
pub fn text(words: &[Word], line_end: bool) -> ParseResult {
    if words.is_empty() && !line_end {
        return Err(CommandError::usage());
    }
    Ok(Action::SendText { text: words::join(words, |word| &word.bytes), line_end })
}

pub fn print(words: &[Word]) -> ParseResult {
    Ok(Action::Print(words::join(words, |word| &word.bytes)))
}

pub fn exec(words: &[Word]) -> ParseResult {
    if words.is_empty() {
        return Err(CommandError::usage());
    }
    Ok(Action::Exec(words::join(words, |word| &word.bytes)))
}

/// The argument of `sendfile`: one name, which may have blanks in it.
pub fn file(words: &[Word]) -> ParseResult {
    let (first, rest) = words.split_first().ok_or_else(CommandError::usage)?;
    let mut path = first.path().into_os_string();
    path.extend(rest.iter().flat_map(|word| [word.gap, &word.bytes]).map(OsStr::from_bytes));
    Ok(Action::SendFile(path.into()))
}

pub fn sleep(words: &[Word]) -> ParseResult {
    let [word] = words else { return Err(CommandError::usage()) };
    Ok(Action::Sleep(value::<Seconds>(word)?.0))
}

fn pattern(words: &[Word]) -> ParseResult<Pattern> {
    match regex_flag(words) {
        (_, []) => Err(CommandError::usage()),
        (regex, words) => Pattern::new(words, regex),
    }
}

pub fn expect(words: &[Word]) -> ParseResult {
    pattern(words).map(Action::Expect)
}

/// The line that opens an arm of a block.
pub fn when(command: &str, words: &[Word]) -> ParseResult<WaitCondition> {
    match (command, words) {
        ("when", _) => pattern(words).map(WaitCondition::Text),
        ("when-closed", _) => no_arguments(words, WaitCondition::Closed),
        (_, [word]) => Ok(WaitCondition::Timeout(value::<Seconds>(word)?.0)),
        _ => Err(CommandError::usage()),
    }
}

pub fn fail(words: &[Word]) -> ParseResult {
    pattern(words).map(Action::Fail)
}

pub fn reply(words: &[Word]) -> ParseResult {
    let (regex, [text, answer]) = regex_flag(words) else { return Err(CommandError::usage()) };
    Ok(Action::Reply(Pattern::new(std::slice::from_ref(text), regex)?, answer.bytes.clone()))
}
