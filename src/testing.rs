//! What the unit tests of every layer share.

#[path = "../tests/e2e/support/screen.rs"]
mod screen;
#[path = "../tests/e2e/support/wire.rs"]
mod words;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
pub use screen::{emulator, rows};
pub use words::wire;

/// A fixed seed, so that a run is the same everywhere. `PROPTEST_CASES` makes it longer.
pub fn seeded() -> ProptestConfig {
    ProptestConfig { rng_seed: RngSeed::Fixed(1116), failure_persistence: None, ..ProptestConfig::default() }
}

/// Bytes in which Telnet's special ones are common.
pub fn telnet_bytes(most: usize) -> impl Strategy<Value = Vec<u8>> {
    let special =
        prop::sample::select(wire("IAC IAC IAC IAC SB SB SE SE DO WILL DONT WONT CR CR LF NUL 1 3 5 24 34"));
    prop::collection::vec(prop_oneof![3 => special, 1 => any::<u8>()], 0..most)
}

/// Lengths for [`split`].
pub fn cuts() -> impl Strategy<Value = Vec<usize>> {
    prop::collection::vec(1..9usize, 1..8)
}

/// `bytes` in pieces, whose lengths repeat `cuts`.
pub fn split<'a>(mut bytes: &'a [u8], cuts: &[usize]) -> Vec<&'a [u8]> {
    let pieces = cuts
        .iter()
        .cycle()
        .map_while(|&cut| bytes.split_off(..cut.min(bytes.len())).filter(|piece| !piece.is_empty()));
    pieces.collect()
}
