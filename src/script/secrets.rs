//! The values that must not appear in our messages: those of `${NAME}`, and passwords.

use crate::text::printable;

/// A shorter value is bound to occur in our own words, where hiding it would only garble them.
const SHORTEST: usize = 4;

#[derive(Default)]
pub struct Secrets(Vec<Vec<u8>>);

impl Secrets {
    pub fn add(&mut self, secrets: &[Vec<u8>]) {
        for secret in secrets {
            if !secret.is_empty() && !self.0.contains(secret) {
                self.0.push(secret.clone());
            }
        }
    }

    pub fn all(&self) -> &[Vec<u8>] {
        &self.0
    }

    /// A message without the expanded values that a file's or a host's name has brought into it.
    pub fn conceal(&self, message: &str) -> String {
        let shown = self.0.iter().map(|secret| printable(secret)).filter(|secret| secret.len() >= SHORTEST);
        shown.fold(message.into(), |message, secret| message.replace(&secret, "${...}"))
    }
}
