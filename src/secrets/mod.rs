//! Keeps secrets out of all that we print. A secret is a password, or the value of a `${NAME}` in a command.
//!
//! | Where text leaves | What hides the secrets |
//! |---|---|
//! | Errors and warnings | [`Secrets::conceal`], in `ClientContext::print_error` |
//! | The diagnostics of `-d` | [`conceal_in_diagnostics`], in the logger |
//! | Protocol traces | [`redact`], before the bytes are turned into hexadecimal |
//! | The server's text, when an error quotes it | [`redact_wrapped`], before the text is cut and escaped |

mod redact;

pub use redact::{redact, redact_wrapped};

use crate::text::printable;
use std::sync::{Mutex, PoisonError};

/// A shorter value is bound to occur in our own words, where hiding it would only garble them.
const SHORTEST_CONCEALED: usize = 4;
const PROGRAM_PREFIX: &str = "telnet: ";

/// Every secret of the process. The logger is global, and so this list has to be.
static HIDDEN_IN_DIAGNOSTICS: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());

/// The secrets that a run has met so far.
#[derive(Default)]
pub struct Secrets {
    all: Vec<Vec<u8>>,
    /// The values of `${NAME}`, which can get into a message as part of a file's or a host's name.
    expansions: Vec<Vec<u8>>,
}

impl Secrets {
    /// Adds the values that `${NAME}` was expanded to.
    pub fn add_expansions(&mut self, values: &[Vec<u8>]) {
        for value in values {
            self.add_password(value);
            insert(&mut self.expansions, value);
        }
    }

    /// Adds a password. Our own words never hold one, so `conceal` leaves it alone: to hide "cisco" in the
    /// host name "cisco-sw1" would give the password away.
    pub fn add_password(&mut self, password: &[u8]) {
        insert(&mut self.all, password);
        hide_in_diagnostics(password);
    }

    pub fn all(&self) -> &[Vec<u8>] {
        &self.all
    }

    /// `message` with `${...}` in place of each expanded value.
    pub fn conceal(&self, message: &str) -> String {
        let (prefix, rest) =
            message.strip_prefix(PROGRAM_PREFIX).map_or(("", message), |rest| (PROGRAM_PREFIX, rest));
        format!("{prefix}{}", replace(rest, &self.expansions))
    }
}

/// Keeps `secret` out of the diagnostics from now on.
pub fn hide_in_diagnostics(secret: &[u8]) {
    insert(&mut HIDDEN_IN_DIAGNOSTICS.lock().unwrap_or_else(PoisonError::into_inner), secret);
}

/// A line of diagnostics with `${...}` in place of each secret.
pub fn conceal_in_diagnostics(line: &str) -> String {
    replace(line, &HIDDEN_IN_DIAGNOSTICS.lock().unwrap_or_else(PoisonError::into_inner))
}

/// Keeps the list longest first, so that a secret which contains another is hidden whole.
fn insert(list: &mut Vec<Vec<u8>>, secret: &[u8]) {
    if !secret.is_empty() && !list.iter().any(|known| known == secret) {
        list.insert(list.partition_point(|known| known.len() >= secret.len()), secret.to_vec());
    }
}

fn replace(text: &str, secrets: &[Vec<u8>]) -> String {
    let shown =
        secrets.iter().map(|secret| printable(secret)).filter(|secret| secret.len() >= SHORTEST_CONCEALED);
    shown.fold(text.into(), |text, secret| text.replace(&secret, "${...}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_message_loses_expansions_and_diagnostics_lose_passwords_too() {
        let mut secrets = Secrets::default();
        secrets.add_expansions(&[b"teln".into(), b"teln-backup".into()]);
        secrets.add_password(b"cisco");
        assert_eq!(secrets.conceal("telnet: cisco-sw1: teln-backup"), "telnet: cisco-sw1: ${...}");
        assert_eq!(conceal_in_diagnostics("typed cisco, teln"), "typed ${...}, ${...}");
    }
}
