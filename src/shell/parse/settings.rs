//! The arguments of `set`, `unset`, `toggle` and `display`.

use self::SettingName::{Supported, Unsupported};
use super::{ParseResult, bad_argument, bad_value, need_argument, suggestion, unknown_or_ambiguous, value};
use crate::settings::Settings;
use crate::shell::lookup::{self, NameError, NameRank};
use crate::shell::setting_table::{self, SETTINGS, SettingKind, SettingSpec};
use crate::shell::value_syntax::ValueSyntax;
use crate::shell::words::Word;
use crate::shell::{Action, CommandError, SettingChange};

/// What a word after `set`, `unset`, `toggle` or `display` names.
#[derive(Clone, Copy, PartialEq)]
enum SettingName {
    Supported(&'static SettingSpec),
    /// One of the classic client's switches for Kerberos.
    Unsupported(&'static str),
}

/// Looks `word` up among the settings to which `rank` gives a rank.
fn find_setting(
    word: &Word,
    rank: impl Fn(&SettingSpec) -> Option<NameRank>,
) -> Result<SettingName, NameError> {
    let supported =
        SETTINGS.iter().filter_map(|setting| Some((setting.name, rank(setting)?, Supported(setting))));
    let unsupported = setting_table::UNSUPPORTED.map(|name| (name, NameRank::Secondary, Unsupported(name)));
    lookup::find(&word.bytes, supported.chain(unsupported))
}

fn change_each(command: &str, words: &[Word], change: &SettingChange) -> ParseResult {
    let eligible =
        |setting: &SettingSpec| (setting.is_switch() || command != "toggle").then_some(setting.rank);
    let mut changes = Vec::new();
    for word in words {
        match find_setting(word, eligible).map_err(|error| bad_argument(command, word, &error))? {
            Supported(setting) => changes.push((setting, change.clone())),
            Unsupported(name) => return Ok(Action::Unsupported(name)),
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
    let ([name] | [name, _]) = words else {
        let mut error = format_error("set Name Value");
        let takes_text = |setting: &SettingSpec| setting.rank >= NameRank::Release1 && !setting.is_switch();
        if words.first().is_some_and(|name| setting_table::find(&name.bytes).is_ok_and(takes_text)) {
            error.text += "\nPut a value with spaces in quotes.";
        }
        return Err(error);
    };
    let found = find_setting(name, |setting| Some(setting.rank))
        .map_err(|error| bad_argument("set", name, &error))?;
    let setting = match found {
        Supported(setting) => setting,
        Unsupported(name) => return Ok(Action::Unsupported(name)),
    };
    let text = match words.get(1) {
        Some(word) => checked_value(setting, word)?,
        None if setting.is_switch() => b"on".to_vec(),
        None => return Err(format_error("set Name Value")),
    };
    Ok(Action::Set(vec![(setting, SettingChange::To(text))]))
}

fn format_error(form: &str) -> CommandError {
    CommandError::on_stdout(format!("Format is '{form}'\n'set ?' for help."))
}

/// The text that `word` gives to `setting`, if the setting accepts it.
fn checked_value(setting: &SettingSpec, word: &Word) -> ParseResult<Vec<u8>> {
    let text = setting.syntax.text(word).map_err(|expected| bad_value(word, expected))?;
    match (setting.field.read)(&mut Settings::default(), &text) {
        Ok(()) => Ok(text),
        Err(_) if matches!(setting.kind, SettingKind::Switch(_)) => {
            Err(format_error("set togglename [on|off]"))
        }
        Err(expected) if setting.syntax == ValueSyntax::Url => {
            Err(CommandError::new(format!("Bad value for '{}'; expected {expected}.", setting.name)))
        }
        Err(expected) => Err(bad_value(word, expected)),
    }
}

/// Parses `set NAME COMMAND ARGUMENT...`, where the rest of the line goes to the shell with its quotes. Returns
/// `None`, and leaves the line to [`set`], if NAME takes no command or the command is a single word.
pub fn set_command(mut line: &[u8]) -> Option<Action> {
    let anything = |_: &str| Some(Vec::new());
    let name = Word::take(&mut line, &anything).ok()??;
    let Ok(Supported(setting)) = find_setting(&name, |setting| Some(setting.rank)) else { return None };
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
            Ok(Supported(setting)) => specs.push(setting),
            Ok(Unsupported(name)) => return Ok(Action::Unsupported(name)),
            Err(error) => {
                let (why, hint) = (unknown_or_ambiguous(&error), suggestion(word, &error));
                return Err(CommandError::on_stdout(format!("?{why} argument '{}'.{hint}", word.shown())));
            }
        }
    }
    Ok(Action::Display(specs))
}
