//! Properties of transfers over a link that keeps order, but may hold any message for a long time.

use super::*;
use crate::fuzzing::transfers::PROTOCOLS;
use crate::testing::seeded;
use crate::transfer::stray_text::StrayText;
use crate::transfer::zmodem::frame::*;
use crate::transfer::zmodem::reader::{FrameEvent, FrameReader};
use proptest::prelude::*;
use std::collections::VecDeque;

/// Each message's delay in milliseconds. Most are short, and some outlast several timeouts.
fn delays() -> impl Strategy<Value = Vec<u64>> {
    prop::collection::vec(prop_oneof![6 => 0..50_u64, 2 => 0..4000_u64, 1 => 0..25_000_u64], 0..60)
}

/// Files that differ only in their names and content, so that a receiver cannot notice a mix-up.
fn similar_files() -> Vec<MemoryFile> {
    ["a", "b", "c", "d"].map(|name| file(name, name.repeat(256))).into()
}

/// Both directions of the link: to the sender, and to the receiver.
struct DelayingLink {
    delays: std::vec::IntoIter<u64>,
    queues: [VecDeque<(Instant, Vec<u8>)>; 2],
}

impl DelayingLink {
    fn new(delays: Vec<u64>) -> Self {
        Self { delays: delays.into_iter(), queues: Default::default() }
    }

    fn send(&mut self, to: usize, bytes: Vec<u8>, now: Instant) {
        if !bytes.is_empty() {
            self.queues[to].push_back((now + Duration::from_millis(self.delays.next().unwrap_or(1)), bytes));
        }
    }

    fn receive(&mut self, to: usize, now: Instant) -> Vec<u8> {
        self.queues[to].pop_front_if(|(at, _)| *at <= now).map(|(_, bytes)| bytes).unwrap_or_default()
    }

    /// The time of the next arrival or deadline.
    fn next_event(&self, endpoints: &[TransferEndpoint], now: Instant) -> Instant {
        let arrivals = self.queues.iter().filter_map(|queue| Some(queue.front()?.0));
        arrivals.chain(endpoints.iter().filter_map(TransferEndpoint::deadline)).min().unwrap_or(now).max(now)
    }
}

/// A ZMODEM receiver that acts as `rz` does. Once it has opened a file, it takes any offer for a repeat.
#[derive(Default)]
struct RefusingReceiver {
    refused_names: Vec<String>,
    reader: FrameReader,
    last_header: Option<FrameHeader>,
    open: Option<MemoryFile>,
    saved: Vec<MemoryFile>,
    has_exited: bool,
}

impl RefusingReceiver {
    fn replies_to(&mut self, mut bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut replies = Vec::new();
        while !self.has_exited
            && let Some(event) = self.reader.next(&mut bytes, &mut StrayText::default())
        {
            if let Some((kind, value)) = self.handle(event) {
                let mut reply = Vec::new();
                write_hex_header(kind, value as u32, &mut reply);
                replies.push(reply);
            }
        }
        replies
    }

    fn handle(&mut self, event: FrameEvent) -> Option<(FrameType, usize)> {
        const READY: (FrameType, usize) = (ZRINIT, 0x23 << 24);
        if let FrameEvent::Header(header) = event {
            self.last_header = Some(header);
        }
        let FrameHeader { kind, value } = self.last_header?;
        match (event, kind, &mut self.open) {
            (FrameEvent::Header(_), ZRQINIT | ZDATA | ZEOF, None) => Some(READY),
            (FrameEvent::Header(_), ZFIN, None) => Some((ZFIN, 0)),
            (FrameEvent::Subpacket(_), ZSINIT, None) => Some((ZACK, 1)),
            (FrameEvent::Subpacket(_), ZFILE, None) => {
                let name = char::from(self.reader.data()[0]).to_string();
                self.open = (!self.refused_names.contains(&name)).then(|| file(&name, ""));
                Some((if self.open.is_some() { ZRPOS } else { ZSKIP }, 0))
            }
            (FrameEvent::Subpacket(end), ZDATA, Some((_, content))) if content.len() == value as usize => {
                content.extend(self.reader.data());
                (end == SubpacketEnd::Wait).then_some((ZACK, content.len()))
            }
            (FrameEvent::Subpacket(_), ZFILE | ZDATA, Some((_, content))) => Some((ZRPOS, content.len())),
            (FrameEvent::Header(_), ZEOF, Some((_, content))) if content.len() == value as usize => {
                self.saved.extend(self.open.take());
                Some(READY)
            }
            (FrameEvent::Cancel, ..) | (FrameEvent::Header(_), ZSINIT | ZFIN, Some(_)) => {
                self.has_exited = true;
                None
            }
            _ => None,
        }
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn each_file_has_its_own_content_however_late_or_often_a_refusal_comes(
        delays in delays(),
        refused_names in prop::sample::subsequence(vec!["a", "b", "c", "d"], 0..=3),
        copies_of_each_reply in 1..=2_usize,
    ) {
        let (files, mut now, mut link) = (similar_files(), Instant::now(), DelayingLink::new(delays));
        let mut sender = [TransferEndpoint::uploading(Zmodem, &files, b"", now)];
        let refused_names: Vec<String> = refused_names.into_iter().map(Into::into).collect();
        let mut receiver = RefusingReceiver { refused_names: refused_names.clone(), ..Default::default() };
        while sender[0].outcome.is_none() {
            let sent = sender[0].turn(&link.receive(0, now), now);
            link.send(1, sent, now);
            for reply in receiver.replies_to(&link.receive(1, now)) {
                std::iter::repeat_n(reply, copies_of_each_reply).for_each(|copy| link.send(0, copy, now));
            }
            now = link.next_event(&sender, now);
        }
        prop_assert!(receiver.saved.iter().all(|saved| files.contains(saved)), "{:?}", receiver.saved);
        let outcome = sender[0].outcome.clone().unwrap();
        prop_assert!(outcome.is_err() || receiver.saved == files);
        if copies_of_each_reply == 1 && !outcome.is_err_and(|why| why.contains("seconds") || why.contains("answered")) {
            prop_assert_eq!(receiver.saved.len() + refused_names.len(), files.len());
        }
    }

    #[test]
    fn each_file_has_its_own_content_under_any_delays(
        delays in delays(),
        protocol in prop::sample::select(&PROTOCOLS[..]),
    ) {
        let (mut files, mut now, mut link) = (similar_files(), Instant::now(), DelayingLink::new(delays));
        files.truncate(if matches!(protocol, Xmodem | Xmodem1k) { 1 } else { 4 });
        let mut endpoints =
            [TransferEndpoint::uploading(protocol, &files, b"", now), TransferEndpoint::downloading(protocol, now)];
        while endpoints.iter().any(|endpoint| endpoint.outcome.is_none()) {
            for (index, endpoint) in endpoints.iter_mut().enumerate() {
                let sent = endpoint.turn(&link.receive(index, now), now);
                link.send(1 - index, sent, now);
            }
            now = link.next_event(&endpoints, now);
        }
        let receiver = &endpoints[1];
        prop_assert!(files.starts_with(&receiver.disk.files), "{:?}", receiver.disk.files);
        prop_assert!(receiver.outcome.clone().unwrap().is_err() || receiver.disk.files == files);
    }
}
