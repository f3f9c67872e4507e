//! Set Local Characters (RFC 1116 2.4, 5.5 and 5.9; RFC 1184 for functions 19 to 30).

use crate::protocol::{Message, Opt};
use std::ops::{Index, IndexMut};

macro_rules! functions {
    ($($name:ident),*) => {
        /// The functions, in the order of their codes from 1.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum Function { $($name),* }

        impl Function {
            pub const ALL: [Self; COUNT] = [$(Self::$name),*];
        }
    };
}

/// The first parameter of these subnegotiations.
pub const SLC: u8 = 3;
const COUNT: usize = 30;

functions!(
    Synch, Brk, Ip, Ao, Ayt, Eor, Abort, Eof, Susp, Ec, El, Ew, Rp, Lnext, Xon, Xoff, Forw1, Forw2, Mcl, Mcr,
    Mcwl, Mcwr, Mcbol, Mceol, Insrt, Over, Ecr, Ewr, Ebol, Eeol
);

impl Function {
    pub fn from_code(code: u8) -> Option<Self> {
        Self::ALL.get(usize::from(code).wrapping_sub(1)).copied()
    }

    fn code(self) -> u8 {
        self as u8 + 1
    }

    /// The flushing that we propose, as in the example of 5.10.
    pub fn usual_flags(self) -> Flags {
        match self {
            Self::Ip | Self::Abort => Flags::FLUSHIN | Flags::FLUSHOUT,
            Self::Susp => Flags::FLUSHIN,
            _ => Flags::empty(),
        }
    }
}

bitflags::bitflags! {
    #[derive(Clone, Copy, Debug, PartialEq)]
    pub struct Flags: u8 {
        const ACK = 128;
        const FLUSHIN = 64;
        const FLUSHOUT = 32;
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Level {
    NoSupport,
    CantChange,
    Value,
    Default,
}

impl Level {
    pub fn of(modifiers: u8) -> Self {
        [Self::NoSupport, Self::CantChange, Self::Value, Self::Default][usize::from(modifiers & 3)]
    }
}

/// The key of each function, if it has one.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Keys([Option<u8>; COUNT]);

impl Keys {
    /// The functions that `key` stands for, lowest code first.
    pub fn functions(&self, key: u8) -> impl Iterator<Item = Function> {
        Function::ALL.into_iter().filter(move |&function| self[function] == Some(key))
    }
}

impl Index<Function> for Keys {
    type Output = Option<u8>;

    fn index(&self, function: Function) -> &Option<u8> {
        &self.0[function as usize]
    }
}

impl IndexMut<Function> for Keys {
    fn index_mut(&mut self, function: Function) -> &mut Option<u8> {
        &mut self.0[function as usize]
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Entry {
    level: Level,
    flags: Flags,
    value: u8,
}

impl Entry {
    const UNSUPPORTED: Self = Self { level: Level::NoSupport, flags: Flags::empty(), value: 0 };

    fn local(function: Function, key: Option<u8>) -> Self {
        key.map_or(Self::UNSUPPORTED, |value| Self {
            level: Level::Value,
            flags: function.usual_flags(),
            value,
        })
    }

    fn triplet(self, code: u8) -> [u8; 3] {
        [code, self.level as u8 | self.flags.bits(), self.value]
    }

    /// Servers pass on their terminal driver's "disabled" value, NUL, as though it were a key.
    fn key(self) -> Option<u8> {
        (matches!(self.level, Level::CantChange | Level::Value) && self.value != 0).then_some(self.value)
    }
}

/// Where the characters in force came from.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Source {
    #[default]
    Local,
    RemoteDefault,
    RemoteCurrent,
}

pub struct Table {
    local: Keys,
    entries: [Entry; COUNT],
    /// The functions for which the server's own last word had FLUSHIN.
    flushin_confirmed: [bool; COUNT],
}

fn list(triplets: impl IntoIterator<Item = [u8; 3]>) -> Option<Message> {
    let body: Vec<u8> = std::iter::once(SLC).chain(triplets.into_iter().flatten()).collect();
    (body.len() > 1).then_some(Message::Sub(Opt::LINEMODE, body))
}

impl Table {
    pub fn new(local: Keys) -> Self {
        Self { local, entries: [Entry::UNSUPPORTED; COUNT], flushin_confirmed: [false; COUNT] }
    }

    pub fn keys(&self) -> Keys {
        Keys(self.entries.map(Entry::key))
    }

    /// FLUSHIN counts only once the server has set or acknowledged it. One that ignores SLC, as Twisted's
    /// does, is not ready for urgent data either.
    pub fn flags(&self, function: Function) -> Flags {
        let flags = self.entries[function as usize].flags;
        if self.flushin_confirmed[function as usize] { flags } else { flags - Flags::FLUSHIN }
    }

    pub fn server_flushes_input(&self) -> bool {
        self.flushin_confirmed.contains(&true)
    }

    /// Exports our characters, or asks for the server's.
    pub fn exchange(&mut self, source: Source) -> Option<Message> {
        match source {
            Source::Local => self.export(),
            Source::RemoteDefault => list([[0, Level::Default as u8, 0]]),
            Source::RemoteCurrent => list([[0, Level::Value as u8, 0]]),
        }
    }

    fn export(&mut self) -> Option<Message> {
        let before = self.entries;
        self.entries = Function::ALL.map(|function| match (function, self.local[function]) {
            // Few terminals have these two; as in 5.10, the server may choose them.
            (Function::Synch | Function::Ayt, None) => Entry { level: Level::Default, ..Entry::UNSUPPORTED },
            (_, key) => Entry::local(function, key),
        });
        // The functions of RFC 1184 are left out unless in use, for servers that know only RFC 1116.
        self.triplets(|function| {
            function.code() <= Function::Forw2.code() || before[function as usize].level != Level::NoSupport
        })
    }

    /// Adopts the user's new characters; returns the message that tells the server of those that changed.
    pub fn set_local(&mut self, local: Keys) -> Option<Message> {
        let before = std::mem::replace(&mut self.local, local);
        let changed = |function: Function| before[function] != local[function];
        for function in Function::ALL.into_iter().filter(|&function| changed(function)) {
            self.entries[function as usize] = Entry::local(function, local[function]);
        }
        self.triplets(changed)
    }

    pub fn status(&self) -> Option<Message> {
        self.triplets(|function| self.entries[function as usize].key().is_some())
    }

    fn triplets(&self, wanted: impl Fn(Function) -> bool) -> Option<Message> {
        let functions = Function::ALL.into_iter().filter(|&function| wanted(function));
        list(functions.map(|function| self.entries[function as usize].triplet(function.code())))
    }

    pub fn receive(&mut self, triplets: &[u8]) -> Option<Message> {
        let (triplets, _incomplete) = triplets.as_chunks();
        list(triplets.iter().filter_map(|&[code, modifiers, value]| {
            let flags = Flags::from_bits_truncate(modifiers);
            let entry = Entry { level: Level::of(modifiers), flags: flags - Flags::ACK, value };
            Some(self.decide(code, entry, flags.contains(Flags::ACK))?.triplet(code))
        }))
    }

    /// The state diagram of 5.9. Any key can be handled here, so every definite value is agreed to.
    fn decide(&mut self, code: u8, offer: Entry, acknowledged: bool) -> Option<Entry> {
        let Some(function) = Function::from_code(code) else {
            // Function 0 is the client's to send; other unknown ones are refused.
            let settled = code == 0 || acknowledged || offer.level == Level::NoSupport;
            return (!settled).then_some(Entry::UNSUPPORTED);
        };
        self.flushin_confirmed[function as usize] = offer.flags.contains(Flags::FLUSHIN);
        let current = &mut self.entries[function as usize];
        let same_level = offer.level == current.level;
        if acknowledged {
            if same_level {
                *current = offer;
            }
            None
        } else if offer.level == Level::Default {
            *current = Entry::local(function, self.local[function]);
            Some(*current)
        } else if offer == *current || (same_level && offer.level == Level::NoSupport) {
            None
        } else {
            *current = offer;
            Some(Entry { flags: offer.flags | Flags::ACK, ..offer })
        }
    }
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let origin = match self {
            Self::Local => "local",
            Self::RemoteDefault => "remote default",
            Self::RemoteCurrent => "remote",
        };
        write!(f, "Special characters are {origin} values")
    }
}
