//! One line of a script: a statement, or a part of a `wait` block.

use crate::shell::commands;
use crate::shell::reader::{self, CommandSource, parse_line};
use crate::shell::words::{Word, is_blank};
use crate::shell::{Action, CommandError, EnvLookup, Statement, WaitCondition, parse, warnings};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq)]
pub enum Keyword {
    Wait,
    When,
    Again,
    End,
}

#[derive(Clone)]
pub enum Meaning {
    Wait,
    When(WaitCondition),
    End,
    Do(Action),
}

#[derive(Clone)]
pub struct Parsed {
    pub meaning: Meaning,
    pub secrets: Vec<Vec<u8>>,
    pub warnings: Vec<String>,
}

fn first_word(line: &[u8]) -> (&[u8], &[u8]) {
    line.split_at(line.iter().position(|&byte| is_blank(byte)).unwrap_or(line.len()))
}

/// Tells the lines that shape a block from the rest, without parsing them.
pub fn keyword(line: &[u8]) -> Option<Keyword> {
    if !matches!(line.first()?.to_ascii_lowercase(), b'w' | b'a' | b'e') {
        return None;
    }
    match commands::find(first_word(line).0).ok()?.name {
        "wait" => Some(Keyword::Wait),
        "when" | "when-timeout" | "when-closed" => Some(Keyword::When),
        "again" => Some(Keyword::Again),
        "end" => Some(Keyword::End),
        _ => None,
    }
}

/// Parses a line of a file that is in no block; an error starts with `origin`.
pub fn statement(line: &[u8], origin: String, env: EnvLookup) -> Result<Option<Statement>, String> {
    let Some(mut statement) = plain(line, env).map_err(|mistake| mistake.located(&origin))? else {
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

fn parse(line: &[u8], env: EnvLookup) -> Result<Option<Parsed>, CommandError> {
    let (name, rest) = first_word(line);
    let (Some(keyword), Ok(command)) = (keyword(line), commands::find(name)) else {
        return Ok(plain(line, env)?.map(|Statement { action, secrets, warnings, .. }| Parsed {
            meaning: Meaning::Do(action),
            secrets,
            warnings,
        }));
    };
    let words = reader::split(rest, command, CommandSource::File, env)?;
    let meaning = match keyword {
        Keyword::When => {
            Meaning::When(parse::when(command.name, &words).map_err(|mistake| command.with_usage(mistake))?)
        }
        Keyword::Wait if !words.is_empty() => {
            return Err(CommandError::new(
                "?wait stands alone and opens a block; 'expect' waits for text, 'sleep' for a time",
            ));
        }
        Keyword::Wait => Meaning::Wait,
        Keyword::Again => Meaning::Do(parse::no_arguments(&words, Action::Again)?),
        Keyword::End => parse::no_arguments(&words, Meaning::End)?,
    };
    let secrets = words.iter().flat_map(Word::secrets).collect();
    Ok(Some(Parsed { meaning, secrets, warnings: warnings::about(command.name, &words) }))
}

/// Remembers short lines, which are the ones that a script can have millions of, or run in a loop. A regular
/// expression is then also compiled only once.
#[derive(Default)]
pub struct Parser {
    known: HashMap<Vec<u8>, Parsed>,
    weight: usize,
}

impl Parser {
    pub fn parse(&mut self, line: &[u8], env: EnvLookup) -> Result<Option<Parsed>, CommandError> {
        const SHORT: usize = 128;
        const MEMORY: usize = 4 << 20;
        /// The longest text of `?`, more or less.
        const ENTRY: usize = 8192;
        if let Some(parsed) = self.known.get(line) {
            return Ok(Some(parsed.clone()));
        }
        let Some(parsed) = parse(line, env)? else { return Ok(None) };
        let weight = ENTRY + parsed.secrets.iter().map(Vec::len).sum::<usize>() + parsed.meaning.weight();
        if line.len() <= SHORT && weight < MEMORY {
            if self.weight + weight > MEMORY {
                *self = Self::default();
            }
            self.weight += weight;
            self.known.insert(line.into(), parsed.clone());
        }
        Ok(Some(parsed))
    }
}

impl Meaning {
    /// About how much memory it holds on to while it waits or stands.
    pub fn weight(&self) -> usize {
        match self {
            Self::When(WaitCondition::Text(pattern))
            | Self::Do(Action::Expect(pattern) | Action::Fail(pattern)) => pattern.weight(),
            Self::Do(Action::Reply(pattern, answer)) => pattern.weight() + answer.len(),
            Self::Do(Action::Help(text)) => text.len(),
            _ => 0,
        }
    }
}
