//! STATUS (RFC 859): one side's view of every option, as a list of messages.

use super::message::extend_doubling;
use super::{IS, NegotiationVerb, Opt, SB, SE, TelnetMessage};

/// The parameters of a STATUS IS that lists `entries`.
pub fn encode(entries: &[TelnetMessage]) -> Vec<u8> {
    let mut body = vec![IS];
    for entry in entries {
        let wrapped = entry.to_exopl().map(|inner| TelnetMessage::Sub(Opt::EXOPL, inner));
        match wrapped.as_ref().unwrap_or(entry) {
            TelnetMessage::Negotiation(verb, option) => {
                extend_doubling(&mut body, &[*verb as u8, option.code()], SE)
            }
            TelnetMessage::Sub(option, parameters) => {
                extend_doubling(&mut body, &[SB, option.code()], SE);
                extend_doubling(&mut body, parameters, SE);
                body.push(SE);
            }
            TelnetMessage::Command(_) => {}
        }
    }
    body
}

/// The entries that follow IS, and any bytes at the end that make no entry.
pub fn decode(mut list: &[u8]) -> (Vec<TelnetMessage>, &[u8]) {
    let mut entries = Vec::new();
    while let [kind, code, rest @ ..] = list {
        let option = Opt::basic(*code);
        let rest = if *code == SE { rest.strip_prefix(&[SE]).unwrap_or(rest) } else { rest };
        let (entry, rest) = match NegotiationVerb::from_code(*kind) {
            Some(verb) => (TelnetMessage::Negotiation(verb, option), rest),
            None if *kind == SB => {
                let (parameters, rest) = take_parameters(rest);
                let extended =
                    if option == Opt::EXOPL { TelnetMessage::from_exopl(&parameters) } else { None };
                (extended.unwrap_or(TelnetMessage::Sub(option, parameters)), rest)
            }
            None => break,
        };
        entries.push(entry);
        list = rest;
    }
    (entries, list)
}

fn take_parameters(mut list: &[u8]) -> (Vec<u8>, &[u8]) {
    let mut parameters = Vec::new();
    loop {
        list = match list {
            [SE, SE, rest @ ..] => {
                parameters.push(SE);
                rest
            }
            [SE, rest @ ..] | rest @ [] => return (parameters, rest),
            [byte, rest @ ..] => {
                parameters.push(*byte);
                rest
            }
        }
    }
}
