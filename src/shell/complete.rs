//! Tab completion at the prompt, from the same tables as the parser.

use super::commands::{self, ArgumentKind};
use super::keywords::{self, SendKeyword};
use super::lookup::spelling;
use super::setting_table::{self, SETTINGS};
use super::value_syntax::ValueSyntax;
use super::values::SettingValue;
use super::words::Word;
use crate::settings::{BoundKey, HighlightStyle, Settings};

/// Completes the last word of `line`, the text before the cursor. Returns where that word starts, and the
/// candidates.
pub fn complete(line: &str) -> (usize, Vec<String>) {
    let word_start = line.rfind([' ', '\t']).map_or(0, |at| at + 1);
    let earlier: Vec<_> = line[..word_start].split_ascii_whitespace().collect();
    // The words of a style are joined by commas.
    let start = line[word_start..].rfind(',').map_or(word_start, |at| word_start + at + 1);
    let typed = line[start..].to_ascii_lowercase();
    let mut words: Vec<_> =
        candidates(&earlier).into_iter().map(spelling).filter(|word| word.starts_with(&typed)).collect();
    words.sort();
    words.dedup();
    (start, words)
}

/// If `line` ends in a file name, returns where that word starts and its text without quotes and backslashes. The
/// caller must put a backslash before each space, quote and `#` that it inserts.
pub fn complete_path(line: &str) -> Option<(usize, String)> {
    if let Some(command) = line.trim_ascii_start().strip_prefix('!') {
        return last_word(command).map(|(_, start, typed)| (line.len() - command.len() + start, typed));
    }
    let (earlier, start, typed) = last_word(line)?;
    let (name, arguments) = earlier.split_first()?;
    let takes_path = match (commands::find(name).ok()?.name, arguments) {
        ("sendfile", []) | ("upload", [_, ..]) | ("download", [_]) | ("attach", _) => true,
        ("set", [name, more @ ..]) => match setting_table::find(name).ok()?.syntax {
            ValueSyntax::Path | ValueSyntax::Template => more.is_empty(),
            syntax => matches!(syntax, ValueSyntax::Command { .. }),
        },
        _ => false,
    };
    takes_path.then_some((start, typed))
}

/// Splits a line that may end inside quotes. Returns the finished words, and the start and text of the last one.
fn last_word(line: &str) -> Option<(Vec<Vec<u8>>, usize, String)> {
    // Appending `x` makes sure that there is a last word, even after a space. A quote may be needed to close it.
    ["x", "x\"", "x'"].into_iter().find_map(|ending| {
        let closed = format!("{line}{ending}");
        let (mut rest, mut words, mut start) = (closed.as_bytes(), Vec::new(), 0);
        while let Some(word) = Word::take(&mut rest, &|_| None).ok()? {
            start = closed.len() - rest.len() - word.source.len();
            words.push(word.bytes);
        }
        let typed = String::from_utf8(words.pop()?).ok()?;
        Some((words, start, typed.strip_suffix('x')?.into()))
    })
}

/// The words that may follow the words `earlier`.
fn candidates(earlier: &[&str]) -> Vec<&'static str> {
    let command_names = || commands::listed().map(|command| command.name).chain(["help"]).collect();
    let Some((name, arguments)) = earlier.split_first() else { return command_names() };
    let Ok(command) = commands::find(name.as_bytes()) else { return Vec::new() };
    match (command.arguments, command.name, arguments) {
        (ArgumentKind::Commands, ..) => command_names(),
        (_, "highlight", [.., last]) if *last != "-r" => HighlightStyle::words().chain(["off"]).collect(),
        (_, "key", []) => BoundKey::CHOICES.to_vec(),
        (_, "key", [_]) => [command_names(), vec!["off"]].concat(),
        (_, "key", [_, name, ..]) if commands::find(name.as_bytes()) != Ok(command) => {
            candidates(&arguments[1..])
        }
        (_, "set", [name]) => {
            let found = setting_table::find(name.as_bytes());
            found.map(|setting| (setting.field.choices)(&Settings::default()).to_vec()).unwrap_or_default()
        }
        (_, "set", [_, _, ..]) => Vec::new(),
        (ArgumentKind::Settings, ..) => SETTINGS.iter().map(|setting| setting.name).collect(),
        (ArgumentKind::Switches, ..) => {
            SETTINGS.iter().filter(|setting| setting.is_switch()).map(|switch| switch.name).collect()
        }
        (_, "send", [.., last]) if takes_option(last) => {
            keywords::option_names().map(|option| option.0).collect()
        }
        (ArgumentKind::Keywords(rows), "send", _) | (ArgumentKind::Keywords(rows), _, []) => {
            rows().iter().map(|row| row[0]).collect()
        }
        (ArgumentKind::Keywords(rows), _, [keyword]) => {
            let usage = rows().iter().find(|row| row[0] == *keyword).map_or("", |row| row[1]);
            if usage.contains('|') { usage.split('|').collect() } else { Vec::new() }
        }
        _ => Vec::new(),
    }
}

fn takes_option(word: &str) -> bool {
    matches!(keywords::find(keywords::SEND, word.as_bytes()), Ok(SendKeyword::Verb(_) | SendKeyword::Sub))
}
