//! The arguments of `highlight` and `key`.

use super::{ParseResult, bad_value, value};
use crate::settings::{BoundKey, Expression, HighlightRule, HighlightStyle, KeyBinding};
use crate::shell::action::RuleChange;
use crate::shell::pattern::bad_pattern;
use crate::shell::values::is_off;
use crate::shell::words::{self, Word};
use crate::shell::{Action, CommandError};
use crate::text::printable;

pub fn highlight(words: &[Word]) -> ParseResult {
    let change = match words {
        [] => RuleChange::List,
        [only] if is_off(only.source) => RuleChange::Clear,
        [text @ .., style] if is_off(&style.bytes) => RuleChange::Remove(highlight_pattern(text)?),
        [text @ .., style] => RuleChange::Add(HighlightRule {
            pattern: highlight_pattern(text)?,
            style: HighlightStyle::parse(&style.bytes).map_err(|expected| bad_value(style, expected))?,
            written: printable(&words::join(text, |word| word.source)),
        }),
    };
    Ok(Action::Highlight(change))
}

/// Whether `words` are a whole `highlight` command, so that a `#` behind them starts a comment.
pub fn is_whole_highlight(words: &[Word]) -> bool {
    words.last().is_some_and(|last| is_off(&last.bytes) || HighlightStyle::parse(&last.bytes).is_ok())
}

fn highlight_pattern(words: &[Word]) -> ParseResult<Expression> {
    let (is_regex, text) = words::regex_flag(words);
    let source = if is_regex {
        words::join(text, |word| &word.regex)
    } else {
        words::escape_regex(&words::join(text, |word| &word.bytes))
    };
    if text.is_empty() {
        return Err(CommandError::usage());
    }
    Expression::new(&words::regex_source(&source)).map_err(|cause| bad_pattern(text, &cause))
}

/// `key KEY COMMAND` or `key KEY off`. The caller checks the command, which is the rest of the line.
pub fn key_binding(key: &Word, command: &[u8], from_file: bool) -> ParseResult<RuleChange<KeyBinding>> {
    let (first, rest) = words::split_first_word(command);
    let is_blank = |text: &[u8]| text.is_empty() || (from_file && text.starts_with(b"#"));
    if is_off(key.source) && is_blank(command) {
        return Ok(RuleChange::Clear);
    }
    let key = value::<BoundKey>(key)?;
    if is_off(first) && is_blank(rest.trim_ascii()) {
        return Ok(RuleChange::Remove(key));
    }
    Ok(RuleChange::Add(KeyBinding { key, command: command.to_vec(), from_file }))
}
