//! The fuzz target for the command language.

use super::environment;
use crate::script::watch::{PatternWatcher, TriggerAction};
use crate::session::{Session, TerminalInfo};
use crate::settings::{Settings, expand_file_name};
use crate::shell::script::{self, ScriptText};
use crate::shell::{self, Action, Pattern, Statement, Target, WaitCondition};
use std::os::unix::ffi::OsStrExt;
use std::time::Instant;

/// Checks three things for any input. It is parsed or refused without a control character in any message. Whatever
/// parses can run. A checked script yields every statement that the check saw.
pub fn commands(input: &[u8]) {
    let settings = Settings::new();
    let session = Session::new(&settings, TerminalInfo::default(), true, Instant::now());
    let mut runner = StatementWalker { input, settings, session, actions: 0 };
    let (mut text, mut checked_actions) = (ScriptText::default(), 0);
    text.add_file("f", input);
    let checked = script::check(text, &environment, |_, _| {
        checked_actions += 1;
        Ok(())
    });
    let mut said = checked.map_or_else(
        |errors| errors,
        |checked| {
            for statement in checked.program {
                runner.run(&statement);
            }
            assert_eq!(runner.actions, checked_actions);
            checked.warnings
        },
    );
    let target = Target::parse(b"h", None).unwrap_or_default();
    for result in shell::rc::parse("f", &[b"DEFAULT ", input].concat(), &target, 23, &environment).results {
        said.extend(
            result.inspect(|statement| runner.run(statement)).map_or_else(|why| vec![why], |s| s.warnings),
        );
    }
    assert!(said.iter().all(|line| !line.contains(|c: char| c.is_ascii_control())), "{said:?}");

    let line = String::from_utf8_lossy(input);
    assert!(line.is_char_boundary(shell::complete(&line).0));
    assert!(shell::complete_path(&line).is_none_or(|(start, _)| line.is_char_boundary(start)));
}

/// Runs every statement once, in every arm of every block. The input also serves as the server's text.
struct StatementWalker<'a> {
    input: &'a [u8],
    settings: Settings,
    session: Session,
    actions: usize,
}

impl StatementWalker<'_> {
    fn run(&mut self, statement: &Statement) {
        if let Action::Wait(block) = &statement.action {
            for arm in &block.arms {
                if let WaitCondition::Text(pattern) = &arm.when {
                    self.watch(pattern);
                }
                for statement in arm.body.clone() {
                    self.run(&statement);
                }
            }
            return;
        }
        self.actions += 1;
        if let Action::Expect(pattern) | Action::Reply(pattern, _) | Action::Fail(pattern) = &statement.action
        {
            self.watch(pattern);
        }
        _ = shell::execute(statement, &mut self.settings, Some(&mut self.session));
        if let Some(template) = &self.settings.log {
            assert!(!expand_file_name(template, "h", 23, "d", "t").as_bytes().contains(&0));
        }
    }

    /// Checks that a match in the text is found even if the text arrives in pieces.
    fn watch(&self, pattern: &Pattern) {
        let (mut watch, mut found) = (PatternWatcher::default(), false);
        watch.add_trigger(pattern.clone(), TriggerAction::Fail(String::new()));
        for piece in self.input.chunks(1 + self.input.len() % 23) {
            watch.feed(piece);
            watch.fired_triggers().for_each(drop);
            found |= watch.expect(pattern);
        }
        let text = watch.unmatched();
        assert!(found || pattern.find(text, 0..text.len()).is_none());
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    const COMMAND: &str = r#"(z|sendline a "\$\{A\}" 'b'|set log "\$\{A\}~"|(expect|fail) (-r )?[ab^]{1,2}|#([ab \r\x08é]|\x1b\[[0-9;]{0,3}[A-KPX@su]){0,20})\n"#;

    /// Mostly well-formed blocks, whose comments move the cursor when the file is taken for a server's text.
    fn script() -> impl Strategy<Value = String> {
        COMMAND.prop_recursive(3, 24, 4, |inner| {
            let arm =
                ("when (-r )?[ab]{1,2}\n|when-closed\n", prop::collection::vec(inner, 0..3), "(again\n)?");
            let arm = arm.prop_map(|(when, body, last)| when + &body.concat() + &last);
            prop::collection::vec(arm, 1..4).prop_map(|arms| format!("wait\n{}end\n", arms.concat()))
        })
    }

    proptest! {
        #[test]
        fn nested_blocks_and_redrawn_lines_survive(text in script()) {
            super::commands(text.as_bytes());
        }
    }
}
