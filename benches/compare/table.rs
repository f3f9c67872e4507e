//! Selects the rows to run, takes their medians, and prints them as Markdown tables.

use crate::clients::ComparedClient;
use std::cell::Cell;

/// How often most figures are measured.
pub const ROUNDS: usize = 7;
/// Each table's title starts with the name of its group.
pub const GROUPS: [&str; 9] =
    ["plain", "scaling", "features", "highlight", "tls", "socks5", "transfers", "devices", "slow"];

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The words on the command line. The name of a group selects its tables, and any other word the rows that have it in
/// their title or their table's. With no word, every row is run.
pub struct Selection {
    words: Vec<String>,
    matched: Cell<bool>,
}

impl Selection {
    pub fn of(arguments: impl Iterator<Item = String>) -> Self {
        let words = arguments.filter(|word| word != "--bench").map(|word| word.to_lowercase()).collect();
        Self { words, matched: Cell::new(false) }
    }

    pub fn wants(&self, title: &str) -> bool {
        let title = title.to_lowercase();
        let selects =
            |word: &str| if GROUPS.contains(&word) { title.starts_with(word) } else { title.contains(word) };
        let wanted = self.words.is_empty() || self.words.iter().any(|word| selects(word));
        self.matched.set(self.matched.get() || wanted);
        wanted
    }

    pub fn has_matched(&self) -> bool {
        self.matched.get()
    }
}

/// One measurement.
pub struct Sample {
    pub value: f64,
    /// The bytes arrived, apart from the line ends that Telnet may convert.
    pub intact: bool,
}

impl From<f64> for Sample {
    fn from(value: f64) -> Self {
        Self { value, intact: true }
    }
}

/// A table that is printed row by row, as its figures come.
pub struct Table<'a> {
    selection: &'a Selection,
    title: &'static str,
    /// Printed before the first row that is wanted.
    header: Option<String>,
}

impl<'a> Table<'a> {
    pub fn new(selection: &'a Selection, title: &'static str, columns: &[&str]) -> Self {
        assert!(GROUPS.iter().any(|group| title.to_lowercase().starts_with(group)), "{title} is in no group");
        let header =
            format!("\n| {title} | {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len() + 1));
        Self { selection, title, header: Some(header) }
    }

    /// A table with a column for each client.
    pub fn of_clients(selection: &'a Selection, title: &'static str, clients: &[ComparedClient]) -> Self {
        Self::new(selection, title, &clients.iter().map(|client| client.name).collect::<Vec<_>>())
    }

    /// Measures and prints a row, if it is selected.
    pub fn row(&mut self, title: &str, cells: impl FnOnce() -> Vec<String>) {
        if self.selection.wants(&format!("{} {title}", self.title)) {
            let cells = cells().join(" | ");
            self.header.take().inspect(|header| println!("{header}"));
            println!("| {title} | {cells} |");
        }
    }
}

/// A cell for each client: its median and, for the others, each of our builds' medians divided by it. A first, untimed
/// round compares every byte, and passes true to `run`. Then the clients take turns, and each round starts with
/// another.
pub fn compare(
    clients: &[ComparedClient],
    rounds: usize,
    run: impl Fn(&ComparedClient, bool) -> Sample,
) -> Vec<String> {
    let mut intact: Vec<_> = clients.iter().map(|client| run(client, true).intact).collect();
    let ours = clients.iter().take_while(|client| client.is_ours()).count();
    let mut samples = vec![Vec::new(); clients.len()];
    for turn in 0..rounds * clients.len() {
        let index = (turn + turn / clients.len()) % clients.len();
        let mut sample = run(&clients[index], false);
        // A peer that the machine has held up may still be in its opening, so it gets two further tries.
        for _ in 0..2 {
            if index >= ours && intact[index] && !sample.intact {
                sample = run(&clients[index], false);
            }
        }
        intact[index] &= sample.intact;
        samples[index].push(sample.value);
    }
    assert!(intact[..ours].iter().all(|&intact| intact), "our client changed the data");
    let medians: Vec<_> = samples.into_iter().map(median).collect();
    let cell = |(index, &value): (usize, &f64)| {
        let mut cell = format!("{value:.*}", usize::from(value < 100.0 && value > 0.0));
        if index >= ours && value > 0.0 {
            let ratios: Vec<_> = medians[..ours].iter().map(|ours| format!("{:.2}×", ours / value)).collect();
            cell += &format!(" ({})", ratios.join(", "));
        }
        cell + if intact[index] { "" } else { " †" }
    };
    medians.iter().enumerate().map(cell).collect()
}

/// The medians of several figures that are measured together. A first round, which passes true to `run`, warms up and
/// does not count.
pub fn medians<const N: usize>(rounds: usize, run: impl Fn(bool) -> [f64; N]) -> [f64; N] {
    run(true);
    let samples: Vec<_> = (0..rounds).map(|_| run(false)).collect();
    std::array::from_fn(|index| median(samples.iter().map(|sample| sample[index]).collect()))
}
