//! Runs `highlight` and `key`, which each edit a list of rules in the settings.

use super::action::RuleChange;
use super::{CommandError, CommandSource, EnvLookup, Statement, parse_line};
use crate::settings::{BoundKey, KeyBinding, ListedRule, Settings, add_rule};

/// Applies `change`, and returns the lines to show. `noun` is what messages call a rule.
pub(super) fn edit<R: ListedRule>(rules: &mut Vec<R>, change: &RuleChange<R>, noun: &str) -> Vec<String> {
    match change {
        RuleChange::List if rules.is_empty() => return vec![format!("There is no {noun}.")],
        RuleChange::List => return rules.iter().map(R::to_string).collect(),
        RuleChange::Add(rule) => add_rule(rules, rule.clone()),
        RuleChange::Remove(subject) => match rules.iter().position(|rule| rule.subject() == subject) {
            Some(index) => _ = rules.remove(index),
            None => return vec![format!("There is no such {noun}.")],
        },
        RuleChange::Clear => rules.clear(),
    }
    Vec::new()
}

/// Refuses to bind an escape character, which would open the prompt and never run its command.
pub(super) fn check_key(change: &RuleChange<KeyBinding>, settings: &Settings) -> Result<(), CommandError> {
    match change {
        RuleChange::Add(KeyBinding { key: key @ BoundKey::Byte(byte), .. })
            if [settings.escape, settings.rlogin].contains(&Some(*byte)) =>
        {
            Err(CommandError::new(format!("?{key} is the escape character; bind another key")))
        }
        _ => Ok(()),
    }
}

/// The command that `key` is bound to, if it is bound.
pub fn bound_statement(
    settings: &Settings,
    key: BoundKey,
    env: EnvLookup,
) -> Result<Option<Statement>, CommandError> {
    let Some(binding) = settings.key_bindings.iter().find(|binding| binding.key == key) else {
        return Ok(None);
    };
    let source = if binding.from_file { CommandSource::File } else { CommandSource::Prompt };
    let statement = parse_line(&binding.command, source, env)?;
    // The warnings were given when the key was bound.
    Ok(statement.map(|statement| Statement { warnings: Vec::new(), ..statement }))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shell::setting_table::revert_host_settings;
    use crate::shell::{Action, execute};

    fn env(name: &str) -> Option<Vec<u8>> {
        (name == "PW").then(|| b"s3cret".to_vec())
    }

    /// Runs the lines of a file, and returns what they say.
    fn run(settings: &mut Settings, lines: &[&str]) -> Vec<String> {
        let mut run_line = |line: &&str| {
            let statement = parse_line(line.as_bytes(), CommandSource::File, &env)?.unwrap();
            execute(&statement, settings, None)
        };
        lines.iter().flat_map(|line| run_line(line).unwrap_or_else(|error| vec![error.text])).collect()
    }

    #[test]
    fn highlights_are_added_replaced_removed_and_listed() {
        let lines = [
            r"highlight -r '\bdown\b' RED,bold # a comment",
            "hi up green",
            "highlight # cyan",
            "highlight 1.2 (a) blue",
            "highlight \"${PW}\" reverse",
            "highlight 'up' underline",
            "highlight '#' off",
        ];
        let mut settings = Settings::new();
        assert_eq!(run(&mut settings, &lines), [""; 0]);
        let listed = [
            r"highlight -r '\bdown\b' red,bold",
            "highlight 'up' underline",
            "highlight 1.2 (a) blue",
            "highlight \"${PW}\" reverse",
        ];
        assert_eq!(run(&mut settings, &["highlight"]), listed);
        assert_eq!(settings.highlights[0].style.sgr(), "31;1");
        assert_eq!(settings.highlights[2].pattern.source(), r"1\.2 \(a\)");
        let said = run(&mut settings, &["highlight x off", "highlight off", "highlight"]);
        assert_eq!(said, ["There is no such highlight.", "There is no highlight."]);
    }

    #[test]
    fn a_bound_command_is_kept_as_written_and_expanded_at_each_press() {
        let mut settings = Settings::new();
        let lines = [
            "key ^b send brk",
            "key f5 sendline \"${PW}\" # why",
            "key ' ' !ls 'a",
            "key ^B off # no",
            "key",
        ];
        assert_eq!(run(&mut settings, &lines), ["key F5 sendline \"${PW}\" # why", "key ' ' !ls 'a"]);
        let statement = bound_statement(&settings, BoundKey::Function(5), &env).unwrap().unwrap();
        assert!(matches!(statement.action, Action::SendText { text, .. } if text == b"s3cret"));
        assert!(bound_statement(&settings, BoundKey::Byte(2), &env).unwrap().is_none());
    }

    #[test]
    fn a_bad_rule_is_refused_with_its_cause() {
        let cases = [
            ("highlight down", "usage: highlight"),
            ("highlight -r red", "usage: highlight"),
            ("highlight down pink", "'pink': bad value; expected black, red"),
            ("highlight down red,blue", "at most one colour"),
            ("highlight -r ( red", "unclosed group"),
            ("highlight '' red", "matches empty text"),
            ("key F5", "usage: key"),
            ("key F5 # nothing", "usage: key"),
            ("key F13 status", "F1 to F12"),
            ("key F5 sned brk", "Did you mean 'send'"),
            ("key F5 send bogus", "Unknown send argument"),
            ("key F5 sendline \"${NOPE}\"", "not set"),
            ("key F5 key F6 status", "cannot be bound"),
            ("key F5 open h", "cannot be bound"),
            ("key F5 wait", "belongs in a script"),
            ("key F5 encrypt", "not supported"),
            ("key ^] status", "escape character"),
        ];
        for (line, cause) in cases {
            let mut settings = Settings::new();
            assert!(run(&mut settings, &[line]).concat().contains(cause), "{line}");
            assert!(settings.highlights.is_empty() && settings.key_bindings.is_empty(), "{line}");
        }
    }

    #[test]
    fn a_hosts_rules_end_with_it_and_the_users_own_stay() {
        let mut settings = Settings::new();
        run(&mut settings, &["key F1 status", "key F2 status"]);
        let before = settings.clone();
        run(&mut settings, &["key F1 z", "key F2 off", "key F3 z", "key F4 z", "highlight a red"]);
        let applied = settings.clone();
        run(&mut settings, &["key F4 close", "highlight b red"]);
        revert_host_settings(&mut settings, &applied, &before);
        let listed = ["key F1 status", "key F4 close", "key F2 status", "highlight b red"];
        assert_eq!(run(&mut settings, &["key", "highlight"]), listed);
    }
}
