//! Transfers in virtual time: dialogues with a scripted peer, and our two ends over a bad link.

mod delays;
mod link;
mod xmodem;
mod zmodem;

use crate::fuzzing::transfers::endpoint::{MemoryFile, TransferEndpoint};
use crate::fuzzing::transfers::frames::{block, header, subpacket};
use crate::settings::TransferProtocol::{self, *};
use crate::text::codec::Encoding;
use crate::transfer::CANCEL;
use std::time::{Duration, Instant};

fn file(name: &str, content: impl AsRef<[u8]>) -> MemoryFile {
    (name.into(), content.as_ref().into())
}

/// A cancel, and the keys that erase it from the line of a shell.
fn erased_cancel() -> Vec<u8> {
    [CANCEL, b"\x05\x15"].concat()
}

/// Our end of a transfer, with the test playing the peer.
struct TransferDialogue {
    endpoint: TransferEndpoint,
    now: Instant,
    sent: Vec<u8>,
}

fn upload(protocol: TransferProtocol, files: &[MemoryFile], recent: &[u8]) -> TransferDialogue {
    let now = Instant::now();
    TransferDialogue {
        endpoint: TransferEndpoint::uploading(protocol, files, recent, now),
        now,
        sent: Vec::new(),
    }
}

fn download(protocol: TransferProtocol) -> TransferDialogue {
    let now = Instant::now();
    TransferDialogue { endpoint: TransferEndpoint::downloading(protocol, now), now, sent: Vec::new() }
}

impl TransferDialogue {
    fn gets(&mut self, bytes: impl AsRef<[u8]>) -> &mut Self {
        self.sent.extend(self.endpoint.turn(&[], self.now));
        self.sent.extend(self.endpoint.turn(bytes.as_ref(), self.now));
        self
    }

    /// Ctrl-C.
    fn cancels(&mut self) -> &mut Self {
        self.endpoint.transfer.cancel(self.now);
        self.sends(CANCEL)
    }

    /// Lets `millis` pass, in which the transfer must not end, and returns how many cancels it sends.
    fn cancels_within(&mut self, millis: u64) -> usize {
        let end = self.now + Duration::from_millis(millis);
        self.run(|dialogue| dialogue.endpoint.deadline().expect("the transfer is still running") > end);
        self.now = end;
        memchr::memmem::find_iter(&std::mem::take(&mut self.sent), CANCEL).count()
    }

    /// Lets time pass until `is_enough`.
    fn run(&mut self, is_enough: impl Fn(&Self) -> bool) {
        self.gets("");
        while !is_enough(self) {
            self.now = self.endpoint.deadline().expect("the transfer is still running");
            self.gets("");
        }
    }

    /// The next thing that is sent, however long it takes.
    fn next(&mut self) -> Vec<u8> {
        self.run(|dialogue| !dialogue.sent.is_empty());
        std::mem::take(&mut self.sent)
    }

    #[track_caller]
    fn sends(&mut self, wanted: impl AsRef<[u8]>) -> &mut Self {
        assert_eq!(self.next().escape_ascii().to_string(), wanted.as_ref().escape_ascii().to_string());
        self
    }

    #[track_caller]
    fn is_silent_for(&mut self, millis: u64) -> &mut Self {
        let end = self.now + Duration::from_millis(millis);
        self.run(|dialogue| dialogue.endpoint.deadline().is_none_or(|deadline| deadline > end));
        assert_eq!(self.sent.escape_ascii().to_string(), "");
        self.now = end;
        self
    }

    fn outcome(&mut self) -> Result<String, String> {
        self.run(|dialogue| dialogue.endpoint.outcome.is_some());
        self.endpoint.outcome.clone().unwrap()
    }

    #[track_caller]
    fn succeeds(&mut self) -> &mut Self {
        self.outcome().unwrap();
        self
    }

    #[track_caller]
    fn fails_with(&mut self, words: &str) -> &mut Self {
        let why = self.outcome().unwrap_err();
        assert!(why.contains(words), "{why}");
        self
    }

    #[track_caller]
    fn leaves_text(&mut self, wanted: &str) -> &mut Self {
        assert_eq!(String::from_utf8_lossy(&self.endpoint.transfer.take_unread()), wanted);
        self
    }

    #[track_caller]
    fn warns(&mut self, words: &str) -> &mut Self {
        let warning = self.endpoint.transfer.poll_warning().unwrap();
        assert!(warning.contains(words), "{warning}");
        self
    }

    #[track_caller]
    fn has_files(&mut self, wanted: &[MemoryFile]) -> &mut Self {
        assert_eq!(self.endpoint.disk.files, wanted);
        self
    }
}

#[test]
fn a_missing_file_fails_before_anything_is_sent() {
    let mut we = upload(Zmodem, &[file("a", "1"), file("b", "2")], b"");
    we.endpoint.disk.files.pop();
    we.fails_with("upload failed: the disk failed").is_silent_for(0);
    upload(Xmodem, &[file("a", "1"), file("b", "2")], b"C").fails_with("one file").is_silent_for(0);
}

#[test]
fn a_peer_that_never_starts_is_given_a_minute_and_its_text_is_kept() {
    for protocol in [Xmodem, Ymodem, Zmodem] {
        for mut we in [upload(protocol, &[file("a", "1")], b""), download(protocol)] {
            let start = we.now;
            we.gets("sh: not found\r\n$ ")
                .fails_with("start it on the other side")
                .leaves_text("sh: not found\r\n$ ");
            assert!((60..75).contains(&(we.now - start).as_secs()) && we.sent.ends_with(&erased_cancel()));
        }
    }
}

#[test]
fn a_flood_of_text_ends_the_wait_and_none_of_it_is_lost() {
    let (mut we, line) = (download(Zmodem), "y\r\n".repeat(1000));
    for _ in 0..100 {
        we.gets(&line);
    }
    we.fails_with("much text came").leaves_text(&line.repeat(100));
}

#[test]
fn no_wait_runs_out_while_a_slow_link_drains() {
    let mut we = upload(Xmodem, &[file("a", "1")], b"C");
    we.sends(block(1, b"1", 0x1a));
    for backlog in (0..133).rev() {
        we.endpoint.transfer.handle_backlog(backlog, we.now);
        we.is_silent_for(5000);
    }
    we.gets("\x06").sends("\x04");
    we.endpoint.transfer.handle_backlog(1, we.now);
    we.fails_with("the connection has stopped taking data");
}

#[test]
fn a_closed_connection_names_the_files_that_are_complete() {
    let mut we = download(Ymodem);
    we.gets(block(0, b"a\x001", 0)).gets(block(1, b"1", 0)).gets("\x04").gets(block(0, b"b\x009", 0));
    we.endpoint.transfer.handle_closed();
    we.fails_with("download failed: the connection was closed (complete: a)").has_files(&[file("a", "1")]);
}

#[test]
fn file_names_follow_the_encoding_both_ways() {
    for (encoding, name, sent) in [
        ("cp437", "café", &b"caf\x82"[..]),
        ("shift_jis", "表.txt", b"\x95\\.txt"),
        ("iso-2022-jp", "あ", b"\x1b$B$\"\x1b(B"),
    ] {
        let encoding = Encoding::find(encoding.as_bytes()).unwrap();
        let mut we = upload(Ymodem, &[file(name, "1")], b"C");
        we.endpoint.transfer.set_name_encoding(encoding);
        let header = we.next();
        assert!(header[3..].starts_with(&[sent, b"\x001 "].concat()), "{}", header.escape_ascii());

        let mut we = download(Ymodem);
        we.endpoint.transfer.set_name_encoding(encoding);
        we.gets(header).gets(block(1, b"1", 0)).gets("\x04").gets(block(0, b"", 0));
        assert_eq!(we.succeeds().has_files(&[file(name, "1")]).endpoint.transfer.poll_warning(), None);
    }
}

#[test]
fn a_name_that_the_encoding_lacks_fails_before_anything_is_sent_unless_no_name_is_sent() {
    let [mut named, mut nameless] = [Zmodem, Xmodem].map(|protocol| {
        let mut we = upload(protocol, &[file("表", "1")], b"C");
        we.endpoint.transfer.set_name_encoding(Encoding::Cp437);
        we
    });
    named.fails_with("CP437 has no '表' for the name of 表; rename the file").is_silent_for(0);
    nameless.sends(block(1, b"1", 0x1a));
}
