//! What one side of a protocol is, and the line that it works on.

use super::console::Console;
use super::files::Files;
use super::stuffing::Unstuffer;
use super::timer::{GIVE_UP, MOST_TRIES, Timer};
use std::time::Instant;

pub enum Stop {
    Done,
    /// We give up, and the other side has to be told.
    Failed(String),
    /// The other side has given up.
    Cancelled,
}

pub type Step = Result<(), Stop>;

pub trait Engine {
    fn files(&mut self) -> &mut dyn Files;

    /// Takes all of `input`, unless the transfer stops within it.
    fn receive(&mut self, input: &mut &[u8], line: &mut Line) -> Step;

    fn time_out(&mut self, line: &mut Line) -> Step;

    /// The connection has room. A receiver only answers, and so has nothing to add here.
    fn transmit(&mut self, _line: &mut Line) {}

    /// Only the farewell is left, so nothing is lost if the connection ends.
    fn is_leaving(&self) -> bool;
}

pub struct Line {
    /// "sender" or "receiver", for messages.
    pub peer: &'static str,
    pub out: Vec<u8>,
    pub timer: Timer,
    pub console: Console,
    /// Set once a block has passed its check only without the NUL behind each CR.
    pub unstuffer: Option<Unstuffer>,
}

impl Line {
    pub fn new(peer: &'static str, now: Instant) -> Self {
        Self { peer, out: Vec::new(), timer: Timer::new(now), console: Console::default(), unstuffer: None }
    }

    pub fn note_progress(&mut self) {
        self.timer.note_progress();
        self.console.note_progress();
    }

    /// Counts a try that failed; an error if it was the last.
    pub fn retry(&mut self) -> Step {
        self.timer.note_try();
        self.console.note_try();
        let (peer, seconds) = (self.peer, GIVE_UP.as_secs());
        let is_worn_out = self.timer.tries() >= MOST_TRIES;
        Err(Stop::Failed(match (self.console.has_started(), is_worn_out, self.timer.is_hopeless()) {
            (_, false, false) => return Ok(()),
            (false, ..) => {
                format!("no {peer} answered; start it on the other side first, with the same protocol")
            }
            (true, true, _) => {
                format!(
                    "the same data was damaged {MOST_TRIES} times; the link may not carry all 256 byte values"
                )
            }
            (true, false, true) => format!("nothing valid came from the {peer} for {seconds} seconds"),
        }))
    }
}
