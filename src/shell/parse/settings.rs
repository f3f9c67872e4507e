//! The arguments of `set`, `unset`, `toggle` and `display`.

use super::{ParseResult, bad_argument, bad_value, need_argument, suggestion, unknown_or_ambiguous, value};
use crate::settings::Settings;
use crate::shell::lookup::{self, NameError, NameRank};
use crate::shell::setting_table::{self, SETTINGS, SettingKind, SettingSpec};
use crate::shell::syntax::ValueSyntax;
use crate::shell::words::Word;
use crate::shell::{Action, CommandError, SettingChange};

/// A variable, or the name of a Kerberos switch.
type Named = Result<&'static SettingSpec, &'static str>;

fn find_setting(word: &Word, rank: impl Fn(&SettingSpec) -> Option<NameRank>) -> Result<Named, NameError> {
    let ours = SETTINGS.iter().filter_map(|setting| Some((setting.name, rank(setting)?, Ok(setting))));
    lookup::find(
        &word.bytes,
        ours.chain(setting_table::UNSUPPORTED.map(|name| (name, NameRank::Secondary, Err(name)))),
    )
}

fn change_each(command: &str, words: &[Word], change: &SettingChange) -> ParseResult {
    let eligible =
        |setting: &SettingSpec| (setting.is_switch() || command != "toggle").then_some(setting.rank);
    let mut changes = Vec::new();
    for word in words {
        match find_setting(word, eligible).map_err(|error| bad_argument(command, word, &error))? {
            Ok(setting) => changes.push((setting, change.clone())),
            Err(name) => return Ok(Action::Unsupported(name)),
        }
    }
    if changes.is_empty() { Err(need_argument(command)) } else { Ok(Action::Set(changes)) }
}

pub fn toggle(words: &[Word]) -> ParseResult {
    change_each("toggle", words, &SettingChange::Toggle)
}

pub fn unset(words: &[Word]) -> ParseResult {
    change_each("unset", words, &SettingChange::To(b"off".to_vec()))
}

pub fn set(words: &[Word]) -> ParseResult {
    let format = |form| CommandError::on_stdout(format!("Format is '{form}'\n'set ?' for help."));
    let ([name] | [name, _]) = words else { return Err(format("set Name Value")) };
    let found = find_setting(name, |setting| Some(setting.rank))
        .map_err(|error| bad_argument("set", name, &error))?;
    let setting = match found {
        Ok(setting) => setting,
        Err(name) => return Ok(Action::Unsupported(name)),
    };
    let text = match words.get(1) {
        Some(word) => {
            let text = setting.syntax.text(word).map_err(|expected| bad_value(word, expected))?;
            match (setting.field.read)(&mut Settings::default(), &text) {
                Ok(()) => text,
                Err(_) if matches!(setting.kind, SettingKind::Switch(_)) => {
                    return Err(format("set togglename [on|off]"));
                }
                Err(expected) if setting.syntax == ValueSyntax::Url => {
                    return Err(CommandError::new(format!(
                        "Bad value for '{}'; expected {expected}.",
                        setting.name
                    )));
                }
                Err(expected) => return Err(bad_value(word, expected)),
            }
        }
        None if setting.is_switch() => b"on".to_vec(),
        None => return Err(format("set Name Value")),
    };
    Ok(Action::Set(vec![(setting, SettingChange::To(text))]))
}

/// `set NAME COMMAND ARGUMENT...`, where the rest of the line is the shell's, quotes and all. `None` leaves the
/// line to [`set`]: NAME takes no command, or the command is one word, perhaps in quotes.
pub fn set_command(mut line: &[u8]) -> Option<Action> {
    let anything = |_: &str| Some(Vec::new());
    let name = Word::take(&mut line, &anything).ok()??;
    let setting = find_setting(&name, |setting| Some(setting.rank)).ok()?.ok()?;
    let command = line.trim_ascii();
    Word::take(&mut line, &anything).ok()??;
    let several = !matches!(line.trim_ascii(), [] | [b'#', ..]);
    (matches!(setting.syntax, ValueSyntax::Command { .. }) && several && !command.contains(&0))
        .then(|| Action::Set(vec![(setting, SettingChange::To(command.to_vec()))]))
}

/// The classic client's old name for `set escape`.
pub fn escape(words: &[Word]) -> ParseResult {
    let [key] = words else { return Err(CommandError::on_stdout("usage: set escape KEY")) };
    value::<Option<u8>>(key)?;
    Ok(Action::Set(vec![(setting_table::named("escape"), SettingChange::To(key.bytes.clone()))]))
}

/// The classic client's old name for `toggle crmod`.
pub fn crmod(_: &[Word]) -> ParseResult {
    Ok(Action::Set(vec![(setting_table::named("crmod"), SettingChange::Toggle)]))
}

pub fn display(words: &[Word]) -> ParseResult {
    // Unlike `set`, the classic `display` prefers a switch to a key.
    let rank = |setting: &SettingSpec| match setting.rank {
        NameRank::Classic => Some(NameRank::Secondary),
        NameRank::Secondary => Some(NameRank::Classic),
        later => Some(later),
    };
    let mut specs = Vec::new();
    for word in words {
        match find_setting(word, rank) {
            Ok(Ok(setting)) => specs.push(setting),
            Ok(Err(name)) => return Ok(Action::Unsupported(name)),
            Err(error) => {
                let (why, hint) = (unknown_or_ambiguous(&error), suggestion(word, &error));
                return Err(CommandError::on_stdout(format!("?{why} argument '{}'.{hint}", word.shown())));
            }
        }
    }
    Ok(Action::Display(specs))
}
