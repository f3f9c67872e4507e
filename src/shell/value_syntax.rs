//! The values of settings that have a syntax of their own, such as URLs. Text from a `${NAME}` is escaped in them,
//! so that none of its characters is special.

use super::words::Word;
use crate::settings::LITERAL_MARK;
use memchr::memmem;
use std::os::unix::ffi::OsStringExt;

/// The syntax of a setting's value.
#[derive(Clone, Copy, PartialEq)]
pub enum ValueSyntax {
    Plain,
    /// A value that may be left out, which means `on`.
    Optional,
    Path,
    /// A path with placeholders.
    Template,
    /// A URL. It may hold a password, so no message repeats it.
    Url,
    Regex,
    /// A shell command. With `percent`, placeholders such as `%h` are filled in.
    Command {
        percent: bool,
    },
}

impl ValueSyntax {
    /// The text for the setting to parse, with the values of `${NAME}` escaped. The error says what was expected.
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

/// The word with the value of each `${NAME}` replaced by what `escape` makes of its offset and its bytes.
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

/// Percent-encodes the variables in the user and password of a URL. A variable elsewhere is left alone, since it
/// holds the host and port or the whole URL.
fn url(word: &Word) -> Vec<u8> {
    let start = memmem::find(&word.bytes, b"://").map_or(0, |at| at + 3);
    let written = |wanted: u8| move |&at: &usize| word.bytes[at] == wanted && !word.is_expanded(at);
    let credentials = start..(start..word.bytes.len()).rfind(written(b'@')).unwrap_or(start);
    // If the user wrote no colon, a variable holds USER:PASSWORD, and its colon must stay.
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
