//! Dialogues with the whole client, in virtual time.

mod endings;
mod order;
mod scripts;
mod stopping;
mod tasks;

use super::event::{ClientEvent, TerminalEvent, TerminalMode};
use crate::exit::RunStatus;
use crate::fuzzing::client::launch;
use crate::fuzzing::client::runtime::{DialBehaviour, SimulatedRuntime, system_info};
use crate::testing::{seeded, wire};
use proptest::prelude::*;
use std::time::Duration;

fn start(terminal: bool, settings: &[(&str, &str)], script: &str) -> SimulatedRuntime {
    let mut sim = SimulatedRuntime::new(launch(settings, script), system_info(terminal));
    sim.settle();
    sim
}

fn piped(settings: &[(&str, &str)], script: &str) -> SimulatedRuntime {
    start(false, settings, script)
}

fn on_terminal(settings: &[(&str, &str)], script: &str) -> SimulatedRuntime {
    start(true, settings, script)
}

impl SimulatedRuntime {
    fn types(&mut self, keys: impl AsRef<[u8]>) -> &mut Self {
        self.stdin.push_back(Some(keys.as_ref().to_vec()));
        self.waits(0)
    }

    fn ends_input(&mut self) -> &mut Self {
        self.stdin.push_back(None);
        self.waits(0)
    }

    fn says(&mut self, words: &str) -> &mut Self {
        self.prints(wire(words))
    }

    fn prints(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.server.send(bytes.as_ref());
        self.waits(0)
    }

    fn closes(&mut self) -> &mut Self {
        self.server.close(Ok(()));
        self.waits(0)
    }

    fn waits(&mut self, milliseconds: u64) -> &mut Self {
        self.wait(Duration::from_millis(milliseconds));
        self
    }

    #[track_caller]
    fn hears(&mut self, words: &str) -> &mut Self {
        assert_eq!(std::mem::take(&mut self.server.received), wire(words), "expected {words}");
        self
    }

    #[track_caller]
    fn runs_on(&mut self) -> &mut Self {
        assert_eq!(self.status, None, "{}", self.seen());
        self
    }

    #[track_caller]
    fn has_ended(&mut self, status: RunStatus) -> &mut Self {
        assert_eq!(self.status, Some(status), "{}", self.seen());
        self
    }

    #[track_caller]
    fn has_said(&mut self, words: &str) -> &mut Self {
        assert!(self.seen().contains(words), "{}", self.seen());
        self
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 8 * seeded().cases, ..seeded() })]

    #[test]
    fn any_run_keeps_order_reports_loss_and_ends(input in prop::collection::vec(any::<u8>(), 0..120)) {
        crate::fuzzing::client(&input);
    }
}
