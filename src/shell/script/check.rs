//! Finds the errors in a script before any of it runs.

use super::blocks::BlockChecker;
use super::line::{CachingParser, ScriptLine, block_keyword};
use super::stored::StoredScript;
use super::text::ScriptText;
use crate::shell::program::ScriptPosition;
use crate::shell::{Action, CommandError, EnvLookup, Program};
use std::cell::RefCell;
use std::collections::{BTreeSet, HashMap};
use std::rc::Rc;

/// The most errors, and the most warnings, that are reported for one script.
const MAX_REPORTED: usize = 20;

/// A script without errors, ready to run.
pub struct CheckedScript {
    pub program: Program,
    pub warnings: Vec<String>,
}

/// Checks every line, and returns the errors if there are any. `inspect` may refuse an action; its second argument
/// says whether the action contains a secret.
pub fn check(
    text: ScriptText,
    env: EnvLookup,
    mut inspect: impl FnMut(&Action, bool) -> Result<(), String>,
) -> Result<CheckedScript, Vec<String>> {
    let variables = RefCell::new(HashMap::new());
    let env =
        |name: &str| env(name).inspect(|value| _ = variables.borrow_mut().insert(name.into(), value.clone()));
    let (mut parser, mut blocks, mut secrets) =
        (CachingParser::default(), BlockChecker::default(), BTreeSet::new());
    let (mut errors, mut warnings, mut unreported) = (Vec::new(), Vec::new(), 0);
    let mut cursor = ScriptPosition::default();
    while errors.len() < MAX_REPORTED
        && let Some((at, line)) = text.next_line(&mut cursor)
    {
        let parsed = parser.parse(line, &env);
        let meaning = parsed.as_ref().ok().and_then(Option::as_ref).map(|parsed| &parsed.line);
        // A bad line still takes its place in its block, so that one error is not reported as many.
        let placed = blocks.add(at, block_keyword(line), meaning);
        let outcome = parsed.and_then(|parsed| {
            placed.map_err(CommandError::new)?;
            let Some(parsed) = parsed else { return Ok(()) };
            if let ScriptLine::Do(action) = &parsed.line {
                inspect(action, !parsed.secrets.is_empty()).map_err(CommandError::new)?;
            }
            secrets.extend(parsed.secrets);
            for warning in parsed.warnings {
                match warnings.len() {
                    ..MAX_REPORTED => warnings.push(format!("{}: {warning}", text.origin(at))),
                    _ => unreported += 1,
                }
            }
            Ok(())
        });
        errors.extend(outcome.err().map(|error| error.located(&text.origin(at))));
    }
    if errors.len() < MAX_REPORTED
        && let Some(at) = blocks.unfinished()
    {
        errors.push(format!("{}: ?This wait has no 'end'", text.origin(at)));
    }
    if !errors.is_empty() {
        return Err(errors);
    }
    warnings.extend((unreported > 0).then(|| format!("the script has {unreported} more such warnings")));
    let lines = ScriptPosition::default()..text.end();
    let script = StoredScript { text, variables: variables.take(), secrets, parser: parser.into() };
    Ok(CheckedScript { program: Rc::new(script).program(lines), warnings })
}
