//! The way from a line to a statement.

use super::commands::{self, ArgumentKind, CommandSpec, LINE_LIMIT};
use super::lookup::NameError;
use super::words::{self, Word, is_blank};
use super::{Action, CommandError, EnvLookup, Statement, help, parse, warnings};

/// Where a line comes from.
#[derive(Clone, Copy, PartialEq)]
pub enum CommandSource {
    Prompt,
    /// A file, where a comment may end a line.
    File,
}

/// Parses one line; a blank line or a comment is `None`.
pub fn parse_line(
    line: &[u8],
    source: CommandSource,
    env: EnvLookup,
) -> Result<Option<Statement>, CommandError> {
    check_length(line)?;
    let line = line.trim_ascii();
    let (name, rest) = line.split_at(line.iter().position(|&byte| is_blank(byte)).unwrap_or(line.len()));
    let verbatim =
        |action| Ok(Some(Statement { action, origin: None, secrets: Vec::new(), warnings: Vec::new() }));
    match line {
        [] | [b'#', ..] => return Ok(None),
        [b'!', command @ ..] => return verbatim(Action::Shell(command.trim_ascii().to_vec())),
        _ => {}
    }
    let command = commands::find(name).map_err(|error| {
        let what = if error == NameError::Ambiguous { "?Ambiguous command" } else { "?Invalid command" };
        let which = if source == CommandSource::File {
            format!(": {}", crate::text::excerpt(name))
        } else {
            String::new()
        };
        CommandError::on_stdout(format!("{what}{which}{}", error.suggestion()))
    })?;
    let for_the_shell = match (command.name, rest.trim_ascii()) {
        ("attach", b"?") => Some(Action::Help(help::command(command))),
        ("attach", line @ [_, ..]) => Some(Action::Attach(line.to_vec())),
        ("set", line) => parse::set_command(line),
        _ => None,
    };
    if let Some(action) = for_the_shell {
        return verbatim(action);
    }
    let words = split(rest, command, source, env)?;
    let has_list = !matches!(command.arguments, ArgumentKind::Text | ArgumentKind::Commands);
    let action = match &words[..] {
        [word]
            if has_list
                && (word.source == b"?"
                    || word.source == b"help" && !matches!(command.arguments, ArgumentKind::Other)) =>
        {
            Action::Help(help::command(command))
        }
        _ if matches!(command.arguments, ArgumentKind::Commands) => Action::Help(help_for(&words)),
        _ => (command.parse)(&words).map_err(|error| command.with_usage(error))?,
    };
    let secrets = words.iter().flat_map(Word::secrets).collect();
    Ok(Some(Statement { action, origin: None, secrets, warnings: warnings::about(command.name, &words) }))
}

fn check_length(line: &[u8]) -> Result<(), CommandError> {
    match line.len() {
        ..=LINE_LIMIT => Ok(()),
        _ => {
            Err(CommandError::new("?Command line too long (the limit is 1 MiB); 'sendfile' sends long text"))
        }
    }
}

/// The words that follow `command`, up to any comment.
pub(super) fn split<'a>(
    mut rest: &'a [u8],
    command: &CommandSpec,
    source: CommandSource,
    env: EnvLookup,
) -> Result<Vec<Word<'a>>, CommandError> {
    check_length(rest)?;
    let (mut words, mut expanded) = (Vec::<Word>::new(), 0);
    loop {
        // A `#` is also a prompt to expect and a key to set, so it opens a comment only where it can be neither.
        let comment = match rest.trim_ascii_start() {
            [b'#', ..] if matches!(command.arguments, ArgumentKind::Text) => {
                words.last().is_some_and(Word::is_quoted)
            }
            [b'#', after @ ..] => {
                !(command.name == "set"
                    && words.len() == 1
                    && after.first().is_none_or(|&byte| is_blank(byte)))
            }
            _ => false,
        };
        if comment && source == CommandSource::File {
            return Ok(words);
        }
        let Some(word) = Word::take(&mut rest, env)? else { return Ok(words) };
        expanded += word.expanded.iter().map(|value| value.len()).sum::<usize>();
        if expanded > words::EXPANSION_LIMIT {
            return Err(words::expansion_error());
        }
        words.push(word);
    }
}

/// The help for these commands, or the list of all.
fn help_for(words: &[Word]) -> String {
    let explain = |word: &Word| match commands::find(&word.bytes) {
        Ok(command) => help::command(command),
        Err(NameError::Ambiguous) => format!("?Ambiguous help command {}", word.shown()),
        Err(error) => format!("?Invalid help command {}{}", word.shown(), parse::suggestion(word, &error)),
    };
    let topics: Vec<_> = words.iter().map(explain).collect();
    if topics.is_empty() { help::overview() } else { topics.join("\n") }
}
