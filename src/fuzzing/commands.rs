//! The command language.

use super::environment;
use crate::script::Watch;
use crate::session::{Session, Surroundings};
use crate::settings::Settings;
use crate::shell::{self, Action, Target};
use std::time::Instant;

/// Any file of commands is parsed or refused, with no control character in the refusal; what parses can run.
pub fn commands(input: &[u8]) {
    let target = Target::parse(b"h", None).unwrap_or_default();
    let mut settings = Settings::new();
    let mut session = Session::new(&settings, Surroundings::default(), true, Instant::now());
    let results = shell::script::parse("f", input, &environment);
    for result in results.into_iter().chain(shell::rc::parse("f", input, &target, 23, &environment)) {
        match result {
            Ok(statement) => {
                if let Action::Expect(pattern) = &statement.action {
                    let mut watch = Watch::default();
                    watch.feed(input);
                    watch.expect(pattern);
                }
                _ = shell::execute(&statement, &mut settings, Some(&mut session));
            }
            Err(mistake) => assert!(!mistake.contains('\x1b'), "{mistake:?}"),
        }
    }
    let line = String::from_utf8_lossy(input);
    assert!(line.is_char_boundary(shell::complete(&line).0));
}
