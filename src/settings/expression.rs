//! A regular expression as the value of a setting.

use regex::bytes::{Regex, RegexBuilder};

const MAX_SOURCE_LENGTH: usize = 256 * 1024;
const MAX_UNICODE_CLASSES: usize = 512;

/// Refuses a regular expression that is too large to parse. Parsing takes a few hundred bytes of memory for each byte
/// of `source`, and thousands for each class such as `\w` or `\p{L}`.
pub fn check_regex_size(source: &str) -> Result<(), String> {
    let classes: usize = ["\\w", "\\W", "\\p", "\\P"].iter().map(|class| source.matches(class).count()).sum();
    if source.len() > MAX_SOURCE_LENGTH || classes > MAX_UNICODE_CLASSES {
        Err("it is too large".into())
    } else {
        Ok(())
    }
}

/// A compiled regular expression that does not match empty text. Two are equal if their sources are.
#[derive(Clone, Debug)]
pub struct Expression(Regex);

impl Expression {
    /// Compiles `source`, with `^` and `$` matching at each line. The error is only the cause, and quotes nothing
    /// of `source`, which may hold a secret.
    pub fn new(source: &str) -> Result<Self, String> {
        check_regex_size(source)?;
        let regex = RegexBuilder::new(source).multi_line(true).crlf(true).build().map_err(|error| {
            error.to_string().lines().last().unwrap_or_default().trim_start_matches("error: ").to_string()
        })?;
        if regex.is_match(b"") { Err("it matches empty text".into()) } else { Ok(Self(regex)) }
    }

    pub fn regex(&self) -> Regex {
        self.0.clone()
    }

    pub fn source(&self) -> &str {
        self.0.as_str()
    }
}

impl PartialEq for Expression {
    fn eq(&self, other: &Self) -> bool {
        self.source() == other.source()
    }
}

impl std::fmt::Display for Expression {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        out.write_str(&crate::text::printable(self.source().as_bytes()))
    }
}
