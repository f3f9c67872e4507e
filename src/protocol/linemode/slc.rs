//! Set Local Characters (RFC 1116 2.4, 5.5 and 5.9; RFC 1184 for functions 19 to 30).

use crate::protocol::{Opt, TelnetMessage};
use std::ops::{Index, IndexMut};

macro_rules! functions {
    ($($name:ident),*) => {
        /// The things that a special key can do, such as interrupt or erase, in the order of their codes from 1.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum SlcFunction { $($name),* }

        impl SlcFunction {
            pub const ALL: [Self; COUNT] = [$(Self::$name),*];
        }
    };
}

/// The first parameter of a LINEMODE subnegotiation that sets special characters.
pub const SLC: u8 = 3;
const COUNT: usize = 30;

functions!(
    Synch, Brk, Ip, Ao, Ayt, Eor, Abort, Eof, Susp, Ec, El, Ew, Rp, Lnext, Xon, Xoff, Forw1, Forw2, Mcl, Mcr,
    Mcwl, Mcwr, Mcbol, Mceol, Insrt, Over, Ecr, Ewr, Ebol, Eeol
);

impl SlcFunction {
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code).wrapping_sub(1)).copied()
    }

    fn code(self) -> u8 {
        self as u8 + 1
    }

    /// The flushing that we propose, as in the example of 5.10.
    pub fn usual_flags(self) -> SlcFlags {
        match self {
            Self::Ip | Self::Abort => SlcFlags::FLUSHIN | SlcFlags::FLUSHOUT,
            Self::Susp => SlcFlags::FLUSHIN,
            _ => SlcFlags::empty(),
        }
    }
}

bitflags::bitflags! {
    /// The modifier bits beside the level: acknowledgement, and which data to discard when the function is sent.
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct SlcFlags: u8 {
        const ACK = 128;
        const FLUSHIN = 64;
        const FLUSHOUT = 32;
    }
}

/// How far a side supports a function, in the order of the codes from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SlcLevel {
    NoSupport,
    CantChange,
    Value,
    Default,
}

impl SlcLevel {
    /// The level in the low two bits of a triplet's `modifiers`.
    pub fn of(modifiers: u8) -> Self {
        [Self::NoSupport, Self::CantChange, Self::Value, Self::Default][usize::from(modifiers & 3)]
    }
}

/// The key of each function, if it has one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct SlcKeys([Option<u8>; COUNT]);

impl SlcKeys {
    /// The functions that `key` stands for, lowest code first.
    pub fn functions(&self, key: u8) -> impl Iterator<Item = SlcFunction> {
        SlcFunction::ALL.into_iter().filter(move |&function| self[function] == Some(key))
    }
}

impl Index<SlcFunction> for SlcKeys {
    type Output = Option<u8>;

    fn index(&self, function: SlcFunction) -> &Option<u8> {
        &self.0[function as usize]
    }
}

impl IndexMut<SlcFunction> for SlcKeys {
    fn index_mut(&mut self, function: SlcFunction) -> &mut Option<u8> {
        &mut self.0[function as usize]
    }
}

/// What has been agreed, or is proposed, for one function.
#[derive(Clone, Copy, PartialEq)]
struct SlcEntry {
    level: SlcLevel,
    flags: SlcFlags,
    value: u8,
}

impl SlcEntry {
    const UNSUPPORTED: Self = Self { level: SlcLevel::NoSupport, flags: SlcFlags::empty(), value: 0 };

    fn local(function: SlcFunction, key: Option<u8>) -> Self {
        key.map_or(Self::UNSUPPORTED, |value| Self {
            level: SlcLevel::Value,
            flags: function.usual_flags(),
            value,
        })
    }

    fn triplet(self, code: u8) -> [u8; 3] {
        [code, self.level as u8 | self.flags.bits(), self.value]
    }

    /// The function's key, if it has one. Servers pass on their terminal driver's "disabled" value, NUL, as though it
    /// were a key.
    fn key(self) -> Option<u8> {
        (matches!(self.level, SlcLevel::CantChange | SlcLevel::Value) && self.value != 0)
            .then_some(self.value)
    }
}

/// Where the characters in force came from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum SlcSource {
    #[default]
    Local,
    RemoteDefault,
    RemoteCurrent,
}

/// Our side of the negotiation of special keys.
pub struct SlcTable {
    /// The keys of the user's terminal.
    local: SlcKeys,
    entries: [SlcEntry; COUNT],
    /// The functions for which the server's last triplet had FLUSHIN.
    flushin_confirmed: [bool; COUNT],
}

fn list(triplets: impl IntoIterator<Item = [u8; 3]>) -> Option<TelnetMessage> {
    let body: Vec<u8> = std::iter::once(SLC).chain(triplets.into_iter().flatten()).collect();
    (body.len() > 1).then_some(TelnetMessage::Sub(Opt::LINEMODE, body))
}

impl SlcTable {
    pub fn new(local: SlcKeys) -> Self {
        Self { local, entries: [SlcEntry::UNSUPPORTED; COUNT], flushin_confirmed: [false; COUNT] }
    }

    /// The keys in force.
    pub fn keys(&self) -> SlcKeys {
        SlcKeys(self.entries.map(SlcEntry::key))
    }

    /// What to discard when `function` is sent. FLUSHIN counts only once the server has set or acknowledged it: a
    /// server that ignores SLC, as Twisted's does, is not ready for urgent data either.
    pub fn flags(&self, function: SlcFunction) -> SlcFlags {
        let flags = self.entries[function as usize].flags;
        if self.flushin_confirmed[function as usize] { flags } else { flags - SlcFlags::FLUSHIN }
    }

    /// Whether the server has agreed to FLUSHIN for any function, which shows that it handles a Synch.
    pub fn server_flushes_input(&self) -> bool {
        self.flushin_confirmed.contains(&true)
    }

    /// The message that exports our keys, or asks for the server's.
    pub fn exchange(&mut self, source: SlcSource) -> Option<TelnetMessage> {
        match source {
            SlcSource::Local => self.export(),
            SlcSource::RemoteDefault => list([[0, SlcLevel::Default as u8, 0]]),
            SlcSource::RemoteCurrent => list([[0, SlcLevel::Value as u8, 0]]),
        }
    }

    fn export(&mut self) -> Option<TelnetMessage> {
        let before = self.entries;
        self.entries = SlcFunction::ALL.map(|function| match (function, self.local[function]) {
            // Few terminals have these two; as in 5.10, the server may choose them.
            (SlcFunction::Synch | SlcFunction::Ayt, None) => {
                SlcEntry { level: SlcLevel::Default, ..SlcEntry::UNSUPPORTED }
            }
            (_, key) => SlcEntry::local(function, key),
        });
        // The functions of RFC 1184 are left out unless in use, for servers that know only RFC 1116.
        self.triplets(|function| {
            function.code() <= SlcFunction::Forw2.code()
                || before[function as usize].level != SlcLevel::NoSupport
        })
    }

    /// Adopts the user's new characters; returns the message that tells the server of those that changed.
    pub fn set_local(&mut self, local: SlcKeys) -> Option<TelnetMessage> {
        let before = std::mem::replace(&mut self.local, local);
        let changed = |function: SlcFunction| before[function] != local[function];
        for function in SlcFunction::ALL.into_iter().filter(|&function| changed(function)) {
            self.entries[function as usize] = SlcEntry::local(function, local[function]);
        }
        self.triplets(changed)
    }

    /// The keys in force, as an entry for STATUS.
    pub fn status(&self) -> Option<TelnetMessage> {
        self.triplets(|function| self.entries[function as usize].key().is_some())
    }

    fn triplets(&self, wanted: impl Fn(SlcFunction) -> bool) -> Option<TelnetMessage> {
        let functions = SlcFunction::ALL.into_iter().filter(|&function| wanted(function));
        list(functions.map(|function| self.entries[function as usize].triplet(function.code())))
    }

    /// Takes the server's triplets of function, modifiers and value; returns the reply.
    pub fn receive(&mut self, triplets: &[u8]) -> Option<TelnetMessage> {
        let (triplets, _incomplete) = triplets.as_chunks();
        list(triplets.iter().filter_map(|&[code, modifiers, value]| {
            let flags = SlcFlags::from_bits_truncate(modifiers);
            let entry = SlcEntry { level: SlcLevel::of(modifiers), flags: flags - SlcFlags::ACK, value };
            Some(self.decide(code, entry, flags.contains(SlcFlags::ACK))?.triplet(code))
        }))
    }

    /// The reply to one triplet, by the state diagram of 5.9. Any key can be handled here, so every definite value is
    /// agreed to.
    fn decide(&mut self, code: u8, offer: SlcEntry, acknowledged: bool) -> Option<SlcEntry> {
        let Some(function) = SlcFunction::from_code(code) else {
            // Function 0 is the client's to send; other unknown ones are refused.
            let settled = code == 0 || acknowledged || offer.level == SlcLevel::NoSupport;
            return (!settled).then_some(SlcEntry::UNSUPPORTED);
        };
        self.flushin_confirmed[function as usize] = offer.flags.contains(SlcFlags::FLUSHIN);
        let current = &mut self.entries[function as usize];
        let same_level = offer.level == current.level;
        if acknowledged {
            if same_level {
                *current = offer;
            }
            None
        } else if offer.level == SlcLevel::Default {
            *current = SlcEntry::local(function, self.local[function]);
            Some(*current)
        } else if offer == *current || (same_level && offer.level == SlcLevel::NoSupport) {
            None
        } else {
            *current = offer;
            Some(SlcEntry { flags: offer.flags | SlcFlags::ACK, ..offer })
        }
    }
}

impl std::fmt::Display for SlcSource {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let origin = match self {
            Self::Local => "local",
            Self::RemoteDefault => "remote default",
            Self::RemoteCurrent => "remote",
        };
        write!(f, "Special characters are {origin} values")
    }
}
