//! The fuzz target for file transfers: our sender against our receiver.

pub mod endpoint;
pub mod frames;

use super::steps;
use crate::settings::TransferProtocol;
use crate::transfer::OfferDetector;
use endpoint::TransferEndpoint;
use std::time::{Duration, Instant};

pub const PROTOCOLS: [TransferProtocol; 4] = [
    TransferProtocol::Xmodem,
    TransferProtocol::Xmodem1k,
    TransferProtocol::Ymodem,
    TransferProtocol::Zmodem,
];

/// A sender and a receiver talk, while the input damages, replaces and delays what they say. Nothing panics,
/// no name leaves the folder, no unfinished file stays, and both give up once the line is dead.
pub fn transfers(input: &[u8]) {
    let Some((&[choice, size], input)) = input.split_first_chunk() else { return };
    let (protocol, mut now) = (PROTOCOLS[usize::from(choice % 4)], Instant::now());
    let files = [("a".to_string(), input.iter().copied().cycle().take(usize::from(size) * 13).collect())];
    let mut endpoints = [
        TransferEndpoint::uploading(protocol, &files, input, now),
        TransferEndpoint::downloading(protocol, now),
    ];
    let (mut waiting, mut detector) = ([Vec::new(), Vec::new()], OfferDetector::default());
    for (kind, bytes) in steps(input) {
        let (index, first) = (usize::from(kind % 2), bytes.first().copied().unwrap_or(0));
        let (endpoint, arriving, rest) =
            (&mut endpoints[index], &mut waiting[index], bytes.get(1..).unwrap_or_default());
        let at = (usize::from(first) * 5).min(arriving.len());
        match kind / 2 % 16 {
            0 => _ = arriving.splice(at..at, rest.iter().copied()),
            1 => _ = arriving.drain(at..arriving.len().min(at + rest.len())),
            2 => *arriving = frames::block(first % 4, rest, first),
            3 | 4 => {
                let value = rest.iter().take(4).fold(0, |value, &byte| value << 8 | u32::from(byte));
                arriving.extend(frames::header(first % 20, value >> (kind / 32 * 4)));
            }
            5 => arriving.extend(frames::subpacket(rest, b'h' + first % 4)),
            6 => now += Duration::from_millis(u64::from(first) * 50),
            7 if first == 0 => endpoint.transfer.handle_closed(),
            7 if first == 1 => endpoint.transfer.cancel(now),
            7 if first == 2 => endpoint.disk.is_full = true,
            7 => endpoint.transfer.handle_backlog(usize::from(first % 2), now),
            _ => now += Duration::from_millis(100),
        }
        let received = std::mem::take(arriving);
        detector.feed(&received);
        let sent = endpoint.turn(&received, now);
        let bar = endpoint.transfer.progress(usize::from(first), now);
        assert!(!bar.is_some_and(|bar| bar.contains(char::is_control)));
        waiting[1 - index].extend(sent);
    }
    for endpoint in &mut endpoints {
        endpoint.transfer.handle_backlog(0, now);
        for _ in 0..100 {
            now = endpoint.deadline().map_or(now, |deadline| deadline.max(now));
            endpoint.turn(&[], now);
        }
        let (Ok(words) | Err(words)) = endpoint.outcome.as_ref().expect("the transfer ends");
        assert!(!words.contains(char::is_control));
    }
}

#[cfg(test)]
mod tests {
    use crate::testing::seeded;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn transfers_survive_anything(
            start in any::<[u8; 2]>(),
            steps in prop::collection::vec((any::<u8>(), prop::collection::vec(any::<u8>(), 0..6)), 0..120),
        ) {
            let steps = steps.into_iter().flat_map(|(kind, bytes)| [vec![kind, bytes.len() as u8], bytes].concat());
            super::transfers(&start.into_iter().chain(steps).collect::<Vec<_>>());
        }
    }
}
