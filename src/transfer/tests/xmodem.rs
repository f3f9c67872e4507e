//! XMODEM and YMODEM against the habits of boot loaders and old programs.

use super::*;

const EOT: &str = "\x04";
const ACK: &str = "\x06";
const NAK: &str = "\x15";
const SUB: u8 = 0x1a;

fn summed_block(number: u8, byte: u8) -> Vec<u8> {
    [&[1, number, !number][..], &[byte; 128], &[byte.wrapping_mul(128)]].concat()
}

fn two_blocks(recent: &[u8]) -> TransferDialogue {
    upload(Xmodem, &[file("a", [[b'x'; 128], [b'y'; 128]].concat())], recent)
}

#[test]
fn a_capital_c_in_console_text_is_no_request() {
    let mut we = upload(Xmodem, &[file("a", "1")], b"Checking");
    we.gets("C").is_silent_for(20).gets("RC").is_silent_for(300).gets(" mode, Ctrl-C").is_silent_for(300);
    we.gets(" aborts\r\n").is_silent_for(30_000).gets("C").sends(block(1, b"1", SUB));
    we.gets(ACK).sends(EOT).gets("\x06\x06=> ").succeeds().leaves_text("CRC mode, Ctrl-C aborts\r\n=> ");
}

#[test]
fn many_naks_start_one_short_block_with_a_checksum() {
    let mut we = upload(Xmodem1k, &[file("a", [3; 1024])], b"CCC\x15");
    we.gets(NAK.repeat(30)).sends(summed_block(1, 3)).is_silent_for(5000).gets(ACK).sends(summed_block(2, 3));
}

#[test]
fn long_blocks_give_way_to_short_ones_at_the_end() {
    let mut we = upload(Xmodem1k, &[file("a", [7; 1025])], b"C");
    we.sends(block(1, &[7; 1024], SUB)).gets(ACK).sends(block(2, &[7], SUB)).gets(ACK).sends(EOT);
}

#[test]
fn refused_blocks_and_a_refused_eot_are_sent_again() {
    let mut we = two_blocks(b"C");
    for _ in 0..25 {
        we.sends(block(1, b"", b'x')).gets(NAK);
    }
    we.sends(block(1, b"", b'x')).gets(ACK).sends(block(2, b"", b'y')).gets("C").sends(block(2, b"", b'y'));
    we.gets(ACK).sends(EOT).gets(NAK).sends(EOT).gets(ACK).succeeds().leaves_text("");
}

#[test]
fn endless_refusal_is_a_failure() {
    let mut we = two_blocks(b"C");
    while we.next() != CANCEL {
        we.gets(NAK);
    }
    we.fails_with("damaged 40 times");
}

#[test]
fn the_second_ack_of_a_repeated_block_is_not_taken_for_the_next() {
    let mut we = two_blocks(b"C");
    we.sends(block(1, b"", b'x')).sends(block(1, b"", b'x')).gets(ACK).is_silent_for(20).gets(ACK);
    we.sends(block(2, b"", b'y')).gets(NAK).sends(block(2, b"", b'y'));
}

#[test]
fn a_late_second_ack_cannot_hide_the_loss_of_the_last_block() {
    let mut we = two_blocks(b"C");
    we.sends(block(1, b"", b'x')).sends(block(1, b"", b'x')).gets(ACK).sends(block(2, b"", b'y'));
    we.gets(ACK).gets(NAK).sends(block(2, b"", b'y')).gets(ACK).sends(EOT);
}

#[test]
fn a_receiver_that_loses_a_prompt_block_is_given_a_moment() {
    let (mut we, nth) = (upload(Xmodem, &[file("a", [1; 1024])], b"C"), |number| block(number, b"", 1));
    we.sends(nth(1)).gets(ACK).sends(nth(2)).is_silent_for(6000).gets(NAK).sends(nth(2));
    we.gets(ACK).sends(nth(3)).gets(ACK).sends(nth(4)).gets(ACK).is_silent_for(1).sends(nth(5));
}

#[test]
fn an_echo_of_the_data_acknowledges_nothing() {
    let mut we = upload(Xmodem, &[file("a", (0..128).collect::<Vec<u8>>())], b"C");
    let sent = we.next();
    we.gets(&sent[..20]).sends(sent);
}

#[test]
fn eot_is_not_typed_at_a_shell() {
    let mut we = upload(Xmodem, &[file("a", "1")], b"C");
    we.sends(block(1, b"1", SUB)).gets(ACK).sends(EOT).gets("$ ").is_silent_for(60_000);
    we.succeeds().warns("without confirming").leaves_text("$ ");
}

#[test]
fn a_cancel_takes_two_cans_and_its_message_is_kept() {
    let mut we = two_blocks(b"C");
    we.sends(block(1, b"", b'x'))
        .gets("\x18\x06")
        .sends(block(2, b"", b'y'))
        .gets(CANCEL)
        .gets("rx: no room\r\n$ ");
    we.fails_with("the receiver cancelled it").is_silent_for(0).leaves_text("rx: no room\r\n$ ");
}

#[test]
fn a_receiver_that_flushed_our_cancel_is_cancelled_at_each_reply() {
    let mut we = two_blocks(b"C");
    assert_eq!(we.sends(block(1, b"", b'x')).cancels().cancels_within(1200), 0);
    assert_eq!([ACK, NAK, NAK].map(|reply| we.gets(reply).cancels_within(2000)), [1; 3]);
    we.gets(CANCEL).gets("rx: removed\r\n$ ").fails_with("failed: cancelled").is_silent_for(0);
    we.leaves_text("rx: removed\r\n$ ");
}

#[test]
fn a_peer_that_ignores_every_cancel_is_left_in_the_end_and_a_second_ctrl_c_does_not_wait() {
    let mut we = two_blocks(b"C");
    we.sends(block(1, b"", b'x')).cancels();
    assert_eq!((0..29).map(|_| we.gets(NAK).cancels_within(1000)).sum::<usize>(), 29);
    we.gets(NAK).fails_with("cancelled");

    let mut we = two_blocks(b"C");
    we.sends(block(1, b"", b'x')).cancels().endpoint.transfer.cancel(Instant::now());
    assert!(we.endpoint.transfer.poll_warning().is_some_and(|warning| warning.contains("still be running")));
    assert!(we.gets("").endpoint.outcome.is_some());
}

#[test]
fn a_block_of_text_that_crosses_our_cancel_is_not_shown() {
    let (mut we, text) = (download(Xmodem), block(2, &[b'x'; 1024], 0));
    we.sends("C").gets(block(1, b"", 1)).sends(ACK).cancels();
    assert_eq!(text.chunks(100).map(|piece| we.gets(piece).cancels_within(800)).sum::<usize>(), 1);
    we.gets("$ ").fails_with("cancelled").leaves_text("$ ");
}

#[test]
fn a_nul_follows_each_cr_once_the_server_is_seen_to_eat_one() {
    let mut we = upload(Xmodem, &[file("a", [&[b'\n'; 127][..], b"\r\r\n"].concat())], b"C");
    we.next();
    let plain = we.gets(ACK).next();
    we.is_silent_for(1000).gets(NAK).sends(&plain).is_silent_for(1000).gets(NAK);
    we.sends([&plain[..4], b"\0", &plain[4..]].concat());
}

#[test]
fn a_last_nul_that_the_server_eats_is_doubled() {
    let (mut we, zeros) = (upload(Xmodem, &[file("a", [0; 128])], b"C"), block(1, b"", 0));
    we.sends(&zeros).is_silent_for(1000).gets(NAK).sends(&zeros).is_silent_for(1000).gets(NAK);
    we.sends([&zeros[..], b"\0"].concat());
}

#[test]
fn busybox_gets_its_extra_nuls_at_the_first_try_and_a_server_that_only_looks_like_it_at_none() {
    let (text, zeros) = (block(1, b"\r\n", b'x'), block(2, b"", 0));
    let stuffed = [&text[..4], b"\0", &text[4..]].concat();
    let start = || {
        let mut we = upload(Xmodem, &[file("a", [&text[3..131], &[0; 128]].concat())], b"C");
        we.endpoint.transfer.set_server_is_busybox(true);
        we
    };
    start().sends(&stuffed).gets(ACK).sends([&zeros[..], b"\0"].concat());
    start().sends(&stuffed).gets(NAK).sends(&stuffed).gets(NAK).sends(&text).gets(ACK).sends(&zeros);
}

#[test]
fn a_ymodem_batch_has_a_header_before_each_file_and_an_empty_one_at_the_end() {
    let mut we = upload(Ymodem, &[file("dir/a", "12"), file("empty", "")], b"rb waiting to receive.C");
    we.sends(block(0, b"a\x002 10 100644 0 2 2", 0)).gets(ACK).is_silent_for(2000).gets("C");
    we.sends(block(1, b"12", SUB)).gets(ACK).sends(EOT).gets("\x06\x06C");
    we.sends(block(0, b"empty\x000 10 100644 0 1 0", 0)).gets("\x06C").sends(EOT).gets("\x06C");
    we.sends(block(0, b"", 0)).gets("$ ").succeeds().leaves_text("$ ");
    assert!(we.outcome().unwrap().starts_with("Sent a, empty: 2 B in "));
}

#[test]
fn a_download_keeps_the_padding_and_the_text_around_it() {
    let mut we = download(Xmodem);
    we.sends("C").gets("Start your receiver.\r\n").sends("C").gets(block(1, b"1", SUB)).sends(ACK);
    we.gets(EOT).sends(NAK).gets("\x04$ ").sends(ACK).succeeds().leaves_text("Start your receiver.\r\n$ ");
    we.has_files(&[file("a", &block(1, b"1", SUB)[3..131])]);
}

#[test]
fn a_sender_without_crcs_is_asked_for_checksums() {
    let mut we = download(Xmodem);
    we.sends("C").sends("C").sends("C").sends(NAK).gets(summed_block(1, 3)).sends(ACK);
    we.gets(summed_block(2, 5)).sends(ACK).gets(EOT).sends(NAK).gets(EOT).sends(ACK).succeeds();
    we.has_files(&[file("a", [[3; 128], [5; 128]].concat())]);
}

#[test]
fn a_stray_eot_does_not_cut_the_file_short_and_a_repeat_is_stored_once() {
    let mut we = download(Xmodem);
    we.sends("C").gets(block(1, b"", 1)).sends(ACK).gets(block(1, b"", 1)).sends(ACK).gets(EOT).sends(NAK);
    we.gets(&block(2, b"", 4)[1..]).sends(NAK).gets(block(2, b"", 4)).sends(ACK);
    we.gets(EOT).sends(NAK).gets(EOT).succeeds().has_files(&[file("a", [[1; 128], [4; 128]].concat())]);
}

#[test]
fn text_straight_after_eot_ends_the_file_and_is_shown() {
    let menu = "1. Dump the ROM\r\n".repeat(500);
    for (text, piece) in [("Dump finished\n> ", 100), ("Dump finished\n> ", 1), (">", 1), (&menu, 300)] {
        let mut we = download(Xmodem);
        we.sends("C").gets(block(1, b"", 1)).sends(ACK);
        for bytes in [EOT, text].concat().as_bytes().chunks(piece) {
            we.gets(bytes);
        }
        we.succeeds().warns("did not confirm").has_files(&[file("a", [1; 128])]).leaves_text(text);
    }
}

#[test]
fn a_sender_that_prints_after_eot_and_still_waits_is_answered() {
    let mut we = download(Xmodem);
    we.sends("C").gets(block(1, b"", 1)).sends(ACK).gets("\x04Done\r\n").sends(NAK).gets("\x04> ").sends(ACK);
    assert_eq!(we.succeeds().has_files(&[file("a", [1; 128])]).endpoint.transfer.poll_warning(), None);
}

#[test]
fn a_block_of_text_whose_start_became_eot_does_not_end_the_file() {
    let second = block(2, b"", b'x');
    for damaged in [vec![[&[4], &second[1..]].concat()], vec![second[..130].into(), b"\x04xy".into()]] {
        let mut we = download(Xmodem);
        we.sends("C").gets(block(1, b"", 1)).sends(ACK);
        for bytes in damaged {
            we.gets(bytes).sends(NAK);
        }
        we.fails_with("nothing valid came").has_files(&[]);
    }
}

#[test]
fn cans_in_the_late_half_of_a_block_are_no_cancel() {
    let (mut we, second) = (download(Xmodem), block(2, b"\x18\x18", 0));
    we.sends("C")
        .gets(block(1, b"", 1))
        .sends(ACK)
        .gets(&second[..3])
        .sends(NAK)
        .gets(&second[3..])
        .sends(NAK);
    we.gets("\x18\x18$ ").fails_with("the sender cancelled it").has_files(&[]).leaves_text("$ ");
}

#[test]
fn a_nul_that_the_server_puts_behind_each_cr_is_taken_out() {
    let stuffed = |number| {
        let block = block(number, b"\r\0", 0);
        [&block[..4], b"\0", &block[4..]].concat()
    };
    let mut we = download(Xmodem);
    we.sends("C").gets(stuffed(1)).sends(ACK).gets(stuffed(2)).sends(ACK).gets(EOT).sends(NAK).gets(EOT);
    we.succeeds().has_files(&[file("a", block(1, b"\r", 0)[3..131].repeat(2))]);
}

#[test]
fn a_missing_block_a_short_file_and_the_wrong_protocol_leave_no_file() {
    download(Xmodem).gets(block(1, b"", 0)).gets(block(3, b"", 0)).fails_with("block 3 came").has_files(&[]);
    download(Xmodem).gets(block(0, b"a", 0)).fails_with("use download ymodem").has_files(&[]);
    download(Ymodem).gets(block(1, b"a", 0)).fails_with("use download xmodem").has_files(&[]);
    let mut we = download(Ymodem);
    we.sends("C").gets(block(0, b"a\x00200", 0)).sends("\x06C").gets(block(1, b"", 0)).sends(ACK);
    we.gets(EOT).sends(NAK).gets(EOT).sends(CANCEL).fails_with("after 128 of 200 bytes").has_files(&[]);
}

#[test]
fn a_name_with_folders_is_cut_down_and_reported() {
    let mut we = download(Ymodem);
    we.gets(block(0, b"../../.profile\x002", 0)).gets(block(1, b"hi", SUB)).gets(EOT).gets(block(0, b"", 0));
    we.succeeds().has_files(&[file("_profile", "hi")]).warns("../../.profile was saved as _profile");
}

#[test]
fn the_end_is_not_confirmed_if_the_disk_refuses_the_data() {
    let mut we = download(Xmodem);
    we.endpoint.disk.is_full = true;
    we.sends("C").gets(block(1, b"", 0)).sends(ACK).gets(EOT).sends(NAK).gets(EOT).sends(CANCEL);
    we.fails_with("the disk failed").has_files(&[]);
}
