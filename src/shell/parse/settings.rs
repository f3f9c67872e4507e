//! The arguments of `set`, `unset`, `toggle` and `display`.

use super::{Parsed, bad_argument, bad_value, need_argument, suggestion, unknown_or_ambiguous, value};
use crate::settings::Settings;
use crate::shell::lookup::{self, Miss, Rank};
use crate::shell::syntax::Syntax;
use crate::shell::variables::{self, Kind, VARIABLES, Variable};
use crate::shell::words::Word;
use crate::shell::{Action, Change, Mistake};

/// A variable, or the name of a Kerberos switch.
type Named = Result<&'static Variable, &'static str>;

fn find_variable(word: &Word, rank: impl Fn(&Variable) -> Option<Rank>) -> Result<Named, Miss> {
    let ours = VARIABLES.iter().filter_map(|variable| Some((variable.name, rank(variable)?, Ok(variable))));
    lookup::find(
        &word.bytes,
        ours.chain(variables::UNSUPPORTED.map(|name| (name, Rank::Secondary, Err(name)))),
    )
}

fn change_each(command: &str, words: &[Word], change: &Change) -> Parsed {
    let eligible =
        |variable: &Variable| (variable.is_switch() || command != "toggle").then_some(variable.rank);
    let mut changes = Vec::new();
    for word in words {
        match find_variable(word, eligible).map_err(|miss| bad_argument(command, word, &miss))? {
            Ok(variable) => changes.push((variable, change.clone())),
            Err(name) => return Ok(Action::Unsupported(name)),
        }
    }
    if changes.is_empty() { Err(need_argument(command)) } else { Ok(Action::Set(changes)) }
}

pub fn toggle(words: &[Word]) -> Parsed {
    change_each("toggle", words, &Change::Toggle)
}

pub fn unset(words: &[Word]) -> Parsed {
    change_each("unset", words, &Change::To(b"off".to_vec()))
}

pub fn set(words: &[Word]) -> Parsed {
    let format = |form| Mistake::on_stdout(format!("Format is '{form}'\n'set ?' for help."));
    let ([name] | [name, _]) = words else { return Err(format("set Name Value")) };
    let found = find_variable(name, |variable| Some(variable.rank))
        .map_err(|miss| bad_argument("set", name, &miss))?;
    let variable = match found {
        Ok(variable) => variable,
        Err(name) => return Ok(Action::Unsupported(name)),
    };
    let text = match words.get(1) {
        Some(word) => {
            let text = variable.syntax.text(word).map_err(|expected| bad_value(word, expected))?;
            match (variable.field.read)(&mut Settings::default(), &text) {
                Ok(()) => text,
                Err(_) if matches!(variable.kind, Kind::Switch(_)) => {
                    return Err(format("set togglename [on|off]"));
                }
                Err(expected) if variable.syntax == Syntax::Url => {
                    return Err(Mistake::new(format!(
                        "Bad value for '{}'; expected {expected}.",
                        variable.name
                    )));
                }
                Err(expected) => return Err(bad_value(word, expected)),
            }
        }
        None if variable.is_switch() => b"on".to_vec(),
        None => return Err(format("set Name Value")),
    };
    Ok(Action::Set(vec![(variable, Change::To(text))]))
}

/// `set NAME COMMAND ARGUMENT...`, where the rest of the line is the shell's, quotes and all. `None` leaves the
/// line to [`set`]: NAME takes no command, or the command is one word, perhaps in quotes.
pub fn set_command(mut line: &[u8]) -> Option<Action> {
    let anything = |_: &str| Some(Vec::new());
    let name = Word::take(&mut line, &anything).ok()??;
    let variable = find_variable(&name, |variable| Some(variable.rank)).ok()?.ok()?;
    let command = line.trim_ascii();
    Word::take(&mut line, &anything).ok()??;
    let several = !matches!(line.trim_ascii(), [] | [b'#', ..]);
    (matches!(variable.syntax, Syntax::Command { .. }) && several && !command.contains(&0))
        .then(|| Action::Set(vec![(variable, Change::To(command.to_vec()))]))
}

/// The classic client's old name for `set escape`.
pub fn escape(words: &[Word]) -> Parsed {
    let [key] = words else { return Err(Mistake::on_stdout("usage: set escape KEY")) };
    value::<Option<u8>>(key)?;
    Ok(Action::Set(vec![(variables::named("escape"), Change::To(key.bytes.clone()))]))
}

/// The classic client's old name for `toggle crmod`.
pub fn crmod(_: &[Word]) -> Parsed {
    Ok(Action::Set(vec![(variables::named("crmod"), Change::Toggle)]))
}

pub fn display(words: &[Word]) -> Parsed {
    // Unlike `set`, the classic `display` prefers a switch to a key.
    let rank = |variable: &Variable| match variable.rank {
        Rank::Classic => Some(Rank::Secondary),
        Rank::Secondary => Some(Rank::Classic),
        later => Some(later),
    };
    let mut variables = Vec::new();
    for word in words {
        match find_variable(word, rank) {
            Ok(Ok(variable)) => variables.push(variable),
            Ok(Err(name)) => return Ok(Action::Unsupported(name)),
            Err(miss) => {
                let (why, hint) = (unknown_or_ambiguous(&miss), suggestion(word, &miss));
                return Err(Mistake::on_stdout(format!("?{why} argument '{}'.{hint}", word.shown())));
            }
        }
    }
    Ok(Action::Display(variables))
}
