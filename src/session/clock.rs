//! The session's time, which passes for each timer only while that timer has a right to run.

use std::time::{Duration, Instant};

/// How closely the program attends to the connection.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Attention {
    #[default]
    Full,
    /// The server is not being read, so no limit on its answers runs.
    Deaf,
    /// The user is at the prompt or elsewhere, so pacing and keep-alives stand still as well.
    Paused,
}

/// The kinds of time. An instant of one kind means nothing in another.
#[derive(Clone, Copy)]
pub enum Time {
    Real,
    /// Passes unless paused.
    Running,
    /// Passes while the server is read.
    Listening,
}

pub struct Clock {
    now: Instant,
    pub attention: Attention,
    paused_for: Duration,
    deaf_for: Duration,
}

impl Clock {
    pub fn new(now: Instant) -> Self {
        Self { now, attention: Attention::Full, paused_for: Duration::ZERO, deaf_for: Duration::ZERO }
    }

    pub fn advance(&mut self, now: Instant) {
        let passed = now.saturating_duration_since(self.now);
        self.now += passed;
        if !self.runs(Time::Running) {
            self.paused_for += passed;
        }
        if !self.runs(Time::Listening) {
            self.deaf_for += passed;
        }
    }

    #[inline]
    pub fn now(&self, time: Time) -> Instant {
        if let Time::Real = time { self.now } else { self.now - self.lag(time) }
    }

    /// The real time at which `time` will reach `due`, unless it stands still.
    pub fn when(&self, time: Time, due: Option<Instant>) -> Option<Instant> {
        due.filter(|_| self.runs(time)).map(|due| due + self.lag(time))
    }

    pub fn has_reached(&self, time: Time, due: Option<Instant>) -> bool {
        self.when(time, due).is_some_and(|due| due <= self.now)
    }

    fn runs(&self, time: Time) -> bool {
        match time {
            Time::Real => true,
            Time::Running => self.attention != Attention::Paused,
            Time::Listening => self.attention == Attention::Full,
        }
    }

    fn lag(&self, time: Time) -> Duration {
        match time {
            Time::Real => Duration::ZERO,
            Time::Running => self.paused_for,
            Time::Listening => self.deaf_for,
        }
    }
}
