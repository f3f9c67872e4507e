//! The promises that any simulated run must keep. Each thing that the user sends carries a numbered marker:
//! text as `m12;`, and a command as a serial speed. So the server's bytes show what arrived, and in which
//! order.

use super::runtime::SimulatedRuntime;
use crate::fuzzing::decode;
use crate::protocol::comport::{PortSetting, SerialSignal};
use crate::protocol::{DecodedEvent, NegotiationVerb, Opt, TelnetCommand, TelnetMessage};
use crate::text::{CR, LF};

/// Words by which a user at a terminal is told that something was not sent.
const LOSS_REPORTS: [&str; 8] = [
    "not sent",
    "not delivered",
    "not have been delivered",
    "Cancelled",
    "RFC 2217",
    "?Invalid",
    "?Need",
    "timed out",
];

/// Where a marker came from: the script, typed text, or a command at the prompt.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MarkerKind {
    Script,
    Text,
    Command,
}

/// What the simulated user has sent, and the circumstances that excuse a reordering or a loss.
#[derive(Default)]
pub struct SentLog {
    pub interactive: bool,
    /// A script or a task may hold typed text back, so commands at the prompt may rightly overtake it.
    pub reordered: bool,
    /// A task may hold back the escape key too, so a later command may overtake an earlier one.
    pub holds_commands: bool,
    pub interrupted: bool,
    /// The script contains `cancel`, which drops its remaining statements.
    pub cancelled: bool,
    /// Requests about BINARY. A second may have to wait unseen for the answer to the first (RFC 1143).
    pub binary_requests: usize,
    /// The kind of marker `n` is at index `n - 1`.
    markers: Vec<MarkerKind>,
    /// How many markers there were after each read of standard input.
    reads: Vec<usize>,
}

impl SentLog {
    pub fn new(interactive: bool) -> Self {
        Self { interactive, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.markers.len()
    }

    pub fn add(&mut self, mark: MarkerKind) -> usize {
        self.markers.push(mark);
        self.markers.len()
    }

    pub fn end_read(&mut self) {
        self.reads.push(self.markers.len());
    }

    /// Asserts that order was kept, that the run ended, and that a success lost nothing unreported.
    pub fn check(&self, sim: &SimulatedRuntime) {
        let mut wire = ReceivedLog {
            checks_line_ends: !self.interactive && sim.server.connections == 1 && self.binary_requests < 2,
            ..ReceivedLog::default()
        };
        decode([&sim.server.received[..]])
            .into_iter()
            .for_each(|event| wire.take(event, sim.server.connections == 1));
        wire.markers.retain(|&number| number <= self.markers.len());
        let groups: &[&[MarkerKind]] = match self.interactive && self.reordered {
            true if self.holds_commands => &[&[MarkerKind::Script, MarkerKind::Text]],
            true => &[&[MarkerKind::Script, MarkerKind::Text], &[MarkerKind::Command]],
            false => &[&[MarkerKind::Script, MarkerKind::Text, MarkerKind::Command]],
        };
        for group in groups {
            let numbers = wire.markers.iter().filter(|&&number| group.contains(&self.markers[number - 1]));
            assert!(
                numbers.is_sorted_by(|a, b| a < b),
                "out of order: {:?} of {:?}",
                wire.markers,
                self.markers
            );
        }
        assert!(!wire.breaking || !sim.server.was_reachable, "a break was left on");
        assert!(sim.status.is_some(), "the run did not end");
        if sim.status.is_some_and(|status| status.is_success()) {
            self.check_nothing_lost(sim, &wire.markers);
        }
    }

    fn check_nothing_lost(&self, sim: &SimulatedRuntime, arrived: &[usize]) {
        let unread = sim.stdin.iter().flatten().count();
        let scripted = self.markers.iter().filter(|&&mark| mark == MarkerKind::Script).count();
        let read = self.reads[..self.reads.len() - unread].last().copied().unwrap_or(scripted);
        let seen = sim.seen();
        let excused = (self.interactive && seen.contains("reconnecting"))
            || seen.contains("Cancelled")
            || self.cancelled
            || (self.interactive
                && (self.interrupted || LOSS_REPORTS.iter().any(|words| seen.contains(words))));
        let missing: Vec<_> = (1..=read).filter(|number| !arrived.contains(number)).collect();
        assert!(missing.is_empty() || excused, "status 0 without {missing:?} of {:?}: {seen}", self.markers);
    }
}

/// What the server has received, decoded into markers and Telnet state.
#[derive(Default)]
struct ReceivedLog {
    markers: Vec<usize>,
    number: Option<usize>,
    last: u8,
    binary: bool,
    checks_line_ends: bool,
    breaking: bool,
    /// Interrupts that have not been followed by their timing mark.
    interrupts: usize,
}

impl ReceivedLog {
    fn take(&mut self, event: DecodedEvent, one_connection: bool) {
        match event {
            DecodedEvent::Data(&[byte]) => {
                assert!(!self.breaking || !one_connection, "text was sent during a break");
                self.take_byte(byte);
            }
            DecodedEvent::Message(TelnetMessage::Command(TelnetCommand::Ip)) => self.interrupts += 1,
            DecodedEvent::Message(TelnetMessage::Negotiation(NegotiationVerb::Do, Opt::TIMING_MARK)) => {
                self.interrupts =
                    self.interrupts.checked_sub(1).expect("a timing mark came before its interrupt");
            }
            DecodedEvent::Message(TelnetMessage::Negotiation(
                verb @ (NegotiationVerb::Will | NegotiationVerb::Wont),
                Opt::BINARY,
            )) => {
                self.binary = verb == NegotiationVerb::Will;
            }
            // Without the option, the break is the server's to end.
            DecodedEvent::Message(TelnetMessage::Negotiation(NegotiationVerb::Wont, Opt::COM_PORT)) => {
                self.breaking = false
            }
            DecodedEvent::Message(TelnetMessage::Sub(Opt::COM_PORT, body)) => {
                match PortSetting::decode(&body) {
                    // A new agreement repeats the settings.
                    Some(PortSetting::Speed(speed)) if !self.markers.contains(&(speed as usize)) => {
                        self.markers.push(speed as usize)
                    }
                    Some(PortSetting::SerialSignal(SerialSignal::Break, on)) => {
                        self.breaking = on && one_connection
                    }
                    _ => {}
                }
            }
            _ => {}
        }
    }

    fn take_byte(&mut self, byte: u8) {
        match byte {
            b'm' => self.number = Some(0),
            b'0'..=b'9' => {
                self.number = self.number.map(|number| number % 1000 * 10 + usize::from(byte - b'0'))
            }
            b';' => self.markers.extend(self.number.take().filter(|&number| number > 0)),
            LF if self.checks_line_ends => {
                assert_eq!(self.last != CR, self.binary, "a line end of the wrong mode")
            }
            _ => {}
        }
        self.last = byte;
    }
}
