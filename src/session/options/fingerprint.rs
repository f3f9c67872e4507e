//! Recognises BusyBox's telnetd by its negotiation: it sends a fixed opening, and never answers a request.

use crate::protocol::{NegotiationVerb, Opt};

const BUSYBOX_OPENING: [(NegotiationVerb, Opt); 4] = [
    (NegotiationVerb::Do, Opt::ECHO),
    (NegotiationVerb::Do, Opt::NAWS),
    (NegotiationVerb::Will, Opt::ECHO),
    (NegotiationVerb::Will, Opt::SGA),
];

/// How the negotiation received so far compares with BusyBox's.
#[derive(Default)]
pub struct ServerFingerprint {
    /// Which messages of `BUSYBOX_OPENING` have come.
    seen: [bool; BUSYBOX_OPENING.len()],
    /// The server has sent a message that BusyBox never does.
    differs: bool,
}

impl ServerFingerprint {
    pub fn note(&mut self, verb: NegotiationVerb, option: Opt) {
        match BUSYBOX_OPENING.iter().position(|&message| message == (verb, option)) {
            Some(index) => self.seen[index] = true,
            // Older versions also ask for flow control.
            None => self.differs |= (verb, option) != (NegotiationVerb::Do, Opt::FLOW_CONTROL),
        }
    }

    pub fn is_busybox(&self) -> bool {
        !self.differs && !self.seen.contains(&false)
    }
}
