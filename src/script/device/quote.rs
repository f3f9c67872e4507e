//! Quotes a command or a device's text in a message, without any secret.

use super::channel::DeviceChannel;
use super::lines::backwards;
use crate::text::{LF, excerpt, redact_wrapped};

/// A secret that is cut at this distance from the end is far from what is shown.
const SEARCHED: u64 = 2048;
const SHOWN: usize = 160;

pub struct Quoter {
    secrets: Vec<Vec<u8>>,
}

impl Quoter {
    pub fn new(link: &DeviceChannel, password: Option<&Vec<u8>>) -> Self {
        let all = link.options.secrets.iter().chain(password).chain(&link.options.enable_password);
        Self { secrets: all.filter(|secret| !secret.is_empty()).cloned().collect() }
    }

    pub fn quote(&self, text: &[u8]) -> String {
        format!("\"{}\"", excerpt(&redact_wrapped(text, &self.secrets)))
    }

    /// The last two lines that say something.
    pub fn last_text(&self, link: &DeviceChannel) -> String {
        let text =
            redact_wrapped(link.screen.since(link.screen.end().saturating_sub(SEARCHED)), &self.secrets);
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
