//! The protocol's state machines on fixed streams, and on seeded random ones at any split.

use super::linemode::slc::{self, SlcFunction};
use super::nvt::{Newline, NvtDecodeOptions, NvtDecoder, NvtEncoder, ReceivedLineEnds, SentLineEnds};
use super::*;
use crate::fuzzing::{decode, usual_keys};
use crate::testing::{cuts, seeded, split, telnet_bytes, wire};
use proptest::prelude::*;
use std::collections::VecDeque;

fn sub(option: Opt, body: &[u8]) -> DecodedEvent<'static> {
    DecodedEvent::Message(TelnetMessage::Sub(option, body.to_vec()))
}

#[test]
fn a_missing_iac_se_ends_the_subnegotiation_at_the_next_command() {
    let stream = wire("< TTYPE SEND IAC WILL ECHO 'x'");
    let will_echo = DecodedEvent::Message(TelnetMessage::Negotiation(NegotiationVerb::Will, Opt::ECHO));
    assert_eq!(
        decode([&stream[..]]),
        [sub(Opt::TERMINAL_TYPE, &[SEND]), will_echo, DecodedEvent::Data(b"x")]
    );
}

#[test]
fn the_code_of_exopl_is_accepted_plain_or_doubled() {
    for text in ["< EXOPL DO 7 >", "< EXOPL EXOPL DO 7 >"] {
        assert_eq!(decode([&wire(text)[..]]), [sub(Opt::EXOPL, &wire("DO 7"))]);
    }
    assert_eq!(decode([&wire("< EXOPL > 'x'")[..]]), [sub(Opt::EXOPL, &[]), DecodedEvent::Data(b"x")]);
}

#[test]
fn an_oversized_subnegotiation_is_dropped_and_the_stream_goes_on() {
    for filler in [&b"ab"[..], b"\xff\xff"] {
        let stream =
            [wire("< TTYPE"), filler.repeat(3 * SUBNEGOTIATION_LIMIT), wire("> 'x' < NAWS 1 >")].concat();
        assert_eq!(
            decode([&stream[..]]),
            [DecodedEvent::Oversized(Opt::TERMINAL_TYPE), DecodedEvent::Data(b"x"), sub(Opt::NAWS, &[1])]
        );
    }
}

fn encode(pieces: &[&[u8]], ends: SentLineEnds) -> Vec<u8> {
    let (mut encoder, mut wire) = (NvtEncoder::default(), Vec::new());
    pieces.iter().for_each(|piece| encoder.encode(piece, ends, true, &mut wire));
    encoder.close_cr(&mut wire);
    wire
}

fn received(pieces: &[&[u8]], binary: bool, lines: ReceivedLineEnds) -> Vec<u8> {
    let (mut decoder, mut out) = (NvtDecoder::default(), Vec::new());
    pieces.iter().for_each(|piece| decoder.decode(piece, NvtDecodeOptions { binary, lines }, &mut out));
    decoder.finish(&mut out);
    out
}

#[test]
fn line_ends_are_sent_by_the_rule_in_force() {
    let input: &[&[u8]] = &[b"a\nb\r\nc\rd\xff\r"];
    assert_eq!(encode(input, SentLineEnds::Text), b"a\r\nb\r\nc\r\0d\xff\xff\r\0");
    assert_eq!(encode(input, SentLineEnds::Enter(Newline::CrNul)), b"a\nb\r\0\nc\r\0d\xff\xff\r\0");
    assert_eq!(encode(input, SentLineEnds::All(Newline::Cr)), b"a\rb\rc\rd\xff\xff\r");
    assert_eq!(encode(input, SentLineEnds::Unchanged), b"a\nb\r\nc\rd\xff\xff\r");
}

#[test]
fn line_ends_are_shown_by_the_rule_in_force() {
    let input: &[&[u8]] = &[b"a\r\nb\r\0c\nd\0\r\r\ne\r"];
    assert_eq!(received(input, false, ReceivedLineEnds::Unchanged), b"a\r\nb\rc\nd\0\r\r\ne\r");
    assert_eq!(received(input, false, ReceivedLineEnds::CrLfToLf), b"a\nb\rc\nd\0\r\ne\r");
    assert_eq!(received(input, false, ReceivedLineEnds::LfToCrLf), b"a\r\nb\rc\r\nd\0\r\r\ne\r");
    assert_eq!(received(input, false, ReceivedLineEnds::CrToCrLf), b"a\r\nb\r\nc\r\nd\0\r\n\r\ne\r\n");
    assert_eq!(received(input, true, ReceivedLineEnds::Unchanged), input[0]);
}

#[test]
fn messages_are_described_in_the_classic_words() {
    let described = |text| match decode([&wire(text)[..]]).pop() {
        Some(DecodedEvent::Message(message)) => message.to_string(),
        other => panic!("{other:?}"),
    };
    assert_eq!(described("IAC DO SGA"), "DO SUPPRESS GO AHEAD");
    assert_eq!(described("< NAWS 0 80 1 0 >"), "IAC SB NAWS 0 80 (80) 1 0 (256)");
    assert_eq!(described("< TTYPE IS 'a' 27 >"), "IAC SB TERMINAL-TYPE IS \"a\\x1b\"");
    assert_eq!(described("< LINEMODE MODE 7 >"), "IAC SB LINEMODE MODE EDIT|TRAPSIG|ACK");
    assert_eq!(described("< LINEMODE SLC 3 98 3 >"), "IAC SB LINEMODE SLC IP VARIABLE|FLUSHIN|FLUSHOUT 3;");
    assert_eq!(described("< EXOPL SB 44 1 2 SE >"), "IAC SB EXOPL IAC SB 300 1 2");
}

fn message() -> impl Strategy<Value = TelnetMessage> {
    let option = (0..Opt::COUNT).prop_map(|number| Opt::new(number).unwrap());
    let verb = (251..=254u8).prop_map(|code| NegotiationVerb::from_code(code).unwrap());
    prop_oneof![
        (verb, option.clone()).prop_map(|(verb, option)| TelnetMessage::Negotiation(verb, option)),
        (option.prop_filter("EXOPL only carries others", |option| *option != Opt::EXOPL), telnet_bytes(12))
            .prop_map(|(option, body)| TelnetMessage::Sub(option, body)),
    ]
}

/// A server's side of SLC, from RFC 1116 5.5: it agrees to what it can, and lowers the level otherwise.
fn slc_server(table: &mut [[u8; 2]; 256], fixed: &[u8], triplets: &[u8]) -> Vec<u8> {
    let mut reply = Vec::new();
    for &[function, modifiers, value] in triplets.as_chunks().0 {
        let current = &mut table[usize::from(function)];
        if modifiers & 128 != 0 || *current == [modifiers, value] {
            continue;
        }
        *current = match modifiers & 3 {
            3 => [2, function],
            2 if fixed.contains(&function) => [1, function],
            1 if fixed.contains(&function) => [0, 0],
            _ => [modifiers, value],
        };
        reply.extend([
            function,
            current[0] | if *current == [modifiers, value] { 128 } else { 0 },
            current[1],
        ]);
    }
    reply
}

fn triplets(message: Option<TelnetMessage>) -> Vec<u8> {
    match message {
        Some(TelnetMessage::Sub(_, body)) => body[1..].to_vec(),
        _ => Vec::new(),
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_split_decodes_alike(stream in telnet_bytes(200), cuts in cuts()) {
        prop_assert_eq!(decode(split(&stream, &cuts)), decode([&stream[..]]));
    }

    #[test]
    fn any_split_is_converted_alike(data in telnet_bytes(200), cuts in cuts(), binary: bool) {
        let pieces = split(&data, &cuts);
        for ends in [SentLineEnds::Text, SentLineEnds::All(Newline::CrLf), SentLineEnds::Enter(Newline::CrNul)] {
            prop_assert_eq!(encode(&pieces, ends), encode(&[&data], ends));
        }
        for lines in [ReceivedLineEnds::Unchanged, ReceivedLineEnds::CrLfToLf, ReceivedLineEnds::LfToCrLf, ReceivedLineEnds::CrToCrLf] {
            prop_assert_eq!(received(&pieces, binary, lines), received(&[&data], binary, lines));
        }
    }

    /// Long inputs reach the code that works on whole blocks.
    #[test]
    fn long_text_is_converted_as_it_is_byte_by_byte(text in "([ -~]{0,90}(\r\n|\n|\r|\r\0|\0|\r\r\n|\u{ff})){0,12}") {
        let data: Vec<u8> = text.chars().map(|c| c as u8).collect();
        let bytes: Vec<_> = data.chunks(1).collect();
        prop_assert_eq!(encode(&[&data], SentLineEnds::Text), encode(&bytes, SentLineEnds::Text));
        prop_assert_eq!(received(&[&data], false, ReceivedLineEnds::CrLfToLf), received(&bytes, false, ReceivedLineEnds::CrLfToLf));
    }

    #[test]
    fn data_survives_encoding_and_decoding(data in telnet_bytes(200), binary: bool) {
        let wire = encode(&[&data], if binary { SentLineEnds::Unchanged } else { SentLineEnds::Enter(Newline::CrNul) });
        let pieces: Vec<_> = decode([&wire[..]]).into_iter().map(|event| match event {
            DecodedEvent::Data(data) => data,
            other => panic!("{other:?}"),
        }).collect();
        prop_assert_eq!(received(&pieces, binary, ReceivedLineEnds::Unchanged), data);
    }

    #[test]
    fn messages_survive_encoding_and_decoding(messages in prop::collection::vec(message(), 0..8)) {
        let mut wire = Vec::new();
        messages.iter().for_each(|message| message.encode(&mut wire));
        let decoded: Vec<_> = decode([&wire[..]]).into_iter().map(|event| match event {
            DecodedEvent::Message(TelnetMessage::Sub(Opt::EXOPL, body)) => TelnetMessage::from_exopl(&body).unwrap(),
            DecodedEvent::Message(message) => message,
            other => panic!("{other:?}"),
        }).collect();
        prop_assert_eq!(&decoded, &messages);
        let list = status::encode(&messages);
        prop_assert_eq!(status::decode(&list[1..]), (messages, &[][..]));
    }

    /// Each step is one end asking for a change, or taking the next message sent to it.
    #[test]
    fn two_negotiators_converge_under_any_crossing(steps in prop::collection::vec(any::<[bool; 4]>(), 0..40), accepts: [bool; 2]) {
        let mut ends = [Negotiator::default(), Negotiator::default()];
        let mut inboxes = [VecDeque::new(), VecDeque::new()];
        let settle = [[false; 4], [true, false, false, false]].into_iter().cycle().take(16);
        for [end, asks, local, on] in steps.into_iter().chain(settle) {
            let (end, side) = (usize::from(end), if local { OptionSide::Local } else { OptionSide::Remote });
            let sent = match asks {
                true => ends[end].request(side, Opt::SGA, on),
                false => inboxes[end].pop_front().and_then(|verb| ends[end].receive(verb, Opt::SGA, accepts[end])),
            };
            inboxes[1 - end].extend(sent);
        }
        prop_assert!(inboxes.iter().all(VecDeque::is_empty));
        for side in OptionSide::BOTH {
            prop_assert!(!ends[0].is_pending(side, Opt::SGA) && !ends[1].is_pending(side, Opt::SGA));
            prop_assert_eq!(ends[0].is_on(side, Opt::SGA), ends[1].is_on(side.other(), Opt::SGA));
        }
    }

    #[test]
    fn slc_exchanges_end(opening in prop::collection::vec((0..40u8, any::<u8>(), any::<u8>()), 0..20), fixed in prop::collection::vec(1..31u8, 0..9)) {
        let (mut client, mut server) = (slc::SlcTable::new(usual_keys()), [[0; 2]; 256]);
        let mut to_server = triplets(client.exchange(slc::SlcSource::Local));
        let mut to_client: Vec<u8> = opening.into_iter().flat_map(<[u8; 3]>::from).collect();
        for _ in 0..5 {
            (to_server, to_client) = (triplets(client.receive(&to_client)), slc_server(&mut server, &fixed, &to_server));
        }
        prop_assert_eq!((to_server, to_client), (vec![], vec![]));
    }

    #[test]
    fn no_request_draws_an_unexported_value(list in prop::collection::vec(prop::sample::select(vec![&b"\0"[..], b"\x01", b"\x02", b"\x03", b"KEY", b"USER"]), 0..8)) {
        let mut environment = environ::TelnetEnvironment::default();
        environment.define(b"KEY", b"!", false);
        environment.define(b"USER", b"!", false);
        let TelnetMessage::Sub(_, body) = environment.answer(&list.concat()) else { panic!() };
        prop_assert!(!body.contains(&b'!'));
    }
}

#[test]
fn slc_functions_have_the_codes_of_the_rfcs() {
    let functions = [1, 3, 10, 18, 19, 25, 30, 31, 0].map(SlcFunction::from_code);
    use SlcFunction::*;
    assert_eq!(
        functions,
        [Some(Synch), Some(Ip), Some(Ec), Some(Forw2), Some(Mcl), Some(Insrt), Some(Eeol), None, None]
    );
}
