//! One line of a script: a statement, or a part of a `wait` block.

use crate::shell::commands;
use crate::shell::reader::{self, CommandSource, parse_line};
use crate::shell::words::{Word, split_first_word};
use crate::shell::{Action, CommandError, EnvLookup, Statement, WaitCondition, parse, warnings};
use std::collections::HashMap;

/// The words that give a `wait` block its structure.
#[derive(Clone, Copy, PartialEq)]
pub enum BlockKeyword {
    Wait,
    When,
    Again,
    End,
}

/// What one line of a script says.
#[derive(Clone)]
pub enum ScriptLine {
    Wait,
    When(WaitCondition),
    End,
    Do(Action),
}

/// A parsed line, with its secrets and warnings.
#[derive(Clone)]
pub struct ParsedLine {
    pub line: ScriptLine,
    pub secrets: Vec<Vec<u8>>,
    pub warnings: Vec<String>,
}

/// The block keyword that `line` starts with. The rest of the line is not parsed.
pub fn block_keyword(line: &[u8]) -> Option<BlockKeyword> {
    if !matches!(line.first()?.to_ascii_lowercase(), b'w' | b'a' | b'e') {
        return None;
    }
    match commands::find(split_first_word(line).0).ok()?.name {
        "wait" => Some(BlockKeyword::Wait),
        "when" | "when-timeout" | "when-closed" => Some(BlockKeyword::When),
        "again" => Some(BlockKeyword::Again),
        "end" => Some(BlockKeyword::End),
        _ => None,
    }
}

/// Parses a line of a file that is in no block; an error starts with `origin`.
pub fn statement(line: &[u8], origin: String, env: EnvLookup) -> Result<Option<Statement>, String> {
    let Some(mut statement) = plain(line, env).map_err(|error| error.located(&origin))? else {
        return Ok(None);
    };
    for warning in &mut statement.warnings {
        *warning = format!("{origin}: {warning}");
    }
    Ok(Some(Statement { origin: Some(origin), ..statement }))
}

/// Parses a line of a file that has no block keyword.
fn plain(line: &[u8], env: EnvLookup) -> Result<Option<Statement>, CommandError> {
    match parse_line(line, CommandSource::File, env)? {
        Some(Statement { action: Action::AskHost, .. }) => Err(CommandError::new("?open needs a host")),
        statement => Ok(statement),
    }
}

fn parse(line: &[u8], env: EnvLookup) -> Result<Option<ParsedLine>, CommandError> {
    let (name, rest) = split_first_word(line);
    let (Some(keyword), Ok(command)) = (block_keyword(line), commands::find(name)) else {
        return Ok(plain(line, env)?.map(|Statement { action, secrets, warnings, .. }| ParsedLine {
            line: ScriptLine::Do(action),
            secrets,
            warnings,
        }));
    };
    let words = reader::split(rest, command, CommandSource::File, env)?;
    let meaning = match keyword {
        BlockKeyword::When => {
            ScriptLine::When(parse::when(command.name, &words).map_err(|error| command.with_usage(error))?)
        }
        BlockKeyword::Wait if !words.is_empty() => {
            return Err(CommandError::new(
                "?wait stands alone and opens a block; 'expect' waits for text, 'sleep' for a time",
            ));
        }
        BlockKeyword::Wait => ScriptLine::Wait,
        BlockKeyword::Again => ScriptLine::Do(parse::no_arguments(&words, Action::Again)?),
        BlockKeyword::End => parse::no_arguments(&words, ScriptLine::End)?,
    };
    let secrets = words.iter().flat_map(Word::secrets).collect();
    Ok(Some(ParsedLine { line: meaning, secrets, warnings: warnings::about(command.name, &words) }))
}

/// A parser that caches short lines. A script can repeat those millions of times or run them in a loop, and a
/// cached regular expression is compiled only once.
#[derive(Default)]
pub struct CachingParser {
    cache: HashMap<Vec<u8>, ParsedLine>,
    memory_size: usize,
}

impl CachingParser {
    pub fn parse(&mut self, line: &[u8], env: EnvLookup) -> Result<Option<ParsedLine>, CommandError> {
        const MAX_CACHED_LENGTH: usize = 128;
        const MAX_CACHE_SIZE: usize = 4 << 20;
        /// A generous estimate of the memory of one entry, apart from its pattern and secrets.
        const ENTRY_SIZE: usize = 8192;
        if let Some(parsed) = self.cache.get(line) {
            return Ok(Some(parsed.clone()));
        }
        let Some(parsed) = parse(line, env)? else { return Ok(None) };
        let memory_size =
            ENTRY_SIZE + parsed.secrets.iter().map(Vec::len).sum::<usize>() + parsed.line.memory_size();
        if line.len() <= MAX_CACHED_LENGTH && memory_size < MAX_CACHE_SIZE {
            if self.memory_size + memory_size > MAX_CACHE_SIZE {
                *self = Self::default();
            }
            self.memory_size += memory_size;
            self.cache.insert(line.into(), parsed.clone());
        }
        Ok(Some(parsed))
    }
}

impl ScriptLine {
    /// About how much memory the line's pattern and text take while they are in use.
    pub fn memory_size(&self) -> usize {
        match self {
            Self::When(WaitCondition::Text(pattern))
            | Self::Do(Action::Expect(pattern) | Action::Fail(pattern)) => pattern.memory_size(),
            Self::Do(Action::Reply(pattern, answer)) => pattern.memory_size() + answer.len(),
            Self::Do(Action::Help(text)) => text.len(),
            _ => 0,
        }
    }
}
