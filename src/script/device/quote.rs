//! Quotes a command or a device's text in a message, without any secret.

use super::interface::DeviceOptions;
use super::lines::backwards;
use super::screen::DeviceScreen;
use crate::secrets::redact_wrapped;
use crate::text::{LF, excerpt};

/// Secrets are looked for in this much of the last text. One that is cut there is far from what is shown.
const SEARCHED: u64 = 2048;
const SHOWN: usize = 160;

/// Quotes text for messages, and hides every secret that the device may have echoed in it.
pub struct Quoter {
    secrets: Vec<Vec<u8>>,
}

impl Quoter {
    pub fn new(options: &DeviceOptions) -> Self {
        let all = options.secrets.iter().chain(&options.enable_password);
        Self { secrets: all.filter(|secret| !secret.is_empty()).cloned().collect() }
    }

    pub fn quote(&self, text: &[u8]) -> String {
        format!("\"{}\"", excerpt(&redact_wrapped(text, &self.secrets)))
    }

    /// A regular expression for the end of the line with any numbers in it, which can stand in single quotes.
    pub fn pattern_for(&self, line: &[u8]) -> String {
        let line = redact_wrapped(line.trim_ascii_end(), &self.secrets);
        let line = line.trim_ascii_start();
        let mut pattern = String::new();
        for character in String::from_utf8_lossy(&line[line.len().saturating_sub(SHOWN / 2)..]).chars() {
            let run = match character {
                '0'..='9' => r"\d+",
                // A star may stand for a secret.
                '*' | '\0'..='\x1f' | '\x7f'..='\u{9f}' | '\u{2000}'..='\u{206f}' | '\u{fffd}' => "(?-u:.)+",
                '\'' => r"\x27+",
                _ => "",
            };
            if run.is_empty() {
                pattern.extend(
                    r"\.+?()|[]{}^$".contains(character).then_some('\\').into_iter().chain([character]),
                );
            } else if !pattern.ends_with(run) {
                pattern += run;
            }
        }
        pattern
    }

    /// A phrase that quotes the last two lines that are not blank.
    pub fn last_text(&self, screen: &DeviceScreen) -> String {
        let text = redact_wrapped(screen.since(screen.end().saturating_sub(SEARCHED)), &self.secrets);
        let mut last: Vec<&[u8]> =
            backwards(&text).map(|(_, line)| line.trim_ascii()).filter(|line| !line.is_empty()).collect();
        last.dedup();
        last.truncate(2);
        last.reverse();
        let last = last.join(&LF);
        match &last[last.len().saturating_sub(SHOWN)..] {
            [] => "no text had come".into(),
            last => format!("the last text was \"{}\"", excerpt(last)),
        }
    }
}
