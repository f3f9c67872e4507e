//! Runs the release binary beside other clients on loopback, and prints medians and ratios.
//! `cargo bench -- WORD` runs the rows that have that word in their title or their table's. See docs/performance.md.

mod clients;
mod data;
mod devices;
mod features;
mod plain;
#[path = "../../tests/e2e/support/pty.rs"]
mod pty;
mod routes;
mod slow_link;
mod system;
mod table;
mod transfers;

use table::Selection;

fn main() {
    let selection = Selection::of(std::env::args().skip(1));
    clients::run_script("peers", &[]);
    plain::run(&selection);
    plain::scaling(&selection);
    features::run(&selection);
    features::trickle(&selection);
    routes::tls(&selection);
    routes::socks(&selection);
    transfers::run(&selection);
    devices::run(&selection);
    if !selection.has_matched() {
        eprintln!("No row has that word in its title. docs/performance.md shows the titles.");
        std::process::exit(2);
    }
}
