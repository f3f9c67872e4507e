//! The arguments of `set`, `unset`, `toggle` and `display`.

use super::{Parsed, bad_argument, bad_value, need_argument, suggestion, unknown_or_ambiguous, value};
use crate::settings::Settings;
use crate::shell::lookup::{self, Miss, Rank};
use crate::shell::variables::{self, VARIABLES, Variable};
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
        Some(word) => match (variable.field.read)(&mut Settings::default(), &word.bytes) {
            Ok(()) => word.bytes.clone(),
            Err(_) if variable.is_switch() => return Err(format("set togglename [on|off]")),
            Err(expected) => return Err(bad_value(word, expected)),
        },
        None if variable.is_switch() => b"on".to_vec(),
        None => return Err(format("set Name Value")),
    };
    Ok(Action::Set(vec![(variable, Change::To(text))]))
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
        Rank::Added => Some(Rank::Added),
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
