//! Parses a command line into a statement: finds the command, splits its arguments and calls its parser.

use super::action::RuleChange;
use super::commands::{self, ArgumentKind, CommandSpec, LINE_LIMIT};
use super::lookup::NameError;
use super::setting_table::{self, SettingSpec};
use super::words::{self, Word, is_blank, split_first_word};
use super::{Action, CommandError, EnvLookup, SettingChange, Statement, help, parse, warnings};
use crate::text::excerpt;

/// Where a command line comes from.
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
    let (name, rest) = split_first_word(line);
    match line {
        [] | [b'#', ..] => return Ok(None),
        [b'!', command @ ..] => return Ok(Some(Action::Shell(command.trim_ascii().to_vec()).into())),
        _ => {}
    }
    let command = commands::find(name).map_err(|error| unknown_command(name, &error, source))?;
    // These commands take the rest of the line as it is, with its quotes.
    let verbatim = match (command.name, rest.trim_ascii()) {
        ("attach" | "key", b"?") => Some(Action::Help(help::command(command)).into()),
        ("attach", line @ [_, ..]) => Some(Action::Attach(line.to_vec()).into()),
        ("key", line @ [_, ..]) => {
            Some(parse_key(line, source, env).map_err(|error| command.with_usage(error))?)
        }
        ("set", line) => parse::set_command(line).map(Statement::from),
        _ => None,
    };
    if verbatim.is_some() {
        return Ok(verbatim);
    }
    let words = split(rest, command, source, env)?;
    let action = match command.arguments {
        ArgumentKind::Commands => Action::Help(help_for(&words)),
        _ if asks_for_help(command, &words) => Action::Help(help::command(command)),
        _ => (command.parse)(&words).map_err(|error| command.with_usage(error))?,
    };
    let mut secrets: Vec<_> = words.iter().flat_map(Word::secrets).collect();
    if let Action::Login(credentials) = &action {
        secrets.extend(credentials.password.clone());
    }
    let mut warnings = warnings::about(command.name, &words);
    if let Action::Set(changes) = &action
        && let [(setting, SettingChange::To(value))] = &changes[..]
    {
        warnings.extend(setting.warning(value));
    }
    Ok(Some(Statement { action, origin: None, secrets, warnings }))
}

fn unknown_command(name: &[u8], error: &NameError, source: CommandSource) -> CommandError {
    let what = if *error == NameError::Ambiguous { "?Ambiguous command" } else { "?Invalid command" };
    let which = if source == CommandSource::File { format!(": {}", excerpt(name)) } else { String::new() };
    CommandError::on_stdout(format!("{what}{which}{}", error.suggestion()))
}

/// Whether the arguments are a lone `?`, or a lone `help` where that cannot be a name.
fn asks_for_help(command: &CommandSpec, words: &[Word]) -> bool {
    let [word] = words else { return false };
    match command.arguments {
        ArgumentKind::Text => false,
        ArgumentKind::Other => word.source == b"?",
        _ => matches!(word.source, b"?" | b"help"),
    }
}

/// Parses the arguments of `key`. The command in them is parsed too, so that its errors show when the key is bound.
fn parse_key(mut line: &[u8], source: CommandSource, env: EnvLookup) -> Result<Statement, CommandError> {
    let key = Word::take(&mut line, env)?.ok_or_else(CommandError::usage)?;
    let change = parse::key_binding(&key, line.trim_ascii(), source == CommandSource::File)?;
    let RuleChange::Add(binding) = &change else { return Ok(Action::Key(change).into()) };
    // A key is pressed only while connected, and `key` within `key` would recurse without a limit.
    let (name, arguments) = split_first_word(&binding.command);
    if let Ok(command) = commands::find(name)
        && (command.name == "open" || (command.name == "key" && !arguments.is_empty()))
    {
        return Err(CommandError::new(format!("?'{}' cannot be bound to a key", command.name)));
    }
    match parse_line(&binding.command, source, env)?.ok_or_else(CommandError::usage)? {
        Statement { action: Action::Unsupported(what), .. } => {
            Err(CommandError::new(format!("?{}.", help::unsupported(what))))
        }
        bound => Ok(Statement { action: Action::Key(change), ..bound }),
    }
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
        if source == CommandSource::File && starts_comment(rest.trim_ascii_start(), command, &words) {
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

/// Whether `rest`, which follows `words` in a file, is a comment. A `#` can also be a prompt to wait for or a key to
/// set, so it starts a comment only where it can be neither.
fn starts_comment(rest: &[u8], command: &CommandSpec, words: &[Word]) -> bool {
    let Some(after) = rest.strip_prefix(b"#") else { return false };
    match (command.arguments, command.name, words) {
        (ArgumentKind::Text, ..) => words.last().is_some_and(Word::is_quoted),
        (_, "highlight", _) => parse::is_whole_highlight(words),
        (_, "set", [name]) => {
            after.first().is_some_and(|&byte| !is_blank(byte))
                || setting_table::find(&name.bytes).is_ok_and(SettingSpec::is_switch)
        }
        _ => true,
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
