//! A `wait` block while it runs: which of its arms is due.

use super::watch::PatternWatcher;
use crate::shell::{Pattern, Program, WaitCondition, WaitStatement};
use std::rc::Rc;
use std::time::{Duration, Instant};

pub enum WaitResult {
    NotYet,
    Arm(Program),
    Closed,
    TimedOut,
}

pub struct WaitBlock {
    block: Rc<WaitStatement>,
    /// When this round of waiting began, and when the whole block runs out of time.
    since: Instant,
    limit: Option<Instant>,
    /// `when-closed` has had its turn, so `again` cannot spin on it.
    seen_closed: bool,
}

impl WaitBlock {
    pub fn new(block: Rc<WaitStatement>, limit: Option<Duration>, now: Instant) -> Self {
        Self { block, since: now, limit: limit.map(|limit| now + limit), seen_closed: false }
    }

    /// Starts another round; returns whether there is time for one.
    pub fn again(&mut self, now: Instant) -> bool {
        self.since = now;
        self.limit.is_none_or(|limit| now < limit)
    }

    fn patterns(&self) -> impl Iterator<Item = (&Pattern, &Program)> {
        self.block.arms.iter().filter_map(|arm| match &arm.when {
            WaitCondition::Text(pattern) => Some((pattern, &arm.body)),
            _ => None,
        })
    }

    fn timeout_arm(&self) -> Option<(Instant, &Program)> {
        let pauses = self.block.arms.iter().filter_map(|arm| match arm.when {
            WaitCondition::Timeout(length) => Some((self.since + length, &arm.body)),
            _ => None,
        });
        pauses.min_by_key(|pause| pause.0).filter(|pause| self.limit.is_none_or(|limit| pause.0 <= limit))
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.timeout_arm().map(|pause| pause.0).or(self.limit)
    }

    pub fn choose(&mut self, watch: &mut PatternWatcher, closed: bool, now: Instant) -> WaitResult {
        let (patterns, bodies): (Vec<_>, Vec<_>) = self.patterns().unzip();
        if let Some(index) = watch.first_of(&patterns) {
            return WaitResult::Arm(bodies[index].clone());
        }
        if closed {
            let first = !std::mem::replace(&mut self.seen_closed, true);
            let arm = self.block.arms.iter().find(|arm| first && matches!(arm.when, WaitCondition::Closed));
            return arm.map_or(WaitResult::Closed, |arm| WaitResult::Arm(arm.body.clone()));
        }
        match self.timeout_arm() {
            _ if self.deadline().is_none_or(|deadline| now < deadline) => WaitResult::NotYet,
            Some((_, body)) => WaitResult::Arm(body.clone()),
            None => WaitResult::TimedOut,
        }
    }

    /// What it waits for, in an error.
    pub fn describe_patterns(&self) -> String {
        const MOST_SHOWN: usize = 8;
        let mut shown: Vec<_> =
            self.patterns().take(MOST_SHOWN + 1).map(|arm| arm.0.shown.to_string()).collect();
        shown.iter_mut().skip(MOST_SHOWN).for_each(|rest| *rest = "others".into());
        if shown.is_empty() { "the end of the block".into() } else { shown.join(" or ") }
    }
}
