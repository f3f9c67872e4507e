//! EXTENDED-OPTIONS-LIST (RFC 861): messages about options 256 to 511 travel inside its subnegotiation.

use super::{Message, Opt, SB, SE, Verb};

/// The EXOPL parameters that carry `message`, if it is about an extended option.
pub fn wrap(message: &Message) -> Option<Vec<u8>> {
    match message {
        Message::Negotiation(verb, option) if option.is_extended() => Some(vec![*verb as u8, option.code()]),
        Message::Sub(option, body) if option.is_extended() => {
            Some([&[SB, option.code()], &body[..], &[SE]].concat())
        }
        _ => None,
    }
}

/// The message that EXOPL parameters carry.
pub fn unwrap(body: &[u8]) -> Option<Message> {
    match body {
        [SB, code, parameters @ .., SE] => Some(Message::Sub(Opt::extended(*code), parameters.to_vec())),
        [verb, code] => Some(Message::Negotiation(Verb::from_code(*verb)?, Opt::extended(*code))),
        _ => None,
    }
}
