//! Patterns against text that comes in pieces, is coloured or is drawn over.

use super::*;
use crate::shell::{Action, CommandSource, parse_line};
use proptest::prelude::*;

const SECRET: &str = "a \"${PW}\\x41.";

fn pattern(written: &str) -> Pattern {
    let parsed =
        parse_line(format!("expect {written}").as_bytes(), CommandSource::File, &|_| Some(SECRET.into()));
    let Action::Expect(pattern) = parsed.unwrap().unwrap().action else { panic!("{written}") };
    pattern
}

fn reply(answer: &str) -> TriggerAction {
    TriggerAction::Reply { answer: answer.into(), secret: false }
}

/// How often a trigger fires, which must not depend on how the text is split.
#[track_caller]
fn occurrences(written: &str, text: &str) -> usize {
    let counts = [1, 2, 7, text.len()].map(|size| {
        let mut watch = PatternWatcher::default();
        watch.add_trigger(pattern(written), reply(""));
        let pieces = text.as_bytes().chunks(size);
        pieces.map(|piece| (watch.feed(piece), watch.fired_triggers().count()).1).sum()
    });
    assert_eq!(counts, [counts[0]; 4], "{written} in {text:?}");
    counts[0]
}

#[test]
fn text_matches_across_reads_and_colours() {
    assert_eq!(occurrences(r#""up\nsw1#""#, "u\x1b[1mp\r\nsw\x1b[0m1# up\nsw1#"), 2);
    assert_eq!(occurrences("abc", "a\0b\0c"), 1);
}

#[test]
fn a_line_feed_in_a_regular_expression_matches_cr_lf() {
    for written in [r"'end\nsw1#'", r#""end\nsw1#""#, r"'end\r?\nsw1#'", r"'d[\n;]s'", r"'d(\n|x)+s'"] {
        assert_eq!(occurrences(&format!("-r {written}"), "end\r\nsw1# end\nsw1#"), 2, "{written}");
    }
    assert_eq!(occurrences(r"-r 'end\r\nsw1#'", "end\r\nsw1#"), 1);
    assert_eq!(occurrences(r"-r 'end[^\r]+#'", "end\r\nsw1#"), 0);
}

#[test]
fn a_prompt_is_seen_behind_a_pager_that_erased_itself() {
    let (back, blank) = ("\x08".repeat(10), " ".repeat(10));
    let erasures = [
        format!("{back}{blank}{back}"),
        format!("\r{blank}\r"),
        format!("\x1b[10D{blank}\x1b[10D"),
        format!("{back}\x1b[K"),
        "\x08 \x08".repeat(10),
        "\x1b[2K\x1b[G".into(),
        "\x1b[24;1H\x1b[2K".into(),
        "\x1b[1G\x1b[10P".into(),
    ];
    for erasure in erasures {
        let text = format!("last\r\n --More-- {erasure}sw1#");
        assert_eq!(occurrences("-r '^sw1#$'", &text), 1, "{erasure:?}");
        assert_eq!(occurrences("sw1#", &text), 1, "{erasure:?}");
        assert_eq!(occurrences("--More--", &format!("{text}\r\n{text}\r\n")), 2, "{erasure:?}");
    }
    assert_eq!(occurrences(r#""a\nb\nc""#, &format!("a\r\n --More-- {back}{blank}{back}b\r\nc")), 1);
}

#[test]
fn a_line_is_read_with_its_corrections_and_gaps() {
    assert_eq!(occurrences("'Login: ok'", "Login:\x1b[Cox\x08k\r\n"), 1);
    assert_eq!(occurrences("-r '^né!'", "nü\x08é!"), 1);
    assert_eq!(occurrences("-r '^sw1#'", "\x1b[1;1Hbanner\x1b[24;1Hsw\x1b[24;3H1#"), 1);
    assert_eq!(occurrences("'Copy: done'", &format!("Copy: {}done", "-\x08|\x08".repeat(500))), 1);
}

#[test]
fn a_line_is_read_with_its_insertions_and_wide_characters() {
    assert_eq!(occurrences("-r '^show$'", "shw\x08\x1b[@o\r\n"), 1);
    assert_eq!(occurrences("日人語", "日本語\x1b[4D人\r\n"), 1);
    assert_eq!(occurrences("-r '^kiln% '", &format!("last%{}\r \rkiln% ", " ".repeat(79))), 1);
}

#[test]
fn a_line_that_wraps_at_the_announced_width_is_one_line() {
    let mut watch = PatternWatcher::default();
    watch.set_width(Some(10));
    watch.feed(b"$ echo abc \rdef\r\n");
    assert!(watch.expect(&pattern("'echo abcdef'")));
}

#[test]
fn what_is_left_on_the_screen_of_an_answered_pattern_is_not_answered_again() {
    assert_eq!(occurrences("More", "   More\rab\x08c\x1b[2D\r\n"), 1);
}

#[test]
fn the_earliest_match_wins_and_then_the_first_listed() {
    let patterns = ["b", "-r a.", "a"].map(pattern);
    let mut watch = PatternWatcher::default();
    watch.feed(b"xa1 b a");
    let order = std::iter::from_fn(|| watch.first_of(&patterns.each_ref()));
    assert_eq!(order.collect::<Vec<_>>(), [1, 0, 2]);
}

#[test]
fn a_miss_leaves_the_text_for_another_pattern() {
    let mut watch = PatternWatcher::default();
    watch.feed(format!("one two{}", " ".repeat(100_000)).as_bytes());
    assert!(!watch.expect(&pattern("-r thre+")) && watch.expect(&pattern("one")));
    assert!(watch.unmatched().starts_with(b" two") && watch.recent().len() == 4096);
    watch.skip_all();
    assert!(!watch.expect(&pattern("two")) && watch.unmatched().is_empty());
    watch.feed(b"later");
    assert_eq!(watch.recent(), b"later");
}

#[test]
fn a_later_reply_replaces_the_earlier_and_answers_nothing_twice() {
    let mut watch = PatternWatcher::default();
    watch.add_trigger(pattern("Password:"), reply("login"));
    watch.feed(b"Password:");
    assert_eq!(watch.fired_triggers().collect::<Vec<_>>(), [&reply("login")]);
    watch.add_trigger(pattern("'Password:'"), reply("enable"));
    watch.feed(b"\r\nPassword:");
    assert_eq!(watch.fired_triggers().collect::<Vec<_>>(), [&reply("enable")]);
    watch.remove_triggers(|_| true);
    assert!(!watch.has_triggers());
}

#[test]
fn an_expanded_value_is_literal_inside_a_regular_expression() {
    let (mut watch, regex) = (PatternWatcher::default(), pattern(r#"-r "^\d+ ${PW}$""#));
    watch.feed(b"1 a \"${PW}\\x41!\r\n");
    assert!(!watch.expect(&regex));
    watch.feed(b"22 a \"${PW}\\x41.\r\n");
    assert!(watch.expect(&regex));
}

#[test]
fn the_last_text_has_no_part_of_a_secret() {
    let mut watch = PatternWatcher::default();
    watch.feed(format!("correcthorse \rbattery\r\n{}", ".".repeat(105)).as_bytes());
    let said = watch.last_text(&["correcthorsebattery".into()]);
    assert!(said.contains("**") && !said.contains("rse") && !said.contains("batt"), "{said}");
}

#[test]
fn triggers_fire_once_for_each_occurrence_in_order() {
    let mut watch = PatternWatcher::default();
    for text in ["more", "-r ba+d"] {
        watch.add_trigger(pattern(text), TriggerAction::Fail(text.into()));
    }
    let mut fired = Vec::new();
    for piece in ["bad mo", "re more b", "a", &"x".repeat(3 << 20), "b", "ad"] {
        watch.feed(piece.as_bytes());
        fired.extend(watch.fired_triggers().cloned());
    }
    assert_eq!(fired, ["-r ba+d", "more", "more", "-r ba+d"].map(|text| TriggerAction::Fail(text.into())));
}

#[test]
fn a_match_is_found_although_the_automaton_outgrows_its_cache() {
    let (mut watch, regex) = (PatternWatcher::default(), pattern("-r 'a[ab]{14}(c|[ab]d)'"));
    for count in 0..20_000u32 {
        let bits = count.wrapping_mul(2_654_435_761).count_ones();
        watch.feed(if count == 0 { b"c" } else { &b"ab"[bits as usize % 2..][..1] });
        assert!(!watch.expect(&regex));
    }
    watch.feed(b"abbbbbbbbbbbbbbc");
    assert!(watch.expect(&regex));
}

proptest! {
    #[test]
    fn text_in_pieces_matches_as_a_search_of_all_of_it_would(
        sources in prop::collection::vec(r"(\^|\\b)?(([ab#é.]|\\[sS]|\(a\|b#\)|\(\?s:\.\))[+*?]?){1,4}(\$|\\b|\\B)?", 1..3),
        pieces in prop::collection::vec("([ab# é\n]|\r\n){0,6}", 1..12),
    ) {
        let regexes: Vec<_> = sources.iter().map(|source| crate::settings::Expression::new(source)).collect();
        let may_be_empty = |source: &String| regex_syntax::parse(source).unwrap().properties().minimum_len() == Some(0);
        prop_assume!(!sources.iter().any(may_be_empty));
        let regexes: Vec<_> = regexes.into_iter().map(|regex| regex.unwrap().regex()).collect();
        let patterns: Vec<_> = sources.iter().map(|source| pattern(&format!("-r '{source}'"))).collect();
        let (mut watch, mut text, mut from) = (PatternWatcher::default(), Vec::new(), 0);
        for piece in pieces {
            watch.feed(piece.as_bytes());
            text.extend(piece.bytes());
            loop {
                let hits = regexes.iter().zip(0..).filter_map(|(regex, index)| Some((regex.find_at(&text, from)?, index)));
                let first = hits.min_by_key(|(hit, _)| hit.start());
                prop_assert_eq!(watch.first_of(&Vec::from_iter(&patterns)), first.map(|first| first.1));
                let Some((hit, _)) = first else { break };
                from = hit.end();
                prop_assert_eq!(watch.unmatched(), &text[from..]);
            }
        }
    }
}
