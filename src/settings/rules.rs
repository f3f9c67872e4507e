//! The lists that `highlight` and `key` edit, and what they have in common.

use std::fmt::Display;

/// An entry in the list of `highlight` or `key`. It is displayed as the command that would add it.
pub trait ListedRule: Clone + PartialEq + Display {
    /// What the rule is about. A list has at most one rule for each subject.
    type Subject: Clone + PartialEq;

    fn subject(&self) -> &Self::Subject;
}

/// Adds `rule` at the end of the list, or in the place of the rule that has the same subject.
pub fn add_rule<R: ListedRule>(rules: &mut Vec<R>, rule: R) {
    match rules.iter_mut().find(|old| old.subject() == rule.subject()) {
        Some(old) => *old = rule,
        None => rules.push(rule),
    }
}

/// Undoes the changes that led from `before` to `applied`, except for subjects whose rule has changed again since.
pub fn revert_rules<R: ListedRule>(rules: &mut Vec<R>, applied: &[R], before: &[R]) {
    fn find<'a, R: ListedRule>(rules: &'a [R], subject: &R::Subject) -> Option<&'a R> {
        rules.iter().find(|rule| rule.subject() == subject)
    }
    for subject in before.iter().chain(applied).map(R::subject) {
        if find(rules, subject) == find(applied, subject) {
            match find(before, subject) {
                Some(rule) => add_rule(rules, rule.clone()),
                None => rules.retain(|rule| rule.subject() != subject),
            }
        }
    }
}
