//! What `highlight` costs: the rate of text to a terminal with ten rules, beside the rate with none.

use crate::clients::{ComparedClient, STEP_TIMEOUT, is_readable};
use crate::data::{self, MIB};
use crate::plain::in_character_mode;
use crate::system::RepeatedBytes;
use crate::table::{ROUNDS, Selection, Table, medians};
use std::io::Read;
use std::time::Instant;

/// Rules such as a network engineer uses.
const RULES: [&str; 10] = [
    r"-r '\b(down|err-disabled|notconnect)\b' red",
    r"-r '\b(up|connected)\b' green",
    r"-r '(?i)\b(error|fail(ed|ure)?|denied)\b' red,bold",
    r"-r '^% .*' reverse",
    r"-r '%[A-Z_]+-[0-3]-[A-Z_]+' red",
    r"-r '\b\d{1,3}(\.\d{1,3}){3}(/\d+)?\b' cyan",
    r"-r '\b[0-9a-f]{4}\.[0-9a-f]{4}\.[0-9a-f]{4}\b' magenta",
    r"-r '\b(Gi|Te|Vlan)\w*\d[\d/.]*' blue",
    r"-r '^\S+[#>]' bold",
    "shutdown yellow",
];
const COPIES: usize = 8;

pub fn run(selection: &Selection) {
    let columns = ["No rule, MiB/s", "Ten rules, MiB/s", "Ratio"];
    let mut table = Table::new(selection, "Highlight: receiving to a pty", &columns);
    let rules = RULES.map(|rule| format!("highlight {rule}"));
    let flags: Vec<&str> = rules.iter().flat_map(|rule| ["--run", rule]).collect();
    let ([plain, _], [coloured, _]) = (ComparedClient::ours(&[]), ComparedClient::ours(&flags));
    for (title, every) in [("Four matches in one line of 100", 100), ("Four matches in one line of 10", 10)] {
        table.row(title, || {
            let text = text_with_matches(every);
            let [without, with] =
                medians(ROUNDS, |_| [rate(&plain, &text, false), rate(&coloured, &text, true)]);
            vec![format!("{without:.0}"), format!("{with:.0}"), format!("{:.2}", with / without)]
        });
    }
}

/// The usual text, in which one line in `every` is about an interface.
fn text_with_matches(every: usize) -> Vec<u8> {
    let status =
        format!("{:80}\r\n", "GigabitEthernet0/1     192.0.2.1       YES manual up                    down");
    let text = data::text("\r\n");
    let lines = text.split_inclusive(|&byte| byte == b'\n').enumerate();
    lines
        .flat_map(|(number, line)| if number % every == 0 { status.as_bytes() } else { line })
        .copied()
        .collect()
}

/// The rate in MiB/s at which the lines of `text` reach the terminal. Colours must come with them only if
/// `is_coloured`.
fn rate(client: &ComparedClient, text: &[u8], is_coloured: bool) -> f64 {
    let (running, source) = (in_character_mode(client), RepeatedBytes::new(text));
    let count_lines = |text: &[u8]| memchr::memchr_iter(b'\n', text).count();
    let (mut buffer, mut lines_left, mut has_colour) = (vec![0; MIB], COPIES * count_lines(text), false);
    let started = Instant::now();
    std::thread::scope(|scope| {
        scope.spawn(|| (0..COPIES).for_each(|_| source.send(&mut &running.socket)));
        while lines_left > 0 {
            assert!(is_readable(&running.output, STEP_TIMEOUT), "the data stopped");
            let count = (&running.output).read(&mut buffer).unwrap();
            assert!(count > 0, "the client ended early");
            lines_left -= count_lines(&buffer[..count]);
            has_colour = has_colour || buffer[..count].contains(&0x1b);
        }
    });
    assert_eq!(has_colour, is_coloured, "whether there were colours");
    (COPIES * text.len()) as f64 / MIB as f64 / started.elapsed().as_secs_f64()
}
