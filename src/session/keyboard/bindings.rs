//! Recognises the keys that `key` has bound, in the bytes that a terminal sends.

use crate::settings::{BoundKey, KeyBinding};
use crate::text::ESC;

/// What follows ESC for F1 to F12. xterm and tmux send the forms with `O`, and the Linux console those with
/// `[[`. rxvt and PuTTY send the numbered forms throughout, and the others do for the remaining keys.
const FUNCTION_KEYS: [&[&[u8]]; 12] = [
    &[b"[11~", b"[[A", b"OP"],
    &[b"[12~", b"[[B", b"OQ"],
    &[b"[13~", b"[[C", b"OR"],
    &[b"[14~", b"[[D", b"OS"],
    &[b"[15~", b"[[E"],
    &[b"[17~"],
    &[b"[18~"],
    &[b"[19~"],
    &[b"[20~"],
    &[b"[21~"],
    &[b"[23~"],
    &[b"[24~"],
];

/// The bytes of the first key in `input`: one byte, an Alt key, or an escape sequence as far as it has come.
/// A binding applies only to a whole key, so binding `A` or Esc leaves the arrow keys alone.
pub fn first_key(input: &[u8]) -> &[u8] {
    let before_last = match input {
        [ESC, b'[', b'[', ..] => 3,
        [ESC, b'[', rest @ ..] => 2 + rest.iter().take_while(|byte| matches!(byte, b'0'..=b'?')).count(),
        [ESC, b'O', ..] => 2,
        [ESC, ..] => 1,
        _ => return &input[..input.len().min(1)],
    };
    &input[..before_last + usize::from(input.get(before_last).is_some_and(u8::is_ascii_graphic))]
}

/// The sequences, without their ESC, that terminals send for `key`. There are none unless it is a function key.
fn sequences(key: BoundKey) -> &'static [&'static [u8]] {
    match key {
        BoundKey::Function(number @ 1..=12) => FUNCTION_KEYS[usize::from(number) - 1],
        _ => &[],
    }
}

/// The bound key that the bytes of one `key` stand for, if any.
pub fn find(key: &[u8], bindings: &[KeyBinding]) -> Option<BoundKey> {
    bindings.iter().map(|binding| binding.key).find(|&bound| match *key {
        [byte] => bound == BoundKey::Byte(byte),
        [ESC, ref rest @ ..] => sequences(bound).contains(&rest),
        _ => false,
    })
}

/// Whether more bytes could make a bound function key of `start`.
pub fn could_become_bound(start: &[u8], bindings: &[KeyBinding]) -> bool {
    let [ESC, start @ ..] = start else { return false };
    bindings.iter().flat_map(|binding| sequences(binding.key)).any(|sequence| sequence.starts_with(start))
}
