//! Checks a script whole, before anything in it runs.

use super::{Action, Env, Mistake, Place, Statement, parse_line, source};

/// Parses one line of a file; an error starts with `origin`.
pub fn statement(line: &[u8], origin: String, env: Env) -> Result<Option<Statement>, String> {
    match parse_line(line, Place::File, env) {
        Ok(Some(Statement { action: Action::AskHost, .. })) => {
            Err(Mistake::new("?open needs a host").located(&origin))
        }
        Ok(statement) => Ok(statement.map(|statement| Statement { origin: Some(origin), ..statement })),
        Err(mistake) => Err(mistake.located(&origin)),
    }
}

/// Each statement of the file, or the mistake in its place.
pub fn parse(name: &str, file: &[u8], env: Env) -> Vec<Result<Statement, String>> {
    let lines = source::lines(file).into_iter();
    lines
        .filter_map(|line| statement(&line.text, format!("{name}:{}", line.number), env).transpose())
        .collect()
}
