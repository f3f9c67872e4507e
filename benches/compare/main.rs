//! Runs the release binary beside other clients on loopback, and prints medians and ratios.
//! `cargo bench -- WORD` runs the measures whose title has that word. See docs/performance.md.

mod clients;
mod measures;
#[path = "../../tests/e2e/support/pty.rs"]
mod pty;

use clients::{CLIENTS, Client, OURS};
use measures::{Content, Sample, Screen};

const ROUNDS: usize = 9;
const MIB: usize = 1 << 20;

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// One row of the table. Round 0 warms up and compares every byte; then the clients take turns, each
/// round starting with another.
fn compare(title: &str, rounds: usize, run: &dyn Fn(&Client, bool) -> Sample) {
    let mut ceilings = Vec::new();
    let intact: Vec<_> = CLIENTS.iter().map(|client| run(client, true).intact).collect();
    assert!(intact[0], "{title}: our client changed the data");
    let mut samples = vec![Vec::new(); CLIENTS.len()];
    for turn in 0..rounds * CLIENTS.len() {
        let index = (turn + turn / CLIENTS.len()) % CLIENTS.len();
        let sample = run(&CLIENTS[index], false);
        assert!(sample.intact || !intact[index], "{title}: {} lost data", CLIENTS[index].name);
        samples[index].push(sample.value);
        if index == 0 && title.ends_with("MiB/s") {
            ceilings.push(measures::ceiling(256 * MIB));
        }
    }
    let medians: Vec<_> = samples.into_iter().map(median).collect();
    let cell = |index: usize| {
        let (value, mark) = (medians[index], if intact[index] { "" } else { " †" });
        let ratio =
            if index > 0 && value > 0.0 { format!(" ({:.2}×)", medians[0] / value) } else { String::new() };
        format!(" {value:.*}{ratio}{mark} |", usize::from(value < 100.0 && value > 0.0))
    };
    let ceiling = if ceilings.is_empty() { String::new() } else { format!("{:.0}", median(ceilings)) };
    println!("| {title} |{} {ceiling} |", (0..CLIENTS.len()).map(cell).collect::<String>());
}

fn scaling() {
    println!(
        "\n| Ours, receiving | 64 MiB | 640 MiB | Time ratio | Peak KiB at 64 | Peak KiB at 640 |\n|---|---|---|---|---|---|"
    );
    for (title, content) in [("Text", Content::Text), ("All IAC", Content::Iac)] {
        let sample = |round: usize| {
            [64, 640].map(|size| measures::receive(OURS, content, Screen::Pipe, size * MIB, round == 0))
        };
        let pairs: Vec<_> = (0..=ROUNDS).map(sample).collect();
        assert!(pairs.iter().flatten().all(|sample| sample.intact));
        let [small, large] = [(0, 64.0), (1, 640.0)].map(|(index, size)| {
            let of = |figure: fn(&Sample) -> f64| {
                median(pairs[1..].iter().map(|pair| figure(&pair[index])).collect())
            };
            (1000.0 * size / of(|sample| sample.value), of(|sample| sample.peak_kib as f64))
        });
        println!(
            "| {title} | {:.0} ms | {:.0} ms | {:.1} | {} | {} |",
            small.0,
            large.0,
            large.0 / small.0,
            small.1,
            large.1
        );
    }
}

fn main() {
    let filter = std::env::args().skip(1).find(|argument| !argument.starts_with('-')).unwrap_or_default();
    clients::fetch();
    let names: String = CLIENTS.iter().map(|client| format!(" {} |", client.name)).collect();
    println!("Medians; in brackets, ours divided by theirs. † changed the data.\n");
    println!("| Measure |{names} No client |\n|---|---|{}", "---|".repeat(CLIENTS.len()));
    let row = |title: &str, rounds, run: &dyn Fn(&Client, bool) -> Sample| {
        if title.contains(&filter) {
            compare(title, rounds, run);
        }
    };
    let receive = |content, screen, size| {
        move |client: &Client, check| measures::receive(client, content, screen, client.share(size), check)
    };
    row("Receive text to a pipe, MiB/s", ROUNDS, &receive(Content::Text, Screen::Pipe, 256 * MIB));
    row("Receive BINARY to a pipe, MiB/s", ROUNDS, &receive(Content::Random, Screen::Pipe, 256 * MIB));
    row("Send text from a pipe, MiB/s", ROUNDS, &|client, check| {
        measures::send(client, client.share(256 * MIB), check)
    });
    row(
        "Receive to a pty, character mode, MiB/s",
        ROUNDS,
        &receive(Content::Text, Screen::CharacterMode, 8 * MIB),
    );
    row("Receive to a pty, line mode, MiB/s", ROUNDS, &receive(Content::Text, Screen::LineMode, 8 * MIB));
    row("Keystroke to echo, µs", 2 * ROUNDS + 1, &|client, _| measures::keystroke(client));
    row("Start to connect, µs", 201, &|client, _| measures::start(client));
    row("Peak memory when connected, KiB", ROUNDS, &|client, _| measures::memory(client));
    row("Wake-ups in 2 s idle", 1, &|client, _| measures::wake_ups(client));
    if "scaling".contains(&filter) {
        scaling();
    }
}
