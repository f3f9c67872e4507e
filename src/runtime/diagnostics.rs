//! The `log` output of `-d` and `RUST_LOG`.

use crate::secrets;
use log::LevelFilter;
use std::io::{IsTerminal, Write};
use std::sync::Once;

/// Starts or stops diagnostics. Without `-d` or `RUST_LOG`, no logger is set up.
pub fn set(debug: bool) {
    static LOGGER: Once = Once::new();
    let filter = std::env::var("RUST_LOG").ok();
    if debug || filter.is_some() {
        LOGGER.call_once(|| {
            // The terminal may be raw.
            let line_end = if std::io::stderr().is_terminal() { "\r\n" } else { "\n" };
            let mut builder = env_logger::Builder::new();
            builder.filter_module(env!("CARGO_CRATE_NAME"), LevelFilter::Debug);
            builder.parse_filters(filter.as_deref().unwrap_or_default());
            // rustyline logs each key.
            builder.filter_module("rustyline", LevelFilter::Off);
            builder.format(move |out, record| {
                let line = secrets::conceal_in_diagnostics(&record.args().to_string());
                write!(out, "telnet: {}: {line}{line_end}", record.level())
            });
            _ = builder.try_init();
        });
    }
    let asked = filter.map(|filter| env_logger::Builder::new().parse_filters(&filter).build().filter());
    log::set_max_level(asked.unwrap_or(LevelFilter::Off).max(if debug {
        LevelFilter::Debug
    } else {
        LevelFilter::Off
    }));
}
