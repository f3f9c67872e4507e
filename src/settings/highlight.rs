//! The rules that `highlight` adds: what to colour, and how.

use super::{Expression, ListedRule};
use std::fmt;

/// Each word of a style with its SGR parameter (ECMA-48, 8.3.117).
const STYLE_WORDS: [(&str, u8); 11] = [
    ("black", 30),
    ("red", 31),
    ("green", 32),
    ("yellow", 33),
    ("blue", 34),
    ("magenta", 35),
    ("cyan", 36),
    ("white", 37),
    ("bold", 1),
    ("underline", 4),
    ("reverse", 7),
];
const FIRST_COLOUR: u8 = 30;

/// One rule: the server's text that matches `pattern` is drawn in `style`.
#[derive(Clone, Debug, PartialEq)]
pub struct HighlightRule {
    pub pattern: Expression,
    pub style: HighlightStyle,
    /// The pattern as the user wrote it, with its `-r` and quotes, and with no `${NAME}` expanded.
    pub written: String,
}

impl ListedRule for HighlightRule {
    type Subject = Expression;

    fn subject(&self) -> &Expression {
        &self.pattern
    }
}

impl fmt::Display for HighlightRule {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "highlight {} {}", self.written, self.style)
    }
}

/// At most one colour, with any of bold, underline and reverse.
#[derive(Clone, Debug, PartialEq)]
pub struct HighlightStyle(Vec<(&'static str, u8)>);

impl HighlightStyle {
    /// The words that a style is made of.
    pub fn words() -> impl Iterator<Item = &'static str> {
        STYLE_WORDS.iter().map(|&(word, _)| word)
    }

    /// Reads words that are joined by commas. The error says what was expected.
    pub fn parse(text: &[u8]) -> Result<Self, &'static str> {
        const FORM: &str = "black, red, green, yellow, blue, magenta, cyan, white, bold, underline or reverse, \
                            several joined by commas, or off";
        let find = |word: &[u8]| {
            STYLE_WORDS.into_iter().find(|(name, _)| word.eq_ignore_ascii_case(name.as_bytes()))
        };
        let words: Vec<_> = text.split(|&byte| byte == b',').map(find).collect::<Option<_>>().ok_or(FORM)?;
        if words.iter().filter(|&&(_, parameter)| parameter >= FIRST_COLOUR).count() > 1 {
            return Err("at most one colour; add reverse to make it the background");
        }
        Ok(Self(words))
    }

    /// The parameters of the SGR sequence that turns the style on, such as `1;31`.
    pub fn sgr(&self) -> String {
        self.0.iter().map(|(_, parameter)| parameter.to_string()).collect::<Vec<_>>().join(";")
    }
}

impl fmt::Display for HighlightStyle {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str(&self.0.iter().map(|&(word, _)| word).collect::<Vec<_>>().join(","))
    }
}
