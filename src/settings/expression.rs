//! A regular expression as the user writes it, for a setting or a pattern.

use regex::bytes::{Regex, RegexBuilder};

#[derive(Clone, Debug)]
pub struct Expression(Regex);

impl Expression {
    /// `^` and `$` match at each line. The error is the cause alone, and quotes nothing of `source`.
    pub fn new(source: &str) -> Result<Self, String> {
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
