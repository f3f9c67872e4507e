//! Recognises what a device puts before its prompt besides the login: requests for a key, offers, and menus.

use super::dialect::LineKind;
use super::lines::is_blank;
use super::quiet::Confidence;
use crate::text::ctrl;

/// What gets past a request or an offer.
#[derive(Debug, PartialEq)]
pub enum GateReply {
    /// Enter, which stops a boot loader's countdown.
    StopBoot,
    /// This text and Enter.
    Line(&'static str),
    Key(u8),
}

/// What to reply if the device waits at `line`, and how sure that is. `before` has the lines above it that are not
/// blank, the nearest first.
pub fn find_gate(line: &[u8], before: &[&[u8]]) -> Option<(GateReply, Confidence)> {
    let is_offer = || before.iter().take(3).chain([&line]).any(|line| LineKind::Offer.is(line));
    if is_blank(line) {
        // A request for a certain key may stand above a banner.
        let for_any_key = before.first().is_some_and(|last| LineKind::AnyKey.is(last)) && !is_menu(before);
        return match for_any_key {
            true => Some((GateReply::Line(""), Confidence::Doubtful)),
            false => before
                .iter()
                .find_map(|line| named_key(line))
                .map(|key| (GateReply::Key(key), Confidence::Doubtful)),
        };
    }
    let reply = if LineKind::Countdown.is(line) {
        return Some((GateReply::StopBoot, Confidence::Sure));
    } else if LineKind::YesNo.is(line) && is_offer() {
        GateReply::Line(if LineKind::SpelledNo.is(line) { "no" } else { "n" })
    } else if LineKind::AnyKey.is(line) && (LineKind::PagingWord.is(line) || !is_menu(before)) {
        GateReply::Line("")
    } else if LineKind::ForcedOffer.is(line) {
        GateReply::Key(ctrl(b'C'))
    } else {
        GateReply::Key(named_key(line)?)
    };
    Some((reply, Confidence::Likely))
}

/// The key in a request such as "Enter Ctrl-Y to begin".
fn named_key(line: &[u8]) -> Option<u8> {
    let request = line[LineKind::NamedKey.find(line)?].to_ascii_lowercase();
    let words: Vec<_> = request
        .split(|byte| !byte.is_ascii_alphabetic() && *byte != b'^')
        .filter(|word| !word.is_empty())
        .collect();
    match words[1..] {
        [b"ctrl" | b"control", &[letter], ..] | [&[b'^', letter], ..] => {
            Some(ctrl(letter.to_ascii_uppercase()))
        }
        [&[letter], ..] => Some(letter),
        _ => Some(b' '),
    }
}

/// Whether the lines above the cursor, the nearest first, end in a list of choices.
pub fn is_menu(before: &[&[u8]]) -> bool {
    before.iter().take(6).filter(|line| LineKind::MenuItem.is(line)).count() > 1
}
