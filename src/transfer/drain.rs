//! After a cancel, blocks are still on their way. This tells when they have stopped coming.

use super::codes::CANCEL;
use super::console::controls;
use super::engine::Line;
use std::time::{Duration, Instant};

const QUIET: Duration = Duration::from_millis(500);
/// Text for this long is no block, even on a slow line.
const ONLY_TEXT: Duration = Duration::from_secs(3);
/// The cancel can be damaged like anything else.
const REPEAT: Duration = Duration::from_secs(5);
const LONGEST: Duration = Duration::from_secs(30);

pub struct Drain {
    began: Instant,
    last_block: Instant,
    last_cancel: Instant,
}

impl Drain {
    pub fn new(line: &mut Line) -> Self {
        let now = line.timer.now;
        line.timer.wait(QUIET);
        Self { began: now, last_block: now, last_cancel: now }
    }

    pub fn receive(&mut self, bytes: &[u8], line: &mut Line) {
        let now = line.timer.now;
        line.console.push(bytes);
        if controls(bytes).next().is_some() {
            self.last_block = now;
            if now >= self.last_cancel + REPEAT {
                self.last_cancel = now;
                line.out.extend(CANCEL);
            }
        }
        line.timer.wait(QUIET);
    }

    pub fn is_over(&self, line: &Line) -> bool {
        let now = line.timer.now;
        let is_only_text = now >= self.last_block + ONLY_TEXT && line.console.stray().len() > 1;
        line.timer.has_expired() || is_only_text || now >= self.began + LONGEST || line.console.is_flooded()
    }
}
