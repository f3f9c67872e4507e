//! One line of a script: a statement, or a part of a `wait` block.

use crate::shell::commands;
use crate::shell::reader::{self, CommandSource, parse_line};
use crate::shell::words::{Word, split_first_word};
use crate::shell::{Action, CommandError, EnvLookup, Statement, WaitCondition, parse, warnings};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub enum BlockKeyword {
    Wait,
    When,
    Again,
    End,
}

#[derive(Clone)]
pub enum ScriptLine {
    Wait,
    When(WaitCondition),
    End,
    Do(Action),
}

#[derive(Clone)]
pub struct ParsedLine {
    pub line: ScriptLine,
    pub secrets: Vec<Vec<u8>>,
    pub warnings: Vec<String>,
}

/// Tells the lines that shape a block from the rest, without parsing them.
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
    statement.warnings.iter_mut().for_each(|warning| *warning = format!("{origin}: {warning}"));
    Ok(Some(Statement { origin: Some(origin), ..statement }))
}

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

/// Remembers short lines, which are the ones that a script can have millions of, or run in a loop. A regular
/// expression is then also compiled only once.
#[derive(Default)]
pub struct CachingParser {
    cache: HashMap<Vec<u8>, ParsedLine>,
    memory_size: usize,
}

impl CachingParser {
    pub fn parse(&mut self, line: &[u8], env: EnvLookup) -> Result<Option<ParsedLine>, CommandError> {
        const SHORT: usize = 128;
        const MEMORY: usize = 4 << 20;
        /// The longest text of `?`, more or less.
        const ENTRY: usize = 8192;
        if let Some(parsed) = self.cache.get(line) {
            return Ok(Some(parsed.clone()));
        }
        let Some(parsed) = parse(line, env)? else { return Ok(None) };
        let weight = ENTRY + parsed.secrets.iter().map(Vec::len).sum::<usize>() + parsed.line.memory_size();
        if line.len() <= SHORT && weight < MEMORY {
            if self.memory_size + weight > MEMORY {
                *self = Self::default();
            }
            self.memory_size += weight;
            self.cache.insert(line.into(), parsed.clone());
        }
        Ok(Some(parsed))
    }
}

impl ScriptLine {
    /// About how much memory it holds on to while it waits or stands.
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
