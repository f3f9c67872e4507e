//! Tab completion at the prompt, from the same tables as the parser.

use super::commands::{self, Arguments};
use super::keywords::{self, SendWord};
use super::lookup::{self, spelling};
use super::variables::VARIABLES;
use crate::settings::Settings;

/// For the text before the cursor: where its last word starts, and the words that it could become.
pub fn complete(line: &str) -> (usize, Vec<String>) {
    let start = line.rfind([' ', '\t']).map_or(0, |at| at + 1);
    let earlier: Vec<_> = line[..start].split_ascii_whitespace().collect();
    let typed = line[start..].to_ascii_lowercase();
    let mut words: Vec<_> =
        candidates(&earlier).into_iter().map(spelling).filter(|word| word.starts_with(&typed)).collect();
    words.sort();
    words.dedup();
    (start, words)
}

fn candidates(earlier: &[&str]) -> Vec<&'static str> {
    let command_names = || commands::listed().map(|command| command.name).chain(["help"]).collect();
    let Some((name, arguments)) = earlier.split_first() else { return command_names() };
    let Ok(command) = commands::find(name.as_bytes()) else { return Vec::new() };
    match (command.arguments, command.name, arguments) {
        (Arguments::Commands, ..) => command_names(),
        (_, "set", [name]) => {
            let found = lookup::find(
                name.as_bytes(),
                VARIABLES.iter().map(|variable| (variable.name, variable.rank, variable)),
            );
            found.map(|variable| (variable.field.choices)(&Settings::default()).to_vec()).unwrap_or_default()
        }
        (_, "set", [_, _, ..]) => Vec::new(),
        (Arguments::Variables, ..) => VARIABLES.iter().map(|variable| variable.name).collect(),
        (Arguments::Switches, ..) => {
            VARIABLES.iter().filter(|variable| variable.is_switch()).map(|switch| switch.name).collect()
        }
        (_, "send", [.., last]) if takes_option(last) => {
            keywords::option_names().map(|option| option.0).collect()
        }
        (Arguments::Keywords(rows), "send", _) | (Arguments::Keywords(rows), _, []) => {
            rows().iter().map(|row| row[0]).collect()
        }
        (Arguments::Keywords(rows), _, [keyword]) => {
            let usage = rows().iter().find(|row| row[0] == *keyword).map_or("", |row| row[1]);
            usage.split('|').filter(|_| usage.contains('|')).collect()
        }
        _ => Vec::new(),
    }
}

fn takes_option(word: &str) -> bool {
    matches!(keywords::find(keywords::SEND, word.as_bytes()), Ok(SendWord::Verb(_) | SendWord::Sub))
}
