//! The keys that `key` has bound to commands.

use super::ListedRule;
use crate::text::{key_name, printable};
use std::fmt;

/// A key that can be bound.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundKey {
    /// A key that sends one byte, such as Ctrl-B.
    Byte(u8),
    /// F1 to F12, by number.
    Function(u8),
}

impl fmt::Display for BoundKey {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match *self {
            Self::Byte(byte @ (b' ' | b'"' | b'\\')) => write!(out, "'{}'", char::from(byte)),
            Self::Byte(b'\'') => out.write_str("\"'\""),
            Self::Byte(byte) => out.write_str(&key_name(Some(byte))),
            Self::Function(number) => write!(out, "F{number}"),
        }
    }
}

/// A key with the command that it runs.
#[derive(Clone, Debug, PartialEq)]
pub struct KeyBinding {
    pub key: BoundKey,
    /// The command as it was written. It was checked when the key was bound, and is parsed again at each press.
    pub command: Vec<u8>,
    /// Whether the command comes from a file, where a comment may end it.
    pub from_file: bool,
}

impl ListedRule for KeyBinding {
    type Subject = BoundKey;

    fn subject(&self) -> &BoundKey {
        &self.key
    }
}

impl fmt::Display for KeyBinding {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "key {} {}", self.key, printable(&self.command))
    }
}
