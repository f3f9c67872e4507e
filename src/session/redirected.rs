//! Input from a pipe or a file: no editing and no signal keys, only the escape character.

use super::escape::{Escape, Step};
use super::trace::Direction;
use super::{Request, Session};

impl Session {
    /// Takes the user's input up to the first request in it; returns how much it took.
    pub fn handle_input(&mut self, input: &[u8]) -> (usize, Option<Request>) {
        if self.surroundings.keyboard {
            return self.handle_keys(input);
        }
        let (taken, request) =
            if self.settings.rlogin.is_some() { self.send_rlogin(input) } else { self.send_to_escape(input) };
        self.trace.termdata(Direction::In, &input[..taken], false);
        if request.is_some() {
            self.finish_text();
        }
        (taken, request)
    }

    pub fn handle_input_end(&mut self) {
        if let (Escape::AfterRlogin, Some(held)) = (std::mem::take(&mut self.escape), self.settings.rlogin) {
            self.send_text(&[held], false);
        }
        self.finish_text();
    }

    fn send_to_escape(&mut self, input: &[u8]) -> (usize, Option<Request>) {
        let escape = self.settings.escape.and_then(|escape| memchr::memchr(escape, input));
        self.send_text(&input[..escape.unwrap_or(input.len())], false);
        escape.map_or((input.len(), None), |at| (at + 1, Some(Request::Prompt)))
    }

    fn send_rlogin(&mut self, input: &[u8]) -> (usize, Option<Request>) {
        let mut text = Vec::with_capacity(input.len());
        let mut outcome = (input.len(), None);
        for (at, &byte) in input.iter().enumerate() {
            match self.escape.step(byte, &self.settings) {
                Step::Pass => text.push(byte),
                Step::PassBoth(first) => text.extend([first, byte]),
                Step::Hold => {}
                Step::Request(request) => {
                    outcome = (at + 1, Some(request));
                    break;
                }
            }
        }
        self.send_text(&text, false);
        outcome
    }
}
