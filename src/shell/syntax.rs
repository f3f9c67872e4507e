//! The kinds of value that have a syntax of their own, in which the text of a `${NAME}` must stay data.

use super::words::Word;
use crate::settings::LITERAL_MARK;
use memchr::memmem;
use std::os::unix::ffi::OsStringExt;

#[derive(Clone, Copy, PartialEq)]
pub enum ValueSyntax {
    Plain,
    /// It may be left out, which means `on`.
    Optional,
    Path,
    /// A path with placeholders.
    Template,
    /// It may hold a password, so no message repeats it.
    Url,
    Regex,
    /// A line for the shell, which may have `%h` and the like filled in.
    Command {
        percent: bool,
    },
}

impl ValueSyntax {
    /// The text to give to the variable, or what was expected.
    pub(super) fn text(self, word: &Word) -> Result<Vec<u8>, &'static str> {
        let is_all_data = word.expanded.first() == Some(&(0..word.bytes.len()));
        Ok(match self {
            Self::Template if word.bytes.is_empty() || word.bytes.contains(&LITERAL_MARK) => {
                return Err("a name");
            }
            Self::Template => {
                replace_expanded(word, |_, data| [&[LITERAL_MARK], data, &[LITERAL_MARK]].concat())
            }
            Self::Path => word.path().into_os_string().into_vec(),
            Self::Url => url(word),
            // A variable that is the whole value is meant as an expression or a command.
            Self::Regex if !is_all_data => word.regex.clone(),
            Self::Command { percent: true } if !is_all_data => replace_expanded(word, |_, data| {
                data.split(|&byte| byte == b'%').collect::<Vec<_>>().join(&b"%%"[..])
            }),
            _ => word.bytes.clone(),
        })
    }
}

/// The word with each expanded value, given with its place, replaced.
pub(super) fn replace_expanded(word: &Word, mut escape: impl FnMut(usize, &[u8]) -> Vec<u8>) -> Vec<u8> {
    let (mut text, mut done) = (Vec::new(), 0);
    for range in &word.expanded {
        text.extend_from_slice(&word.bytes[done..range.start]);
        text.extend(escape(range.start, &word.bytes[range.clone()]));
        done = range.end;
    }
    text.extend_from_slice(&word.bytes[done..]);
    text
}

/// Encodes the values that stand for a user or a password. Elsewhere a value is the URL, or its host and port.
fn url(word: &Word) -> Vec<u8> {
    let start = memmem::find(&word.bytes, b"://").map_or(0, |at| at + 3);
    let written = |wanted: u8| move |&at: &usize| word.bytes[at] == wanted && !word.is_expanded(at);
    let credentials = start..(start..word.bytes.len()).rfind(written(b'@')).unwrap_or(start);
    // With no colon written, a value is USER:PASSWORD.
    let is_divided = credentials.clone().any(|at| written(b':')(&at));
    let encode = |&byte: &u8| match byte {
        b':' if !is_divided => vec![byte],
        _ => format!("%{byte:02x}").into_bytes(),
    };
    replace_expanded(word, |at, data| match credentials.contains(&at) {
        true => data.iter().flat_map(encode).collect(),
        false => data.to_vec(),
    })
}
