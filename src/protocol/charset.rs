//! CHARSET (RFC 2066): answers the server's offer of character sets. We make no offer of our own.

use super::{Opt, TelnetMessage};

const REQUEST: u8 = 1;
const ACCEPTED: u8 = 2;
const REJECTED: u8 = 3;
const TTABLE_IS: u8 = 4;
const TTABLE_REJECTED: u8 = 5;
/// The names of the codes above, in order from 1, for traces.
pub const NAMES: [&str; 5] = ["REQUEST", "ACCEPTED", "REJECTED", "TTABLE-IS", "TTABLE-REJECTED"];

/// The reply to the server's subnegotiation: it accepts the first offered name that is `suitable`.
pub fn answer(body: &[u8], suitable: impl Fn(&[u8]) -> bool) -> Option<TelnetMessage> {
    let reply = match body {
        [REQUEST, offer @ ..] => match names(offer).find(|name| suitable(name)) {
            Some(name) => [&[ACCEPTED], name].concat(),
            None => vec![REJECTED],
        },
        [TTABLE_IS, ..] => vec![TTABLE_REJECTED],
        _ => return None,
    };
    Some(TelnetMessage::Sub(Opt::CHARSET, reply))
}

/// The character set in a locale's name, which has the form `language_TERRITORY.codeset@modifier`.
pub fn of_locale(locale: &[u8]) -> Option<&[u8]> {
    let codeset = locale.split(|&byte| byte == b'@').next()?.splitn(2, |&byte| byte == b'.').nth(1);
    codeset.filter(|codeset| !codeset.is_empty())
}

/// The names in an offer. The list may open with `[TTABLE]` and a version byte; the byte after that is its separator.
fn names(offer: &[u8]) -> impl Iterator<Item = &[u8]> {
    let marked = offer.strip_prefix(b"[TTABLE]").or(offer.strip_prefix(b"[TTABLE ]"));
    let list = marked.map_or(offer, |rest| rest.get(1..).unwrap_or_default());
    list.split(move |byte| Some(byte) == list.first()).filter(|name| !name.is_empty())
}
