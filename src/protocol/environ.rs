//! NEW-ENVIRON (RFC 1572). Only exported variables can be put into a message.

use super::{IS, Opt, TelnetMessage};
use std::collections::{BTreeMap, BTreeSet};

/// The first parameter of a message that tells a variable unasked.
pub const INFO: u8 = 2;

const VAR: u8 = 0;
const VALUE: u8 = 1;
const ESC: u8 = 2;
const USERVAR: u8 = 3;
/// The names of the four codes above, for traces.
pub const FIELD_NAMES: [&str; 4] = ["VAR", "VALUE", "ESC", "USERVAR"];

/// The names that RFC 1572 defines, which are sent as VAR. All others are sent as USERVAR.
const WELL_KNOWN: [&[u8]; 6] = [b"USER", b"JOB", b"ACCT", b"PRINTER", b"SYSTEMTYPE", b"DISPLAY"];

/// The value of one variable of the `environ` command.
#[derive(Clone, Debug, PartialEq)]
pub struct EnvironEntry {
    pub value: Vec<u8>,
    /// The server may be told the value.
    pub exported: bool,
    /// The value came from `${NAME}`, and stays out of listings.
    pub secret: bool,
}

/// The variables that the server can ask for, by name. They are separate from the process's environment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TelnetEnvironment {
    pub variables: BTreeMap<Vec<u8>, EnvironEntry>,
}

impl TelnetEnvironment {
    pub fn define(&mut self, name: &[u8], value: &[u8], exported: bool) {
        self.variables.insert(name.to_vec(), EnvironEntry { value: value.to_vec(), exported, secret: false });
    }

    pub fn get(&self, name: &[u8]) -> Option<&[u8]> {
        self.variables.get(name).map(|variable| &variable.value[..])
    }

    /// The variable's value, if the server may be told it.
    pub fn exported(&self, name: &[u8]) -> Option<&[u8]> {
        self.variables.get(name).filter(|variable| variable.exported).map(|variable| &variable.value[..])
    }

    /// Undoes the step from `before` to `after`, for each variable that has not changed again since.
    pub fn revert(&mut self, after: &Self, before: &Self) {
        for name in after.variables.keys().chain(before.variables.keys()) {
            if self.variables.get(name) == after.variables.get(name) {
                self.variables.remove(name);
                self.variables
                    .extend(before.variables.get(name).map(|variable| (name.clone(), variable.clone())));
            }
        }
    }

    /// Answers the list that follows SEND. What is not exported is reported as undefined.
    pub fn answer(&self, list: &[u8]) -> TelnetMessage {
        let mut requests = fields(list);
        if requests.is_empty() {
            requests = vec![(VAR, Vec::new()), (USERVAR, Vec::new())];
        }
        let mut body = vec![IS];
        // Each variable is given once, so that a short request cannot draw a huge answer.
        let mut given = BTreeSet::new();
        let mut listed = BTreeSet::new();
        for (kind, name) in requests.iter().filter(|(kind, _)| *kind != VALUE) {
            let names: Vec<&[u8]> = match name.is_empty() {
                true if listed.insert(kind) => self.exported_of_kind(*kind).collect(),
                true => continue,
                false => vec![name],
            };
            for name in names.into_iter().filter(|name| given.insert((kind, *name))) {
                self.put(*kind, name, &mut body);
            }
        }
        TelnetMessage::Sub(Opt::NEW_ENVIRON, body)
    }

    /// Tells the server one variable, unasked.
    pub fn info(&self, name: &[u8]) -> TelnetMessage {
        let mut body = vec![INFO];
        self.put(kind_of(name), name, &mut body);
        TelnetMessage::Sub(Opt::NEW_ENVIRON, body)
    }

    fn exported_of_kind(&self, kind: u8) -> impl Iterator<Item = &[u8]> {
        let exported = self.variables.iter().filter(|(_, variable)| variable.exported);
        exported.map(|(name, _)| &name[..]).filter(move |name| kind_of(name) == kind)
    }

    fn put(&self, kind: u8, name: &[u8], body: &mut Vec<u8>) {
        put_field(kind, name, body);
        if let Some(value) = self.exported(name) {
            put_field(VALUE, value, body);
        }
    }
}

fn kind_of(name: &[u8]) -> u8 {
    if WELL_KNOWN.contains(&name) { VAR } else { USERVAR }
}

fn put_field(kind: u8, text: &[u8], body: &mut Vec<u8>) {
    body.push(kind);
    for &byte in text {
        if byte <= USERVAR {
            body.push(ESC);
        }
        body.push(byte);
    }
}

/// Splits a list into its fields: the code that opens each, and its text without escapes.
pub fn fields(list: &[u8]) -> Vec<(u8, Vec<u8>)> {
    let mut fields: Vec<(u8, Vec<u8>)> = Vec::new();
    let mut bytes = list.iter().copied();
    while let Some(byte) = bytes.next() {
        match (byte, fields.last_mut()) {
            (VAR | VALUE | USERVAR, _) => fields.push((byte, Vec::new())),
            (ESC, Some((_, text))) => text.extend(bytes.next()),
            (_, Some((_, text))) => text.push(byte),
            (_, None) => {}
        }
    }
    fields
}
