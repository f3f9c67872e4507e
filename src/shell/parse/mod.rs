//! The arguments of each command. Messages that tools match are worded as the classic client words them.

mod dialogue;
mod rules;
mod settings;
mod telnet;
mod transfer;

#[cfg(test)]
mod tests;

pub use dialogue::{exec, expect, fail, file, print, reply, sleep, text, when};
pub use rules::{highlight, is_whole_highlight, key_binding};
pub use settings::{crmod, display, escape, set, set_command, toggle, unset};
pub use telnet::{environ, mode, send, serial, slc};
pub use transfer::{download, upload};

use super::lookup::NameError;
use super::values::SettingValue;
use super::words::Word;
use super::{Action, CommandError, Credentials, OpenRequest, Target, setting_table};

type ParseResult<T = Action> = Result<T, CommandError>;

fn need_argument(command: &str) -> CommandError {
    CommandError::new(format!("Need an argument to '{command}' command.  '{command} ?' for help."))
}

/// The "Did you mean" line for a word. A word with a `${NAME}` gets none, which could reveal the value.
pub fn suggestion(word: &Word, error: &NameError) -> String {
    if word.is_secret() { String::new() } else { error.suggestion() }
}

fn bad_argument(command: &str, word: &Word, error: &NameError) -> CommandError {
    let why = if *error == NameError::Ambiguous { "ambiguous" } else { "unknown" };
    CommandError::new(format!(
        "'{}': {why} argument ('{command} ?' for help).{}",
        word.shown(),
        suggestion(word, error)
    ))
}

fn bad_value(word: &Word, expected: &str) -> CommandError {
    CommandError::new(format!("'{}': bad value; expected {expected}.", word.shown()))
}

fn value<T: SettingValue>(word: &Word) -> ParseResult<T> {
    T::parse(&word.bytes).map_err(|expected| bad_value(word, expected))
}

fn unknown_or_ambiguous(error: &NameError) -> &'static str {
    if *error == NameError::Ambiguous { "Ambiguous" } else { "Unknown" }
}

/// Returns `action`, for a command that takes no arguments.
pub fn no_arguments<T>(words: &[Word], action: T) -> ParseResult<T> {
    match words {
        [] => Ok(action),
        [word, ..] => Err(CommandError::new(format!("'{}': this command takes no argument.", word.shown()))),
    }
}

/// Refuses a word of a `wait` block at the prompt, which cannot supply the block's other lines.
pub fn part_of_block(_: &[Word]) -> ParseResult {
    Err(CommandError::new(
        "?A wait block belongs in a script (--script, --run) or in ~/.telnetrc; here, 'expect' waits for text",
    ))
}

/// The classic client ignores what follows `quit`, so only a number is read.
pub fn quit(words: &[Word]) -> ParseResult {
    let is_number = |word: &&Word| {
        let digits = word.bytes.strip_prefix(b"-").unwrap_or(&word.bytes);
        !digits.is_empty() && digits.iter().all(u8::is_ascii_digit)
    };
    let Some(word) = words.first().filter(is_number) else { return Ok(Action::Quit) };
    let status = String::from_utf8_lossy(&word.bytes).parse();
    status.map(Action::QuitWith).map_err(|_| bad_value(word, "a status from 0 to 255"))
}

pub fn login(words: &[Word]) -> ParseResult {
    if words.len() > 2 {
        return Err(CommandError::usage());
    }
    let argument = |index: usize| words.get(index).map(|word| word.bytes.clone());
    Ok(Action::Login(Credentials { user: argument(0), password: argument(1) }))
}

pub fn open(words: &[Word]) -> ParseResult {
    let (mut overrides, mut operands) = (Vec::new(), Vec::new());
    let mut set = |name, value: &[u8]| overrides.push((setting_table::named(name), value.to_vec()));
    let mut rest = words.iter();
    while let Some(word) = rest.next() {
        match word.source {
            b"-4" => set("family", b"ipv4"),
            b"-6" => set("family", b"ipv6"),
            b"-a" => set("autologin", b"on"),
            b"-b" => set("bind", &rest.next().ok_or_else(CommandError::usage)?.bytes),
            b"-l" => {
                set("user", &rest.next().ok_or_else(CommandError::usage)?.bytes);
                set("autologin", b"on");
            }
            _ => operands.push(word),
        }
    }
    let target = match operands[..] {
        _ if words.is_empty() => return Ok(Action::AskHost),
        [host] => Target::parse(&host.bytes, None),
        [host, port] => Target::parse(&host.bytes, Some(&port.bytes)),
        _ => return Err(CommandError::usage()),
    };
    let secret = operands.iter().any(|word| word.is_secret());
    let target =
        target.map_err(|why| if secret { CommandError::usage() } else { CommandError::on_stdout(why) })?;
    Ok(Action::Open(OpenRequest { target, overrides }))
}
