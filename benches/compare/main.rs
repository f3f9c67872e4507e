//! Runs the release binary beside other clients on loopback, and prints medians and ratios.
//! `cargo bench -- WORD...` runs the groups with those names, or the rows with those words. See docs/performance.md.

mod clients;
mod data;
mod devices;
mod features;
mod highlight;
mod plain;
#[path = "../../tests/e2e/support/pty.rs"]
mod pty;
mod router;
mod routes;
mod slow_link;
mod system;
mod table;
mod transfers;

use table::{GROUPS, Selection};

fn main() {
    let selection = Selection::of(std::env::args().skip(1));
    clients::run_script("peers", &[]);
    plain::run(&selection);
    plain::scaling(&selection);
    features::run(&selection);
    features::byte_at_a_time(&selection);
    highlight::run(&selection);
    routes::tls(&selection);
    routes::socks(&selection);
    transfers::run(&selection);
    devices::on_loopback(&selection);
    devices::on_slow_link(&selection);
    if !selection.has_matched() {
        eprintln!("No row has that word in its title. The groups of rows are: {}.", GROUPS.join(", "));
        std::process::exit(2);
    }
}
