//! ZMODEM against a scripted peer.

use super::*;
use crate::transfer::codes::CRC32;

const ZRQINIT: u8 = 0;
const ZRINIT: u8 = 1;
const ZSINIT: u8 = 2;
const ZACK: u8 = 3;
const ZFILE: u8 = 4;
const ZSKIP: u8 = 5;
const ZFIN: u8 = 8;
const ZRPOS: u8 = 9;
const ZDATA: u8 = 10;
const ZEOF: u8 = 11;
const ZCRC: u8 = 13;
const ZCOMMAND: u8 = 18;
/// Full duplex, with overlapped I/O and 16-bit CRCs.
const STREAMING: u32 = 0x03 << 24;

fn with_xon(kind: u8, value: u32) -> Vec<u8> {
    [header(kind, value), vec![0x11]].concat()
}

fn ready() -> Vec<u8> {
    with_xon(ZRINIT, 0x23 << 24)
}

fn frame(kind: u8, value: u32, data: &[u8], end: u8) -> Vec<u8> {
    [header(kind, value), subpacket(data, end)].concat()
}

/// A download in which the file `a` has been offered and accepted.
fn receiving(size: usize) -> TransferDialogue {
    let mut we = download(Zmodem);
    we.sends(ready()).gets(frame(ZFILE, 0, format!("a\0{size}").as_bytes(), b'k')).sends(with_xon(ZRPOS, 0));
    we
}

/// An upload whose first file has been offered.
fn offering(files: &[MemoryFile], abilities: u32) -> TransferDialogue {
    let mut we = upload(Zmodem, files, &with_xon(ZRINIT, abilities));
    assert!(we.next().starts_with(b"*\x18A"));
    we
}

fn count(bytes: &[u8], wanted: &[u8]) -> usize {
    memchr::memmem::find_iter(bytes, wanted).count()
}

#[test]
fn a_download_arrives_a_byte_at_a_time_with_xon_everywhere() {
    let data: Vec<u8> = (0..=255).cycle().take(8192).collect();
    let script = [
        [b"$ sz a\r\n*** ok\r\nrz\r", &header(ZRQINIT, 0)[..]].concat(),
        frame(ZSINIT, 0, b"\0", b'k'),
        frame(ZFILE, 0, b"a\08192", b'k'),
        frame(ZDATA, 0, &data, b'h'),
        header(ZEOF, 8192),
        header(ZFIN, 0),
    ];
    let mut we = download(Zmodem);
    for (step, bytes) in script.iter().enumerate() {
        for &byte in bytes {
            we.gets([byte]).gets(if step > 0 { "\x11" } else { "" });
        }
    }
    we.gets("OO$ ").succeeds().has_files(&[file("a", data)]).leaves_text("$ sz a\r\n*** ok\r\n$ ");
}

#[test]
fn the_echo_of_our_greeting_is_no_text() {
    let mut we = download(Zmodem);
    we.gets(b"sz a\r\n**^XB0100000023be50\r\n\x8asz: no such file\r\n").gets(CANCEL).gets("$ ");
    we.fails_with("the sender cancelled it").leaves_text("sz a\r\nsz: no such file\r\n$ ");
}

#[test]
fn whatever_stands_in_place_of_over_and_out_is_kept() {
    let next_sz = "rz\r**\x18B00000000000000\r";
    for (after, text) in
        [("OOO", "O"), ("OpenWrt# ", "OpenWrt# "), ("", ""), ("** done", "** done"), (next_sz, next_sz)]
    {
        let mut we = receiving(0);
        we.gets(header(ZEOF, 0)).sends(ready()).gets(header(ZFIN, 0)).sends(header(ZFIN, 0));
        we.gets(after).succeeds().leaves_text(text);
    }
}

#[test]
fn damage_is_asked_for_once_and_data_that_comes_twice_is_stored_once() {
    let mut we = receiving(6);
    we.gets(frame(ZDATA, 0, b"ab", b'j')).sends(header(ZACK, 2)).gets(&subpacket(b"cd", b'i')[1..]);
    we.sends(with_xon(ZRPOS, 2)).gets(subpacket(b"ef", b'h')).gets(header(ZEOF, 6)).is_silent_for(100);
    we.gets(frame(ZDATA, 1, b"bcd", b'k')).sends(header(ZACK, 4)).gets(frame(ZDATA, 2, b"cdef", b'h'));
    we.gets(header(ZEOF, 6)).sends(ready()).has_files(&[file("a", "abcdef")]);
}

#[test]
fn a_nul_that_the_server_puts_behind_each_cr_is_taken_out() {
    let plain = frame(ZDATA, 0, b"\r\0", b'k');
    let stuffed: Vec<u8> =
        plain.iter().flat_map(|&byte| if byte == b'\r' { vec![byte, 0] } else { vec![byte] }).collect();
    let mut we = receiving(2);
    we.gets(&stuffed).sends(with_xon(ZRPOS, 0)).gets(&stuffed).sends(header(ZACK, 2));
    we.gets(header(ZEOF, 2)).has_files(&[file("a", "\r\0")]);
}

#[test]
fn a_command_an_empty_batch_and_a_short_file_are_failures() {
    download(Zmodem)
        .sends(ready())
        .gets(frame(ZCOMMAND, 0, b"id\0", b'k'))
        .sends(erased_cancel())
        .fails_with("run a command");
    download(Zmodem).gets(header(ZFIN, 0)).fails_with("no file");
    receiving(9).gets(frame(ZDATA, 0, b"ab", b'h')).gets(header(ZEOF, 2)).fails_with("2 of 9").has_files(&[]);
}

#[test]
fn a_cancel_within_a_subpacket_is_noticed() {
    let mut we = receiving(9);
    we.gets(header(ZDATA, 0)).gets("abc").gets(CANCEL).gets("sz: caught signal\r\n$ ");
    we.fails_with("the sender cancelled it").has_files(&[]).leaves_text("sz: caught signal\r\n$ ");
}

#[test]
fn our_cancel_swallows_what_is_on_the_way_but_not_the_prompt() {
    let mut we = receiving(1 << 20);
    we.gets(header(ZDATA, 0)).cancels();
    // Two minutes of text at 9600 bit/s, in the long subpackets of `sz --try-8k`.
    let queued = subpacket(&[b'x'; 8192], b'i').repeat(14);
    let cancels: usize = queued.chunks(960).map(|second| we.gets(second).cancels_within(1000)).sum();
    assert!((2..8).contains(&cancels), "{cancels}");
    we.gets(CANCEL).gets("$ ").fails_with("download failed: cancelled").has_files(&[]).leaves_text("$ ");
}

#[test]
fn a_repeated_cancel_erases_itself_from_a_shells_line() {
    let mut we = receiving(1 << 20);
    we.gets(header(ZDATA, 0)).cancels().cancels_within(2100);
    we.gets(subpacket(b"queued", b'i')).sends(erased_cancel());
}

#[test]
fn a_subpacket_that_the_cancelled_sender_cut_short_is_not_shown_with_the_prompt() {
    let mut we = receiving(1 << 20);
    we.gets(header(ZDATA, 0)).cancels().gets("a line of the file\n".repeat(40)).gets("status 1\r\n$ ");
    we.fails_with("cancelled").leaves_text("status 1\r\n$ ");
}

#[test]
fn the_echo_of_a_repeated_cancel_does_not_take_the_place_of_the_prompt() {
    let mut we = receiving(1 << 20);
    we.gets(header(ZDATA, 0)).cancels().gets("a line of the file\n$ ");
    we.gets(["^X".repeat(10), "^H".repeat(10), "\x08 \x08".repeat(40)].concat().repeat(2));
    we.fails_with("cancelled").leaves_text("$ ");
}

#[test]
fn acknowledgements_of_data_that_is_ahead_of_our_cancel_are_not_shown() {
    let mut we = offering(&[file("a", [b'x'; 100_000])], STREAMING);
    we.gets(header(ZRPOS, 0)).next();
    we.cancels();
    for kibibytes in 1..=16 {
        assert_eq!(we.cancels_within(2200), 0);
        we.gets(header(ZACK, kibibytes << 10));
    }
    assert_eq!(we.gets(with_xon(ZRPOS, 16 << 10)).cancels_within(1000), 1, "the cancel was lost");
    we.gets(CANCEL).gets("$ ").fails_with("upload failed: cancelled").leaves_text("$ ");
}

#[test]
fn the_words_of_a_shell_whose_sender_died_are_shown() {
    let mut we = receiving(9);
    we.gets(frame(ZDATA, 0, b"ab", b'i')).gets("Killed\r\n$ ").fails_with("nothing valid came");
    we.leaves_text("Killed\r\n$ ");
}

#[test]
fn an_upload_starts_a_receiver_and_leaves_the_prompt() {
    let mut we = upload(Zmodem, &[file("a", "1")], &[&ready()[..], b"\r\n$ "].concat());
    we.sends([b"rz\r", &with_xon(ZRQINIT, 0)[..]].concat())
        .gets("rz waiting to receive.")
        .gets(ready())
        .next();
    we.gets(ready()).is_silent_for(500).gets(with_xon(ZRPOS, 0)).next();
    we.gets(ready()).sends(header(ZFIN, 0)).gets(&header(ZFIN, 0)[..18]).sends("OO").gets(b"\r\x8a$ ");
    we.succeeds().leaves_text("rz waiting to receive.$ ");
}

#[test]
fn nothing_that_telnet_or_flow_control_would_eat_is_sent() {
    let files = [file("a", (0..=255).collect::<Vec<u8>>())];
    let sent = offering(&files, STREAMING).gets(header(ZRPOS, 0)).next();
    assert!(!sent.iter().any(|byte| b"\r\x11\x13\x91\x93\x1d\x1e".contains(byte)) && sent.contains(&1));
    let sent = offering(&files, STREAMING | 0x40 << 24).gets(header(ZRPOS, 0)).next();
    assert!(sent.iter().all(|&byte| byte == 0x18 || byte & 0x60 != 0));
}

#[test]
fn byte_255_is_sent_as_it_is_until_damage_comes_twice() {
    for capabilities in [STREAMING, STREAMING | 0x40 << 24] {
        let mut we = offering(&[file("a", [0xff; 10_000])], capabilities);
        let mut is_escaped = |position| count(&we.gets(header(ZRPOS, position)).next(), b"\x18m") > 0;
        assert_eq!([0, 1, 2].map(&mut is_escaped), [false, false, true]);
    }
}

#[test]
fn control_characters_are_escaped_when_damage_keeps_coming() {
    let mut we = offering(&[file("a", [0; 10_000])], STREAMING);
    we.gets(header(ZRPOS, 0)).next();
    let mut has_nul = |position| we.gets(header(ZRPOS, position)).next().contains(&0);
    assert_eq!([1, 2, 3, 4, 5].map(&mut has_nul), [true, true, true, true, false]);
}

#[test]
fn escaped_data_never_looks_like_a_header() {
    let sent = offering(&[file("a", "*\x01*\x03")], STREAMING | 0x40 << 24).gets(header(ZRPOS, 0)).next();
    assert_eq!([&b"*\x18A"[..], b"*\x18C"].map(|start| count(&sent, start)), [2, 0], "only ZDATA and ZEOF");
}

#[test]
fn a_receiver_with_a_small_buffer_gets_that_much_at_a_time() {
    let mut we = offering(&[file("a", [b'x'; 5000])], STREAMING | 1500);
    for (answer, position) in [(ZRPOS, 0), (ZACK, 1500), (ZACK, 0)] {
        assert_eq!(count(&we.gets(header(answer, position)).next(), &[b'x'; 4]), 1500 / 4);
    }
}

#[test]
fn the_window_opens_at_once_on_a_fast_distant_link_and_not_on_a_slow_one() {
    // Each reply takes 100 ms and then the time of a KiB: none, at 921,600, 115,200 and 9600 bit/s.
    for (millis_per_kibibyte, sent_next) in [(0, 4000..4096), (11, 16..33), (89, 8..33), (1067, 0..17)] {
        let mut we = offering(&[file("a", vec![b'x'; 4 << 20])], STREAMING);
        we.gets(header(ZRPOS, 0)).next();
        we.now += Duration::from_millis(100);
        for kibibytes in 1..=16 {
            we.now += Duration::from_millis(millis_per_kibibyte);
            we.gets(header(ZACK, kibibytes << 10));
        }
        assert!(sent_next.contains(&(we.sent.len() / 1040)), "{millis_per_kibibyte}: {}", we.sent.len());
    }
}

#[test]
fn repeated_zrpos_headers_get_one_answer() {
    let mut we = offering(&[file("a", [b'x'; 100_000])], STREAMING);
    assert_eq!(count(&we.gets(header(ZRPOS, 0)).next(), &[b'x'; 1024]), 16);
    assert_eq!(count(&we.gets(header(ZRPOS, 1024)).next(), &[b'x'; 512]), 1);
    we.gets(header(ZRPOS, 1024)).gets(header(ZRPOS, 1024)).is_silent_for(500);
    assert!(count(&we.gets(header(ZACK, 1536)).next(), &[b'x'; 512]) > 1);
}

#[test]
fn a_refused_file_fails_the_upload_after_the_others_have_gone() {
    let mut we = offering(&[file("a", "1"), file("b", "2")], STREAMING);
    we.gets(header(ZSKIP, 0))
        .gets(header(ZACK, 1))
        .gets(header(ZRPOS, 0))
        .gets(ready())
        .gets(header(ZFIN, 0));
    we.fails_with("the receiver refused a; the name may be taken there (complete: b)");
}

#[test]
fn the_next_file_is_not_offered_until_every_offer_of_a_refused_one_is_answered() {
    let mut we = offering(&[file("a", "1"), file("b", "2")], STREAMING);
    assert_eq!(count(&we.next(), b"a\x001 "), 1, "the offer is repeated");
    we.gets(header(ZSKIP, 0));
    for _ in 0..4 {
        assert!(we.next().starts_with(&[b'*', 0x18, b'A', ZSINIT]));
    }
    // This receiver ignores ZSINIT.
    assert_eq!(count(&we.gets(header(ZSKIP, 0)).next(), b"b\x001 "), 1);
}

#[test]
fn a_reply_from_before_an_offer_does_not_answer_it() {
    let mut we = offering(&[file("a", "1"), file("b", "2")], STREAMING);
    we.gets(header(ZRPOS, 0)).next();
    assert_eq!(count(&we.gets([ready(), header(ZSKIP, 0), header(ZRPOS, 0)].concat()).next(), b"b\x001 "), 1);
}

#[test]
fn a_receiver_may_check_the_start_of_the_file_and_resume() {
    let mut we = offering(&[file("a", "123456789 and the rest")], STREAMING);
    let sum = CRC32.checksum(b"123456789").to_le_bytes();
    assert_eq!(count(&we.gets(header(ZCRC, 9)).next(), &sum), 1);
    let sent = we.gets(header(ZRPOS, 9)).next();
    assert_eq!((count(&sent, b" and the rest"), count(&sent, b"789")), (1, 0));
    we.gets(header(ZRPOS, 23)).fails_with("beyond the end");
}
