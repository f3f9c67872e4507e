//! Looks for patterns in the server's text: for `expect` and `wait`, and for standing replies and failures.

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

const RECENT_BYTES: usize = 4096;
const QUOTED_BYTES: usize = 120;

#[derive(Clone, Debug, PartialEq)]
pub enum TriggerAction {
    Reply {
        answer: Vec<u8>,
        secret: bool,
    },
    /// With the message that reports it.
    Fail(String),
}

struct Trigger {
    search: PatternSearch,
    response: TriggerAction,
    from: StreamOffset,
}

#[derive(Default)]
pub struct PatternWatcher {
    received: ReceivedText,
    /// The end of the last match that was waited for.
    from: StreamOffset,
    skipped: StreamOffset,
    /// For the patterns that were last waited for, so that asking again costs only the new text.
    awaited: Vec<PatternSearch>,
    triggers: Vec<Trigger>,
    /// The index in `standing` of each pattern's reply, and of its failure.
    slots: HashMap<(Pattern, Discriminant<TriggerAction>), usize>,
}

impl PatternWatcher {
    /// Sets the width that the server was told, at which its lines wrap.
    pub fn set_width(&mut self, width: Option<u16>) {
        self.received.set_width(width);
    }

    pub fn feed(&mut self, data: &[u8]) {
        self.received.feed(data);
    }

    /// Looks for `pattern` since the last match, and moves past it. It is asked again until it succeeds.
    pub fn expect(&mut self, pattern: &Pattern) -> bool {
        self.first_of(&[pattern]).is_some()
    }

    /// The same for several: the match that starts first wins, and of two such the one that is listed first.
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

    /// A later response to the same pattern takes the place of the earlier, and leaves alone what that has answered.
    pub fn add_trigger(&mut self, pattern: Pattern, response: TriggerAction) {
        let slot =
            *self.slots.entry((pattern.clone(), discriminant(&response))).or_insert(self.triggers.len());
        match self.triggers.get_mut(slot) {
            Some(earlier) => earlier.response = response,
            None => {
                self.triggers.push(Trigger { search: PatternSearch::new(pattern), response, from: self.from })
            }
        }
    }

    pub fn has_triggers(&self) -> bool {
        !self.triggers.is_empty()
    }

    /// Drops the standing patterns whose response is `unwanted`.
    pub fn remove_triggers(&mut self, unwanted: impl Fn(&TriggerAction) -> bool) {
        self.triggers.retain(|standing| !unwanted(&standing.response));
        let key = |standing: &Trigger| (standing.search.pattern().clone(), discriminant(&standing.response));
        self.slots = self.triggers.iter().map(key).zip(0..).collect();
    }

    /// The responses that new text calls for, in its order.
    pub fn fired_triggers(&mut self) -> impl Iterator<Item = &TriggerAction> {
        let mut found = Vec::new();
        for (index, Trigger { search, from, .. }) in self.triggers.iter_mut().enumerate() {
            while let Some(hit) = search.next(&self.received, *from).filter(|hit| hit.end > *from) {
                *from = hit.end;
                found.push((hit.end, index));
            }
        }
        found.sort_unstable();
        found.into_iter().map(|(_, index)| &self.triggers[index].response)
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
