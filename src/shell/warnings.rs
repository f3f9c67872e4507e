//! Points out lines that are valid, but are unlikely to do what their author meant.

use super::value_syntax::replace_expanded;
use super::words::{self, Word};
use crate::text::excerpt;

/// The warnings for the words after `command`.
pub fn about(command: &str, words: &[Word]) -> Vec<String> {
    let (_, after_flag) = words::regex_flag(words);
    let (sends, awaits) = ("the text sent", "the text looked for");
    let texts = match (command, after_flag) {
        ("sendline" | "sendtext" | "exec", _) => vec![(words, sends)],
        ("print", _) => vec![(words, "the text printed")],
        ("expect" | "fail" | "when", _) => vec![(after_flag, awaits)],
        ("reply", [_, _]) => vec![(&after_flag[..1], awaits), (&after_flag[1..], sends)],
        _ => Vec::new(),
    };
    let quotes = texts.into_iter().filter_map(|(words, what)| dropped_quotes(words, what));
    let variable = words.iter().find_map(|word| word.unexpanded).map(|name| {
        let name = excerpt(name);
        format!(
            "${{{name}}} is not expanded outside double quotes; write \"${{{name}}}\" for its value, \
                 or put the whole text in single quotes"
        )
    });
    quotes.chain(variable).collect()
}

/// Warns of quotes that the author may have expected to be sent. Quotes around the whole text, or around an escape
/// or a variable, are clearly meant for this parser and get no warning.
fn dropped_quotes(words: &[Word], what: &str) -> Option<String> {
    let idle = words.iter().find_map(|word| word.plain_quotes)?;
    if matches!(words, [word] if word.source.len() == idle.len()) {
        return None;
    }
    let source = words::join(words, |word| word.source);
    let mut result = Vec::new();
    for word in words {
        result.extend_from_slice(if result.is_empty() { &[] } else { word.gap });
        result.extend(replace_expanded(word, |_, _| b"${...}".to_vec()));
    }
    let quote = char::from(idle[0]);
    let remedy = match source.iter().any(|byte| b"'\\$".contains(byte)) {
        false => format!("write '{}'", excerpt(&source)),
        true => format!("write \\{quote} for each"),
    };
    Some(format!("the quotes are dropped, so {what} is: {}  (to keep them, {remedy})", excerpt(&result)))
}
