//! Looks for patterns in the server's text: for `expect`, and for standing replies and failures.

use crate::shell::pattern::{Pattern, clean};
use crate::text::ansi::Scanner;
use crate::text::{printable, redact};

/// How much unmatched text is kept for the next `expect`, in bytes.
const MEMORY: usize = 512 * 1024;
const LAST_TEXT: usize = 120;

#[derive(Clone, Debug, PartialEq)]
pub enum Response {
    Reply {
        answer: Vec<u8>,
        secret: bool,
    },
    /// With the message that reports it.
    Fail(String),
}

struct Standing {
    pattern: Pattern,
    response: Response,
    from: usize,
}

#[derive(Default)]
pub struct Watch {
    scanner: Scanner,
    /// The server's text, without escape sequences.
    text: Vec<u8>,
    /// Where the next `expect` looks from.
    from: usize,
    standing: Vec<Standing>,
}

impl Watch {
    pub fn feed(&mut self, data: &[u8]) {
        if self.text.len() > 2 * MEMORY {
            let dropped = self.text.len() - MEMORY;
            self.text.drain(..dropped);
            for from in self.standing.iter_mut().map(|standing| &mut standing.from).chain([&mut self.from]) {
                *from = from.saturating_sub(dropped);
            }
        }
        clean(&mut self.scanner, data, &mut self.text);
    }

    /// Looks for `pattern` since the last match, and moves past it. It is asked again until it succeeds.
    pub fn expect(&mut self, pattern: &Pattern) -> bool {
        let found = pattern.regex.find_at(&self.text, self.from);
        self.from = found.map_or_else(|| pattern.resume_at(self.from, &self.text), |found| found.end());
        found.is_some()
    }

    pub fn stand(&mut self, pattern: Pattern, response: Response) {
        self.standing.push(Standing { pattern, response, from: self.from });
    }

    /// Drops the standing patterns whose response is `unwanted`.
    pub fn forget(&mut self, unwanted: impl Fn(&Response) -> bool) {
        self.standing.retain(|standing| !unwanted(&standing.response));
    }

    /// The responses that new text calls for, in its order.
    pub fn due(&mut self) -> impl Iterator<Item = &Response> {
        let mut found = Vec::new();
        for (index, Standing { pattern, from, .. }) in self.standing.iter_mut().enumerate() {
            while let Some(hit) = pattern.regex.find_at(&self.text, *from).filter(|hit| hit.end() > *from) {
                *from = hit.end();
                found.push((hit.end(), index));
            }
            *from = pattern.resume_at(*from, &self.text);
        }
        found.sort_unstable();
        found.into_iter().map(|(_, index)| &self.standing[index].response)
    }

    /// The end of the text for an error message, less any secret that the server has echoed.
    pub fn last_text(&self, secrets: &[Vec<u8>]) -> String {
        let margin = secrets.iter().map(Vec::len).max().unwrap_or(0);
        let mut end = self.text[self.text.len().saturating_sub(LAST_TEXT + margin)..].to_vec();
        redact(&mut end, secrets);
        match &end[end.len().saturating_sub(LAST_TEXT)..] {
            [] => "nothing was received".into(),
            end => format!("last text seen: \"{}\"", printable(end)),
        }
    }
}
