//! How far a sender runs ahead of the receiver's acknowledgements, and in what pieces.
//!
//! All that is on its way when damage occurs is wasted, a cancel has to wait behind it, and `rz` gives up
//! if it has to skip too much. So the window holds what keeps the link busy, and little more.

use super::frame::MAX_SENT_SUBPACKET;
use std::collections::VecDeque;
use std::time::{Duration, Instant};

const MIN_WINDOW: u64 = 2 << 10;
/// What is sent before the link's speed is known. At 9600 bit/s a cancel waits 17 seconds behind it.
const INITIAL_WINDOW: u64 = 16 << 10;
/// Enough for a fast link nearby.
const NEARBY_WINDOW: u64 = 256 << 10;
/// Enough for a fast link with a long round trip.
const MAX_WINDOW: u64 = 16 << 20;
/// On a link with a shorter round trip, `NEARBY_WINDOW` is enough for any speed that a receiver reaches.
const DISTANT_ROUND_TRIP: Duration = Duration::from_millis(2);
/// The window shrinks while our data waits longer than this in queues on the way.
const MAX_QUEUE_DELAY: Duration = Duration::from_secs(1);
/// After a burst has shown the link's speed, the window opens at once to this much time at that speed. It
/// exceeds `MAX_QUEUE_DELAY` because any jitter makes so short a burst seem slower than the link is.
const OPENED_WINDOW_TIME: Duration = Duration::from_secs(4);
/// Shorter times between replies are not measured reliably.
const TIMING_RESOLUTION: Duration = Duration::from_millis(1);
const QUERIES_PER_WINDOW: u64 = 8;
pub const MIN_SUBPACKET: usize = 64;
/// After this many subpackets without damage, they double in size.
const CLEAN_RUN: u64 = 16;

/// A subpacket that asks for a ZACK.
struct Query {
    position: u64,
    sent_at: Instant,
    /// How much had been sent with it in one burst, if the link was idle before.
    burst: Option<u64>,
}

/// The limit on unacknowledged data.
pub struct SendWindow {
    size: u64,
    /// The size of the next subpackets.
    pub subpacket: usize,
    queries: VecDeque<Query>,
    /// Where the file began, until the first ZACK or damage.
    burst_start: Option<u64>,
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
            burst_start: None,
            last_query: 0,
            acknowledged: 0,
            clean_since: 0,
            shortest_trip: Duration::MAX,
            round_trip: None,
        }
    }
}

impl SendWindow {
    /// Starts a file at `position`.
    pub fn begin(&mut self, position: u64) {
        self.burst_start = Some(position);
    }

    /// Forgets what was on its way, since sending starts again at `position`.
    pub fn restart(&mut self, position: u64) {
        self.queries.clear();
        (self.last_query, self.acknowledged, self.clean_since) = (position, position, position);
    }

    pub fn note_damage(&mut self) {
        self.burst_start = None;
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
        let burst = self.burst_start.map(|start| position - start);
        self.queries.push_back(Query { position, sent_at: now, burst });
    }

    /// Takes a ZACK, and returns whether it answers one of our queries.
    pub fn acknowledge(&mut self, position: u64, now: Instant) -> bool {
        let Some(index) = self.queries.iter().position(|query| query.position == position) else {
            return false;
        };
        let Query { sent_at, burst, .. } = self.queries[index];
        let trip = now - sent_at;
        self.burst_start = None;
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
        if let Some(burst @ INITIAL_WINDOW..=NEARBY_WINDOW) = burst
            && (DISTANT_ROUND_TRIP..MAX_QUEUE_DELAY).contains(&self.shortest_trip)
            && queued < self.shortest_trip
        {
            // Doubling the window each round trip would take ten of them to fill a fast, distant link.
            let bursts = OPENED_WINDOW_TIME.div_duration_f64(queued.max(TIMING_RESOLUTION));
            self.size = self.size.max((burst as f64 * bursts) as u64).min(MAX_WINDOW);
            log::debug!("transfer: {burst} bytes queued for {queued:?}, so the window is now {}", self.size);
        }
        if position - self.clean_since >= CLEAN_RUN * self.subpacket as u64 {
            (self.subpacket, self.clean_since) = ((self.subpacket * 2).min(MAX_SENT_SUBPACKET), position);
        }
        true
    }
}
