//! A simulated tunnel, which holds what it is sent for a while and loses that if it is torn down.

use crate::client::event::TunnelStatus;
use std::time::{Duration, Instant};

/// How long a slow tunnel holds each write: just under what the client grants any tunnel.
const DELAY: Duration = Duration::from_millis(800);

/// How a simulated tunnel treats what it is sent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum TunnelKind {
    /// It passes each write on after [`DELAY`], and closes when its input has ended and it is empty.
    Slow,
    /// It passes nothing on and never closes, as ssh does when the server's window is full.
    Stuck,
}

/// The tunnel of the present connection.
pub struct SimulatedTunnel {
    kind: TunnelKind,
    /// The time and the length of each write.
    writes: Vec<(Instant, usize)>,
    pub input_ended: bool,
}

impl SimulatedTunnel {
    pub fn new(kind: TunnelKind) -> Self {
        Self { kind, writes: Vec::new(), input_ended: false }
    }

    pub fn accept(&mut self, count: usize, now: Instant) {
        self.writes.push((now, count));
    }

    fn held(&self, now: Instant) -> usize {
        let is_held = |written_at| self.kind == TunnelKind::Stuck || now < written_at + DELAY;
        self.writes.iter().filter(|&&(at, _)| is_held(at)).map(|&(_, count)| count).sum()
    }

    pub fn status(&self, now: Instant) -> TunnelStatus {
        let (is_empty, is_stuck) = (self.held(now) == 0, self.kind == TunnelKind::Stuck);
        TunnelStatus {
            closed: self.input_ended && is_empty,
            holds_input: is_stuck && !is_empty,
            ..TunnelStatus::default()
        }
    }

    /// Makes the tunnel ready for the next connection; returns how many bytes it was holding.
    pub fn tear_down(&mut self, now: Instant) -> usize {
        std::mem::replace(self, Self::new(self.kind)).held(now)
    }
}
