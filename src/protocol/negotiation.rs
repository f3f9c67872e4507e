//! The Q method of RFC 1143, under which no exchange of requests can loop.

use super::{NegotiationVerb, Opt, OptionSide};

/// The state of one option for one side. `reverse` is the RFC's queue bit: ask for the opposite once this request is
/// answered.
#[derive(Clone, Copy, PartialEq)]
enum OptionState {
    No,
    Yes,
    WantNo { reverse: bool },
    WantYes { reverse: bool },
}

/// The state of every option on both sides. It says which verb to send, and knows nothing of what an option means.
pub struct Negotiator {
    states: Box<[[OptionState; 2]; Opt::COUNT as usize]>,
}

impl Default for Negotiator {
    fn default() -> Self {
        Self { states: Box::new([[OptionState::No; 2]; Opt::COUNT as usize]) }
    }
}

impl Negotiator {
    fn state(&self, side: OptionSide, option: Opt) -> OptionState {
        self.states[option.index()][side as usize]
    }

    fn change(
        &mut self,
        side: OptionSide,
        option: Opt,
        state: OptionState,
        send: Option<bool>,
    ) -> Option<NegotiationVerb> {
        self.states[option.index()][side as usize] = state;
        send.map(|on| NegotiationVerb::new(side, on))
    }

    /// Whether both ends have agreed that `side` performs the option.
    pub fn is_on(&self, side: OptionSide, option: Opt) -> bool {
        self.state(side, option) == OptionState::Yes
    }

    pub fn is_on_either_side(&self, option: Opt) -> bool {
        OptionSide::BOTH.iter().any(|&side| self.is_on(side, option))
    }

    /// Whether the option is on, or will be if the peer agrees to what we asked.
    pub fn is_wanted(&self, side: OptionSide, option: Opt) -> bool {
        use OptionState::*;
        matches!(self.state(side, option), Yes | WantYes { reverse: false } | WantNo { reverse: true })
    }

    /// Whether a request of ours awaits its answer.
    pub fn is_pending(&self, side: OptionSide, option: Opt) -> bool {
        !matches!(self.state(side, option), OptionState::No | OptionState::Yes)
    }

    /// Every option that is on, with the side that performs it.
    pub fn in_force(&self) -> impl Iterator<Item = (OptionSide, Opt)> {
        let all = Opt::all().flat_map(|option| [(OptionSide::Local, option), (OptionSide::Remote, option)]);
        all.filter(|&(side, option)| self.is_on(side, option))
    }

    /// Asks for a change; returns the verb to send, if one is due now.
    pub fn request(&mut self, side: OptionSide, option: Opt, on: bool) -> Option<NegotiationVerb> {
        use OptionState::*;
        let (state, send) = match (self.state(side, option), on) {
            (No, true) => (WantYes { reverse: false }, Some(true)),
            (Yes, false) => (WantNo { reverse: false }, Some(false)),
            (WantNo { .. }, _) => (WantNo { reverse: on }, None),
            (WantYes { .. }, _) => (WantYes { reverse: !on }, None),
            (settled, _) => (settled, None),
        };
        self.change(side, option, state, send)
    }

    /// Takes the peer's verb; `acceptable` decides a request that we did not make. Returns the reply.
    pub fn receive(
        &mut self,
        verb: NegotiationVerb,
        option: Opt,
        acceptable: bool,
    ) -> Option<NegotiationVerb> {
        use OptionState::*;
        let side = verb.side().other();
        let (state, send) = match (self.state(side, option), verb.is_positive()) {
            (No, true) if acceptable => (Yes, Some(true)),
            (No, true) | (Yes, false) => (No, Some(false)),
            (Yes | WantNo { reverse: true } | WantYes { reverse: false }, true) => (Yes, None),
            (WantYes { reverse: true }, true) => (WantNo { reverse: false }, Some(false)),
            (WantNo { reverse: true }, false) => (WantYes { reverse: false }, Some(true)),
            (No | WantYes { .. }, false) | (WantNo { reverse: false }, _) => (No, None),
        };
        self.change(side, option, state, send)
    }

    /// Turns the options 256 to 511 off without a word, for when EXOPL ends.
    pub fn reset_extended(&mut self) {
        self.states[Opt::extended(0).index()..].fill([OptionState::No; 2]);
    }
}
