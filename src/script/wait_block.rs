//! A `wait` block while it runs: decides which of its arms is due.

use super::watch::PatternWatcher;
use crate::shell::{Pattern, Program, WaitCondition, WaitStatement};
use std::rc::Rc;
use std::time::{Duration, Instant};

/// What a statement that waits for the server has found so far.
pub enum WaitResult {
    NotYet,
    /// The wait is over. These statements, which may be none, run next.
    Arm(Program),
    Closed,
    TimedOut,
}

/// The state of a running `wait` block. Its instants are in the script's time base.
pub struct WaitBlock {
    block: Rc<WaitStatement>,
    /// When this round of waiting began; `when-timeout` counts from here.
    since: Instant,
    /// When `expect-timeout` ends the whole block, however many rounds it has had.
    limit: Option<Instant>,
    /// The `when-closed` arm has run. It runs only once, so that `again` cannot loop on it.
    seen_closed: bool,
}

impl WaitBlock {
    pub fn new(block: Rc<WaitStatement>, limit: Option<Duration>, now: Instant) -> Self {
        Self { block, since: now, limit: limit.map(|limit| now + limit), seen_closed: false }
    }

    /// Starts another round of waiting; returns whether the block has time left for one.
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

    /// The `when-timeout` arm that is due first, with its time, unless the block's limit comes before it.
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

    /// Picks the arm whose pattern matches earliest; failing that, the arm for a closed connection or a
    /// timeout.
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

    /// The patterns that the block waits for, as an error lists them.
    pub fn describe_patterns(&self) -> String {
        const MOST_SHOWN: usize = 8;
        let mut shown: Vec<_> =
            self.patterns().take(MOST_SHOWN + 1).map(|arm| arm.0.shown.to_string()).collect();
        shown.iter_mut().skip(MOST_SHOWN).for_each(|rest| *rest = "others".into());
        if shown.is_empty() { "the end of the block".into() } else { shown.join(" or ") }
    }
}
