//! Which rows are wanted, how the clients take turns, and the Markdown that comes of it.

use crate::clients::Client;
use std::cell::Cell;

pub const ROUNDS: usize = 7;

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// The words on the command line. With none, everything is wanted.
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
        let wanted = self.words.is_empty() || self.words.iter().any(|word| title.contains(word));
        self.matched.set(self.matched.get() || wanted);
        wanted
    }

    pub fn has_matched(&self) -> bool {
        self.matched.get()
    }
}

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

pub struct Table<'a> {
    selection: &'a Selection,
    title: &'static str,
    /// Printed before the first row that is wanted.
    header: Option<String>,
}

impl<'a> Table<'a> {
    pub fn new(selection: &'a Selection, title: &'static str, columns: &[&str]) -> Self {
        let header =
            format!("\n| {title} | {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len() + 1));
        Self { selection, title, header: Some(header) }
    }

    /// A table with a column for each client.
    pub fn of_clients(selection: &'a Selection, title: &'static str, clients: &[Client]) -> Self {
        Self::new(selection, title, &clients.iter().map(|client| client.name).collect::<Vec<_>>())
    }

    pub fn row(&mut self, title: &str, cells: impl FnOnce() -> Vec<String>) {
        if self.selection.wants(&format!("{} {title}", self.title)) {
            let cells = cells().join(" | ");
            self.header.take().inspect(|header| println!("{header}"));
            println!("| {title} | {cells} |");
        }
    }
}

/// A cell for each client: its median and, for the others, each of our builds' divided by it. An untimed round
/// compares every byte; then the clients take turns, each round starting with another.
pub fn compare(clients: &[Client], rounds: usize, run: impl Fn(&Client, bool) -> Sample) -> Vec<String> {
    let intact: Vec<_> = clients.iter().map(|client| run(client, true).intact).collect();
    let ours = clients.iter().take_while(|client| client.is_ours()).count();
    assert!(intact[..ours].iter().all(|&intact| intact), "our client changed the data");
    let mut samples = vec![Vec::new(); clients.len()];
    for turn in 0..rounds * clients.len() {
        let index = (turn + turn / clients.len()) % clients.len();
        // A peer that the machine has held up may still be in its opening, so it gets further tries.
        let mut tries = (0..if index < ours { 1 } else { 3 }).map(|_| run(&clients[index], false));
        let sample = tries.find(|sample| sample.intact || !intact[index]);
        let sample = sample.unwrap_or_else(|| panic!("{} lost data", clients[index].name));
        samples[index].push(sample.value);
    }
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

/// The medians of several figures that are taken together, after a round to warm up.
pub fn medians<const N: usize>(rounds: usize, run: impl Fn(bool) -> [f64; N]) -> [f64; N] {
    run(true);
    let samples: Vec<_> = (0..rounds).map(|_| run(false)).collect();
    std::array::from_fn(|index| median(samples.iter().map(|sample| sample[index]).collect()))
}
