//! The clock for every timer that must not run while we are not listening.
//!
//! A server cannot be blamed for time that the user spends at the prompt, or that a slow reader of our output
//! costs. So a timer names a [`TimeBase`], keeps its deadline in that base, and needs no code to be paused.

use std::time::{Duration, Instant};

/// What the client is doing, which decides the time bases that advance.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum ClockMode {
    #[default]
    Running,
    /// The server is not being read, because our output is backed up or the process was stopped.
    NotReading,
    /// The user is at the prompt, or another program has the terminal.
    Paused,
}

/// A way of counting time. An instant in one base means nothing in another.
#[derive(Clone, Copy)]
pub enum TimeBase {
    Real,
    /// Advances unless the client is paused. Pacing and keep-alives use it.
    Unpaused,
    /// Advances while the server is read. Time limits on the server's answers use it.
    Reading,
    /// Like `Reading`, but it also stands still while a device's command waits to be sent, so that time spent
    /// in --line-delay does not count against the device. A script's waits use it.
    Script,
}

impl TimeBase {
    const ALL: [Self; 4] = [Self::Real, Self::Unpaused, Self::Reading, Self::Script];
}

/// The present in every [`TimeBase`]. It reads no clock: its owner passes the real time to `advance`.
pub struct PausableClock {
    now: Instant,
    /// The mode since the last `advance`.
    pub mode: ClockMode,
    /// Text from `login` or `exec` is still in the send queue.
    pub device_command_queued: bool,
    /// How long each base has stood still in all.
    stopped_for: [Duration; TimeBase::ALL.len()],
}

impl PausableClock {
    pub fn new(now: Instant) -> Self {
        Self { now, mode: ClockMode::Running, device_command_queued: false, stopped_for: Default::default() }
    }

    /// Moves on to the real time `now`.
    pub fn advance(&mut self, now: Instant) {
        let passed = now.saturating_duration_since(self.now);
        self.now += passed;
        for base in TimeBase::ALL {
            if !self.is_running(base) {
                self.stopped_for[base as usize] += passed;
            }
        }
    }

    #[inline]
    pub fn now(&self, base: TimeBase) -> Instant {
        if let TimeBase::Real = base { self.now } else { self.now - self.stopped_for[base as usize] }
    }

    /// The real time at which `base` will reach `due`; `None` while it stands still.
    pub fn real_deadline(&self, base: TimeBase, due: Option<Instant>) -> Option<Instant> {
        if self.is_running(base) { Some(due? + self.stopped_for[base as usize]) } else { None }
    }

    /// Whether `base` is running and has reached `due`.
    pub fn has_reached(&self, base: TimeBase, due: Option<Instant>) -> bool {
        self.real_deadline(base, due).is_some_and(|due| due <= self.now)
    }

    pub fn is_running(&self, base: TimeBase) -> bool {
        match base {
            TimeBase::Real => true,
            TimeBase::Unpaused => self.mode != ClockMode::Paused,
            TimeBase::Reading => self.mode == ClockMode::Running,
            TimeBase::Script => self.mode == ClockMode::Running && !self.device_command_queued,
        }
    }
}
