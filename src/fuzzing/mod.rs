//! Drives the I/O-free layers with arbitrary bytes and checks what must always hold. The targets in
//! `.ci/fuzz` call these functions, and so do the tests below.

pub mod client;
mod commands;
pub mod devices;
mod editor;
pub mod handshakes;
mod session;
pub mod transfers;

pub use client::client;
pub use commands::commands;
pub use editor::editor;
pub use session::{decode, session};

use crate::protocol::linemode::slc::{SlcFunction, SlcKeys};

/// The characters of a usual Linux terminal.
pub fn usual_keys() -> SlcKeys {
    use SlcFunction::*;
    let mut keys = SlcKeys::default();
    let usual =
        [(Ip, 3), (Ao, 15), (Abort, 28), (Eof, 4), (Susp, 26), (Ec, 127), (El, 21), (Ew, 23), (Rp, 18)];
    for (function, key) in usual.into_iter().chain([(Lnext, 22), (Xon, 17), (Xoff, 19)]) {
        keys[function] = Some(key);
    }
    keys
}

/// The input as steps: a byte that says what to do, a byte of length, and that many bytes.
fn steps(mut input: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let (&[kind, length], rest) = input.split_first_chunk()?;
        let bytes;
        (bytes, input) = rest.split_at(usize::from(length % 64).min(rest.len()));
        Some((kind, bytes))
    })
}

fn environment(name: &str) -> Option<Vec<u8>> {
    (name == "A").then(|| b"\"${A}\xff(".to_vec())
}

#[cfg(test)]
mod tests {
    use crate::testing::{seeded, telnet_bytes};
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_session_survives_anything(telnet in telnet_bytes(400), noise in any::<[u8; 32]>()) {
            super::session(&[&noise[..], &telnet].concat());
        }

        #[test]
        fn the_editor_survives_anything(input in prop::collection::vec(any::<u8>(), 0..600)) {
            super::editor(&input);
        }

        #[test]
        fn the_parser_survives_anything(text in r#"((set|send|expect|reply|open|DEFAULT|mode|-r|do|sb|escape|\$\{A\}|[ "'\\#\n\x1b]|\PC) ?){0,12}"#) {
            super::commands(text.as_bytes());
        }
    }
}
