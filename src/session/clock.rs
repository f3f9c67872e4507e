//! The session's time, which passes for each timer only while that timer has a right to run.

use std::time::{Duration, Instant};

/// How closely the program attends to the connection.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum ClockMode {
    #[default]
    Running,
    /// The server is not being read, so no limit on its answers runs.
    NotReading,
    /// The user is at the prompt or elsewhere, so pacing and keep-alives stand still as well.
    Paused,
}

/// The kinds of time. An instant of one kind means nothing in another.
#[derive(Clone, Copy)]
pub enum TimeBase {
    Real,
    /// Passes unless paused.
    Unpaused,
    /// Passes while the server is read.
    Reading,
}

pub struct PausableClock {
    now: Instant,
    pub mode: ClockMode,
    paused_for: Duration,
    not_reading_for: Duration,
}

impl PausableClock {
    pub fn new(now: Instant) -> Self {
        Self { now, mode: ClockMode::Running, paused_for: Duration::ZERO, not_reading_for: Duration::ZERO }
    }

    pub fn advance(&mut self, now: Instant) {
        let passed = now.saturating_duration_since(self.now);
        self.now += passed;
        if !self.is_running(TimeBase::Unpaused) {
            self.paused_for += passed;
        }
        if !self.is_running(TimeBase::Reading) {
            self.not_reading_for += passed;
        }
    }

    #[inline]
    pub fn now(&self, time: TimeBase) -> Instant {
        if let TimeBase::Real = time { self.now } else { self.now - self.stopped_for(time) }
    }

    /// The real time at which `time` will reach `due`, unless it stands still.
    pub fn real_deadline(&self, time: TimeBase, due: Option<Instant>) -> Option<Instant> {
        due.filter(|_| self.is_running(time)).map(|due| due + self.stopped_for(time))
    }

    pub fn has_reached(&self, time: TimeBase, due: Option<Instant>) -> bool {
        self.real_deadline(time, due).is_some_and(|due| due <= self.now)
    }

    fn is_running(&self, time: TimeBase) -> bool {
        match time {
            TimeBase::Real => true,
            TimeBase::Unpaused => self.mode != ClockMode::Paused,
            TimeBase::Reading => self.mode == ClockMode::Running,
        }
    }

    fn stopped_for(&self, time: TimeBase) -> Duration {
        match time {
            TimeBase::Real => Duration::ZERO,
            TimeBase::Unpaused => self.paused_for,
            TimeBase::Reading => self.not_reading_for,
        }
    }
}
