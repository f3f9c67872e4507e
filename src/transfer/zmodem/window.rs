//! How far a sender runs ahead of the receiver's acknowledgements, and in what pieces.
//!
//! All that is on its way when damage occurs is wasted, a cancel has to wait behind it, and `rz` gives up
//! if it has to skip too much. So the window holds what keeps the link busy, and little more.

use super::frame::MAX_SENT_SUBPACKET;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

const MIN_WINDOW: u64 = 2 << 10;
const INITIAL_WINDOW: u64 = 16 << 10;
/// Enough for a fast link nearby.
const NEARBY_WINDOW: u64 = 256 << 10;
/// For a fast link whose delay is distance, and not a queue.
const MAX_WINDOW: u64 = 16 << 20;
const DISTANT_ROUND_TRIP: Duration = Duration::from_millis(2);
const MAX_QUEUE_DELAY: Duration = Duration::from_secs(1);
const QUERIES_PER_WINDOW: u64 = 8;
pub const MIN_SUBPACKET: usize = 64;
/// After this many subpackets without damage, they double in size.
const CLEAN_RUN: u64 = 16;

/// The limit on unacknowledged data. A query is a subpacket that asks for a ZACK.
pub struct SendWindow {
    size: u64,
    /// The size of the next subpackets.
    pub subpacket: usize,
    /// The positions that an acknowledgement was asked for, and when.
    queries: VecDeque<(u64, Instant)>,
    last_query: u64,
    acknowledged: u64,
    clean_since: u64,
    shortest_trip: Duration,
    pub round_trip: Option<Duration>,
}

impl Default for SendWindow {
    fn default() -> Self {
        Self {
            size: INITIAL_WINDOW,
            subpacket: MAX_SENT_SUBPACKET,
            queries: VecDeque::new(),
            last_query: 0,
            acknowledged: 0,
            clean_since: 0,
            shortest_trip: Duration::from_secs(3600),
            round_trip: None,
        }
    }
}

impl SendWindow {
    /// Forgets what was on its way, since sending starts again at `position`.
    pub fn restart(&mut self, position: u64) {
        self.queries.clear();
        (self.last_query, self.acknowledged, self.clean_since) = (position, position, position);
    }

    pub fn note_damage(&mut self) {
        self.size = (self.size / 2).clamp(MIN_WINDOW, 2 * INITIAL_WINDOW);
        self.subpacket = (self.subpacket / 2).max(MIN_SUBPACKET);
    }

    pub fn is_full(&self, position: u64) -> bool {
        position - self.acknowledged >= self.size && !self.queries.is_empty()
    }

    /// Whether the subpacket that ends at `position` should ask for a ZACK.
    pub fn wants_query(&self, position: u64) -> bool {
        // The first answer comes early, to show how slow the line is.
        self.round_trip.is_none() || position - self.last_query >= self.size / QUERIES_PER_WINDOW
    }

    pub fn note_query(&mut self, position: u64, now: Instant) {
        self.last_query = position;
        self.queries.push_back((position, now));
    }

    /// Takes a ZACK, and returns whether it answers one of our queries.
    pub fn acknowledge(&mut self, position: u64, now: Instant) -> bool {
        let Some(index) = self.queries.iter().position(|&(asked, _)| asked == position) else { return false };
        let trip = now - self.queries[index].1;
        self.queries.drain(..=index);
        let gained = position - std::mem::replace(&mut self.acknowledged, position);
        (self.round_trip, self.shortest_trip) = (Some(trip), self.shortest_trip.min(trip));
        let queued = trip - self.shortest_trip;
        if queued > MAX_QUEUE_DELAY {
            self.size = self.size.saturating_sub(gained / 2).max(MIN_WINDOW);
        } else if self.size < NEARBY_WINDOW
            || (self.shortest_trip >= DISTANT_ROUND_TRIP && queued < self.shortest_trip)
        {
            self.size = (self.size + gained).min(MAX_WINDOW);
        }
        if position - self.clean_since >= CLEAN_RUN * self.subpacket as u64 {
            (self.subpacket, self.clean_since) = ((self.subpacket * 2).min(MAX_SENT_SUBPACKET), position);
        }
        true
    }
}
