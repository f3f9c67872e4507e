//! Looks for patterns in the server's text: those that `expect` and `wait` wait for, and the triggers of `reply` and
//! `fail`, which fire whenever their pattern comes.

mod received;
mod regex_scan;
mod search;

#[cfg(test)]
mod tests;

use crate::secrets::redact_wrapped;
use crate::shell::Pattern;
use crate::text::printable;
use received::{ReceivedText, StreamOffset};
use search::PatternSearch;
use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

/// How much text `login` and `exec` get to see of what came before them. It holds a prompt and the lines above it.
const RECENT_BYTES: usize = 4096;
/// How much of the last text an error message quotes.
const QUOTED_BYTES: usize = 120;

/// What happens each time that a trigger's pattern is received.
#[derive(Clone, Debug, PartialEq)]
pub enum TriggerAction {
    /// Send `answer`; if it is `secret`, keep it out of traces.
    Reply { answer: Vec<u8>, secret: bool },
    /// End the script with this message.
    Fail(String),
}

/// The pattern of a `reply` or `fail`, which stays in force while the script goes on.
struct Trigger {
    search: PatternSearch,
    action: TriggerAction,
    from: StreamOffset,
}

/// Keeps the server's text, and says which patterns have come in it.
#[derive(Default)]
pub struct PatternWatcher {
    received: ReceivedText,
    /// The end of the last match that was waited for.
    from: StreamOffset,
    /// The end of the text at the last `skip_all`.
    skipped: StreamOffset,
    /// The searches for the patterns that were last waited for, so that asking again costs only the new text.
    awaited: Vec<PatternSearch>,
    triggers: Vec<Trigger>,
    /// The index in `triggers` of each pattern's `reply`, and of its `fail`.
    slots: HashMap<(Pattern, Discriminant<TriggerAction>), usize>,
}

impl PatternWatcher {
    /// Sets the width that the server was told, at which its lines wrap.
    pub fn set_width(&mut self, width: Option<u16>) {
        self.received.set_width(width);
    }

    /// Takes more of the server's text.
    pub fn feed(&mut self, data: &[u8]) {
        self.received.feed(data);
    }

    /// Whether `pattern` has come since the last match. If so, the next search starts behind it.
    pub fn expect(&mut self, pattern: &Pattern) -> bool {
        self.first_of(&[pattern]).is_some()
    }

    /// Like [`Self::expect`] for several patterns; returns the index of the one found. The match that starts first
    /// wins, and of two such the one that is listed first.
    pub fn first_of(&mut self, patterns: &[&Pattern]) -> Option<usize> {
        if !self.awaited.iter().map(PatternSearch::pattern).eq(patterns.iter().copied()) {
            self.awaited = patterns.iter().map(|&pattern| PatternSearch::new(pattern.clone())).collect();
        }
        let searches = self.awaited.iter_mut().enumerate();
        let hits =
            searches.filter_map(|(index, search)| Some((index, search.next(&self.received, self.from)?)));
        let (index, hit) = hits.min_by_key(|(_, hit)| hit.start)?;
        self.from = hit.end;
        Some(index)
    }

    /// The text since the last match.
    pub fn unmatched(&self) -> &[u8] {
        self.received.since(self.from)
    }

    /// The end of the text since `skip_all`, matched or not.
    pub fn recent(&self) -> &[u8] {
        self.received
            .since(self.skipped.max(self.received.end().saturating_sub(RECENT_BYTES as StreamOffset)))
    }

    /// Makes the next wait look only at text that has yet to come.
    pub fn skip_all(&mut self) {
        (self.from, self.skipped) = (self.received.end(), self.received.end());
    }

    /// Undoes `skip_all` for the last `count` bytes.
    pub fn rewind(&mut self, count: usize) {
        self.from = self.from.saturating_sub(count as StreamOffset);
        self.awaited.clear();
    }

    /// Adds a trigger. If the pattern has an action of that kind already, the new one replaces it, and does not fire
    /// for matches that the old one has fired for.
    pub fn add_trigger(&mut self, pattern: Pattern, action: TriggerAction) {
        let slot = *self.slots.entry((pattern.clone(), discriminant(&action))).or_insert(self.triggers.len());
        match self.triggers.get_mut(slot) {
            Some(earlier) => earlier.action = action,
            None => {
                self.triggers.push(Trigger { search: PatternSearch::new(pattern), action, from: self.from })
            }
        }
    }

    pub fn has_triggers(&self) -> bool {
        !self.triggers.is_empty()
    }

    /// Drops the triggers whose action is `unwanted`.
    pub fn remove_triggers(&mut self, unwanted: impl Fn(&TriggerAction) -> bool) {
        self.triggers.retain(|trigger| !unwanted(&trigger.action));
        let key = |trigger: &Trigger| (trigger.search.pattern().clone(), discriminant(&trigger.action));
        self.slots = self.triggers.iter().map(key).zip(0..).collect();
    }

    /// The actions of the triggers that have matched since the last call, in the order of their matches.
    pub fn fired_triggers(&mut self) -> impl Iterator<Item = &TriggerAction> {
        let mut found = Vec::new();
        for (index, Trigger { search, from, .. }) in self.triggers.iter_mut().enumerate() {
            while let Some(hit) = search.next(&self.received, *from).filter(|hit| hit.end > *from) {
                *from = hit.end;
                found.push((hit.end, index));
            }
        }
        found.sort_unstable();
        found.into_iter().map(|(_, index)| &self.triggers[index].action)
    }

    /// The end of the text for an error message, less any secret that the server has echoed.
    pub fn last_text(&self, secrets: &[Vec<u8>]) -> String {
        // An echo that is wrapped, or drawn again, is longer than its secret.
        let margin = 4 * secrets.iter().map(Vec::len).max().unwrap_or(0);
        let end = redact_wrapped(self.received.last(RECENT_BYTES + margin), secrets);
        match &end[end.len().saturating_sub(QUOTED_BYTES)..] {
            [] => "nothing was received".into(),
            end => format!("last text seen: \"{}\"", printable(end)),
        }
    }
}
