//! The state of the connection in words, for `status` and `display`.

use super::state::TelnetOptions;
use crate::protocol::linemode::LinemodeMask;
use crate::protocol::{Opt, OptionSide};
use crate::settings::{AutoSwitch, Settings};

fn local_or_no(local: bool) -> &'static str {
    if local { "Local" } else { "No" }
}

/// The classic client's lines about the mode.
pub fn mode(options: &TelnetOptions, settings: &Settings) -> Vec<String> {
    let (mode, mut lines) = (options.mode(), Vec::new());
    if let Some(linemode) = &options.negotiated.linemode {
        lines.push("Operating with LINEMODE option".into());
        lines.push(format!("{} line editing", local_or_no(mode.edit)));
        lines.push(format!(
            "{} catching of signals",
            local_or_no(linemode.mode().contains(LinemodeMask::TRAPSIG))
        ));
        lines.push(settings.slc_source.to_string());
    } else if mode.edit {
        lines.push("Operating in obsolete linemode".into());
    } else {
        lines.push("Operating in single character mode".into());
        lines.extend(mode.trap.then(|| "Catching signals locally".into()));
    }
    lines.push(format!("{} character echo", if mode.echo { "Local" } else { "Remote" }));
    if options.negotiated.is_on(OptionSide::Local, Opt::FLOW_CONTROL) {
        lines.push(format!("{} flow control", local_or_no(mode.flow)));
    }
    lines
}

/// The lines about options, the serial port, the encoding, and the `queued` bytes.
pub fn options(options: &TelnetOptions, settings: &Settings, queued: usize) -> Vec<String> {
    let mut lines = Vec::new();
    for (side, title) in [(OptionSide::Local, "Local"), (OptionSide::Remote, "Remote")] {
        let on_side = options.negotiated.in_force().filter(|&(of, _)| of == side);
        let names: Vec<_> = on_side.map(|(_, option)| option.to_string()).collect();
        if !names.is_empty() {
            lines.push(format!("{title} options: {}", names.join(", ")));
        }
    }
    lines.extend(options.negotiated.serial.describe());
    lines.extend(settings.encoding.map(|encoding| format!("Encoding: {}", encoding.name())));
    if queued > 0 {
        lines.push(format!("{queued} bytes wait to be sent; 'cancel' drops them"));
    }
    lines
}

/// The settings, with negotiated values in place of the configured ones.
pub fn settings(options: &TelnetOptions, settings: &Settings) -> Settings {
    Settings {
        keys: options.mode().keys,
        localchars: AutoSwitch(Some(options.mode().trap)),
        binary_in: options.negotiated.is_wanted(OptionSide::Remote, Opt::BINARY),
        binary_out: options.negotiated.is_wanted(OptionSide::Local, Opt::BINARY),
        ..settings.clone()
    }
}
