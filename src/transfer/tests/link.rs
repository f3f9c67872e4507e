//! Our sender and our receiver, over a link with a speed, a delay and faults.

use super::*;
use crate::fuzzing::transfers::PROTOCOLS;
use std::collections::VecDeque;

#[derive(Clone, Copy)]
struct LinkConditions {
    bytes_per_second: u32,
    delay: Duration,
    /// One byte in this many is dropped, flipped, held up or given an XON. Answers are few, so they suffer
    /// ten times as often.
    fault_in: u64,
}

const CLEAN: LinkConditions =
    LinkConditions { bytes_per_second: 11_520, delay: Duration::from_millis(10), fault_in: u64::MAX };

struct SeededRandom(u64);

impl SeededRandom {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        self.0 >> 33
    }

    fn bytes(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.next() as u8).collect()
    }
}

/// One direction of the link. Like a terminal server's, its queue is out of the sender's sight.
struct SimulatedWire {
    link: LinkConditions,
    random: SeededRandom,
    free_at: Instant,
    pieces: VecDeque<(Instant, Vec<u8>)>,
    carried: usize,
}

impl SimulatedWire {
    fn carry(&mut self, bytes: &[u8], now: Instant) {
        self.carried += bytes.len();
        for piece in bytes.chunks((self.link.bytes_per_second as usize / 100).max(1)) {
            let mut piece = piece.to_vec();
            self.free_at =
                self.free_at.max(now) + Duration::from_secs(piece.len() as u64) / self.link.bytes_per_second;
            let at = self.random.next() % self.link.fault_in;
            if at < piece.len() as u64 && self.link.fault_in != u64::MAX {
                match self.random.next() % 4 {
                    0 => _ = piece.remove(at as usize),
                    1 => piece[at as usize] ^= 1 << (self.random.next() % 8),
                    2 => piece.insert(at as usize, 0x11),
                    _ => self.free_at += Duration::from_millis(self.random.next() % 5000),
                }
            }
            self.pieces.push_back((self.free_at + self.link.delay, piece));
        }
    }
}

/// Returns the time that it took, and how many bytes the sender sent.
#[track_caller]
fn transfer(
    protocol: TransferProtocol,
    files: &[MemoryFile],
    link: LinkConditions,
    seed: u64,
) -> (Duration, usize) {
    let start = Instant::now();
    let mut endpoints = [
        TransferEndpoint::uploading(protocol, files, b"", start),
        TransferEndpoint::downloading(protocol, start),
    ];
    let back = LinkConditions {
        fault_in: if link.fault_in == u64::MAX { u64::MAX } else { link.fault_in / 10 },
        ..link
    };
    let mut wires = [(back, !seed), (link, seed)].map(|(link, seed)| SimulatedWire {
        link,
        random: SeededRandom(seed),
        free_at: start,
        pieces: VecDeque::new(),
        carried: 0,
    });
    let mut now = start;
    while endpoints.iter().any(|endpoint| endpoint.outcome.is_none()) {
        for (index, endpoint) in endpoints.iter_mut().enumerate() {
            let received =
                wires[index].pieces.pop_front_if(|(at, _)| *at <= now).unwrap_or((now, Vec::new())).1;
            wires[1 - index].carry(&endpoint.turn(&received, now), now);
        }
        let arrivals = wires.iter().filter_map(|wire| Some(wire.pieces.front()?.0));
        now = arrivals
            .chain(endpoints.iter().filter_map(TransferEndpoint::deadline))
            .min()
            .unwrap_or(now)
            .max(now);
    }
    let [sent, received] = endpoints.each_ref().map(|endpoint| endpoint.outcome.clone().unwrap());
    // Nothing repeats XMODEM's last ACK, so its loss leaves the sender in doubt.
    let is_bare = matches!(protocol, Xmodem | Xmodem1k);
    let may_doubt = is_bare && link.fault_in != u64::MAX;
    assert!(
        received.is_ok() && (sent.is_ok() || may_doubt),
        "{protocol}, seed {seed}: {sent:?} {received:?}"
    );
    let mut wanted = files.to_vec();
    if let [(_, content)] = &mut wanted[..]
        && is_bare
    {
        content.resize(content.len().next_multiple_of(128), 0x1a);
    }
    assert!(endpoints[1].disk.files == wanted, "{protocol}, seed {seed}: the files differ");
    (now - start, wires[1].carried)
}

#[test]
fn files_of_every_awkward_size_arrive() {
    let sizes = [0, 1, 127, 128, 129, 896, 897, 1024, 1025, 65_536, 66_000];
    let files =
        sizes.map(|size| file(&format!("{size}{}", "n".repeat(size % 200)), SeededRandom(1).bytes(size)));
    for protocol in [Ymodem, Zmodem] {
        transfer(protocol, &files, CLEAN, 0);
    }
    for (protocol, (_, content)) in
        [Xmodem, Xmodem1k].into_iter().cycle().zip(files.iter().flat_map(|file| [file; 2]))
    {
        transfer(protocol, &[file("a", content)], CLEAN, 0);
    }
}

#[test]
fn files_full_of_the_protocols_own_bytes_arrive() {
    let content =
        [CANCEL, &block(1, b"", 4), &header(8, 0), b"OO\x04\x04\r\0\r\n\xff\xff\x1a"].concat().repeat(50);
    for (protocol, seed) in PROTOCOLS.into_iter().zip(0..) {
        transfer(protocol, &[file("a", &content)], CLEAN, seed);
    }
}

#[test]
fn damaged_dropped_and_delayed_bytes_are_retried() {
    for (protocol, seed) in (0..32).flat_map(|seed| PROTOCOLS.map(|protocol| (protocol, seed))) {
        let files = [file("a", SeededRandom(seed).bytes(20_000)), file("b", "text\r\n".repeat(500))];
        let count = if matches!(protocol, Ymodem | Zmodem) { 2 } else { 1 };
        transfer(protocol, &files[..count], LinkConditions { fault_in: 2000, ..CLEAN }, seed);
    }
}

#[test]
fn a_slow_line_is_not_taken_for_a_dead_one() {
    for protocol in PROTOCOLS {
        let link = LinkConditions { bytes_per_second: 120, ..CLEAN };
        let (_, carried) = transfer(protocol, &[file("a", SeededRandom(1).bytes(40_000))], link, 0);
        assert!(carried < 44_000, "{protocol} sent {carried} bytes");
    }
}

#[test]
fn zmodem_fills_a_long_fast_link() {
    let link = LinkConditions { bytes_per_second: 4 << 20, delay: Duration::from_millis(100), ..CLEAN };
    let (took, _) = transfer(Zmodem, &[file("a", vec![0; 8 << 20])], link, 0);
    // Two seconds of data, and five round trips: to open, to offer, to measure the link, to end and to close.
    assert!(took < Duration::from_millis(3200), "{took:?}");
}
